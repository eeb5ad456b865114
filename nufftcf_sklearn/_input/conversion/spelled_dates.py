"""Dates in other spellings than ISO 8601. They are read if one order of day, month and year fits the whole column."""

import re
from datetime import date

import numpy as np

from ..arrays import is_missing
from ..contents import MONTHS, SPELLED_DATE

# The places of the year, the month and the day. Of two parts, the day is the first of the month.
ORDERS = {"year first": (0, 1, 2), "day first": (2, 1, 0), "month first": (2, 0, 1), "month and year": (1, 0, 2)}
CLOCK = re.compile(r"(\d\d?)(:[\d:.]+) *([ap]m)? *(.*)", re.IGNORECASE)
ADVICE = "Parse them first, as in pandas.to_datetime(..., format=...)."


def respelled(items: np.ndarray, name: str) -> np.ndarray:
    """Return the dates as ISO 8601 text."""
    parts = {}
    for text in dict.fromkeys(item for item in items.flat if not is_missing(item)):
        if not isinstance(text, str) or not (found := SPELLED_DATE.fullmatch(text.strip())):
            raise ValueError(f"{name} holds dates, but also {text!r}, which is none. {ADVICE}")
        parts[text] = found.groups()
    readings = {label: {text: _day(parts[text], order) for text in parts} for label, order in ORDERS.items()}
    fitting = [days for days in readings.values() if all(days.values())]
    if not fitting:
        nearest = max(readings.values(), key=lambda days: sum(map(bool, days.values())))
        misfit = next(text for text, day in nearest.items() if not day)
        raise ValueError(
            f"{name} holds dates, but no one order of day, month and four-digit year fits them all, as {misfit!r} "
            f"shows. {ADVICE}"
        )
    if differing := [text for text in parts if fitting[0][text] != fitting[-1][text]]:
        raise ValueError(
            f"{name} holds dates such as {differing[0]!r}, which all can be read with the day first or with the month "
            f"first. {ADVICE}"
        )
    iso = {text: f"{day}{_time_of_day(parts[text][3])}" for text, day in fitting[0].items()}
    return np.array([None if is_missing(item) else iso[item] for item in items.flat], object).reshape(items.shape)


def _day(parts: tuple[str | None, ...], order: tuple[int, int, int]) -> date | None:
    year, month, day = (parts[place] for place in order)
    if year is None or month is None or len(year) != 4 or (day is not None and order == ORDERS["month and year"]):
        return None
    named = [number for number, full in enumerate(MONTHS, 1) if full.startswith(month.lower())]
    try:
        return date(int(year), named[0] if named else int(month), int(day or 1))
    except ValueError:
        return None


def _time_of_day(text: str | None) -> str:
    if text is None or not (found := CLOCK.fullmatch(text)):
        return "" if text is None else f"T{text}"
    hour, rest, half, zone = found.groups()
    hour = int(hour) if half is None else int(hour) % 12 + 12 * (half.lower() == "pm")
    return f"T{hour:02}{rest}{'Z' if zone.upper() in ('UTC', 'GMT') else zone}"
