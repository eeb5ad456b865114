"""Surrogates: series that are unrelated by construction, at the observed times."""

from functools import partial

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
from .._models.record import Record
from .._prepare.packed import PackedCurves
from .._prepare.series import Series
from .._utils.types import Floats
from .resampling import REPLICATES_PER_BATCH, BatchSampler
from .white import WhiteSurrogates

NULLS = ("red_noise", "white")
JARQUE_BERA_LIMIT = 25.0  # 200 Gaussian values pass it about once in 1,000 times.
# Objects that were standardised each by itself are rescaled this often. The timescale has then settled to about 1%.
N_RESCALINGS = 6


def surrogate_sampler(
    replicator: Replicator, correlation: Correlation, null: str, rng: np.random.Generator
) -> BatchSampler:
    """Prepare to correlate surrogates of all curves of a `correlation`, under the hypothesis `null`, one of NULLS.

    The `replicator` of that correlation fixes the lags.
    """
    records = [Record(PackedCurves.of(side), correlation.shares_standardization) for side in correlation.sides]
    sources = [WhiteSurrogates(record, rng) if null == "white" else Surrogates(record) for record in records]
    return partial(_sample_batch, replicator, sources)


def _sample_batch(
    replicator: Replicator, sources: "list[Surrogates | WhiteSurrogates]", rng: np.random.Generator
) -> Floats:
    return replicator.correlate([source.draw(REPLICATES_PER_BATCH, rng) for source in sources])


class Surrogates:
    """The red-noise surrogates of a record. All of its curves share one model of the noise.

    A short record alone would give a biased model. The surrogates lose the same terms as the data, and are
    standardised as the data were, which biases both alike.
    """

    def __init__(self, record: Record) -> None:
        self.curves, self.edges, self.terms = record.curves, record.edges, record.terms
        self.is_each_standardized = record.is_each_standardized
        self.max_timescale = MAX_TIMESCALE_IN_SPANS * record.span if len(record.curves) > 1 else None
        self.record = record.series
        self.prepare_like_data = record.prepare_like_data
        self.value_order = None  # The order of the values, if the surrogates are to take those by rank.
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
        data = (
            in_stretches(record, (curve.terms().design for curve in self.curves))
            if has_own_terms
            else observations_of(record)
        )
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

    def draw(self, count: int, rng: np.random.Generator) -> Replicates:
        """Return `count` surrogates, prepared as the data were."""
        record = self.record
        x = rng.standard_normal((count, len(record.t)))
        simulate_in_place(self.samples, self.noise, x)
        u = np.broadcast_to(record.u, x.shape)
        x = self.prepare_like_data(x, u)
        if self.value_order is None:
            return Replicates(x, u)
        order = np.empty(x.shape, np.int64)
        np.put_along_axis(order, x.argsort(axis=1), self.value_order[None], axis=1)
        return Replicates(self.prepare_like_data(record.x[order], record.u[order]), record.u[order])


def _is_gaussian(values: Floats, allows_light_tails: bool) -> bool:
    """Test independent values of mean about 0 by their skewness and their kurtosis (Jarque & Bera 1980)."""
    z = values / (np.sqrt(np.mean(values**2)) or 1.0)
    excess_kurtosis = max(np.mean(z**4) - 3, 0 if allows_light_tails else -np.inf)
    skewness = np.mean(z**3)
    statistic = len(z) * (skewness**2 / 6 + excess_kurtosis**2 / 24)
    return bool(statistic < JARQUE_BERA_LIMIT)
