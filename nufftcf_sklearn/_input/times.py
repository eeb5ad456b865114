"""Time stamps, lags and widths as numbers in one unit."""

from typing import NamedTuple

import numpy as np

from .._utils.messages import Warnings
from .._utils.ragged import Grouping
from .._utils.time_units import SECONDS_IN, unit_named
from .._utils.types import Floats, UserData
from ..exceptions import ReadingWarning
from . import arrays, dates
from .arrays import as_array, as_numbers, is_astropy_time, is_float64_vector, unwrap
from .contents import first_entries, first_rows, is_temporal
from .units import conversion_factor, foreign_unit, unit_in_metadata, unit_of

UNIT_SPELLINGS = {"d": "D", "m": "min"}
LARGEST_EXACT_INTEGER = 2**53  # float64 has 53 significant bits.
# In time steps. float64 holds a date of today to 0.2 µs, so only steps of under about 2 ms are rounded by more.
COARSEST_ROUNDING = 1e-4
OWN_ORIGIN = (
    "The time steps are too fine to be counted from 1970 in float64, so the times count from this table's first. "
    "To correlate its curves with the curves of another table, pass table.groupby(...) for both."
)


class _Column(NamedTuple):
    """Times in the user's unit: `(whole + part) / per_unit`. Only what float64 cannot hold has a `part`."""

    whole: Floats
    part: Floats | None = None
    per_unit: float = 1.0
    is_date: bool = False
    zoned: bool = False
    calendar: str = "standard"

    def since(self, whole: Floats | float = 0.0, part: float = 0.0) -> Floats:
        """Return the times in the user's unit, counted from the origin `whole + part`."""
        if self.part is None and np.isscalar(whole) and whole == 0 and self.per_unit == 1:
            return self.whole
        rest = 0.0 if self.part is None else self.part
        return np.asarray(((self.whole - whole) + (rest - part)) / self.per_unit)


def read_times(
    columns: dict[str, UserData], time_unit: str, fixed_origin: bool = False, own_origins: Grouping | None = None
) -> tuple[list[Floats], float | None, Warnings]:
    """Put columns of times, by their names in messages, on one axis in `time_unit`. Plain numbers stay as they are.

    Dates count from the earliest, which keeps all their digits; with `fixed_origin`, from 1970. In the columns of a
    long table, `own_origins` lets each curve count from its own earliest. Returns the times of each column, the seconds
    from 1970 to the time 0 if they were dates, and the warnings.
    """
    if is_float64_vector(*columns.values()):
        return list(columns.values()), None, []
    columns = {name: unwrap(column) for name, column in columns.items()}
    scale = dates.common_scale(list(columns.values()))
    distinct = {id(column): (column, name) for name, column in reversed(columns.items())}  # Stations share their times.
    by_id = {key: _read(*named, time_unit, scale) for key, named in reversed(distinct.items())}
    read = {name: by_id[id(column)] for name, column in columns.items()}
    by_kind = {column.is_date: name for name, column in read.items() if column.whole.size}
    if len(by_kind) > 1:
        raise TypeError(
            f"{by_kind[True]} holds dates but {by_kind[False]} does not: give dates for both, or numbers for both."
        )
    if len(calendars := {column.calendar for column in read.values()}) > 1:
        raise ValueError(f"The series are in different calendars, {' and '.join(sorted(calendars))}: convert one.")
    found = _check_stated_units(columns, time_unit)
    by_zone = {column.zoned: name for name, column in read.items()}
    if len(by_zone) > 1:
        both = " and ".join(by_zone.values())
        found.append(ReadingWarning(f"Only one of {both} has a time zone; the other is taken to be in UTC."))
    origin = _origin(list(by_id.values()))
    if own_origins is not None and any(origin):
        first, curve_of_row = next(iter(read.values())), own_origins.curve_of_row()
        earliest = np.full(len(own_origins.lengths), np.nan)
        np.fmin.at(earliest, curve_of_row, first.whole + 0 * np.asarray(first.part))  # A missing stamp has a NaN part.
        return [column.since(earliest[curve_of_row]) for column in read.values()], None, found
    if fixed_origin and _can_count_from_zero(list(read.values()), origin):
        origin = (0.0, 0.0)
    elif fixed_origin:
        found.append(ReadingWarning(OWN_ORIGIN))
    times = [arrays.as_vector(column.since(*origin), name) for name, column in read.items()]
    if True not in by_kind or calendars != {"standard"}:
        return times, None, found
    return times, sum(origin) + dates.seconds_to_own_scale(next(iter(columns.values())), scale), found


def _check_stated_units(columns: dict[str, UserData], time_unit: str) -> Warnings:
    """Check for plain numbers whose metadata say that they are not in `time_unit`, or not from one origin."""
    stated = {name: text.strip() for name, column in columns.items() if (text := unit_in_metadata(column))}
    found: Warnings = []
    if len({text.partition(" since ")[2] for text in stated.values()}) > 1:
        units = " and ".join(map(repr, dict.fromkeys(stated.values())))
        advice = "Decode them into dates first, as xarray.decode_cf does."
        found.append(ReadingWarning(f"The times are in {units}, but are read as plain numbers. {advice}"))
    for text, name in {text: name for name, text in reversed(stated.items())}.items():
        if (unit := unit_named(text.partition(" ")[0])) not in (None, time_unit):
            message = f"{name} is in {text!r}, but is read as plain numbers in {time_unit!r}. Set time_unit={unit!r}."
            found.append(ReadingWarning(message, fix={"time_unit": unit}))
    return found


def _origin(columns: list[_Column]) -> tuple[float, float]:
    """Return the earliest stamp, as (whole, part), of the columns that float64 cannot hold; (0, 0) if there is none."""
    starts = []
    is_one_count = len({column.per_unit for column in columns}) == 1
    for column in columns:
        if column.part is not None and is_one_count and (column.is_date or column.per_unit == 1):
            stamps = (column.whole + column.part).ravel()
            if not np.isnan(stamps).all():
                first = np.nanargmin(stamps)
                starts.append((float(column.whole.flat[first]), float(column.part.flat[first])))
    return min(starts, key=sum, default=(0.0, 0.0))


def _can_count_from_zero(columns: list[_Column], origin: tuple[float, float]) -> bool:
    """Tell whether the steps of the first column survive rounding, if `origin` is not subtracted."""
    step = median_step(columns[0].since(*origin)) * columns[0].per_unit if any(origin) else 0.0
    return not step or bool(np.spacing(abs(origin[0])) < COARSEST_ROUNDING * step)


def _read(column: UserData, name: str, time_unit: str, scale: str = "utc") -> _Column:
    """Read one column of numbers, dates or durations. An astropy Time is read in the time scale `scale`."""

    def from_seconds(seconds: dates.Seconds) -> _Column:
        zoned = seconds.zoned or arrays.has_time_zone(column)
        return _Column(seconds.whole, seconds.part, SECONDS_IN[time_unit], seconds.is_date, zoned, seconds.calendar)

    if is_astropy_time(column):
        return from_seconds(dates.from_astropy(column, scale))
    arrays.refuse_foreign_series(column, name)
    if (unit := foreign_unit(column)) is not None:
        raise TypeError(
            f"{name} is a {type(column).__name__} in {unit}, and only the units of astropy and pint are read. "
            f"Pass plain numbers in time_unit={time_unit!r}."
        )
    array, mask = as_array(column, name)
    if array.dtype.kind in "mM":
        seconds = dates.from_numpy(array, name)
        part = seconds.part if mask is None else np.where(mask, np.nan, seconds.part)
        return from_seconds(seconds._replace(part=part))
    if array.dtype.kind in "OUST":
        array = arrays.as_objects(array, mask)
        if any(map(is_temporal, first_entries(array)[:1])):  # Among numbers, a word is named as no number.
            return from_seconds(dates.from_objects(array, name))
    numbers = as_numbers(array, mask, name)
    if (unit := unit_of(column)) is not None:
        if (seconds_in_unit := conversion_factor(column, "s")) is None:
            raise ValueError(f"{name} is in {unit}, which is not a unit of time.")
        return _Column(numbers, per_unit=SECONDS_IN[time_unit] / seconds_in_unit)
    if array.dtype.kind in "iu" and array.size and np.fmax.reduce(np.abs(numbers), None) > LARGEST_EXACT_INTEGER:
        low_bits = array & 0xFFFF  # Nanosecond counts: split them so that both halves are exact.
        return _Column(as_numbers(array - low_bits, mask, name), as_numbers(low_bits, mask, name))
    return _Column(numbers)


def read_durations(durations: UserData, name: str, time_unit: str) -> Floats:
    """Read lags or widths of any shape as finite numbers in `time_unit`."""
    size = getattr(durations, "size", len(durations) if isinstance(durations, (list, tuple, range)) else 1)
    arrays.check_limit(size if isinstance(size, int) else 1, arrays.MAX_LAGS, "The number of lags")
    if not is_float64_vector(durations):
        column = _read(unwrap(durations), name, time_unit)
        if column.is_date:
            raise TypeError(f"{name} must be numbers or durations, not dates.")
        durations = column.since()
    if np.count_nonzero(np.isfinite(durations)) < durations.size:
        raise ValueError(f"{name} must be finite, but holds a missing or infinite value.")
    return np.asarray(durations)


def roundings(column: UserData, time_unit: str) -> tuple[float, float]:
    """Return the `storage_step` and the `time_scale` of a column of times, as `Points` defines them."""
    if is_astropy_time(column := unwrap(column)):
        is_date = arrays.is_instance(column, "astropy.time", "Time")
        return 0.0, dates.astropy_time_scale(column) / SECONDS_IN[time_unit] if is_date else 0.0
    dtype = as_array(first_rows(column, 1), "t")[0].dtype
    if dtype.kind != "f" or dtype.itemsize > 4:
        return 0.0, 0.0
    read = _read(column, "t", time_unit)
    return float(np.spacing(dtype.type(np.nanmax(np.abs(read.whole), initial=0.0)))) / read.per_unit, 0.0


def median_step(t: Floats) -> float:
    """Return the median step between the distinct times of a series that is not cleaned yet; 0 if there is none."""
    steps = np.diff(np.unique(t[np.isfinite(t)]))
    return float(np.median(steps)) if len(steps) else 0.0
