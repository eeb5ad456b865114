"""A delay at which each series falls into the gaps of the other, so that no feature is seen in both."""

import numpy as np

from .._correlation.interface import Correlation
from .._utils.quoting import lag
from .._utils.types import Floats

# A gap between seasons is longer than both of these. The gaps between short visits, or between the nights of a long
# campaign, are then none. Random times have a gap of four times their 90th percentile once in 10,000 steps.
GAP_IN_LONG_STEPS = 4.0
GAP_IN_SPANS = 0.02
# Of the overlap at the best of the lags. On the Time Delay Challenge, 9% still gave the right delay.
MIN_RELATIVE_OVERLAP = 0.05
N_COMPARED_LAGS = 101


def check_overlap(correlation: Correlation, delay: float, lags: Floats) -> list[str]:
    """Say so if the seasons of x and y hardly overlap at this `delay`, which is one among the sorted `lags`."""
    if correlation.is_auto:
        return []
    delays = np.r_[delay, np.linspace(lags[0], lags[-1], N_COMPARED_LAGS)]
    overlaps = np.zeros(len(delays))
    for weight, (x, y) in correlation.checked_objects:
        in_both = _count_in_seasons(y.t, x.t, delays) + _count_in_seasons(x.t, y.t, -delays)
        overlaps += weight * in_both / (len(x.t) + len(y.t))
    if overlaps[0] > MIN_RELATIVE_OVERLAP * overlaps.max():
        return []
    return [
        f"At {lag(delay, lags)}, only {overlaps[0]:.0%} of the points fall within a season of the other series, so "
        "the delay rests on how the curves might go on in their gaps. Look at the other peaks in plot()."
    ]


def _count_in_seasons(points: Floats, t: Floats, shifts: Floats) -> Floats:
    """Count the sorted times `points` that lie within a season of the sorted times `t` plus each of the `shifts`."""
    steps = np.diff(t)
    longest_step = max(GAP_IN_LONG_STEPS * np.quantile(steps[steps > 0], 0.9), GAP_IN_SPANS * (t[-1] - t[0]))
    is_gap = steps > longest_step
    starts, ends = t[np.r_[True, is_gap]], t[np.r_[is_gap, True]]
    inside = points.searchsorted(ends + shifts[:, None], "right") - points.searchsorted(starts + shifts[:, None])
    return np.asarray(inside.sum(axis=1), float)
