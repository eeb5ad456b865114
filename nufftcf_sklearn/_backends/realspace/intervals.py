"""Sums over windows of gaps with weight 1, which is all that the rectangle and Hann kernels need.

The edges of all windows cut the gaps into bins. Each bin is summed once, by the binning here or by the scan, and a
window is then a run of bins.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._utils.jit import compiled, vectorized
from ..._utils.types import Floats, Integers
from ..costs import Loop
from ..problem import ROUNDING, X_POWERS, Y_POWERS, Channels, W
from .scan import scan_edges
from .sweep import count_below

CELLS_PER_EDGE = 64  # So few cells hold an edge that the branch on it is well predicted.
# Fewer for a short series, so that filling the cells does not outlast the pairs. The best of 8 to 64 on 200 points.
CELLS_PER_POINT = 32


class WindowEdges(NamedTuple):
    """The sorted edges of all windows, of shape (2 * n_lags,), and the indices at which each window starts and ends."""

    edges: Floats
    starts: Integers
    ends: Integers


def window_edges(lags: Floats, reaches: Floats | float) -> WindowEdges:
    """Return the edges of the closed windows [lag - reach, lag + reach], for `lags` of shape (n_lags,).

    An upper edge is the next float past its window, so that every bin is open at the top.
    """
    bounds = np.concatenate([lags - reaches, np.nextafter(lags + reaches, np.inf)])
    order = bounds.argsort(kind="stable")  # For sorted lags, this merges two runs in one pass.
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    return WindowEdges(bounds[order], ranks[: len(lags)], ranks[len(lags) :])


def window_sums(first: Channels, second: Channels, windows: WindowEdges, loop: Loop) -> Floats:
    """Return the sums over each window, by SCAN or BIN, and a bound on their rounding: shape (2, n_sums, n_lags)."""
    t, x_rows = first
    s, y_rows = second
    edges = windows.edges
    n_sums = first.n_sums
    start, stop = count_below(s, t[0], edges[0]), count_below(s, t[-1], edges[-1])
    x_terms, y_terms = np.empty((len(t), n_sums)), np.empty((stop - start, n_sums))
    _list_terms(x_rows, y_rows, start, x_terms, y_terms)
    bins = np.zeros((len(edges), n_sums))
    (scan_edges if loop == Loop.SCAN else _bin_pairs)(t, x_terms, s[start:stop], y_terms, edges, bins[1:])
    both = np.empty((2, n_sums, len(windows.starts)))
    _join_bins(bins, windows.starts, windows.ends, stop - start, both)
    return both


@vectorized
def add_own_window(t: Floats, rows: Floats, reach: float, sums: Floats) -> None:
    """Add to `sums`, of shape (n_sums,), the pairs of one series with itself at gaps from -reach to reach.

    `t` and `rows` are its Channels. It visits each pair, so it is for short series.
    """
    low = 0
    high = 0
    for i in range(len(t)):
        while t[i] - t[low] > reach:
            low += 1
        while high < len(t) and t[high] - t[i] <= reach:
            high += 1
        for row in range(len(sums)):
            channel = Y_POWERS[row]
            of_partners = 0.0
            for j in range(np.uint64(low), np.uint64(high)):
                of_partners += rows[channel, j]
            sums[row] += rows[X_POWERS[row], i] * of_partners


@compiled
def _list_terms(x_rows: Floats, y_rows: Floats, y_start: int, x_terms: Floats, y_terms: Floats) -> None:
    """Write each point's factor in each sum: from rows (n_channels, n_points) to terms (n_points, n_sums).

    `y_terms` gets as many points as it holds, from `y_start` on.
    """
    for column in range(x_terms.shape[1]):
        x_channel, y_channel = X_POWERS[column], Y_POWERS[column]
        for i in range(len(x_terms)):
            x_terms[i, column] = x_rows[x_channel, i]
        for j in range(len(y_terms)):
            y_terms[j, column] = y_rows[y_channel, y_start + j]


@compiled
def _join_bins(bins: Floats, starts: Integers, ends: Integers, n_partners: int, out: Floats) -> None:
    """Write the sums of whole windows to out[0], of shape (n_sums, n_lags), and a bound on their rounding to out[1].

    Row k of `bins`, of shape (n_edges, n_sums), holds the sums between edges k - 1 and k. They become running totals.
    `starts` and `ends` come from WindowEdges, and `n_partners` is the number of points of the second series.
    """
    magnitudes = np.zeros(len(bins))
    for row in range(bins.shape[1]):
        for k in range(1, len(bins)):
            magnitudes[k] = magnitudes[k - 1] + abs(bins[k, row])
            bins[k, row] += bins[k - 1, row]
        for k in range(len(starts)):
            low, high = starts[k], ends[k]
            out[0, row, k] = bins[high, row] - bins[low, row]
            # A difference of running totals keeps the rounding of those totals: of the bins here, and in the scan.
            of_bins = magnitudes[high] * math.sqrt(high - low)
            of_prefix_sums = n_partners * math.sqrt(abs(out[0, W, k]))
            out[1, row, k] = ROUNDING * (of_bins + of_prefix_sums)


@compiled
def _bin_pairs(t: Floats, x_terms: Floats, s: Floats, y_terms: Floats, edges: Floats, out: Floats) -> None:
    """Add x_terms[i] * y_terms[j] to out[k] for each pair with edges[k] <= s[j] - t[i] < edges[k + 1].

    The shapes are as in `scan_edges`. This visits each pair once, which is the faster way when a point has fewer
    partners than there are edges. Indices are unsigned, which spares numba's check for negative ones.
    """
    lower = edges[0]
    upper = edges[-1]
    n_cells = min(CELLS_PER_EDGE * len(edges), len(edges) + CELLS_PER_POINT * len(t))
    cells_per_gap = n_cells / (upper - lower)
    # Phase 1, a table for equal cells of gaps. Each entry is twice the cell's first bin, plus 1 if an edge cuts it.
    cells = np.empty(n_cells + 1, np.uint32)
    k = 0
    next_cut = int((edges[1] - lower) * cells_per_gap)
    for cell in range(n_cells + 1):
        while k < len(edges) - 2 and next_cut < cell:
            k += 1
            next_cut = int((edges[k + 1] - lower) * cells_per_gap)
        cells[cell] = 2 * k + (next_cut == cell)
    # Phase 2, for each point: find its partners, look up their bins, and add the products.
    targets = np.empty(len(s), np.uint32)  # For each partner: first its cell, then the start of its bin in `flat_out`.
    upper_edges = edges[1:]
    flat_out = out.reshape(-1)
    flat_y = y_terms.reshape(-1)
    low = 0
    high = 0
    one, n_sums = np.uint64(1), np.uint64(out.shape[1])
    for i in range(len(t)):
        time = t[i]
        while low < len(s) and s[low] - time < lower:
            low += 1
        while high < len(s) and s[high] - time < upper:
            high += 1
        # Three short loops, since one would make each load wait for the address of the store before it.
        start, count = np.uint64(low), np.uint64(high - low)
        for p in range(count):
            targets[p] = np.int32((s[start + p] - time - lower) * cells_per_gap)
        for p in range(count):
            entry = np.uint64(cells[targets[p]])
            bin_index = entry >> one
            if entry & one:
                while s[start + p] - time >= upper_edges[bin_index]:
                    bin_index += one
            targets[p] = bin_index * n_sums
        for column in range(np.uint64(0), n_sums, one + one):
            x_term = x_terms[i, column]
            next_x_term = x_terms[i, column + one]
            j = start * n_sums + column
            for p in range(count):
                target = targets[p] + column
                total = flat_out[target] + x_term * flat_y[j]
                next_total = flat_out[target + one] + next_x_term * flat_y[j + one]
                flat_out[target] = total
                flat_out[target + one] = next_total
                j += n_sums
