"""Fits of a periodic signal, as a sum of harmonics, beside white or red noise."""

import math
from typing import NamedTuple

import numpy as np

from .._models.least_squares import residual_sum_of_squares
from .._models.noise_fit import Observations, fit_red_noise, fit_smooth_noise, innovations
from .._models.noise_process import Noise, Samples, whiten
from .._utils.jit import compiled, vectorized
from .._utils.types import Complexes, Floats

MOST_HARMONICS = 8
# In units of one point's weight, times the square of the order. It keeps a fit from swinging where no phase is sampled.
RIDGE = 0.02
FEWEST_POINTS_PER_HARMONIC = 5
STEP_IN_CYCLES = 0.06  # Over the record. The peak of the eighth harmonic is about twice as wide.
JACKKNIFE_STRETCHES = 8
POINTS_FOR_NOISE = 15_000  # The middle of a much longer series shows its noise well enough.
_SIN_SERIES = tuple((-1) ** order / math.factorial(2 * order + 1) for order in reversed(range(8)))


class Signal(NamedTuple):
    """A series as the fits take it."""

    t: Floats  # From the middle of the record.
    x: Floats
    noise: Floats  # The relative variance of each point's white noise, with a harmonic mean of 1.
    fixed: Floats  # Rows that every fit holds beside the harmonics: zero points, and perhaps a trend.
    scales: Floats  # What each value of the series has been divided by.


class Fit(NamedTuple):
    """A fit at one frequency, with the number of harmonics that scores best."""

    score: float  # The log-likelihood, less the price of the harmonics.
    frequency: float
    n_harmonics: int
    noise: Noise


@vectorized
def _sine_of_cycles(cycles: float) -> float:
    """Return sin(2π cycles) to 1e-11, in a form that runs in SIMD registers."""
    turn = cycles - np.floor(cycles + 0.5)
    angle = 2 * math.pi * math.copysign(min(abs(turn), 0.5 - abs(turn)), turn)
    total = 0.0
    for coefficient in _SIN_SERIES:
        total = total * (angle * angle) + coefficient
    return total * angle  # type: ignore[no-any-return]


@vectorized
def design(signal: Signal, frequency: float, n_harmonics: int) -> Floats:
    """Return as rows the fixed terms, the cosine and sine of each harmonic, and last the values."""
    t = signal.t
    first = len(signal.fixed)
    rows = np.empty((first + 2 * n_harmonics + 1, len(t)))
    for row in range(first):
        for i in range(len(t)):
            rows[row, i] = signal.fixed[row, i]
    for i in range(len(t)):
        rows[len(rows) - 1, i] = signal.x[i]
    cosine, sine = rows[first], rows[min(first + 1, len(rows) - 1)]
    for i in range(len(t) if n_harmonics else 0):
        cosine[i], sine[i] = _sine_of_cycles(frequency * t[i] + 0.25), _sine_of_cycles(frequency * t[i])
    for row in range(first + 2, len(rows) - 1, 2):
        last_cosine, last_sine, next_cosine, next_sine = rows[row - 2], rows[row - 1], rows[row], rows[row + 1]
        for i in range(len(t)):
            next_cosine[i] = last_cosine[i] * cosine[i] - last_sine[i] * sine[i]
        for i in range(len(t)):
            next_sine[i] = last_sine[i] * cosine[i] + last_cosine[i] * sine[i]
    return rows


@vectorized
def whiten_rows(signal: Signal, noise: Noise, rows: Floats) -> float:
    """Divide the noise out of the rows, in place, and return the log-determinant of its covariance.

    That leaves out the part of the white noise's own weights, which is the same for all models.
    """
    if noise.variance > 0:
        samples = Samples(signal.t, np.zeros(len(signal.t)), signal.noise, len(signal.t), 0.0, False)
        return whiten(samples, noise, rows, np.empty(len(signal.t))) - np.log(signal.noise).sum()  # type: ignore[no-any-return]
    scales = 1 / np.sqrt(signal.noise)
    for row in range(len(rows)):
        for i in range(len(scales)):
            rows[row, i] *= scales[i]
    return 0.0


@vectorized
def factor(rows: Floats, n_fixed: int) -> Floats:
    """Return the lower Cholesky factor of the rows' products, with the ridge on the harmonics.

    Its last row holds how much of the values each term explains beside the terms before it, and then what is left.
    """
    lower = np.zeros((len(rows), len(rows)))
    for a in range(len(rows)):
        for b in range(a + 1):
            total = 0.0
            for i in range(rows.shape[1]):
                total += rows[a, i] * rows[b, i]
            if a == b and n_fixed <= a < len(rows) - 1:
                total += RIDGE * ((a - n_fixed) // 2 + 1) ** 2
            for k in range(b):
                total -= lower[a, k] * lower[b, k]
            lower[a, b] = total / lower[b, b] if b < a else math.sqrt(max(total, 1e-12))
    return lower


@compiled
def _best_score(rows: Floats, n_fixed: int, log_determinant: float, least: int) -> tuple[float, int]:
    """Return the best score of whitened rows, over `least` or more of their harmonics, and that number."""
    lower = factor(rows, n_fixed)
    freedom = rows.shape[1] - n_fixed
    for term in range(n_fixed):  # These are integrated out.
        log_determinant += 2 * math.log(lower[term, term])
    best = -np.inf
    n_best = least
    left = lower[-1, -1] ** 2
    for count in range((len(rows) - n_fixed) // 2, least - 1, -1):
        # The Bayesian information criterion, with the usual correction for few points.
        price = count * math.log(freedom) * freedom / max(freedom - 2 * count - 1, 1)
        score = -0.5 * (freedom * math.log(left) + log_determinant) - price
        if score >= best:
            best = score
            n_best = count
        left += lower[-1, n_fixed + 2 * count - 1] ** 2 + lower[-1, n_fixed + 2 * count - 2] ** 2
    return best, n_best


@compiled
def score_at(signal: Signal, noise: Noise, frequency: float, least: int, most: int) -> tuple[float, int]:
    """Return the score of the best fit with between `least` and `most` harmonics, and their number."""
    rows = design(signal, frequency, most)
    return _best_score(rows, len(signal.fixed), whiten_rows(signal, noise, rows), least)


@compiled
def refine(signal: Signal, noise: Noise, frequency: float, step: float, most: int, rounds: int) -> Fit:
    """Climb to the nearest maximum of the score by parabolas, the first through points `step` apart."""
    least = min(most, 1)
    best, count = score_at(signal, noise, frequency, least, most)
    for _ in range(rounds):
        below, above = (
            score_at(signal, noise, frequency - step, least, most)[0],
            score_at(signal, noise, frequency + step, least, most)[0],
        )
        bend = 2 * best - below - above
        shift = max(-2.0, min(2.0, (above - below) / (2 * bend))) if bend > 0 else math.copysign(1.0, above - below)
        score, n_harmonics = score_at(signal, noise, frequency + shift * step, least, most)
        if score > best:
            best = score
            count = n_harmonics
            frequency += shift * step
        step *= 0.3 if abs(shift) < 1 else 1.0
    return Fit(best, frequency, count, noise)


def noise_beside(signal: Signal, frequency: float, n_harmonics: int, red: Noise | None = None) -> Noise:
    """Return the shape of the likeliest red noise beside these harmonics; given that as `red`, with a low-pass."""
    middle = slice(None)
    if len(signal.t) > 2 * POINTS_FOR_NOISE:
        middle = slice((len(signal.t) - POINTS_FOR_NOISE) // 2, (len(signal.t) + POINTS_FOR_NOISE) // 2)
    samples = Samples.of_one(signal.t[middle], relative=signal.noise[middle])
    data = Observations.of(samples, design(signal, frequency, n_harmonics)[:, middle], len(signal.fixed))
    if red is None:
        noise = fit_red_noise(data).noise
    else:
        size = float(np.mean(innovations(data, red) ** 2))
        noise = fit_smooth_noise(data, red._replace(variance=size * red.variance, jitter=size * red.jitter)).noise
    size = noise.variance + noise.jitter
    return noise._replace(variance=noise.variance / size, jitter=noise.jitter / size)


def most_harmonics(signal: Signal) -> int:
    return int(np.clip((len(signal.t) - len(signal.fixed)) // FEWEST_POINTS_PER_HARMONIC, 1, MOST_HARMONICS))


class Solution(NamedTuple):
    """The parts of a fit."""

    amplitudes: Complexes  # The signal is the real part of Σ amplitudes[k - 1] exp(2πi k f t).
    periodic: Floats  # That, at each point.
    residuals: Floats
    innovations: Floats  # The residuals with the noise divided out, which are white if the model is right.


def cycle_shape(amplitudes: Complexes, phases: Floats) -> Floats:
    """Return the periodic signal with these amplitudes at phases counted in cycles."""
    return np.asarray((np.exp(2j * np.pi * np.outer(phases, np.arange(1, len(amplitudes) + 1))) @ amplitudes).real)


def solve(signal: Signal, fit: Fit) -> Solution:
    rows = design(signal, fit.frequency, fit.n_harmonics)
    n_fixed = len(signal.fixed)
    whitened = rows.copy()
    whiten_rows(signal, fit.noise, whitened)
    lower = factor(whitened, n_fixed)
    coefficients = np.linalg.solve(lower[:-1, :-1].T, lower[-1, :-1])
    waves = coefficients[n_fixed:]
    residuals, whitened_residuals = (values[-1] - coefficients @ values[:-1] for values in (rows, whitened))
    return Solution(waves[::2] - 1j * waves[1::2], waves @ rows[n_fixed:-1], residuals, whitened_residuals)


def frequency_error(signal: Signal, fit: Fit) -> float:
    """Return the one-sigma error of a fit's frequency.

    It is the larger of the usual one and a jackknife's over stretches of time, which sees a drifting phase.
    """
    solution = solve(signal, fit)
    rows = design(signal, fit.frequency, fit.n_harmonics)
    n_fixed = len(signal.fixed)
    turning = 2j * np.pi * np.arange(1, fit.n_harmonics + 1) * solution.amplitudes
    rows[-1] = signal.t * (turning.real @ rows[n_fixed:-1:2] - turning.imag @ rows[n_fixed + 1 : -1 : 2])
    whiten_rows(signal, fit.noise, rows)
    # What a change of frequency does to the fit, and no other term can undo.
    information = residual_sum_of_squares(rows)
    slope = rows[-1]
    variance = solution.innovations @ solution.innovations / max(len(slope) - len(rows), 1)
    starts = np.unique(np.linspace(0, len(slope), JACKKNIFE_STRETCHES, endpoint=False).astype(int))
    pulls, shares = np.add.reduceat([slope * solution.innovations, slope * slope], starts, axis=1)
    jackknife = np.square(pulls / (information - shares)).sum() * len(slope) / max(len(slope) - len(rows), 1)
    return math.sqrt(max(variance / information, jackknife))
