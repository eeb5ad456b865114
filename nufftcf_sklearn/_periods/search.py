"""The search for a period, which `estimate_period` and the features share.

Candidates come from the periodogram, from the sum of its harmonics, and from their halves. Each is scored by a fit of
several harmonics, which tells a signal from its sampling aliases where the height of a spectral peak cannot.
"""

import math

import numpy as np

from .._models.least_squares import residual_sum_of_squares
from .._models.noise_process import Noise
from .._models.spectrum import Spectrum
from .._prepare.series import Series
from .._prepare.terms import polynomial
from .._utils.statistics import median, robust_deviation
from .harmonics import STEP_IN_CYCLES, Fit, Signal, most_harmonics, refine

N_PLAIN, N_SUMMED, N_HALVED = 16, 20, 7
N_REFINED = 8
# On a long series the periodogram is seldom fooled, and each fit is dear.
POINTS_FOR_ALL_CANDIDATES = 2000
# No point is trusted to better than this share of the variance: the harmonics do not fit real stars so well.
NOISE_FLOOR = 0.02
WILD = 4.0  # Robust deviations.
MOST_ZERO_POINTS = 12
FEWEST_FOR_A_TREND, TREND_SHARE = 20, 0.25  # A parabola with this share of the variance is fitted beside the cycle.


def make_signal(series: Series, tame: bool = True) -> Signal:
    """Return the series for fitting. With `tame`, far values are drawn in, so that flares do not rule the fit."""
    t = series.t - (series.t[0] + series.t[-1]) / 2
    scales, fixed = np.ones(len(t)), np.ones((1, len(t)))
    if series.groups is not None:
        # Bands differ in amplitude as well as in zero point. One more point of average size steadies a small group.
        places = np.unique(series.groups, return_inverse=True)[1]
        scales = np.sqrt((np.bincount(places, series.x**2) + 1) / (np.bincount(places) + 1))[places]
        if places.max() < MOST_ZERO_POINTS:
            fixed = (places == np.arange(places.max() + 1)[:, None]).astype(float)
    x = series.x / scales
    parabola = np.ascontiguousarray(polynomial(t, 2).T)
    if len(t) > FEWEST_FOR_A_TREND and residual_sum_of_squares(np.vstack([parabola, x])) < (1 - TREND_SHARE) * (x @ x):
        fixed = np.vstack([fixed, parabola[1:]])
    rows = np.vstack([fixed, x])
    deviation = math.sqrt(residual_sum_of_squares(rows) / len(t)) or 1.0
    x = rows[-1] / deviation
    scales = scales * deviation
    if tame and (reach := WILD * robust_deviation(x)) > 0:
        middle = median(x)
        x = np.clip(x, middle - reach, middle + reach)
        scales *= x.std()
        x = (x - x.mean()) / x.std()
    stated = np.zeros(len(t)) if series.err is None else (series.err / scales) ** 2
    noise = stated + max(NOISE_FLOOR, median(stated))
    return Signal(t, x, noise * np.mean(1 / noise), fixed, scales)


class Search:
    """The search of one signal between two frequencies."""

    def __init__(self, signal: Signal, lowest: float, highest: float, spectrum: Spectrum) -> None:
        """Past `highest`, the `spectrum` of the signal shows the harmonics of more candidates."""
        self.signal = signal
        self.lowest = lowest
        self.highest = highest
        self.spectrum = spectrum
        self.span = float(signal.t[-1] - signal.t[0])
        self.most = most_harmonics(signal)
        self.share = min(1.0, max(0.15, POINTS_FOR_ALL_CANDIDATES / len(signal.t)))

    def candidates(self, spectrum: Spectrum) -> list[float]:
        """Return the frequencies worth a fit."""
        plain = spectrum.peaks(self.lowest, self.highest, math.ceil(self.share * N_PLAIN))
        summed = spectrum.peaks(self.lowest, self.highest, math.ceil(self.share * N_SUMMED), 3)
        count = math.ceil(self.share * N_HALVED)
        halves = [frequency / 2 for frequency in plain[:count] + summed[:count] if frequency / 2 >= self.lowest]
        return summed + plain + halves

    def merit(self, fit: Fit) -> float:
        """Return the score less the price of the search: all octaves are as likely, however many trials they hold."""
        return fit.score - math.log(1 + fit.frequency * self.span * fit.n_harmonics)

    def fit(self, frequency: float, noise: Noise, rounds: int = 3) -> Fit:
        """Return the best fit near a frequency, and within the range."""
        fit = refine(self.signal, noise, frequency, STEP_IN_CYCLES / self.span, self.most, rounds)
        return fit if self.lowest <= fit.frequency <= self.highest or not rounds else self.fit(frequency, noise, 0)

    def rank(self, frequencies: list[float], noise: Noise, count: int = N_REFINED) -> list[Fit]:
        """Return the fits of the best few of these frequencies, best first."""
        rough = [self.fit(frequency, noise, 0) for frequency in frequencies]
        promising = self.distinct(rough, math.ceil(self.share * 2 * count), 0.1)
        return self.distinct([self.fit(fit.frequency, noise) for fit in promising], count)

    def distinct(self, fits: list[Fit], count: int | None = None, cycles: float = 0.3) -> list[Fit]:
        """Return up to `count` fits by merit, less those within so many cycles, over the record, of a better one."""
        kept: list[Fit] = []
        for fit in sorted(fits, key=self.merit, reverse=True):
            if all(abs(fit.frequency - other.frequency) * self.span > cycles for other in kept):
                kept.append(fit)
            if len(kept) == count:
                break
        return kept
