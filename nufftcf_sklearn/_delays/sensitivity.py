"""Judging a cause by its effect: its fix is tried, and it gets a warning if the delay then leaves its interval.

The warning carries that fix only if it is safe to apply blindly: the cause has passed a test of its own against red
noise, and a clear peak is left. Otherwise the text names the setting, and the fix is empty.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._estimators.fitted import Fitted
from .._prepare.outliers import ADVISED_CLIP, find_outliers
from .._uncertainty.shared_cycle import describe_cycle, find_shared_cycles
from .._utils.messages import Fix, Warnings, spell
from .._utils.plots import unit_label
from .._utils.quoting import lag
from .._utils.types import Floats
from ..exceptions import CorrelationWarning, OutlierWarning, SharedCycleWarning

DELAY_NOT_RELIABLE = "The delay is not reliable."
VERDICT_LEVEL = 0.68  # Checks use the one-sigma interval, so that no verdict depends on `confidence_level`.
MIN_SHIFT_IN_STEPS = 0.1  # Dense data can have an interval far narrower than anything that they resolve.
MIN_CERTAIN_CYCLES = 4  # In the record. With fewer, a cycle may as well be a drift, whose test fits up to three swings.


class DelayAfterFix(NamedTuple):
    """What the same data give once a fix is applied."""

    delay: float  # NaN if no peak is left.
    is_significant: Callable[[], bool]  # Whether unrelated series would seldom give as much. It takes some work.
    region: tuple[float, float] = (np.nan, np.nan)  # The lags between which a centroid was taken.


class DelaySensitivity(NamedTuple):
    """A delay with its 68% interval, and the way to measure it again after a fix.

    Attributes
    ----------
    fitted : Fitted
    lags : ndarray of shape (n_lags,)
        The delays that were searched.
    delay, low, high : float
        In the time unit of the fit, as the lags are. NaN if there is no clear peak.
    measure_after : callable
        From a fix to a DelayAfterFix, or to None if a fit with that fix would fail.
    remark : str
        Follows the delays in a warning, to say how they were measured.
    """

    fitted: Fitted
    lags: Floats
    delay: float
    low: float
    high: float
    measure_after: Callable[[Fix], DelayAfterFix | None]
    remark: str = ""

    def is_moved(self, other: float) -> bool:
        """Tell whether another delay lies outside the interval, and not merely because ours is near its end."""
        if math.isnan(other) or math.isnan(self.delay):
            return math.isnan(other) != math.isnan(self.delay)
        time_step = min(self.fitted.correlation.typical_steps)
        min_shift = max((self.high - self.low) / 4, MIN_SHIFT_IN_STEPS * time_step)
        return not self.low <= other <= self.high and abs(other - self.delay) > min_shift

    def moved_by(self, fix: Fix) -> DelayAfterFix | None:
        """Return the answer after a fix, or None unless that has moved it."""
        other = self.measure_after(fix) if fix else None
        return other if other is not None and self.is_moved(other.delay) else None

    def warning(
        self, kind: type[CorrelationWarning], cause: str, fix: Fix, other: float, risk: str = "", note: str = ""
    ) -> CorrelationWarning:
        """Return the warning of a cause whose fix moves the delay to `other`.

        A `risk` says why the fix is not safe, and so leaves it out of `warning.fix`. A `note` ends the text.
        """
        unit = unit_label(self.fitted.unit)
        before, after = (lag(delay, self.lags) for delay in (self.delay, other))
        if math.isnan(other):
            effect = "leaves no clear peak"
            risk = "it may take the signal with it"
        elif math.isnan(self.delay):
            effect = f"shows a peak at {after} {unit}{self.remark}"
        else:
            effect = f"moves the delay from {before} to {after} {unit}{self.remark}"
        if risk:
            advice = f"{spell(fix)} {effect}, but is not safe: {risk}."
        else:
            advice = f"Remove it with {spell(fix)}: that {effect}."
        return kind(f"{cause}, so the delay may be wrong. {advice}{note}", fix={} if risk else fix)

    def check_outliers(self) -> Warnings:
        """Check whether single outliers move the delay. Runs of them are events, which may well carry it."""
        correlation = self.fitted.correlation
        if self.fitted.preparation.clip is not None:
            return []
        outliers = [
            (name, found)
            for side, name in enumerate("xy"[: len(correlation.sides)])
            for _, series in correlation.checked_objects
            if (found := find_outliers(series[side]))
        ]
        isolated = [(name, found) for name, found in outliers if not found.come_in_runs]
        fix = {"clip": ADVISED_CLIP}
        if not isolated or (other := self.moved_by(fix)) is None:
            return []
        name, worst = max(isolated, key=lambda item: item[1].variance_fraction)
        cause = f"{name} owes {worst.variance_fraction:.0%} of its variance to {worst.n_points} outliers"
        is_safe = all(found.is_clip_safe for _, found in outliers)
        risk = "" if is_safe else "outliers on one side may be real events, such as floods, flares or eclipses"
        return [self.warning(OutlierWarning, cause, fix, other.delay, risk)]

    def check_shared_cycle(self) -> tuple[Warnings, bool]:
        """Return the warning of a cycle that bears on the delay, and whether the peak is surely that cycle's."""
        cycles, fix = find_shared_cycles(self.fitted, self.lags)
        if not cycles:
            return [], False
        cause = describe_cycle(cycles[0], self.fitted.unit)
        if not fix:
            return [SharedCycleWarning(f"{cause}, so the delay is known only up to whole cycles.")], False
        if (other := self.moved_by(fix)) is None:
            return [], False
        has_peak = not math.isnan(other.delay)
        risk = "" if has_peak and other.is_significant() else "what is left could be noise"
        note = ""
        if not math.isnan(self.delay):
            note = " If that cycle is what you study, the delay as it stands is its phase lag, up to whole cycles."
        # The peak moves without the cycle, and so was the cycle's, whether or not the new one is significant.
        is_peak_of_cycle = has_peak and MIN_CERTAIN_CYCLES * cycles[0].period < self.fitted.correlation.span
        return [self.warning(SharedCycleWarning, cause, fix, other.delay, risk, note)], is_peak_of_cycle
