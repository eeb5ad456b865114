"""Dates and durations as seconds, in two parts so that no sub-second step is lost."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from .._utils.time_units import DAY, SECONDS_IN, unit_named
from .._utils.types import UserData
from .arrays import is_instance, is_missing
from .contents import ISO_START, MONTHS, SPELLED_DATE, is_spelled_date, separator_advice

EPOCH = datetime(1970, 1, 1)
EPOCH_JULIAN_DATE = 2440587.5
ONE_SECOND = np.timedelta64(1, "s")
ISO_FRACTION = re.compile(r"(?<=\d\d)[.,](\d+)")
DURATION_PART = r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([A-Za-zµ]+)"
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
# The indices of the year, the month and the day. Of two parts, the day is the first of the month.
ORDERS = {"year first": (0, 1, 2), "day first": (2, 1, 0), "month first": (2, 0, 1), "month and year": (1, 0, 2)}
CLOCK = re.compile(r"(\d\d?)(:[\d:.]+) *([ap]m)? *(.*)", re.IGNORECASE)
DOTTED_CLOCK = re.compile(r"^(.*\d[T ]|)(\d\d?)\.(\d\d)\.(\d\d)")  # As in 2021-03-04 18.00.00.
# Python takes any character for the one between the date and the hour, and reads 18.30 as 0.3 s after 18:00.
WRONG_SEPARATOR = re.compile(r"\d{4}[\dW-]+([;,|\t])\d+(?![\d:])")
FRACTION_OF_DAY_OR_HOUR = re.compile(r"[\dW-]+([T ]\d\d)?\.\d+$")
PARSING_ADVICE = "Parse them first, as in pandas.to_datetime(..., format=...)."


class Seconds(NamedTuple):
    """Seconds since 1970 (dates) or since nothing (durations): `whole + part`, NaN where missing."""

    whole: Any
    part: Any
    is_date: bool
    zoned: bool = False
    calendar: str = "standard"


def from_numpy(array: np.ndarray, name: str) -> Seconds:
    """Read a datetime64 or timedelta64 array of any shape. `name` is what errors call it."""
    is_date = array.dtype.kind == "M"
    if not is_date and np.datetime_data(array.dtype)[0] in ("Y", "M", "generic"):
        raise ValueError(f"{name} has dtype {array.dtype}, which has no fixed length; use days or a finer unit.")
    whole = array.astype("M8[s]" if is_date else "m8[s]")
    return Seconds(whole.astype(np.int64).astype(float), (array - whole) / ONE_SECOND, is_date)


def from_astropy(time: UserData, scale: str) -> Seconds:
    """Read a Time in the given scale, or a TimeDelta."""
    is_date = is_instance(time, "astropy.time", "Time")
    if is_date and time.scale != scale:
        time = getattr(time, scale)
    days, fraction = (np.asarray(getattr(half, "unmasked", half)) for half in (time.jd1, time.jd2))
    whole = (days - EPOCH_JULIAN_DATE * is_date) * DAY
    return Seconds(whole, np.where(time.mask, np.nan, fraction * DAY), is_date)


def astropy_time_scale(time: UserData) -> float:
    """Return the size, in seconds, of the numbers that a Time was made from, and so was rounded at.

    A Time keeps two floats for each stamp. Stamps that one float of some format holds exactly came from that float.
    """
    kind = type(time)
    time = time[~np.asarray(time.mask)] if time.masked else time
    if time.size < 2:
        return 0.0
    for name in dict.fromkeys(["jd", "mjd", time.format]):
        values = np.asarray(time.to_value(name))
        if values.dtype.kind != "f" or not np.ptp(values):
            continue
        days_in_unit = np.ptp((time.jd1 - time.jd1.min()) + time.jd2) / np.ptp(values)
        largest = float(np.abs(values).max() * days_in_unit)
        again = kind(values, format=name, scale=time.scale)
        lost = np.abs((again.jd1 - time.jd1) + (again.jd2 - time.jd2)).max()
        # Stamps with more digits than one float has would each lose up to half a step; these lose next to nothing.
        if lost < np.spacing(largest) / 64:
            return max(largest, 1.0) * DAY
    return DAY  # The second float is a fraction of a day.


def seconds_to_own_scale(column: UserData, scale: str) -> float:
    """Return what to add to a column of dates that were read in this scale, to show them as the user has them."""
    if not is_instance(column, "astropy.time", "Time") or column.scale == scale or not column.size:
        return 0.0
    own, read = (from_astropy(column.min(), either) for either in (column.scale, scale))
    return float((own.whole - read.whole) + (own.part - read.part))


def common_scale(columns: list[UserData]) -> str:
    """Pick the time scale in which astropy Times are compared with each other, or with civil dates."""
    if not all(is_instance(column, "astropy.time", "Time") for column in columns):
        return "utc"
    # UTC has leap seconds, so its differences are not elapsed time.
    return "tai" if columns[0].scale == "utc" else str(columns[0].scale)


def from_objects(items: np.ndarray, name: str) -> Seconds:
    """Read Python, numpy, pandas or cftime scalars, and dates and durations as text."""
    if any(map(is_spelled_date, items.flat)):
        items = _as_iso_text(items, name)
    whole = np.zeros(items.size)
    part = np.full(items.size, np.nan)
    kinds: set[Any] = set()
    for index, item in enumerate(items.flat):
        if not is_missing(item):
            whole[index], part[index], *kind = _from_object(item, name)
            kinds.add(tuple(kind))
    if len(kinds) > 1:
        raise ValueError(f"{name} mixes dates with durations, two calendars, or dates with and without a time zone.")
    return Seconds(whole.reshape(items.shape), part.reshape(items.shape), *kinds.pop())


def _from_object(item: Any, name: str) -> Seconds:
    if is_instance(item, "cftime", "datetime"):
        elapsed = item - item.replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        calendar = "standard" if item.calendar in REAL_CALENDARS else item.calendar
        return _from_object(elapsed, name)._replace(is_date=True, calendar=calendar)
    if isinstance(item, str) and (seconds := _parse_duration(item.strip(), name)) is not None:
        return Seconds(seconds, 0.0, False)
    if isinstance(item, (np.datetime64, np.timedelta64)):
        return from_numpy(np.asarray(item), name)
    if isinstance(item, timedelta):
        part = item.microseconds * 1e-6 + getattr(item, "nanoseconds", 0) * 1e-9
        return Seconds(item.days * DAY + item.seconds, part, False)
    if is_instance(item, "pandas", "Period"):
        item = item.to_timestamp()
    if isinstance(item, str):
        item, part = _parse_iso(item.strip(), name)
    elif isinstance(item, datetime):
        part = item.microsecond * 1e-6 + getattr(item, "nanosecond", 0) * 1e-9
    elif isinstance(item, date):
        item = datetime(item.year, item.month, item.day)
        part = 0.0
    else:
        raise TypeError(f"{name} mixes dates or durations with other values, such as {item!r}.")
    zoned = item.utcoffset() is not None
    elapsed = item - (EPOCH.replace(tzinfo=UTC) if zoned else EPOCH)
    return Seconds(elapsed.days * DAY + elapsed.seconds, part, True, zoned)


def _parse_duration(text: str, name: str) -> float | None:
    """Return the seconds in text such as "5D", "-1.5 hours" or "1h30min", or None if it has another form."""
    if not re.fullmatch(rf"[-+]?(?:{DURATION_PART})+", text):
        return None
    seconds = 0.0
    for number, word in re.findall(DURATION_PART, text):
        if word == "M" or (unit := unit_named("min" if word == "m" else word)) is None:
            raise ValueError(
                f"{name} holds {text!r}, but {word!r} is no unit of fixed length. Use one of {', '.join(SECONDS_IN)}."
            )
        seconds += float(number) * SECONDS_IN[unit]
    return -seconds if text.startswith("-") else seconds


def _parse_iso(text: str, name: str) -> tuple[datetime, float]:
    """Return the date in ISO 8601 text, and the fraction of its second with all digits."""
    if found := WRONG_SEPARATOR.match(text):
        raise ValueError(f"{name} holds the text {text!r}, which is no date. {separator_advice(found[1])}")
    text = _with_colons(text) if ISO_START.match(text) else text
    try:
        if not ISO_START.match(text) or FRACTION_OF_DAY_OR_HOUR.match(text):
            raise ValueError(text)
        parsed = datetime.fromisoformat(f"{text}-01" if re.fullmatch(r"\d{4}-\d\d", text) else text)
    except ValueError:
        raise ValueError(
            f"{name} holds the text {text!r}, which is no number, duration (5D) or date (2021-03-04 12:00, "
            "4 Mar 2021). If it is a date, parse the column first, as in pandas.to_datetime(..., format=...)."
        ) from None
    fraction = ISO_FRACTION.search(text)  # datetime stops at microseconds.
    return parsed, float(f"0.{fraction[1]}") if fraction else 0.0


def _as_iso_text(items: np.ndarray, name: str) -> np.ndarray:
    """Return dates in other spellings as ISO 8601 text, if one order of day, month and year fits them all."""
    parts = {}
    for text in dict.fromkeys(item for item in items.flat if not is_missing(item)):
        if not isinstance(text, str) or not (found := SPELLED_DATE.fullmatch(text.strip())):
            raise ValueError(f"{name} holds dates, but also {text!r}, which is none. {PARSING_ADVICE}")
        parts[text] = found.groups()
    readings = {label: {text: _day(parts[text], order) for text in parts} for label, order in ORDERS.items()}
    fitting = [days for days in readings.values() if all(days.values())]
    if not fitting:
        nearest = max(readings.values(), key=lambda days: sum(map(bool, days.values())))
        misfit = next(text for text, day in nearest.items() if not day)
        raise ValueError(
            f"{name} holds dates, but no one order of day, month and four-digit year fits them all, as {misfit!r} "
            f"shows. {PARSING_ADVICE}"
        )
    if differing := [text for text in parts if fitting[0][text] != fitting[-1][text]]:
        raise ValueError(
            f"{name} holds dates such as {differing[0]!r}, which all can be read with the day first or with the month "
            f"first. {PARSING_ADVICE}"
        )
    iso = {text: f"{day}{_iso_time_of_day(parts[text][3])}" for text, day in fitting[0].items()}
    return np.array([None if is_missing(item) else iso[item] for item in items.flat], object).reshape(items.shape)


def _day(parts: tuple[str | None, ...], order: tuple[int, int, int]) -> date | None:
    """Return the date that the parts spell in one of the ORDERS, or None if there is no such date."""
    year, month, day = (parts[index] for index in order)
    if year is None or month is None or len(year) != 4 or (day is not None and order == ORDERS["month and year"]):
        return None
    try:
        return date(int(year), month_named(month) or int(month), int(day or 1))
    except ValueError:
        return None


def month_named(word: str) -> int | None:
    """Return the number, from 1, of the month whose English name starts with a word, or None."""
    return next((number for number, month in enumerate(MONTHS, 1) if month.startswith(word.lower())), None)


def hour_of_day(hour: str, half: str | None) -> int:
    """Return the hour on a clock of 24. `half` is "am", "pm" or None."""
    return int(hour) if half is None else int(hour) % 12 + 12 * (half.lower() == "pm")


def _with_colons(text: str) -> str:
    return DOTTED_CLOCK.sub(r"\1\2:\3:\4", text)


def _iso_time_of_day(text: str | None) -> str:
    """Return what follows the date in ISO 8601, such as "T17:30Z" for "5:30 pm UTC"."""
    if text is None:
        return ""
    if not (found := CLOCK.fullmatch(_with_colons(text))):
        return f"T{text}"
    hour, minutes_and_seconds, half, zone = found.groups()
    return f"T{hour_of_day(hour, half):02}{minutes_and_seconds}{'Z' if zone.upper() in ('UTC', 'GMT') else zone}"
