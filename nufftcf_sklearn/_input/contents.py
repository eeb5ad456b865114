"""What a column holds, judged by its type and its first few entries."""

import datetime
import re
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from .._utils.types import Mask, UserData
from .arrays import as_array, as_objects, is_astropy_time, is_instance, is_missing, is_scalar

ISO_START = re.compile(r"\d{4}-(\d\d|W)|\d{8}(T|$)")
# 18:30, 18:30:05.5 or 6:30 pm; or 18.30.05, which needs its seconds to be told from a number.
CLOCK_TIME = re.compile(
    r"(?P<hour>[01]?\d|2[0-4])(?::|\.(?=\d\d\.\d\d))(?P<minute>[0-5]\d)(?:[:.](?P<second>(?:[0-5]\d|60)(?:\.\d*)?))?"
    r" *(?P<half>[ap]m)?",
    re.IGNORECASE,
)
NUMBER_OR_LIMIT = re.compile(r"\s*[<>]?\s*[-+.,\deE]*\d\.?\s*")
MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH = "|".join(f"{name[:3]}[a-z]*" for name in MONTHS)
_PART = rf"(\d{{4}}|\d\d?|{_MONTH})(?:st|nd|rd|th)?"
# Two or three parts in any order, and then perhaps a time of day: 31.01.2020, Jan 31, 2020 5:30 pm, or 2020/01.
SPELLED_DATE = re.compile(
    rf"{_PART}[-/., ]+{_PART}(?:[-/., ]+{_PART})?(?:[T, ]+(\d\d?(?::|\.\d\d\.).*))?", re.IGNORECASE
)
SAMPLED_ENTRIES = 20  # Enough to outvote a stray word, and few enough to cost nothing.


def is_temporal(item: object) -> bool:
    """Tell a date, a duration or text that is no number from a number."""
    if not isinstance(item, str):
        is_built_in = isinstance(item, (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64))
        return is_built_in or is_instance(item, "pandas", "Period") or is_instance(item, "cftime", "datetime")
    return not _is_number(item) or bool(re.fullmatch(r"(1[89]|2[01])\d\d(0[1-9]|1[0-2])[0-3]\d", item.strip()))


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def is_spelled_date(item: object) -> bool:
    """Tell text that is a date in another spelling than ISO 8601."""
    if not isinstance(item, str) or not is_temporal(item):
        return False
    text = item.strip()
    if not (found := SPELLED_DATE.fullmatch(text)):
        return False
    # ISO 8601 has two digits for the hour, and no "am" or "pm".
    is_iso = re.match(r"\d{4}-\d\d(-\d\d(?!\d)(?![T ]\d[:.])|$)", text) and text[-1] not in "mM"
    has_three_parts = found[3] is not None
    has_year = any(len(part) == 4 and part.isdigit() for part in found.group(1, 2))
    return not is_iso and (has_three_parts or has_year)


def first_rows(column: UserData, n_rows: int) -> UserData:
    """Return the top of a column, which is far quicker to convert than a whole one of text."""
    if is_scalar(column) or isinstance(column, (dict, set)) or getattr(column, "ndim", 1) != 1 or len(column) <= n_rows:
        return column
    return column.iloc[:n_rows] if hasattr(column, "iloc") else column[:n_rows]


def first_entries(column: UserData) -> list[Any]:
    """Return the first few entries that are not missing."""
    for part in (first_rows(column, 3 * SAMPLED_ENTRIES), column):
        array, mask = as_array(part)
        array = array.ravel() if mask is None else array[~mask]
        array = array[array == array] if array.dtype.kind in "fmM" else array
        decoded = (item.decode(errors="replace") if isinstance(item, bytes) else item for item in array)
        entries = list(islice((item for item in decoded if not is_missing(item)), SAMPLED_ENTRIES))
        if len(entries) == SAMPLED_ENTRIES or part is column:
            break
    return entries


def is_empty(column: UserData) -> bool:
    """Tell a column in which every entry is missing."""
    return not is_astropy_time(column) and not first_entries(column)


def holds_dates(column: UserData) -> bool:
    """Tell a column of dates or durations, also as ISO text."""
    if is_astropy_time(column):
        return True
    if (kind := getattr(getattr(column, "dtype", None), "kind", "O")) not in "OUST":
        return kind in "mM"
    first = next(iter(first_entries(column)), None)
    return is_temporal(first) and (not isinstance(first, str) or bool(ISO_START.match(first.strip())))


def holds_spelled_dates(column: UserData) -> bool:
    """Tell a column of dates as text in another spelling than ISO 8601."""
    return is_spelled_date(next(iter(_texts_and_objects(column)), None))


def holds_any_dates(column: UserData) -> bool:
    """Tell a column of dates or durations, in any spelling."""
    return holds_dates(column) or holds_spelled_dates(column)


def holds_clock_times(column: UserData) -> bool:
    """Tell a column of times of day, such as "12:30"."""
    entries = _texts_and_objects(column)
    is_clock = (isinstance(item, datetime.time) or CLOCK_TIME.fullmatch(str(item).strip()) for item in entries)
    return bool(entries) and all(is_clock)


def holds_text(column: UserData) -> bool:
    """Tell a column of words from one of numbers, which may be written as text and have a stray word among them."""
    entries = _texts_and_objects(column)
    n_words = sum(isinstance(item, str) and not NUMBER_OR_LIMIT.fullmatch(item) for item in entries)
    return 2 * n_words > len(entries)


def is_text_column(column: UserData) -> bool:
    """Tell whether the type of a column allows text. A list, which has no type, does."""
    is_typed = getattr(getattr(column, "dtype", None), "kind", "O") not in "OUST"
    return not is_typed and not is_astropy_time(column)


def _texts_and_objects(column: UserData) -> list[Any]:
    return first_entries(column) if is_text_column(column) else []


def mark_limits(column: UserData) -> Mask:
    """Mark the entries that are written as limits, such as ">17.0"."""
    return _mark_texts(column, lambda text: text.lstrip().startswith(("<", ">")))


def mark_words(column: UserData) -> Mask:
    """Mark the entries that are text, and neither a number nor missing. A limit is such text."""
    return _mark_texts(column, lambda text: not (_is_number(text) or is_missing(text)))


def _mark_texts(column: UserData, test: Callable[[str], bool]) -> Mask:
    array, mask = as_array(column)
    if array.dtype.kind not in "OUST":
        return np.zeros(array.shape, bool)
    items = as_objects(array, mask)
    return np.array([isinstance(item, str) and test(item) for item in items.flat], bool).reshape(array.shape)


def separator_advice(separator: str) -> str:
    """Return the advice for a file that was not split at its separator. Semicolons mostly come with decimal commas."""
    decimal = "" if separator == "," else ", and decimal=',' if its numbers have commas"
    return f"The file seems to have been read with the wrong separator: try sep={separator!r}{decimal}."
