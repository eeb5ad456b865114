"""Finding the peak of a correlation that deserves the name, and its centroid."""

from typing import NamedTuple

import numpy as np

from .._utils.jit import compiled
from .._utils.types import Floats, Integers

# The climb to the top never goes to a lag with less than this share of the pairs of the lag where it began.
COMPARABLE_PAIRS = 0.1
SAME_HEIGHT = 1e-10  # Correlations from the same pairs differ by rounding only.
PEAK_THRESHOLD = 0.8  # Of the peak's height: the convention of reverberation mapping (Peterson et al. 2004).


class PeakShapes(NamedTuple):
    """One entry for each curve. Without a peak that falls under the threshold on both sides, the centroid is NaN."""

    top: Integers  # The place of the peak among the lags; -1 if the curve has no value.
    centroid: Floats
    start: Floats  # The ends of the connected region above the threshold; infinite where it does not end.
    end: Floats


def find_peaks(lags: Floats, curves: Floats, pearson: Floats, pair_count: Floats, threshold: float) -> PeakShapes:
    """Measure the peak of each row of `curves`, given the same rows as Pearson's r, and pair counts for all or each.

    The highest value often rests on a few pairs. So the search begins where r is largest beside its own noise, which
    falls as the root of the pair count, and climbs from there.
    """
    support = np.where(np.isnan(curves) | np.isnan(pearson), -np.inf, weighted_by_pairs(pearson, pair_count))
    shapes = PeakShapes(support.argmax(axis=1), *np.full((3, len(curves)), np.nan))
    _measure_each(lags, np.ascontiguousarray(curves), np.atleast_2d(pair_count), threshold, *shapes)
    return shapes


def weighted_by_pairs(pearson: Floats, pair_count: Floats) -> Floats:
    return np.asarray(pearson * np.sqrt(np.maximum(pair_count, 0) / max(pair_count.max(), 1e-300)))


@compiled
def _measure_each(
    lags: Floats, curves: Floats, pair_count: Floats, threshold: float,
    tops: Integers, centroids: Floats, starts: Floats, ends: Floats,
) -> None:  # fmt: skip
    """Move each of `tops` up to the peak of its curve, and write the rest. Lags without a value are skipped."""
    for row in range(len(curves)):
        places = np.flatnonzero(np.isfinite(curves[row]))
        if not np.isfinite(curves[row, tops[row]]):
            tops[row] = -1
            continue
        x, y = lags[places], curves[row][places]
        counts = pair_count[row % len(pair_count)][places]
        top, low, high = _climb(y, counts, np.flatnonzero(places == tops[row])[0], threshold)
        top = _middle_of_plateau(x, y, top)
        tops[row] = places[top]
        level = threshold * y[top]
        if y[top] > 0:
            starts[row] = -np.inf if low == 0 else _crossing(x, y, low - 1, level)
            ends[row] = np.inf if high == len(y) - 1 else _crossing(x, y, high, level)
            if low > 0 and high < len(y) - 1:
                centroids[row] = _centroid(x[low : high + 1], y[low : high + 1], starts[row], ends[row], level)


@compiled
def _climb(values: Floats, counts: Floats, top: int, threshold: float) -> tuple[int, int, int]:
    """Return the highest well-supported place of the hill on which `top` lies, and the first and last of the hill."""
    enough = COMPARABLE_PAIRS * counts[top]
    while True:
        low = high = best = top
        level = threshold * values[top] if values[top] > 0 else values[top]
        while low > 0 and values[low - 1] >= level:
            low -= 1
        while high < len(values) - 1 and values[high + 1] >= level:
            high += 1
        for place in range(low, high + 1):
            if values[place] > values[best] and counts[place] >= enough:
                best = place
        if best == top:
            return top, low, high
        top = best


@compiled
def _middle_of_plateau(lags: Floats, values: Floats, top: int) -> int:
    """Return the index in the middle of the run of equal values at `top`. Lags in one window share their pairs."""
    first = last = top
    while first > 0 and abs(values[first - 1] - values[top]) < SAME_HEIGHT:
        first -= 1
    while last < len(values) - 1 and abs(values[last + 1] - values[top]) < SAME_HEIGHT:
        last += 1
    middle = (lags[first] + lags[last]) / 2
    while first < last and abs(lags[first + 1] - middle) < abs(lags[first] - middle):
        first += 1
    return first


@compiled
def _crossing(x: Floats, y: Floats, before: int, level: float) -> float:
    return x[before] + (x[before + 1] - x[before]) * (level - y[before]) / (y[before + 1] - y[before])  # type: ignore[no-any-return]


@compiled
def _centroid(x: Floats, y: Floats, start: float, end: float, level: float) -> float:
    """Integrate the broken line between its two crossings. A sum over grid points would move in steps of the grid."""
    area = moment = 0.0
    left = start
    before = level
    for place in range(len(x) + 1):
        right, after = (x[place], y[place]) if place < len(x) else (end, level)
        step = right - left
        area += step * (before + after) / 2
        moment += step * (left * (before + after) / 2 + step * (before + 2 * after) / 6)
        left = right
        before = after
    return moment / area
