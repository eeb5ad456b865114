"""Finding the time, value and error columns of a curve that comes as one object."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._runtime.messages import warn
from .._runtime.types import UserData
from .arrays import as_array, is_instance, is_missing
from .dates import ISO_START, is_temporal

TIME_NAMES = {"time", "times", "t", "mjd", "hjd", "jd", "bjd", "date", "dates", "datetime", "timestamp", "age"}
VALUE_NAMES = {"flux", "mag", "magnitude", "value", "values"}
ERROR_WORDS = {"err", "error", "errors", "e", "sigma", "unc", "uncertainty"}
BAND_NAMES = {"band", "passband", "filter", "fid"}


class Curve(NamedTuple):
    """The columns of one series, still as the user holds them."""

    t: UserData
    x: UserData
    err: UserData = None


def columns_of(table: UserData) -> dict[Any, UserData] | None:
    """Return the columns of any kind of table by name, or None if it is no table."""
    if isinstance(table, Mapping):
        return dict(table)
    if is_instance(table, "pandas", "DataFrame"):
        if not table.columns.is_unique:
            raise ValueError(f"The table repeats a column name: {list(table.columns)}.")
        columns = dict(table.items())
        if _is_time_index(table.index) and (_holds_dates(table.index) or _is_named(table.index.name, TIME_NAMES)):
            columns.setdefault(table.index.name or "index", table.index)
        return columns
    if is_instance(table, "polars", "DataFrame"):
        names = table.columns
    elif is_instance(table, "astropy.table", "Table"):
        names = table.colnames
    elif is_instance(table, "pyarrow", "Table"):
        names = table.column_names
    elif isinstance(table, np.ndarray) and table.dtype.names:
        names = table.dtype.names
    else:
        return None
    return {name: table[name] for name in names}


def split_curve(curve: UserData) -> Curve:
    """Take a tuple, table, time-indexed Series or (n, 2|3) array apart."""
    if isinstance(curve, (tuple, list)):
        if len(curve) in (2, 3) and _is_columns(curve):
            return Curve(*curve)
        if curve and all(isinstance(row, (tuple, list, np.ndarray)) and np.shape(row) == (2,) for row in curve):
            return Curve(*zip(*curve, strict=True))
    if (columns := columns_of(curve)) is not None:
        warn_of_bands(columns)
        return Curve(*(columns[name] for name in find_columns(columns)))
    if is_instance(curve, "pandas", "Series"):
        if not _is_time_index(curve.index):
            raise ValueError("This Series has no time index; pass the times too, as in fit(t, series).")
        return Curve(curve.index, curve)
    array, mask = as_array(curve, "The curve")
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise ValueError(
            "A curve is a table, a Series with a time index, a (t, x[, err]) tuple or an (n, 2|3) array, not a "
            f"{type(curve).__name__} of shape {array.shape}. Pass times and values as fit(t, x); for a collection "
            "of curves, use CorrelationFeatures."
        )
    return Curve(*(array if mask is None else np.ma.array(array, mask=mask)).T)


def _is_columns(parts: tuple[Any, ...] | list[Any]) -> bool:
    """Tell [t, x] from a list of two or three rows."""
    if isinstance(parts[0], (tuple, list)):
        return isinstance(parts, tuple) or len(parts[0]) not in (2, 3)
    return isinstance(parts[0], np.ndarray) or (hasattr(parts[0], "__len__") and not isinstance(parts[0], str))


def are_two_curves(first: UserData, second: UserData) -> bool:
    """Tell fit(curve, curve) from fit(t, x)."""
    if is_instance(first, "pandas", "Series") and is_instance(second, "pandas", "Series"):
        if not (_is_time_index(first.index) and _is_time_index(second.index)):
            return False
        if _holds_dates(first) or _is_named(first.name, TIME_NAMES):
            return False
        if first.index.equals(second.index) and (
            first.dropna().is_monotonic_increasing or not _holds_dates(first.index)
        ):
            raise ValueError(
                "t and x are Series on one index, so t could be times or a first series. Write "
                "fit(t.to_numpy(), x) for one series, or fit(t.index, t, x.index, x) for two."
            )
        return True
    return _is_whole_curve(first) and (
        _is_whole_curve(second) or (is_instance(second, "pandas", "Series") and _is_time_index(second.index))
    )


def _is_whole_curve(obj: UserData) -> bool:
    if type(obj) is np.ndarray and not obj.dtype.names:
        return obj.ndim == 2 and obj.shape[1] in (2, 3)
    if isinstance(obj, tuple):
        return len(obj) in (2, 3) and _is_columns(obj)
    columns = columns_of(obj)
    return columns is not None and len(columns) > 1


def _is_time_index(index: UserData) -> bool:
    """Unnamed integers are row numbers, not times."""
    if index.nlevels > 1:
        return False
    return index.dtype.kind == "f" or _holds_dates(index) or (index.dtype.kind in "iu" and index.name is not None)


def _holds_dates(column: UserData) -> bool:
    if is_instance(column, "astropy.time", "Time", "TimeDelta"):
        return True
    array, _ = as_array(column, "A column")
    if array.dtype.kind not in "OUT":
        return array.dtype.kind in "mM"
    first = next((item for item in array.flat if not is_missing(item)), None)
    return is_temporal(first) and (not isinstance(first, str) or bool(ISO_START.match(first.strip())))


def _words(name: object) -> list[str]:
    """Split a column name, less its unit in brackets, into words: "magErr [mag]" gives mag, err."""
    bare = re.sub(r"[\[(].*", "", str(name).lower())
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=err(ors?)?(?![a-z]))", " ", bare))


def names_a_time(columns: dict[Any, UserData]) -> bool:
    return any(_is_named(name, TIME_NAMES) for name in columns)


def _is_error(name: object) -> bool:
    return not ERROR_WORDS.isdisjoint(_words(name))


def _is_named(name: object, usual: set[str]) -> bool:
    return "_".join(_words(name)) in usual


def _is_named_with_band(name: object, usual: set[str]) -> bool:
    """Match "flux_g", "time_points_b" and "g_flux", but not "exposure_time"."""
    words = _words(name)
    return bool(words) and (words[0] in usual or (len(words) == 2 and len(words[0]) == 1 and words[1] in usual))


def find_columns(
    columns: dict[Any, UserData],
    time: Any = None,
    value: Any = None,
    advice: str = "Pass them yourself, as in fit(table[time], table[value], x_err=table[error]).",
) -> list[Any]:
    """Return the names of the time, value and, if there is one, error column. `time` and `value` are known names."""

    def only(role: str, names: list[Any], *rules: Callable[[Any], bool]) -> Any:
        found = next(filter(None, ([name for name in names if rule(name)] for rule in rules)), [])
        if len(found) != 1:
            doubt = f"it could be any of {found}" if found else "none has a usual name"
            raise ValueError(f"The {role} column is ambiguous: {doubt}. The columns are {list(columns)}. {advice}")
        return found[0]

    names = [name for name in columns if not _is_error(name)]
    if time is None:
        time = only(
            "time",
            [name for name in names if name != value],
            lambda name: _is_named(name, TIME_NAMES),
            lambda name: _holds_dates(columns[name]),
            lambda name: _is_named_with_band(name, TIME_NAMES),
        )
    if value is None:
        others = [name for name in names if name != time]
        value = only(
            "value",
            others,
            lambda name: _is_named(name, VALUE_NAMES),
            lambda name: _is_named_with_band(name, VALUE_NAMES),
            lambda name: len(others) == 1,
        )
    # An error column belongs to the values if the rest of its name is theirs: flux_err and err do, ra_err does not.
    value_words = set(_words(value))
    rest = {name: set(_words(name)) - ERROR_WORDS for name in columns if _is_error(name) and name not in (time, value)}
    errors = [name for name in rest if rest[name] <= value_words]
    if not errors:
        return [time, value]
    return [time, value, only("error", errors, lambda name: rest[name] == value_words, lambda name: True)]


def warn_of_bands(columns: dict[Any, UserData]) -> None:
    for name, column in columns.items():
        if str(name).lower() in BAND_NAMES and len(set(as_array(column, name)[0].flat)) > 1:
            warn(f"The column {name!r} holds several bands, which are read as one series; select one band first.")
