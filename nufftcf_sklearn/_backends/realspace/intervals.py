"""Sums over the pairs whose gap lies between sorted edges: all that the rectangle and Hann kernels need.

The two loops take one column for each sum, and add x_terms[i, c] y_terms[j, c] to row k of `out` where
edges[k] <= s[j] - t[i] < edges[k + 1]. Their indices are unsigned, which spares numba's check for negative ones.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._utils.jit import compiled
from ..._utils.types import Floats, Integers
from ..costs import Loop
from ..problem import ROUNDING, X_POWERS, Y_POWERS, Channels, W
from .sweep import count_below

CELLS_PER_EDGE = 64  # So few cells hold an edge that the branch on it is well predicted.
LOOK_AHEAD, POINTS_PER_RUN = 4, 16
# An edge with fewer points than this between it and the one before starts from that one's pointer.
CLOSE_EDGE = 0.1


class WindowEdges(NamedTuple):
    """The sorted edges of all windows, and the places among them at which each window starts and ends."""

    edges: Floats
    starts: Integers
    ends: Integers


def window_edges(lags: Floats, reaches: Floats | float) -> WindowEdges:
    """Return the edges of the closed windows within reach of each lag."""
    bounds = np.array([lags - reaches, np.nextafter(lags + reaches, np.inf)])
    edges = np.sort(bounds, axis=None)
    return WindowEdges(edges, *edges.searchsorted(bounds))


def moving_share(t: Floats, s: Floats, lags: Floats) -> float:
    """Estimate the share of the scan's pointers that move during a run of points."""
    starts = np.linspace(0, len(t) - 1, 24).astype(int)
    ends = np.minimum(starts + POINTS_PER_RUN, len(t) - 1)
    some = lags[:: len(lags) // 12 + 1, None]
    return float(np.mean(s.searchsorted(t[starts] + some) < s.searchsorted(t[ends] + some)))


def window_sums(first: Channels, second: Channels, windows: WindowEdges, loop: Loop) -> Floats:
    """Return the sums over each window, by the SCAN or the BIN loop, stacked on a bound for their rounding."""
    t, x_rows = first
    s, y_rows = second
    edges = windows.edges
    n_sums = 2 if len(x_rows) == 2 else 6
    near = slice(count_below(s, t[0], edges[0]), count_below(s, t[-1], edges[-1]))
    x_terms = _columns(x_rows, 0, len(t), X_POWERS, n_sums)
    y_terms = _columns(y_rows, near.start, near.stop, Y_POWERS, n_sums)
    between = np.zeros((len(edges), n_sums))
    (_scan_edges if loop == Loop.SCAN else _bin_pairs)(t, x_terms, s[near], y_terms, edges, between[1:])
    return _join(between, windows.starts, windows.ends, len(y_terms))


@compiled
def _columns(rows: Floats, start: int, stop: int, powers: tuple[int, ...], n_sums: int) -> Floats:
    """Return, for the points from `start` to `stop`, the channel that each sum needs: shape (n_points, n_sums)."""
    columns = np.empty((stop - start, n_sums))
    for column in range(n_sums):
        row = rows[powers[column]]
        for i in range(stop - start):
            columns[i, column] = row[start + i]
    return columns


@compiled
def _join(between: Floats, starts: Integers, ends: Integers, n_points: int) -> Floats:
    """Turn the sums between neighbouring edges into those of whole windows, stacked on their rounding."""
    out = np.empty((2, between.shape[1], len(starts)))
    sizes = np.zeros(len(between))
    for row in range(between.shape[1]):
        for k in range(1, len(between)):
            sizes[k] = sizes[k - 1] + abs(between[k, row])
            between[k, row] += between[k - 1, row]
        for k in range(len(starts)):
            low, high = starts[k], ends[k]
            out[0, row, k] = between[high, row] - between[low, row]
            # Differences of running totals, here and in the prefix sums, keep the rounding of those totals.
            out[1, row, k] = ROUNDING * (sizes[high] * math.sqrt(high - low) + n_points * math.sqrt(abs(out[0, W, k])))
    return out


@compiled
def _bin_pairs(t: Floats, x_terms: Floats, s: Floats, y_terms: Floats, edges: Floats, out: Floats) -> None:
    """Visit each pair once: the faster way when a point has fewer partners than there are edges."""
    lower = edges[0]
    upper = edges[-1]
    n_cells = min(CELLS_PER_EDGE * len(edges), len(edges) + 8 * len(t))
    scale = n_cells / (upper - lower)
    # Phase 1, a table of bins. For each cell of gaps it holds twice its first bin, plus 1 if an edge cuts it.
    cells, rows = np.empty(n_cells + 1, np.uint32), np.empty(len(s), np.uint32)
    k = 0
    next_cut = int((edges[1] - lower) * scale)
    for cell in range(n_cells + 1):
        while k < len(edges) - 2 and next_cut < cell:
            k += 1
            next_cut = int((edges[k + 1] - lower) * scale)
        cells[cell] = 2 * k + (next_cut == cell)
    tops = edges[1:]
    flat = out.reshape(-1)
    values = y_terms.reshape(-1)
    low = 0
    high = 0
    one, n_sums = np.uint64(1), np.uint64(out.shape[1])
    # Phase 2, for each point: find its partners, look up their bins, and add the products.
    for i in range(len(t)):
        time = t[i]
        while low < len(s) and s[low] - time < lower:
            low += 1
        while high < len(s) and s[high] - time < upper:
            high += 1
        # Three short loops, since one would make each load wait for the address of the store before it.
        start, count = np.uint64(low), np.uint64(high - low)
        for p in range(count):
            rows[p] = np.int32((s[start + p] - time - lower) * scale)
        for p in range(count):
            entry = np.uint64(cells[rows[p]])
            row = entry >> one
            if entry & one:
                while s[start + p] - time >= tops[row]:
                    row += one
            rows[p] = row * n_sums
        for column in range(np.uint64(0), n_sums, one + one):
            left = x_terms[i, column]
            right = x_terms[i, column + one]
            j = start * n_sums + column
            for p in range(count):
                row = rows[p] + column
                x, y = flat[row] + left * values[j], flat[row + one] + right * values[j + one]
                flat[row] = x
                flat[row + one] = y
                j += n_sums


@compiled
def _scan_edges(t: Floats, x_terms: Floats, s: Floats, y_terms: Floats, edges: Floats, out: Floats) -> None:
    """Move one pointer for each edge along the prefix sums of b: the cost does not depend on the density.

    Between bursts and seasons most pointers rest, so a run of points first finds those that will move.
    """
    n_sums = out.shape[1]
    one = np.uint32(1)
    padded = np.full(len(s) + LOOK_AHEAD, np.inf)
    prefix = np.zeros((len(s) + 1, n_sums))
    for j in range(len(s)):
        padded[j] = s[j]
        for column in range(n_sums):
            prefix[j + 1, column] = prefix[j, column] + y_terms[j, column]
    lists = np.empty((4, len(edges)), np.uint32)
    pointers, leaders, followers, changing = lists[0], lists[1], lists[2], lists[3]
    for k in range(len(edges)):
        pointers[k] = count_below(s, t[0], edges[k])
    run_sums = np.empty(n_sums)
    for start in range(0, len(t), POINTS_PER_RUN):
        stop = min(start + POINTS_PER_RUN, len(t))
        close = CLOSE_EDGE * (t[stop - 1] - t[start]) / POINTS_PER_RUN
        for column in range(n_sums):
            run_sums[column] = 0.0
            for i in range(start, stop):
                run_sums[column] += x_terms[i, column]
        # Phase 1: list the pointers that move in this run (a follower starts from the one before it, a leader does
        # not) and the bins that they change. A bin that stays as it is gets the whole run at once.
        n_leaders = n_followers = n_changing = 0
        moved = False
        for k in range(len(edges)):
            while padded[pointers[k]] - t[start] < edges[k]:
                pointers[k] += one
            moves = padded[pointers[k]] - t[stop - 1] < edges[k]
            if moves and k and edges[k] - edges[k - 1] <= close:
                followers[n_followers] = k
                n_followers += 1
            elif moves:
                leaders[n_leaders] = k
                n_leaders += 1
            if k and (moves or moved):
                changing[n_changing], n_changing = k - 1, n_changing + 1
            elif k and pointers[k] > pointers[k - 1]:
                for column in range(n_sums):
                    total = prefix[pointers[k], column] - prefix[pointers[k - 1], column]
                    out[k - 1, column] += run_sums[column] * total
            moved = moves
        # Phase 2, for each point: move the leaders, then the followers, then add to the changing bins.
        for i in range(start, stop):
            time = t[i]
            for place in range(n_leaders):
                index = leaders[place]
                pointer = np.uint64(pointers[index])
                edge = edges[index]
                while True:
                    # Several steps without a branch, since the number of steps cannot be predicted.
                    steps = np.uint64(0)
                    for ahead in range(np.uint64(LOOK_AHEAD)):
                        steps += np.uint64(padded[pointer + ahead] - time < edge)
                    pointer += steps
                    if steps < np.uint64(LOOK_AHEAD):
                        break
                pointers[index] = pointer
            for place in range(n_followers):
                index = followers[place]
                pointer = np.uint64(max(pointers[index], pointers[index - one]))
                while padded[pointer] - time < edges[index]:
                    pointer += one
                pointers[index] = pointer
            for place in range(n_changing):
                index = changing[place]
                low, high = pointers[index], pointers[index + one]
                # Only between close edges can it be predicted that there is nothing to add.
                if (high > low) | (edges[index + one] - edges[index] > close):
                    for column in range(2):
                        out[index, column] += x_terms[i, column] * (prefix[high, column] - prefix[low, column])
                    if n_sums > 2:
                        for column in range(2, 6):
                            out[index, column] += x_terms[i, column] * (prefix[high, column] - prefix[low, column])
