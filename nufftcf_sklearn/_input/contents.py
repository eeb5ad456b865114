"""What a column holds, judged by its type and its first few entries."""

import datetime
import re
from itertools import islice
from typing import Any

import numpy as np

from .._utils.types import UserData
from .arrays import as_array, is_instance, is_missing

ISO_START = re.compile(r"\d{4}-(\d\d|W)|\d{8}(T|$)")
CLOCK_TIME = re.compile(r"\d\d?:\d\d(:\d\d(\.\d*)?)?")
MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH = "|".join(f"{name[:3]}[a-z]*" for name in MONTHS)
_PART = rf"(\d{{4}}|\d\d?|{_MONTH})(?:st|nd|rd|th)?"
# Two or three parts in any order, and then perhaps a time of day: 31.01.2020, Jan 31, 2020 5:30 pm, or 2020/01.
SPELLED_DATE = re.compile(rf"{_PART}[-/., ]+{_PART}(?:[-/., ]+{_PART})?(?:[T, ]+(\d\d?:.*))?", re.IGNORECASE)
SAMPLED_ENTRIES = 20


def is_temporal(item: object) -> bool:
    """Tell a date, a duration or text that is no number from a number."""
    if not isinstance(item, str):
        return (
            isinstance(item, (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64))
            or is_instance(item, "pandas", "Period")
            or is_instance(item, "cftime", "datetime")
        )
    try:
        float(item)
    except ValueError:
        return True
    return bool(re.fullmatch(r"(1[89]|2[01])\d\d(0[1-9]|1[0-2])[0-3]\d", item.strip()))


def is_spelled_date(item: object) -> bool:
    """Tell text that is a date in another spelling than that of ISO 8601."""
    if not isinstance(item, str) or not is_temporal(item) or not (found := SPELLED_DATE.fullmatch(item.strip())):
        return False
    is_iso = re.match(r"\d{4}-\d\d(-\d\d(?!\d)(?![T ]\d:)|$)", item.strip()) and item.strip()[-1] not in "mM"
    return not is_iso and (found[3] is not None or any(len(part) == 4 and part.isdigit() for part in found.group(1, 2)))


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


def holds_spelled_dates(column: UserData) -> bool:
    return is_spelled_date(next(iter(_texts_and_objects(column)), None))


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
