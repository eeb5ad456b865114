"""Checking one series, dropping its missing points and sorting it."""

from typing import NamedTuple

import numpy as np

from .._runtime.jit import compiled
from .._runtime.types import Floats
from .arrays import DataFault

MIN_POINTS = 2
# Values that differ by a few units in the last place are one value, rounded in different ways.
CONSTANT_WITHIN = 4 * np.finfo(float).eps


class Names(NamedTuple):
    t: str
    x: str
    err: str


FIRST, SECOND = Names("t", "x", "x_err"), Names("s", "y", "y_err")


class Points(NamedTuple):
    """Finite points in time order. The arrays may still be the user's own."""

    t: Floats
    x: Floats
    err: Floats | None
    n_dropped: int = 0


@compiled
def _is_clean(t: Floats, x: Floats, err: Floats, has_errors: bool) -> bool:
    """Pass the usual series, with nothing to drop, sort or report, in one quick look."""
    faults = 0
    for i in range(1, len(t)):
        faults += not t[i] >= t[i - 1]
    varies = 0
    for i in range(len(x)):
        faults += not abs(x[i]) < np.inf
        varies += abs(x[i] - x[0]) > 2 * CONSTANT_WITHIN * abs(x[0])
    if has_errors:
        for i in range(len(err)):
            faults += not 0 <= err[i] < np.inf
    return faults == 0 and varies > 0 and -np.inf < t[0] < t[-1] < np.inf


def check_lengths(t: Floats, x: Floats, err: Floats | None, names: Names) -> None:
    if len(x) != len(t):
        raise DataFault(f"{names.t} and {names.x} differ in length: {len(t)} and {len(x)}.")
    if err is not None and len(err) != len(t):
        raise DataFault(f"{names.t} and {names.err} differ in length: {len(t)} and {len(err)}.")


def tidy(t: Floats, x: Floats, err: Floats | None, names: Names) -> Points:
    """Drop missing points and sort the rest, however few they are."""
    check_lengths(t, x, err, names)
    columns = [t, x] if err is None else [t, x, err]
    missing = np.isnan(t)
    for column in columns[1:]:
        missing |= np.isnan(column)
    if missing.any():
        columns = [column[~missing] for column in columns]
    for name, column in zip(names, columns, strict=False):
        if np.isinf(column).any():
            raise DataFault(f"{name} holds an infinite value; set it to NaN to drop that point.")
    if err is not None and (columns[2] < 0).any():
        raise DataFault(f"{names.err} holds negative errors, down to {columns[2].min():g}.")
    if (columns[0][1:] < columns[0][:-1]).any():
        order = np.argsort(columns[0], kind="stable")
        columns = [column[order] for column in columns]
    return Points(columns[0], columns[1], None if err is None else columns[2], int(missing.sum()))


def clean(t: Floats, x: Floats, err: Floats | None, names: Names = FIRST) -> Points:
    """Return a series that can be correlated, or raise a DataFault that says why it cannot."""
    check_lengths(t, x, err, names)
    if len(t) >= MIN_POINTS and _is_clean(t, x, x if err is None else err, err is not None):
        return Points(t, x, err)
    points = tidy(t, x, err, names)
    if len(points.t) < MIN_POINTS:
        counts = [(name, np.isnan(c).sum()) for name, c in zip(names, (t, x, err), strict=True) if c is not None]
        missing = "".join(f"; {name} has {count} missing" for name, count in counts if count)
        raise DataFault(
            f"{names.x} has too few points: {len(points.t)}, and at least {MIN_POINTS} are needed{missing}."
        )
    low, high = float(points.x.min()), float(points.x.max())
    if high - low <= CONSTANT_WITHIN * max(abs(low), abs(high)):
        raise DataFault(f"{names.x} is constant ({low:g}), so it has no correlation.")
    if points.t[0] == points.t[-1]:
        raise DataFault(f"{names.t} is constant: all points have one time stamp.")
    return points
