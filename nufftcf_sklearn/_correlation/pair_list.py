"""Correlating many sets of values and weights at the same time stamps.

The pairs and their kernel weights are found once. Pairs whose gaps agree to a small part of the width share a
weight, which moves a replicate by about 2% of its own scatter; on a lattice, and for the rectangle, by nothing.
"""

import numpy as np

from .._backends.kernels import Kernel
from .._backends.problem import Problem, channels
from .._backends.realspace.intervals import window_edges
from .._utils.jit import vectorized
from .._utils.types import Floats, Integers
from .interface import Replicates, standardized
from .normalization import divisor, normalize

CELLS_PER_WIDTH = {Kernel.GAUSSIAN: 16, Kernel.HANN: 48}  # At one width, the Hann kernel is a third as broad.
MOST_PAIRS = 10_000_000  # Listing so many takes about 0.5 GB.
# For one sum of one replicate (examples/benchmarks, part "auto"): a pair, and the weight of a cell at a lag.
SECONDS_PER_PAIR, SECONDS_PER_WEIGHT = 0.8e-9, 0.2e-9


def expand(lows: Integers, highs: Integers) -> tuple[Integers, Integers]:
    """List every (row, column) with lows[row] <= column < highs[row]."""
    counts = highs - lows
    rows = np.repeat(np.arange(len(lows)), counts)
    return rows, np.arange(len(rows)) + (highs - np.cumsum(counts))[rows]


def _partner_ranges(problem: Problem, lags: Floats) -> tuple[Integers, Integers]:
    """Return, for each point of the first series, the range of its partners in the second."""
    reach = problem.reach(1.01 * problem.settings.width)
    t = problem.first.t
    s = problem.second.t
    return np.searchsorted(s, t + (lags.min() - reach)), np.searchsorted(s, t + (lags.max() + reach), "right")


class PairList:
    """The pairs in order of gap, grouped in cells, and the weight of each cell at each lag."""

    def __init__(self, problem: Problem, lags: Floats) -> None:
        settings = problem.settings
        reach = problem.reach(problem.settings.width)
        i, j = expand(*_partner_ranges(problem, lags))
        gaps = problem.second.t[j] - problem.first.t[i]
        order = np.argsort(gaps)
        order = order if settings.same_time_pairs else order[gaps[order] != 0]
        gaps = gaps[order]
        self.pairs = np.array([i[order], j[order]], dtype=np.uint32)
        if settings.kernel == Kernel.RECTANGLE:
            cells = np.searchsorted(window_edges(lags, reach).edges, gaps, "right").astype(float)
        else:
            cells = np.rint(gaps * (CELLS_PER_WIDTH[settings.kernel] / settings.width))
        self.starts = np.append(np.flatnonzero(np.diff(cells, prepend=-np.inf)), len(gaps))
        centres = gaps[(self.starts[:-1] + self.starts[1:]) // 2]
        ordered = np.sort(lags)
        self.places = lags.argsort().argsort()
        self.lag_ranges = np.array(
            [np.searchsorted(ordered + reach, centres), np.searchsorted(ordered - reach, centres, "right")]
        )
        rows, columns = expand(*self.lag_ranges)
        self.weights = settings.kernel.weights(centres[rows] - ordered[columns], settings.width, np.inf)
        self.powers = np.array(settings.powers)

    def sums(self, first: Floats, second: Floats) -> Floats:
        """From channels of shape (n_points, n_channels, n_replicates), to sums of (n_sums, n_replicates, n_lags)."""
        sums = np.zeros((len(self.places), self.powers.shape[1], first.shape[2]))
        _add_up(first, second, self.powers, self.pairs, self.starts, self.lag_ranges, self.weights, sums)
        return sums[self.places].transpose(1, 2, 0)


@vectorized
def _add_up(
    first: Floats,
    second: Floats,
    powers: Integers,
    pairs: np.ndarray,
    starts: Integers,
    lag_ranges: Integers,
    weights: Floats,
    sums: Floats,
) -> None:
    """For each cell, total the products of its pairs, and add them with its weight to each lag within reach."""
    n_sums = sums.shape[1]
    n_replicates = sums.shape[2]
    used = 0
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
                    totals[row, r] += first[i, p, r] * second[j, q, r]
        for lag in range(np.uint64(lag_ranges[0, cell]), np.uint64(lag_ranges[1, cell])):
            weight = weights[used]
            used += 1
            for entry in range(len(flat_totals)):
                flat_sums[lag, entry] += weight * flat_totals[entry]


class ListedReplicator:
    """The Replicator of a kernel correlation whose pairs are few enough to list."""

    def __init__(self, problem: Problem, lags: Floats) -> None:
        self.settings = problem.settings
        self.seconds = self.cost(problem, lags)
        self.pairs, *self.lag0_pairs = (PairList(*job) for job in _jobs(problem, lags))

    @staticmethod
    def cost(problem: Problem, lags: Floats) -> float:
        """Return the seconds that one replicate would take; infinity if the list would be too large."""
        settings = problem.settings
        n_pairs = sum(int(np.diff(_partner_ranges(*job), axis=0).sum()) for job in _jobs(problem, lags))
        cells_in_reach = 2 * CELLS_PER_WIDTH.get(settings.kernel, 1) * problem.reach(settings.width) / settings.width
        n_weights = len(lags) * min(n_pairs, cells_in_reach)
        seconds = settings.n_sums * (SECONDS_PER_PAIR * n_pairs + SECONDS_PER_WEIGHT * n_weights)
        return float(seconds) if n_pairs <= MOST_PAIRS else np.inf

    def correlate(self, values: list[Replicates]) -> Floats:
        by_series = [_channels_by_point(standardized(drawn), self.settings.n_channels) for drawn in values]
        at_lag_0 = (pairs.sums(rows, rows) for pairs, rows in zip(self.lag0_pairs, by_series, strict=True))
        scale = divisor(self.settings.normalization, at_lag_0)
        return normalize(self.pairs.sums(by_series[0], by_series[-1]), self.settings, scale)


def _jobs(problem: Problem, lags: Floats) -> list[tuple[Problem, Floats]]:
    """List what must be summed: the problem at its lags and, for "lag0", each series with itself at lag 0."""
    if problem.settings.normalization != "lag0":
        return [(problem, lags)]
    settings = problem.settings.for_lag0
    return [(problem, lags), *((Problem(series, series, settings), np.zeros(1)) for series in problem.series)]


def _channels_by_point(values: Replicates, n_channels: int) -> Floats:
    """Return u, u x, ... in the shape (n_points, n_channels, n_replicates)."""
    return np.ascontiguousarray(channels(values.x, values.u, n_channels).transpose(2, 0, 1))
