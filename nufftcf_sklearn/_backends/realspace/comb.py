"""Sums over equal windows at evenly spaced lags, in SIMD registers.

Write each time as a whole number of lag steps and a remainder. Points with one remainder see the same grid of windows,
only shifted, so each adds a slice of one table of window sums. In order of remainder the grid slides by one step in
all, during which a point of the other series enters one window and leaves one.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._utils.jit import compiled, vectorized
from ..._utils.types import Floats, Integers
from ..problem import ROUNDING, X_POWERS, Y_POWERS, Channels, Problem
from .sweep import count_below

# The lags may be this far from even. With the rounding here, that stays within what an edge allows.
LAG_ULPS = 2
MOST_STEPS_PER_POINT = 30


class Comb(NamedTuple):
    """An even grid of `size` lags from `first`, each with a window of the same reach."""

    first: float
    step: float
    size: int
    reach: float
    places: Integers  # Of the lags that were asked for.


def find_comb(problem: Problem, lags: Floats, reaches: Floats) -> Comb | None:
    """Return None unless the lags, in any order and with repeats, fill an even grid that is not too fine."""
    first = float(lags.min())
    ordered = np.sort(lags)
    tolerance = LAG_ULPS * np.spacing(problem.largest_time)
    size = 1 + np.count_nonzero(ordered[1:] - ordered[:-1] > 2 * tolerance)
    if size < 2 or reaches.min() < reaches.max():
        return None
    step = (float(ordered[-1]) - first) / (size - 1)
    places = np.rint((lags - first) / step)
    if np.abs(first + step * places - lags).max() > tolerance:
        return None
    if problem.first.span / step > MOST_STEPS_PER_POINT * (len(problem.first.t) + size):
        return None
    return Comb(first, step, int(size), float(reaches[0]), places.astype(np.int64))


def comb_sums(first: Channels, second: Channels, comb: Comb) -> Floats:
    """Return the sums over each window of the comb, stacked on a bound for their rounding."""
    t, x_rows = first
    s, y_rows = second
    lower, upper, length = comb.first - comb.reach, comb.first + comb.reach, comb.size * comb.step
    start, stop = count_below(s, t[0], lower - comb.step), count_below(s, t[-1], upper + length)
    since = s[start:stop] - t[0]
    # The events: the first series; then the second, against the upper and against the lower edges.
    steps, rests = _split(np.concatenate([t - t[0], since - upper, since - lower]), comb.step)
    sums = np.zeros((2, 2 if len(x_rows) == 2 else 6, comb.size))
    _slide(x_rows, np.ascontiguousarray(y_rows[:, start:stop]), steps, rests.argsort(), sums[0])
    # The table is a running total, and so is each sum.
    sums[1] = 4 * ROUNDING * math.sqrt(len(t)) * (len(since) + np.abs(sums[0]))
    return sums.take(comb.places, axis=2)


@compiled
def _split(times: Floats, step: float) -> tuple[Floats, Floats]:
    """Return the whole steps in each time, and the remainders, which overwrite `times`."""
    steps = np.empty(len(times))
    for i in range(len(times)):
        steps[i] = np.floor(times[i] / step)
        times[i] -= steps[i] * step
    return steps, times


@vectorized
def _slide(x_rows: Floats, y_rows: Floats, steps: Floats, order: Integers, sums: Floats) -> None:
    """Add to `sums`, taking the events in `order` of their remainders."""
    n_first, n_second, size = x_rows.shape[1], y_rows.shape[1], sums.shape[1]
    n_cells = int(steps[n_first - 1]) + size
    # Phase 1: the table of the second series' window sums, for a remainder of 0.
    table = np.zeros((len(y_rows), n_cells))
    for row in range(len(y_rows)):
        total = 0.0
        entered = 0
        left = 0
        for cell in range(n_cells):
            while entered < n_second and steps[n_first + entered] < cell:
                total += y_rows[row, entered]
                entered += 1
            while left < n_second and steps[n_first + n_second + left] < cell:
                total -= y_rows[row, left]
                left += 1
            table[row, cell] = total
    # Phase 2: a point of the first series adds a slice of the table; one of the second enters or leaves a window.
    for event in order:
        if event < n_first:
            shift = np.uint64(np.int64(steps[event]))
            for row in range(len(sums)):
                factor = x_rows[X_POWERS[row], event]
                channel = np.uint64(Y_POWERS[row])
                for k in range(np.uint64(size)):
                    sums[row, k] += factor * table[channel, shift + k]
        elif 0 <= steps[event] < n_cells:
            enters = event < n_first + n_second
            j = event - n_first if enters else event - n_first - n_second
            for row in range(len(y_rows)):
                table[row, int(steps[event])] += y_rows[row, j] if enters else -y_rows[row, j]
