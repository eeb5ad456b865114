"""From the candidates of the search to one period, judged beside red noise.

Sparse sampling is decided by the likelihood. Where the sampling follows each cycle, the spectrum is clean, but signal
and noise are seldom what the model assumes; there each line is judged against the spectrum around it.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._prepare.series import Series
from .cadence import Cadence
from .dips import PHASE_BINS, find_dips
from .harmonics import Fit, Noise, Signal, fit_noise, refine, score_at, solve
from .multiples import continuum, find_multiple
from .period_search import STEP_IN_CYCLES, Search, Spectrum, make_signal
from .periodogram import power_of, transform_at

FALSE_ALARM = 0.004
N_WITH_OWN_NOISE = 3
# Red noise has two more parameters, and must earn them.
RED_NOISE_PRICE = 3.0
# A line with less than this share of the power of the strongest signal gives way to it.
WEAK_LINE = 0.1
OFF_THE_LINE = 0.25  # In cycles over the record.
# Among the ten or so frequencies of a broad hump, the highest is seldom this far above their level.
LEAST_CONTRAST = 9.0
HUMP = 1.5  # Where the model fits, chance seldom gives a larger excess.


class Periodicity(NamedTuple):
    """The outcome of a search."""

    fit: Fit
    rivals: list[tuple[float, float]]  # Other frequencies, each with its log-likelihood against the best.
    gain: float  # In log-likelihood, over red noise alone.
    needed: float  # The gain that allows for the search.
    excess: float  # How far the spectrum around the frequency lies above that of the fitted noise.
    is_boxed: bool = False  # Whether the frequency is that of a box, which the harmonics do not draw.

    @property
    def is_detected(self) -> bool:
        return self.gain >= max(self.needed, LEAST_CONTRAST * self.excess)

    @property
    def is_doubtful(self) -> bool:
        """Whether noise that is smoother than red, and so leaves a hump in the spectrum, could give the gain."""
        return self.excess > HUMP and self.gain < max(self.needed, 2 * LEAST_CONTRAST) * self.excess


class PeriodChoice:
    """The steps of the choice, for one series."""

    def __init__(self, series: Series, cadence: Cadence, lowest: float, highest: float) -> None:
        self.series, self.cadence, self.signal = series, cadence, make_signal(series)
        self.spectrum_to = max(highest, min(3 * highest, 1 / cadence.shortest_period))
        self.search = Search(
            self.signal,
            lowest,
            highest,
            Spectrum.of(self.signal.t, self.signal.x / self.signal.noise, self.spectrum_to),
        )
        self.null = self._with_own_noise(Fit(0.0, 0.0, 0, Noise()))

    @cached_property
    def untamed(self) -> Signal:
        """The signal with its far values as they are."""
        return make_signal(self.series, tame=False)

    def choose(self) -> Periodicity | None:
        """Return None if the spectrum has no peak in the range."""
        found = self._by_harmonics()
        share = solve(self.untamed, found.fit).periodic.var() if found and found.is_detected else 0.0
        if share > 0.5 or not (dips := find_dips(self.untamed, self.cadence, self.search.lowest, self.search.highest)):
            return found
        # A box has a phase and a width to try as well, and needs a grid of frequencies that much finer.
        needed = math.log(dips.frequency * self.search.span * PHASE_BINS**2 / FALSE_ALARM)
        # Eclipses of unequal depth repeat at twice the period of the box, which the harmonics have then seen.
        is_doubled = found is not None and share > 0 and abs(found.fit.frequency / dips.frequency - 0.5) < 0.005
        if dips.gain < needed or dips.share < share or is_doubled:
            return found
        fit = Fit(np.nan, dips.frequency, self.search.most, self.null.noise)
        return Periodicity(fit, [], dips.gain, needed, 1.0, is_boxed=True)

    def _by_harmonics(self) -> Periodicity | None:
        """Return the best sum of harmonics, detected or not."""
        if not (fits := self._ranked_fits()):
            return None
        found = self._judge(self._strongest_line(fits[0]) if self.cadence.follows(fits[0].frequency) else fits[0], fits)
        strongest = self.search.spectrum.peaks(self.search.lowest, self.search.highest, 1)
        # Red noise explains part of a broad signal and none of a sharp line, such as an instrument leaves.
        if (
            strongest
            and self.cadence.follows(strongest[0])
            and self._power(found.fit.frequency) < WEAK_LINE * self._power(strongest[0])
        ):
            other = self._judge(self._with_own_noise(self.search.fit(strongest[0], Noise())), fits)
            found = other if other.is_detected else found
        return self._whole_cycle(found) if found.is_detected and self.cadence.follows(found.fit.frequency) else found

    def _with_own_noise(self, fit: Fit, rounds: int = 2) -> Fit:
        """Return the fit beside the red noise that suits it, or beside white noise if that does as well."""
        noises = fit_noise(self.signal, fit.frequency, fit.n_harmonics, self.cadence.step / 2), Noise()
        if fit.n_harmonics:
            red, white = (self.search.fit(fit.frequency, noise, rounds) for noise in noises)
        else:
            red, white = (Fit(score_at(self.signal, noise, 0.0, 0, 0)[0], 0.0, 0, noise) for noise in noises)
        return red if red.score > white.score + RED_NOISE_PRICE else white._replace(score=max(white.score, red.score))

    def _ranked_fits(self) -> list[Fit]:
        """Score the candidates beside white noise and beside the series' own red noise; then the best beside theirs."""
        search = self.search
        candidates = search.candidates(search.spectrum)
        rankings = [search.rank(candidates, Noise())]
        if self.null.noise.variance > 0:
            whitened = Spectrum.of(self.signal.t, solve(self.signal, self.null).innovations, self.spectrum_to)
            rankings.append(search.rank(candidates + search.candidates(whitened), self.null.noise))
        leaders = search.distinct([fit for ranking in rankings for fit in ranking[:N_WITH_OWN_NOISE]])
        fits = search.distinct(list(map(self._with_own_noise, leaders)))
        others = [search.fit(fit.frequency, fits[0].noise, 1) for ranking in rankings for fit in ranking]
        return search.distinct(fits + others)

    def _power(self, frequency: float) -> float:
        """Return the share of the variance that a sinusoid of this frequency explains."""
        return float(power_of(transform_at(self.signal.t, self.signal.x, np.array(frequency)), len(self.signal.t)))

    def _strongest_line(self, fit: Fit) -> Fit:
        """Return the fit at the strongest of a fit's harmonics, if the sampling follows that one too."""
        search, lines = self.search, fit.frequency * np.arange(1, fit.n_harmonics + 1)
        line = max(lines[lines <= max(search.highest, lines[0])].tolist(), key=self._power)
        if not self.cadence.follows(line):
            return fit
        # An unrelated signal can draw a high harmonic onto itself, and the frequency off its own line.
        centre = refine(self.signal, Noise(), line, STEP_IN_CYCLES / search.span, 1, 6).frequency
        if abs(centre - line) * self.cadence.covered > OFF_THE_LINE and search.lowest <= centre <= search.highest:
            return self._with_own_noise(Fit(0.0, centre, 1, fit.noise), rounds=0)
        return fit if line == fit.frequency else self._with_own_noise(search.fit(line, fit.noise))

    def _judge(self, fit: Fit, fits: list[Fit]) -> Periodicity:
        """Weigh a fit against red noise alone, and against the other `fits`."""
        search, n_points = self.search, len(self.signal.t) - len(self.signal.fixed)
        # The first harmonic's price is given back, since the trials pay for the search.
        gain = (fit.score - self.null.score + math.log(n_points)) * max(0.0, 1 - 6 / n_points)
        # Each octave gets the same share of the false alarms, so the few long periods need less than the many short.
        trials = 2 * (1 + fit.frequency * search.span * math.log(search.highest / search.lowest))
        others = [other for other in fits if abs(other.frequency - fit.frequency) * search.span > 0.3]
        if self.cadence.follows(fit.frequency):  # Then the spectrum decides among the multiples of the period.
            ratios = (
                (other, max(fit.frequency / other.frequency, other.frequency / fit.frequency)) for other in others
            )
            others = [other for other, ratio in ratios if ratio < 1.5 or abs(ratio / round(ratio) - 1) > 0.03]
            # One that scores higher has given way, as a weak line or as this signal drawn off its centre.
            others = [other for other in others if search.merit(other) <= search.merit(fit)]
        rivals = [(other.frequency, search.merit(other) - search.merit(fit)) for other in others]
        return Periodicity(fit, rivals, gain, math.log(trials / FALSE_ALARM), self._excess(fit))

    def _excess(self, fit: Fit) -> float:
        """Return how far what a fit leaves exceeds white noise around its frequency."""
        if fit.noise.variance == 0:
            return 1.0
        innovations = solve(self.signal, fit).innovations
        spectrum = Spectrum.of(self.signal.t, innovations, 2 * fit.frequency + 8 / self.cadence.covered)
        level = continuum(spectrum, self.cadence, fit.frequency, fit.frequency / 2)
        return max(1.0, level * len(innovations) / 2 / float(np.mean(innovations**2)))

    def _whole_cycle(self, found: Periodicity) -> Periodicity:
        """Go from the strongest line to the multiple of its period at which the series repeats.

        Unequal eclipses or spots, and narrow dips, leave lines between the harmonics of the strongest one.
        """
        frequency, spectra = found.fit.frequency, []
        # Eclipses show best as they are, and a weak subharmonic beside flares when those are drawn in.
        for signal in (self.signal, self.untamed):
            fit = found.fit._replace(noise=fit_noise(signal, frequency, found.fit.n_harmonics, self.cadence.step / 2))
            top = min(5 * frequency + 8 / self.cadence.covered, self.cadence.alias / 2)
            spectra.append(Spectrum.of(signal.t, solve(signal, fit).innovations, top))
        if (multiple := find_multiple(spectra, self.cadence, frequency, self.search.lowest)) == 1:
            return found
        whole = self._with_own_noise(self.search.fit(frequency / multiple, found.fit.noise, 0))
        # The line fixes the frequency better than eight harmonics do, if they cannot draw the shape.
        whole = whole if multiple <= 3 else whole._replace(frequency=frequency / multiple)
        rivals = [(rival / multiple, odds) for rival, odds in found.rivals if abs(rival / frequency - 1) < 0.1]
        return found._replace(fit=whole, rivals=rivals)
