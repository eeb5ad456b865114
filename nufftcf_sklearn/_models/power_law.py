"""Noise whose spectrum is a power law, as a sum of Matérn-3/2 processes that a Kalman filter takes in O(n_points).

A term of timescale T has the ACF (1 + d/T) exp(−d/T). Its spectrum is flat below the angular frequency 1/T, and falls
as its fourth power above. So terms whose timescales are a constant factor apart, with variances ∝ T^(slope − 1), add up
to f^−slope for any slope between 0 and 4.
"""

import math

import numpy as np

from .._backends.kernels import exp2
from .._utils.jit import compiled, vectorized
from .._utils.types import Floats

SLOPE_RANGE = (0.5, 3.5)  # Nearer to 0 or 4, the ends of the sum would bend the spectrum over most of its range.
TIMESCALE_RATIO = 4.0  # Between neighbouring terms. The spectrum then ripples by a few per cent.
MAX_TERMS = 16  # Nine decades. The cost grows as the square of the number.
LONGEST_IN_SPANS = 10 / (2 * math.pi)  # The spectrum flattens at a period of ten spans.
SHORTEST_IN_STEPS = 1 / 3  # Faster variation is white on the data, and is left to the jitter.
SHORT_STEP_QUANTILE = 0.1  # The shortest usual time step: a few close pairs do not call for more terms.

LOG2_E = 1 / math.log(2)
MIN_DECAY_EXPONENT = -100.0  # Of 2. It is as good as 0, and products of smaller factors would become slow denormals.


def timescale_range(t: Floats, span: float) -> tuple[float, float]:
    """Return the timescales of the slowest and the fastest term, for sorted times `t` and records of this `span`."""
    steps = np.diff(t)
    steps = steps[steps > 0]
    rank = int(SHORT_STEP_QUANTILE * len(steps))
    longest = LONGEST_IN_SPANS * span
    shortest = SHORTEST_IN_STEPS * float(np.partition(steps, rank)[rank])
    return longest, max(shortest, longest / TIMESCALE_RATIO ** (MAX_TERMS - 1))


@compiled
def matern_terms(variance: float, longest: float, shortest: float, slope: float) -> Floats:
    """Return the timescales and the variances of the terms, in the shape (2, n_terms).

    `variance` is the expected variance within one span, about the mean over that span. Slow terms add little to it.
    """
    n_terms = int(math.log(longest / shortest) / math.log(TIMESCALE_RATIO) + 1.5)
    terms = np.empty((2, n_terms))
    within_span = 0.0
    for k in range(n_terms):
        relative = (shortest / longest) ** (k / max(n_terms - 1, 1))
        terms[0, k] = longest * relative
        terms[1, k] = relative ** (slope - 1)
        length = 1 / (LONGEST_IN_SPANS * relative)  # The span, in timescales of this term.
        mean_correlation = 2 * (2 * length - 3 + (length + 3) * math.exp(-length)) / (length * length)
        within_span += terms[1, k] * (1 - mean_correlation)
    for k in range(n_terms):
        terms[1, k] *= variance / within_span
    return terms


@vectorized
def filter_terms(steps: Floats, terms: Floats, rows: Floats, variances: Floats, simulate: bool) -> float:
    """Turn values into their standardised innovations or, if `simulate`, the other way round.

    Each term has two states, a driver r and the signal z, as in noise_process.py with S = T. A step of d takes their
    mean to exp(−d/T) · (r, z + r d/T). As there, the filter tracks the part of the covariance that is explained.

    Parameters
    ----------
    steps : ndarray of shape (n_points,)
        The time step that leads to each point.
    terms : ndarray of shape (2, n_terms)
        From `matern_terms`.
    rows : ndarray of shape (n_rows, n_points)
        Overwritten.
    variances : ndarray of shape (n_points,)
        The white variance of each point. Overwritten with the variance of its innovation.

    Returns
    -------
    float
        The log-determinant of the covariance matrix of the points.
    """
    n_terms = terms.shape[1]
    n_rows = len(rows)
    # A row for each pair of terms a ≥ b: the covariances r_a r_b, r_a z_b, z_a r_b and z_a z_b.
    explained = np.zeros((n_terms * (n_terms + 1) // 2, 4))
    # For each term: the step in timescales, its decay, and the covariances of r and z with the standardised innovation.
    work = np.zeros((6, n_terms))
    lengths, decays, gain_r, gain_z, with_r, with_z = work[0], work[1], work[2], work[3], work[4], work[5]
    mean_r, mean_z = np.zeros((n_terms, n_rows)), np.zeros((n_terms, n_rows))
    latest = np.zeros((2, n_rows))  # The standardised innovation and the prediction.
    log_determinant = 0.0
    for i in range(len(steps)):
        for a in range(n_terms):
            lengths[a] = steps[i] / terms[0, a]
            decays[a] = exp2(max(-LOG2_E * lengths[a], MIN_DECAY_EXPONENT))

        # Add what the previous point has explained, and carry it over the step.
        pair = np.uint64(0)
        for a in range(n_terms):
            of_r = of_z = terms[1, a]
            for b in range(a + 1):
                decay = decays[a] * decays[b]
                rr = decay * (explained[pair, 0] + gain_r[a] * gain_r[b])
                rz = decay * (explained[pair, 1] + gain_r[a] * gain_z[b]) + lengths[b] * rr
                zr = decay * (explained[pair, 2] + gain_z[a] * gain_r[b])
                zz = decay * (explained[pair, 3] + gain_z[a] * gain_z[b]) + lengths[b] * zr + lengths[a] * rz
                zr += lengths[a] * rr
                explained[pair, 0], explained[pair, 1], explained[pair, 2], explained[pair, 3] = rr, rz, zr, zz
                pair += np.uint64(1)
                of_r -= rz
                of_z -= zz
                with_r[b] -= zr
                with_z[b] -= zz
            with_r[a] = of_r  # This overwrites what b = a has just subtracted, which `of_r` holds already.
            with_z[a] = of_z

        for row in range(n_rows):
            latest[1, row] = 0.0
        variance = 0.0
        for a in range(n_terms):
            variance += with_z[a]
            decay, length, to_r, to_z = decays[a], lengths[a], gain_r[a], gain_z[a]
            for row in range(n_rows):
                r = decay * (mean_r[a, row] + to_r * latest[0, row])
                z = decay * (mean_z[a, row] + to_z * latest[0, row]) + length * r
                mean_r[a, row] = r
                mean_z[a, row] = z
                latest[1, row] += z

        variances[i] += max(variance, 0.0)
        log_determinant += math.log(variances[i])
        deviation = math.sqrt(variances[i])
        scale = 1 / deviation
        for a in range(n_terms):
            gain_r[a] = with_r[a] * scale
            gain_z[a] = with_z[a] * scale
        for row in range(n_rows):
            latest[0, row] = rows[row, i] if simulate else (rows[row, i] - latest[1, row]) * scale
            rows[row, i] = latest[1, row] + deviation * latest[0, row] if simulate else latest[0, row]
    return log_determinant
