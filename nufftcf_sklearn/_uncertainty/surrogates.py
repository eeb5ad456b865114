"""Surrogates: series that are unrelated by construction, at the observed times."""

from functools import partial
from itertools import pairwise

import numpy as np

from .._correlation.interface import Correlation, Replicates, Replicator
from .._models.noise_fit import (
    MAX_TIMESCALE_IN_SPANS,
    Limits,
    fit_noise,
    in_stretches,
    innovations,
    maximize,
    normal_scores,
    observations_of,
    samples_of,
)
from .._models.noise_process import Noise, Samples, simulate_in_place
from .._prepare.packed import PackedCurves
from .._prepare.series import Series
from .._utils.types import Floats
from .resampling import REPLICATES_PER_BATCH, BatchSampler

NULLS = ("red_noise", "white")
JARQUE_BERA_LIMIT = 25.0  # 200 Gaussian values pass it about once in 1,000 times.
SPACING_IN_TIMESCALES = 40  # Objects this far apart in one record are independent to rounding: exp(−40) is 4e-18.
# Objects that were standardised each by itself are rescaled this often. The timescale has then settled to about 1%.
N_RESCALINGS = 6


def surrogate_sampler(replicator: Replicator, correlation: Correlation, null: str) -> BatchSampler:
    """Prepare to correlate surrogates of all curves of a `correlation`, under the hypothesis `null`, one of NULLS.

    The `replicator` of that correlation fixes the lags.
    """
    sources = [
        Surrogates(PackedCurves.of(side), correlation.shares_standardization, null) for side in correlation.sides
    ]
    return partial(_sample_batch, replicator, sources)


def _sample_batch(replicator: Replicator, sources: list["Surrogates"], rng: np.random.Generator) -> Floats:
    return replicator.correlate([source.batch(rng) for source in sources])


class Surrogates:
    """The surrogates of the curves of one side, end to end. All share one model of the noise.

    A short record alone would give a biased model. The surrogates lose the same terms as the data, and are
    standardised as the data were, which biases both alike.

    Parameters
    ----------
    curves : PackedCurves
        All curves that serve as x, or all that serve as y.
    shares_standardization : bool
        Whether they were standardised with one mean and one deviation.
    null : "red_noise" or "white"
    """

    def __init__(self, curves: PackedCurves, shares_standardization: bool, null: str) -> None:
        self.curves = curves
        self.edges = np.append(0, np.cumsum(curves.sizes))
        self.is_each_standardized = len(curves) > 1 and not shares_standardization
        self.terms = {index: curve.terms() for index, curve in enumerate(curves) if curve.removal is not None}
        self.max_timescale = None
        self.record = curves[0]
        if len(curves) > 1:  # They become one record, with gaps so long that they stay independent.
            first_times, last_times = curves.ranges
            self.max_timescale = MAX_TIMESCALE_IN_SPANS * float((last_times - first_times).max())
            starts = SPACING_IN_TIMESCALES * self.max_timescale * np.arange(len(curves))
            self.record = curves.joined(starts - first_times)
        self.noise = None
        self.value_order = None  # The order of the values, if the surrogates are to take those by rank.
        if null == "white":
            return
        self.noise, self.samples, residuals = self._fit(self.record)
        # A short record that is scaled by its own deviation has light tails, whatever the process.
        if not _is_gaussian(residuals, allows_light_tails=self.is_each_standardized):
            # Two flares that meet by chance correlate far better than Gaussian noise can.
            scores = self.record._replace(x=normal_scores(self.record.x), err=None)
            self.noise, self.samples, _ = self._fit(scores)
            self.value_order = np.argsort(self.record.x)

    def _fit(self, record: Series) -> tuple[Noise, Samples, Floats]:
        """Return the noise of a record, its times and errors as the model takes them, and its innovations."""
        has_own_terms = len(self.curves) > 1 and (self.is_each_standardized or self.terms)
        data = in_stretches(record, list(self.curves)) if has_own_terms else observations_of(record)
        noise = fit_noise(data, self.max_timescale).noise
        residuals = innovations(data, noise)
        if not self.is_each_standardized:
            return noise, samples_of(record), residuals
        # A record's own deviation is too small where it happens to be smooth. So the scale of each is fitted too, in
        # turn with the noise, which converges on the likelihood with all scales unknown.
        sizes = self.curves.sizes
        starts = self.edges[:-1]
        term_squares = np.add.reduceat(data.rows[:-1] ** 2, starts, axis=1)
        n_terms = np.count_nonzero(term_squares, axis=0)
        degrees_of_freedom = np.maximum(sizes - n_terms, 1)
        limits = Limits.of(record.t, noise.smoothing > 0, self.max_timescale)
        for _ in range(N_RESCALINGS):
            variance_by_curve = np.add.reduceat(residuals**2, starts) / degrees_of_freedom
            variances = variance_by_curve.repeat(sizes) + 1e-12
            data.rows[-1] /= np.sqrt(variances)
            data = data._replace(samples=data.samples._replace(stated=data.samples.stated / variances))
            noise = maximize(data, [noise], limits).noise
            residuals = innovations(data, noise)
        return noise, data.samples, residuals

    def batch(self, rng: np.random.Generator) -> Replicates:
        """Return a batch of surrogates from the noise model or, without one, of permutations within each curve."""
        record = self.record
        if self.noise is None:
            order = np.tile(np.arange(len(record.t)), (REPLICATES_PER_BATCH, 1))
            for start, end in pairwise(self.edges.tolist()):
                order[:, start:end] = rng.permuted(order[:, start:end], axis=1)
            return self._prepare_like_data(record.x[order], record.u[order])
        x = rng.standard_normal((REPLICATES_PER_BATCH, len(record.t)))
        simulate_in_place(self.samples, self.noise, x)
        x, u = self._prepare_like_data(x, np.broadcast_to(record.u, x.shape))
        if self.value_order is None:
            return Replicates(x, u)
        order = np.empty(x.shape, np.int64)
        np.put_along_axis(order, x.argsort(axis=1), self.value_order[None], axis=1)
        return self._prepare_like_data(record.x[order], record.u[order])

    def _prepare_like_data(self, x: Floats, u: Floats) -> Replicates:
        """Treat values and weights of shape (n_surrogates, n_points) as the data were treated. `x` is overwritten."""
        for index, terms in self.terms.items():
            points = slice(*self.edges[index : index + 2])
            x[:, points] = terms.residuals(x[:, points], self.record.u[points])
        if self.is_each_standardized:
            x -= self._mean_by_curve(x, u)
            x /= np.sqrt(self._mean_by_curve(x * x, u)) + 1e-300
        return Replicates(x, u)

    def _mean_by_curve(self, values: Floats, u: Floats) -> Floats:
        """Return at each point the weighted mean of its own curve, in the shape (n_surrogates, n_points)."""
        totals = np.add.reduceat(u * values, self.edges[:-1], axis=1)
        weights = np.add.reduceat(u, self.edges[:-1], axis=1)
        return np.repeat(totals / weights, self.curves.sizes, axis=1)


def _is_gaussian(values: Floats, allows_light_tails: bool) -> bool:
    """Test independent values of mean about 0 by their skewness and their kurtosis (Jarque & Bera 1980)."""
    z = values / (np.sqrt(np.mean(values**2)) or 1.0)
    excess_kurtosis = max(np.mean(z**4) - 3, 0 if allows_light_tails else -np.inf)
    skewness = np.mean(z**3)
    statistic = len(z) * (skewness**2 / 6 + excess_kurtosis**2 / 24)
    return bool(statistic < JARQUE_BERA_LIMIT)
