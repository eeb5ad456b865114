"""Time stamps, lags and widths as numbers in one unit."""

from typing import NamedTuple

import numpy as np

from .._runtime.messages import warn
from .._runtime.types import Floats, UserData
from . import dates
from .arrays import (
    as_array,
    as_numbers,
    as_vector,
    gather_scalars,
    has_time_zone,
    is_instance,
    is_missing,
    is_plain,
    unit_of,
)

YEAR = 365.25 * dates.DAY
SECONDS_IN = {
    "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "D": dates.DAY, "W": 7 * dates.DAY,
    "yr": YEAR, "kyr": 1e3 * YEAR, "Myr": 1e6 * YEAR,
}  # fmt: skip
UNIT_SPELLINGS = {"d": "D", "m": "min"}
LARGEST_EXACT_INTEGER = 2**53


class _Column(NamedTuple):
    """Times in the user's unit: `(whole + part) / per_unit`. Only what float64 cannot hold has a `part`."""

    whole: Floats
    part: Floats | None = None
    per_unit: float = 1.0
    is_date: bool = False
    zoned: bool = False

    def since(self, whole: float = 0.0, part: float = 0.0) -> Floats:
        if self.part is None and whole == 0 and self.per_unit == 1:
            return self.whole
        rest = 0.0 if self.part is None else self.part
        return np.asarray(((self.whole - whole) + (rest - part)) / self.per_unit)


def read_times(columns: dict[str, UserData], time_unit: str) -> list[Floats]:
    """Put the named columns on one axis. Dates count from the earliest; numbers stay as they are."""
    if all(map(is_plain, columns.values())):
        return list(columns.values())
    columns = {name: gather_scalars(column) for name, column in columns.items()}
    scale = dates.common_scale(list(columns.values()))
    read = [_read(column, name, time_unit, scale) for name, column in columns.items()]
    if len({column.is_date for column in read if column.whole.size}) > 1:
        dated, other = columns if read[0].is_date else reversed(columns)
        raise TypeError(f"{dated} holds dates but {other} does not: give dates for both, or numbers for both.")
    if len({column.zoned for column in read}) > 1:
        warn(f"Only one of {' and '.join(columns)} has a time zone; the other is taken to be in UTC.")
    origin = _origin(read)
    return [as_vector(column.since(*origin), name) for name, column in zip(columns, read, strict=True)]


def _origin(columns: list[_Column]) -> tuple[float, float]:
    starts = []
    for column in columns:
        same_count = all(other.per_unit == column.per_unit for other in columns)
        if column.part is not None and same_count and (column.is_date or column.per_unit == 1):
            stamps = (column.whole + column.part).ravel()
            if not np.isnan(stamps).all():
                first = np.nanargmin(stamps)
                starts.append((float(column.whole.flat[first]), float(column.part.flat[first])))
    return min(starts, key=sum, default=(0.0, 0.0))


def _read(column: UserData, name: str, time_unit: str, scale: str = "utc") -> _Column:
    def counted(seconds: dates.Seconds, zoned: bool = False) -> _Column:
        return _Column(seconds.whole, seconds.part, SECONDS_IN[time_unit], seconds.is_date, seconds.zoned or zoned)

    if is_instance(column, "astropy.time", "Time", "TimeDelta"):
        return counted(dates.from_astropy(column, scale))
    array, mask = as_array(column, name)
    if array.dtype.kind in "mM":
        seconds = dates.from_numpy(array, name)
        part = seconds.part if mask is None else np.where(mask, np.nan, seconds.part)
        return counted(seconds._replace(part=part), has_time_zone(column))
    if array.dtype.kind in "OUST":
        array = (array.astype(str) if array.dtype.kind == "S" else array).astype(object)
        if mask is not None:
            array[mask] = None
        if any(dates.is_temporal(item) and not is_missing(item) for item in array.flat):
            return counted(dates.from_objects(array, name))
    numbers = as_numbers(array, mask, name)
    if (unit := unit_of(column)) is not None:
        if not unit.is_equivalent("s"):
            raise ValueError(f"{name} is in {unit!r}, which is not a unit of time.")
        return _Column(numbers, per_unit=SECONDS_IN[time_unit] / unit.to("s"))
    if array.dtype.kind in "iu" and array.size and np.abs(numbers).max() > LARGEST_EXACT_INTEGER:
        low_bits = array & 0xFFFF  # Nanosecond counts: split them so that both halves are exact.
        return _Column(as_numbers(array - low_bits, mask, name), low_bits.astype(float))
    return _Column(numbers)


def read_durations(durations: UserData, name: str, time_unit: str) -> Floats:
    """Read lags or widths of any shape as finite numbers in `time_unit`."""
    if not is_plain(durations):
        column = _read(gather_scalars(durations), name, time_unit)
        if column.is_date:
            raise TypeError(f"{name} must be numbers or durations, not dates.")
        durations = column.since()
    if not np.isfinite(durations).all():
        raise ValueError(f"{name} must be finite, but holds a missing or infinite value.")
    return np.asarray(durations)


def storage_step(column: UserData, time_unit: str) -> float:
    """Return the step between neighbouring time stamps that float32 or float16 can store; 0 for other types."""
    dtype = "" if is_plain(column) else str(getattr(column, "dtype", "")).lower()
    if dtype not in ("float32", ">f4", "float16", ">f2"):
        return 0.0
    read = _read(column, "t", time_unit)
    largest = np.nanmax(np.abs(read.whole), initial=0.0)
    return float(np.spacing((np.float32 if dtype in ("float32", ">f4") else np.float16)(largest))) / read.per_unit


def warn_of_packed_dates(t: Floats, name: str) -> None:
    """Warn of sorted times that read like 20210304."""
    if t[0] >= 18000101 and t[-1] <= 21991231:
        month, day = np.divmod(t % 10000, 100)
        if ((t % 1 == 0) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all():
            warn(f"{name} looks like dates written as YYYYMMDD but is read as plain numbers; convert it to dates.")
