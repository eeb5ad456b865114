"""Red noise with an optional low-pass, seen by one series or by two: its covariance, its Kalman filter and its draws.

A driver r forgets its past in `timescale` T. The signal z follows it through an exponential low-pass of length
`smoothing` S. At S = 0, z is the Ornstein-Uhlenbeck process, and at S = T it is Matérn-3/2. The series are

    x(t) = z(t) + white noise          y(s) = coupling · z(s − shift) + w(s) + white noise

where w is red noise of y's own, without a low-pass.
"""

import math
from typing import NamedTuple

import numpy as np

from .._backends.kernels import exp2
from .._utils.jit import compiled, vectorized
from .._utils.types import Floats, Integers

LOG2_E = 1 / math.log(2)
SHORTEST_SMOOTHING = 1e-12  # In timescales. It stands for none, so that no rate is infinite.


class Noise(NamedTuple):
    """The parameters. The default is plain white noise, and one series needs the first four only."""

    variance: float = 0.0
    timescale: float = 1.0
    smoothing: float = 0.0
    jitter: float = 1.0  # The white variance that the stated errors leave out.
    coupling: float = 0.0
    own_variance: float = 0.0
    own_timescale: float = 1.0
    own_jitter: float = 1.0


class Samples(NamedTuple):
    """When the points were taken, and how well. The `n_first` points of x come first, and each series is in order."""

    t: Floats
    stated: Floats  # The squares of the errors.
    relative: Floats  # What the jitter is multiplied by at each point.
    n_first: int
    delay: float = 0.0
    # If so, x sees the driver, and the delay is the mean of y's response: the shift plus the smoothing.
    is_response: bool = False

    @classmethod
    def of_one(cls, t: Floats, stated: Floats | None = None, relative: Floats | None = None) -> "Samples":
        stated = np.zeros(len(t)) if stated is None else stated
        return cls(t, stated, np.ones(len(t)) if relative is None else relative, len(t))


@vectorized
def _decay(steps: Floats, rate: float) -> Floats:
    kept = np.empty(len(steps))
    for i in range(len(steps)):
        kept[i] = exp2(max(-LOG2_E * rate * steps[i], -100.0))  # Smaller ones would lead to slow denormals.
    return kept


@vectorized
def transitions(steps: Floats, timescale: float, smoothing: float) -> tuple[Floats, Floats, Floats]:
    """Return, over each step, what r keeps of itself, what z keeps of itself, and what z takes of r."""
    slow = 1 / timescale
    fast = 1 / max(smoothing, SHORTEST_SMOOTHING * timescale)
    ratio = fast / (fast - slow)
    of_r = _decay(steps, slow)
    of_z = _decay(steps, fast)
    taken = np.empty(len(steps))
    for i in range(len(steps)):
        gap = (fast - slow) * steps[i]
        near = fast * steps[i] * of_r[i] * (1 - gap / 2 * (1 - gap / 3 * (1 - gap / 4)))  # The series for S near T.
        taken[i] = near if abs(gap) < 1e-3 else (of_r[i] - of_z[i]) * ratio
    return of_r, of_z, taken


@compiled
def driver_variance(variance: float, timescale: float, smoothing: float) -> float:
    """Return the variance of r. Its covariance with z is the variance of z."""
    return variance * (1 + smoothing / timescale)


def covariance(gaps: Floats, variance: float, timescale: float, smoothing: float, from_driver: bool = False) -> Floats:
    """Return that of z, or of its driver, with z a gap later."""
    of_r, of_z, taken = np.reshape(transitions(np.abs(gaps).ravel(), timescale, smoothing), (3, *gaps.shape))
    if not from_driver:
        return np.asarray(variance * (of_z + taken))
    return np.where(
        gaps > 0, variance * of_z + driver_variance(variance, timescale, smoothing) * taken, variance * of_r
    )


@compiled
def shift_of(samples: Samples, noise: Noise) -> float:
    return samples.delay - noise.smoothing if samples.is_response else samples.delay


@compiled
def _merge(t: Floats, n_first: int, shift: float) -> tuple[Integers, Floats]:
    """Return the order of the points once the second series is shifted back, and the step that leads to each."""
    order, steps = np.empty(len(t), np.int64), np.empty(len(t))
    i = 0
    j = n_first
    last = -np.inf
    for k in range(len(t)):
        of_x = t[i] if i < n_first else np.inf
        of_y = t[j] - shift if j < len(t) else np.inf
        takes_x = of_x <= of_y
        order[k] = i if takes_x else j
        now = min(of_x, of_y)
        steps[k] = now - last if k else 0.0
        last = now
        i += takes_x
        j += not takes_x
    return order, steps


Step = tuple[float, float, float]
Block = tuple[float, float, float]  # The covariances rr, rz and zz.


@vectorized
def _advance(step: Step, r: float, z: float) -> tuple[float, float]:
    return step[0] * r, step[1] * z + step[2] * r


@vectorized
def _advance_block(step: Step, block: Block) -> Block:
    rr, zr = _advance(step, block[0], block[1])
    rz, zz = _advance(step, block[1], block[2])
    rr, rz = _advance(step, rr, rz)
    return rr, rz, _advance(step, zr, zz)[1]


@vectorized
def _explain_more(block: Block, with_r: float, with_z: float, inverse: float) -> Block:
    """Add what a point explains, given its covariances with the states and one over its own variance."""
    rr, rz, zz = block
    return rr + with_r * with_r * inverse, rz + with_r * with_z * inverse, zz + with_z * with_z * inverse


@vectorized
def whiten(samples: Samples, noise: Noise, rows: Floats, variances: Floats) -> float:
    """Replace each row by its standardised innovations, and return the log-determinant of the covariance.

    `variances` gets those of the innovations. The filter tracks how much of the covariance of r, z and w the points so
    far explain, since between points that only decays.
    """
    order, steps = _merge(samples.t, samples.n_first, shift_of(samples, noise))
    of_r, of_z, taken = transitions(steps, noise.timescale, noise.smoothing)
    own = _decay(steps, 1 / noise.own_timescale) if samples.n_first < len(steps) else of_r
    of_driver = driver_variance(noise.variance, noise.timescale, noise.smoothing)
    # For x and for y: how much of r, z and w it sees, and its jitter.
    views = np.zeros((2, 4))
    views[0, 0 if samples.is_response else 1] = 1.0
    views[0, 3] = noise.jitter
    views[1, 1] = noise.coupling
    views[1, 2] = 1.0
    views[1, 3] = noise.own_jitter
    stated = samples.stated
    relative = samples.relative
    block = (0.0, 0.0, 0.0)
    rw = zw = ww = 0.0
    states = np.zeros((len(rows), 3))
    log_determinant = 0.0
    product = 1.0
    for k in range(len(steps)):
        i, view = np.uint64(order[k]), np.uint64(order[k] >= samples.n_first)
        sees_r, sees_z, sees_w = views[view, 0], views[view, 1], views[view, 2]
        step = (of_r[k], of_z[k], taken[k])
        kept = own[k]
        block = _advance_block(step, block)
        rw, zw = _advance(step, kept * rw, kept * zw)
        ww *= kept * kept

        # The covariance of each state with this point, given the points before it.
        with_r = (of_driver - block[0]) * sees_r + (noise.variance - block[1]) * sees_z - rw * sees_w
        with_z = (noise.variance - block[1]) * sees_r + (noise.variance - block[2]) * sees_z - zw * sees_w
        with_w = (noise.own_variance - ww) * sees_w - rw * sees_r - zw * sees_z
        white = stated[i] + relative[i] * views[view, 3]
        variances[i] = variance = max(with_r * sees_r + with_z * sees_z + with_w * sees_w, 0.0) + white
        inverse = 1 / variance
        block = _explain_more(block, with_r, with_z, inverse)
        rw, zw, ww = rw + with_r * with_w * inverse, zw + with_z * with_w * inverse, ww + with_w * with_w * inverse

        gain_r = with_r * inverse
        gain_z = with_z * inverse
        gain_w = with_w * inverse
        scale = math.sqrt(inverse)
        for row in range(len(rows)):
            r, z = _advance(step, states[row, 0], states[row, 1])
            w = kept * states[row, 2]
            surprise = rows[row, i] - (sees_r * r + sees_z * z + sees_w * w)
            states[row, 0] = r + gain_r * surprise
            states[row, 1] = z + gain_z * surprise
            states[row, 2] = w + gain_w * surprise
            rows[row, i] = surprise * scale
        product *= variance
        if k % 8 == 7:  # A logarithm takes as long as the rest of a step.
            log_determinant += math.log(product)
            product = 1.0
    return log_determinant + math.log(product)


@vectorized
def colour(samples: Samples, noise: Noise, rows: Floats) -> None:
    """Turn rows of white noise into exact draws of one series. This undoes `whiten`."""
    steps = _merge(samples.t, samples.n_first, 0.0)[1]
    of_r, of_z, taken = transitions(steps, noise.timescale, noise.smoothing)
    block = (0.0, 0.0, 0.0)
    states = np.zeros((len(rows), 2))
    for i in range(len(steps)):
        step = of_r[i], of_z[i], taken[i]
        block = _advance_block(step, block)
        with_r = noise.variance - block[1]
        with_z = max(noise.variance - block[2], 0.0)
        deviation = math.sqrt(with_z + samples.stated[i] + samples.relative[i] * noise.jitter)
        scale = 1 / deviation if deviation > 0 else 0.0
        block = _explain_more(block, with_r, with_z, scale * scale)
        for row in range(len(rows)):
            r, z = _advance(step, states[row, 0], states[row, 1])
            fresh = rows[row, i]
            states[row, 0] = r + with_r * scale * fresh
            states[row, 1] = z + with_z * scale * fresh
            rows[row, i] = z + deviation * fresh
