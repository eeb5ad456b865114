"""The plain sum over pairs, for any kernel and any width at each lag.

Pairs are collected in a buffer and sorted into cells by gap. The pairs of a lag are then contiguous, so that the
kernel and the sums run in SIMD registers.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._prepare.packed import PackedCurves
from ..._prepare.series import Series
from ..._utils.jit import compiled, vectorized
from ..._utils.types import Floats, Integers, Mask
from ..kernels import Kernel, gaussian, weigh_compact
from ..problem import Settings, channels

# The buffer stays in the second-level cache, unless the lags are so many that each needs more pairs to pay its way.
BUFFER_PAIRS, PAIRS_PER_LAG = 4096, 48
CELLS_PER_REACH = 8
# One more pass over the points costs as much as collecting this many pairs for each of them.
PAIRS_PER_PASS = 1.5
SAMPLE_STRIDE = 128
Indices = NDArray[np.uint32]
# The next pair (i, j) to collect, and the range of j that point i has as partners.
Cursor = tuple[Any, int, int, int]
# Up to here, summing all pairs takes no longer than a few calls to a spectral back end.
SMALL_CURVE = 500


@compiled
def count_below(s: Floats, time: float, gap: float) -> int:
    """Return the number of points with s - time < gap."""
    low = 0
    high = len(s)
    while low < high:
        middle = (low + high) // 2
        if s[middle] - time < gap:
            low = middle + 1
        else:
            high = middle
    return low


@compiled
def mean_partners(t: Floats, s: Floats, lower: float, upper: float, stride: int) -> float:
    """Estimate from every stride-th point how many partners a point has at gaps in [lower, upper)."""
    total = count = 0
    for i in range(min(stride, len(t)) // 2, len(t), stride):
        total += count_below(s, t[i], upper) - count_below(s, t[i], lower)
        count += 1
    return total / count


@vectorized
def _add_products(weights: Floats, products: Floats, begin: int, end: int, sums: Floats, lag: int) -> None:
    """Add the weighted products of the pairs from `begin` to `end` to the sums of one lag."""
    for row in range(0, len(sums), 2):
        one = other = 0.0
        for p in range(np.uint64(begin), np.uint64(end)):
            one += weights[p] * products[row, p]
            other += weights[p] * products[row + 1, p]
        sums[row, lag] += one
        sums[row + 1, lag] += other


@vectorized
def _add_gaussian(products: Floats, begin: int, end: int, lag: float, width: float, reach: float, sums: Floats) -> None:
    """Weigh and add in one loop, in which the loads hide behind the exponential. `sums` are those of one lag."""
    gaps = products[len(sums)]
    inverse = 1 / width
    w = xy = x = y = xx = yy = 0.0
    if len(sums) == 2:
        for p in range(np.uint64(begin), np.uint64(end)):
            weight = gaussian(gaps[p] - lag, inverse, reach)
            w += weight * products[0, p]
            xy += weight * products[1, p]
    else:
        for p in range(np.uint64(begin), np.uint64(end)):
            weight = gaussian(gaps[p] - lag, inverse, reach)
            w += weight * products[0, p]
            xy += weight * products[1, p]
            x += weight * products[2, p]
            y += weight * products[3, p]
            xx += weight * products[4, p]
            yy += weight * products[5, p]
    totals = w, xy, x, y, xx, yy
    for row in range(len(sums)):
        sums[row] += totals[row]


@compiled
def _sort_pairs(
    gaps: Floats, pairs: Indices, x_rows: Floats, y_rows: Floats, lower: float, scale: float, n_cells: int, out: Floats
) -> Indices:
    """Sort the buffered pairs into cells by gap, and return where each cell starts.

    `out` gets one row of products for each sum, and the gaps in its last row.
    """
    cell = pairs[2]
    for p in range(len(gaps)):
        cell[p] = np.int32((gaps[p] - lower) * scale)
    starts = np.zeros(n_cells + 3, np.uint32)
    counts, ends = starts[2:], starts[1:]
    for p in range(len(gaps)):
        counts[cell[p]] += 1
    for c in range(n_cells + 1):
        counts[c] += ends[c]
    last = len(out) - 1
    for p in range(len(gaps)):
        i, j, place = pairs[0, p], pairs[1, p], ends[cell[p]]
        ends[cell[p]] = place + 1
        out[last, place] = gaps[p]
        out[0, place] = x_rows[0, i] * y_rows[0, j]
        out[1, place] = x_rows[1, i] * y_rows[1, j]
        if last > 2:
            out[2, place] = x_rows[1, i] * y_rows[0, j]
            out[3, place] = x_rows[0, i] * y_rows[1, j]
            out[4, place] = x_rows[2, i] * y_rows[0, j]
            out[5, place] = x_rows[0, i] * y_rows[2, j]
    return starts


@compiled
def _next_pass(t: Floats, s: Floats, lags: Floats, reaches: Floats, begin: int) -> tuple[int, float, float, float]:
    """Return the end of the lags that share a pass with lag `begin`, the range of their gaps, and their least reach.

    Lags share a pass over the points unless too many pairs lie between them.
    """
    lower = lags[begin] - reaches[begin]
    upper = lags[begin] + reaches[begin]
    shortest = reaches[begin]
    end = begin + 1
    while end < len(lags):
        edge = lags[end] - reaches[end]
        if edge > upper and mean_partners(t, s, upper, edge, SAMPLE_STRIDE) > PAIRS_PER_PASS:
            break
        lower, upper = min(lower, edge), max(upper, lags[end] + reaches[end])
        shortest = min(shortest, reaches[end])
        end += 1
    return end, lower, upper, shortest


@compiled
def _collect_pairs(
    t: Floats, s: Floats, lower: float, upper: float, cursor: Cursor, gaps: Floats, pairs: Indices
) -> tuple[int, Cursor]:
    """Fill the buffer with the next pairs at gaps in [lower, upper]; return their number, and where to go on."""
    i, j, low, high = cursor
    count = 0
    while i < len(t) and count < len(gaps):
        time = t[i]
        while low < len(s) and s[low] - time < lower:
            low += 1
        while high < len(s) and s[high] - time <= upper:
            high += 1
        j = max(j, low)
        taken = min(high - j, len(gaps) - count)
        for step in range(np.uint64(taken)):
            slot, partner = np.uint64(count) + step, np.uint64(j) + step
            gaps[slot] = s[partner] - time
            pairs[0, slot] = i
            pairs[1, slot] = partner
        count, j = count + taken, j + taken
        if j == high:
            i += 1
            j = 0
    return count, (i, j, low, high)


@compiled
def sweep(
    t: Floats,
    x_rows: Floats,
    s: Floats,
    y_rows: Floats,
    kernel: int,
    lags: Floats,
    widths: Floats,
    reaches: Floats,
    same_time_pairs: bool,
    sums: Floats,
) -> None:
    """Add to `sums`, of shape (n_sums, n_lags), the pairs of two series' Channels within the given Windows.

    It is fastest if the lags are in order.
    """
    size = min(max(BUFFER_PAIRS, PAIRS_PER_LAG * len(lags)), len(t) * len(s))
    # The odd length keeps the rows from sharing cache sets.
    gaps, pairs, ordered = np.empty(size), np.empty((3, size + 24), np.uint32), np.empty((len(sums) + 1, size + 24))
    ordered_gaps = ordered[len(sums)]
    begin: Any = np.int64(0)  # Not a literal, for which numba would compile the steps twice.
    while begin < len(lags):
        end, lower, upper, shortest = _next_pass(t, s, lags, reaches, begin)
        nearest = count_below(s, t[0], lower)
        cursor = (np.int64(0), nearest, nearest, nearest)
        while cursor[0] < len(t):
            count, cursor = _collect_pairs(t, s, lower, upper, cursor, gaps, pairs)
            n_cells = int(min(count / 8, CELLS_PER_REACH * (upper - lower) / shortest)) if end > begin + 1 else 0
            scale = n_cells / (upper - lower) if n_cells else 0.0
            starts = _sort_pairs(gaps[:count], pairs, x_rows, y_rows, lower, scale, n_cells, ordered)
            if not same_time_pairs:
                for p in range(count):
                    if ordered_gaps[p] == 0:
                        for row in range(len(sums)):
                            ordered[row, p] = 0.0
            weights = gaps  # Once the pairs are sorted, the buffer is free.
            for k in range(begin, end):
                first = starts[int((lags[k] - reaches[k] - lower) * scale)]
                last = starts[int((lags[k] + reaches[k] - lower) * scale) + 1]
                if last > first and kernel == Kernel.GAUSSIAN.value:
                    _add_gaussian(ordered, first, last, lags[k], widths[k], reaches[k], sums[:, k])
                elif last > first:
                    weigh_compact(kernel, ordered_gaps[first:last], lags[k], widths[k], reaches[k], weights[first:last])
                    _add_products(weights, ordered, first, last, sums, k)
        begin = end


def is_quick_to_sweep(first: PackedCurves, second: PackedCurves, settings: Settings) -> Mask:
    """Mark the curves that `sweep_each` should take."""
    return (first.sizes * second.sizes <= SMALL_CURVE**2) & (settings.method in ("auto", "realspace"))


def sweep_each(
    sides: Sequence[Sequence[Series]],
    settings: Settings,
    lags: Floats,
    by_curve: Floats | float,
    by_lag: Floats | float,
) -> Floats:
    """Return sums of shape (n_sums, n_curves, n_lags): of each curve with itself, or with its like on a second side.

    The width of the kernel is that of the curve plus that of the lag.
    """
    packed = [PackedCurves.of(side).compact() for side in sides]
    first, second = packed[0], packed[-1]
    largest_times = np.maximum(first.largest_times, second.largest_times)
    rows = [channels(side.points[1], side.points[2], settings.n_channels) for side in packed]
    shapes = np.empty((3, len(first)))
    shapes[0] = by_curve
    shapes[1] = settings.reach_in_widths(first.sizes * second.sizes.astype(float))
    shapes[2] = settings.kernel.edge_slack(largest_times)
    order = lags.argsort()
    windows = settings.kernel.value, lags[order], np.full(len(lags), by_lag)[order], shapes
    sums = np.zeros((len(first), settings.n_sums, len(lags)))
    _sweep_each(
        first.points[0],
        rows[0],
        first.bounds,
        second.points[0],
        rows[-1],
        second.bounds,
        *windows,
        settings.same_time_pairs,
        sums,
    )
    return sums.transpose(1, 0, 2).take(order.argsort(), axis=2)


@compiled
def _columns(rows: Floats, start: int, end: int) -> Floats:
    """Return a contiguous copy of rows[:, start:end]. numba's own copy takes long to compile."""
    part = np.empty((len(rows), end - start))
    for row in range(len(rows)):
        for i in range(end - start):
            part[row, i] = rows[row, start + i]
    return part


@compiled
def _sweep_each(
    t: Floats, x_rows: Floats, x_bounds: Integers, s: Floats, y_rows: Floats, y_bounds: Integers,
    kernel: int, lags: Floats, widths_by_lag: Floats, shapes: Floats, same_time_pairs: bool, sums: Floats,
) -> None:  # fmt: skip
    """Write the sums of each curve. The rows of `shapes` are its width, its reach in widths and its edge's slack."""
    widths = np.empty(len(lags))
    reaches = np.empty(len(lags))
    for curve in range(len(sums)):
        for k in range(len(lags)):
            widths[k] = shapes[0, curve] + widths_by_lag[k]
            reaches[k] = widths[k] * shapes[1, curve] + shapes[2, curve]
        x_start, x_end = x_bounds[0, curve], x_bounds[1, curve]
        y_start, y_end = y_bounds[0, curve], y_bounds[1, curve]
        of_x, of_y = _columns(x_rows, x_start, x_end), _columns(y_rows, y_start, y_end)
        sweep(
            t[x_start:x_end], of_x, s[y_start:y_end], of_y, kernel, lags, widths, reaches, same_time_pairs, sums[curve]
        )
