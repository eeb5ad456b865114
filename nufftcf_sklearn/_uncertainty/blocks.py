"""The block bootstrap, on sums over pairs. A block is a stretch of time or, in a pool, one object.

The pair sums are computed once for each block. A replicate draws blocks with replacement, adds their sums and
normalises them. A pair belongs to the block of its first point, so joining blocks never makes a false pair.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._backends.problem import XY, Problem, Settings, W, X, Y, channels
from .._correlation.interface import Correlation, Sides
from .._correlation.kernel import KernelCorrelation
from .._correlation.normalization import divisor, normalize
from .._correlation.pooled import sums_by_object
from .._input.arrays import MAX_VALUES, check_limit
from .._prepare.series import Series
from .._utils.types import Floats
from .block_length import divide_into_blocks
from .resampling import REPLICATES_PER_BATCH, Resampling

# A standard error from n blocks is itself uncertain by 1/√(2n − 2), which is a quarter at this number.
MIN_INDEPENDENT_BLOCKS = 10
# From this size on, the scatter between the objects of a pool serves as an error: for a delay, and for a common trend.
MIN_OBJECTS_FOR_SCATTER = MIN_INDEPENDENT_BLOCKS


class BlockSums:
    """The sums over the pairs of each block, from which bootstrap replicates of the correlation follow.

    Along the axis of blocks there are n_blocks + 2 entries. The first and the last hold what lies before and after all
    blocks, and enter every replicate once.

    Attributes
    ----------
    settings : Settings
        The kernel and the normalisation.
    length : float or None
        Of a block, in the unit of the times. None if the blocks are objects.
    n_independent : float
        About how many independent blocks there are.
    pair_sums : ndarray of shape (6, n_blocks + 2, n_lags)
        W, XY, X, Y, XX and YY.
    point_sums : list of ndarray of shape (3, n_blocks + 2, 1)
        For each series the sums of u, u x and u x², with which a replicate is standardised.
    lag0_sums : list of ndarray of shape (6, n_blocks + 2, 1)
        For each series the pair sums with itself at lag 0. Empty unless the normalisation is "lag0".
    """

    settings: Settings
    length: float | None = None
    n_independent: float
    pair_sums: Floats
    point_sums: list[Floats]
    lag0_sums: list[Floats]

    @property
    def effective_count(self) -> Floats:
        """Kish's effective number of blocks at each lag, (ΣW)² / ΣW², of shape (n_lags,)."""
        pair_counts = self.pair_sums[W, 1:-1]
        with np.errstate(all="ignore"):
            return np.asarray(pair_counts.sum(axis=0) ** 2 / np.square(pair_counts).sum(axis=0))

    def estimate(self) -> Floats:
        """Return the correlation of the data themselves, with each block taken once, of shape (n_lags,)."""
        return self.correlate(np.ones((1, self.pair_sums.shape[1])))[0]

    def seeded_replicates(self, n_replicates: int) -> Floats:
        """Return replicates of shape (n_replicates, n_lags) from one seed, for functions without a random_state."""
        return Resampling(n_replicates, np.random.SeedSequence(0)).run(self.sample_batch)

    def sample_batch(self, rng: np.random.Generator) -> Floats:
        """Return replicates of the correlation, of shape (REPLICATES_PER_BATCH, n_lags)."""
        return sample_same_blocks([self], rng)

    def correlate(self, multiplicities: Floats) -> Floats:
        """Return correlations of shape (n_replicates, n_lags), with each replicate standardised anew.

        `multiplicities`, of shape (n_replicates, n_blocks + 2), says how often a replicate takes each block.
        """
        sums = multiplicities @ self.pair_sums
        if self.settings.normalization == "pearson":
            return normalize(sums, self.settings)
        with np.errstate(all="ignore"):
            moments = []
            for point_sums in self.point_sums:
                weight, total, squares = multiplicities @ point_sums
                moments.append((total / weight, squares / weight))
            at_lag_0 = (
                _restandardized(multiplicities @ lag0_sums, own_moments, own_moments)
                for lag0_sums, own_moments in zip(self.lag0_sums, moments, strict=True)
            )
            scale = divisor(self.settings.normalization, at_lag_0)
            sums = _restandardized(sums, moments[0], moments[-1])
        return normalize(sums, self.settings, scale)


def sample_same_blocks(correlations: Sequence[BlockSums], rng: np.random.Generator) -> Floats:
    """Return replicates of several correlations of the same data, all from the same random choice of blocks.

    They stand side by side, in the shape (REPLICATES_PER_BATCH, n_correlations · n_lags).
    """
    n_blocks = correlations[0].pair_sums.shape[1] - 2
    times_chosen = rng.multinomial(n_blocks, np.full(n_blocks, 1 / n_blocks), REPLICATES_PER_BATCH)
    multiplicities = np.pad(times_chosen, [(0, 0), (1, 1)], constant_values=1).astype(float)
    return np.hstack([blocks.correlate(multiplicities) for blocks in correlations])


def _restandardized(sums: Floats, x_moments: tuple[Floats, Floats], y_moments: tuple[Floats, Floats]) -> Floats:
    """Return the sums W and XY for values standardised with these means and mean squares."""
    mean_x, mean_square_x = x_moments
    mean_y, mean_square_y = y_moments
    centred_products = sums[XY] - mean_y * sums[X] - mean_x * sums[Y] + mean_x * mean_y * sums[W]
    variance_x = mean_square_x - mean_x**2
    variance_y = mean_square_y - mean_y**2
    return np.array([sums[W], centred_products / np.sqrt(variance_x * variance_y)])


class TimeBlocks(BlockSums):
    """The blocks of one record, which are stretches of time.

    Parameters
    ----------
    problem : Problem
        The series and their kernel.
    lags : ndarray of shape (n_lags,)
    length : float or None
        Of a block, in the unit of the times. None takes ten correlation times.
    """

    def __init__(self, problem: Problem, lags: Floats, length: float | None) -> None:
        self.settings = problem.settings
        lags = np.abs(lags) if problem.is_auto else lags
        edges, self.length, self.n_independent = divide_into_blocks(problem, lags, length)
        check_limit(6 * len(edges) * len(lags), MAX_VALUES, "The number of sums, six for each block and lag,")
        self.pair_sums = _pair_sums_by_block(problem, edges, lags)
        self.point_sums = []
        self.lag0_sums = []
        # The second series is cut where the partners of each block lie.
        for series, shift in zip(problem.series, (0.0, float(np.median(lags))), strict=False):
            self.point_sums.append(_point_sums_by_block(series, edges + shift))
            if self.settings.normalization == "lag0":
                with_itself = Problem(series, series, self.settings).with_same_time_pairs(True)
                self.lag0_sums.append(_pair_sums_by_block(with_itself, edges + shift, np.zeros(1)))


def _pair_sums_by_block(problem: Problem, edges: Floats, lags: Floats) -> Floats:
    """Return all six sums between the edges, in the shape (6, n_edges − 1, n_lags)."""
    problem = problem.for_lags(lags).replace(normalization="pearson")
    reach = problem.reach(1.01 * problem.settings.width)
    sums = np.zeros((6, len(edges) - 1, len(lags)))
    for block, (start, stop) in enumerate(pairwise(np.searchsorted(problem.first.t, edges))):
        if stop <= start:
            continue
        first = problem.first.cut(slice(start, stop))
        earliest = first.t[0] + lags.min() - reach
        latest = np.nextafter(first.t[-1] + lags.max() + reach, np.inf)
        partners = problem.second.cut(slice(*np.searchsorted(problem.second.t, (earliest, latest))))
        if len(partners.t):
            # The times are rounded as in the whole record.
            of_block = Problem(first._replace(time_scale=problem.largest_time), partners, problem.settings)
            sums[:, block] = KernelCorrelation.fit(of_block, len(lags)).sums(lags)
    return sums


def _point_sums_by_block(series: Series, edges: Floats) -> Floats:
    """Return the sums of u, u x and u x² between the edges, in the shape (3, n_edges − 1, 1)."""
    cumulative = np.pad(np.cumsum(channels(series.x, series.u, 3), axis=1), [(0, 0), (1, 0)])
    at_edges = cumulative[:, np.searchsorted(series.t, edges)]
    return np.diff(at_edges)[..., None]


class ObjectBlocks(BlockSums):
    """The blocks of a pooled correlation, which are its objects, at `lags` of shape (n_lags,)."""

    def __init__(self, pool: Correlation, lags: Floats) -> None:
        self.settings = pool.kernel_settings
        self.n_independent = pool.n_objects
        self.check_size(pool, lags)
        self.pair_sums = _pair_sums_by_object(pool.sides, self.settings, lags)
        self.point_sums = [_point_sums_by_object(side) for side in pool.sides]
        self.lag0_sums = []
        if self.settings.normalization == "lag0":
            self.lag0_sums = [_pair_sums_by_object([side], self.settings.for_lag0, np.zeros(1)) for side in pool.sides]

    @staticmethod
    def check_size(pool: Correlation, lags: Floats) -> None:
        """Raise if the sums of all objects at these lags would not fit into memory."""
        check_limit(6 * pool.n_objects * len(lags), MAX_VALUES, "The number of sums, six for each object and lag,")


def _pair_sums_by_object(sides: Sides, settings: Settings, lags: Floats) -> Floats:
    chunks = sums_by_object(sides, settings._replace(normalization="pearson"), lags)
    return _with_empty_ends(np.hstack(list(chunks)))


def _point_sums_by_object(curves: Sequence[Series]) -> Floats:
    sums = np.array([channels(curve.x, curve.u, 3).sum(axis=1) for curve in curves])
    return _with_empty_ends(sums.T[..., None])


def _with_empty_ends(by_object: Floats) -> Floats:
    """Add the entries for what lies before and after all blocks, which are empty in a pool."""
    return np.pad(by_object, [(0, 0), (1, 1), (0, 0)])
