"""Checks that the series are stationary, as error bars and p-values assume."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._correlation.interface import Correlation
from .._estimators.fitted import Fitted
from .._models.drift import CAUSES, LEAST_SHARE, Drift, find_common_drift
from .._prepare.preparation import prepared_again
from .._prepare.series import Series
from .._utils.messages import Fix, Warnings, spell
from .._utils.quoting import two_digits
from .._utils.statistics import central_range
from .._utils.types import Floats
from ..exceptions import DriftWarning, SharedCycleWarning
from .blocks import ENOUGH_BLOCKS
from .shared_cycle import describe_cycle, find_shared_cycles

KNOTS_IN_A_RECORD = (3, 6, 12)
COMMON_TREND = 3.0  # In standard errors.
LEAST_BIAS = 0.01  # A smaller one changes no conclusion, however small the error bars are.


def check_stationarity(fitted: Fitted, lags: Floats, consequence: str) -> Warnings:
    """Check for drifts, and for a cycle that two series share. `consequence` says what they would do to the result."""
    found = check_drifts(fitted, consequence, shortest_knots=float(np.abs(lags).max()))
    cycles, fix = find_shared_cycles(fitted, lags)
    if cycles:
        advice = f" Unless that cycle is what you study, remove it with {spell(fix)}." if fix else ""
        message = f"{describe_cycle(cycles[0], fitted.unit)}, so {consequence}.{advice}"
        found.append(SharedCycleWarning(message, fix=fix))
    return found


def find_drifts(correlation: Correlation) -> dict[str, Drift]:
    """Return the drifts of x and y by those names. Those of many objects count only if they do not cancel."""
    drifts = {}
    for side, name in enumerate("xy"[: len(correlation.sides)]):
        trend = _mean_trend(correlation.sides[side]) if correlation.n_objects >= ENOUGH_BLOCKS else None
        if trend == 0:
            continue
        if drift := find_common_drift([(weight, series[side]) for weight, series in correlation.sample]):
            drifts[name] = drift
        elif trend and trend**2 >= LEAST_SHARE:  # Each record may be too short to show it alone.
            drifts[name] = Drift("trend", trend**2, correlation.span)
    return drifts


def _mean_trend(curves: Sequence[Series]) -> float:
    """Return the mean correlation of the values with time, or 0 if the curves rise about as often as they fall."""
    trends = np.array([np.corrcoef(curve.t, curve.x)[0, 1] for curve in curves])
    standard_error = trends.std(ddof=1) / np.sqrt(len(trends))
    return float(trends.mean()) if abs(trends.mean()) > COMMON_TREND * standard_error else 0.0


def check_drifts(fitted: Fitted, consequence: str, shortest_knots: float) -> Warnings:
    """Return a warning for each series that has a trend, steps or a correlation time as long as its record.

    Knots closer than `shortest_knots` would take the signal, and are not advised.
    """
    if fitted.correlation.options.get("local_trend") or not (drifts := find_drifts(fitted.correlation)):
        return []
    fix = next((fix for fix in _detrendings(fitted, list(drifts.values())) if _removes_drifts(fitted, fix)), {})
    is_safe = fix.get("detrend") == "linear" or fix.get("detrend", 0) >= shortest_knots
    if fix and is_safe:
        advice = f"Remove it with {spell(fix)}."
    elif fix:
        advice = f"{spell(fix)} would remove it, but also what correlates over lags as long as these."
    else:
        advice = "No detrend= removes it without the signal."
    found: Warnings = []
    for name, drift in drifts.items():
        steps = f" If the steps are zero points, label each stretch with {name}_groups=." * (drift.kind == "steps")
        cause = f"{name} has {CAUSES[drift.kind]}, with {drift.share:.0%} of its variance"
        found.append(DriftWarning(f"{cause}, so {consequence}. {advice}{steps}", fix=fix if is_safe else {}))
    return found


def _detrendings(fitted: Fitted, drifts: list[Drift]) -> Iterator[Fix]:
    """Yield the removals that go beyond the estimator's own, the mildest first."""
    present = fitted.preparation.detrend
    if present is None:
        yield {"detrend": "linear"}
    for count in KNOTS_IN_A_RECORD:
        knots = two_digits(min(drift.length for drift in drifts) / count)
        if not isinstance(present, float) or knots < present:
            yield {"detrend": knots}


def _removes_drifts(fitted: Fitted, fix: Fix) -> bool:
    for side in range(len(fitted.correlation.sides)):
        sample = [
            (weight, prepared_again(series[side], fitted.preparation, fix))
            for weight, series in fitted.correlation.sample
        ]
        usable = [(weight, series) for weight, series in sample if series is not None]
        if 2 * len(usable) <= len(sample) or find_common_drift(usable):
            return False
    return True


def check_short_records(pool: Correlation, correlation: Floats, errors: Floats) -> Warnings:
    """Check whether the mean of each object biases a pool by more than its error bars, which more objects shrink."""
    if pool.shares_standardization:
        return []
    fraction = float(np.mean([_variance_of_mean(curve) for side in pool.sides for curve in side]))
    exposed = 1 - correlation if pool.is_auto else np.abs(correlation)  # An ACF stays 1 at lag 0.
    bias = fraction * min(1.0, float(np.fmax.reduce(exposed, initial=0.0)))
    if not bias > max(LEAST_BIAS, central_range(errors, 0)[1]):
        return []
    message = (
        f"The records are so short that taking off the mean of each lowers the correlation by about {bias:.1g}, "
        "which the intervals do not show. If all objects share their zero point and their units, use "
        "standardize='together'."
    )
    return [DriftWarning(message)]


def _variance_of_mean(curve: Series) -> float:
    """Half the difference between the means of two independent halves scatters as much as the mean of the whole."""
    middle = len(curve.x) // 2
    return float(curve.x[:middle].mean() - curve.x[middle:].mean()) ** 2 / 4
