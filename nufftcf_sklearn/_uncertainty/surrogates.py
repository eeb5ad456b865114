"""Surrogates: series that are unrelated by construction, at the observed times."""

from functools import partial
from itertools import pairwise

import numpy as np

from .._correlation.interface import Correlation, Replicates, Replicator
from .._models.noise_fit import (
    Limits,
    fit_noise,
    in_stretches,
    innovations,
    maximize,
    normal_scores,
    observations_of,
    samples_of,
)
from .._models.noise_process import Noise, Samples, colour
from .._prepare.packed import PackedCurves
from .._prepare.series import Series
from .._utils.types import Floats
from .resampling import BATCH, DrawBatch

NULLS = ("red_noise", "white")
NOT_GAUSSIAN = 25.0  # Of Jarque and Bera's statistic. 200 Gaussian values pass it about once in 1,000 times.
LONGEST_TIMESCALE = 10  # In spans, as for one series.
SPACING_IN_TIMESCALES = 40  # Objects this far apart in one record are independent to rounding.
# Objects that were standardised each by itself are rescaled this often. The timescale has then settled to about 1%.
RESCALINGS = 6


def surrogate_draw(replicator: Replicator, correlation: Correlation, null: str) -> DrawBatch:
    """Return the DrawBatch of the correlation between surrogates of all curves, under one of the NULLS."""
    sources = [
        Surrogates(PackedCurves.of(side), correlation.shares_standardization, null) for side in correlation.sides
    ]
    return partial(_draw, replicator, sources)


def _draw(replicator: Replicator, sources: list["Surrogates"], rng: np.random.Generator) -> Floats:
    return replicator.correlate([source.batch(rng) for source in sources])


class Surrogates:
    """The surrogates of the curves of one side, end to end. All share one model of the noise.

    A short record alone would give a biased model. The surrogates lose the same terms as the data, and are
    standardised as the data were, which biases both alike.
    """

    def __init__(self, curves: PackedCurves, shares_standardization: bool, null: str) -> None:
        self.curves = curves
        self.edges = np.append(0, np.cumsum(curves.sizes))
        self.is_each_standardized = len(curves) > 1 and not shares_standardization
        self.terms = {index: curve.terms() for index, curve in enumerate(curves) if curve.removal is not None}
        first, last = curves.ranges
        self.longest = LONGEST_TIMESCALE * float((last - first).max()) if len(curves) > 1 else None
        self.record = curves[0]
        if self.longest is not None:
            self.record = curves.joined(SPACING_IN_TIMESCALES * self.longest * np.arange(len(curves)) - first)
        self.noise = None
        self.by_size = None  # The order of the values, if the surrogates are to take those by rank.
        if null == "white":
            return
        self.noise, self.samples, residuals = self._fit(self.record)
        # A short record that is scaled by its own deviation has light tails, whatever the process.
        if not _is_gaussian(residuals, allows_light_tails=self.is_each_standardized):
            # Two flares that meet by chance correlate far better than Gaussian noise can.
            self.noise, self.samples, _ = self._fit(self.record._replace(x=normal_scores(self.record.x), err=None))
            self.by_size = np.argsort(self.record.x)

    def _fit(self, record: Series) -> tuple[Noise, Samples, Floats]:
        """Return the noise of a record, its times and errors as the model takes them, and its innovations."""
        has_own_terms = len(self.curves) > 1 and (self.is_each_standardized or self.terms)
        data = in_stretches(record, list(self.curves)) if has_own_terms else observations_of(record)
        noise = fit_noise(data, self.longest).noise
        residuals = innovations(data, noise)
        if not self.is_each_standardized:
            return noise, samples_of(record), residuals
        # A record's own deviation is too small where it happens to be smooth. So the scale of each is fitted too, in
        # turn with the noise, which converges on the likelihood with all scales unknown.
        sizes = self.curves.sizes
        freedom = np.maximum(
            sizes - np.count_nonzero(np.add.reduceat(data.rows[:-1] ** 2, self.edges[:-1], axis=1), axis=0), 1
        )
        limits = Limits.of(record.t, noise.smoothing > 0, self.longest)
        for _ in range(RESCALINGS):
            variances = (np.add.reduceat(residuals**2, self.edges[:-1]) / freedom).repeat(sizes) + 1e-12
            data.rows[-1] /= np.sqrt(variances)
            data = data._replace(samples=data.samples._replace(stated=data.samples.stated / variances))
            noise = maximize(data, [noise], limits).noise
            residuals = innovations(data, noise)
        return noise, data.samples, residuals

    def batch(self, rng: np.random.Generator) -> Replicates:
        """Return BATCH surrogates from the model or, without one, permutations within each curve."""
        record = self.record
        if self.noise is None:
            order = np.tile(np.arange(len(record.t)), (BATCH, 1))
            for start, end in pairwise(self.edges.tolist()):
                order[:, start:end] = rng.permuted(order[:, start:end], axis=1)
            return self._prepared(record.x[order], record.u[order])
        x = rng.standard_normal((BATCH, len(record.t)))
        colour(self.samples, self.noise, x)
        x, u = self._prepared(x, np.broadcast_to(record.u, x.shape))
        if self.by_size is None:
            return Replicates(x, u)
        order = np.empty(x.shape, np.int64)
        np.put_along_axis(order, x.argsort(axis=1), self.by_size[None], axis=1)
        return self._prepared(record.x[order], record.u[order])

    def _prepared(self, x: Floats, u: Floats) -> Replicates:
        """Treat values and weights of shape (BATCH, n_points) as those of the data were treated. `x` is overwritten."""
        for index, terms in self.terms.items():
            points = slice(*self.edges[index : index + 2])
            x[:, points] = terms.residuals(x[:, points], self.record.u[points])
        if self.is_each_standardized:

            def mean_of_each(values: Floats) -> Floats:
                totals, weights = (np.add.reduceat(some, self.edges[:-1], axis=1) for some in (u * values, u))
                return np.repeat(totals / weights, self.curves.sizes, axis=1)

            x -= mean_of_each(x)
            x /= np.sqrt(mean_of_each(x * x)) + 1e-300
        return Replicates(x, u)


def _is_gaussian(values: Floats, allows_light_tails: bool) -> bool:
    """Test independent values of mean about 0 by their skewness and their kurtosis (Jarque & Bera 1980)."""
    z = values / (np.sqrt(np.mean(values**2)) or 1.0)
    excess_kurtosis = max(np.mean(z**4) - 3, 0 if allows_light_tails else -np.inf)
    return bool(len(z) * (np.mean(z**3) ** 2 / 6 + excess_kurtosis**2 / 24) < NOT_GAUSSIAN)
