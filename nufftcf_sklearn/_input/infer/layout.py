"""Guesses about how a container is arranged: what in it is time, and whether it holds one curve or many."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._utils.messages import Warnings
from ..._utils.types import Floats, UserData
from ...exceptions import ReadingWarning
from ..arrays import as_array, holds_scalars, is_absent, is_instance
from ..column_choice import ColumnNames
from ..contents import holds_any_dates, holds_clock_times, holds_dates, holds_text
from ..labels import read_labels
from ..tables import Table, as_table
from . import vocabulary
from .columns import is_monotonic
from .misread_files import advise_on_file
from .vocabulary import TIME_NAMES, date_part_names, key_of, names_a_time, qualifiers

LEAST_UNIT_RATIO = 20  # Under the 24 of hours and days, the nearest units that are commonly mixed up.
# Fewer rows than this are likelier to be objects than the steps of a chain or a logger. More are not looked at.
FEWEST_STEPS, MOST_STEPS = 200, 2000
LEAST_STEP_CORRELATION = 0.05  # Beyond three times what chance gives independent rows.


def is_list_of_columns(parts: tuple[Any, ...] | list[Any]) -> bool:
    """Tell [t, x] from a list of two or three rows. `group_curves` adds the groups as a fourth column."""
    if len(parts) not in (2, 3):
        return len(parts) == 4 and isinstance(parts, tuple) and all(type(parts[k]) is np.ndarray for k in (0, 1, 3))
    if isinstance(parts[0], (tuple, list)):
        return isinstance(parts, tuple) or len(parts[0]) not in (2, 3)
    return hasattr(parts[0], "__len__") and not isinstance(parts[0], str)


def time_dimension(array: UserData) -> tuple[Any, UserData] | None:
    """Return the dimension of a DataArray that is time, and its coordinate, if just one is."""
    along_one = [coordinate for coordinate in array.coords.values() if coordinate.ndim == 1 and coordinate.size > 1]
    found = [coordinate for coordinate in along_one if holds_dates(coordinate) or names_a_time(coordinate.name)]
    found = [coordinate for coordinate in found if coordinate.name in array.dims] or found
    return (found[0].dims[0], found[0]) if len(found) == 1 else None


def time_index(obj: UserData) -> UserData:
    """Return the times that a Series or a DataArray of one series carries, or None."""
    if is_instance(obj, "xarray", "DataArray") and (array := obj.squeeze()).ndim == 1:
        if (found := time_dimension(array)) is not None:
            return found[1]
        return array[array.dims[0]] if array[array.dims[0]].dtype.kind == "f" else None
    if not is_instance(obj, "pandas", "Series") or obj.index.nlevels > 1:
        return None
    index = obj.index  # Unnamed integers are row numbers, not times.
    is_number = index.dtype.kind == "f" or (index.dtype.kind in "iu" and index.name is not None)
    return index if is_number or holds_any_dates(index) else None


def are_times(labels: UserData) -> bool:
    """Tell whether the column labels of a frame are dates or fractional times."""
    return labels.nlevels == 1 and (labels.dtype.kind == "f" or holds_dates(labels))


def holds_times_and_values(obj: UserData) -> bool:
    """Tell an object that holds both times and values, and cannot be meant as a single column."""
    if type(obj) is np.ndarray and not obj.dtype.names:
        return obj.ndim == 2 and obj.shape[1] in (2, 3)
    if isinstance(obj, tuple):
        return is_list_of_columns(obj)
    if is_instance(obj, "pandas", "Series") or (table := as_table(obj)) is None:
        return False
    indexed_by_time = any(holds_dates(table.columns[name]) or names_a_time(name) for name in table.index_names)
    return len(table.data_names) > (0 if indexed_by_time else 1) or _is_unsplit(table)


def _is_unsplit(table: Table) -> bool:
    return advise_on_file(table) is not None and any(map(holds_text, table.columns.values()))


def are_two_curves(first: UserData, second: UserData) -> bool:
    """Tell fit(curve, curve) from fit(t, x)."""
    first_index, second_index = time_index(first), time_index(second)
    if first_index is None or second_index is None:
        first_is_curve = first_index is not None or holds_times_and_values(first)
        return first_is_curve and (second_index is not None or holds_times_and_values(second))
    could_be_temperature = first.name == "T" and not is_monotonic(first)
    if holds_dates(first) or (names_a_time(first.name) and not could_be_temperature):
        return False
    on_one_index = np.array_equal(as_array(first_index)[0], as_array(second_index)[0])
    if on_one_index and (is_monotonic(first) or not (holds_dates(first_index) or names_a_time(first_index.name))):
        if is_instance(first, "xarray", "DataArray") and time_dimension(first) is None:
            return False
        raise ValueError(
            "t and x share one index, so t could be times or a first series. Write fit(t.to_numpy(), x) for one "
            "series, or fit(times, t, times, x) for two."
        )
    return True


def is_curve(item: UserData) -> bool:
    """Tell an entry of a collection that is a whole curve from a row of numbers."""
    is_columns = isinstance(item, list) and len(item) in (2, 3) and all(np.ndim(part) == 1 for part in item)
    return as_table(item) is not None or time_index(item) is not None or holds_times_and_values(item) or is_columns


def is_dict_of_curves(X: Mapping[Any, UserData], named: ColumnNames) -> bool:
    """Tell a dict with one curve for each object from a table with one column for each key."""
    if is_instance(X, "xarray", "Dataset") or named.get("time") in X:
        return False
    if any(qualifiers(key, vocabulary.ANY_TIME_NAMES) is not None or names_a_time(key) for key in X):
        return all(as_table(item) is not None for item in X.values())
    return all(is_curve(item) for item in X.values() if not is_absent(item))


def refuse_observations(X: UserData, table: Table, named: ColumnNames) -> None:
    """Raise for a table of numbers whose rows are moments in time, which would otherwise each be read as a curve."""
    if _is_unsplit(table):
        raise ValueError(f"The columns of X are {list(table.columns)}. {advise_on_file(table)}")
    cause = "X has one row for each observation, but must have one for each object."
    index = X.index if is_instance(X, "pandas", "DataFrame", "Series") else None
    # In a panel the times are the last level of the index, and outnumber the variables.
    if index is not None and index.nlevels > 1 and not holds_text(index.get_level_values(-1)):
        *ids, time = levels = [f"level_{k}" if name is None else name for k, name in enumerate(index.names)]
        if len(index) > len(table.data_names) * index.droplevel(-1).nunique():
            panel = f"X.rename_axis({levels})" if None in index.names else "X"
            call = f"group_curves({panel}, id={ids}, time={time!r}, value={table.data_names[0]!r}, as_frame=True)[0]"
            raise ValueError(f"{cause} For a panel with an index of objects and times, pass {call}.")
    # Numbered names, such as t_1 and t_2, are the columns of a matrix.
    n_built_on_time = sum(qualifiers(name, TIME_NAMES) is not None for name in table.columns)
    is_named = any(map(names_a_time, table.columns)) or len(date_part_names(table.columns)) > 1 or n_built_on_time == 1
    if named or is_named or any(map(holds_dates, table.columns.values())):
        raise ValueError(
            f"{cause} For a long table, pass group_curves(table, id=..., as_frame=True)[0], which cross-validation can "
            "split; for a single curve, [table]. If each column is a curve, pass [table.set_index(time)[name] for name "
            "in names]."
        )


def times_of_wide_table(table: Table, named: ColumnNames) -> list[Any]:
    """Return the columns of time, if none of the times repeats and all others are stations, two or more; else none."""
    columns = table.columns
    if "time" in named:
        times = [name for name in table.parts_of(named["time"]) if name in columns]
    elif len(times := list(date_part_names(columns))) < 2:
        times = [name for name in columns if key_of(name) in (*TIME_NAMES, "age") or holds_any_dates(columns[name])]
        if len(times) != 1 and not any(holds_clock_times(columns[name]) for name in times):
            return []
    stations = [name for name in columns if name not in times]
    if not times or len(stations) < 2 or not all(_is_station(name, table) for name in stations):
        return []
    stamps = np.array([read_labels(columns[name], str(name))[0] for name in times])
    stamps = stamps[:, (stamps >= 0).all(axis=0)]
    return times if np.unique(stamps, axis=1).shape == stamps.shape else []


def _is_station(name: Any, table: Table) -> bool:
    """Tell a column of measurements from an index, and from a column of ids, errors, flags, text or lists."""
    array = as_array(table.columns[name], str(name))[0]
    # A station without any reading may come as a column of None.
    is_flat = array.ndim == 1 and (array.dtype != object or holds_scalars(array) or all(map(is_absent, array)))
    if not is_flat or name in table.index_names or holds_text(array) or vocabulary.names_an_error(name, table.columns):
        return False
    return not (vocabulary.label_kind(name) or vocabulary.names_a_flag(name))


def check_orientation(matrix: Floats) -> Warnings:
    """Check for a matrix whose series run down its columns: neighbours are alike that way, and not along the rows."""
    n_rows, n_columns = matrix.shape
    if n_rows < max(FEWEST_STEPS, n_columns + 1) or n_columns < 2:
        return []
    with np.errstate(all="ignore"):
        top = np.ma.masked_invalid(matrix[:MOST_STEPS])
        top = top - top.mean(axis=0)
        top = (top / top.std(axis=0)).filled(0)
        top -= top.mean(axis=1, keepdims=True)  # That makes neighbours in a row correlate by -1/(n_columns - 1).
        down = np.mean(top[1:] * top[:-1]) / np.mean(top**2)
        along = np.mean(top[:, 1:] * top[:, :-1]) / np.mean(top**2) + 1 / (n_columns - 1)
    message = (
        f"X is read as {n_rows:,} curves of {n_columns} points, but its values run on from row to row, as the steps of "
        "a chain do. If each column is a series, pass the transpose, X.T."
    )
    least = LEAST_STEP_CORRELATION + 3 / math.sqrt(top.size - len(top))
    return [ReadingWarning(message)] if down > max(least, 2 * along) else []


def check_spans(*records: Floats) -> Warnings:
    """Check the sorted times of two records for two units: one is then shorter, finer and nearer to 0 by one factor."""
    short, long = sorted(records, key=lambda t: t[-1] - t[0])
    ratio = float(long[-1] - long[0]) / float(short[-1] - short[0])
    if ratio < LEAST_UNIT_RATIO:
        return []
    ratio_of_sizes = max(-long[0], long[-1]) / max(-short[0], short[-1])
    message = (
        f"The spans of two records differ {ratio:,.0f}-fold, from {short[0]:g} to {short[-1]:g} and from {long[0]:g} "
        f"to {long[-1]:g}. If their times are in different units, convert one."
    )
    return [ReadingWarning(message)] if min(ratio * len(short) / len(long), ratio_of_sizes) > math.sqrt(ratio) else []
