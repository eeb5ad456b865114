"""Checks that the series are stationary, as error bars and p-values assume."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._correlation.interface import Correlation
from .._estimators.fitted import Fitted
from .._models.drift import DRIFT_DESCRIPTIONS, MIN_DRIFT_VARIANCE, Drift, find_common_drift
from .._prepare.preparation import prepare_with_fix
from .._prepare.series import Series
from .._utils.messages import Fix, Warnings, spell
from .._utils.quoting import two_digits
from .._utils.types import Floats
from ..exceptions import DriftWarning, SharedCycleWarning
from .blocks import MIN_OBJECTS_FOR_SCATTER
from .shared_cycle import describe_cycle, find_shared_cycles

KNOT_COUNTS_TRIED = (3, 6, 12)  # Over the record: from one swing to about twice the number that `find_drift` fits.
COMMON_TREND_SIGMAS = 3.0  # Trends that differ at random between objects have a mean this large 0.3% of the time.


def check_stationarity(fitted: Fitted, lags: Floats, consequence: str) -> Warnings:
    """Return the warnings of drifts, and of a cycle that two series share.

    `lags`, of shape (n_lags,), are the result's. `consequence` says what a drift or a cycle would do to it, as
    a clause that follows "so".
    """
    found = check_drifts(fitted, consequence, shortest_knots=float(np.abs(lags).max()))
    cycles, fix = find_shared_cycles(fitted, lags)
    if cycles:
        advice = f" Unless that cycle is what you study, remove it with {spell(fix)}." if fix else ""
        message = f"{describe_cycle(cycles[0], fitted.unit)}, so {consequence}.{advice}"
        found.append(SharedCycleWarning(message, fix=fix))
    return found


def find_drifts(correlation: Correlation) -> dict[str, Drift]:
    """Return the drift of each series that has one, under the key "x" or "y".

    In a large pool, drifts count only if the objects have a trend in common. Otherwise they cancel.
    """
    drifts = {}
    for side, name in enumerate("xy"[: len(correlation.sides)]):
        trend = _mean_trend(correlation.sides[side]) if correlation.n_objects >= MIN_OBJECTS_FOR_SCATTER else None
        if trend == 0:
            continue
        if drift := find_common_drift([(weight, series[side]) for weight, series in correlation.checked_objects]):
            drifts[name] = drift
        elif trend and trend**2 >= MIN_DRIFT_VARIANCE:  # Each record may be too short to show it alone.
            drifts[name] = Drift("trend", trend**2, correlation.span)
    return drifts


def _mean_trend(curves: Sequence[Series]) -> float:
    """Return the mean correlation of the values with time, or 0 if the curves rise about as often as they fall."""
    trends = np.array([np.corrcoef(curve.t, curve.x)[0, 1] for curve in curves])
    standard_error = trends.std(ddof=1) / np.sqrt(len(trends))
    return float(trends.mean()) if abs(trends.mean()) > COMMON_TREND_SIGMAS * standard_error else 0.0


def check_drifts(fitted: Fitted, consequence: str, shortest_knots: float) -> Warnings:
    """Return a warning for each series that has a trend, steps or a correlation time as long as its record.

    `consequence` is as in `check_stationarity`. Spline knots closer than `shortest_knots`, in the unit of the times,
    would remove the signal too, and are not advised.
    """
    if fitted.correlation.options.get("local_trend"):
        return []
    drifts = find_drifts(fitted.correlation)
    if not drifts:
        return []
    candidates = _candidate_fixes(fitted, list(drifts.values()))
    fix = next((fix for fix in candidates if _removes_drifts(fitted, fix)), {})
    is_safe = fix.get("detrend") == "linear" or fix.get("detrend", 0) >= shortest_knots
    if fix and is_safe:
        advice = f"Remove it with {spell(fix)}."
    elif fix:
        advice = f"{spell(fix)} would remove it, but also what correlates over lags as long as these."
    else:
        advice = "No detrend= removes it without the signal."
    found: Warnings = []
    for name, drift in drifts.items():
        cause = f"{name} has {DRIFT_DESCRIPTIONS[drift.kind]}, with {drift.variance_fraction:.0%} of its variance"
        message = f"{cause}, so {consequence}. {advice}"
        if drift.kind == "steps":
            message += f" If the steps are zero points, label each stretch with {name}_groups=."
        found.append(DriftWarning(message, fix=fix if is_safe else {}))
    return found


def _candidate_fixes(fitted: Fitted, drifts: list[Drift]) -> Iterator[Fix]:
    """Yield the settings of `detrend` that go beyond the estimator's own, the mildest first."""
    present = fitted.preparation.detrend
    if present is None:
        yield {"detrend": "linear"}
    for count in KNOT_COUNTS_TRIED:
        knots = two_digits(min(drift.length for drift in drifts) / count)
        if not isinstance(present, float) or knots < present:
            yield {"detrend": knots}


def _removes_drifts(fitted: Fitted, fix: Fix) -> bool:
    """Tell whether most objects can be prepared with this fix, and then show no drift."""
    for side in range(len(fitted.correlation.sides)):
        sample = [
            (weight, prepare_with_fix(series[side], fitted.preparation, fix))
            for weight, series in fitted.correlation.checked_objects
        ]
        usable = [(weight, series) for weight, series in sample if series is not None]
        if 2 * len(usable) <= len(sample) or find_common_drift(usable):
            return False
    return True
