"""Red noise with an optional low-pass, seen by one series or by two: its covariance, Kalman filter and simulation.

The driver r is an Ornstein-Uhlenbeck process with the correlation time `timescale`, T. The signal z follows it through
an exponential low-pass of length `smoothing`, S, so that dz/dt = (r − z)/S. The ACF of z at a lag d is

    (T exp(−d/T) − S exp(−d/S)) / (T − S)

which is the ACF of r at S = 0, and Matérn-3/2 at S = T. The series are

    x(t) = z(t) + white noise          y(s) = coupling · z(s − shift) + w(s) + white noise

where w is red noise of y's own, without a low-pass. All times share one unit, and variances are in the unit of x².

For one series, z may instead have a spectrum that is a power law: see power_law.py.
"""

import math
from typing import NamedTuple

import numpy as np

from .._backends.kernels import exp2
from .._utils.jit import compiled, inlined, vectorized
from .._utils.types import Floats, Integers
from .power_law import LOG2_E, MIN_DECAY_EXPONENT, filter_terms, matern_terms

MIN_SMOOTHING = 1e-12  # In timescales. It stands for none, so that no rate is infinite.
SERIES_LIMIT = 1e-3  # Here both the series for S near T and the closed form hold to 1e-11 or better.
FORGETTING_TIMESCALES = 100.0  # Nothing is remembered over so long a step.
POINTS_PER_LOGARITHM = 8  # A logarithm takes as long as the rest of a step. A product of 8 variances cannot overflow.

Transition = tuple[float, float, float]  # Over one step: the factors from r to r, from z to z, and from r to z.
StateCovariance = tuple[float, float, float]  # Of r with r, r with z, and z with z.


class Noise(NamedTuple):
    """The parameters of the model. The default is plain white noise, and one series needs the first four only."""

    variance: float = 0.0  # Of z.
    timescale: float = 1.0
    smoothing: float = 0.0
    jitter: float = 1.0  # The white variance of x that its stated errors leave out.
    coupling: float = 0.0
    own_variance: float = 0.0  # Of w.
    own_timescale: float = 1.0  # Of w.
    own_jitter: float = 1.0  # As `jitter`, for y.
    # Unless this is 0, z is a power law of this slope. `variance` is then its variance within the record, and
    # `timescale` and `smoothing` are the timescales of its slowest and its fastest term.
    slope: float = 0.0


class Samples(NamedTuple):
    """When the points were taken, and how well. The `n_first` points of x come first, and each series is in order.

    The arrays have the shape (n_points,). The white variance of a point is `stated + relative · jitter`.
    """

    t: Floats
    stated: Floats  # The squares of the errors.
    relative: Floats
    n_first: int
    delay: float = 0.0  # By how much y is later than x.
    # If so, x sees the driver, and the delay is the mean of y's response: the shift plus the smoothing.
    is_response: bool = False
    # For one series: the indices of the points at which the likelihood, but no simulation, forgets all earlier points.
    restarts: Integers = np.empty(0, np.int64)

    @classmethod
    def of_one(cls, t: Floats, stated: Floats | None = None, relative: Floats | None = None) -> "Samples":
        """Describe a single series: by default without stated errors, and with one jitter for all points."""
        stated = np.zeros(len(t)) if stated is None else stated
        relative = np.ones(len(t)) if relative is None else relative
        return cls(t, stated, relative, len(t))


@inlined
def driver_variance(variance: float, timescale: float, smoothing: float) -> float:
    """Return the variance of r, given z's. The covariance of r with z equals the variance of z."""
    return variance * (1 + smoothing / timescale)


@inlined
def time_shift(delay: float, smoothing: float, is_response: bool) -> float:
    """Return by how much y lags the signal z. The low-pass makes up the rest of the delay of a response."""
    return delay - smoothing if is_response else delay


@vectorized
def _decay(steps: Floats, rate: float, factors: Floats) -> None:
    """Write exp(−rate · steps) to `factors`, of shape (n_steps,), in a form that runs in SIMD registers."""
    for i in range(len(steps)):
        factors[i] = exp2(max(-LOG2_E * rate * steps[i], MIN_DECAY_EXPONENT))


@vectorized
def _transitions(
    steps: Floats, timescale: float, smoothing: float, r_to_r: Floats, z_to_z: Floats, r_to_z: Floats
) -> None:
    """Write the factors that carry the mean of (r, z) over each time step d. All arrays have the shape (n_steps,).

    They are exp(−d/T), exp(−d/S) and (exp(−d/T) − exp(−d/S)) · T/(T − S).
    """
    slow_rate = 1 / timescale
    fast_rate = 1 / max(smoothing, MIN_SMOOTHING * timescale)
    ratio = fast_rate / (fast_rate - slow_rate)
    _decay(steps, slow_rate, r_to_r)
    _decay(steps, fast_rate, z_to_z)
    for i in range(len(steps)):
        # For S near T the difference cancels, so it is expanded in the difference of the exponents.
        gap = (fast_rate - slow_rate) * steps[i]
        series = fast_rate * steps[i] * r_to_r[i] * (1 - gap / 2 * (1 - gap / 3 * (1 - gap / 4)))
        r_to_z[i] = series if abs(gap) < SERIES_LIMIT else (r_to_r[i] - z_to_z[i]) * ratio


def covariance(lags: Floats, variance: float, timescale: float, smoothing: float, from_driver: bool = False) -> Floats:
    """Return the covariance of z(t + lag) with z(t) or, if `from_driver`, with r(t). `lags` may have any shape."""
    factors = np.empty((3, lags.size))
    _transitions(np.abs(lags).ravel(), timescale, smoothing, *factors)
    r_to_r, z_to_z, r_to_z = factors.reshape(3, *lags.shape)
    if not from_driver:
        return np.asarray(variance * (z_to_z + r_to_z))
    driver_first = variance * z_to_z + driver_variance(variance, timescale, smoothing) * r_to_z
    signal_first = variance * r_to_r
    return np.where(lags > 0, driver_first, signal_first)


@compiled
def _merge_times(t: Floats, n_first: int, shift: float, order: Integers, steps: Floats) -> None:
    """Merge the sorted times `t[:n_first]` and `t[n_first:] − shift`. All arrays have the shape (n_points,).

    `order` receives the indices into `t` in time order, and `steps` the time step that leads to each.
    """
    i = 0
    j = n_first
    previous = -np.inf
    for k in range(len(t)):
        next_of_x = t[i] if i < n_first else np.inf
        next_of_y = t[j] - shift if j < len(t) else np.inf
        is_x = next_of_x <= next_of_y
        order[k] = i if is_x else j
        now = min(next_of_x, next_of_y)
        steps[k] = now - previous if k else 0.0
        previous = now
        i += is_x
        j += not is_x


@inlined
def _advance(transition: Transition, r: float, z: float) -> tuple[float, float]:
    """Return A (r, z), for the transition matrix A of one step."""
    r_to_r, z_to_z, r_to_z = transition
    return r_to_r * r, z_to_z * z + r_to_z * r


@inlined
def _advance_covariance(transition: Transition, matrix: StateCovariance) -> StateCovariance:
    """Return A C Aᵀ, for the transition matrix A of one step and a covariance matrix C."""
    rr, zr = _advance(transition, matrix[0], matrix[1])
    rz, zz = _advance(transition, matrix[1], matrix[2])
    rr, rz = _advance(transition, rr, rz)
    return rr, rz, _advance(transition, zr, zz)[1]


@inlined
def _add_explained(explained: StateCovariance, with_r: float, with_z: float, precision: float) -> StateCovariance:
    """Add what a point explains, given its covariances with the states and one over its own variance."""
    rr, rz, zz = explained
    return rr + with_r * with_r * precision, rz + with_r * with_z * precision, zz + with_z * with_z * precision


@vectorized
def whiten(samples: Samples, noise: Noise, rows: Floats, variances: Floats) -> float:
    """Replace each row by its standardised innovations, with a Kalman filter of the states r, z and w.

    An innovation is a value less its prediction from all earlier points. This multiplies by the inverse Cholesky
    factor of the covariance, in O(n_points). The filter tracks the part of the states' covariance that the points so
    far explain, and not the usual remainder, since between points that part only decays.

    Parameters
    ----------
    samples : Samples
    noise : Noise
    rows : ndarray of shape (n_rows, n_points)
        Values, or terms of a linear model, in the order of `samples`. Overwritten.
    variances : ndarray of shape (n_points,)
        Receives the variance of each innovation.

    Returns
    -------
    float
        The log-determinant of the covariance matrix of the points.
    """
    t, stated, relative, n_first, delay, is_response, restarts = samples
    n_points = len(t)
    order = np.empty(n_points, np.int64)
    steps = np.empty(n_points)
    r_to_r = np.empty(n_points)
    z_to_z = np.empty(n_points)
    r_to_z = np.empty(n_points)
    _merge_times(t, n_first, time_shift(delay, noise.smoothing, is_response), order, steps)
    for i in restarts:
        steps[i] = FORGETTING_TIMESCALES * (noise.timescale + noise.smoothing)
    _transitions(steps, noise.timescale, noise.smoothing, r_to_r, z_to_z, r_to_z)
    w_to_w = r_to_r  # One series does not see w, so any factors will do.
    if n_first < n_points:
        w_to_w = np.empty(n_points)
        _decay(steps, 1 / noise.own_timescale, w_to_w)

    # One row for x and one for y: the coefficients of r, z and w, and the jitter. A table needs no branch in the loop.
    observation = np.zeros((2, 4))
    observation[0, 0 if is_response else 1] = 1.0
    observation[0, 3] = noise.jitter
    observation[1, 1] = noise.coupling
    observation[1, 2] = 1.0
    observation[1, 3] = noise.own_jitter

    r_variance = driver_variance(noise.variance, noise.timescale, noise.smoothing)
    explained = (0.0, 0.0, 0.0)
    explained_rw = explained_zw = explained_ww = 0.0
    means = np.zeros((len(rows), 3))  # Of r, z and w, given the earlier points of each row.
    log_determinant = 0.0
    variance_product = 1.0
    for k in range(n_points):
        i = np.uint64(order[k])  # An unsigned index needs no test for wrapping around.
        side = np.uint64(order[k] >= n_first)
        sees_r, sees_z, sees_w = observation[side, 0], observation[side, 1], observation[side, 2]

        # Predict.
        transition = (r_to_r[k], z_to_z[k], r_to_z[k])
        w_decay = w_to_w[k]
        explained = _advance_covariance(transition, explained)
        explained_rw, explained_zw = _advance(transition, w_decay * explained_rw, w_decay * explained_zw)
        explained_ww *= w_decay * w_decay

        # The covariance of the states, and of each with this point, given the points before it.
        rr = r_variance - explained[0]
        rz = noise.variance - explained[1]
        zz = noise.variance - explained[2]
        ww = noise.own_variance - explained_ww
        with_r = rr * sees_r + rz * sees_z - explained_rw * sees_w
        with_z = rz * sees_r + zz * sees_z - explained_zw * sees_w
        with_w = ww * sees_w - explained_rw * sees_r - explained_zw * sees_z
        white_variance = stated[i] + relative[i] * observation[side, 3]
        variance = max(with_r * sees_r + with_z * sees_z + with_w * sees_w, 0.0) + white_variance
        variances[i] = variance

        # Update.
        precision = 1 / variance
        explained = _add_explained(explained, with_r, with_z, precision)
        explained_rw += with_r * with_w * precision
        explained_zw += with_z * with_w * precision
        explained_ww += with_w * with_w * precision
        gain_r = with_r * precision
        gain_z = with_z * precision
        gain_w = with_w * precision
        scale = math.sqrt(precision)
        for row in range(len(rows)):
            r, z = _advance(transition, means[row, 0], means[row, 1])
            w = w_decay * means[row, 2]
            innovation = rows[row, i] - (sees_r * r + sees_z * z + sees_w * w)
            means[row, 0] = r + gain_r * innovation
            means[row, 1] = z + gain_z * innovation
            means[row, 2] = w + gain_w * innovation
            rows[row, i] = innovation * scale

        variance_product *= variance
        if k % POINTS_PER_LOGARITHM == POINTS_PER_LOGARITHM - 1:
            log_determinant += math.log(variance_product)
            variance_product = 1.0
    return log_determinant + math.log(variance_product)


def simulate_in_place(samples: Samples, noise: Noise, rows: Floats) -> None:
    """Turn standard normal `rows`, of shape (n_rows, n_points), into exact simulations of one series, in place.

    This is the inverse of whitening.
    """
    white_variances = samples.stated + samples.relative * noise.jitter
    if noise.slope:
        terms = matern_terms(noise.variance, noise.timescale, noise.smoothing, noise.slope)
        filter_terms(_steps(samples.t), terms, rows, white_variances, True)
        return
    transitions = _transitions_between(samples.t, noise.timescale, noise.smoothing)
    _filter_innovations(transitions, noise.variance, white_variances, np.zeros((len(rows), 2)), rows)


def _steps(t: Floats) -> Floats:
    """Return the time step that leads to each point."""
    steps = np.zeros(len(t))
    steps[1:] = t[1:] - t[:-1]
    return steps


@inlined
def whiten_power_law(samples: Samples, noise: Noise, rows: Floats, variances: Floats) -> float:
    """Do what `whiten` does, for one series whose noise is a power law."""
    t = samples.t
    steps = np.empty(len(t))
    for i in range(len(t)):
        steps[i] = t[i] - t[max(i - 1, 0)]
        variances[i] = samples.stated[i] + samples.relative[i] * noise.jitter
    for i in samples.restarts:
        steps[i] = FORGETTING_TIMESCALES * noise.timescale
    terms = matern_terms(noise.variance, noise.timescale, noise.smoothing, noise.slope)
    simulate = len(t) < 0  # False. For the literal, numba would compile the filter a second time.
    return filter_terms(steps, terms, rows, variances, simulate)


def _transitions_between(t: Floats, timescale: float, smoothing: float) -> Floats:
    """Return the transition that leads to each of the sorted times `t`, in the shape (3, n_points)."""
    transitions = np.empty((3, len(t)))
    _transitions(_steps(t), timescale, smoothing, *transitions)
    return transitions


def effective_size(samples: Samples, noise: Noise) -> float:
    """Return n² / Σ_ij ρ_ij: so many independent points have as precise a mean as the n points of one series.

    ρ is the covariance matrix of the points, with their white noise, over its mean diagonal.
    """
    terms = [noise]
    if noise.slope:
        timescales, variances = matern_terms(noise.variance, noise.timescale, noise.smoothing, noise.slope)
        terms = list(map(Noise, variances, timescales, timescales))
    n_points = len(samples.t)
    diagonal = float(np.sum(samples.stated + samples.relative * noise.jitter))
    off_diagonal = 0.0
    for term in terms:
        diagonal += n_points * term.variance
        off_diagonal += (
            2 * term.variance * _sum_over_pairs(_transitions_between(samples.t, term.timescale, term.smoothing))
        )
    return float(n_points * diagonal / (diagonal + off_diagonal))


@compiled
def _sum_over_pairs(transitions: Floats) -> float:
    """Return the sum of the ACF of z over all pairs i < j, given transitions of shape (3, n_points)."""
    r = z = total = 0.0  # The covariances of r and z with the sum of the earlier points, over the variance of z.
    for i in range(1, transitions.shape[1]):
        r, z = _advance((transitions[0, i], transitions[1, i], transitions[2, i]), r + 1, z + 1)
        total += z
    return total


@vectorized
def _filter_innovations(
    transitions: Floats, variance: float, white_variances: Floats, means: Floats, rows: Floats
) -> None:
    """Run the Kalman filter of one series from its standardised innovations to its values.

    Parameters
    ----------
    transitions : ndarray of shape (3, n_points)
        The factors of the step that leads to each point.
    variance : float
        Of z.
    white_variances : ndarray of shape (n_points,)
    means : ndarray of shape (n_rows, 2)
        Zeros, to hold the means of r and z.
    rows : ndarray of shape (n_rows, n_points)
        The innovations, which become the values.
    """
    explained = (0.0, 0.0, 0.0)
    for i in range(len(white_variances)):
        transition = transitions[0, i], transitions[1, i], transitions[2, i]
        explained = _advance_covariance(transition, explained)
        with_r = variance - explained[1]
        with_z = max(variance - explained[2], 0.0)
        deviation = math.sqrt(with_z + white_variances[i])
        scale = 1 / deviation if deviation > 0 else 0.0
        explained = _add_explained(explained, with_r, with_z, scale * scale)
        for row in range(len(rows)):
            r, z = _advance(transition, means[row, 0], means[row, 1])
            innovation = rows[row, i]
            means[row, 0] = r + with_r * scale * innovation
            means[row, 1] = z + with_z * scale * innovation
            rows[row, i] = z + deviation * innovation
