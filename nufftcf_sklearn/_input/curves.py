"""Recognising a table or a curve that comes as one object, and taking it apart into columns."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._utils.types import Caption, Integers, UserData
from ..exceptions import CorrelationWarning
from .arrays import as_array, is_instance, refuse_foreign_series
from .contents import holds_any_dates, holds_dates, is_monotonic
from .names import is_magnitude, names_a_time

EVENT_ADVICE = "If these are the times of events, count them in bins first, as numpy.histogram does."


class Table(NamedTuple):
    """Named columns, each still as the user holds it."""

    columns: dict[Any, UserData]
    index_names: tuple[Any, ...] = ()  # The columns that come from an index or coordinates, and so hold no values.
    # If this is one row of a table of lists: that table, for which the columns are chosen.
    whole: "Table | None" = None
    # If this is a long table that `group_curves` will split: the index of each row's object.
    curve_of_row: Integers | None = None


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


class Curve(NamedTuple):
    """The columns of one series, still as the user holds them."""

    t: UserData
    x: UserData
    err: UserData = None
    groups: UserData = None
    columns: dict[str, Any] | None = None  # Their names, if they are from a table.
    end: UserData = None  # If the points are bins, where those end; `t` is then where they start.
    caption: Caption = Caption()
    warnings: tuple[CorrelationWarning, ...] = ()  # Those of choosing the columns.
    weights: UserData = None


class Extras(NamedTuple):
    """What a user may give for one series beside its curve."""

    err: UserData = None
    groups: UserData = None
    weights: UserData = None


def recognise(curve: UserData) -> Table | Curve:
    """Return a table as it is, and take a tuple, Series, DataArray or (n, 2|3) array apart."""
    if isinstance(curve, (Table, Curve)):
        return curve
    return as_table(curve) or _split_unnamed(curve)


def named_curve(t: UserData, x: UserData) -> Curve:
    """Return the curve of two columns, with any names that they carry."""
    time, value = (
        name if isinstance(name := getattr(column, "name", None), str) and name else None for column in (t, x)
    )
    return Curve(t, x, caption=Caption(time, value, is_magnitude(value)))


def _split_unnamed(curve: UserData) -> Curve:
    """Take apart a curve that is no table, or raise an error that says how to pass it."""
    if isinstance(curve, (tuple, list)):
        if is_list_of_columns(curve):
            return Curve(*curve)._replace(caption=named_curve(*curve[:2]).caption)
        if curve and all(isinstance(row, (tuple, list, np.ndarray)) and np.shape(row) == (2,) for row in curve):
            return Curve([row[0] for row in curve], [row[1] for row in curve])
    if (index := time_index(curve)) is not None:
        return named_curve(index, curve.squeeze() if curve.ndim > 1 else curve)
    if is_instance(curve, "pandas", "Series"):
        raise ValueError("This Series has no time index; pass the times too, as in fit(t, series).")
    if is_instance(curve, "xarray", "DataArray") and (curve.ndim != 2 or time_dimension(curve) is not None):
        raise ValueError(
            f"This DataArray, with the dimensions {curve.dims}, is no single series along a time coordinate. "
            "Select one with .sel(...), or pass the times too, as in fit(t, array)."
        )
    refuse_foreign_series(curve, "The curve")
    array, mask = as_array(curve, "The curve")
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise ValueError(
            "A curve is a table, a Series with a time index, a (t, x[, err]) tuple or an (n, 2|3) array, not a "
            f"{type(curve).__name__} of shape {array.shape}. Pass times and values as fit(t, x); for a collection "
            f"of curves, use CorrelationFeatures. {EVENT_ADVICE if array.ndim == 1 else ''}".strip()
        )
    return Curve(*(array if mask is None else np.ma.array(array, mask=mask)).T)


def is_list_of_columns(parts: tuple[Any, ...] | list[Any]) -> bool:
    """Tell [t, x] from a list of two or three rows. `group_curves` adds the groups as a fourth column."""
    if len(parts) not in (2, 3):
        return len(parts) == 4 and isinstance(parts, tuple) and all(type(parts[k]) is np.ndarray for k in (0, 1, 3))
    if isinstance(parts[0], (tuple, list)):
        return isinstance(parts, tuple) or len(parts[0]) not in (2, 3)
    return isinstance(parts[0], np.ndarray) or (hasattr(parts[0], "__len__") and not isinstance(parts[0], str))


def time_dimension(array: UserData) -> tuple[Any, UserData] | None:
    """Return the dimension of a DataArray that is time, and its coordinate, if just one is."""
    along_one = [coordinate for coordinate in array.coords.values() if coordinate.ndim == 1 and coordinate.size > 1]
    found = [coordinate for coordinate in along_one if holds_dates(coordinate) or names_a_time(coordinate.name)]
    found = [coordinate for coordinate in found if coordinate.name in array.dims] or found
    return (found[0].dims[0], found[0]) if len(found) == 1 else None


def time_index(obj: UserData) -> UserData:
    """Return the times that a Series or a DataArray of one series carries, or None."""
    if is_instance(obj, "xarray", "DataArray"):
        array = obj.squeeze()
        if array.ndim != 1:
            return None
        if (found := time_dimension(array)) is not None:
            return found[1]
        return array[array.dims[0]] if array[array.dims[0]].dtype.kind == "f" else None
    if not is_instance(obj, "pandas", "Series") or obj.index.nlevels > 1:
        return None
    index = obj.index  # Unnamed integers are row numbers, not times.
    is_number = index.dtype.kind == "f" or (index.dtype.kind in "iu" and index.name is not None)
    return index if is_number or holds_any_dates(index) else None


def holds_times_and_values(obj: UserData) -> bool:
    """Tell an object that holds both times and values, and cannot be meant as a single column."""
    if type(obj) is np.ndarray and not obj.dtype.names:
        return obj.ndim == 2 and obj.shape[1] in (2, 3)
    if isinstance(obj, tuple):
        return is_list_of_columns(obj)
    if is_instance(obj, "pandas", "Series") or (table := as_table(obj)) is None:
        return False
    indexed_by_time = any(holds_dates(table.columns[name]) or names_a_time(name) for name in table.index_names)
    n_data_columns = len(table.columns) - len(table.index_names)
    return n_data_columns > (0 if indexed_by_time else 1)


def are_two_curves(first: UserData, second: UserData) -> bool:
    """Tell fit(curve, curve) from fit(t, x)."""
    first_index, second_index = time_index(first), time_index(second)
    if first_index is None or second_index is None:
        first_is_curve = first_index is not None or holds_times_and_values(first)
        return first_is_curve and (second_index is not None or holds_times_and_values(second))
    could_be_temperature = first.name == "T" and not is_monotonic(first)
    if holds_dates(first) or (names_a_time(first.name) and not could_be_temperature):
        return False
    on_one_index = len(first_index) == len(second_index) and (np.asarray(first_index) == np.asarray(second_index)).all()
    if on_one_index and (is_monotonic(first) or not (holds_dates(first_index) or names_a_time(first_index.name))):
        if is_instance(first, "xarray", "DataArray") and time_dimension(first) is None:
            return False
        raise ValueError(
            "t and x share one index, so t could be times or a first series. Write fit(t.to_numpy(), x) for one "
            "series, or fit(times, t, times, x) for two."
        )
    return True


def parts_of(name: Any, table: Table) -> tuple[Any, ...]:
    """Return the columns that a name stands for: several for a bin or a date in parts, and else its own."""
    return name if isinstance(name, tuple) and len(name) > 1 and name not in table.columns else (name,)
