"""The named columns of a table of any library, and which of its rows belong to which curve."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._utils.types import Integers, Mask, UserData
from .arrays import is_instance
from .contents import holds_dates


class Grouping(NamedTuple):
    """How the rows of a long table divide into curves."""

    lengths: Integers  # The number of rows of each curve.
    scattered: Integers | None = None  # The curve of each row, unless the curves simply follow each other.
    is_one_input: bool = False  # As in `group_curves`: messages are about the whole table, and advise its keywords.

    @classmethod
    def of(cls, curve_of_row: Integers, n_curves: int) -> "Grouping":
        is_in_order = (curve_of_row[1:] >= curve_of_row[:-1]).all()
        return cls(np.bincount(curve_of_row, minlength=n_curves), None if is_in_order else curve_of_row)

    def curve_of_row(self) -> Integers:
        return np.arange(len(self.lengths)).repeat(self.lengths) if self.scattered is None else self.scattered

    def order(self) -> Integers | slice:
        """Return the index that puts the rows of each curve together, and keeps their order."""
        if self.scattered is None:
            return slice(None)
        # Sorting the curve and the row as one number is several times quicker than a stable argsort.
        bits = len(self.scattered).bit_length()
        return np.sort(self.scattered << bits | np.arange(len(self.scattered))) & (2**bits - 1)

    def count_in_each(self, is_marked: Mask) -> Integers:
        """Return the number of marked rows in each curve."""
        return np.bincount(self.curve_of_row()[is_marked], minlength=len(self.lengths))

    def count_quoted(self, is_marked: Mask, curves: Integers) -> int:
        """Count the marked rows for a message about some curves. In a collection, a message quotes the first alone."""
        return int(self.count_in_each(is_marked)[curves if self.is_one_input else curves[:1]].sum())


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
