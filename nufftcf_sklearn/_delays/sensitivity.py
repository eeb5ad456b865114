"""Judging a cause by its effect: its cure is tried, and it gets a warning if the delay then leaves its interval."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .._estimators.fitted import Fitted
from .._prepare.outliers import advice_on_wild_points, find_wild_points
from .._uncertainty.shared_cycle import describe_cycle, find_shared_cycles
from .._utils.messages import Fix, Warnings, spell
from .._utils.plots import unit_label
from .._utils.quoting import lag
from .._utils.types import Floats
from ..exceptions import CorrelationWarning, OutlierWarning, SharedCycleWarning

NOT_RELIABLE = "The delay is not reliable."
ONE_SIGMA = 0.68  # The interval of a verdict, whichever a user asks to see.
SURELY_A_CYCLE = 4  # Turns in the record. With fewer, it may as well be a drift.


class DelaySensitivity(NamedTuple):
    """A delay with its interval, and the way to measure it again."""

    fitted: Fitted
    lags: Floats
    delay: float
    low: float
    high: float
    # From a fix to the delay after it: NaN if no clear one is left, and None if the fix cannot be applied.
    after: Callable[[Fix], float | None]
    remark: str = ""  # On how both delays were measured.

    def is_moved(self, other: float) -> bool:
        """Tell whether another delay lies outside the interval, and not merely because ours is near its end."""
        if math.isnan(other) or math.isnan(self.delay):
            return math.isnan(other) != math.isnan(self.delay)
        margin = max((self.high - self.low) / 4, self.fitted.correlation.width / 100)
        return not self.low <= other <= self.high and abs(other - self.delay) > margin

    def moved_by(self, fix: Fix) -> float | None:
        """Return the delay after a fix, or None unless that has moved it."""
        other = self.after(fix) if fix else None
        return other if other is not None and self.is_moved(other) else None

    def warning(
        self, kind: type[CorrelationWarning], cause: str, fix: Fix, other: float, is_safe: bool = True
    ) -> CorrelationWarning:
        """Return the warning of a cause whose fix moves the delay to `other`."""
        unit = unit_label(self.fitted.unit)
        before, after = (lag(delay, self.lags) for delay in (self.delay, other))
        if math.isnan(other):
            effect = "leaves no clear peak"
        elif math.isnan(self.delay):
            effect = f"shows a peak at {after} {unit}{self.remark}"
        else:
            effect = f"moves the delay from {before} to {after} {unit}{self.remark}"
        if is_safe and not math.isnan(other):  # A fix that leaves no peak may have taken the signal.
            return kind(f"{cause}, so the delay may be wrong. Remove it with {spell(fix)}: that {effect}.", fix=fix)
        return kind(f"{cause}, so the delay may be wrong. Removing it {effect}, and is not safe.")

    def check_outliers(self) -> Warnings:
        """Check whether outliers move the delay."""
        correlation = self.fitted.correlation
        for side, name in enumerate("xy"[: len(correlation.sides)]):
            of_curves = [found for _, series in correlation.sample if (found := find_wild_points(series[side].x))]
            if not of_curves:
                continue
            wild, share = max(of_curves, key=lambda found: found[1])
            _, fix = advice_on_wild_points(wild, self.fitted.preparation.clip is None)
            if (other := self.moved_by(fix)) is not None:
                cause = f"{name} owes {share:.0%} of its variance to a wild part of {wild.sum()} points"
                return [self.warning(OutlierWarning, cause, fix, other)]
        return []

    def check_shared_cycle(self) -> tuple[Warnings, bool]:
        """Check for a cycle that bears on the delay, and tell whether it is surely what has misplaced the peak."""
        cycles, fix = find_shared_cycles(self.fitted, self.lags)
        if not cycles:
            return [], False
        cause = describe_cycle(cycles[0], self.fitted.unit)
        if not fix:
            return [SharedCycleWarning(f"{cause}, so the delay is known only up to whole cycles.")], False
        if (other := self.moved_by(fix)) is None:
            return [], False
        is_sure = not math.isnan(other) and SURELY_A_CYCLE * cycles[0].period < self.fitted.correlation.span
        return [self.warning(SharedCycleWarning, cause, fix, other)], is_sure
