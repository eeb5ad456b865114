"""Generalised least-squares fits of a Fourier series, jointly with white or red noise.

The model is x(t) = fixed terms + Σ_k [a_k cos(2πkft) + b_k sin(2πkft)] + noise. Its terms and the values are the rows
of one array, the design. Whitening that array turns the fit into ordinary least squares.

The compiled loops are short and are called from Python, for many frequencies at once: numba compiles a callee again
inside each caller, which took most of a first call's time.
"""

import math
from typing import NamedTuple

import numpy as np

from .._models.least_squares import residual_sum_of_squares
from .._models.noise_fit import Observations, fit_red_noise, fit_smooth_noise, innovations
from .._models.noise_process import Noise, Samples, whiten
from .._utils.jit import compiled, vectorized
from .._utils.types import Complexes, Floats, Integers
from .signal import Signal

MAX_HARMONICS = 8  # They draw an RR Lyrae star or a broad eclipse. Narrower dips are fitted with a box.
POINTS_PER_HARMONIC = 5  # So that a fit leaves more degrees of freedom than it takes.
# In units of one point's weight, times the square of the order. It keeps a fit from swinging where no phase is sampled.
RIDGE = 0.02
FIRST_STEP_IN_CYCLES = 0.06  # Over the record. The peak of the eighth harmonic is about twice as wide.
JACKKNIFE_BLOCKS = 8  # Few, so that each outlasts the wandering of a phase.
POINTS_FOR_NOISE = 15_000  # The middle of a much longer series shows its noise well enough.
DESIGN_BATCH_SIZE = 2**16  # Numbers in the designs that are scored at once: half a megabyte, which stays in the cache.
_SINE_SERIES = tuple((-1) ** order / math.factorial(2 * order + 1) for order in reversed(range(8)))


class Fit(NamedTuple):
    """A fit at one frequency, with the number of harmonics that scores best."""

    score: float  # The log-likelihood, less the penalty of the Bayesian information criterion for the harmonics.
    frequency: float  # In cycles per unit of time.
    n_harmonics: int
    noise: Noise  # Its shape only: the size is fitted with the harmonics.


class Solution(NamedTuple):
    """The parts of a fit. The last three have shape (n_points,)."""

    amplitudes: Complexes  # The signal is the real part of Σ amplitudes[k - 1] exp(2πikft).
    periodic: Floats  # That, at each point.
    residuals: Floats
    innovations: Floats  # The whitened residuals, which are independent if the model is right.


def max_harmonics(signal: Signal) -> int:
    """Return how many harmonics the number of points allows."""
    return min(max((len(signal.t) - len(signal.fixed)) // POINTS_PER_HARMONIC, 1), MAX_HARMONICS)


def fit_at(signal: Signal, noise: Noise, frequency: float, n_harmonics: int) -> Fit:
    """Return the fit with just this frequency and number of harmonics. With none, the noise is fitted alone."""
    scores, _ = _scores(signal, noise, np.array([frequency]), n_harmonics, n_harmonics)
    return Fit(float(scores[0]), frequency, n_harmonics, noise)


def refine(signal: Signal, noise: Noise, starts: list[float], most: int, rounds: int) -> list[Fit]:
    """Climb from each of some frequencies to the nearest maximum of the score, by successive parabolas.

    Parameters
    ----------
    signal, noise
        The data, and the shape of their noise.
    starts : list of float
        In cycles per unit of time.
    most : int
        Each fit takes the best number of harmonics from 1 to this.
    rounds : int
        The number of parabolas. With 0 the frequencies stay.

    Returns
    -------
    list of Fit
        One for each start.
    """
    frequencies = np.array(starts, float)
    scores, n_harmonics = _scores(signal, noise, frequencies, 1, most)
    steps = np.full(len(starts), FIRST_STEP_IN_CYCLES / signal.span)
    for _ in range(rounds):
        sides = np.concatenate([frequencies - steps, frequencies + steps])
        below, above = _scores(signal, noise, sides, 1, most)[0].reshape(2, -1)
        slope, bend = above - below, 2 * scores - below - above
        # In steps: to the top of the parabola, but at most two; or one uphill, if it has no top.
        shifts = np.divide(slope, 2 * bend, out=np.copysign(1.0, slope), where=bend > 0)
        shifts = np.minimum(np.maximum(shifts, -2.0), 2.0)
        trials = frequencies + shifts * steps
        trial_scores, trial_harmonics = _scores(signal, noise, trials, 1, most)
        is_better = trial_scores > scores
        for best, trial in (scores, trial_scores), (frequencies, trials), (n_harmonics, trial_harmonics):
            np.copyto(best, trial, where=is_better)
        steps[np.abs(shifts) < 1] *= 0.3
    return [Fit(*one, noise) for one in zip(scores.tolist(), frequencies.tolist(), n_harmonics.tolist(), strict=True)]


def solve(signal: Signal, fit: Fit) -> Solution:
    """Return the amplitudes and the residuals of a fit."""
    n_fixed = len(signal.fixed)
    design = _design(signal, fit.frequency, fit.n_harmonics)
    whitened = design.copy()
    _whiten(signal, fit.noise, whitened)
    lower = np.zeros((len(design), len(design)))
    _factor(whitened[None], n_fixed, lower[None])
    coefficients = np.linalg.solve(lower[:-1, :-1].T, lower[-1, :-1])
    of_waves = coefficients[n_fixed:]
    return Solution(
        amplitudes=of_waves[::2] - 1j * of_waves[1::2],
        periodic=of_waves @ design[n_fixed:-1],
        residuals=design[-1] - coefficients @ design[:-1],
        innovations=whitened[-1] - coefficients @ whitened[:-1],
    )


def cycle_shape(amplitudes: Complexes, phases: Floats) -> Floats:
    """Return the periodic signal with the amplitudes of a Solution, at phases counted in cycles."""
    return np.asarray(np.polyval([*amplitudes[::-1], 0.0], np.exp(2j * np.pi * phases)).real)


def fit_noise_shape(signal: Signal, frequency: float = 0.0, n_harmonics: int = 0, red: Noise | None = None) -> Noise:
    """Fit red noise jointly with these harmonics, and return it scaled to a total variance of 1.

    Given that result as `red`, fit it again with a low-pass, which makes it smooth.
    """
    middle = slice(None)
    if len(signal.t) > 2 * POINTS_FOR_NOISE:
        middle = slice((len(signal.t) - POINTS_FOR_NOISE) // 2, (len(signal.t) + POINTS_FOR_NOISE) // 2)
    samples = Samples.of_one(signal.t[middle], relative=signal.noise[middle])
    data = Observations.of(samples, _design(signal, frequency, n_harmonics)[:, middle], len(signal.fixed))
    if red is None:
        noise = fit_red_noise(data).noise
    else:
        scale = float(np.mean(innovations(data, red) ** 2))
        noise = fit_smooth_noise(data, red._replace(variance=scale * red.variance, jitter=scale * red.jitter)).noise
    total = noise.variance + noise.jitter
    return noise._replace(variance=noise.variance / total, jitter=noise.jitter / total)


def frequency_error(signal: Signal, fit: Fit) -> float:
    """Return the one-sigma error of a fit's frequency.

    It is the larger of two errors: from least squares, and from a jackknife over time, which sees a drifting phase.
    """
    solution = solve(signal, fit)
    design = _design(signal, fit.frequency, fit.n_harmonics)
    n_fixed = len(signal.fixed)
    cosines, sines = design[n_fixed:-1:2], design[n_fixed + 1 : -1 : 2]
    rates = 2j * np.pi * np.arange(1, fit.n_harmonics + 1) * solution.amplitudes
    design[-1] = signal.t * (rates.real @ cosines - rates.imag @ sines)  # The model's derivative by the frequency.
    _whiten(signal, fit.noise, design)
    information = residual_sum_of_squares(design)
    derivative = design[-1]  # Now only the part that no other term can undo.

    n_points = len(derivative)
    freedom = max(n_points - len(design), 1)
    formal_variance = solution.innovations @ solution.innovations / freedom / information
    starts = np.unique(np.arange(JACKKNIFE_BLOCKS) * n_points // JACKKNIFE_BLOCKS)
    gradients, informations = np.add.reduceat([derivative * solution.innovations, derivative**2], starts, axis=1)
    shifts = gradients / (information - informations)  # Of the frequency, when one block is left out.
    return math.sqrt(max(formal_variance, shifts @ shifts * n_points / freedom))


def _scores(signal: Signal, noise: Noise, frequencies: Floats, fewest: int, most: int) -> tuple[Floats, Integers]:
    """Return, for each frequency, the best score with `fewest` to `most` harmonics, and that number."""
    n_fixed, n_points = signal.fixed.shape
    n_rows = n_fixed + 2 * most + 1
    scores, n_harmonics = np.empty(len(frequencies)), np.empty(len(frequencies), np.int64)
    batch_size = DESIGN_BATCH_SIZE // (n_rows * n_points) + 1
    for start in range(0, len(frequencies), batch_size):
        batch = slice(start, start + batch_size)
        designs = _designs(signal, frequencies[batch], most)
        log_determinant = _whiten(signal, noise, designs.reshape(-1, n_points))
        factors = np.empty((len(designs), n_rows, n_rows))
        _factor(designs, n_fixed, factors)
        _score_factors(factors, n_fixed, n_points - n_fixed, log_determinant, fewest, scores[batch], n_harmonics[batch])
    return scores, n_harmonics


def _design(signal: Signal, frequency: float, n_harmonics: int) -> Floats:
    return np.asarray(_designs(signal, np.array([frequency]), n_harmonics)[0])


def _designs(signal: Signal, frequencies: Floats, n_harmonics: int) -> Floats:
    """Return shape (n_frequencies, n_rows, n_points): the fixed terms, each harmonic's cosine and sine, the values."""
    n_fixed, n_points = signal.fixed.shape
    designs = np.empty((len(frequencies), n_fixed + 2 * n_harmonics + 1, n_points))
    designs[:, :n_fixed] = signal.fixed
    designs[:, -1] = signal.x
    if n_harmonics:
        _write_waves(signal.t, frequencies, n_fixed, designs)
    return designs


def _whiten(signal: Signal, noise: Noise, rows: Floats) -> float:
    """Whiten rows of shape (n_rows, n_points) in place, and return the log-determinant of the noise's covariance.

    That leaves out the part of the white noise's own weights, which is the same for all models.
    """
    if noise.variance == 0:
        rows *= 1 / np.sqrt(signal.noise)
        return 0.0
    samples = Samples.of_one(signal.t, relative=signal.noise)
    return whiten(samples, noise, rows, np.empty(len(signal.t))) - float(np.log(signal.noise).sum())


@vectorized
def _sine_of_cycles(cycles: float) -> float:
    """Return sin(2π cycles) to 1e-11, by a Taylor series that runs in SIMD registers."""
    turn = cycles - np.floor(cycles + 0.5)
    angle = 2 * math.pi * math.copysign(min(abs(turn), 0.5 - abs(turn)), turn)
    total = 0.0
    for coefficient in _SINE_SERIES:
        total = total * (angle * angle) + coefficient
    return total * angle  # type: ignore[no-any-return]


@vectorized
def _write_waves(t: Floats, frequencies: Floats, n_fixed: int, designs: Floats) -> None:
    """Fill the rows of `designs` between the first `n_fixed` and the last, each harmonic from the one before it.

    The shapes are (n_points,), (n_frequencies,) and (n_frequencies, n_rows, n_points).
    """
    for index in range(len(frequencies)):
        frequency = frequencies[index]
        cosine, sine = designs[index, n_fixed], designs[index, n_fixed + 1]
        for i in range(len(t)):
            cosine[i] = _sine_of_cycles(frequency * t[i] + 0.25)
            sine[i] = _sine_of_cycles(frequency * t[i])
        for row in range(n_fixed + 2, designs.shape[1] - 1, 2):
            last_cosine, last_sine = designs[index, row - 2], designs[index, row - 1]
            next_cosine, next_sine = designs[index, row], designs[index, row + 1]
            for i in range(len(t)):
                next_cosine[i] = last_cosine[i] * cosine[i] - last_sine[i] * sine[i]
            for i in range(len(t)):
                next_sine[i] = last_sine[i] * cosine[i] + last_cosine[i] * sine[i]


@vectorized
def _factor(designs: Floats, n_fixed: int, factors: Floats) -> None:
    """Write the Cholesky factor of each design's normal matrix, with the ridge on the harmonics, to `factors`.

    The shapes are (n_designs, n_rows, n_points) and (n_designs, n_rows, n_rows), of which the lower triangles are
    written. The squares of a last row are what each term explains after those before it, and then the residual sum of
    squares.
    """
    n_designs, n_rows, n_points = designs.shape
    for index in range(n_designs):
        rows, lower = designs[index], factors[index]
        for a in range(n_rows):
            for b in range(a + 1):
                total = 0.0
                for i in range(n_points):
                    total += rows[a, i] * rows[b, i]
                if a == b and n_fixed <= a < n_rows - 1:
                    order = (a - n_fixed) // 2 + 1
                    total += RIDGE * (order * order)
                for k in range(b):
                    total -= lower[a, k] * lower[b, k]
                lower[a, b] = total / lower[b, b] if b < a else math.sqrt(max(total, 1e-12))


@compiled
def _score_factors(
    factors: Floats,
    n_fixed: int,
    freedom: int,
    log_determinant: float,
    fewest: int,
    scores: Floats,
    n_harmonics: Integers,
) -> None:
    """Write the best score of each of the `factors` of `_factor`, and its number of harmonics, from `fewest` up.

    With K harmonics, ν = `freedom` points beyond the fixed terms and a residual sum of squares S, the score is
    −(ν ln S + ln det)/2 − K ln ν · ν/(ν − 2K − 1): the Bayesian information criterion, corrected for few points as the
    AICc is. det is the product of two determinants: for the noise, and for the fixed terms, which are integrated out.
    """
    last = factors.shape[1] - 1
    for index in range(len(factors)):
        total_log_determinant = log_determinant
        for term in range(n_fixed):
            total_log_determinant += 2 * math.log(factors[index, term, term])
        projections = factors[index, last]
        squares = projections[last] * projections[last]
        scores[index] = -np.inf
        n_harmonics[index] = fewest
        for count in range((last - n_fixed) // 2, fewest - 1, -1):
            penalty = count * math.log(freedom) * freedom / max(freedom - 2 * count - 1, 1)
            score = -0.5 * (freedom * math.log(squares) + total_log_determinant) - penalty
            if score >= scores[index]:
                scores[index] = score
                n_harmonics[index] = count
            of_cosine, of_sine = projections[n_fixed + 2 * count - 2], projections[n_fixed + 2 * count - 1]
            squares += of_sine * of_sine + of_cosine * of_cosine
