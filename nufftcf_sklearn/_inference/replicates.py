"""Correlating many sets of values and weights at the same time stamps.

The pairs and their kernel weights are found once. Pairs whose gaps agree to a small part of the width share a
weight, which moves a replicate by about 2% of its own scatter; on a lattice, and for the rectangle, by nothing.
"""

from typing import NamedTuple

import numpy as np

from .._backends.problem import X_POWERS, Y_POWERS, Problem
from .._backends.realspace.intervals import window_edges
from .._correlation.correlator import Correlator
from .._correlation.normalization import lag0_scale, normalize
from .._input.series import Series, standardize
from .._kernels import GAUSSIAN, HANN, RECTANGLE, weigh_each
from .._runtime import Floats, Integers
from .._runtime.jit import vectorized

CELLS_PER_WIDTH = {GAUSSIAN: 16, HANN: 48}  # At one width, the Hann kernel is a third as broad.
# Past this many pairs the list is too large to keep, and one fit for each replicate is about as fast.
MOST_PAIRS = 10_000_000


class Values(NamedTuple):
    """Replicates of one series, of shape (n_replicates, n_points). A point with weight 0 is left out."""

    x: Floats
    u: Floats


def expand(lows: Integers, highs: Integers) -> tuple[Integers, Integers]:
    """List every (row, column) with lows[row] <= column < highs[row]."""
    counts = highs - lows
    rows = np.repeat(np.arange(len(lows)), counts)
    return rows, np.arange(len(rows)) + (highs - np.cumsum(counts))[rows]


def _partner_ranges(problem: Problem, lags: Floats) -> tuple[Integers, Integers]:
    reach, t, s = problem.reach(1.01 * problem.settings.width), problem.first.t, problem.second.t
    return np.searchsorted(s, t + (lags.min() - reach)), np.searchsorted(s, t + (lags.max() + reach), "right")


class PairList:
    """The pairs in order of gap, grouped in cells, and the weight of each cell at each lag."""

    def __init__(self, problem: Problem, lags: Floats) -> None:
        settings, reach = problem.settings, problem.reach(problem.settings.width)
        i, j = expand(*_partner_ranges(problem, lags))
        gaps = problem.second.t[j] - problem.first.t[i]
        order = np.argsort(gaps)
        order = order if settings.same_time_pairs else order[gaps[order] != 0]
        gaps, self.pairs = gaps[order], np.array([i[order], j[order]], dtype=np.uint32)
        if settings.kernel == RECTANGLE:
            cells = np.searchsorted(window_edges(lags, reach)[0], gaps, "right").astype(float)
        else:
            cells = np.rint(gaps * (CELLS_PER_WIDTH[settings.kernel] / settings.width))
        self.starts = np.append(np.flatnonzero(np.diff(cells, prepend=-np.inf)), len(gaps))
        centres = gaps[(self.starts[:-1] + self.starts[1:]) // 2]
        ordered, self.places = np.sort(lags), lags.argsort().argsort()
        self.lag_ranges = np.array(
            [np.searchsorted(ordered + reach, centres), np.searchsorted(ordered - reach, centres, "right")]
        )
        rows, columns = expand(*self.lag_ranges)
        self.weights = weigh_each(settings.kernel, centres[rows] - ordered[columns], settings.width, np.inf)
        self.powers = np.array([X_POWERS, Y_POWERS])[:, : settings.n_sums].copy()

    def sums(self, first: Floats, second: Floats) -> Floats:
        """From channels of shape (n_points, n_channels, n_replicates), to sums of (n_sums, n_replicates, n_lags)."""
        sums = np.zeros((len(self.places), self.powers.shape[1], first.shape[2]))
        _add_up(first, second, self.powers, self.pairs, self.starts, self.lag_ranges, self.weights, sums)
        return sums[self.places].transpose(1, 2, 0)


@vectorized
def _add_up(
    a: Floats,
    b: Floats,
    powers: Integers,
    pairs: np.ndarray,
    starts: Integers,
    lag_ranges: Integers,
    weights: Floats,
    sums: Floats,
) -> None:
    n_sums, n_replicates, used = sums.shape[1], sums.shape[2], 0
    totals = np.empty((n_sums, n_replicates))
    flat_totals, flat_sums = totals.reshape(-1), sums.reshape(len(sums), -1)
    for cell in range(len(starts) - 1):
        if lag_ranges[0, cell] == lag_ranges[1, cell]:
            continue
        for entry in range(len(flat_totals)):
            flat_totals[entry] = 0.0
        for pair in range(starts[cell], starts[cell + 1]):
            i, j = pairs[0, pair], pairs[1, pair]
            for row in range(n_sums):
                p, q = np.uint64(powers[0, row]), np.uint64(powers[1, row])
                for r in range(n_replicates):
                    totals[row, r] += a[i, p, r] * b[j, q, r]
        for lag in range(np.uint64(lag_ranges[0, cell]), np.uint64(lag_ranges[1, cell])):
            weight, used = weights[used], used + 1
            for entry in range(len(flat_totals)):
                flat_sums[lag, entry] += weight * flat_totals[entry]


class Replicator:
    """The estimator's correlation at fixed lags, for other values and weights."""

    def __init__(self, problem: Problem, lags: Floats) -> None:
        self.lags = np.abs(lags) if problem.is_auto else lags
        self.problem = problem.replace(method="auto", N1=None, n_jobs=None, max_lag=float(np.abs(lags).max()))
        jobs = [(problem, self.lags)]
        if problem.settings.normalization == "lag0":
            settings = problem.settings.for_lag0._replace(same_time_pairs=True)
            jobs += [(Problem(series, series, settings), np.zeros(1)) for series in problem.series]
        n_pairs = sum(int(np.diff(_partner_ranges(*job), axis=0).sum()) for job in jobs)
        self.lists = [PairList(*job) for job in jobs] if n_pairs <= MOST_PAIRS else []

    def correlate(self, values: list[Values]) -> Floats:
        """Take one Values for each series, and return correlations of shape (n_replicates, n_lags)."""
        values = [_standardized(each) for each in values]
        if not self.lists:
            return np.array([self._refit(values, row) for row in range(len(values[0].x))])
        settings, sides = self.problem.settings, []
        for x, u in values:
            sides.append(np.empty((x.shape[1], settings.n_channels, len(x))))
            for power in range(settings.n_channels):
                sides[-1][:, power] = u.T
                u = u * x
        own = [pairs.sums(side, side) for pairs, side in zip(self.lists[1:], sides, strict=False)]
        return normalize(self.lists[0].sums(sides[0], sides[-1]), settings, lag0_scale(own[0], own[-1]) if own else 1.0)

    def _refit(self, values: list[Values], row: int) -> Floats:
        series = []
        for original, (x, u) in zip(self.problem.series, values, strict=True):
            kept = u[row] > 0
            series.append(Series(original.t[kept], x[row, kept], u[row, kept]))
        if not all(np.isfinite(each.x).all() for each in series):
            return np.full(len(self.lags), np.nan)
        problem = Problem(series[0], series[-1], self.problem.settings)
        return Correlator.fit(problem, len(self.lags)).correlate(self.lags)[0]


def _standardized(values: Values) -> Values:
    """Give the weights of the kept points mean 1, and standardise. A constant replicate becomes NaN."""
    u = values.u * ((values.u > 0).sum(axis=1) / values.u.sum(axis=1))[:, None]
    x = np.empty(u.shape)
    for given, weights, out in zip(np.ascontiguousarray(values.x), u, x, strict=True):
        if not standardize(given, weights, out)[1] > 1e-12:
            out[:] = np.nan
    return Values(x, u)
