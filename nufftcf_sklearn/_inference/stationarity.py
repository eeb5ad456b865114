"""Warnings that the series are not stationary, as all inference assumes."""

from typing import NamedTuple

import numpy as np

from .._estimators.fitted import Fitted
from .._models.drift import find_drift
from .._models.shared_cycle import find_shared_cycle
from .._prepare.series import Series
from .._results import plots
from .._runtime.messages import warn
from .._runtime.types import Floats

# A cycle matters if it makes this share of the highest correlation.
LEAST_SHARE_OF_PEAK = 0.2


def warn_of_drift(series: Series, name: str, consequence: str, least_share: float = 0.0) -> bool:
    """Warn if one series has a trend, steps or a memory as long as its record, and tell whether it does."""
    if (drift := find_drift(series)) is None or drift.share < least_share:
        return False
    spline = f"detrend={float(f'{drift.timescale:.2g}'):g}"
    cause, cure = {
        "trend": ("a trend", f"detrend='linear' or, if it bends, {spline}"),
        "steps": ("steps in its level", f"{name}_groups= (a label for each stretch) or, if it only wanders, {spline}"),
        "memory": ("variation as slow as its record", f"{spline} or, for steps in the zero point, {name}_groups="),
    }[drift.kind]
    warn(f"{name} has {cause}, with {drift.share:.0%} of its variance, so {consequence}. Remove it with {cure}.")
    return True


class Unsteadiness(NamedTuple):
    drifts: bool
    shares_cycle: bool


def warn_unless_stationary(fitted: Fitted, correlation: Floats, consequence: str) -> Unsteadiness:
    """Warn of drifts and of a shared cycle, given the correlation in question, and return which there are."""
    series, drifts, cycle = fitted.correlation.series, [], None
    if fitted.correlation.feels_drifts:
        drifts = [warn_of_drift(one, name, consequence) for one, name in zip(series, "xy", strict=False)]
    if len(series) == 2 and np.isfinite(correlation).any():
        least = LEAST_SHARE_OF_PEAK * min(1.0, float(np.nanmax(np.abs(correlation))))
        if cycle := find_shared_cycle(series[0], series[1], least):
            warn(
                f"x and y share a cycle of about {cycle.period:.3g} {plots.unit_label(fitted.unit)}, which by itself "
                f"makes a correlation of ±{cycle.correlation:.2f}, so {consequence}. Unless it is what you study, "
                "remove it with season= and its exact period."
            )
    return Unsteadiness(any(drifts), cycle is not None)
