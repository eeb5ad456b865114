"""What the search for a delay needs of a likelihood; and the joint one, in which both series sample one signal."""

import copy
import math
from typing import NamedTuple, Protocol, Self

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
INITIAL_CORRELATIONS = (0.8, 0.4)  # Of y with z, for the first scans: a strong link and a weak one.
COUPLING_RANGE = 1e3  # The factor by which the coupling may differ from a full one. It is only a guard.
MIN_INITIAL_JITTER = 1e-3  # Of the variance. The fit works on logarithms, so from nearly 0 it would never grow.


class DelayModel(NamedTuple):
    """The noise that was fitted at one delay, or a guess that holds for any."""

    fit: NoiseFit
    delay: float = np.nan


class DelayLikelihood(Protocol):
    """The likelihood of a delay and of the other parameters of a model of two series."""

    timescale: float  # Over about this range of delays, the likelihood rises towards a mode.
    guesses: list[DelayModel]  # Where to start a fit. The first serves best alone.

    def fit(self, delay: float, starts: list[DelayModel]) -> DelayModel:
        """Fit all other parameters at a fixed `delay`, from the best of the `starts`."""

    def scan(self, model: DelayModel, lags: Floats) -> Floats:
        """Return the log-likelihood of a model at each of the sorted delays `lags`, without fitting it."""

    def with_opposite_sign(self) -> Self:
        """Return the likelihood of the same model for −y."""


class JointLikelihood:
    """The DelayLikelihood of x and `sign` times y as samples of one red-noise signal, with y's own noise on top.

    `is_response` is the `response` of `fit_delay_model`.
    """

    def __init__(self, first: Series, second: Series, sign: int, is_response: bool) -> None:
        self.data = _joint_observations(first, second, sign, is_response)
        x, y = (fit_noise(observations_of(series)).noise for series in (first, second))
        self.timescale = min(x.timescale + x.smoothing, y.timescale + y.smoothing)
        # Slow variation is too rare in a record to compare, so the size of y against x is the size of their changes.
        lag = min(x.timescale, y.timescale, 10 * typical_step(second))
        full_coupling = math.sqrt(_semivariance(y, lag) / _semivariance(x, lag))
        x_limits, y_limits = Limits.of(first.t, smooth=True), Limits.of(second.t, smooth=False)
        self.limits = Limits(
            _joint_noise(x_limits.lower, 1 / COUPLING_RANGE * full_coupling, y_limits.lower),
            _joint_noise(x_limits.upper, COUPLING_RANGE * full_coupling, y_limits.upper),
        )
        starts = _initial_guesses(first, second, x, y, full_coupling, is_response)
        within_limits = (Noise(*np.clip(start, *self.limits).tolist()) for start in starts)
        self.guesses = [DelayModel(NoiseFit(noise, -np.inf)) for noise in within_limits]

    def fit(self, delay: float, starts: list[DelayModel]) -> DelayModel:
        noises = [noise for model in starts for noise in self._variants(model, delay)]
        return DelayModel(maximize(self.at_delay(delay), noises, self.limits), delay)

    def scan(self, model: DelayModel, lags: Floats) -> Floats:
        log_likelihoods = np.empty(len(lags))
        for index, delay in enumerate(lags.tolist()):
            stop_if_abandoned()
            data = self.at_delay(delay)
            log_likelihoods[index] = max(log_likelihood(data, noise) for noise in self._variants(model, delay))
        return log_likelihoods

    def with_opposite_sign(self) -> Self:
        rows = self.data.rows.copy()
        rows[-1, self.data.samples.n_first :] *= -1
        opposite = copy.copy(self)
        opposite.data = self.data._replace(rows=rows)
        return opposite

    def at_delay(self, delay: float) -> Observations:
        """Return the observations with y later than x by `delay`, in the unit of the times."""
        return self.data._replace(samples=self.data.samples._replace(delay=float(delay)))

    def _variants(self, model: DelayModel, delay: float) -> list[Noise]:
        """Return the parameters of a model to try at another delay.

        They are its own and, for a response, also the parameters of one that starts at the same time but lasts so much
        longer or shorter that its mean is the new delay. The variances of x and y stay.
        """
        noise = model.fit.noise
        smoothing = noise.smoothing + (delay - model.delay)
        if not self.data.samples.is_response or not smoothing > 0 or delay == model.delay:
            return [noise]
        x_variance = driver_variance(noise.variance, noise.timescale, noise.smoothing)
        variance = x_variance / driver_variance(1.0, noise.timescale, smoothing)
        coupling = noise.coupling * math.sqrt(noise.variance / variance)
        return [noise, noise._replace(variance=variance, smoothing=smoothing, coupling=coupling)]


def log_likelihood_of_y(first: Series, second: Series, sign: int, model: DelayModel) -> float:
    """Return the log-likelihood of y given x under a joint `model` of a response: ln p(x, y) − ln p(x)."""
    noise = model.fit.noise
    both = _joint_observations(first, second, sign, is_response=True)
    both = both._replace(samples=both.samples._replace(delay=model.delay))
    terms = linear_terms(first)
    x_alone = Observations.of(samples_of(first), np.vstack([terms, first.x]), len(terms))
    driver = Noise(
        driver_variance(noise.variance, noise.timescale, noise.smoothing), noise.timescale, 0.0, noise.jitter
    )
    return log_likelihood(both, noise) - log_likelihood(x_alone, driver)


def _joint_observations(first: Series, second: Series, sign: int, is_response: bool) -> Observations:
    """Return x and `sign` times y as one set of observations at delay 0, each with its own linear terms."""
    x_samples, y_samples = samples_of(first), samples_of(second)
    samples = Samples(
        t=np.r_[x_samples.t, y_samples.t],
        stated=np.r_[x_samples.stated, y_samples.stated],
        relative=np.r_[x_samples.relative, y_samples.relative],
        n_first=len(first.t),
        is_response=is_response,
    )
    terms = block_diag(linear_terms(first), linear_terms(second))
    values = np.r_[first.x, sign * second.x]
    return Observations.of(samples, np.vstack([terms, values]), len(terms))


def linear_terms(series: Series) -> Floats:
    """Return the terms of a series that a delay model integrates out, in the shape (n_terms, n_points)."""
    terms = series.terms()
    return independent_rows(terms.design) if terms.count <= MAX_JOINT_TERMS else np.ones((1, len(series.t)))


def _initial_guesses(
    first: Series, second: Series, x: Noise, y: Noise, full_coupling: float, is_response: bool
) -> list[Noise]:
    """Return where to start a joint fit, given the noise `x` and `y` of each series alone.

    The guesses are the INITIAL_CORRELATIONS; a full copy of x plus a slow drift; and for a response, three lengths of
    it. `full_coupling` is the coupling at which x makes all of y's changes.
    """
    x_step, y_step = typical_step(first), typical_step(second)
    # A parameter that starts where it has no effect would stay there.
    x = x._replace(smoothing=max(x.smoothing, x_step / 3), jitter=max(x.jitter, MIN_INITIAL_JITTER))
    y = y._replace(timescale=y.timescale + 2 * y.smoothing, jitter=max(y.jitter, MIN_INITIAL_JITTER))
    starts = []
    for correlation in INITIAL_CORRELATIONS:
        own = y._replace(variance=(1 - correlation**2) * y.variance)
        starts.append(_joint_noise(x, correlation * full_coupling, own))
    slow_drift = y._replace(variance=1.0, timescale=MAX_TIMESCALE_IN_SPANS * second.span)
    starts.append(_joint_noise(x, full_coupling, slow_drift))
    if is_response:  # An echo that makes 80% of y's variance.
        for smoothing in np.geomspace(y_step, max(y.timescale, y_step), 3).tolist():
            echo = x._replace(variance=x.variance / (1 + smoothing / x.timescale), smoothing=smoothing)
            own = y._replace(variance=0.2 * y.variance)
            starts.append(_joint_noise(echo, math.sqrt(0.8 * y.variance / echo.variance), own))
    return starts


def _joint_noise(shared: Noise, coupling: float, own: Noise) -> Noise:
    """Return the parameters of two series, given the noise of the shared signal and y's own."""
    return shared._replace(
        coupling=coupling, own_variance=own.variance, own_timescale=own.timescale, own_jitter=own.jitter
    )


def _semivariance(noise: Noise, lag: float) -> float:
    """Return half the variance of the change of the signal over a lag."""
    (at_lag,) = covariance(np.array([lag]), noise.variance, noise.timescale, noise.smoothing)
    return noise.variance - float(at_lag)
