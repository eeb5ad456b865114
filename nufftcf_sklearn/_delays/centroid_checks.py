"""The checks of `estimate_delay`: sampling, drifts, sign, stability, overlap, normalisation and lag 0."""

import math
from functools import partial

import numpy as np

from .._correlation.interface import Correlation
from .._correlation.interpolated import InterpolatedCorrelation, Interpolation
from .._correlation.peaks import PeakShapes, find_peaks, weighted_by_pairs
from .._estimators.fitted import Fitted
from .._estimators.narrowing import check_width
from .._estimators.sampling import describe_stretch, find_unweighted_stretch
from .._models.drift import DRIFT_DESCRIPTIONS, Drift
from .._prepare.series import Series, typical_step
from .._uncertainty.block_length import correlation_time
from .._uncertainty.stationarity import check_drifts, find_drifts
from .._utils.messages import Fix, Warnings, spell
from .._utils.quoting import lag, two_digits
from .._utils.statistics import central_range
from .._utils.types import Floats
from ..exceptions import DriftWarning, NormalizationWarning, SamplingWarning, UnreliableWarning
from .lag_zero import WITHOUT_SAME_TIME_PAIRS, shared_step, spike_warning
from .overlap import check_overlap
from .sensitivity import DELAY_NOT_RELIABLE, VERDICT_LEVEL, DelayAfterFix, DelaySensitivity

# A reliable peak is found by more than this fraction of the replicates. A replicate has fewer points and more noise
# than the data, so a majority of them is a strict test.
MIN_AGREEMENT = 0.5
SIGNIFICANT_SIGMAS = 3.5  # The highest of 200 independent lags passes this 5% of the time.
NARROW_PEAK_IN_STEPS = 3  # The emptied lag 0 and one step on each side. A wider peak shows without that lag.

# A spline, or a line in each season, keeps only what varies within its own length. That length must be far over the
# lags searched, and over the far end of the peak, which is as wide as the signal is slow. The factors are judgements.
KNOTS_OVER_LAGS = 3.0
KNOTS_OVER_PEAK = 5.0
SEASON_OVER_PEAK = 3.0  # Less than for knots, since a line removes less than a cubic.
# Of the peak's width. With no drift to be found, a shift under this or under one time step is the same peak, less the
# slow part of its own signal.
SAME_PEAK_SHIFT = 0.1
SEASON_GAP_IN_STEPS = 8.0  # In median time steps. Random times have a longer gap once in 256 steps.


class CentroidChecks:
    """The checks of one delay. All but the check of the normalisation see Pearson's r only.

    Parameters
    ----------
    fitted : Fitted
    lags : ndarray of shape (n_lags,)
        Sorted, in the time unit of the fit.
    sign : 1 or -1
    threshold : float
        The fraction of the peak's height above which a centroid is taken.
    peaks : PeakShapes
        The peaks of Pearson's r, first of the data and then of the replicates.
    """

    def __init__(self, fitted: Fitted, lags: Floats, sign: int, threshold: float, peaks: PeakShapes) -> None:
        self.fitted = fitted
        self.lags = lags
        self.sign = sign
        self.threshold = threshold
        self.top = peaks.top[0]  # The index of the data's peak among the lags.
        self.start, self.end = peaks.start[0], peaks.end[0]  # The lags between which it is above the threshold.
        self.centroid = float(peaks.centroid[0])
        self.replicate_centroids = peaks.centroid[1:]
        low, _, high = central_range(self.replicate_centroids, VERDICT_LEVEL).tolist()
        remark = "" if fitted.correlation.normalization == "pearson" else ", on Pearson's r"
        self.sensitivity = DelaySensitivity(fitted, lags, self.centroid, low, high, self._measure_after, remark)

    def run(self, pearson: Floats, pair_count: Floats, reported_centroid: float) -> Warnings:
        """Return all warnings.

        Parameters
        ----------
        pearson, pair_count : ndarray of shape (n_lags,)
            Pearson's r of the data times the sign, and the pairs that support it.
        reported_centroid : float
            The one that the user gets, in the estimator's own normalisation.
        """
        of_sampling = self._check_sampling()
        if any(warning.fix for warning in of_sampling):
            return of_sampling  # Any other advice would be about a distorted peak.
        cycle_warnings, is_peak_of_cycle = self.sensitivity.check_shared_cycle()
        found = of_sampling + self.sensitivity.check_outliers() + cycle_warnings
        if is_peak_of_cycle:
            return found  # Any other advice would be about the wrong peak.
        drift_warnings = self._check_drift()
        found += drift_warnings
        found += self._check_sign(pearson, pair_count)
        found += self._check_peak(has_drift=bool(drift_warnings))
        found += self._check_overlap()
        found += self._check_normalization(reported_centroid)
        return found + self._check_lag_zero()

    def _measure_after(self, fix: Fix) -> DelayAfterFix | None:
        """Return the centroid after a fix, or None if the fix cannot be applied."""
        correlation = self.fitted.after_fix(fix, self.lags)
        return None if correlation is None else self._measure(correlation)

    def _measure(self, correlation: Correlation) -> DelayAfterFix:
        """Return the centroid of another Pearson's r of the same data, without resampling."""
        values, pair_count = correlation.correlate(self.lags)
        curves = self.sign * values[None]
        pair_count = correlation.free_pairs(self.lags, pair_count)
        (top,), (centroid,), (start,), (end,) = find_peaks(self.lags, curves, curves, pair_count, self.threshold)
        is_significant = partial(_is_significant, correlation, curves[0, top], pair_count[top])
        return DelayAfterFix(float(centroid), is_significant, (start, end))

    def _check_sampling(self) -> Warnings:
        """Check whether a dense stretch has moved or unsettled the peak, or else the automatic width flattened it."""
        if (dense := find_unweighted_stretch(self.fitted)) is None:
            peak = float(self.lags[self.top]) if math.isnan(self.centroid) else self.centroid
            return check_width(self.fitted, self.lags, peak, is_delay=True)
        name, stretch = dense
        fix = {"decluster": stretch.usual_step}
        if (declustered := self.fitted.after_fix(fix, self.lags)) is None:
            return []
        after = self._measure(declustered)
        # What lies within the width of the other points, the dense stretch has only resolved better than they can.
        extent = self.end - self.start if math.isnan(after.delay) else abs(after.delay - self.centroid)
        is_moved = not extent < declustered.width and self.sensitivity.is_moved(after.delay)
        is_unsettled = self._agreement() <= MIN_AGREEMENT and not math.isnan(after.delay)
        if not (is_moved or is_unsettled):
            return []
        risk = "" if math.isnan(after.delay) or after.is_significant() else "what is left could be noise"
        return [self.sensitivity.warning(SamplingWarning, describe_stretch(name, stretch), fix, after.delay, risk)]

    def _check_drift(self) -> Warnings:
        """Check whether removing slow variation moves the centroid out of its interval."""
        shortest_knots = KNOTS_OVER_LAGS * float(np.abs(self.lags).max())
        if math.isnan(self.centroid):  # Without a delay there is no effect to measure.
            return check_drifts(self.fitted, "the delay may be wrong", shortest_knots)
        far_end = max(-self.start, self.end)
        shortest_knots = max(shortest_knots, KNOTS_OVER_PEAK * far_end)
        fix = _fix_for_drift(self.fitted, shortest_knots, SEASON_OVER_PEAK * far_end)
        if (after := self.sensitivity.moved_by(fix)) is None:
            return []
        drifts = find_drifts(self.fitted.correlation)
        is_same_peak = self.start <= after.delay <= self.end
        min_shift = max(SAME_PEAK_SHIFT * (self.end - self.start), *self.fitted.correlation.typical_steps)
        if not drifts and abs(after.delay - self.centroid) < min_shift:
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

        The two records see different stretches of a slow signal. So a line through each removes different parts of
        that signal, and moves the delay although there is no drift.
        """
        correlation = self.fitted.correlation
        if correlation.n_objects > 1:
            return False
        local = InterpolatedCorrelation(list(correlation.series), Interpolation("both", None, True, 3))
        return not self.sensitivity.is_moved(self._measure(local).delay)

    def _check_sign(self, pearson: Floats, pair_count: Floats) -> Warnings:
        """Check for a trough that is deeper than the peak is high. Beside a real peak, a spike at lag 0 is none."""
        correlation = self.fitted.correlation
        weighted = weighted_by_pairs(pearson, pair_count)
        step = shared_step(correlation)
        is_trough_at_zero = abs(self.lags[np.nanargmin(weighted)]) < step
        if is_trough_at_zero and _is_significant(correlation, pearson[self.top], pair_count[self.top]):
            weighted = np.where(np.abs(self.lags) < step, 0.0, weighted)
        if -np.nanmin(weighted) <= np.nanmax(weighted):
            return []
        trough = lag(self.lags[np.nanargmin(weighted)], self.lags)
        message = (
            f"{DELAY_NOT_RELIABLE} The correlation of the opposite sign, at {trough}, "
            f"is the stronger: if that is the link you are after, use sign={-self.sign}."
        )
        return [UnreliableWarning(message)]

    def _agreement(self) -> float:
        """Return the fraction of the replicates whose centroid lies within the peak of the data."""
        return float(np.mean((self.replicate_centroids >= self.start) & (self.replicate_centroids <= self.end)))

    def _check_peak(self, has_drift: bool) -> Warnings:
        """Check that there is a peak, and that most replicates find it too."""
        if math.isnan(self.centroid):
            advice = "Remove the slow variation first." if has_drift else "Widen the lags, and check `significance`."
            cause = f"There is no clear peak, which falls to {self.threshold:g} of its height on both sides."
            return [UnreliableWarning(f"{DELAY_NOT_RELIABLE} {cause} {advice}")]
        centroids = self.replicate_centroids
        agreement = self._agreement()
        if agreement > MIN_AGREEMENT:
            return []
        message = (
            f"{DELAY_NOT_RELIABLE} Only {agreement:.0%} of the replicates find this peak, and "
            f"{np.isnan(centroids).mean():.0%} have no clear peak at all. Look at plot(), and check `significance`."
        )
        return [UnreliableWarning(message)]

    def _check_overlap(self) -> Warnings:
        """Check for a peak at which one series falls into the gaps of the other."""
        causes = [] if math.isnan(self.centroid) else check_overlap(self.fitted.correlation, self.centroid, self.lags)
        return [UnreliableWarning(f"{DELAY_NOT_RELIABLE} {cause}") for cause in causes]

    def _check_normalization(self, reported: float) -> Warnings:
        """Check whether the `reported` centroid lies outside the interval that Pearson's r gives."""
        if math.isnan(self.centroid) or not self.sensitivity.is_moved(reported):
            return []
        fix = {"normalization": "pearson"} if "normalization" in self.fitted.correlation.options else {}
        cause = f"The normalisation has moved the centroid from {self.centroid:.4g} to {reported:.4g}"
        advice = spell(fix) or "CorrelationEstimator.recommended()"
        return [NormalizationWarning(f"{DELAY_NOT_RELIABLE} {cause}: use {advice}.", fix=fix)]

    def _check_lag_zero(self) -> Warnings:
        """Check for a narrow peak on the pairs with equal time stamps, or beside the hole that they have left."""
        correlation = self.fitted.correlation
        step = shared_step(correlation)
        width = self.end - self.start
        if not correlation.same_time_pairs:
            if not (_borders_on_zero(self.start, self.end, step) and width < NARROW_PEAK_IN_STEPS * step):
                return []
            message = (
                f"{DELAY_NOT_RELIABLE} The peak borders on lag 0, whose pairs same_time_pairs=False leaves out, so its "
                "top may be missing. If the series may vary together, keep those pairs."
            )
            return [UnreliableWarning(message)]

        is_spike = self.start < 0 < self.end and width < step
        if not is_spike:
            return []
        fix = {"same_time_pairs": False}
        if "same_time_pairs" not in correlation.options or (after := self._measure_after(fix)) is None:
            return [spike_warning(WITHOUT_SAME_TIME_PAIRS)]
        if math.isnan(after.delay) or not after.is_significant():
            advice = f"With {spell(fix)} no clear peak is left: if the errors are not shared, lag 0 is right."
            return [spike_warning(advice)]
        if _borders_on_zero(*after.region, step):
            return []  # The other pairs show the flanks of the same peak.
        advice = f"To look past it, use {spell(fix)}: that shows a peak at {lag(after.delay, self.lags)}."
        return [spike_warning(advice, fix)]


def _is_significant(correlation: Correlation, height: float, n_pairs: float) -> bool:
    """Tell whether Pearson's r of so many pairs is well above what unrelated series of this kind would give.

    Its variance is then ∫ρ_x ρ_y dτ / span (Bartlett 1946), plus 1/n_pairs. For exponential ACFs the
    integral is 2 / (1/T_x + 1/T_y).
    """
    decay_rate = 0.0
    for weight, series in correlation.checked_objects:
        decay_rate += weight * sum(1 / correlation_time(one) for one in series)
    total_span = correlation.n_objects * correlation.span
    variance = 2 / decay_rate / total_span + 1 / max(n_pairs, 1.0)
    fisher_z = math.atanh(np.clip(height, 0, 1 - 1e-9))
    return bool(fisher_z > SIGNIFICANT_SIGMAS * math.sqrt(variance))


def _borders_on_zero(start: float, end: float, step: float) -> bool:
    """Tell whether a peak between these two lags comes within a time step of lag 0."""
    return step > 0 and start < step and end > -step


def _name_drift(correlation: Correlation, drifts: dict[str, Drift], fix: Fix) -> str:
    """Name the series with the stronger drift; or, if neither passes the test for one, the stronger trend."""
    if drifts:
        name = max(drifts, key=lambda name: drifts[name].variance_fraction)
        return f"{name} has {DRIFT_DESCRIPTIONS[drifts[name].kind]}"
    trends = sum(
        weight * np.abs([np.corrcoef(one.t, one.x)[0, 1] for one in series])
        for weight, series in correlation.checked_objects
    )
    name = "xy"[int(np.argmax(trends))]
    is_line = "max_gap" not in fix and fix.get("detrend", "linear") == "linear"
    return f"{name} has {DRIFT_DESCRIPTIONS['trend' if is_line else 'slow']}"


def _fix_for_drift(fitted: Fitted, shortest_knots: float, shortest_season: float) -> Fix:
    """Return the strongest detrending that leaves a delay whole; or nothing, if the estimator has as much already.

    Spline knots closer than `shortest_knots`, and lines in seasons under `shortest_season`, would remove the signal.
    """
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
    gap = two_digits(SEASON_GAP_IN_STEPS * max(map(typical_step, series)))
    while True:
        seasons = np.split(t, 1 + np.flatnonzero(np.diff(t) > gap))
        if len(seasons) < 3:
            return None
        if np.median([season[-1] - season[0] for season in seasons]) >= shortest_season:
            return gap
        gap = two_digits(1.25 * gap)
