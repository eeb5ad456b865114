"""The scan: sums between sorted edges from prefix sums, at a cost that does not depend on the density of the points.

Each edge has a pointer into the second series, which only moves forwards as the point of the first series does. The
partners of that point in a bin lie between two pointers, so their total is a difference of prefix sums.

Between bursts and seasons most pointers rest. The points therefore go in short runs, and each run first lists the
pointers that will move. Indices are unsigned, which spares numba's check for negative ones.
"""

import numpy as np
from numpy.typing import NDArray

from ..._utils.jit import compiled
from ..._utils.types import Floats
from .sweep import count_below

Indices = NDArray[np.uint32]

POINTS_PER_RUN = 16  # Enough to repay the listing, and few enough that a run seldom spans a gap in the sampling.
LOOK_AHEAD = 4  # The times that a pointer compares at once: as many floats as a 256-bit register holds.
# In mean time steps of a run. An edge this close to the one before seldom has a point between the two.
CLOSE_EDGE = 0.1
# `moving_fraction` looks at so many runs at about so many lags, which is enough to compare costs.
SAMPLED_RUNS, SAMPLED_EDGES = 24, 12
# The rows of a run's lists: edges whose pointer moves by itself, edges whose pointer starts at the pointer of the close
# edge before, and bins that change.
LEADERS, FOLLOWERS, CHANGING = range(3)


def moving_fraction(t: Floats, s: Floats, lags: Floats) -> float:
    """Estimate the fraction of the pointers into the sorted times s that move during a run of the sorted times t."""
    starts = np.linspace(0, len(t) - 1, SAMPLED_RUNS).astype(int)
    ends = np.minimum(starts + POINTS_PER_RUN, len(t) - 1)
    some_lags = lags[:: len(lags) // SAMPLED_EDGES + 1, None]
    return float(np.mean(s.searchsorted(t[starts] + some_lags) < s.searchsorted(t[ends] + some_lags)))


def scan_edges(t: Floats, x_terms: Floats, s: Floats, y_terms: Floats, edges: Floats, out: Floats) -> None:
    """Add x_terms[i] * y_terms[j] to out[k] for each pair with edges[k] <= s[j] - t[i] < edges[k + 1].

    Parameters
    ----------
    t, s : ndarray of shape (n_first,) and (n_second,)
        Sorted times.
    x_terms, y_terms : ndarray of shape (n_first, n_sums) and (n_second, n_sums)
    edges : ndarray of shape (n_edges,)
        Sorted, in the unit of the times.
    out : ndarray of shape (n_edges - 1, n_sums)
    """
    padded = np.concatenate([s, np.full(LOOK_AHEAD, np.inf)])  # So that no pointer needs a check for the end.
    prefix = np.zeros((len(s) + 1, out.shape[1]))
    pointers = np.empty(len(edges), np.uint32)
    _start_scan(t[0], s, y_terms, edges, prefix, pointers)
    lists = np.empty((3, len(edges)), np.uint32)
    _scan_runs(t, x_terms, padded, prefix, edges, pointers, lists, np.empty(out.shape[1]), out)


@compiled
def _start_scan(time: float, s: Floats, y_terms: Floats, edges: Floats, prefix: Floats, pointers: Indices) -> None:
    """Write the total of y_terms[:j] to prefix[j], and the number of gaps s - time under edges[k] to pointers[k]."""
    for j in range(len(s)):
        for column in range(prefix.shape[1]):
            prefix[j + 1, column] = prefix[j, column] + y_terms[j, column]
    for k in range(len(edges)):
        pointers[k] = count_below(s, time, edges[k])


@compiled
def _scan_runs(
    t: Floats, x_terms: Floats, s: Floats, prefix: Floats, edges: Floats,
    pointers: Indices, lists: Indices, run_totals: Floats, out: Floats,
) -> None:  # fmt: skip
    """Do the work of `scan_edges`, with s padded. `lists` (3, n_edges) and `run_totals` (n_sums,) are for scratch."""
    for start in range(0, len(t), POINTS_PER_RUN):
        stop = min(start + POINTS_PER_RUN, len(t))
        close = CLOSE_EDGE * (t[stop - 1] - t[start]) / POINTS_PER_RUN
        for column in range(len(run_totals)):
            run_totals[column] = 0.0
            for i in range(start, stop):
                run_totals[column] += x_terms[i, column]
        n_leaders, n_followers, n_changing = _start_run(
            t[start], t[stop - 1], run_totals, s, prefix, edges, close, pointers, lists, out
        )
        for i in range(start, stop):
            _move_pointers(t[i], s, edges, pointers, lists, n_leaders, n_followers)
            _add_point(x_terms, i, prefix, edges, close, pointers, lists, n_changing, out)


@compiled
def _start_run(
    first_time: float, last_time: float, run_totals: Floats, s: Floats, prefix: Floats, edges: Floats,
    close: float, pointers: Indices, lists: Indices, out: Floats,
) -> tuple[int, int, int]:  # fmt: skip
    """List the LEADERS, FOLLOWERS and CHANGING bins of a run, and return how many there are of each.

    The pointers are brought up to the run's first time. A bin that does not change gets the whole run at once, from
    `run_totals`, the total of its x_terms.
    """
    n_leaders = n_followers = n_changing = 0
    previous_moves = False
    for k in range(len(edges)):
        while s[pointers[k]] - first_time < edges[k]:
            pointers[k] += np.uint32(1)
        moves = s[pointers[k]] - last_time < edges[k]
        if moves and k and edges[k] - edges[k - 1] <= close:
            lists[FOLLOWERS, n_followers] = k
            n_followers += 1
        elif moves:
            lists[LEADERS, n_leaders] = k
            n_leaders += 1
        if k and (moves or previous_moves):
            lists[CHANGING, n_changing] = k - 1
            n_changing += 1
        elif k and pointers[k] > pointers[k - 1]:
            for column in range(len(run_totals)):
                in_bin = prefix[pointers[k], column] - prefix[pointers[k - 1], column]
                out[k - 1, column] += run_totals[column] * in_bin
        previous_moves = moves
    return n_leaders, n_followers, n_changing


@compiled
def _move_pointers(
    time: float, s: Floats, edges: Floats, pointers: Indices, lists: Indices, n_leaders: int, n_followers: int
) -> None:
    """Move the pointers of the listed LEADERS, and then of the FOLLOWERS, to the first s - time at or past the edge."""
    one = np.uint32(1)
    for entry in range(n_leaders):
        k = lists[LEADERS, entry]
        pointer = np.uint64(pointers[k])
        edge = edges[k]
        while True:
            # Several steps without a branch, since the number of steps cannot be predicted.
            steps = np.uint64(0)
            for ahead in range(np.uint64(LOOK_AHEAD)):
                steps += np.uint64(s[pointer + ahead] - time < edge)
            pointer += steps
            if steps < np.uint64(LOOK_AHEAD):
                break
        pointers[k] = pointer
    for entry in range(n_followers):
        k = lists[FOLLOWERS, entry]
        pointer = np.uint64(max(pointers[k], pointers[k - one]))
        while s[pointer] - time < edges[k]:
            pointer += one
        pointers[k] = pointer


@compiled
def _add_point(
    x_terms: Floats, i: int, prefix: Floats, edges: Floats,
    close: float, pointers: Indices, lists: Indices, n_changing: int, out: Floats,
) -> None:  # fmt: skip
    """Add to each of the listed CHANGING bins the pairs that point i has between the bin's two pointers.

    `out` has 2 or 6 columns, one for each sum, and no other number.
    """
    one = np.uint32(1)
    for entry in range(n_changing):
        k = lists[CHANGING, entry]
        low, high = pointers[k], pointers[k + one]
        # Only between close edges can it be predicted that there is nothing to add.
        if (high > low) | (edges[k + one] - edges[k] > close):
            for column in range(2):  # Loops of a fixed length are unrolled.
                out[k, column] += x_terms[i, column] * (prefix[high, column] - prefix[low, column])
            if out.shape[1] > 2:
                for column in range(2, 6):
                    out[k, column] += x_terms[i, column] * (prefix[high, column] - prefix[low, column])
