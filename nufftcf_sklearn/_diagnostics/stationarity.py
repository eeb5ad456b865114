"""Warnings that the series are not stationary, as error bars and p-values assume."""

from collections.abc import Iterator

import numpy as np

from .._correlation.interpolated import InterpolatedCorrelation
from .._correlation.pooled import PooledCorrelation
from .._prepare.series import Series
from .._runtime.messages import spell, warn
from ..exceptions import DriftWarning, SharedCycleWarning
from .drift import Drift, find_drift
from .pools import drifts_cancel
from .shared_cycle import describe_cycle, find_shared_cycles
from .trials import Fix, Subject, prepared_again

CAUSES = {"trend": "a trend", "steps": "steps in its level", "memory": "variation as slow as its record"}
KNOTS_IN_A_RECORD = (3, 6, 12)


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
