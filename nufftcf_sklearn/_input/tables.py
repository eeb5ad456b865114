"""The named columns of a table of any library."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._utils.ragged import Grouping
from .._utils.types import UserData
from .arrays import is_instance
from .contents import holds_dates


class Table(NamedTuple):
    """Named columns, each still as the user holds it."""

    columns: dict[Any, UserData]
    index_names: tuple[Any, ...] = ()  # The columns that come from an index or coordinates, and so hold no values.
    grouping: Grouping | None = None  # If it is a long table, of many curves.

    @property
    def data_names(self) -> list[Any]:
        return [name for name in self.columns if name not in self.index_names]

    def parts_of(self, name: Any) -> tuple[Any, ...]:
        """Return the columns that a name stands for: several for a bin or a date in parts, and else its own."""
        return name if isinstance(name, tuple) and len(name) > 1 and name not in self.columns else (name,)


def as_table(obj: UserData) -> Table | None:
    """Return the named columns of a frame, table, Dataset, structured array or dict, or None for anything else."""
    if is_instance(obj, "xarray", "Dataset"):
        return _from_dataset(obj)
    if isinstance(obj, Mapping):
        return Table(dict(obj))
    if is_instance(obj, "pandas", "DataFrame"):
        return _from_frame(obj)
    if is_instance(obj, "pandas", "Series") and obj.index.nlevels > 1:
        return _from_frame(obj.to_frame("value"))
    if is_instance(obj, "polars", "DataFrame"):
        names = obj.columns
    elif is_instance(obj, "astropy.table", "Table"):
        names = obj.colnames
    elif is_instance(obj, "pyarrow", "Table", "RecordBatch"):
        names = obj.schema.names
    elif isinstance(obj, np.ndarray) and obj.dtype.names:
        names = obj.dtype.names
    else:
        return None
    return Table({name: obj[name] for name in names})


def _from_frame(frame: UserData) -> Table:
    if not frame.columns.is_unique:
        raise ValueError(f"The table repeats a column name: {list(frame.columns)}.")
    columns = dict(frame.items())
    levels = {}
    for position, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(position)
        if name not in columns and (name is not None or holds_dates(level)):
            levels["index" if name is None else name] = level
    return Table(levels | columns, tuple(name for name in levels if name not in columns))


def _from_dataset(dataset: UserData) -> Table:
    """Take the variables along the one dimension of time. Bounds and scalars are left out."""
    dataset = dataset.squeeze()
    variables = {name: dataset[name] for name in dataset.variables if dataset[name].ndim}
    wide = [name for name, variable in variables.items() if variable.ndim > 1]
    if wide := [name for name in wide if not str(name).endswith(("bnds", "bounds"))]:
        raise ValueError(
            f"The Dataset's {wide[0]!r} has the dimensions {dataset[wide[0]].dims}. Select one series with .sel(...); "
            f"for one row of features for each series, give dataset[{wide[0]!r}] to CorrelationFeatures."
        )
    columns = {name: variable for name, variable in variables.items() if variable.ndim == 1}
    return Table(columns, tuple(name for name in columns if name in dataset.coords))
