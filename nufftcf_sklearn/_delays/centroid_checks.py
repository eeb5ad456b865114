"""The verdict on a delay from the peak of a correlation."""

import math
from typing import NamedTuple

import numpy as np

from .._correlation.interface import Correlation
from .._correlation.peaks import PeakShapes, find_peaks, weighted_by_pairs
from .._estimators.fitted import Fitted
from .._models.drift import CAUSES, Drift
from .._prepare.series import Series, typical_step
from .._uncertainty.stationarity import check_drifts, find_drifts
from .._utils.messages import Fix, Warnings, spell
from .._utils.quoting import lag, two_digits
from .._utils.statistics import central_range
from .._utils.types import Floats
from ..exceptions import DriftWarning, NormalizationWarning, SameTimeWarning, UnreliableWarning
from .sensitivity import NOT_RELIABLE, ONE_SIGMA, DelaySensitivity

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

    def __init__(self, fitted: Fitted, lags: Floats, search: Search, peaks: PeakShapes) -> None:
        """`peaks` are those of Pearson's r, first of the data and then of the replicates."""
        self.fitted = fitted
        self.lags = lags
        self.search = search
        self.peaks = peaks
        self.centroid = float(peaks.centroid[0])
        low, _, high = central_range(peaks.centroid[1:], ONE_SIGMA).tolist()
        remark = "" if fitted.correlation.normalization == "pearson" else ", on Pearson's r"
        self.sensitivity = DelaySensitivity(fitted, lags, self.centroid, low, high, self._after, remark)

    def run(self, pearson: Floats, pairs: Floats, reported: float) -> Warnings:
        """Return all warnings, given the data's own curve times the sign, and the centroid that the user gets."""
        of_cycle, is_sure = self.sensitivity.check_shared_cycle()
        found = self.sensitivity.check_outliers() + of_cycle
        if is_sure:
            return found  # The peak is that of the cycle, so any other advice would be about the wrong peak.
        of_drift = self._check_drift()
        found += of_drift + self._check_sign(weighted_by_pairs(pearson, pairs))
        found += self._check_peak(bool(of_drift)) + self._check_normalization(reported)
        correlation = self.fitted.correlation
        if correlation.same_time_pairs:
            has_setting = "same_time_pairs" in correlation.options
            found += check_spike_at_zero(correlation, self.peaks.start[0], self.peaks.end[0], 1.0, has_setting)
        return found

    def _after(self, fix: Fix) -> float | None:
        """Return the centroid after a fix; NaN if no clear peak is left, and None if the fix cannot be applied."""
        if (correlation := self.fitted.after_fix(fix, self.lags)) is None:
            return None
        values, pair_count = correlation.correlate(self.lags)
        curve = self.search.sign * values[None]
        pairs = correlation.free_pairs(self.lags, pair_count)
        return float(find_peaks(self.lags, curve, curve, pairs, self.search.threshold).centroid[0])

    def _check_drift(self) -> Warnings:
        shortest_knots = KNOTS_OVER_LAGS * float(np.abs(self.lags).max())
        if math.isnan(self.centroid):  # Without a delay there is no effect to measure.
            return check_drifts(self.fitted, "the delay may be wrong", shortest_knots)
        far_end = max(-self.peaks.start[0], self.peaks.end[0])
        shortest_knots = max(shortest_knots, KNOTS_OVER_PEAK * far_end)
        fix = _fix_for_drift(self.fitted, shortest_knots, SEASON_OVER_PEAK * far_end)
        if (after := self.sensitivity.moved_by(fix)) is None:
            return []
        drifts = find_drifts(self.fitted.correlation)
        # Where no drift stands out, a jump to another peak shows only that neither peak is sure.
        is_safe = bool(drifts) or self.peaks.start[0] <= after <= self.peaks.end[0]
        cause = _name_drift(self.fitted.correlation, drifts, fix)
        return [self.sensitivity.warning(DriftWarning, cause, fix, after, is_safe)]

    def _check_sign(self, support: Floats) -> Warnings:
        if -np.nanmin(support) <= np.nanmax(support):
            return []
        where = lag(self.lags[np.nanargmin(support)], self.lags)
        message = (
            f"{NOT_RELIABLE} The correlation of the opposite sign, at {where}, "
            f"is the stronger: if that is the link you are after, use sign={-self.search.sign}."
        )
        return [UnreliableWarning(message)]

    def _check_peak(self, has_drift: bool) -> Warnings:
        draws = self.peaks.centroid[1:]
        agreement = np.mean((draws >= self.peaks.start[0]) & (draws <= self.peaks.end[0]))
        if math.isnan(self.centroid):
            advice = "Remove the slow variation first." if has_drift else "Widen the lags, and check `significance`."
            cause = f"There is no clear peak, which falls to {self.search.threshold:g} of its height on both sides."
            return [UnreliableWarning(f"{NOT_RELIABLE} {cause} {advice}")]
        if agreement > LEAST_AGREEMENT:
            return []
        message = (
            f"{NOT_RELIABLE} Only {agreement:.0%} of the draws find this peak, and {np.isnan(draws).mean():.0%} "
            "have no clear peak at all. Look at plot(), and check `significance`."
        )
        return [UnreliableWarning(message)]

    def _check_normalization(self, reported: float) -> Warnings:
        if math.isnan(self.centroid) or not self.sensitivity.is_moved(reported):
            return []
        fix = {"normalization": "pearson"} if "normalization" in self.fitted.correlation.options else {}
        cause = f"The normalisation has moved the centroid from {self.centroid:.4g} to {reported:.4g}"
        advice = spell(fix) or "CorrelationEstimator.recommended()"
        return [NormalizationWarning(f"{NOT_RELIABLE} {cause}: use {advice}.", fix=fix)]


def check_spike_at_zero(
    correlation: Correlation, start: float, end: float, steps_wide: float, has_setting: bool
) -> Warnings:
    """Check whether a peak between these lags may come from the pairs with equal time stamps alone."""
    if correlation.is_auto or not start < 0 < end:
        return []
    exposed = 0.0  # The fraction of the points in objects whose peak that could be.
    for weight, (x, y) in correlation.sample:
        shared = np.intersect1d(x.t, y.t)
        if 2 * len(shared) > min(len(x.t), len(y.t)) > 1 and end - start < steps_wide * np.median(np.diff(shared)):
            exposed += weight
    if exposed <= 0.5:
        return []
    fix = {"same_time_pairs": False} if has_setting else {}
    advice = spell(fix) or "estimate_delay on CorrelationEstimator.recommended(same_time_pairs=False)"
    message = (
        f"{NOT_RELIABLE} The peak is at lag 0 and narrower than the time step, as errors that both series share at "
        f"each time stamp would make it. To look past it, use {advice}."
    )
    return [SameTimeWarning(message, fix=fix)]


def _name_drift(correlation: Correlation, drifts: dict[str, Drift], fix: Fix) -> str:
    """Name the series with the stronger drift; or, if neither passes the test for one, the stronger trend."""
    if drifts:
        name = max(drifts, key=lambda name: drifts[name].share)
        return f"{name} has {CAUSES[drifts[name].kind]}"
    trends = sum(
        weight * np.abs([np.corrcoef(one.t, one.x)[0, 1] for one in series]) for weight, series in correlation.sample
    )
    name = "xy"[int(np.argmax(trends))]
    is_line = "max_gap" not in fix and fix.get("detrend", "linear") == "linear"
    return f"{name} has {CAUSES['trend' if is_line else 'memory']}"


def _fix_for_drift(fitted: Fitted, shortest_knots: float, shortest_season: float) -> Fix:
    """Return the strongest removal that leaves a delay whole; or nothing, if the estimator has as much already."""
    correlation = fitted.correlation
    present = fitted.preparation.detrend
    line: Fix = {"detrend": "linear"}
    if "local_trend" in correlation.options:
        line = {} if correlation.options["local_trend"] else {"local_trend": True}
        if correlation.options["max_gap"] is not None:
            return line
        if (gap := _seasonal_gap(correlation.series, shortest_season)) is not None:
            return {**line, "max_gap": gap}
    knots = two_digits(shortest_knots)
    if correlation.span > 2 * knots:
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
