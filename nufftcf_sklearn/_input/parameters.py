"""Checks of single parameters. Each returns the value in a plain type, or raises an error that gives its `name`."""

import re
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._utils.time_units import SECONDS_IN
from .._utils.types import Floats, UserData
from .times import UNIT_SPELLINGS, read_durations


def read_choice(value: object, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return str(value)


def read_time_unit(value: object) -> str:
    """Return the standard spelling of a unit of time, such as "D" for "d"."""
    return read_choice(UNIT_SPELLINGS.get(value, value) if isinstance(value, str) else value, "time_unit", SECONDS_IN)


def read_flag(value: object, name: str, *, other: str = "") -> bool:
    """Read True or False. `other` tells the error what else the parameter takes."""
    if not isinstance(value, (bool, np.bool_)):
        raise ValueError(f"{name} must be {other + ', ' if other else ''}True or False; got {value!r}.")
    return bool(value)


def read_non_negative(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < np.inf:
        raise ValueError(f"{name} must be a finite number, 0 or more; got {value!r}.")
    return float(value)


def read_fraction(value: Any, name: str) -> float:
    """Read a number strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must be a number between 0 and 1, both excluded; got {value!r}.")
    return float(value)


def read_count(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer, {least} or more; got {value!r}.")
    return int(value)


def read_seed(value: Any) -> int | None:
    """Read `random_state` as a seed. A Generator or RandomState is asked for one."""
    if isinstance(value, (np.random.Generator, np.random.RandomState)):
        return int.from_bytes(value.bytes(16))
    return None if value is None else read_count(value, "random_state", 0)


def read_sign(value: Any) -> int:
    """Read 1, for a peak, or -1, for a trough."""
    if isinstance(value, bool) or np.ndim(value) or value not in (1, -1):
        raise ValueError(f"sign must be 1, for a peak, or -1, for a trough; got {value!r}.")
    return int(value)


def read_n_jobs(value: Any) -> int | None:
    if value is not None and (not isinstance(value, Integral) or value == 0):
        raise ValueError(f"n_jobs must be None or an integer other than 0; got {value!r}.")
    return None if value is None else int(value)


def read_span(value: UserData, name: str, time_unit: str, *, zero: bool = False, other: str = "") -> float:
    """Read one length of time, a number or a duration, as a number in `time_unit`.

    It must be positive, unless it may be `zero`. `other` tells the error what else the parameter takes.
    """
    if type(value) in (int, float):
        span = float(value)
    elif value is None or isinstance(value, bool) or np.ndim(value) or _is_plain_text(value):
        span = np.nan
    else:
        span = float(read_durations(value, name, time_unit))
    if not (0 < span < np.inf or (zero and span == 0)):
        wanted = f"a {'non-negative' if zero else 'positive'} number or duration"
        raise ValueError(f"{name} must be {other + ' or ' if other else ''}{wanted}; got {value!r}.")
    return span


def _is_plain_text(value: object) -> bool:
    """Tell text that is no duration: one starts with a number, and ends with a unit."""
    return isinstance(value, str) and not re.fullmatch(r"\s*[-+.\d].*[^\d\s.]\s*", value)


def read_optional_span(value: UserData, name: str, time_unit: str, *, zero: bool = False) -> float | None:
    """Read None, or a length of time as `read_span` does."""
    return None if value is None else read_span(value, name, time_unit, zero=zero, other="None")


def read_bin_width(value: UserData, time_unit: str) -> float | None:
    """Read a positive width in `time_unit`, or return None for "auto"."""
    if isinstance(value, str) and value == "auto":
        return None
    return read_span(value, "bin_width", time_unit, other="'auto'")


def read_lag_list(lags: UserData, time_unit: str, least: int = 1) -> Floats:
    """Read at least `least` lags into a new array of shape (n_lags,), in `time_unit`."""
    numbers = np.array(read_durations(lags, "lags", time_unit), ndmin=1)
    if numbers.ndim != 1 or len(numbers) < least:
        raise ValueError(f"lags must be one-dimensional and hold at least {least}; got shape {numbers.shape}.")
    return numbers
