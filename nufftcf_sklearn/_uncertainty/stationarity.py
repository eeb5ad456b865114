"""Warnings that the series are not stationary, as error bars and p-values assume."""

from collections.abc import Iterator

import numpy as np

from .._correlation.interpolated import InterpolatedCorrelation
from .._correlation.pooled import PooledCorrelation
from .._estimators.trials import Fix, Subject, prepared_again
from .._models.drift import Drift, find_drift
from .._prepare.series import Series
from .._utils.messages import spell, warn
from .._utils.statistics import central_range
from .._utils.types import Floats
from ..exceptions import DriftWarning, SharedCycleWarning
from .blocks import ENOUGH_BLOCKS
from .shared_cycle import describe_cycle, find_shared_cycles

CAUSES = {"trend": "a trend", "steps": "steps in its level", "memory": "variation as slow as its record"}
KNOTS_IN_A_RECORD = (3, 6, 12)
COMMON_TREND = 3.0  # In standard errors.
LEAST_BIAS = 0.01  # A smaller one changes no conclusion, however small the error bars are.


def two_digits(length: float) -> float:
    """Round a length of time to what a user would type."""
    rounded = float(f"{length:.2g}")
    return int(rounded) if 10 <= rounded < 1e6 else rounded


def warn_unless_stationary(subject: Subject, consequence: str) -> None:
    """Warn of drifts, and of a cycle that two series share."""
    warn_of_drifts(subject, consequence, shortest_knots=float(np.abs(subject.lags).max()))
    cycles, fix = find_shared_cycles(subject)
    if cycles:
        advice = f" Unless it is what you study, remove it with {spell(fix)}." if fix else ""
        warn(SharedCycleWarning, f"{describe_cycle(cycles[0], subject.unit)}, so {consequence}.{advice}", fix)


def warn_of_drifts(subject: Subject, consequence: str, shortest_knots: float) -> bool:
    """Warn of each series that has a trend, steps or a memory as long as its record, and tell whether any has.

    Knots closer than `shortest_knots` would take the signal, and are not advised.
    """
    correlation = subject.correlation
    if isinstance(correlation, InterpolatedCorrelation) and correlation.settings.local_trend:
        return False
    if isinstance(correlation, PooledCorrelation) and drifts_cancel(correlation):
        return False
    drifts = {name: drift for name, one in zip("xy", subject.series, strict=False) if (drift := find_drift(one))}
    if not drifts:
        return False
    cure = next((fix for fix in _detrendings(subject, list(drifts.values())) if _cures(subject, fix)), {})
    is_safe = cure.get("detrend") == "linear" or cure.get("detrend", 0) >= shortest_knots
    if cure and is_safe:
        advice = f"Remove it with {spell(cure)}."
    elif cure:
        advice = f"{spell(cure)} would remove it, but also what correlates over lags as long as these."
    else:
        advice = "No detrend= takes it off without the signal."
    for name, drift in drifts.items():
        steps = f" If the steps are zero points, label each stretch with {name}_groups=." * (drift.kind == "steps")
        warn(
            DriftWarning,
            f"{name} has {CAUSES[drift.kind]}, with {drift.share:.0%} of its variance, so {consequence}. "
            f"{advice}{steps}",
            cure if is_safe else {},
        )
    return True


def _detrendings(subject: Subject, drifts: list[Drift]) -> Iterator[Fix]:
    """Yield the removals that go beyond the estimator's own, the mildest first."""
    present = subject.preparation.detrend
    if present is None:
        yield {"detrend": "linear"}
    for count in KNOTS_IN_A_RECORD:
        knots = two_digits(min(drift.length for drift in drifts) / count)
        if not isinstance(present, float) or knots < present:
            yield {"detrend": knots}


def _cures(subject: Subject, fix: Fix) -> bool:
    def is_stationary(series: Series | None) -> bool:
        return series is not None and find_drift(series) is None

    return all(is_stationary(prepared_again(one, subject.preparation, fix)) for one in subject.series)


def drifts_cancel(pool: PooledCorrelation) -> bool:
    """Tell whether the objects are many, and rise as often as they fall."""
    if len(pool.sides[0]) < ENOUGH_BLOCKS:
        return False
    trends = np.array([[np.corrcoef(curve.t, curve.x)[0, 1] for curve in side] for side in pool.sides])
    standard_errors = trends.std(axis=1, ddof=1) / np.sqrt(trends.shape[1])
    return bool((np.abs(trends.mean(axis=1)) < COMMON_TREND * standard_errors).all())


def warn_of_short_records(pool: PooledCorrelation, correlation: Floats, errors: Floats) -> None:
    """Warn if the bias outweighs the error bars. More objects shrink those, but not the bias."""
    if pool.is_together:
        return
    share = float(np.mean([_variance_of_mean(curve) for side in pool.sides for curve in side]))
    exposed = 1 - correlation if pool.is_auto else np.abs(correlation)  # An ACF stays 1 at lag 0.
    bias = share * min(1.0, float(np.fmax.reduce(exposed, initial=0.0)))
    if bias > max(LEAST_BIAS, central_range(errors, 0)[1]):
        warn(
            DriftWarning,
            f"The records are so short that taking off the mean of each lowers the correlation by about {bias:.1g}, "
            "which the intervals do not show. If all objects share their zero point and their units, use "
            "standardize='together'.",
        )


def _variance_of_mean(curve: Series) -> float:
    """Half the difference between the means of two independent halves scatters as much as the mean of the whole."""
    middle = len(curve.x) // 2
    return float(curve.x[:middle].mean() - curve.x[middle:].mean()) ** 2 / 4
