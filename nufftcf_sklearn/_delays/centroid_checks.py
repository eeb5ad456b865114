"""The verdict on a delay from the peak of a correlation."""

import math
from typing import NamedTuple

import numpy as np

from .._correlation.interface import Correlation
from .._correlation.interpolated import InterpolatedCorrelation
from .._correlation.kernel import KernelMean
from .._correlation.peaks import PeakShapes, evidence, find_peaks, weighted_by_pairs
from .._estimators.trials import Fix, Subject
from .._models.drift import Drift, find_drift
from .._prepare.series import Series, typical_step
from .._uncertainty.stationarity import CAUSES, two_digits, warn_of_drifts
from .._utils.messages import warn
from .._utils.quoting import lag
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

    def __init__(self, subject: Subject, search: Search, peaks: PeakShapes) -> None:
        """`peaks` are those of Pearson's r, first of the data and then of the draws."""
        self.subject = subject
        self.search = search
        self.peaks = peaks
        self.centroid = float(peaks.centroid[0])
        low, _, high = central_range(peaks.centroid[1:], ONE_SIGMA).tolist()
        remark = "" if subject.correlation.normalization == "pearson" else ", on Pearson's r"
        self.effects = DelaySensitivity(subject, self.centroid, low, high, self._after, remark)

    def run(self, pearson: Floats, pairs: Floats, reported: float) -> None:
        """Warn of each doubt, given the data's own curve times the sign, and the centroid that the user gets."""
        self.effects.check_outliers()
        if self.effects.check_shared_cycle():
            return  # The peak is that of the cycle, so any other advice would be about the wrong peak.
        has_drift = self._check_drift()
        self._check_sign(weighted_by_pairs(pearson, pairs))
        self._check_peak(has_drift)
        self._check_normalization(reported)
        correlation = self.subject.correlation
        if correlation.same_time_pairs:
            has_setting = isinstance(correlation, KernelMean)
            warn_of_spike_at_zero(correlation, self.peaks.start[0], self.peaks.end[0], 1.0, has_setting)

    def _after(self, fix: Fix) -> float | None:
        """Return the centroid after a fix; NaN if no clear peak is left, and None if the fix cannot be applied."""
        if (correlation := self.subject.tried(fix)) is None:
            return None
        lags = self.subject.lags
        values, pair_count = correlation.correlate(lags)
        curve = self.search.sign * values[None]
        pairs = evidence(correlation, lags, pair_count)
        return float(find_peaks(lags, curve, curve, pairs, self.search.threshold).centroid[0])

    def _check_drift(self) -> bool:
        shortest_knots = KNOTS_OVER_LAGS * float(np.abs(self.subject.lags).max())
        if math.isnan(self.centroid):  # Without a delay there is no effect to measure.
            return warn_of_drifts(self.subject, "the delay may be wrong", shortest_knots)
        far_end = max(-self.peaks.start[0], self.peaks.end[0])
        shortest_knots = max(shortest_knots, KNOTS_OVER_PEAK * far_end)
        fix = _cure_for_drift(self.subject, shortest_knots, SEASON_OVER_PEAK * far_end)
        if (after := self.effects.moved_by(fix)) is None:
            return False
        named = dict(zip("xy", self.subject.series, strict=False))
        drifts = {name: drift for name, series in named.items() if (drift := find_drift(series))}
        # Where no drift stands out, a jump to another peak shows only that neither peak is sure.
        is_safe = bool(drifts) or self.peaks.start[0] <= after <= self.peaks.end[0]
        self.effects.warn(DriftWarning, _name_drift(named, drifts, fix), fix, after, is_safe)
        return True

    def _check_sign(self, support: Floats) -> None:
        lags = self.subject.lags
        if -np.nanmin(support) > np.nanmax(support):
            warn(
                UnreliableWarning,
                f"{NOT_RELIABLE} The correlation of the opposite sign, at "
                f"{lag(lags[np.nanargmin(support)], lags)}, is the stronger: if that is the link you are after, "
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
        if math.isnan(self.centroid) or not self.effects.is_moved(reported):
            return
        has_pearson = isinstance(self.subject.correlation, KernelMean)
        cure = "normalization='pearson'" if has_pearson else "CorrelationEstimator.recommended()"
        warn(
            NormalizationWarning,
            f"{NOT_RELIABLE} The normalisation has moved the centroid from {self.centroid:.4g} to {reported:.4g}: "
            f"use {cure}.",
            {"normalization": "pearson"} if has_pearson else {},
        )


def warn_of_spike_at_zero(
    correlation: Correlation, start: float, end: float, steps_wide: float, has_setting: bool
) -> None:
    """Warn if a peak between these lags may come from the pairs with equal time stamps alone."""
    if correlation.is_auto or not start < 0 < end:
        return
    t = correlation.series[0].t
    s = correlation.series[-1].t
    shared = np.intersect1d(t, s)
    if not (2 * len(shared) > min(len(t), len(s)) > 1 and end - start < steps_wide * np.median(np.diff(shared))):
        return
    cure = "same_time_pairs=False"
    if not has_setting:
        cure = "estimate_delay on CorrelationEstimator.recommended(same_time_pairs=False)"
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
    correlation = subject.correlation
    present = subject.preparation.detrend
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
