"""Surrogates from a model of the noise, and the choice of that model for the null "red_noise"."""

from typing import NamedTuple

import numpy as np

from .._correlation.interface import Replicates, standardized
from .._models.noise_fit import (
    MIN_NOISE_MODEL_GAIN,
    fit_white_noise,
    innovations,
    is_flaring,
    log_likelihood,
    normal_scores,
    samples_of,
)
from .._models.noise_process import Noise, Samples, simulate_in_place
from .._models.record import Record, RecordFit
from .._noise.candidates import Candidates
from .._prepare.series import Series, thinned
from .._prepare.weights import scaled
from .._utils.plots import unit_label
from .._utils.quoting import three_digits
from .._utils.types import Floats, Integers

JARQUE_BERA_LIMIT = 25.0  # 200 Gaussian values pass it about once in 1,000 times.
# The null's power law goes on to this many times the usual ten spans. No record can rule such slow waves out, and they
# make steep noise look like a trend. Without them, 8% of unrelated pairs of slope 3 have p < 0.05; with them, 6%.
POWER_LAW_REACH = 10.0
# How slow a model is, is judged on the means of so many parts of a curve, in so many surrogates.
N_PARTS = 16
N_TRIAL_SURROGATES = 32


class ModelSurrogates(NamedTuple):
    """Simulations of one model for all curves of a record. A short curve alone would give a biased model.

    They lose the same terms as the data, and are standardised as the data were, which biases both alike.
    """

    record: Record
    noise: Noise
    samples: Samples  # The times of the record, with errors in the units of the noise.
    value_order: Integers | None = None  # The order of the data's values, if the surrogates take those by rank.
    late_errors: Floats | None = None  # Errors of the values, to be added after a first ranking.

    def by_rank(self) -> "ModelSurrogates":
        """Return surrogates with the data's own values: flares that meet correlate better than Gaussian noise can."""
        return self._replace(value_order=np.argsort(self.record.series.x))

    def draw(self, count: int, rng: np.random.Generator) -> Replicates:
        """Return `count` surrogates, prepared as the data were."""
        series = self.record.series
        x = rng.standard_normal((count, len(series.t)))
        simulate_in_place(self.samples, self.noise, x)
        u = np.broadcast_to(series.u, x.shape)
        x = self.record.prepare_like_data(x, u)
        if self.value_order is None:
            return Replicates(x, u)
        if self.late_errors is not None:
            x = series.x[self._match_ranks(x, self.value_order)] + self.late_errors * rng.standard_normal(x.shape)
        order = self._match_ranks(x, self.value_order)
        # The weight of an error goes with its value, but a sampling weight stays at its time.
        if (of_sampling := series.sampling_weights) is None:
            u = series.u[order]
        elif len(self.record.curves) == 1:
            u = scaled((series.u / of_sampling)[order] * of_sampling, True)
        return Replicates(self.record.prepare_like_data(series.x[order], u), u)

    def _match_ranks(self, x: Floats, value_order: Integers) -> Integers:
        """Return for each entry of `x`, of shape (n_rows, n_points), the index of the data's value of the same rank.

        In a declustered series, ranks count votes. Otherwise most nights would get their values from one burst.
        """
        ascending = x.argsort(axis=1)
        matches = value_order[None]
        if (votes := self.record.series.declustering) is not None:
            ranks = votes[ascending].cumsum(axis=1) - votes[ascending] / 2
            matches = value_order[votes[value_order].cumsum()[:-1].searchsorted(ranks)]
        order = np.empty(x.shape, np.int64)
        np.put_along_axis(order, ascending, matches, axis=1)
        return order

    def describe(self, time_unit: str) -> str:
        """Say what the surrogates are, in a few words."""
        noise, unit = self.noise, unit_label(time_unit)
        fast, slow = sorted([noise.smoothing, noise.timescale])
        if noise.slope:
            text = f"power law of slope {noise.slope:.2f}"
        elif noise.smoothing:
            text = f"damped with a low-pass, timescales {three_digits(slow)} and {three_digits(fast)} {unit}"
        else:
            text = f"damped, timescale {three_digits(slow)} {unit}"
        return text.strip() + (", with the data's values by rank" if self.value_order is not None else "")


def fit_surrogates(record: Record) -> ModelSurrogates:
    """Return the surrogates of the likeliest red noise.

    Values that are not Gaussian are modelled by their normal scores. For flares, a fit to the scores and a fit to the
    values may each make the noise seem too white. So the slower is taken, which gives the larger p-value.
    """
    series = record.series
    of_values, fit = _fit(record, series)
    if _is_gaussian(innovations(fit.data, fit.noise), allows_light_tails=record.is_each_standardized):
        return of_values
    scores = series._replace(x=normal_scores(series.x, series.declustering), err=None)
    if not is_flaring(thinned(series).x):
        return _fit(record, scores)[0].by_rank()
    if series.err is None:
        of_scores = _fit(record, scores)[0]
    else:
        # Errors scramble the ranks of the faint points and leave the flares alone, which no one jitter can describe.
        of_scores = _fit(record, scores._replace(err=_errors_of_scores(series.x, series.err, scores.x)))[0]
        of_scores = of_scores._replace(samples=Samples.of_one(series.t), late_errors=series.err)
    return max(of_scores.by_rank(), of_values.by_rank(), key=_slow_variance)


def _errors_of_scores(x: Floats, err: Floats, scores: Floats) -> Floats:
    """Return half the range of the normal `scores` that lies within one error of each value. All are (n_points,)."""
    order = np.argsort(x)
    above, below = (np.interp(x + sign * err, x[order], scores[order]) for sign in (1, -1))
    return np.asarray((above - below) / 2)


def _slow_variance(surrogates: ModelSurrogates) -> float:
    """Return a measure of the slow variation in the surrogates, which is what makes chance correlations large."""
    x, u = standardized(surrogates.draw(N_TRIAL_SURROGATES, np.random.default_rng(0)))
    votes = np.cumsum(surrogates.record.series.u)
    part_size = max(2.0, votes[-1] / len(surrogates.record.curves) / N_PARTS)
    starts = np.flatnonzero(np.diff(votes // part_size, prepend=-1))
    return float(np.mean(np.add.reduceat(u * x, starts, axis=1) ** 2))


def _fit(record: Record, series: Series) -> tuple[ModelSurrogates, RecordFit]:
    """Fit `series`, which has the times of the `record`."""
    fit = _likeliest(Candidates(record, record.observations(series)))
    samples = fit.data.samples if record.is_each_standardized else samples_of(series)
    return ModelSurrogates(record, fit.noise, samples), fit


def _likeliest(candidates: Candidates) -> RecordFit:
    """Choose between the damped model, the power law, and the low-pass, which must earn its further parameter."""
    damped, smooth = candidates.damped, candidates.smooth
    of_smooth = smooth.log_likelihood - MIN_NOISE_MODEL_GAIN
    best, to_beat = (smooth, of_smooth) if of_smooth > damped.log_likelihood else (damped, damped.log_likelihood)
    if best is damped and _passes_for_white(damped):  # All models are then alike, and the power law costs most.
        return damped
    power_law = candidates.power_law(reach=POWER_LAW_REACH)
    return power_law if power_law.log_likelihood >= to_beat else best


def _passes_for_white(fit: RecordFit) -> bool:
    return log_likelihood(fit.data, fit.noise) < fit_white_noise(fit.data).log_likelihood + MIN_NOISE_MODEL_GAIN


def _is_gaussian(values: Floats, allows_light_tails: bool) -> bool:
    """Test independent values of mean about 0 by their skewness and their kurtosis (Jarque & Bera 1980).

    A short curve that is scaled by its own deviation has light tails, whatever the process.
    """
    z = values / (np.sqrt(np.mean(values**2)) or 1.0)
    excess_kurtosis = max(np.mean(z**4) - 3, 0 if allows_light_tails else -np.inf)
    skewness = np.mean(z**3)
    statistic = len(z) * (skewness**2 / 6 + excess_kurtosis**2 / 24)
    return bool(statistic < JARQUE_BERA_LIMIT)
