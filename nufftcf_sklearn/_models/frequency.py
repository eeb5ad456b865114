"""Finding the one frequency that red noise explains least.

A sinusoid is judged by how much it raises the likelihood of an Ornstein-Uhlenbeck process at the observed times.
That tells a signal from its sampling aliases, and from slow variation, where the height of a spectral peak cannot.
"""

import math
from typing import NamedTuple

import numpy as np

from .._prepare.series import Series
from .._runtime.types import Floats
from .periodogram import local_maxima, periodogram, power_of, transform_at, vertex
from .red_noise import fit_red_noise, maximize

FALSE_ALARM = 0.002
PEAKS_TRIED = 6
# A shorter period must beat a longer one by this log-likelihood, since a weak alias can win by chance.
MARGIN = 3.0
# Sampling whose window comes back to this share of its height cannot tell a frequency from its alias.
PERFECT_ALIAS = 0.99


class Sinusoid(NamedTuple):
    frequency: float
    likelihood: float
    gain: float  # In log-likelihood. At a frequency without signal, it is exponential with mean 1.
    needed: float  # The gain that allows for the search.
    excess: float  # How far the spectrum around the frequency lies above that of the fitted noise.

    @property
    def uncertainty(self) -> float:
        """That of the phase after half the record, in cycles, if the signal stays coherent."""
        return math.sqrt(1.5 / max(self.gain, 1.0)) / (2 * math.pi)


def _waves(series: Series, frequencies: list[float]) -> Floats:
    phases = np.multiply.outer(2 * math.pi * np.array(frequencies), series.t - series.t[0])
    return np.vstack([np.cos(phases), np.sin(phases)])


def _best_fit(series: Series, frequencies: list[float]) -> tuple[float, Floats]:
    terms = _waves(series, frequencies)
    return maximize(lambda model: model.regress(series, terms)[0] / len(series.t), series).regress(series, terms)


def _highest_peaks(series: Series, values: Floats, lowest: float, highest: float) -> list[float]:
    frequencies, power = periodogram(series.t, values, highest + 1 / series.span)
    peaks = local_maxima(power)
    peaks = peaks[(frequencies[peaks] >= lowest) & (frequencies[peaks] <= highest)]
    return [frequencies[1] * vertex(power, peak) for peak in peaks[np.argsort(-power[peaks])[:PEAKS_TRIED]]]


def _below_first_alias(series: Series, lowest: float, highest: float) -> float:
    ones = np.ones(len(series.t))
    frequencies, window = periodogram(series.t, ones, 2 * highest)
    for peak in local_maxima(np.maximum(window, 0.9 * window[0])):
        frequency = frequencies[1] * vertex(window, peak)
        if power_of(transform_at(series.t, ones, np.array(frequency)), len(ones)) > PERFECT_ALIAS * window[0]:
            return frequency / 2 if frequency / 2 > lowest else highest
    return highest


def _local_excess(series: Series, residuals: Floats, frequency: float) -> float:
    """Return how far the residuals exceed white noise around this frequency, where the process does not fit them."""
    half = max(frequency / 2, 8 / series.span)
    frequencies, power = periodogram(series.t, residuals, frequency + half)
    near = power[frequencies >= max(frequency - half, 1 / series.span)]
    return max(1.0, float(np.median(near)) / math.log(2) * len(series.t) / 2)


def strongest_sinusoid(series: Series, lowest: float, highest: float) -> Sinusoid | None:
    """Return None if the spectrum has no peak between these frequencies."""
    highest = _below_first_alias(series, lowest, highest)
    noise = fit_red_noise(series)
    null, innovations = noise.regress(series, _waves(series, []))
    plain, whitened = (_highest_peaks(series, values, lowest, highest) for values in (series.x, innovations))
    if not plain + whitened:
        return None
    # Fitting the noise anew is slow, so it is kept for the likeliest candidates.
    ranked = sorted(plain + whitened, key=lambda frequency: -noise.regress(series, _waves(series, [frequency]))[0])
    fits = {frequency: _best_fit(series, [frequency]) for frequency in {*ranked[:3], *plain[:3]}}
    best = max(likelihood for likelihood, _ in fits.values())
    frequency = min(frequency for frequency, (likelihood, _) in fits.items() if likelihood >= best - MARGIN)
    # Each octave gets the same share of the false alarms, and so the few long periods need less than the many short.
    trials = 2 * (1 + frequency * series.span * math.log(highest / lowest))
    gain, excess = (best - null) * max(0.0, 1 - 6 / len(series.t)), _local_excess(series, fits[frequency][1], frequency)
    return Sinusoid(frequency, fits[frequency][0], gain, math.log(trials / FALSE_ALARM), excess)


def subharmonic_gain(series: Series, sinusoid: Sinusoid, multiple: int) -> float:
    """Return the gain from a further sinusoid, of `multiple` times the period."""
    return _best_fit(series, [sinusoid.frequency, sinusoid.frequency / multiple])[0] - sinusoid.likelihood
