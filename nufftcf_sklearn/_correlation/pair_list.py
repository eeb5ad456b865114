"""Correlating many sets of values and weights at the same time stamps.

The pairs and their kernel weights are found once. Pairs whose gaps agree to a small part of the width share a
weight, which moves a replicate by 1 to 2% of its scatter in the root mean square, and a single value with few pairs by
ten or twenty times that. On a lattice, and for the rectangle, it moves nothing.
"""

import numpy as np

from .._backends.kernels import Kernel
from .._backends.problem import Problem, channels
from .._backends.realspace.intervals import window_edges
from .._utils.jit import vectorized
from .._utils.types import Floats, Integers
from .interface import Replicates, standardized
from .normalization import divisor, normalize

# Pairs within one cell of gaps share a weight; the module's docstring gives the error. At one width, the Hann kernel is
# a third as broad as the Gaussian.
CELLS_PER_WIDTH = {Kernel.GAUSSIAN: 16, Kernel.HANN: 48}
MOST_PAIRS = 10_000_000  # Listing so many takes about 0.5 GB.
# The measured cost for one sum of one replicate (examples/benchmarks, part "auto").
SECONDS_PER_PAIR = 0.8e-9
SECONDS_PER_WEIGHT = 0.2e-9  # Of one cell at one lag.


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
        self.lag_ranks = lags.argsort().argsort()
        self.lag_ranges = np.array(
            [np.searchsorted(ordered + reach, centres), np.searchsorted(ordered - reach, centres, "right")]
        )
        rows, columns = expand(*self.lag_ranges)
        self.weights = settings.kernel.weights(centres[rows] - ordered[columns], settings.width, np.inf)
        self.powers = np.array(settings.powers)

    def sums(self, first: Floats, second: Floats) -> Floats:
        """From channels of shape (n_points, n_channels, n_replicates), to sums of (n_sums, n_replicates, n_lags)."""
        n_lags, n_sums, n_replicates = len(self.lag_ranks), self.powers.shape[1], first.shape[2]
        sums = np.zeros((n_lags, n_sums * n_replicates))
        totals = np.empty((n_sums, n_replicates))
        _add_up(
            first, second, self.powers, self.pairs, self.starts, self.lag_ranges, self.weights,
            totals, totals.reshape(-1), sums,
        )  # fmt: skip
        return sums[self.lag_ranks].reshape(n_lags, n_sums, n_replicates).transpose(1, 2, 0)


@vectorized
def _add_up(
    first: Floats,
    second: Floats,
    powers: Integers,
    pairs: np.ndarray,
    starts: Integers,
    lag_ranges: Integers,
    weights: Floats,
    totals: Floats,
    flat_totals: Floats,
    sums: Floats,
) -> None:
    """For each cell, total the products of its pairs, and add them with its weight to each lag within reach.

    Parameters
    ----------
    first, second : ndarray of shape (n_points, n_channels, n_replicates)
        u, u x, ... of the two series.
    powers : ndarray of shape (2, n_sums)
        The channels of the two series that each sum multiplies.
    pairs : ndarray of shape (2, n_pairs)
        The indices of the two points of each pair, in order of gap.
    starts : ndarray of shape (n_cells + 1,)
        The first pair of each cell.
    lag_ranges : ndarray of shape (2, n_cells)
        The start and the end of the sorted lags that each cell reaches.
    weights : ndarray of shape (n_weights,)
        The kernel at each of those lags, cell after cell.
    totals, flat_totals : ndarray
        Work space of shape (n_sums, n_replicates), and a flat view of it. numba is slow to compile a reshape.
    sums : ndarray of shape (n_lags, n_sums * n_replicates)
        Output, which must start as zeros.
    """
    n_sums, n_replicates = totals.shape
    used = 0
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
                sums[lag, entry] += weight * flat_totals[entry]


class ListedReplicator:
    """The Replicator of a kernel correlation whose pairs are few enough to list."""

    def __init__(self, problem: Problem, lags: Floats) -> None:
        self.settings = problem.settings
        self.seconds = self.cost(problem, lags)
        self.pairs, *self.lag0_pairs = (PairList(*job) for job in _problems_to_sum(problem, lags))

    @staticmethod
    def cost(problem: Problem, lags: Floats) -> float:
        """Return the seconds that one replicate would take; infinity if the list would be too large."""
        settings = problem.settings
        n_pairs = sum(int(np.diff(_partner_ranges(*job), axis=0).sum()) for job in _problems_to_sum(problem, lags))
        cells_in_reach = 2 * CELLS_PER_WIDTH.get(settings.kernel, 1) * problem.reach(settings.width) / settings.width
        n_weights = len(lags) * min(n_pairs, cells_in_reach)
        seconds = settings.n_sums * (SECONDS_PER_PAIR * n_pairs + SECONDS_PER_WEIGHT * n_weights)
        return float(seconds) if n_pairs <= MOST_PAIRS else np.inf

    def correlate(self, values: list[Replicates]) -> Floats:
        """Take one Replicates for each series, and return correlations of shape (n_replicates, n_lags)."""
        by_series = [_channels_by_point(standardized(replicates), self.settings.n_channels) for replicates in values]
        at_lag_0 = (pairs.sums(rows, rows) for pairs, rows in zip(self.lag0_pairs, by_series, strict=True))
        scale = divisor(self.settings.normalization, at_lag_0)
        return normalize(self.pairs.sums(by_series[0], by_series[-1]), self.settings, scale)


def _problems_to_sum(problem: Problem, lags: Floats) -> list[tuple[Problem, Floats]]:
    """List what must be summed: the problem at its lags and, for "lag0", each series with itself at lag 0."""
    if problem.settings.normalization != "lag0":
        return [(problem, lags)]
    settings = problem.settings.for_lag0
    return [(problem, lags), *((Problem(series, series, settings), np.zeros(1)) for series in problem.series)]


def _channels_by_point(values: Replicates, n_channels: int) -> Floats:
    """Return u, u x, ... in the shape (n_points, n_channels, n_replicates)."""
    return np.ascontiguousarray(channels(values.x, values.u, n_channels).transpose(2, 0, 1))
