"""Which spectral lines belong to one cycle, and whether that cycle is longer than its strongest line's period."""

import math

import numpy as np
from scipy.special import gammaincc, ndtri, stdtr

from .._models.least_squares import residual_sum_of_squares
from .._models.spectrum import Spectrum
from .._utils.types import Floats
from .harmonics import Fit, cycle_shape, frequency_error, refine, solve
from .signal import Signal

MULTIPLES = (2, 3)  # Two eclipses or spots in a cycle are common, and three is the most that we look for.
MULTIPLE_FALSE_ALARM = 1e-5  # Strict, since the continuum is only estimated, and a false multiple is a wrong period.
# Of a line other than the fundamental, in units of the continuum. Its chance of 1e-3 decides nothing alone.
MAX_OVERTONE_POWER = 7.0
# Where a spectrum has many lines, as the tides have, a weak one lies near any frequency. So a line counts only
# if it has half the amplitude of the strongest around it.
MIN_RELATIVE_POWER = 0.25
# A line is separate if it misses its multiple by this many errors, and by this many cycles over the record. The second
# allows for a shape that evolves, which shifts the phase of each harmonic in its own way.
SEPARATE_SIGMAS, SEPARATE_CYCLES = 5.0, 0.25
LINE_ROUNDS = 10  # Of `refine`: enough to climb a whole cycle over the record.


def is_multiple(larger: float, smaller: float) -> bool:
    """Tell whether one period or frequency is about 2, 3 or more times another."""
    ratio = larger / smaller
    return ratio > 1.5 and abs(ratio - round(ratio)) < 0.03


def find_multiple(contrast: Spectrum, frequency: float, lowest: float) -> int:
    """Return how many periods of a spectral line make up the whole cycle: 1, 2 or 3.

    A longer cycle leaves lines between the harmonics of `frequency`. It is accepted if the line at its own frequency
    is significant, or if several of those lines are so together.

    Parameters
    ----------
    contrast : Spectrum
        Of the residuals of a fit at `frequency`, in units of its continuum. Noise is then exponential with mean 1.
    frequency, lowest : float
        The line's frequency, and the lowest that the whole cycle may have.
    """
    chances = {1: MULTIPLE_FALSE_ALARM}
    for multiple in MULTIPLES:
        if frequency / multiple < lowest:
            break
        # Only the new lines under the second harmonic: the more are tried, the likelier one is of another signal.
        orders = np.array([order for order in range(1, 2 * multiple) if order != multiple])
        fundamental = frequency / multiple
        powers = contrast.at(orders * fundamental)
        edges = np.rint(np.add.outer(orders, [-0.25, 0.25]) * fundamental / contrast.step).astype(int)
        strongest_nearby = np.array([contrast.power[low : high + 1].max() for low, high in edges])
        powers[powers < MIN_RELATIVE_POWER * strongest_nearby] = 0.0
        powers[1:] = np.minimum(powers[1:], MAX_OVERTONE_POWER)
        # The sum of k exponential powers has a gamma distribution.
        chances[multiple] = float(gammaincc(np.arange(1, len(orders) + 1), np.cumsum(powers)).min())
    return min(chances, key=chances.__getitem__)


def split_off_separate_line(signal: Signal, fit: Fit) -> tuple[float, int] | None:
    """Test whether the two strongest harmonics of a fit lie at their multiples of one frequency.

    A fit of harmonics also takes up an unrelated line that is near one, as the tide S2 is near twice K1, and its
    frequency is then a compromise. So each of the two is measured by itself.

    Returns
    -------
    None if they agree. Otherwise the frequency of the stronger, and how many harmonics of that stay clear of the other.
    """
    if fit.n_harmonics < 2:
        return None
    amplitudes = solve(signal, fit).amplitudes
    main_order, other_order = (np.argsort(-np.abs(amplitudes))[:2] + 1).tolist()

    def measure(order: int, subtracted: Floats) -> tuple[float, float, Floats]:
        alone = signal._replace(x=signal.x - subtracted)
        (line,) = refine(alone, fit.noise, [order * fit.frequency], 1, LINE_ROUNDS)
        return line.frequency, frequency_error(alone, line), solve(alone, line).periodic

    orders = np.arange(1, fit.n_harmonics + 1)
    phases = signal.t * fit.frequency
    remaining = cycle_shape(amplitudes * (orders != main_order) * (orders != other_order), phases)
    other_wave = cycle_shape(amplitudes * (orders == other_order), phases)
    main, main_error, main_wave = measure(main_order, remaining + other_wave)
    other, other_error, _ = measure(other_order, remaining + main_wave)
    ratio = other_order / main_order
    tolerance = max(SEPARATE_SIGMAS * math.hypot(other_error, ratio * main_error), SEPARATE_CYCLES / signal.span)
    if abs(other - ratio * main) <= tolerance:
        return None
    return main, int(ratio) - 1 if ratio.is_integer() else fit.n_harmonics // main_order


def subtract_line(cycles: Floats, values: Floats) -> Floats:
    """Return values less their best sinusoid, whose phase at each point is given in cycles. Shapes: (n_points,)."""
    rows = np.vstack([np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * cycles), values])
    residual_sum_of_squares(rows)
    return np.asarray(rows[-1])


def odd_even_sigmas(cycles: Floats, model: Floats, residuals: Floats) -> float:
    """Return by how many sigmas odd and even cycles differ in amplitude.

    This is the odd-even test of transit searches, as Student's t against the scatter from cycle to cycle.

    Parameters
    ----------
    cycles : ndarray of shape (n_points,)
        The times, in periods.
    model, residuals : ndarray of shape (n_points,)
        The fitted periodic signal, and the data less that.
    """
    tiny = 1e-300
    model = model - np.median(model)
    main_event = cycles[np.abs(model).argmax()]  # It must not be split between two cycles.
    numbers, cycle_index = np.unique(np.rint(cycles - main_event), return_inverse=True)
    parity = (numbers % 2).astype(int)
    # The least-squares excess of a cycle's amplitude is its projection over its weight.
    weights = np.bincount(cycle_index, model * model)
    projections = np.bincount(cycle_index, model * residuals)
    total_weights = np.bincount(parity, weights, 2) + tiny
    excess = np.bincount(parity, projections, 2) / total_weights
    variances = np.bincount(parity, (projections - weights * excess[parity]) ** 2, 2) / total_weights**2
    n_effective = total_weights**2 / (np.bincount(parity, weights**2, 2) + tiny)
    if not n_effective.min() >= 2:
        return 0.0
    error = math.sqrt((variances * n_effective / (n_effective - 1)).sum() + tiny)
    chance = stdtr(n_effective.sum() - 2, -abs(excess[1] - excess[0]) / error)
    return float(-ndtri(chance + tiny))
