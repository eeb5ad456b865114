"""The bins of the z-transformed discrete correlation function (Alexander 1997, 2013).

Each holds a least number of pairs, in which no point appears twice.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._utils.jit import compiled
from .._utils.types import Floats, Integers, Mask

MAX_PAIRS = 150_000_000  # At 16 bytes each.
# A bin does not end between two lags closer than this share of the range of all lags.
RESOLUTION = 0.001
ONE_SIGMA = 0.6826
# A pair's place in the list of all pairs, i · len(s) + j, is kept beside its lag, so that they move together.
PAIR = np.dtype([("lag", np.float64), ("place", np.int64)])


class Bins(NamedTuple):
    """The bins in order of lag. The pairs (i, j) of bin k are those from `starts[k]` up to `ends[k]`."""

    lags: Floats
    lag_low: Floats
    lag_high: Floats
    starts: Integers
    ends: Integers
    i: Integers
    j: Integers


def bin_pairs(t: Floats, s: Floats | None, min_pairs: int, same_time_pairs: bool) -> Bins:
    """Bin the pairs of distinct, sorted times t and s; for an autocorrelation, s is None."""
    is_auto = s is None
    s = t if s is None else s
    n_pairs = len(t) * (len(t) + 1) // 2 if is_auto else len(t) * len(s)
    if n_pairs > MAX_PAIRS:
        raise ValueError(
            f"zdcf sorts all pairs, and these {n_pairs:,} are over the limit of {MAX_PAIRS:,}. Use a part of the "
            "record, or CorrelationEstimator with normalization='pearson'."
        )
    pairs = np.empty(n_pairs, PAIR)
    pairs = pairs[: _list_pairs(t, s, is_auto, same_time_pairs, pairs)]
    if len(pairs) < 3:
        raise ValueError("zdcf needs more points: these make no bin of two pairs.")
    middle, last = len(pairs) // 2, len(pairs) - 1
    pairs.view(np.complex128).sort()  # By the first field, in place.
    # Pairs with one lag share no point, so their order matters only where the two sweeps part between them.
    if not is_auto and pairs["lag"][middle - 1] == pairs["lag"][middle]:
        _list_pairs(t, s, is_auto, same_time_pairs, pairs)
        _heapsort(pairs)
    sweeps = [(0, last, 1)] if is_auto else [(middle - 1, 0, -1), (middle, last, 1)]
    accepted, met = [], []
    for begin, end, step in sweeps:
        ranks, openers = _sweep(pairs, begin, end, step, len(t), len(s), min_pairs)
        cuts = np.flatnonzero(openers)
        bounds = np.append(ranks[cuts], end)
        accepted += np.split(ranks, cuts)[1:][::step]
        met += [pairs["lag"][first:after:step][::step] for first, after in pairwise(bounds)][::step]
    kept = [k for k, ranks in enumerate(accepted) if len(ranks) >= 2]
    if not kept:
        raise ValueError("zdcf needs more points: these make no bin of two pairs.")
    limits = np.array([_lag_limits(pairs["lag"][accepted[k]].mean(), met[k]) for k in kept]).T
    sizes = np.array([len(accepted[k]) for k in kept])
    i, j = np.divmod(pairs["place"][np.concatenate([accepted[k] for k in kept])], len(s))
    return Bins(limits[0], limits[1], limits[2], np.cumsum(sizes) - sizes, np.cumsum(sizes), i, j)


def _lag_limits(mean: float, met: Floats) -> tuple[float, float, float]:
    """Return a bin's lag, and the limits that hold 68% of all the sorted lags that it met on each side."""
    place = min(int(np.searchsorted(met, mean)), len(met) - 1)
    low, high = met[place - round(ONE_SIGMA * place)], met[place + round(ONE_SIGMA * (len(met) - 1 - place))]
    return mean, min(low, mean), max(high, mean)


@compiled
def _list_pairs(t: Floats, s: Floats, is_auto: bool, same_time_pairs: bool, pairs: np.ndarray) -> int:
    """Write the pairs, with i as the outer index, and return their number."""
    count = 0
    for i in range(len(t)):
        for j in range(i if is_auto else 0, len(s)):
            if same_time_pairs or s[j] != t[i]:
                pairs[count]["lag"] = s[j] - t[i]
                pairs[count]["place"] = i * len(s) + j
                count += 1
    return count


@compiled
def _heapsort(pairs: np.ndarray) -> None:
    """Sort by lag, in place. It is slow on many pairs, but leaves ties in the order of the published program."""
    unbuilt = len(pairs) // 2
    size = len(pairs)
    while size > 1:
        if unbuilt > 0:
            unbuilt -= 1
            lag, place = pairs[unbuilt]["lag"], pairs[unbuilt]["place"]
        else:
            size -= 1
            lag, place = pairs[size]["lag"], pairs[size]["place"]
            pairs[size] = pairs[0]
        hole = unbuilt
        while 2 * hole + 1 < size:
            child = 2 * hole + 1
            if child + 1 < size:
                child += int(pairs[child]["lag"] < pairs[child + 1]["lag"])
            if not lag < pairs[child]["lag"]:
                break
            pairs[hole] = pairs[child]
            hole = child
        pairs[hole]["lag"] = lag
        pairs[hole]["place"] = place


@compiled
def _sweep(
    pairs: np.ndarray, begin: int, end: int, step: int, n_first: int, n_second: int, min_pairs: int
) -> tuple[Integers, Mask]:
    """Go through the pairs from `begin` to before `end`; return the ranks of those accepted, and which open a bin."""
    closest = RESOLUTION * (pairs[-1]["lag"] - pairs[0]["lag"])
    # Bins are further apart than `closest`, and none can use a point twice.
    most = min(abs(end - begin), (int(1 / RESOLUTION) + 2) * min(n_first, n_second))
    ranks, openers = np.empty(most, np.int64), np.empty(most, np.bool_)
    bin_of_i, bin_of_j = np.zeros(n_first, np.int64), np.zeros(n_second, np.int64)
    current = 1
    size = 0
    count = 0
    last_lag = 0.0
    for rank in range(begin, end, step):
        lag = pairs[rank]["lag"]
        i, j = divmod(pairs[rank]["place"], n_second)
        if size >= min_pairs and abs(lag - last_lag) > closest:
            current += 1
            size = 0
        if bin_of_i[i] != current and bin_of_j[j] != current:
            bin_of_i[i] = bin_of_j[j] = current
            ranks[count] = rank
            openers[count] = size == 0
            size += 1
            count += 1
            last_lag = lag
    return ranks[:count], openers[:count]


@compiled
def pearson_by_bin(x: Floats, y: Floats, starts: Integers, ends: Integers, i: Integers, j: Integers) -> Floats:
    """Return Pearson's r of the pairs of each bin: just short of ±1 at most, and 0 if either side is constant."""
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
            correlation[k] = max(-1 + 1e-7, min(1 - 1e-7, (sum_xy - sum_x * sum_y / size) / math.sqrt(variances)))
    return correlation
