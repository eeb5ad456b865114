"""The block bootstrap, on sums over pairs. A block is a stretch of time or, in a pool, one object.

A pair belongs to the block of its first point, so no false pair is ever made.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._backends.problem import XY, Problem, Settings, W, X, Y, channels
from .._correlation.interface import Correlation, Sides
from .._correlation.kernel import KernelCorrelation
from .._correlation.normalization import divisor, normalize
from .._correlation.pooled import sums_by_object
from .._correlation.widening import widening_acf
from .._input.arrays import MAX_VALUES, check_limit
from .._input.points import Points
from .._prepare.series import Series, auto_bin_width, make_series
from .._utils.types import Floats
from .resampling import BATCH, Resampling

ENOUGH_BLOCKS = 10  # With fewer independent ones, intervals are too narrow.
# Blocks of ten correlation times are nearly independent. More than 50 gain little, and risk missing a slow component.
TIMES_PER_BLOCK, FEWEST_BLOCKS, MOST_BLOCKS = 10, 6, 50
BLOCK_LIMIT = 10_000
# A series whose neighbouring points correlate less than this counts as white.
WHITE = 0.1


class BlockSums:
    """The sums of each part. The first and the last entry hold what lies outside all, and are never resampled."""

    settings: Settings
    length: float | None = None  # Of a block, if the blocks are stretches of time.
    n_independent: float
    pairs: Floats  # All six sums, in the shape (6, n_entries, n_lags).
    # For each series, what standardising a resample needs: the totals of u, u x and u x², and for "lag0" its own sums.
    totals: list[Floats]
    at_lag_0: list[Floats]

    @property
    def effective_count(self) -> Floats:
        """The number of equal parts that the pairs at each lag amount to."""
        counts = self.pairs[W, 1:-1]
        with np.errstate(all="ignore"):
            return np.asarray(counts.sum(axis=0) ** 2 / np.square(counts).sum(axis=0))

    def estimate(self) -> Floats:
        """Return the correlation of the data themselves, with each part taken once."""
        return self.correlate(np.ones((1, self.pairs.shape[1])))[0]

    def fixed_resamples(self, count: int) -> Floats:
        """Resample from one seed, for the functions that take no random_state."""
        return Resampling(count, np.random.SeedSequence(0)).run(self)

    def __call__(self, rng: np.random.Generator) -> Floats:
        """Return a batch of resampled correlations: this makes the object a DrawBatch."""
        return side_by_side([self], rng)

    def correlate(self, counts: Floats) -> Floats:
        """Take each part as often as a row of `counts` says, and standardise anew."""
        sums = counts @ self.pairs
        if self.settings.normalization == "pearson":
            return normalize(sums, self.settings)
        with np.errstate(all="ignore"):
            drawn = (counts @ totals for totals in self.totals)
            moments = [(total / weight, squares / weight) for weight, total, squares in drawn]
            at_lag_0 = (
                _recentred(counts @ by_block, moment, moment)
                for by_block, moment in zip(self.at_lag_0, moments, strict=True)
            )
            scale = divisor(self.settings.normalization, at_lag_0)
            sums = _recentred(sums, moments[0], moments[-1])
        return normalize(sums, self.settings, scale)


def side_by_side(correlations: Sequence[BlockSums], rng: np.random.Generator) -> Floats:
    """Return a batch of several correlations of the same data, all from the same draws of its parts."""
    count = correlations[0].pairs.shape[1] - 2
    drawn = rng.multinomial(count, np.full(count, 1 / count), BATCH)
    counts = np.pad(drawn, [(0, 0), (1, 1)], constant_values=1).astype(float)
    return np.hstack([parts.correlate(counts) for parts in correlations])


def _recentred(sums: Floats, first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> Floats:
    """Return W and XY for values standardised with these means and mean squares."""
    mean_x, square_x = first
    mean_y, square_y = second
    products = sums[XY] - mean_y * sums[X] - mean_x * sums[Y] + mean_x * mean_y * sums[W]
    return np.array([sums[W], products / np.sqrt((square_x - mean_x**2) * (square_y - mean_y**2))])


class ObjectBlocks(BlockSums):
    """The parts of a pool are its objects."""

    def __init__(self, pool: Correlation, lags: Floats) -> None:
        self.settings = pool.kernel_settings
        self.n_independent = pool.n_objects
        check_limit(6 * pool.n_objects * len(lags), MAX_VALUES, "The number of sums, six for each object and lag,")
        self.pairs = _sums_by_object(pool.sides, self.settings, lags)
        self.totals = [
            _padded(np.array([channels(curve.x, curve.u, 3).sum(axis=1) for curve in side]).T[..., None])
            for side in pool.sides
        ]
        self.at_lag_0 = []
        if self.settings.normalization == "lag0":
            self.at_lag_0 = [_sums_by_object([side], self.settings.for_lag0, np.zeros(1)) for side in pool.sides]


def _sums_by_object(sides: Sides, settings: Settings, lags: Floats) -> Floats:
    return _padded(np.hstack(list(sums_by_object(sides, settings._replace(normalization="pearson"), lags))))


def _padded(by_object: Floats) -> Floats:
    """Add the first and the last entry, which are empty in a pool."""
    return np.pad(by_object, [(0, 0), (1, 1), (0, 0)])


def correlation_time(series: Series) -> float:
    """Return the lag at which the ACF has fallen to 1/e of what measurement noise leaves of it."""
    width = auto_bin_width(series)
    lags = np.geomspace(2 * width, max(series.span / 2, 2 * width), 40)
    settings = Settings(normalization="variance", same_time_pairs=False)
    unweighted = make_series(Points(series.t, series.x, None))
    acf = widening_acf(unweighted, settings, lags, width, 0.1)
    lags, acf = lags[np.isfinite(acf)], acf[np.isfinite(acf)]
    if not len(acf) or acf[0] < WHITE:
        return width
    fallen = np.flatnonzero(acf < acf[0] / math.e)
    return float(lags[fallen[0]]) if len(fallen) else series.span / 2


class Division(NamedTuple):
    """A record cut into blocks. Before the first block and after the last is one more stretch, to infinity."""

    edges: Floats
    length: float
    n_independent: float


def _paired_times(problem: Problem, lags: Floats) -> Floats:
    """Return the times of the first series that can have a partner at these lags; all, if hardly any can."""
    t = problem.first.t
    s = problem.second.t
    reach = problem.reach(problem.settings.width)
    paired = t[(t >= s[0] - lags.max() - reach) & (t <= s[-1] - lags.min() + reach)]
    return paired if len(paired) > 1 and paired[-1] > paired[0] else t


def _divide(problem: Problem, lags: Floats, length: float | None) -> Division:
    """Cut the record into equal blocks of about `length`; by default, of ten correlation times."""
    t = _paired_times(problem, lags)
    span = float(t[-1] - t[0])
    wanted = length or TIMES_PER_BLOCK * max(map(correlation_time, problem.series))
    if length is None:
        # Long gaps hold no blocks, so they do not count towards the number.
        covered = float(np.minimum(np.diff(t), wanted).sum())
        length = min(max(wanted, covered / MOST_BLOCKS), covered / FEWEST_BLOCKS)
    count = max(1.0, float(np.floor(span / length * (1 + 1e-9))))
    even_length = span / count
    occupied = np.unique(np.minimum((t - t[0]) // even_length, count - 1))
    if len(occupied) > BLOCK_LIMIT:
        raise ValueError(f"block_length={length:g} gives {len(occupied)} blocks; the limit is {BLOCK_LIMIT}.")
    edges = np.r_[-np.inf, t[0] + even_length * occupied, np.nextafter(t[-1], np.inf), np.inf]
    return Division(edges, even_length, len(occupied) * min(1.0, even_length / wanted))


def _totals_by_block(series: Series, edges: Floats) -> Floats:
    """Return the totals of u, u x and u x² between the edges, in the shape (3, n_blocks, 1)."""
    totals = np.pad(np.cumsum(channels(series.x, series.u, 3), axis=1), [(0, 0), (1, 0)])
    return np.diff(totals[:, np.searchsorted(series.t, edges)])[..., None]


class TimeBlocks(BlockSums):
    """The parts of one record are blocks of time."""

    def __init__(self, problem: Problem, lags: Floats, length: float | None) -> None:
        self.settings = problem.settings
        lags = np.abs(lags) if problem.is_auto else lags
        edges, self.length, self.n_independent = _divide(problem, lags, length)
        check_limit(6 * len(edges) * len(lags), MAX_VALUES, "The number of sums, six for each block and lag,")
        self.pairs = _sums_by_block(problem, edges, lags)
        self.totals = []
        self.at_lag_0 = []
        # The second series is cut where the partners of each block lie.
        for series, shift in zip(problem.series, (0.0, float(np.median(lags))), strict=False):
            self.totals.append(_totals_by_block(series, edges + shift))
            if self.settings.normalization == "lag0":
                alone = Problem(series, series, self.settings).with_same_time_pairs(True)
                self.at_lag_0.append(_sums_by_block(alone, edges + shift, np.zeros(1)))


def _sums_by_block(problem: Problem, edges: Floats, lags: Floats) -> Floats:
    """Return all six sums, in the shape (6, n_blocks, n_lags)."""
    problem = problem.for_lags(lags).replace(normalization="pearson")
    reach = problem.reach(1.01 * problem.settings.width)
    sums = np.zeros((6, len(edges) - 1, len(lags)))
    for block, (low, high) in enumerate(pairwise(np.searchsorted(problem.first.t, edges))):
        if high > low:
            first = problem.first.cut(slice(low, high))
            bounds = first.t[0] + lags.min() - reach, np.nextafter(first.t[-1] + lags.max() + reach, np.inf)
            second = problem.second.cut(slice(*np.searchsorted(problem.second.t, bounds)))
            if len(second.t):
                # The rounding of the times is that of the whole record.
                part = Problem(first._replace(time_scale=problem.largest_time), second, problem.settings)
                sums[:, block] = KernelCorrelation.fit(part, len(lags)).sums(lags)
    return sums
