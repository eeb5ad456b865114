"""From the candidates of the search to one cycle, judged beside red noise."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._models.noise_fit import CLEARLY_BETTER
from .._models.noise_process import Noise
from .._models.spectrum import CONTINUUM_REACH, FEWEST_NEIGHBOURS, OVERSAMPLING, Spectrum, power_of, transform_at
from .._prepare.series import Series
from .._utils.types import Floats
from .cadence import Cadence
from .dips import PHASE_BINS, find_dips
from .harmonics import Fit, Signal, cycle_shape, noise_beside, score_at, solve
from .lines import find_multiple, is_multiple, odd_even_sigmas, split_off_separate_line, subtract_line
from .search import Search, make_signal

DETECTION_FALSE_ALARM = 0.01  # The false-alarm probability under which there is a period.
N_WITH_OWN_NOISE = 3
# Among the ten or so frequencies of a broad hump, the highest is seldom this far above their level.
LEAST_CONTRAST = 9.0
FITTED_PARAMETERS = 6  # Of a sinusoid and its noise. With few more points than that, a gain means less.
UNEQUAL_SIGMAS = 4.5  # Cycles that alternate by this much are halves of the period.
MANY_NEIGHBOURS = 500
SHAPE_NODES = 1024


class Cycle(NamedTuple):
    """The outcome of a search."""

    fit: Fit
    rivals: list[tuple[float, float]]  # Other frequencies, each with its log-likelihood against the best.
    false_alarm: float  # Beside red noise, or beside the nearby spectrum if that is the larger.
    is_detected: bool
    line: Fit  # The fit that was judged. The whole cycle may be a multiple of its period.
    box_width: float = 0.0  # In cycles, if the frequency is that of a box, which the harmonics do not draw.
    stronger: float | None = None  # The frequency of a peak with more variance, which could be noise.


class PeriodChoice:
    """The steps of the choice, for one series."""

    def __init__(self, series: Series, cadence: Cadence, lowest: float, highest: float) -> None:
        self.series = series
        self.cadence = cadence
        self.signal = make_signal(series)
        self.lowest = lowest
        self.highest = highest

    @cached_property
    def search(self) -> Search:
        return Search(self.signal, self.lowest, self.highest, Spectrum.of(self.signal.t, self.signal.x, self.highest))

    @cached_property
    def null(self) -> Fit:
        return self.with_own_noise(Fit(0.0, 0.0, 0, Noise()))

    @cached_property
    def untamed(self) -> Signal:
        """The signal with its far values as they are."""
        return make_signal(self.series, tame=False)

    def choose(self) -> Cycle:
        fits = self._ranked_fits()
        found = self._or_stronger(self.judge(self._strongest_line(fits[0]), fits))
        if self._may_be_part(found):
            found = self._whole_cycle(found)
        found = self._or_dips(found)
        if self._may_be_part(found) and self.odd_even_sigmas(found, but_one_line=True) > UNEQUAL_SIGMAS:
            found = self._multiplied(found, 2)
        return self._without_separate_line(found)

    def _without_separate_line(self, cycle: Cycle) -> Cycle:
        """Go back to the strongest line, if the next strongest is no harmonic of the same cycle."""
        if cycle.box_width or not cycle.is_detected or not self.cadence.resolves(cycle.fit.frequency):
            return cycle
        split = split_off_separate_line(self.signal, cycle.fit)
        if split is None or not self.lowest <= split[0] <= self.highest:
            return cycle
        frequency, max_harmonics = split
        score, n_harmonics = score_at(self.signal, cycle.fit.noise, frequency, 1, max_harmonics)
        fit = Fit(score, frequency, n_harmonics, cycle.fit.noise)
        return cycle._replace(fit=fit, rivals=[])

    def _may_be_part(self, found: Cycle) -> bool:
        """Tell whether to look for a longer cycle. On sparse sampling the likelihood has already weighed those."""
        frequency = found.fit.frequency
        return found.is_detected and self.cadence.resolves(frequency) and frequency >= 2 * self.lowest

    def refit(self, found: Cycle) -> Cycle:
        """Fit a cycle again that was found beside other signals, and judge it anew."""
        if found.box_width:
            return found
        fit = self.with_own_noise(found.fit)
        rivals = [self.search.fit(frequency, fit.noise, 1) for frequency, _ in found.rivals]
        return self._without_separate_line(self.judge(fit, sorted(rivals, key=self.search.merit, reverse=True)))

    def with_own_noise(self, fit: Fit, rounds: int = 2) -> Fit:
        """Return the fit beside the red noise that suits it, or beside white noise if that does as well."""
        noises = Noise(), noise_beside(self.signal, fit.frequency, fit.n_harmonics)
        return max((self._beside(fit, noise, rounds) for noise in noises), key=lambda other: other.score)

    def _beside(self, fit: Fit, noise: Noise, rounds: int = 0) -> Fit:
        if fit.n_harmonics:
            return self.search.fit(fit.frequency, noise, rounds)
        return Fit(score_at(self.signal, noise, 0.0, 0, 0)[0], 0.0, 0, noise)

    def _ranked_fits(self) -> list[Fit]:
        """Score the candidates beside white noise and beside the series' own red noise; then the best beside theirs."""
        search = self.search
        candidates = search.candidates(search.spectrum) or [self.highest]
        candidates.append(self.lowest)  # A longer cycle leaves no peak within the range.
        rankings = [search.rank(candidates, Noise())]
        if self.null.noise.variance > 0:  # A faint line can lie far under the peaks of slow noise.
            whitened = Spectrum.of(self.signal.t, solve(self.signal, self.null).innovations, self.highest)
            rankings.append(search.rank(search.candidates(whitened), self.null.noise))
        leaders = search.distinct([fit for ranking in rankings for fit in ranking[:N_WITH_OWN_NOISE]])
        fits = search.distinct([*map(self.with_own_noise, leaders), *rankings[0]])
        return fits if self.series.groups is None else self._with_own_amplitudes(fits)

    def _with_own_amplitudes(self, fits: list[Fit]) -> list[Fit]:
        """Rank again with an amplitude for each group, which the scatter of a few points gives only roughly."""
        signal = self.signal
        members = signal.fixed[np.isin(signal.fixed, (0, 1)).all(axis=1)][1:]

        def gain(fit: Fit) -> float:
            periodic = solve(signal, fit).periodic
            freer = signal._replace(fixed=np.vstack([signal.fixed, members * periodic / periodic.std()]))
            return score_at(freer, fit.noise, fit.frequency, fit.n_harmonics, fit.n_harmonics)[0] - fit.score

        gains = np.array([gain(fit) for fit in fits])
        winner = np.argmax(gains + [self.search.merit(fit) for fit in fits])
        scores = [fit.score for fit in fits] + gains - gains[winner]  # The best stays comparable with noise alone.
        return self.search.distinct(
            [fit._replace(score=score) for fit, score in zip(fits, scores.tolist(), strict=True)]
        )

    def _power(self, frequency: float) -> float:
        """Return the share of the variance that a sinusoid of this frequency explains."""
        return float(power_of(transform_at(self.signal.t, self.signal.x, np.array(frequency)), len(self.signal.t)))

    def _strongest_line(self, fit: Fit) -> Fit:
        """Return the fit at the strongest of a fit's harmonics, if the sampling follows each cycle of that.

        Eight harmonics of a long period can draw two unrelated signals, or the shape of noise.
        """
        lines = fit.frequency * np.arange(1, fit.n_harmonics + 1)
        line = max(lines[lines <= max(self.highest, lines[0])].tolist(), key=self._power)
        if line == fit.frequency or not self.cadence.resolves(line):
            return fit
        return self.with_own_noise(self.search.fit(line, fit.noise))

    def _or_stronger(self, found: Cycle) -> Cycle:
        """Go to a cycle with more variance, if there is one.

        Red noise explains part of a broad signal and none of a sharp line, so the likelihood favours the line.
        """
        solution = solve(self.signal, found.fit)
        top = min(self.highest, self.cadence.highest_resolved)
        rest = Spectrum.of(self.signal.t, solution.residuals, top)
        peaks = rest.peaks(self.lowest, top, 1)
        if not peaks or rest.at(np.array(peaks[0])) < solution.periodic.var():
            return found
        other = self.judge(self._strongest_line(self.with_own_noise(self.search.fit(peaks[0], Noise()))), [])
        return other if other.false_alarm < DETECTION_FALSE_ALARM else found._replace(stronger=peaks[0])

    def judge(self, fit: Fit, fits: list[Fit]) -> Cycle:
        """Weigh a fit against red noise alone, and against the other `fits`."""
        search = self.search
        others = [other for other in fits if abs(other.frequency - fit.frequency) * search.span > 0.3]
        if self.cadence.resolves(fit.frequency):  # Then the spectrum decides among the multiples of the period.
            others = [
                other for other in others if not is_multiple(*sorted([fit.frequency, other.frequency], reverse=True))
            ]
        rivals = [(other.frequency, search.merit(other) - search.merit(fit)) for other in others]
        gain = self._gain(fit.score - self.null.score)
        excess = self._excess(fit)
        beside_red = self._false_alarm(fit, gain)
        among_neighbours = self._chance_among_neighbours(fit, excess)
        # A hump of quasi-periodic power is reported too, though its false-alarm probability is high.
        is_detected = beside_red < DETECTION_FALSE_ALARM and (
            among_neighbours < DETECTION_FALSE_ALARM or gain > LEAST_CONTRAST * excess
        )
        return Cycle(fit, rivals, max(beside_red, among_neighbours), is_detected, fit)

    def _gain(self, score: float) -> float:
        """Turn a difference of scores into minus the logarithm of its chance at one frequency."""
        n_points = len(self.signal.t) - len(self.signal.fixed)
        # The first harmonic's price is given back, since the trials pay for the search.
        return (score + math.log(n_points)) * max(0.0, 1 - FITTED_PARAMETERS / n_points)

    def _false_alarm(self, fit: Fit, gain: float) -> float:
        # Each octave gets the same share of the false alarms, so the few long periods need less than the many short.
        trials = 2 * (1 + fit.frequency * self.cadence.span * math.log(self.highest / self.lowest))
        return -math.expm1(-trials * math.exp(-max(gain, 0.0)))

    def false_alarm_probability(self, found: Cycle) -> float:
        """Return the chance of a false alarm, raised to that beside smooth noise if the series may be such noise."""
        fit = found.line
        if found.box_width or self.null.noise.variance == 0:
            return found.false_alarm
        smooth_null = self._beside(self.null, noise_beside(self.signal, 0.0, 0, self.null.noise))
        if smooth_null.score < self.null.score + CLEARLY_BETTER:
            return found.false_alarm
        red = fit.noise if fit.noise.variance else self.null.noise
        smooth = self._beside(fit, noise_beside(self.signal, fit.frequency, fit.n_harmonics, red))
        gain = self._gain(max(smooth.score, fit.score) - smooth_null.score)
        return max(found.false_alarm, self._false_alarm(fit, gain))

    def _chance_among_neighbours(self, fit: Fit, excess: float) -> float:
        """No model has the right spectrum everywhere, so a line must also stand out from the spectrum around it."""
        if fit.noise.variance == 0:
            return 0.0
        contrast = self._gain(fit.score - self._beside(self.null, fit.noise).score) / excess
        count = max(FEWEST_NEIGHBOURS, fit.frequency * self.cadence.covered * CONTINUUM_REACH)
        return self._false_alarm(fit, count * math.log1p(max(contrast, 0.0) / count))

    def _excess(self, fit: Fit) -> float:
        """Return how far what a fit leaves exceeds its own model of the noise, around its frequency."""
        if fit.noise.variance == 0:
            return 1.0
        # Among many independent frequencies, those in between say nothing more about the level.
        oversampling = 1 if fit.frequency * self.cadence.covered > MANY_NEIGHBOURS else OVERSAMPLING
        spectrum, innovations = self._spectrum_left(fit, (1 + CONTINUUM_REACH) * fit.frequency, oversampling)
        level = spectrum.continuum(fit.frequency, 1 / self.cadence.covered)
        return max(1.0, level * len(innovations) / 2 / float(np.mean(innovations**2)))

    def _spectrum_left(self, fit: Fit, highest: float, oversampling: int = OVERSAMPLING) -> tuple[Spectrum, Floats]:
        innovations = solve(self.signal, fit).innovations
        highest += FEWEST_NEIGHBOURS / self.cadence.covered
        return Spectrum.of(self.signal.t, innovations, highest, oversampling), innovations

    def _whole_cycle(self, found: Cycle) -> Cycle:
        """Go from the strongest line to the multiple of its period at which the series repeats.

        Unequal eclipses or spots leave lines between the harmonics of the strongest one.
        """
        frequency = found.fit.frequency
        cadence = self.cadence
        spectrum, _ = self._spectrum_left(found.fit, (1 + CONTINUUM_REACH) * 2 * frequency)
        multiple = find_multiple(spectrum.over_continuum(1 / cadence.covered), frequency, self.lowest)
        return found if multiple == 1 else self._multiplied(found, multiple)

    def _multiplied(self, found: Cycle, multiple: int) -> Cycle:
        """The line fixes the frequency, better than eight harmonics do if they cannot draw the shape."""
        frequency = found.fit.frequency
        whole = self.with_own_noise(self.search.fit(frequency / multiple, found.fit.noise, 0), rounds=0)
        rivals = [(rival / multiple, odds) for rival, odds in found.rivals if abs(rival / frequency - 1) < 0.1]
        return found._replace(fit=whole, rivals=rivals, box_width=found.box_width / multiple)

    def _or_dips(self, found: Cycle) -> Cycle:
        """Go to a train of narrow dips, if that explains more."""
        share = solve(self.untamed, found.fit).periodic.var() if found.is_detected else 0.0
        if share > 0.5 or not (dips := find_dips(self.untamed, self.cadence, self.lowest, self.highest)):
            return found
        fit = Fit(np.nan, dips.frequency, self.search.most, self.null.noise)
        # A box has a phase and a width to try as well, and needs a grid of frequencies that much finer.
        false_alarm = self._false_alarm(fit, dips.gain - 2 * math.log(PHASE_BINS))
        boxed = Cycle(fit, [], false_alarm, false_alarm < DETECTION_FALSE_ALARM, fit, dips.width)
        return boxed if boxed.is_detected and dips.share > share else found

    def shape(self, found: Cycle) -> Floats:
        """Return the cycle of the untamed signal at SHAPE_NODES even phases, counted from the middle of the record."""
        signal = self.untamed
        nodes = np.arange(SHAPE_NODES) / SHAPE_NODES
        if not found.box_width:
            return cycle_shape(solve(signal, found.fit).amplitudes, nodes)
        phases = signal.t * found.fit.frequency % 1
        places = np.unique((phases * min(4 / found.box_width, len(phases) / 5)).astype(int), return_inverse=True)[1]
        centres, means = (np.bincount(places, values) / np.bincount(places) for values in (phases, signal.x))
        return np.asarray(np.interp(nodes, centres, means, period=1))

    def periodic(self, found: Cycle) -> Floats:
        """Return that cycle at each point."""
        if not found.box_width:
            return solve(self.untamed, found.fit).periodic
        return at_phases(self.shape(found), self.signal.t * found.fit.frequency)

    def odd_even_sigmas(self, cycle: Cycle, but_one_line: bool = False) -> float:
        """Return by how many sigmas odd and even cycles differ; with `but_one_line`, apart from a line at 3/2."""
        cycles = self.signal.t * cycle.fit.frequency
        periodic = self.periodic(cycle)
        residuals = self.untamed.x - periodic
        return odd_even_sigmas(cycles, periodic, subtract_line(1.5 * cycles, residuals) if but_one_line else residuals)


def at_phases(shape: Floats, phases: Floats) -> Floats:
    """Read a shape, given at even phases, at others."""
    return np.asarray(np.interp(phases, np.arange(len(shape)) / len(shape), shape, period=1))
