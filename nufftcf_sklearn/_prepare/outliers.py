"""The check for sentinel values and for a few outliers, either of which would decide the correlation on its own."""

import math
from typing import NamedTuple

import numpy as np

from .._utils.jit import inlined, vectorized_with_gil
from .._utils.messages import Warnings, spell
from .._utils.statistics import MAD_TO_SIGMA, median, robust_deviation, select
from .._utils.types import Floats, Mask
from ..exceptions import OutlierWarning
from .preparation import Removed, clipping_distances, measured_values
from .series import Series, thinned

# A few outliers give a high kurtosis: this is twice a Gaussian's.
HIGH_KURTOSIS = 6.0
# Many equal outliers give nearly a two-point distribution, for which kurtosis - skewness² is 1. A sine has 1.5.
NEARLY_TWO_POINTS = 1.3
# An outlier is this many robust deviations from the median: Gaussian noise never is.
OUTLIER_DEVIATIONS = 7.0
# It is also this many times as far out as any point of the bulk, so that the unbroken tail of rain has none.
BEYOND_THE_BULK = 3.0
BULK_FRACTION = 0.95  # The points nearest to the median. At most one point in twenty is thus an outlier.
MOST_OF_THE_VARIANCE = 0.5  # With more than this fraction, the outliers outweigh all other points together.
FEWEST_FOR_OUTLIERS = 15  # With fewer points, the robust deviation is itself too uncertain.
ADVISED_CLIP = 5  # Under OUTLIER_DEVIATIONS, yet it drops less than one Gaussian point in a million.
# Bad readings fall on both sides. With less than this fraction of the clipped points on one, they may be events.
LEAST_ON_EACH_SIDE = 0.25
# Nor is `clip` safe if it takes over this many points for each outlier: the others are a tail, or eclipses.
MOST_CLIPPED_PER_OUTLIER = 2
# An error this many times the median marks a failed measurement. The error of a flare grows as the root of its flux.
FAILED_ERROR = 100.0
SAME_VALUE = 1e-9  # In deviations. It allows for the rounding of values that were standardised, and back.
MANY_REPEATS = 5  # An extreme value that so many points have is no chance.
# A real tail would have its next value within about the range of its outermost few. A sentinel value is
# GAP_OVER_TAIL times as far from the rest as the range of their outermost TAIL_VALUES distinct values.
GAP_OVER_TAIL = 3.0
TAIL_VALUES = 5


class Outliers(NamedTuple):
    """The points that hold most of the variance of a series."""

    n_points: int
    variance_fraction: float
    come_in_runs: bool  # As the points of an event do, which lasts for a while.
    is_clip_safe: bool


def check_outliers(series: Series, removed: Removed, name: str, clip: float | None) -> Warnings:
    """Look for a sentinel value in the data, and else for outliers in what the removal has left of them.

    `name` is what messages call the values, and `clip` is the user's setting.
    """
    if len(series.t) < FEWEST_FOR_OUTLIERS or (removed.baseline is None and not _is_suspect(series.x)):
        return []
    can_clip = clip is None or clip > ADVISED_CLIP
    if found := _check_sentinel(measured_values(series, removed), series, name, can_clip):
        return found
    if (outliers := find_outliers(series)) is None:
        return []
    fix = {}
    if (wide_clip := _clip_for_failures(series)) < (clip or np.inf):
        fix = {"clip": wide_clip}
        advice = f"The farthest have huge errors too, as failed measurements do. Remove those with {spell(fix)}."
    elif not can_clip:
        advice = "Look at them with plot_series()."
    elif outliers.is_clip_safe:
        fix = {"clip": ADVISED_CLIP}
        advice = f"They lie on both sides, as bad readings do. Remove them with {spell(fix)}."
    else:
        pattern = "come in runs" if outliers.come_in_runs else "lie on one side or in a long tail"
        advice = (
            f"They {pattern}, as real events such as floods, flares and eclipses do. If they are bad readings "
            f"instead, clip={ADVISED_CLIP} removes them."
        )
    points = f"{outliers.n_points} of its {len(thinned(series).t)} points"
    cause = f"{name} owes {outliers.variance_fraction:.0%} of its variance to {points}"
    return [OutlierWarning(f"{cause}, which therefore decide the correlation. {advice}", fix=fix)]


def has_sentinel(series: Series, removed: Removed) -> bool:
    """Tell whether the measured values of a series hold a sentinel value, such as 99.99."""
    return bool(_check_sentinel(measured_values(series, removed), series, "x", can_clip=False))


def find_outliers(series: Series) -> Outliers | None:
    """Return the outliers of a series, if they hold most of its variance. A declustered burst counts as one point."""
    x = thinned(series).x
    if len(x) < FEWEST_FOR_OUTLIERS or not _is_suspect(x):
        return None
    centre, limit, variance_fraction = _measure_outliers(x, np.empty(len(x)))
    if not variance_fraction > MOST_OF_THE_VARIANCE:
        return None
    is_outlier = np.abs(x - centre) > limit
    outliers = np.flatnonzero(is_outlier)
    has_neighbour = is_outlier[outliers - 1] | is_outlier[(outliers + 1) % len(x)]
    come_in_runs = 2 * np.count_nonzero(has_neighbour) > len(outliers)
    clipped = x[_would_be_clipped(x)] - centre
    is_isolated = len(clipped) <= MOST_CLIPPED_PER_OUTLIER * len(outliers)
    is_clip_safe = bool(is_isolated and not come_in_runs and _is_two_sided(clipped))
    return Outliers(len(outliers), variance_fraction, bool(come_in_runs), is_clip_safe)


@inlined
def may_have_outliers(x: Floats) -> bool:
    """Tell whether `check_outliers` could warn of these standardised values, from which nothing was removed."""
    if len(x) < FEWEST_FOR_OUTLIERS:
        return False
    is_suspect, n_repeats = _screen(x)
    return is_suspect and (n_repeats > 1 or _measure_outliers(x, np.empty(len(x)))[2] > MOST_OF_THE_VARIANCE)


def _is_suspect(x: Floats) -> bool:
    return _screen(x)[0]


@vectorized_with_gil
def _screen(x: Floats) -> tuple[bool, int]:
    """Take a quick look at standardised values of shape (n_points,), to spare most series the search for outliers.

    Returns whether their kurtosis or a repeated extreme value is suspect, and how many points have the lowest value
    or, if those are more, the highest.
    """
    second = third = fourth = 0.0
    for i in range(len(x)):
        square = x[i] * x[i]
        second += square
        third += square * x[i]
        fourth += square * square
    kurtosis = fourth * len(x) / (second * second)
    skewness_squared = third * third * len(x) / (second * second * second)
    has_ordinary_moments = kurtosis < HIGH_KURTOSIS and kurtosis - skewness_squared > NEARLY_TWO_POINTS

    lowest = highest = x[0]
    n_lowest = n_highest = 0
    for value in x:
        if value <= lowest:  # Seldom, so the branch is predicted and one pass is enough.
            n_lowest = n_lowest + 1 if value == lowest else 1
            lowest = value
        if value >= highest:
            n_highest = n_highest + 1 if value == highest else 1
            highest = value
    n_repeats = n_lowest if n_lowest > n_highest else n_highest
    return not has_ordinary_moments or n_repeats >= MANY_REPEATS, n_repeats


@vectorized_with_gil
def _measure_outliers(x: Floats, distances: Floats) -> tuple[float, float, float]:
    """Return the median of x, the distance from it beyond which a point is an outlier, and their variance fraction.

    `distances` is work space. Both arrays have the shape (n_points,). The variance is taken about the median.
    """
    low = (len(x) - 1) // 2
    high = len(x) // 2
    for i in range(len(x)):
        distances[i] = x[i]
    centre = (select(distances, low) + select(distances, high)) / 2
    for i in range(len(x)):
        distances[i] = abs(distances[i] - centre)
    bulk = select(distances, int(BULK_FRACTION * (len(x) - 1)))
    deviation = MAD_TO_SIGMA * (select(distances, low) + select(distances, high)) / 2
    limit = BEYOND_THE_BULK * bulk
    if limit < OUTLIER_DEVIATIONS * deviation:
        limit = OUTLIER_DEVIATIONS * deviation
    of_outliers = of_all = 0.0
    for distance in distances:
        of_all += distance * distance
        of_outliers += distance * distance if distance > limit else 0.0
    return centre, limit, of_outliers / of_all if deviation > 0 else 0.0


def _would_be_clipped(x: Floats) -> Mask:
    distances, deviation = clipping_distances(x)
    return distances > ADVISED_CLIP * (deviation or np.inf)


def _clip_for_failures(series: Series) -> float:
    """Return a power of ten for `clip` that takes most of the variance, but only points with huge errors; or inf."""
    if series.err is None or not 0 < (limit := FAILED_ERROR * median(series.err)) < series.err.max():
        return np.inf
    distances, deviation = clipping_distances(series.x)
    if not deviation:
        return np.inf
    distances /= deviation
    farthest_measured = distances[series.err <= limit].max()
    # Twice as far, since the robust deviation shrinks once zero points or a trend are subtracted too.
    clip = 10 ** math.ceil(math.log10(2 * max(farthest_measured, 1.0)))
    squares = np.square(distances)
    return clip if squares[distances > clip].sum() > MOST_OF_THE_VARIANCE * squares.sum() else np.inf


def _is_two_sided(deviations: Floats) -> bool:
    """Tell whether these deviations from the median fall on both sides, or there are none."""
    return bool(min((deviations > 0).sum(), (deviations < 0).sum()) >= LEAST_ON_EACH_SIDE * len(deviations))


def _check_sentinel(values: Floats, series: Series, name: str, can_clip: bool) -> Warnings:
    """Check whether the largest or the smallest of the measured `values` of a series repeats, apart from the rest."""
    rounding = SAME_VALUE * series.deviation
    for extreme in (values.max(), values.min()):
        is_sentinel = np.abs(values - extreme) <= rounding
        n_repeats = int(np.count_nonzero(is_sentinel))
        if not 2 <= n_repeats <= len(values) - FEWEST_FOR_OUTLIERS // 2:
            continue
        rest = values[~is_sentinel]
        sentinel = 0.0 if abs(extreme) < rounding else float(extreme)
        if not _is_apart(sentinel, n_repeats, rest, rounding):
            continue
        # `clip` must take all of them, and no event of the rest.
        is_clipped = _would_be_clipped(series.x)
        others = series.x[is_clipped & ~is_sentinel] - median(series.x)
        is_clip_safe = is_clipped[is_sentinel].all() and _is_two_sided(others)
        fix = {"clip": ADVISED_CLIP} if can_clip and is_clip_safe else {}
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
