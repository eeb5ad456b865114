"""The bins of the z-transformed discrete correlation function (Alexander 1997, 2013).

All pairs are sorted by lag and swept: upwards for an ACF, and outwards from the median lag for a CCF. A bin takes pairs
until it has a minimum number, and refuses those that would use a point twice.
"""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._utils.jit import compiled
from .._utils.types import Floats, Integers, Mask
from .._utils.workers import interruptibly

SECONDS_PER_PAIR = 2e-7  # Roughly, to sort them: the longest of the steps.
MAX_ZDCF_PAIRS = 150_000_000  # At 16 bytes each, that is 2.4 GB.
# These three come from Alexander's program, whose output is reproduced.
MIN_BIN_SEPARATION = 0.001  # A bin does not end between two lags closer than this fraction of the range of all lags.
ONE_SIGMA_PROBABILITY = 0.6826
MAX_BIN_CORRELATION = 1 - 1e-7
# A pair's index in the list of all pairs, i · len(s) + j, is kept beside its lag, so that they are sorted together.
PAIR_DTYPE = np.dtype([("lag", np.float64), ("index", np.int64)])


class Bins(NamedTuple):
    """The bins in order of lag. The pairs (i, j) of bin k are those from `starts[k]` up to `ends[k]`."""

    lags: Floats
    lag_low: Floats
    lag_high: Floats
    starts: Integers
    ends: Integers
    i: Integers
    j: Integers


def bin_pairs(
    t: Floats, s: Floats | None, min_pairs: int, same_time_pairs: bool, slack: float, is_lattice: bool
) -> Bins:
    """Sort all pairs of times into bins of the lag s − t.

    Parameters
    ----------
    t, s : ndarray of shape (n_x,) and (n_y,)
        Distinct, sorted times. For an autocorrelation, `s` is None.
    min_pairs : int
        The least number in a bin, but for the last of a sweep.
    same_time_pairs : bool
        Whether pairs with a lag of exactly 0 count.
    slack : float
        Lags that differ by no more than this are equal but for rounding, and count as equal in any unit of time.
    is_lattice : bool
        Whether the times are whole numbers of some step. If not, equal lags are an accident of their decimals, and are
        sorted as they were rounded, as Alexander's program does it.
    """
    is_auto = s is None
    s = t if s is None else s
    n_pairs = len(t) * (len(t) + 1) // 2 if is_auto else len(t) * len(s)
    if n_pairs > MAX_ZDCF_PAIRS:
        raise ValueError(
            f"zdcf sorts all pairs, and these {n_pairs:,} are over the limit of {MAX_ZDCF_PAIRS:,}. Use a part of the "
            "record, or CorrelationEstimator with normalization='pearson'."
        )
    pairs = np.empty(n_pairs, PAIR_DTYPE)
    seconds = SECONDS_PER_PAIR * n_pairs
    list_pairs = partial(_list_pairs, t, s, is_auto, same_time_pairs, pairs)
    pairs = pairs[: interruptibly(list_pairs, seconds)]
    if len(pairs) < 3:
        raise ValueError("zdcf needs more points: these make no bin of two pairs.")
    middle, last = len(pairs) // 2, len(pairs) - 1
    interruptibly(pairs.view(np.complex128).sort, seconds)  # By the first field, in place.
    # Pairs with one lag share no point, so their order matters only where the two sweeps part between them.
    tie = slack if is_lattice else 0.0
    if not is_auto and pairs["lag"][middle] - pairs["lag"][middle - 1] <= tie:
        interruptibly(list_pairs, seconds)
        interruptibly(partial(_heapsort, pairs, tie), seconds)
    sweeps = [(0, last, 1)] if is_auto else [(middle - 1, 0, -1), (middle, last, 1)]
    accepted, lags_met = [], []  # For each bin: the ranks of its pairs, and the lags of those and the refused ones.
    for begin, end, step in sweeps:
        sweep = partial(_sweep, pairs, begin, end, step, len(t), len(s), min_pairs, slack)
        ranks, opens_bin = interruptibly(sweep, seconds)
        bin_starts = np.flatnonzero(opens_bin)
        bounds = np.append(ranks[bin_starts], end)
        # [::step] puts what a downward sweep has found into ascending order.
        accepted += np.split(ranks, bin_starts)[1:][::step]
        lags_met += [pairs["lag"][start:stop:step][::step] for start, stop in pairwise(bounds)][::step]
    kept = [k for k, ranks in enumerate(accepted) if len(ranks) >= 2]
    if not kept:
        raise ValueError("zdcf needs more points: these make no bin of two pairs.")
    limits = [_lag_limits(pairs["lag"][accepted[k]].mean(), lags_met[k], slack) for k in kept]
    lags, lag_low, lag_high = np.array(limits).T
    sizes = np.array([len(accepted[k]) for k in kept])
    ends = np.cumsum(sizes)
    i, j = np.divmod(pairs["index"][np.concatenate([accepted[k] for k in kept])], len(s))
    return Bins(lags, lag_low, lag_high, ends - sizes, ends, i, j)


def _lag_limits(mean: float, lags_met: Floats, slack: float) -> tuple[float, float, float]:
    """Return a bin's mean lag, and the limits that hold 68% of all the sorted lags that it met on each side."""
    n_below = min(int(np.searchsorted(lags_met, mean - slack)), len(lags_met) - 1)
    n_above = len(lags_met) - 1 - n_below
    low = lags_met[n_below - round(ONE_SIGMA_PROBABILITY * n_below)]
    high = lags_met[n_below + round(ONE_SIGMA_PROBABILITY * n_above)]
    return mean, min(low, mean), max(high, mean)


@compiled
def _list_pairs(t: Floats, s: Floats, is_auto: bool, same_time_pairs: bool, pairs: np.ndarray) -> int:
    """Write the pairs of the times t[i] and s[j] to `pairs`, an array of PAIR_DTYPE, and return their number.

    The outer index is i. If `is_auto`, only j ≥ i is listed.
    """
    count = 0
    for i in range(len(t)):
        for j in range(i if is_auto else 0, len(s)):
            if same_time_pairs or s[j] != t[i]:
                pairs[count]["lag"] = s[j] - t[i]
                pairs[count]["index"] = i * len(s) + j
                count += 1
    return count


@compiled
def _heapsort(pairs: np.ndarray, slack: float) -> None:
    """Sort an array of PAIR_DTYPE by lag, in place, with the textbook heapsort. Lags within `slack` are ties.

    It is slow on many pairs, but leaves ties in the order of the published program, which numpy's heapsort does not.
    """
    unbuilt = len(pairs) // 2
    size = len(pairs)
    while size > 1:
        if unbuilt > 0:
            unbuilt -= 1
            lag, index = pairs[unbuilt]["lag"], pairs[unbuilt]["index"]
        else:
            size -= 1
            lag, index = pairs[size]["lag"], pairs[size]["index"]
            pairs[size] = pairs[0]
        hole = unbuilt
        while 2 * hole + 1 < size:
            child = 2 * hole + 1
            if child + 1 < size:
                child += int(pairs[child]["lag"] + slack < pairs[child + 1]["lag"])
            if not lag + slack < pairs[child]["lag"]:
                break
            pairs[hole] = pairs[child]
            hole = child
        pairs[hole]["lag"] = lag
        pairs[hole]["index"] = index


@compiled
def _sweep(
    pairs: np.ndarray, begin: int, end: int, step: int, n_first: int, n_second: int, min_pairs: int, slack: float
) -> tuple[Integers, Mask]:
    """Fill bins with the pairs from the rank `begin` to before `end`, going up or down by a `step` of ±1.

    `pairs` is an array of PAIR_DTYPE, sorted by lag, from series of `n_first` and `n_second` points.

    Returns
    -------
    ranks : ndarray of shape (n_accepted,)
        The indices into `pairs` of those that a bin took, in the order of the sweep.
    opens_bin : ndarray of shape (n_accepted,)
        Whether each is the first of its bin.
    """
    min_separation = MIN_BIN_SEPARATION * (pairs[-1]["lag"] - pairs[0]["lag"]) + slack
    # Bins are further apart than `min_separation`, and none can use a point twice.
    capacity = min(abs(end - begin), (int(1 / MIN_BIN_SEPARATION) + 2) * min(n_first, n_second))
    ranks, opens_bin = np.empty(capacity, np.int64), np.empty(capacity, np.bool_)
    bin_of_i, bin_of_j = np.zeros(n_first, np.int64), np.zeros(n_second, np.int64)
    current_bin = 1
    size = 0
    count = 0
    last_lag = 0.0
    for rank in range(begin, end, step):
        lag = pairs[rank]["lag"]
        i, j = divmod(pairs[rank]["index"], n_second)
        if size >= min_pairs and abs(lag - last_lag) > min_separation:
            current_bin += 1
            size = 0
        if bin_of_i[i] != current_bin and bin_of_j[j] != current_bin:
            bin_of_i[i] = bin_of_j[j] = current_bin
            ranks[count] = rank
            opens_bin[count] = size == 0
            size += 1
            count += 1
            last_lag = lag
    return ranks[:count], opens_bin[:count]


@compiled
def pearson_by_bin(x: Floats, y: Floats, starts: Integers, ends: Integers, i: Integers, j: Integers) -> Floats:
    """Return Pearson's r of each bin, of shape (n_bins,): just short of ±1 at most, and 0 if either side is constant.

    `x` and `y` are the values of the points. Bin k has the pairs (x[i[p]], y[j[p]]) for `starts[k]` ≤ p < `ends[k]`.
    """
    correlation = np.zeros(len(starts))
    for k in range(len(starts)):
        # Counted from the first pair, equal values give a variance of exactly 0.
        origin_x = x[i[starts[k]]]
        origin_y = y[j[starts[k]]]
        size = ends[k] - starts[k]
        sum_x = sum_y = sum_xx = sum_yy = sum_xy = 0.0
        for pair in range(starts[k], ends[k]):
            dx, dy = x[i[pair]] - origin_x, y[j[pair]] - origin_y
            sum_x += dx
            sum_y += dy
            sum_xx += dx * dx
            sum_yy += dy * dy
            sum_xy += dx * dy
        variances = (sum_xx - sum_x * sum_x / size) * (sum_yy - sum_y * sum_y / size)
        if variances > 0:
            r = (sum_xy - sum_x * sum_y / size) / math.sqrt(variances)
            correlation[k] = max(-MAX_BIN_CORRELATION, min(MAX_BIN_CORRELATION, r))
    return correlation
