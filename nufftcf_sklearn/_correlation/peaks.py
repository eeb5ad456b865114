"""Finding the best-supported peak of a correlation, and its centroid."""

import math
from typing import NamedTuple

import numpy as np

from .._utils.jit import compiled
from .._utils.types import Floats, Integers

# The climb to the top never goes to a lag with less than this fraction of the pairs of the lag where it began. Such a
# lag has over three times the noise.
COMPARABLE_PAIRS = 0.1
SAME_HEIGHT = 1e-10  # Correlations from the same pairs differ by rounding only.
PEAK_THRESHOLD = 0.8  # Of the peak's height: the convention of reverberation mapping (Peterson et al. 2004).


class PeakShapes(NamedTuple):
    """One entry for each curve. Without a peak that falls under the threshold on both sides, the centroid is NaN."""

    top: Integers  # The index of the peak among the lags; -1 if the curve has no value.
    centroid: Floats
    start: Floats  # The ends of the connected region above the threshold; infinite where it does not end.
    end: Floats


def find_peaks(lags: Floats, curves: Floats, pearson: Floats, pair_count: Floats, threshold: float) -> PeakShapes:
    """Measure the peak of each correlation function.

    The highest value often rests on a few pairs. So the search begins where r is largest beside its own noise, which
    falls as the root of the pair count, and climbs from there.

    Parameters
    ----------
    lags : ndarray of shape (n_lags,)
        In increasing order.
    curves : ndarray of shape (n_curves, n_lags)
        The correlations. Lags with NaN are skipped.
    pearson : ndarray of shape (n_curves, n_lags)
        The same correlations as Pearson's r, which only choose where the search begins.
    pair_count : ndarray of shape (n_lags,) or (n_curves, n_lags)
    threshold : float
        The centroid is taken over the region above this fraction of the peak's height.
    """
    support = np.where(np.isnan(curves) | np.isnan(pearson), -np.inf, weighted_by_pairs(pearson, pair_count))
    shapes = PeakShapes(support.argmax(axis=1), *np.full((3, len(curves)), np.nan))
    # With C order throughout, the loop is compiled for one signature only.
    counts = np.ascontiguousarray(np.atleast_2d(pair_count))
    work = np.empty((3, len(lags)))
    _measure_each(np.ascontiguousarray(lags), np.ascontiguousarray(curves), counts, threshold, work, *shapes)
    return shapes


def weighted_by_pairs(pearson: Floats, pair_count: Floats) -> Floats:
    """Return r √(W / max W), which is in proportion to r over its noise. The pair counts W broadcast against r."""
    relative_count = np.maximum(pair_count, 0) / max(pair_count.max(), 1e-300)
    return np.asarray(pearson * np.sqrt(relative_count))


@compiled
def _measure_each(
    lags: Floats, curves: Floats, pair_count: Floats, threshold: float, work: Floats,
    tops: Integers, centroids: Floats, starts: Floats, ends: Floats,
) -> None:  # fmt: skip
    """Fill in the fields of PeakShapes, each of shape (n_curves,). `tops` comes with the index at which to begin.

    `lags`, `curves` and `threshold` are as in `find_peaks`. `pair_count` has one row for all curves or one for each,
    and `work` is work space of shape (3, n_lags). The loops are written out, since numba is slow to compile indexing
    with arrays.
    """
    x, y, counts = work[0], work[1], work[2]  # Of the `n_known` lags that have a value.
    for row in range(len(curves)):
        if not math.isfinite(curves[row, tops[row]]):
            tops[row] = -1
            continue
        n_known = top = np.int64(0)  # For a literal 0, numba would compile each callee twice.
        for lag in range(len(lags)):
            if lag == tops[row]:
                top = n_known
            if math.isfinite(curves[row, lag]):
                x[n_known] = lags[lag]
                y[n_known] = curves[row, lag]
                counts[n_known] = pair_count[row % len(pair_count), lag]
                n_known += 1
        peak, low, high = _climb(x, y, counts, n_known, top, threshold)
        n_passed = 0
        for lag in range(len(lags)):  # Back to an index among all lags.
            if math.isfinite(curves[row, lag]):
                if n_passed == peak:
                    tops[row] = lag
                    break
                n_passed += 1
        if y[peak] > 0:
            starts[row], ends[row], centroids[row] = _region(x, y, n_known, low, high, threshold * y[peak])


@compiled
def _climb(
    lags: Floats, values: Floats, counts: Floats, n_lags: np.int64, start: np.int64, threshold: float
) -> tuple[int, int, int]:
    """Climb from the index `start` to the highest well-supported value of its hill, among the first `n_lags` entries.

    A hill is a connected region above `threshold` times its top. Returns the indices of its top, first and last lag.
    """
    top = int(start)
    enough = COMPARABLE_PAIRS * counts[top]
    while True:
        low = high = best = top
        level = threshold * values[top] if values[top] > 0 else values[top]
        while low > 0 and values[low - 1] >= level:
            low -= 1
        while high < n_lags - 1 and values[high + 1] >= level:
            high += 1
        for index in range(low, high + 1):
            if values[index] > values[best] and counts[index] >= enough:
                best = index
        if best == top:
            break
        top = best

    # Lags in one window share their pairs, and so their value. The peak is the middle of such a plateau.
    first = last = top
    while first > 0 and abs(values[first - 1] - values[top]) < SAME_HEIGHT:
        first -= 1
    while last < n_lags - 1 and abs(values[last + 1] - values[top]) < SAME_HEIGHT:
        last += 1
    middle = (lags[first] + lags[last]) / 2
    while first < last and abs(lags[first + 1] - middle) < abs(lags[first] - middle):
        first += 1
    return first, low, high


@compiled
def _region(x: Floats, y: Floats, n_lags: np.int64, low: int, high: int, level: float) -> tuple[float, float, float]:
    """Return where the broken line y(x) crosses `level` before index `low` and after `high`, and the centroid between.

    Only the first `n_lags` entries count. Without a crossing, that end is infinite and the centroid NaN. The centroid
    is ∫ x y dx / ∫ y dx: a sum over grid points would move in steps of the grid.
    """
    start = -np.inf
    end = np.inf
    if low > 0:
        start = x[low - 1] + (x[low] - x[low - 1]) * (level - y[low - 1]) / (y[low] - y[low - 1])
    if high < n_lags - 1:
        end = x[high] + (x[high + 1] - x[high]) * (level - y[high]) / (y[high + 1] - y[high])
    if low == 0 or high == n_lags - 1:
        return start, end, np.nan
    area = moment = 0.0
    x_left = start
    y_left = level
    for index in range(low, high + 2):
        x_right = x[index] if index <= high else end
        y_right = y[index] if index <= high else level
        step = x_right - x_left
        area += step * (y_left + y_right) / 2
        moment += step * (x_left * (y_left + y_right) / 2 + step * (y_left + 2 * y_right) / 6)
        x_left = x_right
        y_left = y_right
    return start, end, moment / area
