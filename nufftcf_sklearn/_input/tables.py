"""Any kind of table as named columns, and what a column holds."""

import datetime
import re
from collections.abc import Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._runtime.types import UserData
from .arrays import as_array, is_instance, is_missing
from .dates import ISO_START, is_temporal

CLOCK_TIME = re.compile(r"\d\d?:\d\d(:\d\d(\.\d*)?)?")
SAMPLED_ENTRIES = 20


class Table(NamedTuple):
    columns: dict[Any, UserData]
    index_names: tuple[Any, ...] = ()  # The columns that come from an index or coordinates, and so hold no values.


def as_table(obj: UserData) -> Table | None:
    """Return None if obj is no table."""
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
    columns, levels = dict(frame.items()), {}
    for place, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(place)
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


def _first_entries(column: UserData) -> list[Any]:
    """Return the first few entries that are not missing."""
    array, mask = as_array(column, "A column")
    array = array.ravel() if mask is None else array[~mask]
    if array.dtype.kind in "fmM":
        return list(array[array == array][:SAMPLED_ENTRIES])
    decoded = (item.decode(errors="replace") if isinstance(item, bytes) else item for item in array)
    return list(islice((item for item in decoded if not is_missing(item)), SAMPLED_ENTRIES))


def is_empty(column: UserData) -> bool:
    return not is_instance(column, "astropy.time", "Time", "TimeDelta") and not _first_entries(column)


def holds_dates(column: UserData) -> bool:
    """Tell a column of dates or durations, also as ISO text."""
    if is_instance(column, "astropy.time", "Time", "TimeDelta"):
        return True
    if (kind := getattr(getattr(column, "dtype", None), "kind", "O")) not in "OUST":
        return kind in "mM"
    first = next(iter(_first_entries(column)), None)
    return is_temporal(first) and (not isinstance(first, str) or bool(ISO_START.match(first.strip())))


def holds_clock_times(column: UserData) -> bool:
    """Tell a column of times of day, such as "12:30"."""
    first = next(iter(_texts_and_objects(column)), None)
    return isinstance(first, datetime.time) or (isinstance(first, str) and bool(CLOCK_TIME.fullmatch(first.strip())))


def holds_text(column: UserData) -> bool:
    """Tell a column of words from one of numbers, which may be written as text and have a stray word among them."""
    entries = _texts_and_objects(column)
    n_words = sum(isinstance(item, str) and not re.fullmatch(r"\s*[<>]?[-+.,\deE]*\d\.?\s*", item) for item in entries)
    return 2 * n_words > len(entries)


def _texts_and_objects(column: UserData) -> list[Any]:
    is_typed = getattr(getattr(column, "dtype", None), "kind", "O") not in "OUST"
    return [] if is_typed or is_instance(column, "astropy.time", "Time", "TimeDelta") else _first_entries(column)


def is_monotonic(column: UserData) -> bool:
    """Tell whether a column of numbers only rises or only falls, as times mostly do and measurements do not."""
    array = as_array(column, "A column")[0]
    if array.dtype.kind not in "fiu" or array.ndim != 1:
        return False
    steps = np.diff(array[array == array].astype(float))
    return bool((steps >= 0).all() or (steps <= 0).all())
