"""The likelihood of the noise model beside linear terms, and its maximum."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._prepare.series import Series
from .._utils.jit import compiled, vectorized
from .._utils.statistics import median
from .._utils.types import Floats, Integers
from .least_squares import independent_rows, residual_sum_of_squares, successive_squares
from .noise_process import Noise, Samples, whiten

# Fisher's scoring, on the logarithms of the parameters: the step for derivatives, and the longest that is trusted.
NUDGE, LONGEST_STEP = 1e-5, 2.0
MOST_STEPS, SETTLED = 100, 0.003  # It has settled when a step promises less log-likelihood than this.
SMALLEST_VARIANCE, LARGEST_VARIANCE = 1e-8, 1e4  # For values of variance about 1.
# Red noise has two more parameters than white, and its low-pass one more. Chance earns this much under 1 time in 20,
# and under 1 in 100.
CLEARLY_BETTER = 3.0
FLARING_SKEWNESS = 1.0
TERMS_PER_STRETCH = 16
MOST_POINTS_IN_STRETCHES = 50_000  # These fix the parameters to a per cent or two.


class Observations(NamedTuple):
    """What a model is fitted to."""

    samples: Samples
    rows: Floats  # The linear terms, and last the values.
    # So many of the terms are integrated out. The others are fitted, which lets them absorb slow variation.
    n_integrated: int
    edges: Integers  # The indices between which the terms have the same coefficients.

    @classmethod
    def of(cls, samples: Samples, rows: Floats, n_integrated: int) -> "Observations":
        return cls(samples, np.ascontiguousarray(rows), n_integrated, np.array([0, len(samples.t)]))


class NoiseFit(NamedTuple):
    noise: Noise
    log_likelihood: float
    has_settled: bool = True


@compiled
def _evaluate(data: Observations, noise: Noise, rows: Floats, variances: Floats) -> float:
    """Return the log-likelihood, less its constant. The last of `rows` gets the innovations that the terms leave."""
    source, target = data.rows.ravel(), rows.ravel()
    for i in range(len(source)):
        target[i] = source[i]
    total = whiten(data.samples, noise, rows, variances)
    for stretch in range(len(data.edges) - 1):
        squares = successive_squares(rows, data.edges[stretch], data.edges[stretch + 1])
        total += squares[-1]
        for term in range(data.n_integrated):
            total += math.log(squares[term]) if squares[term] > 1e-20 else 0.0
    return -0.5 * total


def log_likelihood(data: Observations, noise: Noise) -> float:
    return _evaluate(data, noise, np.empty(data.rows.shape), np.empty(data.rows.shape[1]))


def innovations(data: Observations, noise: Noise) -> Floats:
    """Return what the terms and the earlier points leave of each value: standard normal, if the model is right."""
    rows: Floats = np.empty_like(data.rows)
    _evaluate(data, noise, rows, np.empty(rows.shape[1]))
    return np.asarray(rows[len(rows) - 1])


@compiled
def _as_noise(p: Floats) -> Noise:
    return Noise(p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7])


@vectorized
def _information(slopes: Floats) -> Floats:
    products = np.zeros((len(slopes), len(slopes)))
    for a in range(len(slopes)):
        for b in range(a + 1):
            total = 0.0
            for i in range(slopes.shape[1]):
                total += slopes[a, i] * slopes[b, i]
            products[a, b] = products[b, a] = total
    return products


@compiled
def _best_step(gradient: Floats, information: Floats, lowest: Floats, highest: Floats, step: Floats) -> float:
    """Write the top of the quadratic model within a box to `step`, by coordinate ascent; return what it promises."""
    left = gradient.copy()  # The gradient at the step.
    for k in range(len(step)):
        step[k] = 0.0
    for _ in range(200):
        for k in range(len(step)):
            change = min(max(step[k] + left[k] / (information[k, k] + 1e-9), lowest[k]), highest[k]) - step[k]
            step[k] += change
            for other in range(len(step)):
                left[other] -= information[k, other] * change
    promise = 0.0
    for k in range(len(step)):
        promise += step[k] * (gradient[k] + left[k]) / 2
    return promise


@compiled
def _climb(data: Observations, values: Floats, free: Integers, lower: Floats, upper: Floats) -> tuple[float, bool]:
    """Move the `free` ones of the parameter values to a maximum. Return its height, and whether it has settled.

    The innovations give Fisher's information at no further cost, so this takes a tenth of the time of a general method.
    """
    n_points = data.rows.shape[1]
    rows, variances = np.empty(data.rows.shape), np.empty(n_points)
    near_rows, near_variances = np.empty(data.rows.shape), np.empty(n_points)
    slopes = np.empty((len(free), 2 * n_points))
    gradient, step, lowest, highest = np.empty(len(free)), np.empty(len(free)), np.empty(len(free)), np.empty(len(free))
    best = _evaluate(data, _as_noise(values), rows, variances)
    reach = LONGEST_STEP
    for _ in range(MOST_STEPS):
        for k in range(len(free)):
            near = values.copy()
            near[free[k]] *= 1 + NUDGE
            gradient[k] = (_evaluate(data, _as_noise(near), near_rows, near_variances) - best) / NUDGE
            here, there = rows[len(rows) - 1], near_rows[len(rows) - 1]
            for i in range(n_points):
                of_variance = (near_variances[i] / variances[i] - 1) / NUDGE
                slopes[k, i] = (there[i] - here[i]) / NUDGE + here[i] * of_variance / 2
                slopes[k, n_points + i] = of_variance * math.sqrt(0.5)
        information = _information(slopes)
        while True:
            for k in range(len(free)):
                lowest[k] = max(-reach, math.log(lower[free[k]] / values[free[k]]))
                highest[k] = min(reach, math.log(upper[free[k]] / values[free[k]]))
            promise = _best_step(gradient, information, lowest, highest, step)
            if not promise >= SETTLED:
                return best, promise < SETTLED
            trial = values.copy()
            longest = 0.0
            for k in range(len(free)):
                trial[free[k]] *= math.exp(step[k])
                longest = max(longest, abs(step[k]))
            gain = _evaluate(data, _as_noise(trial), rows, variances) - best
            reach = (
                min(2 * reach, LONGEST_STEP) if gain > promise / 2 else longest / 3 if not gain > promise / 5 else reach
            )
            if gain > 0:
                break
        best += gain
        for k in range(len(values)):
            values[k] = trial[k]
    return best, False


class Limits(NamedTuple):
    """The range of each parameter. One whose ends are equal is held there."""

    lower: Noise
    upper: Noise

    @classmethod
    def of(cls, t: Floats, smooth: bool, longest: float | None = None) -> "Limits":
        """Return those for one series at these times, with timescales up to `longest` or else ten spans."""
        steps = np.diff(t)
        shortest = median(steps[steps > 0]) / 100
        longest = max(longest or 10 * float(t[-1] - t[0]), shortest)
        lower = Noise(SMALLEST_VARIANCE, shortest, shortest if smooth else 0.0, SMALLEST_VARIANCE)
        return cls(lower, Noise(LARGEST_VARIANCE, longest, longest if smooth else 0.0, LARGEST_VARIANCE))


def maximize(data: Observations, starts: Sequence[Noise], limits: Limits) -> NoiseFit:
    """Climb from the likeliest of the starts."""
    lower, upper = np.array(limits.lower), np.array(limits.upper)
    candidates = list(np.clip(starts, lower, upper))
    values = candidates[0]
    if len(candidates) > 1:
        values = max(candidates, key=lambda values: log_likelihood(data, Noise(*values.tolist())))
    height, has_settled = _climb(data, values, np.flatnonzero(lower < upper), lower, upper)
    return NoiseFit(Noise(*values.tolist()), height, has_settled)


def fit_red_noise(data: Observations, longest: float | None = None) -> NoiseFit:
    """Return the likeliest noise of one series without a low-pass, with a timescale of `longest` at most."""
    t = data.samples.t
    limits = Limits.of(t, False, longest)
    timescales = np.geomspace(100 * limits.lower.timescale, longest or t[-1] - t[0], 4).tolist()
    size = max(residual_sum_of_squares(data.rows.copy()) / len(t), SMALLEST_VARIANCE)
    starts = [Noise(size * (1 - white), scale, 0.0, size * white) for scale in timescales for white in (0.05, 0.6)]
    return maximize(data, starts, limits)


def fit_smooth_noise(data: Observations, red: Noise, longest: float | None = None) -> NoiseFit:
    """Return the likeliest noise of one series with a low-pass, given that without."""
    limits = Limits.of(data.samples.t, True, longest)
    step = 100 * limits.lower.timescale
    jitter = max(red.jitter, 0.1 * red.variance * min(1.0, step / red.timescale))
    # A low-pass of length S hides the driver's jumps, so both times go towards their geometric mean.
    lengths = np.geomspace(min(step, red.timescale) / 2, math.sqrt(step * red.timescale), 3).tolist()
    starts = [
        red._replace(timescale=scale, smoothing=length, jitter=jitter)
        for length in lengths
        for scale in (red.timescale, 2 * length)
    ]
    return maximize(data, starts, limits)


def fit_noise(data: Observations, longest: float | None = None) -> NoiseFit:
    """Return the likeliest noise of one series, with the low-pass only if the data clearly prefer it."""
    red = fit_red_noise(data, longest)
    smooth = fit_smooth_noise(data, red.noise, longest)
    return smooth if smooth.log_likelihood > red.log_likelihood + CLEARLY_BETTER else red


def samples_of(series: Series) -> Samples:
    return Samples.of_one(series.t, None if series.err is None else series.err**2)


def observations_of(series: Series) -> Observations:
    """Return the series beside the terms that have been taken off it, which are integrated out.

    A series with many terms is cut into stretches with few, each with its own coefficients: the cost stays linear.
    """
    terms = series.terms()
    if terms.count <= 2 * TERMS_PER_STRETCH:
        rows = independent_rows(terms.design)
        return Observations.of(samples_of(series), np.vstack([rows, series.x]), len(rows))
    size = math.ceil(len(series.t) * TERMS_PER_STRETCH / terms.count)
    stride = size * math.ceil(len(series.t) / MOST_POINTS_IN_STRETCHES)
    places = np.arange(len(series.t))
    kept = series.cut(places % stride < size)
    edges = np.append(np.arange(0, len(kept.t) - size // 2, size), len(kept.t))
    return in_stretches(kept, [kept.cut(slice(*bounds)) for bounds in pairwise(edges)])


def in_stretches(whole: Series, stretches: Sequence[Series]) -> Observations:
    """Return a series whose consecutive `stretches` each have their own terms, which are integrated out."""
    blocks = [independent_rows(stretch.terms().design) for stretch in stretches]
    n_terms = max(map(len, blocks))
    rows = np.hstack([np.pad(block, [(0, n_terms - len(block)), (0, 0)]) for block in blocks])
    edges = np.cumsum([0, *(len(stretch.t) for stretch in stretches)])
    return Observations(samples_of(whole), np.vstack([rows, whole.x]), n_terms, edges)


def is_flaring(x: Floats) -> bool:
    """Tell whether the values are so lopsided that they should count by their ranks."""
    centred = x - x.mean()
    squares = centred * centred
    return bool(abs(np.mean(squares * centred)) > FLARING_SKEWNESS * squares.mean() ** 1.5)


def normal_scores(x: Floats) -> Floats:
    """Return standard normal values in the order of x. Equal values share one."""
    _, places, counts = np.unique(x, return_inverse=True, return_counts=True)
    return np.asarray(ndtri((np.cumsum(counts) - counts / 2) / len(x))[places])
