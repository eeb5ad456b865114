"""Fitting the noise model jointly with linear terms, by maximum likelihood.

With C the covariance of the noise, A the terms that are integrated out under a flat prior, and e the residuals of the
generalised least-squares fit of all terms, the log-likelihood is, but for a constant,

    −½ (ln det C + eᵀ C⁻¹ e + ln det Aᵀ C⁻¹ A)

In order, this file has the data, their likelihood, its maximisation, and the fits that other modules call.
"""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._prepare.series import Series
from .._prepare.terms import Terms
from .._utils.jit import compiled, inlined, vectorized
from .._utils.statistics import median
from .._utils.types import Floats, Integers
from .._utils.workers import interruptibly
from .least_squares import DEPENDENT_ROW_SQUARES, independent_rows, orthogonalize, residual_sum_of_squares
from .noise_process import Noise, Samples, whiten, whiten_power_law
from .power_law import SLOPE_RANGE, timescale_range

TERMS_PER_STRETCH = 16  # A compromise: the cost grows as its square, and each cut adds free coefficients.
MAX_POINTS_IN_STRETCHES = 50_000  # These fix the parameters to a per cent or two.
FLARING_SKEWNESS = 1.0  # The usual bound of "highly skewed", which a lognormal with σ = 0.3 reaches.

# Fisher scoring works on the logarithms of the parameters.
DERIVATIVE_STEP = 1e-5  # Of a forward difference: well above the rounding of a sum over many points.
MAX_TRUST_RADIUS = 2.0  # No parameter changes by more than a factor e² in one step.
MAX_SCORING_STEPS = 100  # Only a guard against a fit that creeps along a ridge.
SECONDS_PER_POINT = (1e-6, 1e-5)  # Roughly, for one fit: of damped noise, and of a power law.
CONVERGED_GAIN = 0.003  # A step that promises less log-likelihood is under a tenth of a standard error.
FINE_GAIN = 1e-5  # For parameters that are reported. Within 0.003, a loosely bound timescale may be 30% off its best.
SHORT_STEP_GAIN = 1.4  # A step that gains this many times its promise would gain more if it were twice as long.
COORDINATE_SWEEPS = 200  # For one step. With eight parameters at most, so many cost little beside the filter.

MIN_NOISE_VARIANCE = 1e-8  # For values of variance about 1. It keeps the covariance well conditioned.
MAX_NOISE_VARIANCE = 1e4  # Far above what the slowest noise allowed needs to match values of variance 1.
MIN_TIMESCALE_IN_STEPS = 0.01  # Noise whose timescale is this fraction of a time step is white on these data.
MAX_TIMESCALE_IN_SPANS = 10  # Slower noise cannot be told from a random walk.
MIN_DEGREES_OF_FREEDOM = 4  # For a fit that is reported: one more than its parameters. With a mean, five points.
N_START_TIMESCALES = 4  # From the time step to the span, evenly in the logarithm.
START_WHITE_FRACTIONS = (0.05, 0.6)  # Of the variance.
START_SLOPES = (1.0, 1.8, 2.6)
# In log-likelihood. Red noise has two more parameters than white, and its low-pass one more. Chance earns this much
# under 1 time in 20, and under 1 in 100.
MIN_NOISE_MODEL_GAIN = 3.0


class Observations(NamedTuple):
    """What a model is fitted to.

    Attributes
    ----------
    samples : Samples
    rows : ndarray of shape (n_terms + 1, n_points)
        The linear terms, and last the values.
    n_integrated : int
        So many of the first terms are integrated out. The others are fitted, which lets them absorb slow variation.
    edges : ndarray of shape (n_stretches + 1,)
        The indices of the points between which the terms have the same coefficients.
    """

    samples: Samples
    rows: Floats
    n_integrated: int
    edges: Integers

    @classmethod
    def of(cls, samples: Samples, rows: Floats, n_integrated: int) -> "Observations":
        """Return observations that are a single stretch."""
        return cls(samples, np.ascontiguousarray(rows), n_integrated, np.array([0, len(samples.t)]))


def samples_of(series: Series) -> Samples:
    """Return the times and the errors of one series, as the noise model takes them."""
    return Samples.of_one(series.t, None if series.err is None else series.err**2)


def observations_of(series: Series, keep_all: bool = False) -> Observations:
    """Return a series with the terms that were subtracted from it, which are to be integrated out.

    A series with many terms is cut into independent stretches with few, each with its own coefficients: the cost stays
    linear. Of a very long one, only evenly spread stretches are kept, unless `keep_all`.
    """
    terms = series.terms()
    if terms.count <= 2 * TERMS_PER_STRETCH:
        rows = independent_rows(terms.design)
        return Observations.of(samples_of(series), np.vstack([rows, series.x]), len(rows))
    n_points = len(series.t)
    stretch_size = math.ceil(n_points * TERMS_PER_STRETCH / terms.count)
    stride = stretch_size * (1 if keep_all else math.ceil(n_points / MAX_POINTS_IN_STRETCHES))
    is_kept = np.arange(n_points) % stride < stretch_size
    kept = np.flatnonzero(is_kept)
    starts = np.arange(0, len(kept) - stretch_size // 2, stretch_size)  # A short rest joins the last stretch.
    return in_stretches(series.cut(is_kept), (_design_at(terms, points) for points in np.split(kept, starts[1:])))


def _design_at(terms: Terms, points: Integers) -> Floats:
    """Return the terms that do not vanish at these points, in the shape (len(points), n_terms)."""
    dense = terms.dense[:, points].T
    if terms.sparse is None:
        return dense
    sparse = terms.sparse[points]
    return np.hstack([dense, sparse[:, np.unique(sparse.indices)].toarray()])


def in_stretches(whole: Series, designs: Iterable[Floats]) -> Observations:
    """Return a series of independent stretches, each with its own terms, which are to be integrated out.

    `designs` has those terms for one stretch after another, each in the shape (n_points_of_stretch, n_terms).
    """
    own_terms = list(map(independent_rows, designs))
    n_terms = max(map(len, own_terms))
    rows = np.hstack([np.pad(terms, [(0, n_terms - len(terms)), (0, 0)]) for terms in own_terms])
    edges = np.cumsum([0, *(terms.shape[1] for terms in own_terms)])
    return Observations(samples_of(whole)._replace(restarts=edges[1:-1]), np.vstack([rows, whole.x]), n_terms, edges)


def is_flaring(x: Floats) -> bool:
    """Tell whether values of shape (n_points,) are so skewed that their `normal_scores` should be fitted instead."""
    centred = x - x.mean()
    squares = centred * centred
    third_moment = np.mean(squares * centred)
    return bool(abs(third_moment) > FLARING_SKEWNESS * squares.mean() ** 1.5)


def normal_scores(x: Floats, votes: Floats | None = None) -> Floats:
    """Return the standard normal quantile of the rank of each value, of shape (n_points,). Equal values share one.

    `votes` say how much each point counts in a rank; by default, 1.
    """
    _, index_of_value = np.unique(x, return_inverse=True)
    counts = np.bincount(index_of_value, votes)
    mid_ranks = np.cumsum(counts) - counts / 2
    return np.asarray(ndtri(mid_ranks / counts.sum())[index_of_value])


def log_likelihood(data: Observations, noise: Noise) -> float:
    """Return the log-likelihood of the noise parameters, less its constant."""
    return evaluate(data, np.array(noise, float), np.empty(data.rows.shape), np.empty(data.rows.shape[1]))


def innovations(data: Observations, noise: Noise) -> Floats:
    """Return the whitened residuals, of shape (n_points,): independent and standard normal, if the model is right."""
    rows: Floats = np.empty(data.rows.shape)
    evaluate(data, np.array(noise, float), rows, np.empty(rows.shape[1]))
    return np.asarray(rows[-1])


@compiled
def evaluate(data: Observations, parameters: Floats, rows: Floats, variances: Floats) -> float:
    """Return the log-likelihood of `parameters`, which are the fields of a Noise.

    `rows`, of the shape of `data.rows`, is work space, and its last row receives the whitened residuals. `variances`,
    of shape (n_points,), receives the variances of the innovations.
    """
    samples, given_rows, n_integrated, edges = data
    for row in range(len(rows)):
        for i in range(len(variances)):
            rows[row, i] = given_rows[row, i]
    p = parameters
    noise = Noise(p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8])
    total = (
        whiten_power_law(samples, noise, rows, variances) if noise.slope else whiten(samples, noise, rows, variances)
    )
    squares = np.empty(len(rows))
    for stretch in range(len(edges) - 1):
        orthogonalize(rows, edges[stretch], edges[stretch + 1], squares)
        total += squares[-1]
        for term in range(n_integrated):
            if squares[term] > DEPENDENT_ROW_SQUARES:
                total += math.log(squares[term])
    return -0.5 * total


class NoiseFit(NamedTuple):
    """The parameters at a maximum of the likelihood."""

    noise: Noise
    log_likelihood: float
    has_converged: bool = True


class Limits(NamedTuple):
    """The range of each parameter. One whose ends are equal is held there."""

    lower: Noise
    upper: Noise

    @classmethod
    def of(cls, t: Floats, smooth: bool, max_timescale: float | None = None) -> "Limits":
        """Return the limits of one series at the sorted times `t`, with a low-pass if `smooth`.

        `max_timescale` is in the unit of `t`, and by default ten spans.
        """
        steps = np.diff(t)
        shortest = MIN_TIMESCALE_IN_STEPS * median(steps[steps > 0])
        longest = max(max_timescale or MAX_TIMESCALE_IN_SPANS * float(t[-1] - t[0]), shortest)
        lower = Noise(MIN_NOISE_VARIANCE, shortest, shortest if smooth else 0.0, MIN_NOISE_VARIANCE)
        upper = Noise(MAX_NOISE_VARIANCE, longest, longest if smooth else 0.0, MAX_NOISE_VARIANCE)
        return cls(lower, upper)

    @classmethod
    def of_power_law(cls, t: Floats, span: float) -> "Limits":
        """Return the limits of a power law at the sorted times `t`, for records of this `span`."""
        longest, shortest = timescale_range(t, span)
        lower = Noise(MIN_NOISE_VARIANCE, longest, shortest, MIN_NOISE_VARIANCE, slope=SLOPE_RANGE[0])
        upper = Noise(MAX_NOISE_VARIANCE, longest, shortest, MAX_NOISE_VARIANCE, slope=SLOPE_RANGE[1])
        return cls(lower, upper)

    def holding(self, **values: float) -> "Limits":
        """Return these limits with some parameters held at the given values."""
        return Limits(self.lower._replace(**values), self.upper._replace(**values))

    @property
    def time_step(self) -> float:
        """The median time step, from which the shortest timescale was set."""
        return self.lower.timescale / MIN_TIMESCALE_IN_STEPS


def maximize(
    data: Observations, starts: Sequence[Noise], limits: Limits, tolerance: float = CONVERGED_GAIN
) -> NoiseFit:
    """Return the local maximum of the likelihood within `limits` that is reached from the best of the `starts`."""
    lower, upper = np.array(limits.lower), np.array(limits.upper)
    candidates = np.minimum(np.maximum(np.array(starts, float), lower), upper)
    parameters = candidates[0]
    if len(candidates) > 1:
        work = np.empty(data.rows.shape), np.empty(data.rows.shape[1])
        parameters = max(candidates, key=lambda candidate: evaluate(data, candidate, *work))
    (free,) = (lower < upper).nonzero()
    seconds = SECONDS_PER_POINT[limits.upper.slope > 0] * len(data.samples.t)
    fit = partial(fisher_scoring, data, parameters, free, lower, upper, tolerance)
    maximum, has_converged = interruptibly(fit, seconds)
    return NoiseFit(Noise(*parameters.tolist()), maximum, has_converged)


@compiled
def fisher_scoring(
    data: Observations,
    parameters: Floats,
    free: Integers,
    lower: Floats,
    upper: Floats,
    tolerance: float,
) -> tuple[float, bool]:
    """Maximise the likelihood over the logarithms of the parameters, by Fisher scoring within a trust region.

    For innovations v of variance F, the information is Σ (∂v ∂vᵀ / F + ∂F ∂Fᵀ / 2F²). The evaluations for the gradient
    give it at no further cost, so this takes a tenth of the time of a general method.

    Parameters
    ----------
    data : Observations
    parameters : ndarray of shape (9,)
        The fields of a Noise, from which to start. Overwritten with those at the maximum.
    free : ndarray of shape (n_free,)
        The indices of the parameters that may change.
    lower, upper : ndarray of shape (9,)
    tolerance : float
        CONVERGED_GAIN or FINE_GAIN: it stops at a step that promises less log-likelihood.

    Returns
    -------
    log_likelihood : float
    has_converged : bool
    """
    n_rows, n_points = data.rows.shape
    n_free = len(free)
    rows = np.empty((n_rows, n_points))
    variances = np.empty(n_points)
    nudged_rows = np.empty((n_rows, n_points))
    nudged_variances = np.empty(n_points)
    derivatives = np.empty((n_free, 2 * n_points))  # The information is this times its transpose.
    information = np.empty((n_free, n_free))
    gradient = np.empty(n_free)
    step = np.empty(n_free)
    min_step = np.empty(n_free)
    max_step = np.empty(n_free)
    trial = np.empty(len(parameters))
    for k in range(len(parameters)):
        trial[k] = parameters[k]

    best = evaluate(data, parameters, rows, variances)
    radius = MAX_TRUST_RADIUS
    for _ in range(MAX_SCORING_STEPS):
        for k in range(n_free):
            trial[free[k]] *= 1 + DERIVATIVE_STEP
            gradient[k] = (evaluate(data, trial, nudged_rows, nudged_variances) - best) / DERIVATIVE_STEP
            trial[free[k]] = parameters[free[k]]
            for i in range(n_points):
                residual = rows[n_rows - 1, i]
                of_residual = (nudged_rows[n_rows - 1, i] - residual) / DERIVATIVE_STEP
                of_log_variance = (nudged_variances[i] / variances[i] - 1) / DERIVATIVE_STEP
                derivatives[k, i] = of_residual + residual * of_log_variance / 2
                derivatives[k, n_points + i] = of_log_variance * math.sqrt(0.5)
        _gram_matrix(derivatives, information)

        while True:  # Shrink the trust region until a step gains.
            for k in range(n_free):
                min_step[k] = max(-radius, math.log(lower[free[k]] / parameters[free[k]]))
                max_step[k] = min(radius, math.log(upper[free[k]] / parameters[free[k]]))
            predicted_gain = _bounded_newton_step(gradient, information, min_step, max_step, step)
            if not predicted_gain >= tolerance:
                return best, predicted_gain < tolerance  # NaN has not converged.
            step_length = 0.0
            for k in range(n_free):
                trial[free[k]] = parameters[free[k]] * math.exp(step[k])
                step_length = max(step_length, abs(step[k]))
            gain = evaluate(data, trial, rows, variances) - best
            if gain > predicted_gain / 2:
                radius = min(2 * radius, MAX_TRUST_RADIUS)
            elif not gain > predicted_gain / 5:
                radius = step_length / 3
            if gain > 0:
                break
        best += gain
        for k in range(len(parameters)):
            parameters[k] = trial[k]

        # Along a flat ridge the information overstates the curvature, and the steps fall short. Double them.
        while tolerance < CONVERGED_GAIN and gain > SHORT_STEP_GAIN * predicted_gain:
            for k in range(n_free):
                trial[free[k]] = min(max(parameters[free[k]] * math.exp(step[k]), lower[free[k]]), upper[free[k]])
                step[k] *= 2
            gain = evaluate(data, trial, nudged_rows, nudged_variances) - best
            if gain > 0:
                best += gain
                rows, nudged_rows, variances, nudged_variances = nudged_rows, rows, nudged_variances, variances
            for k in free:
                parameters[k] = trial[k] = trial[k] if gain > 0 else parameters[k]
    return best, False


@vectorized
def _gram_matrix(rows: Floats, products: Floats) -> None:
    """Write rows · rowsᵀ, for `rows` of shape (n_rows, n_columns), to `products`, of shape (n_rows, n_rows)."""
    for a in range(len(rows)):
        for b in range(a + 1):
            total = 0.0
            for i in range(rows.shape[1]):
                total += rows[a, i] * rows[b, i]
            products[a, b] = products[b, a] = total


@inlined
def _bounded_newton_step(gradient: Floats, information: Floats, lower: Floats, upper: Floats, step: Floats) -> float:
    """Maximise g·d − ½ dᵀ I d over the steps d between `lower` and `upper`, by coordinate ascent; return that maximum.

    The `information` I has the shape (n_free, n_free), and the other arrays (n_free,). `step` receives d.
    """
    gradient_at_step = np.empty(len(step))
    for k in range(len(step)):
        gradient_at_step[k] = gradient[k]
        step[k] = 0.0
    for _ in range(COORDINATE_SWEEPS):
        moved = 0.0
        for k in range(len(step)):
            unbounded = step[k] + gradient_at_step[k] * (1 / (information[k, k] + 1e-9))  # The division need not wait.
            change = min(max(unbounded, lower[k]), upper[k]) - step[k]
            step[k] += change
            moved += abs(change)
            for other in range(len(step)):
                gradient_at_step[other] -= information[k, other] * change
        if moved < 1e-9:
            break
    predicted_gain = 0.0
    for k in range(len(step)):
        predicted_gain += step[k] * (gradient[k] + gradient_at_step[k]) / 2
    return predicted_gain


def fit_noise(data: Observations, max_timescale: float | None = None) -> NoiseFit:
    """Fit the noise of one series, with the low-pass only if the data clearly prefer it.

    `max_timescale` is in the unit of the times, and by default ten spans.
    """
    red = fit_red_noise(data, max_timescale)
    smooth = fit_smooth_noise(data, red.noise, max_timescale)
    return smooth if smooth.log_likelihood > red.log_likelihood + MIN_NOISE_MODEL_GAIN else red


def fit_white_noise(data: Observations) -> NoiseFit:
    """Fit white noise alone to one series, on top of its stated errors."""
    limits = Limits(Noise(jitter=MIN_NOISE_VARIANCE), Noise(jitter=MAX_NOISE_VARIANCE))
    return maximize(data, [Noise(jitter=_residual_variance(data))], limits)


def _residual_variance(data: Observations) -> float:
    return max(residual_sum_of_squares(data.rows.copy()) / len(data.samples.t), MIN_NOISE_VARIANCE)


def fit_red_noise(data: Observations, max_timescale: float | None = None, limits: Limits | None = None) -> NoiseFit:
    """Fit Ornstein-Uhlenbeck and white noise to one series.

    `max_timescale` is in the unit of the times, and by default ten spans. `limits` replace the usual ones.
    """
    t = data.samples.t
    limits = limits or Limits.of(t, False, max_timescale)
    variance = _residual_variance(data)
    starts = [
        Noise(variance * (1 - white_fraction), timescale, 0.0, variance * white_fraction)
        for timescale in _geometric(limits.time_step, max_timescale or t[-1] - t[0], N_START_TIMESCALES)
        for white_fraction in START_WHITE_FRACTIONS
    ]
    return maximize(data, starts, limits)


def _geometric(first: float, last: float, count: int) -> list[float]:
    """Return what `np.geomspace` does, which takes as long as a whole fit of a light curve."""
    return [first * (last / first) ** (k / (count - 1)) for k in range(count)]


def fit_power_law(data: Observations, red: Noise, limits: Limits) -> NoiseFit:
    """Fit a power law to one series, starting from the white part of the `red` noise that was fitted to it."""
    variance = _residual_variance(data)
    # At a jitter near 0 the likelihood is flat in its logarithm, and the fit would not leave.
    jitter = max(red.jitter, 0.1 * red.variance * min(1.0, limits.lower.smoothing / red.timescale))
    slopes = START_SLOPES if limits.lower.slope < limits.upper.slope else [limits.lower.slope]
    starts = [Noise(max(variance - jitter, variance / 10), jitter=jitter, slope=slope) for slope in slopes]
    return maximize(data, starts, limits)


def fit_smooth_noise(
    data: Observations, red: Noise, max_timescale: float | None = None, limits: Limits | None = None
) -> NoiseFit:
    """Fit noise with a low-pass to one series, starting from the `red` noise that was fitted without one.

    `max_timescale` is in the unit of the times, and by default ten spans. `limits` replace the usual ones.
    """
    limits = limits or Limits.of(data.samples.t, True, max_timescale)
    step = limits.time_step
    jitter = max(red.jitter, 0.1 * red.variance * min(1.0, step / red.timescale))
    # A low-pass hides the driver's jumps, so its length and the timescale both go towards their geometric mean.
    smoothings = _geometric(min(step, red.timescale) / 2, math.sqrt(step * red.timescale), 3)
    starts = [
        red._replace(timescale=timescale, smoothing=smoothing, jitter=jitter)
        for smoothing in smoothings
        for timescale in (red.timescale, 2 * smoothing)
    ]
    return maximize(data, starts, limits)
