"""The false peak at lag 0 that two series get from errors which they share at each time stamp, as in one exposure."""

import numpy as np

from .._correlation.interface import Correlation
from .._utils.messages import Fix
from .._utils.statistics import median
from ..exceptions import SameTimeWarning
from .sensitivity import DELAY_NOT_RELIABLE

WITHOUT_SAME_TIME_PAIRS = (
    "To look past it, use estimate_delay on CorrelationEstimator.recommended(same_time_pairs=False)."
)


def shared_step(correlation: Correlation) -> float:
    """Return the median step between the time stamps that x and y share; 0 unless they share most of them."""
    if correlation.is_auto:
        return 0.0
    steps = []
    sharing_fraction = 0.0  # Of all points, those in the objects that share their time stamps.
    for weight, (x, y) in correlation.checked_objects:
        shared_times = np.intersect1d(x.t, y.t)
        if len(shared_times) > 1 and 2 * len(shared_times) > min(len(x.t), len(y.t)):
            steps.append(median(np.diff(shared_times)))
            sharing_fraction += weight
    return median(np.array(steps)) if sharing_fraction > 0.5 else 0.0


def spike_warning(advice: str, fix: Fix | None = None) -> SameTimeWarning:
    """Return the warning of a peak that may come from the pairs with equal time stamps alone, ending in `advice`."""
    cause = "The peak is at lag 0 and narrower than the time step, as errors that both series share at each time stamp"
    return SameTimeWarning(f"{DELAY_NOT_RELIABLE} {cause} would make it. {advice}", fix=fix)
