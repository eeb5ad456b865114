"""Columns with the points of one object in each cell: arrays, lists, or Arrow's and polars' lists of records."""

import re
import sys
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from .._utils.types import Integers, UserData
from .arrays import as_array, holds_scalars, is_absent, is_arrow, is_instance, is_pandas, unwrap


def as_cells(column: UserData) -> UserData:
    """Return a column of lists in a form that can be sliced and joined; or None if it holds single values."""
    column = unwrap(column) if is_pandas(column) else column
    if is_arrow(column):
        return column if hasattr(column.type, "value_field") else None
    if is_instance(column, "polars", "Series") and str(column.dtype).startswith("List"):
        return column
    cells = as_array(column)[0]
    if cells.ndim > 1:  # An astropy column is indexed as it is, which keeps its unit and its mask.
        return column if hasattr(column, "unit") else cells
    return cells if cells.dtype == object and cells.ndim and not holds_scalars(cells) else None


def join_cells(cells: UserData) -> tuple[UserData, Integers] | None:
    """Return the contents of all cells as one column, and the length of each; or None if they are of several kinds."""
    if is_arrow(cells):
        from pyarrow import compute

        return compute.list_flatten(cells), np.asarray(compute.list_value_length(cells).fill_null(0), np.int64)
    if is_instance(cells, "polars", "Series"):
        lengths = cells.list.len().fill_null(0)
        return cells.filter(lengths > 0).explode(), np.asarray(lengths, np.int64)
    present = cells = list(cells)
    if len(kinds := set(map(type, cells))) > 1:
        cells = [() if is_absent(cell) else cell for cell in cells]
        kinds = set(map(type, present := [cell for cell in cells if type(cell) is not tuple or cell]))
    if kinds not in ({list}, {np.ndarray}):
        return None
    try:
        values = list(chain(*present)) if kinds == {list} else np.concatenate(present, casting="equiv")
    except (TypeError, ValueError):  # Their types or shapes differ.
        return None
    return values, np.fromiter(map(len, cells), np.int64, len(cells))


def unnest(columns: Mapping[Any, UserData], given: Mapping[str, Any]) -> dict[Any, UserData]:
    """Return the columns with each field of a nested one as a column of lists.

    Field "flux" of column "lc" is called "lc.flux" where `given` does so, and else "flux". If `given` names fields of
    some nested columns, the others are left out.
    """
    flat: dict[Any, UserData] = {}
    dotted: dict[Any, tuple[str, ...]] = {}  # The nested column and the field that each name stands for.
    for name, column in columns.items():
        if fields := fields_of(column):
            for field, cells in fields.items():
                flat[f"{name}.{field}"] = cells
                dotted[f"{name}.{field}"] = str(name), field
        else:
            flat[name] = column
            if found := re.fullmatch(r"(\w*)\.([^\W\d].*)", str(name)):  # The user has flattened it already.
                dotted[name] = found.groups()
    named = [name for name in given.values() if name in flat]
    nests = {dotted[name][0] for name in named if name in dotted} or {nest for nest, _ in dotted.values()}
    if len(nests) != 1 or len(dotted) < 2:
        return flat
    return {
        dotted[name][1] if name in dotted and name not in named else name: column
        for name, column in flat.items()
        if name not in dotted or dotted[name][0] in nests
    }


def fields_of(column: UserData) -> dict[str, UserData]:
    """Return each field as a column of lists, if each cell holds the records of one object; and else nothing."""
    if is_instance(column, "pandas", "Series") and column.dtype == object:
        return _fields_of_dicts(column.to_numpy())  # pandas reads Parquet's lists of structs as arrays of dicts.
    if is_instance(column, "polars", "Series"):
        if str(column.dtype).startswith("List(Struct"):
            records = sys.modules["polars"].element().struct
            return {field.name: column.list.eval(records.field(field.name)) for field in column.dtype.inner.fields}
        fields = column.struct.unnest().to_dict() if hasattr(column.dtype, "fields") else {}
    elif is_arrow(column := unwrap(column) if is_pandas(column) else column):
        array = column.combine_chunks() if hasattr(column, "chunks") else column
        if is_instance(getattr(array.type, "value_type", None), "pyarrow", "StructType"):
            offsets = np.append(0, np.cumsum(array.value_lengths().fill_null(0), dtype=np.int64))
            from_arrays = sys.modules["pyarrow"].LargeListArray.from_arrays
            return {name: from_arrays(offsets, values) for name, values in _arrow_fields(array.flatten()).items()}
        fields = _arrow_fields(array) if is_instance(array.type, "pyarrow", "StructType") else {}
    else:
        return {}
    return fields if all(as_cells(lists) is not None for lists in fields.values()) else {}  # A struct of lists.


def _arrow_fields(records: UserData) -> dict[str, UserData]:
    return {field.name: values for field, values in zip(records.type, records.flatten(), strict=True)}


def _fields_of_dicts(cells: np.ndarray) -> dict[str, UserData]:
    """Do as `fields_of` for cells that are lists of dicts. A null record or an absent key gives a missing value."""
    records = (record for cell in cells if isinstance(cell, (list, np.ndarray)) for record in cell)
    if not isinstance(next((record for record in records if record is not None), None), dict):
        return {}
    curves = [[record or {} for record in cell] if isinstance(cell, (list, np.ndarray)) else [] for cell in cells]
    names = dict.fromkeys(chain.from_iterable(chain.from_iterable(curves)))
    return {name: np.fromiter(([one.get(name) for one in curve] for curve in curves), object) for name in names}
