"""Whether a series repeats only at a multiple of the period of its strongest spectral line."""

import math

import numpy as np
from scipy.special import gammaincc, ndtri, stdtr

from .._runtime.types import Floats
from .spectrum import Spectrum

MULTIPLES = (2, 3)
MULTIPLE_FALSE_ALARM = 1e-5


def find_multiple(contrasts: Spectrum, frequency: float, lowest: float) -> int:
    """Return the multiple that the lines left by a fit at `frequency` bear out best; or 1.

    Their spectrum is in units of its continuum, in which the power of noise is exponential with mean 1.
    """
    chances = {1: MULTIPLE_FALSE_ALARM}
    for multiple in (multiple for multiple in MULTIPLES if frequency / multiple >= lowest):
        # Only the new lines under the second harmonic: the more are tried, the likelier one is of another signal.
        orders = np.array([order for order in range(1, 2 * multiple) if order != multiple])
        powers = contrasts.at(orders * frequency / multiple)
        chances[multiple] = float(gammaincc(np.arange(1, len(orders) + 1), np.cumsum(powers)).min())
    return min(chances, key=chances.__getitem__)


def alternation(cycles: Floats, shape: Floats, residuals: Floats) -> float:
    """Return by how many sigmas the odd and the even cycles differ in size, beside how all cycles differ.

    `cycles` is the time in periods, `shape` the fitted signal at each point, and `residuals` what it leaves.
    """
    shape = shape - np.median(shape)
    numbers = np.rint(cycles - cycles[np.abs(shape).argmax()])  # So that the main event lies within one cycle.
    distinct, places = np.unique(numbers, return_inverse=True)
    weights, pulls = np.bincount(places, shape * shape), np.bincount(places, shape * residuals)
    is_odd = (distinct % 2).astype(int)
    totals = np.bincount(is_odd, weights, 2) + 1e-300
    sizes = np.bincount(is_odd, pulls, 2) / totals
    variances = np.bincount(is_odd, (pulls - weights * sizes[is_odd]) ** 2, 2) / totals**2
    counts = totals**2 / (np.bincount(is_odd, weights**2, 2) + 1e-300)  # How many equal cycles each kind amounts to.
    if not counts.min() >= 2:
        return 0.0
    student = abs(sizes[1] - sizes[0]) / math.sqrt((variances * counts / (counts - 1)).sum() + 1e-300)
    return float(-ndtri(stdtr(counts.sum() - 2, -student) + 1e-300))
