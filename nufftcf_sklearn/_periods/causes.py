"""What may hide a period or move it: a drift, steps between sectors, a stray time stamp, or bad readings.

Each is judged by its effect: the search is run once more without it.
"""

from collections.abc import Callable

import numpy as np

from .._estimators.fitted import Fitted
from .._models.drift import DRIFT_DESCRIPTIONS, find_drift
from .._prepare.outliers import ADVISED_CLIP, check_outliers, has_sentinel
from .._prepare.preparation import prepare_with_fix
from .._prepare.series import Series
from .._utils.messages import Warnings, spell
from .._utils.plots import unit_label
from .._utils.quoting import two_digits
from .._utils.types import Mask
from ..exceptions import DriftWarning, OutlierWarning, UnreliableWarning
from .checks import MIN_TIMES_FOR_VERDICT, NOT_RELIABLE, Verdict

# The search allows for red noise and a parabola, so a smaller fraction of the variance does no harm.
MIN_DRIFT_FRACTION = 0.25
KNOTS_IN_A_RECORD = 6  # Enough to follow the two or three swings that `find_drift` looks for.
PERIODS_BETWEEN_KNOTS = 2.0  # `detrend` keeps periods up to the distance of its knots. This leaves a margin.
MAX_STRAY_FRACTION = 0.02  # Of the points, at each end. More are a campaign of their own.


def check_drift(fitted: Fitted, residuals: Series, verdict: Verdict, search: Callable[[Series], Verdict]) -> Warnings:
    """Warn of a drift if subtracting it moves the period, or if there is no reliable period.

    `detrend` is the warning's fix only if it leaves a reliable period.

    Parameters
    ----------
    fitted : Fitted
        Of one series.
    residuals : Series
        That series less the cycle that was found, if any, from `subtract_signal`.
    verdict : Verdict
        On that series.
    search : callable
        Gives the verdict on another series.
    """
    if verdict.is_reliable and residuals.deviation**2 < MIN_DRIFT_FRACTION:
        return []
    drift = find_drift(residuals, MIN_DRIFT_FRACTION)
    if drift is None:
        return []
    knots = two_digits(np.fmax(drift.length / KNOTS_IN_A_RECORD, PERIODS_BETWEEN_KNOTS * verdict.period))
    fix = {"detrend": knots}
    present = fitted.preparation.detrend
    if isinstance(present, float) and present <= knots:
        return []
    detrended = prepare_with_fix(fitted.correlation.series[0], fitted.preparation, fix)
    trial = Verdict.none() if detrended is None else search(detrended)
    if verdict.is_reliable and not trial.differs_from(verdict):
        return []

    consequence = "the period may be wrong" if verdict.has_period else "a period may be hidden"
    sentences = [
        f"x has {DRIFT_DESCRIPTIONS[drift.kind]}, with {drift.variance_fraction:.0%} of its variance, so {consequence}."
    ]
    if drift.kind == "steps":
        sentences.append(
            "If they are between sectors or instruments, give each its own zero point, with x_groups or "
            "columns={'group': ...}."
        )
    # Mixed bands or instruments look like a drift, and their own fix comes first.
    is_safe = trial.is_reliable and not fitted.mixing
    effect = _describe_effect(verdict, trial, fitted.unit)
    if is_safe:
        sentences.append(f"Remove it with {spell(fix)}: that {effect}.")
    else:
        sentences.append(f"{spell(fix)} {effect}, and is no safe fix.")
    return [DriftWarning(" ".join(sentences), fix=fix if is_safe else {})]


def check_bad_readings(fitted: Fitted, verdict: Verdict, search: Callable[[Series], Verdict]) -> Warnings:
    """Warn of a sentinel value, or of outliers that are safe to clip, if clipping changes the period or its verdict.

    Other outliers may be the eclipses whose period is wanted. The arguments are as in `check_drift`.
    """
    series, removed = fitted.correlation.series[0], fitted.removed[0]
    for warning in check_outliers(series, removed, "x", fitted.preparation.clip):
        if not warning.fix and not has_sentinel(series, removed):
            continue
        clipped = prepare_with_fix(series, fitted.preparation, warning.fix or {"clip": ADVISED_CLIP})
        trial = Verdict.none() if clipped is None else search(clipped)
        is_same_verdict = (trial.has_period, trial.is_reliable) == (verdict.has_period, verdict.is_reliable)
        if not is_same_verdict or trial.differs_from(verdict):
            effect = _describe_effect(verdict, trial, fitted.unit)
            return [OutlierWarning(f"{warning} Clipping {effect}.", fix=warning.fix)]
    return []


def check_stray_times(series: Series, verdict: Verdict, search: Callable[[Series], Verdict], unit: str) -> Warnings:
    """Warn of a few times far from all others, unless the period is reliable and the same without them.

    They stretch the span, which sets the default range of periods and the width of each peak. The arguments are as in
    `check_drift`, and `unit` is the unit of the times.
    """
    is_stray = _stray_times(series)
    if not is_stray.any():
        return []
    others = series.cut(~is_stray)
    trial = search(others)
    if verdict.is_reliable and not trial.differs_from(verdict):
        return []
    strays = series.t[is_stray]
    distance = np.maximum(others.t[0] - strays, strays - others.t[-1]).max()
    label = unit_label(unit)
    start = NOT_RELIABLE if verdict.has_period else "A period may be hidden."
    message = (
        f"{start} Look for a stray time stamp: {len(strays)} of the {len(series.t)} times lie up to {distance:.4g} "
        f"{label} {'before' if is_stray[0] else 'after'} the others, which span {others.span:.4g} {label}. "
        f"Leaving them out {_describe_effect(verdict, trial, unit)}."
    )
    return [UnreliableWarning(message)]


def _stray_times(series: Series) -> Mask:
    """Mark the few points that lie further from the bulk of the times than that bulk is long."""
    t = series.t
    n_outer = max(1, int(MAX_STRAY_FRACTION * len(t)))
    first, last = t[n_outer], t[-1 - n_outer]
    length = last - first
    if len(t) < MIN_TIMES_FOR_VERDICT or length == 0:
        return np.zeros(len(t), bool)
    return np.asarray((t < first - length) | (t > last + length))


def _describe_effect(before: Verdict, after: Verdict, unit: str) -> str:
    if not after.has_period:
        return "shows no period"
    outcome = f"{after.period:.6g} {unit_label(unit)}{'' if after.is_reliable else ' (not reliable)'}"
    if before.has_period and after.differs_from(before):
        return f"moves the period from {before.period:.6g} to {outcome}"
    return f"gives a period of {outcome}"
