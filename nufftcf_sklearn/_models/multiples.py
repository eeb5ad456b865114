"""Whether a series repeats only at a multiple of the period of its strongest spectral line."""

import math

import numpy as np
from scipy.special import gammaincc

from .cadence import Cadence
from .period_search import Spectrum

MOST_MULTIPLE, PRIMES = 32, (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31)
MULTIPLE_FALSE_ALARM = 1e-5
# Power over the continuum is exponential with mean 1, so noise passes this contrast once in twenty.
LINE_SHOWS = 3.0
CONTINUUM_DOUBT = 0.7  # The continuum rests on few frequencies, so contrasts count for this much.


def continuum(spectrum: Spectrum, cadence: Cadence, frequency: float, half_width: float) -> float:
    """Return the mean power around a frequency, from its median, which lines do not move."""
    half_width = max(half_width, 8 / cadence.covered)
    low, high = max(frequency - half_width, 1 / cadence.span), frequency + half_width
    return float(np.median(spectrum.power[int(low / spectrum.step) : int(high / spectrum.step) + 1])) / math.log(2)


def find_multiple(spectra: list[Spectrum], cadence: Cadence, frequency: float, lowest: float) -> int:
    """Return the multiple that any of these spectra, of what a fit at `frequency` leaves, bears out best; or 1."""
    multiples = range(2, min(MOST_MULTIPLE, int(frequency / lowest)) + 1)
    chances = [(_chance_of_lines(spectrum, cadence, frequency, m), m) for spectrum in spectra for m in multiples]
    return min([(MULTIPLE_FALSE_ALARM, 1), *chances])[1]


def _chance_of_lines(spectrum: Spectrum, cadence: Cadence, frequency: float, multiple: int) -> float:
    """Return the chance that noise gives the power found at the new harmonics of `multiple` times the period."""
    orders, fundamental = np.arange(1, 4 * multiple), frequency / multiple
    orders = orders[(orders % multiple > 0) & (orders * fundamental < cadence.alias / 2)]
    lines = orders * fundamental
    powers = np.interp(lines / spectrum.step, np.arange(len(spectrum.power)), spectrum.power)
    nodes = np.linspace(lines[0], lines[-1], 12)
    contrasts = powers / np.interp(lines, nodes, [continuum(spectrum, cadence, node, node / 4) for node in nodes])
    # One unrelated line fits some large multiple. So each prime factor must show in most of the first lines it adds.
    for prime in (prime for prime in PRIMES if multiple % prime == 0 and multiple > 3):
        if np.median(contrasts[(orders % prime > 0) & (orders < 2 * multiple)]) < LINE_SHOWS:
            return 1.0
    chances = gammaincc(np.arange(1, len(lines) + 1), np.cumsum(contrasts) * CONTINUUM_DOUBT)
    # Among multiples that are all beyond doubt, the largest holds the others.
    return max(float(chances.min()), 10.0 ** -(100 + multiple))
