"""The model of two series at a given delay: its data, its initial guesses, and its fit and likelihood."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._models.least_squares import independent_rows
from .._models.noise_fit import (
    MAX_TIMESCALE_IN_SPANS,
    Limits,
    NoiseFit,
    Observations,
    fit_noise,
    log_likelihood,
    maximize,
    observations_of,
    samples_of,
)
from .._models.noise_process import Noise, Samples, covariance, driver_variance
from .._prepare.series import Series, typical_step
from .._utils.types import Floats
from .._utils.workers import stop_if_abandoned

# Of each series: enough for a line and one season. More are taken as subtracted, and only the mean is integrated out.
MAX_JOINT_TERMS = 8
INITIAL_CORRELATIONS = (0.4, 0.8)  # Of y with z, for the first scans: a weak link and a strong one.
COUPLING_RANGE = 1e3  # The factor by which the coupling may differ from that of equal changes. It is only a guard.
MIN_INITIAL_JITTER = 1e-3  # Of the variance. The fit works on logarithms, so from nearly 0 it would never grow.


def joint_observations(first: Series, second: Series, sign: int, is_response: bool) -> Observations:
    """Return x and `sign` times y as one set of observations at delay 0, each with its own linear terms.

    `is_response` is the `response` of `fit_delay_model`.
    """
    x_samples, y_samples = samples_of(first), samples_of(second)
    samples = Samples(
        t=np.r_[x_samples.t, y_samples.t],
        stated=np.r_[x_samples.stated, y_samples.stated],
        relative=np.r_[x_samples.relative, y_samples.relative],
        n_first=len(first.t),
        is_response=is_response,
    )
    terms = block_diag(_linear_terms(first), _linear_terms(second))
    values = np.r_[first.x, sign * second.x]
    return Observations.of(samples, np.vstack([terms, values]), len(terms))


def _linear_terms(series: Series) -> Floats:
    terms = series.terms()
    return independent_rows(terms.design) if terms.count <= MAX_JOINT_TERMS else np.ones((1, len(series.t)))


def at_delay(data: Observations, delay: float) -> Observations:
    """Return the same observations with y later than x by `delay`, in the unit of the times."""
    return data._replace(samples=data.samples._replace(delay=float(delay)))


class DelayModel(NamedTuple):
    """The noise that was fitted at one delay, or a guess that holds for any."""

    fit: NoiseFit
    delay: float = np.nan

    def variants_at(self, delay: float, is_response: bool) -> list[Noise]:
        """Return the parameters to try at another delay.

        They are its own and, for a response, also those of one that starts at the same time but lasts so much longer
        or shorter that its mean is the new delay. The variances of x and y stay.
        """
        noise = self.fit.noise
        smoothing = noise.smoothing + (delay - self.delay)
        if not is_response or not smoothing > 0 or delay == self.delay:
            return [noise]
        x_variance = driver_variance(noise.variance, noise.timescale, noise.smoothing)
        variance = x_variance / driver_variance(1.0, noise.timescale, smoothing)
        coupling = noise.coupling * math.sqrt(noise.variance / variance)
        return [noise, noise._replace(variance=variance, smoothing=smoothing, coupling=coupling)]


class InitialGuesses:
    """Where to start a joint fit, from the noise of each series alone.

    Attributes
    ----------
    timescale : float
        The time in which the faster series changes.
    limits : Limits
    models : list of DelayModel
        A full copy of x plus a slow drift; the INITIAL_CORRELATIONS; and for a response, three lengths of it.
    strongly_coupled : DelayModel
        The one of those that serves best alone.
    """

    def __init__(self, first: Series, second: Series, is_response: bool) -> None:
        x_limits, y_limits = Limits.of(first.t, smooth=True), Limits.of(second.t, smooth=False)
        x_step, y_step = typical_step(first), typical_step(second)
        x, y = (fit_noise(observations_of(series)).noise for series in (first, second))
        self.timescale = min(x.timescale + x.smoothing, y.timescale + y.smoothing)
        # Slow variation is too rare in a record to compare, so the size of y against x is that of their changes.
        lag = min(x.timescale, y.timescale, 10 * y_step)
        full_coupling = math.sqrt(_semivariance(y, lag) / _semivariance(x, lag))
        self.limits = Limits(
            _joint_noise(x_limits.lower, 1 / COUPLING_RANGE * full_coupling, y_limits.lower),
            _joint_noise(x_limits.upper, COUPLING_RANGE * full_coupling, y_limits.upper),
        )

        # A parameter that starts where it has no effect would stay there.
        x = x._replace(smoothing=max(x.smoothing, x_step / 3), jitter=max(x.jitter, MIN_INITIAL_JITTER))
        y = y._replace(timescale=y.timescale + 2 * y.smoothing, jitter=max(y.jitter, MIN_INITIAL_JITTER))
        slow_drift = y._replace(variance=1.0, timescale=MAX_TIMESCALE_IN_SPANS * second.span)
        starts = [_joint_noise(x, full_coupling, slow_drift)]
        for correlation in INITIAL_CORRELATIONS:
            own = y._replace(variance=(1 - correlation**2) * y.variance)
            starts.append(_joint_noise(x, correlation * full_coupling, own))
        if is_response:  # An echo that makes 80% of y's variance.
            for smoothing in np.geomspace(y_step, max(y.timescale, y_step), 3).tolist():
                echo = x._replace(variance=x.variance / (1 + smoothing / x.timescale), smoothing=smoothing)
                own = y._replace(variance=0.2 * y.variance)
                starts.append(_joint_noise(echo, math.sqrt(0.8 * y.variance / echo.variance), own))
        within_limits = (Noise(*np.clip(start, *self.limits).tolist()) for start in starts)
        self.models = [DelayModel(NoiseFit(noise, -np.inf)) for noise in within_limits]
        self.strongly_coupled = self.models[len(INITIAL_CORRELATIONS)]


def _joint_noise(shared: Noise, coupling: float, own: Noise) -> Noise:
    """Return the parameters of two series, from those of the shared signal and of y's own."""
    return shared._replace(
        coupling=coupling, own_variance=own.variance, own_timescale=own.timescale, own_jitter=own.jitter
    )


def _semivariance(noise: Noise, lag: float) -> float:
    """Return half the variance of the change of the signal over a lag."""
    (at_lag,) = covariance(np.array([lag]), noise.variance, noise.timescale, noise.smoothing)
    return noise.variance - float(at_lag)


def fit_at_delay(data: Observations, limits: Limits, delay: float, starts: list[DelayModel]) -> DelayModel:
    """Fit all other parameters of two series at a fixed `delay`, from the best of the `starts`."""
    noises = [noise for model in starts for noise in model.variants_at(delay, data.samples.is_response)]
    return DelayModel(maximize(at_delay(data, delay), noises, limits), delay)


def scan_delays(data: Observations, model: DelayModel, lags: Floats) -> Floats:
    """Return the log-likelihood of a model at each of the delays `lags`, of shape (n_lags,), without fitting it."""
    log_likelihoods = np.empty(len(lags))
    for index, delay in enumerate(lags.tolist()):
        stop_if_abandoned()
        noises = model.variants_at(delay, data.samples.is_response)
        log_likelihoods[index] = max(log_likelihood(at_delay(data, delay), noise) for noise in noises)
    return log_likelihoods
