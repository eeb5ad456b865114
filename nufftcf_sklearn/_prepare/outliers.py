"""A few wild points, which would decide the correlation on their own."""

from typing import Any

import numpy as np

from .._utils.jit import vectorized_with_gil
from .._utils.messages import Warnings
from .._utils.statistics import MAD_TO_SIGMA, median, robust_deviation, select
from .._utils.types import Floats, Mask
from ..exceptions import OutlierWarning
from .preparation import Removed, measured_values
from .series import Series

# One cheap look at the moments passes nearly all series. A few wild points give a high kurtosis; many equal ones give
# nearly a two-point distribution, for which kurtosis - skewness² is 1.
HIGH_KURTOSIS, NEARLY_TWO_POINTS = 6.0, 1.3
WILD_DEVIATIONS = 7.0
# Wild points are also this many times as far out as any of the bulk, which is all but this share.
BEYOND_THE_BULK, MOST_WILD = 3.0, 0.05
FEWEST_POINTS = 15  # With fewer, the robust deviation is itself too uncertain.
CLIP = 5
MOST_OF_THE_VARIANCE = 0.5
SAME_VALUE = 1e-9  # In deviations. Replicates have been standardised, and back.


@vectorized_with_gil
def has_odd_moments(x: Floats) -> bool:
    """Tell whether values of mean about 0 and deviation about 1 deserve a closer look."""
    second = third = fourth = 0.0
    for i in range(len(x)):
        square = x[i] * x[i]
        second += square
        third += square * x[i]
        fourth += square * square
    kurtosis = fourth * len(x) / (second * second)
    skewness_squared = third * third * len(x) / (second * second * second)
    return not (kurtosis < HIGH_KURTOSIS and kurtosis - skewness_squared > NEARLY_TWO_POINTS)


@vectorized_with_gil
def may_have_outliers(x: Floats) -> bool:
    """Tell whether `check_outliers` could find any in these standardised values, from which nothing was removed."""
    if len(x) < FEWEST_POINTS or not has_odd_moments(x):
        return False
    lowest = highest = x[0]
    for value in x:
        lowest, highest = min(lowest, value), max(highest, value)
    n_lowest = n_highest = 0
    for value in x:
        n_lowest += value <= lowest + SAME_VALUE
        n_highest += value >= highest - SAME_VALUE
    return max(n_lowest, n_highest) > 1 or _wild_part(x)[2] > MOST_OF_THE_VARIANCE


@vectorized_with_gil
def _wild_part(x: Floats) -> tuple[float, float, float]:
    """Return the median, the distance from it beyond which a point is wild, and the share of the variance of those."""
    low = (len(x) - 1) // 2
    high = len(x) // 2
    distances = np.empty(len(x))
    for i in range(len(x)):
        distances[i] = x[i]
    centre = (select(distances, low) + select(distances, high)) / 2
    for i in range(len(x)):
        distances[i] = abs(distances[i] - centre)
    # A long but unbroken tail, as rain has, is not wild.
    bulk = select(distances, int((1 - MOST_WILD) * (len(x) - 1)))
    deviation = MAD_TO_SIGMA * (select(distances, low) + select(distances, high)) / 2
    limit = max(BEYOND_THE_BULK * bulk, WILD_DEVIATIONS * deviation)
    of_wild = of_all = 0.0
    for distance in distances:
        of_all += distance * distance
        of_wild += distance * distance if distance > limit else 0.0
    return centre, limit, of_wild / of_all if deviation > 0 else 0.0


def check_outliers(series: Series, removed: Removed, name: str, clip: float | None) -> Warnings:
    """Look for a sentinel value in the data, and else for outliers in what the removal has left of them."""
    if len(series.t) < FEWEST_POINTS or (removed.baseline is None and not has_odd_moments(series.x)):
        return []
    can_clip = clip is None or clip > CLIP
    sentinels = _check_sentinel(measured_values(series, removed), series.deviation, name, can_clip)
    return sentinels or _check_wild_points(series.x, name, can_clip)


def _check_sentinel(values: Floats, deviation: float, name: str, can_clip: bool) -> Warnings:
    """Check whether the largest or the smallest value repeats far outside the rest."""
    for extreme in (values.max(), values.min()):
        repeats = np.abs(values - extreme) <= SAME_VALUE * deviation
        if not 2 <= np.count_nonzero(repeats) <= len(values) - FEWEST_POINTS // 2:
            continue
        rest = values[~repeats]
        if SAME_VALUE * deviation < WILD_DEVIATIONS * robust_deviation(rest) < np.abs(rest - extreme).min():
            is_clipped = (
                can_clip and abs(extreme - median(values)) > CLIP * robust_deviation(values) > SAME_VALUE * deviation
            )
            shown = 0.0 if abs(extreme) < SAME_VALUE * deviation else extreme
            message = (
                f"{name} holds the value {shown:g} at {repeats.sum()} of its {len(values)} points, far outside the "
                f"rest, with {_share(np.abs(values - median(rest)), repeats):.0%} of the variance. If it stands for a "
                f"missing value, set it to NaN{f' or use clip={CLIP}' if is_clipped else ''}."
            )
            return [OutlierWarning(message, fix={"clip": CLIP} if is_clipped else {})]
    return []


def find_wild_points(x: Floats) -> tuple[Mask, float] | None:
    """Return which points are wild and their share of the variance, if that is most of it."""
    if len(x) < FEWEST_POINTS or not has_odd_moments(x):
        return None
    centre, limit, share = _wild_part(x)
    return (np.abs(x - centre) > limit, share) if share > MOST_OF_THE_VARIANCE else None


def advice_on_wild_points(wild: Mask, can_clip: bool) -> tuple[str, dict[str, Any]]:
    """Return a sentence and a fix. A bad reading stands alone, but an event lasts for several points."""
    has_wild_neighbour = wild & (np.roll(wild, 1) | np.roll(wild, -1))
    if 2 * has_wild_neighbour.sum() > wild.sum():
        return "They come in runs, as eclipses and flares do. Remove them only if they are not what you study.", {}
    if not can_clip:
        return "Look at them with plot_series().", {}
    return f"Unless they are the signal, as eclipses are, remove them with clip={CLIP}.", {"clip": CLIP}


def _check_wild_points(x: Floats, name: str, can_clip: bool) -> Warnings:
    if (found := find_wild_points(x)) is None:
        return []
    wild, share = found
    advice, fix = advice_on_wild_points(wild, can_clip)
    message = (
        f"{name} owes {share:.0%} of its variance to {wild.sum()} of its {len(wild)} points, which therefore decide "
        f"the correlation. {advice}"
    )
    return [OutlierWarning(message, fix=fix)]


def _share(distances: Floats, chosen: Mask) -> float:
    squares = np.square(distances / distances.max())
    return float(squares[chosen].sum() / squares.sum())
