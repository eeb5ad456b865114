"""Series that are unrelated by construction, at the observed times."""

from functools import partial

import numpy as np

from .._correlation.interface import Replicates, Replicator, Sides, standardized
from .._models.noise_fit import fit_noise, innovations, normal_scores, observations_of, samples_of
from .._models.noise_process import colour
from .._prepare.series import Series
from .._utils.types import Floats
from .resampling import BATCH, DrawBatch

NULLS = ("red_noise", "white")
NOT_GAUSSIAN = 25.0  # Of Jarque and Bera's statistic. 200 Gaussian values pass it about once in 1,000 times.


def surrogate_draw(replicator: Replicator, sides: Sides, null: str) -> DrawBatch:
    """Return the Draw of the correlation between surrogates of all curves, under one of the NULLS."""
    return partial(_draw, replicator, [[_Source(curve, null) for curve in side] for side in sides])


class _Source:
    """The surrogates of one series. They lose the same terms as the data, which takes a like bite out of both."""

    def __init__(self, series: Series, null: str) -> None:
        self.series = series
        self.terms = None if series.removal is None else series.terms()
        self.samples = samples_of(series)
        self.noise = None
        self.by_size = None  # The order of the values, if the draws are to take those by rank.
        if null == "white":
            return
        data = observations_of(series)
        self.noise = fit_noise(data).noise
        if not _is_gaussian(innovations(data, self.noise)):
            # Two flares that meet by chance correlate far better than Gaussian noise can.
            scores = series._replace(x=normal_scores(series.x), err=None)
            self.samples = samples_of(scores)
            self.noise = fit_noise(observations_of(scores)).noise
            self.by_size = np.argsort(series.x)

    def batch(self, rng: np.random.Generator) -> Replicates:
        """Return draws from the model or, without one, permutations."""
        series = self.series
        if self.noise is None:
            order = rng.permuted(np.tile(np.arange(len(series.t)), (BATCH, 1)), axis=1)
            return Replicates(self._less_terms(series.x[order]), series.u[order])
        x = rng.standard_normal((BATCH, len(series.t)))
        colour(self.samples, self.noise, x)
        x = self._less_terms(x)
        if self.by_size is None:
            return Replicates(x, np.broadcast_to(series.u, x.shape))
        order = np.empty(x.shape, np.int64)
        np.put_along_axis(order, x.argsort(axis=1), self.by_size[None], axis=1)
        return Replicates(self._less_terms(series.x[order]), series.u[order])

    def _less_terms(self, x: Floats) -> Floats:
        return x if self.terms is None else self.terms.residuals(x, self.series.u)


def _is_gaussian(values: Floats) -> bool:
    """Test independent values of mean about 0 by their skewness and their kurtosis."""
    z = values / (np.sqrt(np.mean(values**2)) or 1.0)
    return bool(len(z) * (np.mean(z**3) ** 2 / 6 + (np.mean(z**4) - 3) ** 2 / 24) < NOT_GAUSSIAN)


def _draw(replicator: Replicator, sides: list[list[_Source]], rng: np.random.Generator) -> Floats:
    return replicator.correlate([side[0].batch(rng) if len(side) == 1 else _pooled(side, rng) for side in sides])


def _pooled(sources: list[_Source], rng: np.random.Generator) -> Replicates:
    """Return draws of all curves end to end. Each keeps the level and the size that its curve has in the pool."""
    values, weights = [], []
    for source in sources:
        x, u = standardized(source.batch(rng))
        series = source.series
        level = np.mean(series.u * series.x)
        size = np.sqrt(np.mean(series.u * (series.x - level) ** 2))
        values.append(level + size * x)
        weights.append(u)
    return Replicates(np.hstack(values), np.hstack(weights))
