"""The bootstrap on pair sums. A pair belongs to one part of the data, so no false pair is ever made."""

from collections.abc import Sequence

import numpy as np

from .._backends.problem import XY, Settings, W, X, Y, channels
from .._correlation.interface import Sides
from .._correlation.normalization import lag0_scale, normalize
from .._correlation.pooled import PooledCorrelation, sums_by_object
from .._input.limits import MAX_VALUES, check_limit
from .._runtime.types import Floats
from .seeds import BATCH, Resampling

ENOUGH_PARTS = 10  # With fewer independent ones, intervals are too narrow.


class Parts:
    """The sums of each part. The first and the last entry hold what lies outside all, and are never resampled."""

    settings: Settings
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
        """Return a batch of resampled correlations: this makes the object a Draw."""
        return side_by_side([self], rng)

    def correlate(self, counts: Floats) -> Floats:
        """Take each part as often as a row of `counts` says, and standardise anew."""
        sums = counts @ self.pairs
        if self.settings.normalization == "pearson":
            return normalize(sums, self.settings)
        with np.errstate(all="ignore"):
            drawn = (counts @ totals for totals in self.totals)
            moments = [(total / weight, squares / weight) for weight, total, squares in drawn]
            at_lag_0 = [
                _recentred(counts @ by_block, moment, moment)
                for by_block, moment in zip(self.at_lag_0, moments, strict=False)
            ]
            sums = _recentred(sums, moments[0], moments[-1])
        return normalize(sums, self.settings, lag0_scale(at_lag_0[0], at_lag_0[-1]) if at_lag_0 else 1.0)


def side_by_side(correlations: Sequence[Parts], rng: np.random.Generator) -> Floats:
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


class Objects(Parts):
    """The parts of a pool are its objects."""

    def __init__(self, pool: PooledCorrelation, lags: Floats) -> None:
        self.settings = pool.settings
        self.n_independent = len(pool.sides[0])
        check_limit(6 * len(pool.sides[0]) * len(lags), MAX_VALUES, "The number of sums, six for each object and lag,")
        self.pairs = _sums_by_object(pool.sides, self.settings, lags)
        self.totals = [
            _padded(np.array([channels(curve, 3).sum(axis=1) for curve in side]).T[..., None]) for side in pool.sides
        ]
        self.at_lag_0 = []
        if self.settings.normalization == "lag0":
            self.at_lag_0 = [_sums_by_object([side], self.settings.for_lag0, np.zeros(1)) for side in pool.sides]


def _sums_by_object(sides: Sides, settings: Settings, lags: Floats) -> Floats:
    return _padded(np.hstack(list(sums_by_object(sides, settings._replace(normalization="pearson"), lags))))


def _padded(by_object: Floats) -> Floats:
    """Add the first and the last entry, which are empty in a pool."""
    return np.pad(by_object, [(0, 0), (1, 1), (0, 0)])
