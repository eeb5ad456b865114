"""The sweep: the plain sum over pairs, for any kernel and any width at each lag, of one curve or of many at once.

Pairs are collected in a buffer and sorted into cells by gap. The pairs of a lag are then contiguous, so that the
kernel and the sums run in SIMD registers. Indices are unsigned, which spares numba's check for negative ones.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._prepare.packed import PackedCurves
from ..._prepare.series import Series
from ..._utils.jit import compiled, inlined, vectorized
from ..._utils.types import Floats, Integers
from ..kernels import Kernel, gaussian, weigh_compact
from ..problem import XX, XY, YY, Channels, Settings, W, Windows, X, Y, channels

# The buffer stays in the second-level cache, unless the lags are so many that each needs more pairs to pay its way.
FEWEST_BUFFERED, PAIRS_PER_LAG, MOST_BUFFERED = 4096, 48, 2**15
LAGS_PER_PASS = MOST_BUFFERED // PAIRS_PER_LAG  # As many as the largest buffer serves.
# A lag is weighed over whole cells. With these many, about a sixteenth of its pairs are beyond its reach.
CELLS_PER_REACH = 8
PAIRS_PER_CELL = 8  # At the least, so that counting the cells does not outlast the pairs.
# The Gaussian takes its pairs in multiples of this, so that no remainder is left to a slow loop outside the registers.
SIMD_PAIRS = 16
# Spare columns of the buffer: room for that rounding up, and a length at which the rows do not share cache sets.
BUFFER_PADDING = 24
# One more pass over the points costs as much as collecting this many pairs for each of them.
PAIRS_PER_PASS = 1.5
PASS_SAMPLE_STRIDE = 128  # One point in so many is enough to tell which is the cheaper.
# Points. Up to here, summing all pairs takes no longer than a few calls to a spectral back end.
SMALL_CURVE = 500

_COLUMNS = MOST_BUFFERED + BUFFER_PADDING
# The buffer is one record, so that the compiler knows where each row starts. As separate arrays, the rows would need
# more registers than a processor has. Only the part that is used is ever touched.
BUFFER = np.dtype(
    [
        # The pairs as they are collected: in runs, each of one point with its partners.
        ("runs", np.uint32, (_COLUMNS, 3)),  # The point, its first partner, and the number of its partners.
        ("cells", np.uint32, _COLUMNS),
        # The pairs sorted by cell, each in a slot.
        ("cell_starts", np.uint32, _COLUMNS),
        ("gaps", float, _COLUMNS),
        ("products", float, (6, _COLUMNS)),  # The term of each pair in each sum.
        ("weights", float, _COLUMNS),  # Of a compact kernel.
    ]
)

# The next pair (i, j) to collect, and the first j that point i has as a partner.
Cursor = tuple[Any, int, int]


def sweep(first: Channels, second: Channels, settings: Settings, windows: Windows, same_time_pairs: bool) -> Floats:
    """Return the sums of two series within the windows, of shape (n_sums, n_lags). It is fastest for sorted lags."""
    bounds = np.array([[0], [len(first.t)], [0], [len(second.t)]])
    of_one_curve = Windows(windows.lags, windows.widths[None], windows.reaches[None])
    sums = _sweep_packed(first, second, bounds, settings, of_one_curve, same_time_pairs)
    return sums[:, 0]


def is_quick_to_sweep(n_pairs: Integers | int, settings: Settings) -> Any:
    """Tell whether `sweep_each` should take curves with so many pairs, for one number or for each of an array."""
    return (n_pairs <= SMALL_CURVE**2) & (settings.method in ("auto", "realspace"))


def sweep_each(
    sides: Sequence[Sequence[Series]],
    settings: Settings,
    lags: Floats,
    by_curve: Floats | float,
    by_lag: Floats | float,
) -> Floats:
    """Return the sums of many curves in one compiled call, in the shape (n_sums, n_curves, n_lags).

    Parameters
    ----------
    sides : one or two sequences of n_curves Series
        Each curve is paired with itself, or with the one at its index on the second side.
    settings : Settings
        Its `width` is not used.
    lags : ndarray of shape (n_lags,)
    by_curve, by_lag : float, or ndarray of shape (n_curves,) and (n_lags,)
        The width of the kernel is the sum of the two, in the unit of the lags.
    """
    # A small selection from many curves is copied out, so that the channels of the others are not computed.
    packed = [
        side if 2 * side.sizes.sum() > side.points.shape[1] else side.compact() for side in map(PackedCurves.of, sides)
    ]
    first, second = packed[0], packed[-1]
    points = [Channels(t, channels(x, u, settings.n_channels)) for t, x, u, _ in (side.points for side in packed)]
    n_pairs = first.sizes * second.sizes.astype(float)
    largest_times = np.maximum(first.largest_times, second.largest_times)
    order = lags.argsort()
    widths = np.full(len(first), by_curve, float)[:, None] + np.full(len(lags), by_lag)[order]
    windows = Windows(lags[order], widths, settings.reach(widths, n_pairs[:, None], largest_times[:, None]))
    bounds = np.concatenate([first.bounds, second.bounds])
    sums = _sweep_packed(points[0], points[-1], bounds, settings, windows, settings.same_time_pairs)
    del widths, windows  # They are as large as the copy below.
    return sums if (order[1:] > order[:-1]).all() else sums.take(order.argsort(), axis=2)


def _sweep_packed(
    first: Channels, second: Channels, bounds: Integers, settings: Settings, windows: Windows, same_time_pairs: bool
) -> Floats:
    """Set up the buffer for `_sweep`, and return its sums in the shape (n_sums, n_curves, n_lags)."""
    n_curves, n_lags = windows.widths.shape
    capacity = _capacity(n_lags)
    sums = np.zeros((settings.n_sums, n_curves * n_lags))
    compact_kernel = None if settings.kernel == Kernel.GAUSSIAN else settings.kernel.value
    _sweep(*first, *second, bounds, compact_kernel, *windows, same_time_pairs, np.empty(1, BUFFER), capacity, sums)
    return sums.reshape(settings.n_sums, n_curves, n_lags)


def _capacity(n_lags: int) -> int:
    """Return how many pairs the buffer takes at a time."""
    return min(max(FEWEST_BUFFERED, PAIRS_PER_LAG * n_lags), MOST_BUFFERED)


@compiled
def _sweep(
    t: Floats, x_rows: Floats, s: Floats, y_rows: Floats, bounds: Integers,
    compact_kernel: int | None, lags: Floats, all_widths: Floats, all_reaches: Floats, same_time_pairs: bool,
    buffers: np.ndarray, capacity: int, sums: Floats,
) -> None:  # fmt: skip
    """Add the pairs of each curve to `sums`, of shape (n_sums, n_curves * n_lags).

    Parameters
    ----------
    t, x_rows, s, y_rows : ndarray
        The Channels of the first and of the second series of all curves, end to end.
    bounds : ndarray of shape (4, n_curves)
        The start and the end of each curve in `t`, and the same in `s`.
    compact_kernel : int or None
        The `value` of the rectangle or the Hann kernel. With None, for the Gaussian, numba compiles neither.
    lags : ndarray of shape (n_lags,)
    all_widths, all_reaches : ndarray of shape (n_curves, n_lags)
    buffers : ndarray of shape (1,) and dtype BUFFER
        Work space, which takes `capacity` pairs at a time.
    """
    buffer, n_sums = buffers[0], len(sums)
    cell_starts = buffer["cell_starts"]
    for curve in range(bounds.shape[1]):
        x_start, y_start = bounds[0, curve], bounds[2, curve]
        own_t, own_s = t[x_start : bounds[1, curve]], s[y_start : bounds[3, curve]]
        widths, reaches = all_widths[curve], all_reaches[curve]
        begin: Any = np.int64(0)  # Not a literal, for which numba would compile the steps twice.
        while begin < len(lags):
            end, lower, upper, shortest_reach = _next_pass(own_t, own_s, lags, reaches, begin)
            most_cells = CELLS_PER_REACH * (upper - lower) / shortest_reach if end > begin + 1 else 0.0
            n_cells = int(min(min(capacity, len(own_t) * len(own_s) // 2) / PAIRS_PER_CELL, most_cells))
            cells_per_gap = n_cells / (upper - lower) if n_cells else 0.0
            n_cells *= 0 < cells_per_gap < np.inf  # At the ends of the range of floats, one cell takes all pairs.
            nearest = count_below(own_s, own_t[0], lower)
            cursor = (np.int64(0), nearest, nearest)
            while cursor[0] < len(own_t):
                count, cursor = _collect_pairs(
                    own_t, own_s, x_start, y_start, lower, upper, cells_per_gap, n_cells, cursor, capacity, buffer
                )
                _fill_cells(t, x_rows, s, y_rows, count, n_sums, same_time_pairs, buffer)
                for k in range(begin, end):
                    first = cell_starts[_cell_of(lags[k] - reaches[k] - lower, cells_per_gap, n_cells)]
                    last = cell_starts[_cell_of(lags[k] + reaches[k] - lower, cells_per_gap, n_cells) + 1]
                    if last == first:
                        continue
                    column = curve * len(lags) + k
                    if compact_kernel is None:
                        _add_gaussian(buffer, first, last, lags[k], widths[k], reaches[k], sums, column)
                    else:
                        gaps, weights = buffer["gaps"][first:last], buffer["weights"][first:last]
                        weigh_compact(compact_kernel, gaps, lags[k], widths[k], reaches[k], weights)
                        _add_weighted(buffer["weights"], buffer["products"], first, last, sums, column)
            begin = end


@compiled
def count_below(s: Floats, time: float, gap: float) -> int:
    """Return how many of the sorted times s have s - time < gap. Unlike s < time + gap, that rounds as a gap does."""
    low = 0
    high = len(s)
    while low < high:
        middle = (low + high) // 2
        if s[middle] - time < gap:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _next_pass(t: Floats, s: Floats, lags: Floats, reaches: Floats, begin: int) -> tuple[int, float, float, float]:
    """Group the lags from index `begin` on into one pass over the points, until too many pairs lie between two.

    Return the index after the group, the lowest and the highest gap that it needs, and its shortest reach.
    """
    lower = lags[begin] - reaches[begin]
    upper = lags[begin] + reaches[begin]
    shortest_reach = reaches[begin]
    end = begin + 1
    while end < len(lags):
        edge = lags[end] - reaches[end]
        # A new pass would skip the pairs between two lags. After each LAGS_PER_PASS, it skips the pairs of those.
        start = upper if (end - begin) % LAGS_PER_PASS else lower
        if edge > start:
            n_between = n_sampled = 0
            for i in range(min(PASS_SAMPLE_STRIDE, len(t)) // 2, len(t), PASS_SAMPLE_STRIDE):
                n_between += count_below(s, t[i], edge) - count_below(s, t[i], start)
                n_sampled += 1
            if n_between > PAIRS_PER_PASS * n_sampled:
                break
        lower, upper = min(lower, edge), max(upper, lags[end] + reaches[end])
        shortest_reach = min(shortest_reach, reaches[end])
        end += 1
    return end, lower, upper, shortest_reach


@inlined
def _cell_of(above_lower: float, cells_per_gap: float, n_cells: int) -> np.uint32:
    """Return the cell, from 0 to `n_cells`, of a gap that lies so far above the lowest. Not even NaN leaves them."""
    position = above_lower * cells_per_gap
    return np.uint32(np.int32(position if position < n_cells else n_cells))


@inlined
def _collect_pairs(
    t: Floats, s: Floats, x_start: int, y_start: int, lower: float, upper: float, cells_per_gap: float, n_cells: int,
    cursor: Cursor, capacity: int, buffer: Any,
) -> tuple[int, Cursor]:  # fmt: skip
    """Collect the next pairs with lower <= s - t <= upper, up to `capacity`. Return their number, and where to go on.

    This writes their `cells` and `runs`, with t counted from `x_start` and s from `y_start`. As the first half of a
    counting sort, it leaves the first slot of each cell one entry up in `cell_starts`. Filling a cell then moves that
    entry on to the start of the next cell, where it belongs.
    """
    i, j, low = cursor
    cells, runs, cell_starts = buffer["cells"], buffer["runs"], buffer["cell_starts"]
    for cell in range(n_cells + 3):
        cell_starts[cell] = 0
    count = n_runs = 0
    while i < len(t) and count < capacity:
        time = t[i]
        while low < len(s) and s[np.uint64(low)] - time < lower:
            low += 1
        first = j = max(j, low)
        stop = min(len(s), j + capacity - count)
        while j < stop:
            gap = s[np.uint64(j)] - time
            if gap > upper:
                break
            cell_of_pair = _cell_of(gap - lower, cells_per_gap, n_cells)
            cells[np.uint64(count)] = cell_of_pair
            cell_starts[cell_of_pair + np.uint64(2)] += 1
            count += 1
            j += 1
        runs[n_runs, 0], runs[n_runs, 1], runs[n_runs, 2] = x_start + i, y_start + first, j - first
        n_runs += j > first
        if count < capacity:
            i += 1
            j = 0
    for cell in range(n_cells + 2):
        cell_starts[cell + 1] += cell_starts[cell]
    return count, (i, j, low)


@inlined
def _fill_cells(
    t: Floats, x_rows: Floats, s: Floats, y_rows: Floats, count: int, n_sums: int, same_time_pairs: bool, buffer: Any
) -> None:
    """Write the `gaps` and the `products` of the `count` collected pairs, and zeros for SIMD_PAIRS more."""
    runs, cells, next_slots = buffer["runs"], buffer["cells"], buffer["cell_starts"]
    gaps, products = buffer["gaps"], buffer["products"]
    done = np.uint64(0)
    run = 0
    while done < count:
        i, first_partner, n_partners = runs[run, 0], runs[run, 1], runs[run, 2]
        time, u, ux, uxx = t[i], x_rows[0, i], x_rows[1, i], x_rows[-1, i]
        for step in range(np.uint64(n_partners)):
            j, entry = first_partner + step, cells[done + step] + np.uint64(1)
            slot = next_slots[entry]
            next_slots[entry] = slot + 1
            gap, v, vy = s[j] - time, y_rows[0, j], y_rows[1, j]  # Or each store would force new loads.
            gaps[slot] = gap
            products[W, slot] = u * v
            products[XY, slot] = ux * vy
            if n_sums > 2:
                products[X, slot] = ux * v
                products[Y, slot] = u * vy
                products[XX, slot] = uxx * v
                products[YY, slot] = u * y_rows[2, j]
        done += n_partners
        run += 1
    for p in range(count if same_time_pairs else 0, count + SIMD_PAIRS):
        if p >= count or gaps[p] == 0:
            gaps[p] = 0.0
            for row in range(n_sums):
                products[row, p] = 0.0


@vectorized
def _add_weighted(weights: Floats, products: Floats, first: int, last: int, sums: Floats, k: int) -> None:
    """Add products[:, first:last] @ weights[first:last] to column k of `sums`."""
    for row in range(0, len(sums), 2):
        of_row = of_next = 0.0
        for p in range(np.uint64(first), np.uint64(last)):
            of_row += weights[p] * products[row, p]
            of_next += weights[p] * products[row + 1, p]
        sums[row, k] += of_row
        sums[row + 1, k] += of_next


@vectorized
def _add_gaussian(
    buffer: Any, first: int, last: int, lag: float, width: float, reach: float, sums: Floats, k: int
) -> None:
    """Weigh the pairs in the slots `first` to `last`, and add them to column k of `sums`.

    Both are done in one loop, in which the loads hide behind the exponential. It may run on past `last`, since those
    pairs are beyond `reach`, or padding.
    """
    gaps, products, n_sums = buffer["gaps"], buffer["products"], len(sums)
    inverse_width = 1 / width
    begin = np.uint64(first)
    end = begin + np.uint64((np.int64(last) - np.int64(first) + SIMD_PAIRS - 1) // SIMD_PAIRS * SIMD_PAIRS)
    w = xy = x = y = xx = yy = 0.0
    if n_sums == 2:
        for p in range(begin, end):
            weight = gaussian(gaps[p] - lag, inverse_width, reach)
            w += weight * products[W, p]
            xy += weight * products[XY, p]
    else:
        for p in range(begin, end):
            weight = gaussian(gaps[p] - lag, inverse_width, reach)
            w += weight * products[W, p]
            xy += weight * products[XY, p]
            x += weight * products[X, p]
            y += weight * products[Y, p]
            xx += weight * products[XX, p]
            yy += weight * products[YY, p]
    totals = w, xy, x, y, xx, yy
    for row in range(n_sums):
        sums[row, k] += totals[row]
