"""From the candidates of the search to one cycle: the one with the most variance that is not noise."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._models.noise_process import Noise
from .._models.spectrum import Spectrum, power_of, transform_at
from .._prepare.series import Series
from .._utils.types import Floats
from .cadence import Cadence
from .dips import PHASE_BINS, find_dips
from .false_alarm import DETECTION_FALSE_ALARM, FalseAlarms, spectrum_around
from .harmonics import Fit, cycle_shape, fit_at, fit_noise_shape, refine, solve
from .lines import find_multiple, is_multiple, odd_even_sigmas, split_off_separate_line, subtract_line
from .search import SAME_PEAK_CYCLES, Search
from .signal import Signal, make_signal

N_WITH_OWN_NOISE = 3  # Of each ranking. A fit of the noise costs as much as many of the harmonics.
# A score this far over the null's has a false-alarm probability under 1e-5, in a search of a million frequencies.
DECISIVE_SCORE = 25.0
# Of the variance. Among the RR Lyrae of Stripe 82, fits that left up to half were sometimes of an alias.
DECISIVE_RESIDUAL = 0.1
# Odd and even cycles that differ by this much are halves of the period. Its chance is MULTIPLE_FALSE_ALARM.
ODD_EVEN_DOUBLING_SIGMAS = 4.5
SHAPE_NODES = 1024  # The phases at which a result stores its cycle: two for each bin of the search for dips.
BINS_ACROSS_A_DIP, POINTS_IN_A_PHASE_BIN = 4, 5  # The shape of dips is drawn by bins: no finer, and no emptier.


class Cycle(NamedTuple):
    """The outcome of a search. Frequencies are in cycles per unit of time."""

    fit: Fit
    rivals: list[tuple[float, float]]  # Other frequencies, each with its log-likelihood against the best.
    false_alarm: float  # Under red noise, or under the nearby spectrum if that is the larger.
    is_detected: bool
    line: Fit  # The fit that was tested. The whole cycle may be a multiple of its period.
    box_width: float = 0.0  # In cycles, if the cycle is a train of dips, which the harmonics do not draw.
    stronger: float | None = None  # The frequency of a peak with more variance, which could be noise.


class PeriodChoice:
    """The steps that choose the cycle of one series, between the frequencies `lowest` and `highest`."""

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
        """The fit of noise alone: red, unless white does as well."""
        fits = (fit_at(self.signal, noise, 0.0, 0) for noise in (Noise(), fit_noise_shape(self.signal)))
        return max(fits, key=lambda fit: fit.score)

    @cached_property
    def false_alarms(self) -> FalseAlarms:
        return FalseAlarms(self.signal, self.cadence, (self.lowest, self.highest), self.null)

    @cached_property
    def unclipped(self) -> Signal:
        """The signal without winsorizing, in which eclipses keep their depth."""
        return make_signal(self.series, winsorize=False)

    def choose(self) -> Cycle:
        """Return the best cycle, which may not be detected."""
        fits = self._ranked_fits()
        cycle = self._test(self._strongest_line(fits[0]), fits)
        cycle = self._prefer_more_variance(cycle)
        if self._may_be_longer(cycle):
            cycle = self._whole_cycle(cycle)
        cycle = self._prefer_dips(cycle)
        if self._may_be_longer(cycle) and self.odd_even_sigmas(cycle, but_one_line=True) > ODD_EVEN_DOUBLING_SIGMAS:
            cycle = self._multiplied(cycle, 2)
        return self._without_separate_line(cycle)

    def refit(self, cycle: Cycle) -> Cycle:
        """Fit and test a cycle again that was found while the series held other signals."""
        if cycle.box_width:
            return cycle
        fit = self._with_own_noise(cycle.fit)
        rivals = self.search.fits([frequency for frequency, _ in cycle.rivals], fit.noise, 1)
        return self._without_separate_line(self._test(fit, sorted(rivals, key=self.search.merit, reverse=True)))

    def false_alarm_probability(self, cycle: Cycle) -> float:
        """Return a cycle's false-alarm probability; under smooth noise, if that is higher and the series may be so."""
        if cycle.box_width:
            return cycle.false_alarm
        return max(cycle.false_alarm, self.false_alarms.against_smooth_noise(cycle.line))

    def shape(self, cycle: Cycle) -> Floats:
        """Return the cycle of the unclipped signal at SHAPE_NODES even phases, from the middle of the record."""
        signal = self.unclipped
        nodes = np.arange(SHAPE_NODES) / SHAPE_NODES
        if not cycle.box_width:
            return cycle_shape(solve(signal, cycle.fit).amplitudes, nodes)
        phases = signal.t * cycle.fit.frequency % 1
        n_bins = min(BINS_ACROSS_A_DIP / cycle.box_width, len(phases) / POINTS_IN_A_PHASE_BIN)
        centres, means = bin_by_phase(phases, signal.x, n_bins)
        return np.asarray(np.interp(nodes, centres, means, period=1))

    def periodic(self, cycle: Cycle) -> Floats:
        """Return that cycle at each point."""
        if not cycle.box_width:
            return solve(self.unclipped, cycle.fit).periodic
        return at_phases(self.shape(cycle), self.signal.t * cycle.fit.frequency)

    def odd_even_sigmas(self, cycle: Cycle, but_one_line: bool = False) -> float:
        """Return by how many sigmas odd and even cycles differ.

        With `but_one_line`, a sinusoid at 3/2 of the frequency does not count, since it may be a signal of its own.
        """
        phases = self.signal.t * cycle.fit.frequency
        periodic = self.periodic(cycle)
        residuals = self.unclipped.x - periodic
        return odd_even_sigmas(phases, periodic, subtract_line(1.5 * phases, residuals) if but_one_line else residuals)

    def _with_own_noise(self, fit: Fit, rounds: int = 2) -> Fit:
        """Fit again, jointly with the red noise that suits this fit, or with white noise if that does as well."""
        noises = Noise(), fit_noise_shape(self.signal, fit.frequency, fit.n_harmonics)
        return max((self.search.fit(fit.frequency, noise, rounds) for noise in noises), key=lambda other: other.score)

    def _ranked_fits(self) -> list[Fit]:
        """Rank the candidates under white noise and under the null's red noise, and the best under their own."""
        search = self.search
        candidates = search.candidates(search.spectrum) or [self.highest]
        candidates.append(self.lowest)  # A longer cycle leaves no peak within the range.
        under_white = search.rank(candidates, Noise())
        leaders = under_white[:N_WITH_OWN_NOISE]
        refitted = {fit: self._with_own_noise(fit) for fit in leaders[:1]}
        # A faint line can lie far under the peaks of red noise.
        if self.null.noise.variance > 0 and not self._explains_most(refitted[leaders[0]]):
            whitened = Spectrum.of(self.signal.t, solve(self.signal, self.null).innovations, self.highest)
            under_red = search.rank(search.candidates(whitened), self.null.noise)
            leaders = search.distinct(leaders + under_red[:N_WITH_OWN_NOISE])
        fits = search.distinct([*(refitted.get(fit) or self._with_own_noise(fit) for fit in leaders), *under_white])
        return fits if self.series.groups is None else self._with_own_amplitudes(fits)

    def _explains_most(self, fit: Fit) -> bool:
        """Tell whether a fit is no noise, and leaves so little that no other cycle is worth looking for."""
        # Red noise also explains most of a slow signal, so the fit must halve the variance of the null's innovations.
        if fit.score - self.null.score < max(DECISIVE_SCORE, len(self.signal.t) / 2 * math.log(2)):
            return False
        return bool(solve(self.signal, fit).residuals.var() < DECISIVE_RESIDUAL)

    def _with_own_amplitudes(self, fits: list[Fit]) -> list[Fit]:
        """Rank again with an amplitude for each group, which the scatter of a few points gives only roughly."""
        signal = self.signal
        is_zero_point = np.isin(signal.fixed, (0, 1)).all(axis=1)
        in_group = signal.fixed[is_zero_point][1:]  # The harmonics themselves give the first group's amplitude.

        def gain(fit: Fit) -> float:
            periodic = solve(signal, fit).periodic
            freer = signal._replace(fixed=np.vstack([signal.fixed, in_group * periodic / periodic.std()]))
            return fit_at(freer, fit.noise, fit.frequency, fit.n_harmonics).score - fit.score

        gains = np.array([gain(fit) for fit in fits])
        winner = np.argmax(gains + [self.search.merit(fit) for fit in fits])
        scores = [fit.score for fit in fits] + gains - gains[winner]  # The best stays comparable with the null.
        rescored = [fit._replace(score=score) for fit, score in zip(fits, scores.tolist(), strict=True)]
        return self.search.distinct(rescored)

    def _strongest_line(self, fit: Fit) -> Fit:
        """Return the fit at the strongest of a fit's harmonics, if the sampling resolves each cycle of that.

        Eight harmonics of a long period can draw two unrelated signals, or the shape of noise.
        """
        signal = self.signal
        lines = fit.frequency * np.arange(1, fit.n_harmonics + 1)
        lines = lines[lines <= max(self.highest, fit.frequency)]
        powers = [power_of(transform_at(signal.t, signal.x, line), len(signal.t)) for line in lines]
        strongest = float(lines[np.argmax(powers)])
        if strongest == fit.frequency or not self.cadence.resolves(strongest):
            return fit
        return self._with_own_noise(self.search.fit(strongest, fit.noise))

    def _test(self, fit: Fit, ranked: list[Fit]) -> Cycle:
        """Test a fit against noise alone, and weigh it against the other `ranked` fits."""
        search = self.search

        def is_rival(other: Fit) -> bool:
            higher, lower = max(fit.frequency, other.frequency), min(fit.frequency, other.frequency)
            if self.cadence.resolves(fit.frequency) and is_multiple(higher, lower):
                return False  # The spectrum decides among the multiples of such a period.
            return (higher - lower) * search.span > SAME_PEAK_CYCLES

        rivals = [(other.frequency, search.merit(other) - search.merit(fit)) for other in ranked if is_rival(other)]
        false_alarm, is_detected = self.false_alarms.test(fit)
        return Cycle(fit, rivals, false_alarm, is_detected, line=fit)

    def _prefer_more_variance(self, cycle: Cycle) -> Cycle:
        """Go to a cycle with more variance, if there is one.

        Red noise explains part of a broad signal and none of a sharp line, so the likelihood favours the line.
        """
        solution = solve(self.signal, cycle.fit)
        highest = min(self.highest, self.cadence.highest_resolved)
        if highest < self.lowest:
            return cycle
        spectrum = Spectrum.of(self.signal.t, solution.residuals, highest)
        peaks = spectrum.peaks(self.lowest, highest, 1)
        if not peaks or spectrum.at(np.array(peaks[0])) < solution.periodic.var():
            return cycle
        fit = self._with_own_noise(self.search.fit(peaks[0], Noise()))
        other = self._test(self._strongest_line(fit), [])
        return other if other.false_alarm < DETECTION_FALSE_ALARM else cycle._replace(stronger=peaks[0])

    def _may_be_longer(self, cycle: Cycle) -> bool:
        """Tell whether to look for a multiple of the period. On sparse sampling the ranking has weighed those."""
        frequency = cycle.fit.frequency
        return cycle.is_detected and self.cadence.resolves(frequency) and frequency >= 2 * self.lowest

    def _whole_cycle(self, cycle: Cycle) -> Cycle:
        """Go from the strongest line to the multiple of its period at which the series repeats.

        Unequal eclipses or spots leave lines between the harmonics of the strongest one.
        """
        frequency, covered = cycle.fit.frequency, self.cadence.covered
        spectrum = spectrum_around(self.signal.t, solve(self.signal, cycle.fit).innovations, 2 * frequency, covered)
        multiple = find_multiple(spectrum.over_continuum(1 / covered), frequency, self.lowest)
        return cycle if multiple == 1 else self._multiplied(cycle, multiple)

    def _multiplied(self, cycle: Cycle, multiple: int) -> Cycle:
        """Multiply the period. It is not refined: the line fixes it better than harmonics that miss the shape."""
        frequency = cycle.fit.frequency
        whole = self._with_own_noise(self.search.fit(frequency / multiple, cycle.fit.noise, 0), rounds=0)
        nearby = [(rival / multiple, odds) for rival, odds in cycle.rivals if abs(rival / frequency - 1) < 0.1]
        return cycle._replace(fit=whole, rivals=nearby, box_width=cycle.box_width / multiple)

    def _prefer_dips(self, cycle: Cycle) -> Cycle:
        """Go to a train of narrow dips, if that explains more of the variance."""
        explained = solve(self.unclipped, cycle.fit).periodic.var() if cycle.is_detected else 0.0
        if explained > 0.5 or not (dips := find_dips(self.unclipped, self.cadence, self.lowest, self.highest)):
            return cycle
        # A box has a phase and a width to try as well, and needs a grid of frequencies that much finer.
        false_alarm = self.false_alarms.of_gain(dips.gain - 2 * math.log(PHASE_BINS), dips.frequency)
        if not (false_alarm < DETECTION_FALSE_ALARM and dips.explained > explained):
            return cycle
        fit = Fit(np.nan, dips.frequency, self.search.max_harmonics, self.null.noise)
        return Cycle(fit, [], false_alarm, is_detected=True, line=fit, box_width=dips.width)

    def _without_separate_line(self, cycle: Cycle) -> Cycle:
        """Go back to the strongest line, if the next strongest is no harmonic of the same cycle."""
        if cycle.box_width or not cycle.is_detected or not self.cadence.resolves(cycle.fit.frequency):
            return cycle
        split = split_off_separate_line(self.signal, cycle.fit)
        if split is None or not self.lowest <= split[0] <= self.highest:
            return cycle
        frequency, n_harmonics = split
        (fit,) = refine(self.signal, cycle.fit.noise, [frequency], n_harmonics, 0)
        return cycle._replace(fit=fit, rivals=[])


def at_phases(shape: Floats, phases: Floats) -> Floats:
    """Interpolate a shape, given at even phases over one cycle, at other phases, counted in cycles."""
    nodes = np.arange(len(shape) + 1) / len(shape)
    return np.asarray(np.interp(phases % 1, nodes, np.append(shape, shape[0])))


def bin_by_phase(phases: Floats, values: Floats, n_bins: float) -> tuple[Floats, Floats]:
    """Return the mean phase and the mean value of each bin that has points. Phases are from 0 to 1."""
    _, bin_index, counts = np.unique((phases * n_bins).astype(int), return_inverse=True, return_counts=True)
    return np.bincount(bin_index, phases) / counts, np.bincount(bin_index, values) / counts
