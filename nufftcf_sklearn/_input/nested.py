"""Columns whose cells are small tables: Arrow's lists of structs, also in pandas, polars and nested-pandas."""

import re
import sys
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from .._utils.types import UserData
from .arrays import is_instance


def holds_records(column: UserData) -> bool:
    """Tell an Arrow array, or a Series of any library, in which each cell holds the records of one object."""
    if is_instance(column, "polars", "Series"):
        return str(column.dtype).startswith("List(Struct") or _is_polars_struct_of_lists(column)
    if is_instance(column, "pyarrow", "Array", "ChunkedArray"):
        return _is_nested_type(column.type)
    if not is_instance(column, "pandas", "Series"):
        return False
    if column.dtype != object:
        return _is_nested_type(getattr(column.dtype, "pyarrow_dtype", None))
    # pandas reads Parquet's lists of structs as arrays of dicts.
    cells = (cell for cell in column if _has_entries(cell))
    first = next((record for cell in cells for record in cell if record is not None), None)
    return isinstance(first, dict)


def _has_entries(cell: object) -> bool:
    return isinstance(cell, (list, np.ndarray)) and len(cell) > 0


def _is_polars_struct_of_lists(column: UserData) -> bool:
    fields = getattr(column.dtype, "fields", None) if is_instance(column, "polars", "Series") else None
    return bool(fields and all(str(field.dtype).startswith("List(") for field in fields))


def _is_nested_type(kind: Any) -> bool:
    """Tell the Arrow type of a list of structs, or of a struct of lists."""
    if is_instance(kind, "pyarrow", "StructType"):
        return all(hasattr(field.type, "value_field") for field in kind)
    return hasattr(kind, "value_field") and is_instance(kind.value_type, "pyarrow", "StructType")


def unnest(columns: Mapping[Any, UserData], given: Mapping[str, Any]) -> dict[Any, UserData]:
    """Return the columns with each field of a nested one as a column of lists.

    Field "flux" of column "lc" is called "lc.flux" where `given` does so, and else "flux". If `given` names fields of
    some nested columns, the others are left out.
    """
    flat: dict[Any, UserData] = {}
    dotted: dict[Any, tuple[str, ...]] = {}  # The nested column and the field that each name stands for.
    for name, column in columns.items():
        if holds_records(column):
            for field, cells in _fields(column).items():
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


def _fields(column: UserData) -> dict[str, np.ndarray]:
    """Return each field as an array of objects, with one array of values for each cell, or None for an empty one."""
    if _is_polars_struct_of_lists(column):
        return {lists.name: _objects(cell or None for cell in lists.to_list()) for lists in column.struct.unnest()}
    if is_instance(column, "polars", "Series") or getattr(column, "dtype", None) == np.dtype(object):
        return _fields_of_dicts(column.to_list())
    pyarrow = sys.modules["pyarrow"]
    array = column if is_instance(column, "pyarrow", "Array", "ChunkedArray") else pyarrow.array(column)
    array = array.combine_chunks() if isinstance(array, pyarrow.ChunkedArray) else array
    if pyarrow.types.is_struct(array.type):
        return {
            field.name: _split(lists, lists.flatten()) for field, lists in zip(array.type, array.flatten(), strict=True)
        }
    records = array.flatten()
    return {field.name: _split(array, values) for field, values in zip(records.type, records.flatten(), strict=True)}


def _fields_of_dicts(cells: list[Any]) -> dict[str, np.ndarray]:
    """Do as `_fields` for cells that are lists of dicts. A null record or an absent key gives a missing value."""
    curves = [[record or {} for record in cell] if _has_entries(cell) else [] for cell in cells]
    names = dict.fromkeys(chain.from_iterable(chain.from_iterable(curves)))
    return {name: _objects([record.get(name) for record in curve] or None for curve in curves) for name in names}


def _split(lists: Any, values: Any) -> np.ndarray:
    """Cut the Arrow array `values` into pieces as long as those of the Arrow array `lists`."""
    ends = np.cumsum(lists.value_lengths().fill_null(0).to_numpy())
    pieces = np.split(values.to_numpy(zero_copy_only=False, writable=True), ends)[:-1]
    return _objects(piece if len(piece) else None for piece in pieces)


def _objects(cells: Iterable[Any]) -> np.ndarray:
    return np.fromiter(cells, object)
