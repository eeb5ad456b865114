"""The verdict on a delay from the peak of a correlation."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .._correlation.interface import Correlation
from .._correlation.interpolated import InterpolatedCorrelation, Interpolation
from .._correlation.peaks import PeakShapes, find_peaks, weighted_by_pairs
from .._estimators.fitted import Fitted
from .._models.drift import CAUSES, Drift
from .._prepare.series import Series, typical_step
from .._uncertainty.blocks import correlation_time
from .._uncertainty.stationarity import check_drifts, find_drifts
from .._utils.messages import Fix, Warnings, spell
from .._utils.quoting import lag, two_digits
from .._utils.statistics import central_range, median
from .._utils.types import Floats
from ..exceptions import DriftWarning, NormalizationWarning, SameTimeWarning, UnreliableWarning
from .sensitivity import NOT_RELIABLE, ONE_SIGMA, DelayAfterFix, DelaySensitivity

# A reliable peak gets more than this share of the draws. A draw has fewer points and more noise than the data, so a
# majority of them is a strict test.
LEAST_AGREEMENT = 0.5
# A spline, or a line in each season, keeps only what varies within its own length. So knots must be far wider than the
# lags searched, and both must be far wider than the peak, which is as wide as the signal is slow.
KNOTS_OVER_LAGS, KNOTS_OVER_PEAK, SEASON_OVER_PEAK = 3.0, 5.0, 3.0
# Of the peak's width. With no drift to be found, a shift under this or under one time step is the same peak, less the
# slow part of its own signal.
RESHAPING = 0.1
SIGNIFICANT_SIGMAS = 3.5  # The highest of 200 independent lags passes this 5% of the time.
WITHOUT_SAME_TIME_PAIRS = (
    "To look past it, use estimate_delay on CorrelationEstimator.recommended(same_time_pairs=False)."
)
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
        """Return all warnings. `pearson` is the data's own curve times the sign, and `pairs` its pair count.

        `reported` is the centroid that the user gets, in the estimator's own normalisation.
        """
        of_cycle, is_sure = self.sensitivity.check_shared_cycle()
        found = self.sensitivity.check_outliers() + of_cycle
        if is_sure:
            return found  # The peak is that of the cycle, so any other advice would be about the wrong peak.
        of_drift = self._check_drift()
        found += of_drift + self._check_sign(pearson, pairs) + self._check_peak(bool(of_drift))
        return found + self._check_normalization(reported) + self._check_lag_zero()

    def _after(self, fix: Fix) -> DelayAfterFix | None:
        """Return the centroid after a fix, or None if the fix cannot be applied."""
        correlation = self.fitted.after_fix(fix, self.lags)
        return None if correlation is None else self._measure(correlation)

    def _measure(self, correlation: Correlation) -> DelayAfterFix:
        values, pair_count = correlation.correlate(self.lags)
        curve = self.search.sign * values[None]
        pairs = correlation.free_pairs(self.lags, pair_count)
        (top,), (centroid,), (start,), (end,) = find_peaks(self.lags, curve, curve, pairs, self.search.threshold)
        return DelayAfterFix(
            float(centroid), partial(_is_significant, correlation, curve[0, top], pairs[top]), (start, end)
        )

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
        is_same_peak = self.peaks.start[0] <= after.delay <= self.peaks.end[0]
        reshaping = max(RESHAPING * (self.peaks.end[0] - self.peaks.start[0]), *self.fitted.correlation.typical_steps)
        if not drifts and abs(after.delay - self.centroid) < reshaping:
            return []
        if fix == {"detrend": "linear"} and self._survives_a_local_trend():
            return []
        risk = ""
        if not drifts:
            risk = "red noise could make such a drift too, and then it is part of the signal"
        elif not (is_same_peak or math.isnan(after.delay) or after.is_significant()):
            risk = "what is left could be noise"
        cause = _name_drift(self.fitted.correlation, drifts, fix)
        return [self.sensitivity.warning(DriftWarning, cause, fix, after.delay, risk)]

    def _survives_a_local_trend(self) -> bool:
        """Tell whether the delay stays if the lines are fitted where the series overlap at each lag.

        The two records see different stretches of a slow signal. So a line through each takes different bites out of
        that signal, and moves the delay although there is no drift.
        """
        correlation = self.fitted.correlation
        if correlation.n_objects > 1:
            return False
        local = InterpolatedCorrelation(list(correlation.series), Interpolation("both", None, True, 3))
        return not self.sensitivity.is_moved(self._measure(local).delay)

    def _check_sign(self, pearson: Floats, pairs: Floats) -> Warnings:
        """Check for a trough that is deeper than the peak is high. Beside a real peak, a spike at lag 0 is none."""
        support = weighted_by_pairs(pearson, pairs)
        top = self.peaks.top[0]
        step = shared_step(self.fitted.correlation)
        is_at_zero = abs(self.lags[np.nanargmin(support)]) < step
        if is_at_zero and _is_significant(self.fitted.correlation, pearson[top], pairs[top]):
            support = np.where(np.abs(self.lags) < step, 0.0, support)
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

    def _check_lag_zero(self) -> Warnings:
        """Check for a narrow peak on the pairs with equal time stamps, or beside the hole that they have left."""
        correlation = self.fitted.correlation
        step = shared_step(correlation)
        region = self.peaks.start[0], self.peaks.end[0]
        if not correlation.same_time_pairs:
            if not (_borders_on_zero(region, step) and region[1] - region[0] < 3 * step):
                return []
            cause = (
                "The peak borders on lag 0, whose pairs same_time_pairs=False leaves out, so its top may be missing."
            )
            return [UnreliableWarning(f"{NOT_RELIABLE} {cause} If the series may vary together, keep those pairs.")]
        if not (region[0] < 0 < region[1] and region[1] - region[0] < step):
            return []
        fix = {"same_time_pairs": False}
        if "same_time_pairs" not in correlation.options or (after := self._after(fix)) is None:
            return [spike_warning(WITHOUT_SAME_TIME_PAIRS)]
        if math.isnan(after.delay) or not after.is_significant():
            return [
                spike_warning(f"With {spell(fix)} no clear peak is left: if the errors are not shared, lag 0 is right.")
            ]
        if _borders_on_zero(after.region, step):
            return []  # The other pairs show the flanks of the same peak.
        return [
            spike_warning(
                f"To look past it, use {spell(fix)}: that shows a peak at {lag(after.delay, self.lags)}.", fix
            )
        ]


def _is_significant(correlation: Correlation, height: float, n_pairs: float) -> bool:
    """Tell whether Pearson's r of so many pairs is well above what unrelated series of this kind would give.

    Its variance is then ∫ρ_x ρ_y dτ / span (Bartlett 1946), here for exponential ACFs, plus that of so few pairs.
    """
    rates = sum(weight * sum(1 / correlation_time(one) for one in series) for weight, series in correlation.sample)
    variance = 2 / rates / (correlation.n_objects * correlation.span) + 1 / max(n_pairs, 1.0)
    return bool(math.atanh(np.clip(height, 0, 1 - 1e-9)) > SIGNIFICANT_SIGMAS * math.sqrt(variance))


def _borders_on_zero(region: tuple[float, float], step: float) -> bool:
    """Tell whether a peak between these two lags comes within a time step of lag 0."""
    return region[0] < step > 0 and region[1] > -step


def shared_step(correlation: Correlation) -> float:
    """Return the median step between the time stamps that x and y share; 0 unless they share most of them."""
    steps = []
    fraction = 0.0  # Of the points, in the objects that do.
    for weight, series in correlation.sample if not correlation.is_auto else ():
        shared = np.intersect1d(series[0].t, series[1].t)
        if 2 * len(shared) > min(len(one.t) for one in series) > 1 and len(shared) > 1:
            steps.append(median(np.diff(shared)))
            fraction += weight
    return median(np.array(steps)) if fraction > 0.5 else 0.0


def spike_warning(advice: str, fix: Fix | None = None) -> SameTimeWarning:
    """Return the warning of a peak that may come from the pairs with equal time stamps alone."""
    cause = "The peak is at lag 0 and narrower than the time step, as errors that both series share at each time stamp"
    return SameTimeWarning(f"{NOT_RELIABLE} {cause} would make it. {advice}", fix=fix)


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
