"""Dates that are spread over several columns: a year, a month and a day, or a date and a time of day."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._utils.time_units import DAY
from .._utils.types import Floats, UserData
from . import dates
from .arrays import as_array, as_objects, is_missing, read_values, shape_of
from .contents import CLOCK_TIME, holds_any_dates, holds_clock_times, holds_text
from .labels import read_labels

# For the hour, the minute and the second: its length in seconds, and its largest value. Loggers write 24 for the end of
# a day, and a leap second is the 60th.
CLOCK_PARTS = ((3600, 24), (60, 60), (1, 61))


def join_date(names: Sequence[Any], columns: Mapping[Any, UserData]) -> np.ndarray:
    """Return the datetime64 that these columns spell, with NaT where a part is missing.

    `names` start with a column of dates, or with the year, the month and perhaps the day. Then may follow one column of
    times of day, or the hour, the minute and the second.
    """
    if len({shape_of(columns[name]) for name in names}) > 1:
        raise ValueError(f"The columns of the time, {list(names)}, differ in length.")
    if holds_any_dates(columns[names[0]]):
        seconds, clock_names = _midnights(names[0], columns[names[0]]), names[1:]
    else:
        seconds, clock_names = _from_calendar(names[:3], columns), names[3:]
    if len(clock_names) == 1 and holds_clock_times(columns[clock_names[0]]):
        seconds = seconds + _seconds_of_day(clock_names[0], columns[clock_names[0]])
    elif len(clock_names) > len(CLOCK_PARTS):
        raise ValueError(f"The time has too many parts, {list(names)}: the second is the last that can be given.")
    else:
        for name, (length, largest) in zip(clock_names, CLOCK_PARTS, strict=False):
            numbers = read_values(columns[name], f"The column {name!r}")
            if len(clock_names) == 1 and is_hhmm(numbers):
                numbers = numbers // 100 + numbers % 100 / 60
            _refuse(name, numbers, (numbers < 0) | (numbers > largest), f"is not between 0 and {largest}")
            seconds = seconds + length * numbers
    is_known = ~np.isnan(seconds)
    joined = np.full(len(seconds), np.datetime64("NaT", "us"))
    joined[is_known] = np.round(seconds[is_known] * 1e6).astype(np.int64).astype("M8[us]")
    return joined


def is_hhmm(numbers: Floats) -> bool:
    """Tell times of day as loggers write them, such as 630 and 1800, from hours."""
    known = numbers[~np.isnan(numbers)]
    return bool(100 <= known.max(initial=0) <= 2400 and (known % 1 == 0).all() and (known % 100 < 60).all())


def _refuse(name: Any, numbers: Floats, is_wrong: np.ndarray, cause: str) -> None:
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise ValueError(
            f"The column {name!r} is read as a part of the date, but {numbers[row]:g} in row {row} {cause}. Drop such "
            "rows, or name another time in columns=."
        )


def _midnights(name: Any, column: UserData) -> Floats:
    """Return the seconds from 1970 to each date of a column that has no times of day."""
    array, mask = as_array(column, str(name))
    if array.dtype.kind == "M":
        read = dates.from_numpy(array, str(name))
    else:
        read = dates.from_objects(as_objects(array, mask), f"The column {name!r}")
    seconds = read.whole + read.part if mask is None else np.where(mask, np.nan, read.whole + read.part)
    if (seconds % DAY > 0).any() or read.calendar != "standard":
        raise ValueError(
            f"The date and the time of day are in two columns, but {name!r} has times of day, a time zone or a "
            f"calendar of its own. Join them yourself, or take it alone with columns={{'time': {name!r}}}."
        )
    return np.asarray(seconds)


def _from_calendar(names: Sequence[Any], columns: Mapping[Any, UserData]) -> Floats:
    """Return the seconds from 1970 to each year, month and day. Without days, a month stands at its start."""
    year = read_values(columns[names[0]], f"The column {names[0]!r}")
    month = _read_months(names[1], columns[names[1]])
    day = read_values(columns[names[2]], f"The column {names[2]!r}") if len(names) > 2 else np.ones(len(year))
    _refuse(names[0], year, (year < 100) | (year > 9999) | (year % 1 > 0), "is no year with its century")
    _refuse(names[1], month, (month < 1) | (month > 12) | (month % 1 > 0), "is no month")
    months_from_1970 = 12 * (year - 1970) + month - 1
    start = np.nan_to_num(months_from_1970).astype(np.int64).astype("M8[M]")
    first_day, next_first_day = ((start + np.timedelta64(k, "M")).astype("M8[D]").astype(np.int64) for k in (0, 1))
    _refuse(names[-1], day, (day < 1) | (day >= next_first_day - first_day + 1), "is no day of its month")
    return np.where(np.isnan(months_from_1970), np.nan, (first_day + day - 1) * DAY)


def _read_months(name: Any, column: UserData) -> Floats:
    if not holds_text(column):
        return read_values(column, f"The column {name!r}")
    indices, words = read_labels(column, str(name))
    numbers = [np.nan if is_missing(word) else dates.month_named(str(word).strip()) for word in words.astype(str)]
    if None in numbers:
        raise ValueError(f"The column {name!r} holds {words[numbers.index(None)]!r}, which is no English month.")
    return np.array([*numbers, np.nan])[indices]


def _seconds_of_day(name: Any, column: UserData) -> Floats:
    indices, times = read_labels(column, str(name))
    return np.array([*(_parse_clock(name, time) for time in times), np.nan])[indices]


def _parse_clock(name: Any, time: Any) -> float:
    text = time.isoformat() if isinstance(time, datetime.time) else time.decode() if isinstance(time, bytes) else time
    if is_missing(text):
        return np.nan
    if not (found := CLOCK_TIME.fullmatch(str(text).strip())):
        raise ValueError(f"The column {name!r} holds times of day, but also {time!r}, which is none.")
    hour = dates.hour_of_day(found["hour"], found["half"])
    return 3600 * hour + 60 * int(found["minute"]) + float(found["second"] or 0)
