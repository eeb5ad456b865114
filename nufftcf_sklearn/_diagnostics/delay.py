"""The verdict on a delay from the peak of a correlation.

A cause is judged by its effect: its cure is tried, and it gets a warning if the delay then leaves its interval.
"""

import math
from typing import NamedTuple

import numpy as np

from .._correlation.centroid import PeakShapes, evidence, find_peaks, weighted_by_pairs
from .._correlation.interpolated import InterpolatedCorrelation
from .._correlation.kernel import KernelCorrelation
from .._prepare.series import Series, typical_step
from .._results.plots import unit_label
from .._runtime.messages import spell, warn
from .._runtime.missing import central_range
from .._runtime.types import Floats
from ..exceptions import (
    CorrelationWarning,
    DriftWarning,
    NormalizationWarning,
    OutlierWarning,
    SameTimeWarning,
    SharedCycleWarning,
    UnreliableWarning,
)
from .drift import Drift, find_drift
from .outliers import advice_on_wild_points, find_wild_points
from .shared_cycle import describe_cycle, find_shared_cycles
from .stationarity import CAUSES, two_digits, warn_of_drifts
from .trials import Fix, Subject

ONE_SIGMA = 0.68
NOT_RELIABLE = "The delay is not reliable."
# A reliable peak gets more than this share of the draws. A draw has fewer points and more noise than the data, so a
# majority of them is a strict test.
LEAST_AGREEMENT = 0.5
# A spline, or a line in each season, keeps only what varies within its own length. So knots must be far wider than the
# lags searched, and both must be far wider than the peak, which is as wide as the signal is slow.
KNOTS_OVER_LAGS, KNOTS_OVER_PEAK, SEASON_OVER_PEAK = 3.0, 5.0, 3.0
GAP_IN_STEPS = 8.0  # A gap between seasons is at least this many typical steps long.


class Search(NamedTuple):
    """How the peak is looked for."""

    sign: int
    threshold: float


class DelayCheck:
    """The checks of one delay. All but that of the normalisation see Pearson's r only."""

    def __init__(self, subject: Subject, search: Search, peaks: PeakShapes) -> None:
        """`peaks` are those of Pearson's r, first of the data and then of the draws."""
        self.subject = subject
        self.search = search
        self.peaks = peaks
        self.centroid = float(peaks.centroid[0])
        # The verdict does not change with the interval that a user asks to see.
        self.low, _, self.high = central_range(peaks.centroid[1:], ONE_SIGMA).tolist()

    def run(self, pearson: Floats, pairs: Floats, reported: float) -> None:
        """Warn of each doubt, given the data's own curve times the sign, and the centroid that the user gets."""
        self._check_outliers()
        has_drift = self._check_drift()
        self._check_shared_cycle()
        self._check_sign(weighted_by_pairs(pearson, pairs))
        self._check_peak(has_drift)
        self._check_normalization(reported)
        self._check_spike_at_zero()

    def _after(self, fix: Fix) -> float | None:
        """Return the centroid after a fix; NaN if no clear peak is left, and None if the fix cannot be applied."""
        if (correlation := self.subject.tried(fix)) is None:
            return None
        lags = self.subject.lags
        values, pair_count = correlation.correlate(lags)
        curve = self.search.sign * values[None]
        pairs = evidence(correlation, lags, pair_count)
        return float(find_peaks(lags, curve, curve, pairs, self.search.threshold).centroid[0])

    def _is_moved(self, centroid: float) -> bool:
        """Tell whether another centroid lies outside the interval, and not merely because ours is near its end."""
        if math.isnan(centroid) or math.isnan(self.centroid):
            return math.isnan(centroid) != math.isnan(self.centroid)
        margin = max((self.high - self.low) / 4, self.subject.correlation.width / 100)
        return not self.low <= centroid <= self.high and abs(centroid - self.centroid) > margin

    def _warn_by_effect(
        self, kind: type[CorrelationWarning], cause: str, fix: Fix, after: float, is_safe: bool = True
    ) -> None:
        unit = unit_label(self.subject.unit)
        if math.isnan(after):  # Then the cure may have taken the signal.
            effect, is_safe = "leaves no clear peak", False
        elif math.isnan(self.centroid):
            effect = f"shows a peak at {after:.4g} {unit}"
        else:
            effect = f"moves the delay from {self.centroid:.4g} to {after:.4g} {unit}"
        if self.subject.correlation.normalization != "pearson":
            effect += ", on Pearson's r"
        if is_safe:
            warn(kind, f"{cause}, so the delay may be wrong. Remove it with {spell(fix)}: that {effect}.", fix)
        else:
            warn(kind, f"{cause}, so the delay may be wrong. Removing it {effect}, and is no safe cure.")

    def _check_outliers(self) -> None:
        for name, series in zip("xy", self.subject.series, strict=False):
            if (found := find_wild_points(series.x)) is None:
                continue
            wild, share = found
            _, fix = advice_on_wild_points(wild, self.subject.preparation.clip is None)
            if fix and (after := self._after(fix)) is not None and self._is_moved(after):
                cause = (
                    f"{name} owes {share:.0%} of its variance to a wild part, {wild.sum()} of its {len(wild)} points"
                )
                self._warn_by_effect(OutlierWarning, cause, fix, after)
                return

    def _check_drift(self) -> bool:
        shortest_knots = KNOTS_OVER_LAGS * float(np.abs(self.subject.lags).max())
        if math.isnan(self.centroid):  # Without a delay there is no effect to measure.
            return warn_of_drifts(self.subject, "the delay may be wrong", shortest_knots)
        far_end = max(-self.peaks.start[0], self.peaks.end[0])
        shortest_knots = max(shortest_knots, KNOTS_OVER_PEAK * far_end)
        fix = _cure_for_drift(self.subject, shortest_knots, SEASON_OVER_PEAK * far_end)
        if not fix or (after := self._after(fix)) is None or not self._is_moved(after):
            return False
        named = dict(zip("xy", self.subject.series, strict=False))
        drifts = {name: drift for name, series in named.items() if (drift := find_drift(series))}
        # Where no drift stands out, a jump to another peak shows only that neither peak is sure.
        is_safe = bool(drifts) or self.peaks.start[0] <= after <= self.peaks.end[0]
        self._warn_by_effect(DriftWarning, _name_drift(named, drifts, fix), fix, after, is_safe)
        return True

    def _check_shared_cycle(self) -> None:
        if self.subject.correlation.is_auto:
            return
        cycles, fix = find_shared_cycles(self.subject)
        if not cycles:
            return
        cause = describe_cycle(cycles[0], self.subject.unit)
        if not fix or (after := self._after(fix)) is None:
            warn(SharedCycleWarning, f"{cause}, so the delay is known only up to whole cycles.")
        elif self._is_moved(after):
            self._warn_by_effect(SharedCycleWarning, cause, fix, after)

    def _check_sign(self, support: Floats) -> None:
        if -np.nanmin(support) > np.nanmax(support):
            warn(
                UnreliableWarning,
                f"{NOT_RELIABLE} The correlation of the opposite sign, at "
                f"{self.subject.lags[np.nanargmin(support)]:.4g}, is the stronger: if that is the link you are after, "
                f"use sign={-self.search.sign}.",
            )

    def _check_peak(self, has_drift: bool) -> None:
        draws = self.peaks.centroid[1:]
        agreement = np.mean((draws >= self.peaks.start[0]) & (draws <= self.peaks.end[0]))
        if math.isnan(self.centroid):
            cure = "Remove the slow variation first." if has_drift else "Widen the lags, and check `significance`."
            warn(
                UnreliableWarning,
                f"{NOT_RELIABLE} There is no clear peak, which falls to {self.search.threshold:g} of its height on "
                f"both sides. {cure}",
            )
        elif agreement <= LEAST_AGREEMENT:
            warn(
                UnreliableWarning,
                f"{NOT_RELIABLE} Only {agreement:.0%} of the draws find this peak, and {np.isnan(draws).mean():.0%} "
                "have no clear peak at all. Look at plot(), and check `significance`.",
            )

    def _check_normalization(self, reported: float) -> None:
        if math.isnan(self.centroid) or not self._is_moved(reported):
            return
        has_pearson = isinstance(self.subject.correlation, KernelCorrelation)
        cure = "normalization='pearson'" if has_pearson else "CorrelationEstimator.recommended()"
        warn(
            NormalizationWarning,
            f"{NOT_RELIABLE} The normalisation has moved the centroid from {self.centroid:.4g} to {reported:.4g}: "
            f"use {cure}.",
            {"normalization": "pearson"} if has_pearson else {},
        )

    def _check_spike_at_zero(self) -> None:
        """Warn if the peak may come from the pairs with equal time stamps alone."""
        correlation, start, end = self.subject.correlation, self.peaks.start[0], self.peaks.end[0]
        if correlation.is_auto or not correlation.same_time_pairs or not start < 0 < end:
            return
        t, s = (series.t for series in correlation.series)
        shared = np.intersect1d(t, s)
        if not (2 * len(shared) > min(len(t), len(s)) > 1 and end - start < np.median(np.diff(shared))):
            return
        has_setting = isinstance(correlation, KernelCorrelation)
        cure = "same_time_pairs=False" if has_setting else "CorrelationEstimator.recommended(same_time_pairs=False)"
        warn(
            SameTimeWarning,
            f"{NOT_RELIABLE} The peak is at lag 0 and narrower than the time step, as errors that both series share at "
            f"each time stamp would make it. To look past it, use {cure}.",
            {"same_time_pairs": False} if has_setting else {},
        )


def _name_drift(series: dict[str, Series], drifts: dict[str, Drift], fix: Fix) -> str:
    """Name the series with the stronger drift; or, if neither passes the test for one, the stronger trend."""
    if drifts:
        name = max(drifts, key=lambda name: drifts[name].share)
        return f"{name} has {CAUSES[drifts[name].kind]}"
    name = max(series, key=lambda name: abs(np.corrcoef(series[name].t, series[name].x)[0, 1]))
    is_line = "max_gap" not in fix and fix.get("detrend", "linear") == "linear"
    return f"{name} has {CAUSES['trend' if is_line else 'memory']}"


def _cure_for_drift(subject: Subject, shortest_knots: float, shortest_season: float) -> Fix:
    """Return the strongest removal that leaves a delay whole; or nothing, if the estimator has as much already."""
    correlation, present = subject.correlation, subject.preparation.detrend
    line: Fix = {"detrend": "linear"}
    if isinstance(correlation, InterpolatedCorrelation):
        settings = correlation.settings
        line = {} if settings.local_trend else {"local_trend": True}
        if settings.max_gap is not None:
            return line
        if (gap := _seasonal_gap(subject.series, shortest_season)) is not None:
            return {**line, "max_gap": gap}
    knots = two_digits(shortest_knots)
    if min(series.span for series in subject.series) > 2 * knots:
        return {} if isinstance(present, float) and present <= knots else {"detrend": knots}
    return line if present is None else {}


def _seasonal_gap(series: tuple[Series, ...], shortest_season: float) -> float | None:
    """Return the shortest `max_gap` that cuts the record into three or more seasons, most of them this long."""
    t = np.unique(np.concatenate([one.t for one in series]))
    gap = two_digits(GAP_IN_STEPS * max(map(typical_step, series)))
    while len(seasons := np.split(t, 1 + np.flatnonzero(np.diff(t) > gap))) >= 3:
        if np.median([season[-1] - season[0] for season in seasons]) >= shortest_season:
            return gap
        gap = two_digits(1.25 * gap)
    return None
