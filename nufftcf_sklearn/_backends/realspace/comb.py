"""The comb: sums over equal windows at evenly spaced lags, in SIMD registers.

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

# The lags may be this far from even, in units in the last place of the largest time. With the rounding here, that
# stays within the ROUNDING_ULPS that an edge allows.
LAG_ULPS = 2
# The table has an entry for each lag step in the record. This keeps its size in proportion to the data.
MOST_STEPS_PER_POINT = 30


class Comb(NamedTuple):
    """An even grid of `size` lags from `first`, each with a window of the same reach."""

    first: float
    step: float
    size: int
    reach: float
    indices: Integers  # On the grid, of each lag that was asked for.


def find_comb(problem: Problem, lags: Floats, reaches: Floats) -> Comb | None:
    """Return the even grid that the lags fill, in any order and with repeats, or None if the comb cannot serve them.

    `lags` and the `reaches` of their windows have the shape (n_lags,).
    """
    ordered = np.sort(lags)
    first, last = float(ordered[0]), float(ordered[-1])
    tolerance = LAG_ULPS * np.spacing(problem.largest_time)
    size = 1 + np.count_nonzero(ordered[1:] - ordered[:-1] > 2 * tolerance)
    if size < 2 or reaches.min() < reaches.max():
        return None
    step = (last - first) / (size - 1)
    indices = np.rint((lags - first) / step)
    if np.abs(first + step * indices - lags).max() > tolerance:
        return None
    if problem.first.span / step > MOST_STEPS_PER_POINT * (len(problem.first.t) + size):
        return None
    return Comb(first, step, int(size), float(reaches[0]), indices.astype(np.int64))


def comb_sums(first: Channels, second: Channels, comb: Comb) -> Floats:
    """Return the sums over each window that was asked for and a bound on their rounding: shape (2, n_sums, n_lags)."""
    t, x_rows = first
    s, y_rows = second
    lower, upper = comb.first - comb.reach, comb.first + comb.reach  # The edges of the first window.
    start = count_below(s, t[0], lower - comb.step)
    stop = count_below(s, t[-1], upper + comb.size * comb.step)
    partner_times = s[start:stop] - t[0]
    event_times = np.concatenate([t - t[0], partner_times - upper, partner_times - lower])
    steps, remainders = _divide(event_times, comb.step)
    sums, rounding = both = np.zeros((2, first.n_sums, comb.size))
    _slide(x_rows, np.ascontiguousarray(y_rows[:, start:stop]), steps, remainders.argsort(), sums)
    # The table is a running total, and so is each sum.
    rounding[:] = 4 * ROUNDING * math.sqrt(len(t)) * (len(partner_times) + np.abs(sums))
    return both.take(comb.indices, axis=2)


@compiled
def _divide(times: Floats, step: float) -> tuple[Floats, Floats]:
    """Return the whole steps in each of `times`, of shape (n,), and the remainders, which overwrite `times`."""
    steps = np.empty(len(times))
    for i in range(len(times)):
        steps[i] = np.floor(times[i] / step)
        times[i] -= steps[i] * step
    return steps, times


@vectorized
def _slide(x_rows: Floats, y_rows: Floats, steps: Floats, order: Integers, sums: Floats) -> None:
    """Slide the grid of windows by one step, and add each point's slice of the table to `sums`.

    Parameters
    ----------
    x_rows, y_rows : ndarray of shape (n_channels, n_first) and (n_channels, n_second)
    steps : ndarray of shape (n_first + 2 * n_second,)
        The whole lag steps in the time of each event: the first series' points, then the second's as
        they enter a window, then as they leave one.
    order : ndarray of the same shape
        The events in order of their remainders.
    sums : ndarray of shape (n_sums, n_lags)
    """
    n_first, n_second, n_lags = x_rows.shape[1], y_rows.shape[1], sums.shape[1]
    n_cells = int(steps[n_first - 1]) + n_lags
    # Phase 1: the table of the second series' window sums, for a remainder of 0.
    table = np.zeros((len(y_rows), n_cells))
    for row in range(len(y_rows)):
        total = 0.0
        n_entered = 0
        n_left = 0
        for cell in range(n_cells):
            while n_entered < n_second and steps[n_first + n_entered] < cell:
                total += y_rows[row, n_entered]
                n_entered += 1
            while n_left < n_second and steps[n_first + n_second + n_left] < cell:
                total -= y_rows[row, n_left]
                n_left += 1
            table[row, cell] = total
    # Phase 2: a point of the first series adds a slice of the table; one of the second enters or leaves a window.
    for event in order:
        if event < n_first:
            shift = np.uint64(np.int64(steps[event]))
            for row in range(len(sums)):
                factor = x_rows[X_POWERS[row], event]
                channel = np.uint64(Y_POWERS[row])
                for k in range(np.uint64(n_lags)):
                    sums[row, k] += factor * table[channel, shift + k]
        elif 0 <= steps[event] < n_cells:
            enters = event < n_first + n_second
            j = event - n_first if enters else event - n_first - n_second
            for row in range(len(y_rows)):
                table[row, int(steps[event])] += y_rows[row, j] if enters else -y_rows[row, j]
