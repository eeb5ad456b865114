"""Finding a cycle that two series share, which correlates them whether or not one drives the other."""

import math
from typing import NamedTuple

import numpy as np

from .._prepare.series import Series
from .._prepare.terms import Removal, Terms
from .._runtime.types import Floats
from .periodogram import OVERSAMPLING, local_maxima, periodogram, vertex

MOST_CYCLES, FEWEST_CYCLES = 5000, 1.8
CANDIDATES = 3
# The continuum is the median over this many independent frequencies on each side.
NEIGHBOURS = 12
# Power over the continuum is exponential with mean 1. One series must show the cycle whatever the number of trials;
# the other then need only show it at that one frequency, at the 5% level.
CLEAR_CONTRAST, CONFIRMING_CONTRAST = 14.0, 3.0


class SharedCycle(NamedTuple):
    period: float
    correlation: float  # The height of the correlation that the cycle alone makes.


def find_shared_cycle(first: Series, second: Series, least_correlation: float) -> SharedCycle | None:
    """Return the strongest cycle that stands out of both spectra and makes at least this correlation, or None."""
    longer, shorter = max(first.span, second.span), min(first.span, second.span)
    highest = min(MOST_CYCLES / longer, min(len(series.t) / series.span for series in (first, second)) / 2)
    if highest * shorter < 2 * NEIGHBOURS:
        return None
    spectra = [periodogram(series.t, _less_slow_trend(series), highest) for series in (first, second)]
    frequencies = max((grid for grid, _ in spectra), key=len)
    joint = np.sqrt(np.prod([np.interp(frequencies, *spectrum) for spectrum in spectra], axis=0))
    peaks = local_maxima(joint)
    peaks = peaks[(frequencies[peaks] * shorter >= FEWEST_CYCLES) & (joint[peaks] >= least_correlation)]
    for peak in peaks[np.argsort(-joint[peaks])[:CANDIDATES]]:
        contrasts = [_contrast(*spectrum, frequencies[peak]) for spectrum in spectra]
        if max(contrasts) > CLEAR_CONTRAST and min(contrasts) > CONFIRMING_CONTRAST:
            return SharedCycle(1 / (frequencies[1] * vertex(joint, peak)), float(joint[peak]))
    return None


def _less_slow_trend(series: Series) -> Floats:
    """Return the weighted values less a parabola, which yearly gaps would otherwise pass off as a yearly cycle."""
    return series.u * Terms(series.t, None, Removal("quadratic")).residuals(series.x, series.u)


def _contrast(frequencies: Floats, power: Floats, frequency: float) -> float:
    """Return the power at a frequency over the mean of the continuum around it."""
    place = int(np.searchsorted(frequencies, frequency))
    half = min(max(NEIGHBOURS * OVERSAMPLING, place // 4), max(place, 6 * OVERSAMPLING))
    continuum = np.median(power[max(place - half, OVERSAMPLING) : place + half]) / math.log(2)
    return float(np.interp(frequency, frequencies, power) / continuum)
