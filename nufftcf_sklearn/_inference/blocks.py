"""The block bootstrap on pair sums: a pair belongs to the block of its first point, so no false pair is ever made."""

import math
from itertools import pairwise

import numpy as np

from .._backends.problem import XY, Problem, Settings, W, X, Y, channels
from .._correlation.correlator import Correlator
from .._correlation.normalization import lag0_scale, normalize
from .._features.batch import correlate_large
from .._input.cleaning import Points
from .._input.series import Series, auto_bin_width, make_series
from .._runtime import Floats
from .resampling import BATCH, Resampling

# Blocks of ten correlation times are nearly independent. More than 50 gain little, and risk missing a slow component.
TIMES_PER_BLOCK, FEWEST_BLOCKS, MOST_BLOCKS = 10, 6, 50
BLOCK_LIMIT = 10_000
# A series whose neighbouring points correlate less than this counts as white.
WHITE = 0.1


def correlation_time(series: Series) -> float:
    """Return the lag at which the ACF has fallen to 1/e of what measurement noise leaves of it."""
    width = auto_bin_width(series.t)
    lags = np.geomspace(2 * width, max(series.span / 2, 2 * width), 40)
    settings = Settings(normalization="variance", same_time_pairs=False)
    unweighted = make_series(Points(series.t, series.x, None))
    acf = correlate_large(unweighted, settings, lags, width, 0.1)
    lags, acf = lags[np.isfinite(acf)], acf[np.isfinite(acf)]
    if not len(acf) or acf[0] < WHITE:
        return width
    fallen = np.flatnonzero(acf < acf[0] / math.e)
    return float(lags[fallen[0]]) if len(fallen) else series.span / 2


class Blocks:
    """The sums of each block of time. The first and last entry hold what lies outside, and are never resampled."""

    def __init__(self, problem: Problem, lags: Floats, length: float | None) -> None:
        lags = np.abs(lags) if problem.is_auto else lags
        self.settings, t, s = problem.settings, problem.first.t, problem.second.t
        reach = problem.reach(self.settings.width)
        paired = t[(t >= s[0] - lags.max() - reach) & (t <= s[-1] - lags.min() + reach)]
        paired = paired if len(paired) > 1 and paired[-1] > paired[0] else t
        span = float(paired[-1] - paired[0])
        wanted = length or TIMES_PER_BLOCK * max(map(correlation_time, problem.series))
        if length is None:
            # Long gaps hold no blocks, so they do not count towards the number.
            covered = float(np.minimum(np.diff(paired), wanted).sum())
            length = min(max(wanted, covered / MOST_BLOCKS), covered / FEWEST_BLOCKS)
        count = max(1.0, float(np.floor(span / length * (1 + 1e-9))))
        self.length = span / count
        occupied = np.unique(np.minimum((paired - paired[0]) // self.length, count - 1))
        if len(occupied) > BLOCK_LIMIT:
            raise ValueError(f"block_length={length:g} gives {len(occupied)} blocks; the limit is {BLOCK_LIMIT}.")
        self.n_independent = len(occupied) * min(1.0, self.length / wanted)
        edges = np.r_[-np.inf, paired[0] + self.length * occupied, np.nextafter(paired[-1], np.inf), np.inf]

        self.pairs = _sums_by_block(problem, edges, lags)
        self.points, self.own = [], []
        for series, shift in zip(problem.series, (0.0, float(np.median(lags))), strict=False):
            totals = np.pad(np.cumsum(channels(series, 3), axis=1), [(0, 0), (1, 0)])
            self.points.append(np.diff(totals[:, np.searchsorted(series.t, edges + shift)])[..., None])
            if self.settings.normalization == "lag0":
                alone = Problem(series, series, self.settings._replace(same_time_pairs=True))
                self.own.append(_sums_by_block(alone, edges + shift, np.zeros(1)))

    @property
    def effective_count(self) -> Floats:
        """The number of equal blocks that the pairs at each lag amount to."""
        counts = self.pairs[W, 1:-1]
        with np.errstate(all="ignore"):
            return np.asarray(counts.sum(axis=0) ** 2 / np.square(counts).sum(axis=0))

    def estimate(self) -> Floats:
        """Return the correlation of the record itself, with each block taken once."""
        return self.correlate(np.ones((1, self.pairs.shape[1])))[0]

    def fixed_resamples(self, count: int) -> Floats:
        """Resample from one seed, for the functions that take no random_state."""
        return Resampling(count, np.random.SeedSequence(0)).run(self)

    def __call__(self, rng: np.random.Generator) -> Floats:
        count = self.pairs.shape[1] - 2
        drawn = rng.multinomial(count, np.full(count, 1 / count), BATCH)
        return self.correlate(np.pad(drawn, [(0, 0), (1, 1)], constant_values=1).astype(float))

    def correlate(self, counts: Floats) -> Floats:
        """Take each block as often as a row of `counts` says, and standardise anew."""
        sums = counts @ self.pairs
        if self.settings.normalization == "pearson":
            return normalize(sums, self.settings)
        with np.errstate(all="ignore"):
            moments = [(totals[1] / totals[0], totals[2] / totals[0]) for totals in (counts @ p for p in self.points)]
            own = [_recentred(counts @ each, same, same) for each, same in zip(self.own, moments, strict=False)]
            sums = _recentred(sums, moments[0], moments[-1])
        return normalize(sums, self.settings, lag0_scale(own[0], own[-1]) if own else 1.0)


def _recentred(sums: Floats, first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> Floats:
    """Return W and XY for values standardised with these means and mean squares."""
    (mean_x, square_x), (mean_y, square_y) = first, second
    products = sums[XY] - mean_y * sums[X] - mean_x * sums[Y] + mean_x * mean_y * sums[W]
    return np.array([sums[W], products / np.sqrt((square_x - mean_x**2) * (square_y - mean_y**2))])


def _sums_by_block(problem: Problem, edges: Floats, lags: Floats) -> Floats:
    """Return all six sums, in the shape (6, n_blocks, n_lags)."""
    problem = problem.replace(normalization="pearson", method="auto", N1=None, max_lag=float(np.abs(lags).max()))
    reach, sums = problem.reach(1.01 * problem.settings.width), np.zeros((6, len(edges) - 1, len(lags)))
    for block, (low, high) in enumerate(pairwise(np.searchsorted(problem.first.t, edges))):
        if high > low:
            first = problem.first.cut(slice(low, high))
            bounds = first.t[0] + lags.min() - reach, np.nextafter(first.t[-1] + lags.max() + reach, np.inf)
            second = problem.second.cut(slice(*np.searchsorted(problem.second.t, bounds)))
            if len(second.t):
                part = Problem(first, second, problem.settings, problem.largest_time)
                sums[:, block] = Correlator.fit(part, len(lags)).sums(lags)
    return sums
