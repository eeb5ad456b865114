"""The verdict on a period: its uncertainty, its rivals, and each reason why it may be wrong."""

import math
from typing import NamedTuple

import numpy as np

from .._utils.messages import Warnings
from .._utils.plots import unit_label
from ..exceptions import UnreliableWarning
from .cadence import MIN_CYCLES
from .choice import Cycle, PeriodChoice
from .false_alarm import DETECTION_FALSE_ALARM
from .harmonics import frequency_error
from .lines import is_multiple
from .schedule import match_schedule

NOT_RELIABLE = "The period is not reliable."
RELIABLE_FALSE_ALARM = 1e-4  # A weaker signal often has the wrong alias.
# The likelihood of a rival against the period. Real stars are no sum of harmonics, so their odds overstate the case.
RIVAL_ODDS = 0.001
# A rival within this fraction of the period is one of its fringes. It widens the uncertainty unless its odds are under
# a Gaussian's at about 3 sigma.
FRINGE_FRACTION, FRINGE_ODDS = 0.05, 0.005
ODD_EVEN_WARNING_SIGMAS = 3.0
NEAR_LIMIT_CYCLES = 0.1  # Over the record: a tenth of the width of a peak.
MIN_TIMES_FOR_SEARCH = 8  # Two more than a sinusoid and its noise have parameters.
MIN_TIMES_FOR_VERDICT = 15  # Under this, a fit has about as many parameters as it leaves free.


class Verdict(NamedTuple):
    """The outcome of one search. Periods are in the unit of the times, and NaN if nothing was detected."""

    period: float
    uncertainty: float
    false_alarm: float
    rivals: list[tuple[float, float]]  # Periods with their likelihoods against the best, the likeliest first.
    warnings: Warnings

    @classmethod
    def none(cls, *warnings: UnreliableWarning) -> "Verdict":
        """Return that on a series which cannot be searched."""
        return cls(np.nan, np.nan, 1.0, [], list(warnings))

    @property
    def has_period(self) -> bool:
        return math.isfinite(self.period)

    @property
    def is_reliable(self) -> bool:
        return self.has_period and not self.warnings

    def differs_from(self, other: "Verdict") -> bool:
        """Tell whether both have a period, and this one lies outside two sigma of the other."""
        return abs(self.period - other.period) > 2 * other.uncertainty


def no_period_warning(lowest: float, highest: float, unit: str) -> UnreliableWarning:
    """Return the warning that a search between two frequencies has found nothing."""
    limits = f"between {1 / highest:.4g} and {1 / lowest:.4g} {unit_label(unit)}"
    return UnreliableWarning(f"No periodic signal stands out from red noise {limits}.")


def few_times_warning(n_times: int) -> UnreliableWarning:
    """Return the warning for a series with too few distinct times for a search, or for a verdict."""
    start = "No periodic signal stands out." if n_times < MIN_TIMES_FOR_SEARCH else NOT_RELIABLE
    return UnreliableWarning(
        f"{start} The series has only {n_times} time stamps, and a verdict needs {MIN_TIMES_FOR_VERDICT}."
    )


def judge_period(choice: PeriodChoice, cycle: Cycle, unit: str) -> Verdict:
    """Return the verdict on the `cycle` that a `choice` has found, for times in `unit`."""
    frequency = cycle.fit.frequency
    false_alarm = choice.false_alarm_probability(cycle)
    if not cycle.is_detected:
        candidates = _as_periods([(frequency, 0.0), *cycle.rivals])
        return Verdict(
            np.nan, np.nan, false_alarm, candidates, [no_period_warning(choice.lowest, choice.highest, unit)]
        )

    period = 1 / frequency
    rivals = _as_periods(sorted(cycle.rivals + _exact_aliases(choice, frequency), key=lambda rival: -rival[1]))
    fringe_offsets = [
        abs(rival - period)
        for rival, odds in rivals
        if abs(rival / period - 1) < FRINGE_FRACTION and odds > FRINGE_ODDS
    ]
    uncertainty = max(frequency_error(choice.signal, cycle.fit) * period**2, max(fringe_offsets, default=0.0) / 2)
    texts = [
        *_check_strength(false_alarm),
        *_check_rivals(choice, cycle, uncertainty, rivals),
        *_check_range(choice, frequency),
        *_check_schedule(choice, frequency, unit),
    ]
    n_times = choice.cadence.n_times
    warnings: Warnings = [few_times_warning(n_times)] if n_times < MIN_TIMES_FOR_VERDICT else []
    return Verdict(float(period), float(uncertainty), false_alarm, rivals, [*warnings, *map(UnreliableWarning, texts)])


def _as_periods(rivals: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Turn frequencies and log-likelihoods into periods and likelihoods, short of an overflow."""
    return [(1 / frequency, math.exp(min(log_odds, 700.0))) for frequency, log_odds in rivals]


def _exact_aliases(choice: PeriodChoice, frequency: float) -> list[tuple[float, float]]:
    """Return, as rivals, the nearest frequencies in the range that even sampling cannot tell from this one at all."""
    alias = choice.cadence.alias
    if choice.highest <= alias / 2 * (1 + 1e-9):
        return []
    below, above = math.floor(frequency / alias) * alias, math.ceil(frequency / alias) * alias
    mirrors = {2 * below - frequency, below + above - frequency, 2 * above - frequency}
    return [(mirror, 0.0) for mirror in mirrors if choice.lowest <= mirror <= choice.highest]


def _check_strength(false_alarm: float) -> list[str]:
    if false_alarm < RELIABLE_FALSE_ALARM:
        return []
    chance = (
        f"gives such a peak with a probability of {false_alarm:.2g}, and a reliable period needs under "
        f"{RELIABLE_FALSE_ALARM:g}"
    )
    if false_alarm >= DETECTION_FALSE_ALARM:
        return [f"The signal is at best quasi-periodic: smooth noise without any period {chance}."]
    return [f"{NOT_RELIABLE} Noise alone {chance}: a weaker signal is often found at an alias of its period."]


def _check_rivals(
    choice: PeriodChoice, cycle: Cycle, uncertainty: float, rivals: list[tuple[float, float]]
) -> list[str]:
    period = 1 / cycle.fit.frequency
    texts = []
    # A multiple of the period can draw the same curve, and so is always nearly as likely. The odd-even test judges it.
    likely = [rival for rival, odds in rivals if odds > RIVAL_ODDS and not is_multiple(rival, period)]
    distant = [rival for rival in likely if abs(rival - period) > 2.001 * uncertainty]  # A fringe may lie at just 2.
    if distant:
        texts.append(
            f"A period of {distant[0]:.6g} is about as likely as {period:.6g}. See `alternatives`; if you know which "
            "is plausible, choose with min_period and max_period."
        )
    elif (sigmas := choice.odd_even_sigmas(cycle)) > ODD_EVEN_WARNING_SIGMAS:
        texts.append(
            f"A period of {2 * period:.6g} is about as likely as {period:.6g}: odd and even cycles differ by "
            f"{sigmas:.2g} sigma, and a reliable period needs under {ODD_EVEN_WARNING_SIGMAS:g}. Look at plot_folded()."
        )
    if cycle.stronger:
        texts.append(
            f"{NOT_RELIABLE} It belongs to a sharp line. A broader peak near {1 / cycle.stronger:.4g} has more "
            "variance, but could be noise. Look at `periodogram`."
        )
    return texts


def _check_range(choice: PeriodChoice, frequency: float) -> list[str]:
    span = choice.cadence.span
    texts = [
        f"{NOT_RELIABLE} It lies at the end of the range searched: move {name}."
        for name, limit in (("max_period", choice.lowest), ("min_period", choice.highest))
        if abs(frequency - limit) * span < NEAR_LIMIT_CYCLES
    ]
    if frequency * span < MIN_CYCLES:
        texts.append(
            f"{NOT_RELIABLE} The record holds only {frequency * span:.2g} cycles of it, and a reliable period needs "
            f"{MIN_CYCLES:g}."
        )
    detrend = choice.series.removal[0] if choice.series.removal else None
    if isinstance(detrend, float) and frequency * detrend < 1:
        texts.append(
            f"{NOT_RELIABLE} It is longer than detrend={detrend:g}. That removes slower variation, and so leaves red "
            "noise with a peak at about such a period."
        )
    return texts


def _check_schedule(choice: PeriodChoice, frequency: float, unit: str) -> list[str]:
    match = match_schedule(choice.series.t, choice.cadence, frequency, unit)
    if match is None:
        return []
    return [
        f"{NOT_RELIABLE} It matches the observing schedule: it is {match}. Whatever changes with the conditions or the "
        "instrument gives such a signal. To look past it, use `find_periods`, or min_period and max_period."
    ]
