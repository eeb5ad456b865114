"""The check for sentinel values and for a few outliers, either of which would decide the correlation on its own."""

from typing import NamedTuple

import numpy as np

from .._utils.jit import vectorized_with_gil
from .._utils.messages import Warnings, spell
from .._utils.statistics import MAD_TO_SIGMA, median, robust_deviation, select
from .._utils.types import Floats, Mask
from ..exceptions import OutlierWarning
from .preparation import Removed, measured_values
from .series import Series

# A few outliers give a high kurtosis (a Gaussian has 3). Many equal ones give nearly a two-point distribution, for
# which kurtosis - skewness² is 1 (a Gaussian has 3, a sine 1.5). Other series are not looked at more closely.
HIGH_KURTOSIS, NEARLY_TWO_POINTS = 6.0, 1.3
# An outlier is this many robust deviations from the median: Gaussian noise never is.
OUTLIER_DEVIATIONS = 7.0
# It is also this many times as far out as any point of the bulk, so that the unbroken tail of rain has none.
BEYOND_THE_BULK, BULK_FRACTION = 3.0, 0.95
MOST_OF_THE_VARIANCE = 0.5
FEWEST_POINTS = 15  # With fewer, the robust deviation is itself too uncertain.
ADVISED_CLIP = 5
# Bad readings fall on both sides. With less than this fraction of the clipped points on one, they may be events.
LEAST_ON_EACH_SIDE = 0.25
SAME_VALUE = 1e-9  # In deviations. Values have been standardised, and back.
# An extreme that so many points share is no chance. It is apart from the rest if the gap to them is this many times
# the range of their outermost few distinct values, of which a real tail would have the next within about one.
MANY_REPEATS, GAP_OVER_TAIL, TAIL_VALUES = 5, 3.0, 5


class Outliers(NamedTuple):
    """The points that hold most of the variance of a series."""

    n_points: int
    variance_fraction: float
    come_in_runs: bool  # As the points of an event do, which lasts for a while.
    is_clip_safe: bool


@vectorized_with_gil
def _deserves_a_look(x: Floats) -> bool:
    """Tell whether standardised values, of shape (n_points,), have odd moments or an extreme that repeats often."""
    second = third = fourth = 0.0
    for i in range(len(x)):
        square = x[i] * x[i]
        second += square
        third += square * x[i]
        fourth += square * square
    kurtosis = fourth * len(x) / (second * second)
    skewness_squared = third * third * len(x) / (second * second * second)
    is_usual = kurtosis < HIGH_KURTOSIS and kurtosis - skewness_squared > NEARLY_TWO_POINTS
    return not is_usual or _repeats_of_an_extreme(x) >= MANY_REPEATS


@vectorized_with_gil
def _repeats_of_an_extreme(x: Floats) -> int:
    """Return how many points have the lowest value, or the highest if those are more."""
    lowest = highest = x[0]
    n_lowest = n_highest = 0
    for value in x:
        if value <= lowest:  # Seldom, so the branch is predicted and one pass is enough.
            n_lowest = n_lowest + 1 if value == lowest else 1
            lowest = value
        if value >= highest:
            n_highest = n_highest + 1 if value == highest else 1
            highest = value
    return max(n_lowest, n_highest)


@vectorized_with_gil
def may_have_outliers(x: Floats) -> bool:
    """Tell whether `check_outliers` could warn of these standardised values, from which nothing was removed."""
    if len(x) < FEWEST_POINTS or not _deserves_a_look(x):
        return False
    return _repeats_of_an_extreme(x) > 1 or _measure_outliers(x)[2] > MOST_OF_THE_VARIANCE


@vectorized_with_gil
def _measure_outliers(x: Floats) -> tuple[float, float, float]:
    """Return the median of x, the distance from it beyond which a point is an outlier, and their variance fraction."""
    low = (len(x) - 1) // 2
    high = len(x) // 2
    distances = np.empty(len(x))
    for i in range(len(x)):
        distances[i] = x[i]
    centre = (select(distances, low) + select(distances, high)) / 2
    for i in range(len(x)):
        distances[i] = abs(distances[i] - centre)
    bulk = select(distances, int(BULK_FRACTION * (len(x) - 1)))
    deviation = MAD_TO_SIGMA * (select(distances, low) + select(distances, high)) / 2
    limit = max(BEYOND_THE_BULK * bulk, OUTLIER_DEVIATIONS * deviation)
    of_outliers = of_all = 0.0
    for distance in distances:
        of_all += distance * distance
        of_outliers += distance * distance if distance > limit else 0.0
    return centre, limit, of_outliers / of_all if deviation > 0 else 0.0


def check_outliers(series: Series, removed: Removed, name: str, clip: float | None) -> Warnings:
    """Look for a sentinel value in the data, and else for outliers in what the removal has left of them.

    `name` is what messages call the values, and `clip` is the user's setting.
    """
    if len(series.t) < FEWEST_POINTS or (removed.baseline is None and not _deserves_a_look(series.x)):
        return []
    can_clip = clip is None or clip > ADVISED_CLIP
    if found := _check_sentinel(measured_values(series, removed), series, name, can_clip):
        return found
    if (outliers := find_outliers(series.x)) is None:
        return []
    fix = {"clip": ADVISED_CLIP} if can_clip and outliers.is_clip_safe else {}
    if not can_clip:
        advice = "Look at them with plot_series()."
    elif fix:
        advice = f"They lie on both sides, as bad readings do. Remove them with {spell(fix)}."
    else:
        advice = (
            f"They {'come in runs' if outliers.come_in_runs else 'lie on one side'}, as real events such as floods, "
            f"flares and eclipses do. If plot_series() shows bad readings instead, clip={ADVISED_CLIP} removes them."
        )
    points = f"{outliers.n_points} of its {len(series.t)} points"
    cause = f"{name} owes {outliers.variance_fraction:.0%} of its variance to {points}"
    return [OutlierWarning(f"{cause}, which therefore decide the correlation. {advice}", fix=fix)]


def find_outliers(x: Floats) -> Outliers | None:
    """Return the outliers among standardised values in time order, if they hold most of the variance."""
    if len(x) < FEWEST_POINTS or not _deserves_a_look(x):
        return None
    centre, limit, variance_fraction = _measure_outliers(x)
    if not variance_fraction > MOST_OF_THE_VARIANCE:
        return None
    is_outlier = np.abs(x - centre) > limit
    has_neighbour = is_outlier & (np.roll(is_outlier, 1) | np.roll(is_outlier, -1))
    come_in_runs = bool(2 * has_neighbour.sum() > is_outlier.sum())
    is_clip_safe = not come_in_runs and _is_two_sided(x[_would_be_clipped(x)] - centre)
    return Outliers(int(is_outlier.sum()), variance_fraction, come_in_runs, is_clip_safe)


def _would_be_clipped(x: Floats) -> Mask:
    return np.abs(x - median(x)) > ADVISED_CLIP * (robust_deviation(x) or np.inf)


def _is_two_sided(deviations: Floats) -> bool:
    """Tell whether these deviations from the median fall on both sides, or there are none."""
    return bool(min((deviations > 0).sum(), (deviations < 0).sum()) >= LEAST_ON_EACH_SIDE * len(deviations))


def _check_sentinel(values: Floats, series: Series, name: str, can_clip: bool) -> Warnings:
    """Check whether the largest or the smallest of the measured `values` of a series repeats, apart from the rest."""
    rounding = SAME_VALUE * series.deviation
    for extreme in (values.max(), values.min()):
        is_sentinel = np.abs(values - extreme) <= rounding
        n_repeats = int(is_sentinel.sum())
        if not 2 <= n_repeats <= len(values) - FEWEST_POINTS // 2:
            continue
        rest = values[~is_sentinel]
        sentinel = 0.0 if abs(extreme) < rounding else float(extreme)
        if not _is_apart(sentinel, n_repeats, rest, rounding):
            continue
        # `clip` must take all of them, and no event of the rest.
        is_clipped = _would_be_clipped(series.x)
        others = series.x[is_clipped & ~is_sentinel] - median(series.x)
        fix = {"clip": ADVISED_CLIP} if can_clip and is_clipped[is_sentinel].all() and _is_two_sided(others) else {}
        squares = np.square((values - median(rest)) / np.ptp(values))
        message = (
            f"{name} holds the value {sentinel:g} at {n_repeats} of its {len(values)} points, far outside the rest, "
            f"with {squares[is_sentinel].sum() / squares.sum():.0%} of the variance. If it stands for a missing value, "
            f"set it to NaN{f' or use {spell(fix)}' if fix else ''}."
        )
        return [OutlierWarning(message, fix=fix)]
    return []


def _is_apart(extreme: float, n_repeats: int, rest: Floats, rounding: float) -> bool:
    """Tell whether a value that repeats is cut off from all the `rest`, and not just the end of their range."""
    distances = np.abs(rest - extreme)
    gap = distances.min()
    deviation = robust_deviation(rest)
    if rounding < OUTLIER_DEVIATIONS * deviation < gap:
        return True
    # Dry days and values under a detection limit also repeat at one end, but close to the rest, and are not negative.
    if n_repeats < MANY_REPEATS or not (gap > 2 * deviation or extreme < 0 <= rest.min()):
        return False
    tail = np.unique(np.rint(distances[distances < gap * (1 + 1 / GAP_OVER_TAIL)] / rounding))
    return len(tail) >= TAIL_VALUES
