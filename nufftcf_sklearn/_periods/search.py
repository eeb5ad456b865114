"""The search for a period, which `estimate_period` and the features share.

Candidates come from the periodogram, from the sum of its first three harmonics, and from their halves. Each is scored
by a fit of several harmonics, which tells a signal from its sampling aliases where the height of a peak cannot.
"""

import math

from .._models.noise_process import Noise
from .._models.spectrum import Spectrum
from .harmonics import Fit, max_harmonics, refine
from .signal import Signal

# Some 50 candidates: peaks of the plain spectrum, peaks of the summed one, and half the frequency of the best of each.
N_PLAIN, N_SUMMED, N_HALVED = 16, 20, 7
SUMMED_HARMONICS = 3
N_RANKED_FITS = 8  # The best fit, and enough rivals to fill `alternatives`.
# On a longer series the periodogram is seldom fooled and each fit is dear, so it gets fewer, down to this fraction.
POINTS_FOR_ALL_CANDIDATES, MIN_CANDIDATE_FRACTION = 2000, 0.15
# In cycles over the record, in which a peak is about 1 wide. Closer fits are of one peak. Candidates are held to less,
# since they may yet climb to different peaks of a high harmonic.
SAME_PEAK_CYCLES, SAME_CANDIDATE_CYCLES = 0.3, 0.1


class Search:
    """The search of one signal between two frequencies, in cycles per unit of time.

    If the signal's `spectrum` reaches past `highest`, it shows the harmonics of more candidates.
    """

    def __init__(self, signal: Signal, lowest: float, highest: float, spectrum: Spectrum) -> None:
        self.signal = signal
        self.lowest = lowest
        self.highest = highest
        self.spectrum = spectrum
        self.span = signal.span
        self.max_harmonics = max_harmonics(signal)
        self.candidate_fraction = min(1.0, max(MIN_CANDIDATE_FRACTION, POINTS_FOR_ALL_CANDIDATES / len(signal.t)))

    def candidates(self, spectrum: Spectrum) -> list[float]:
        """Return the frequencies that a spectrum shows to be worth a fit."""
        plain = spectrum.peaks(self.lowest, self.highest, self._reduced(N_PLAIN))
        summed = spectrum.peaks(self.lowest, self.highest, self._reduced(N_SUMMED), SUMMED_HARMONICS)
        n_halved = self._reduced(N_HALVED)
        halves = [frequency / 2 for frequency in plain[:n_halved] + summed[:n_halved] if frequency / 2 >= self.lowest]
        return summed + plain + halves

    def merit(self, fit: Fit) -> float:
        """Return the score plus a log-prior under which all octaves are as likely, however many trials they hold."""
        return fit.score - math.log(1 + fit.frequency * self.span * fit.n_harmonics)

    def fits(self, frequencies: list[float], noise: Noise, rounds: int = 3) -> list[Fit]:
        """Return the best fit near each frequency, after so many rounds of `refine`. None of them leaves the range."""
        refined = refine(self.signal, noise, frequencies, self.max_harmonics, rounds)
        return [
            fit if not rounds or self.lowest <= fit.frequency <= self.highest else self.fit(start, noise, 0)
            for start, fit in zip(frequencies, refined, strict=True)
        ]

    def fit(self, frequency: float, noise: Noise, rounds: int = 3) -> Fit:
        """As `fits`, for one frequency."""
        return self.fits([frequency], noise, rounds)[0]

    def rank(self, frequencies: list[float], noise: Noise, count: int = N_RANKED_FITS) -> list[Fit]:
        """Return the fits of up to `count` of these frequencies, best first. Twice as many are refined."""
        rough = self.fits(frequencies, noise, 0)
        promising = self.distinct(rough, self._reduced(2 * count), SAME_CANDIDATE_CYCLES)
        return self.distinct(self.fits([fit.frequency for fit in promising], noise), count)

    def distinct(self, fits: list[Fit], count: int | None = None, cycles: float = SAME_PEAK_CYCLES) -> list[Fit]:
        """Return up to `count` fits by merit, less those within so many cycles, over the record, of a better one."""
        kept: list[Fit] = []
        for fit in sorted(fits, key=self.merit, reverse=True):
            if all(abs(fit.frequency - other.frequency) * self.span > cycles for other in kept):
                kept.append(fit)
            if len(kept) == count:
                break
        return kept

    def _reduced(self, count: int) -> int:
        return math.ceil(self.candidate_fraction * count)
