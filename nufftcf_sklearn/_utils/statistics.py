"""Small statistics: medians and robust scatter, moments and quantiles over replicates with NaN, and trapezoid weights.

numpy's nan-functions warn of a column without values, and `warnings.catch_warnings` is not thread-safe.
"""

from typing import Any

import numpy as np

from .jit import vectorized_with_gil
from .types import Floats

MAD_TO_SIGMA = 1.4826  # 1/Φ⁻¹(3/4): the standard deviation of a Gaussian over its median absolute deviation.
GOLDEN_FRACTION = (5**0.5 - 1) / 2  # Its multiples, less their whole parts, spread evenly and never repeat.
FEW_ENOUGH_TO_SORT = 4096  # Sorting so many values takes about as long as narrowing them down.


def median(x: Floats) -> float:
    """Return the median of finite values. On a light curve numpy's takes five times as long."""
    high = len(x) // 2
    around = np.partition(x, high)
    return float(around[high] if len(x) % 2 else (around[:high].max() + around[high]) / 2)


def robust_deviation(x: Floats) -> float:
    """Return the standard deviation that the median absolute deviation of x implies."""
    return MAD_TO_SIGMA * median(np.abs(x - median(x)))


@vectorized_with_gil
def select(values: Floats, rank: int) -> float:
    """Return what `np.sort(values)[rank]` would, by quickselect. It reorders `values`, a finite vector, in place.

    numba's own `np.partition` takes seconds to compile.
    """
    low = 0
    high = len(values)
    pivot = place = 0.0
    takes_equal = False
    while high - low > 1:
        if not takes_equal:
            # A pivot from a fixed place would take quadratic time on some smooth curves: the middle, on a single peak.
            place += GOLDEN_FRACTION if place < 1 - GOLDEN_FRACTION else GOLDEN_FRACTION - 1
            pivot = values[low + int(place * (high - low - 1))]
        # Move the values under the pivot to the front. A branch on them would be mispredicted half of the time.
        edge = np.uint64(low)
        for i in range(np.uint64(low), np.uint64(high)):
            value = values[i]
            values[i] = values[edge]
            values[edge] = value
            edge += np.uint64((value < pivot) | (takes_equal & (value == pivot)))
        n_before: Any = np.int64(edge)
        if takes_equal and rank < n_before:
            return pivot
        takes_equal = n_before == low  # The pivot is the least value. The next round splits off all that equal it.
        if rank < n_before:
            high = n_before
        else:
            low = n_before
    return values[rank]  # type: ignore[no-any-return]


def weighted_quantile(values: Floats, weights: Floats, fraction: float) -> float:
    """Return the quantile of finite `values` under `weights`, both of shape (n,), at a cost linear in n.

    It is one of the values: with equal weights, what ``numpy.quantile(..., method="lower")`` returns.
    """
    # As in numpy, the largest value stands at 1, and so its own weight is left out of the total.
    of_largest = weights[np.where(weights > 0, values, -np.inf).argmax()]
    weight_below = fraction * (weights.sum() - of_largest) * (1 + 1e-12)
    while len(values) > FEW_ENOUGH_TO_SORT:  # Keep the part that holds the answer, between two values of a sample.
        stride = len(values) // (FEW_ENOUGH_TO_SORT // 2)
        order = values[::stride].argsort()
        sample = values[::stride][order]
        guess = (stride * weights[::stride][order]).cumsum().searchsorted(weight_below)
        low, high = sample.take([guess - len(sample) // 16, guess + len(sample) // 16], mode="clip")
        under_low, up_to_high = weights @ (values < low), weights @ (values <= high)
        if weight_below < under_low:
            is_kept = values < low
        elif weight_below >= up_to_high:
            is_kept, weight_below = values > high, weight_below - up_to_high
        elif low == high:
            return float(low)
        else:
            is_kept, weight_below = (values >= low) & (values <= high), weight_below - under_low
        if is_kept.all():
            break
        values, weights = values[is_kept], weights[is_kept]
    order = values.argsort()
    index = weights[order].cumsum().searchsorted(weight_below, "right")
    return float(values[order[min(index, len(values) - 1)]])


def nan_mean(samples: Any, ddof: int = 0) -> Any:
    """Return the sum along the first axis over the count less `ddof`, leaving out NaN; or NaN with too few values."""
    is_missing = np.isnan(samples)
    if not is_missing.any():  # A masked sum takes several times as long.
        return np.sum(samples, axis=0) / (len(samples) - ddof if len(samples) > ddof else np.nan)
    counts = len(samples) - is_missing.sum(axis=0) - ddof
    return np.sum(samples, axis=0, where=~is_missing) / np.where(counts > 0, counts, np.nan)


def nan_std(samples: Any, ddof: int = 0) -> Any:
    """Return the standard deviation along the first axis, leaving out NaN; or NaN with `ddof` values or fewer."""
    return np.sqrt(nan_mean((samples - nan_mean(samples)) ** 2, ddof))


def central_range(samples: Floats, confidence_level: float) -> Floats:
    """Return the quantiles (1 - c)/2, 1/2 and (1 + c)/2 for the confidence level c, leaving out NaN.

    `samples` has the shape (n_replicates, ...), and the result (3, ...). It gives what `numpy.nanquantile` gives,
    which is slower because it loops over the columns in Python.
    """
    if not len(samples):
        return np.full((3, *samples.shape[1:]), np.nan)
    ordered = np.array(np.moveaxis(samples, 0, -1), float, order="C")
    ordered.sort()  # NaN comes last.
    last = np.maximum((~np.isnan(ordered)).sum(axis=-1, keepdims=True) - 1, 0)
    ranks = last * (0.5 + confidence_level * np.array([-0.5, 0, 0.5]))
    below, above = (np.take_along_axis(ordered, side(ranks).astype(int), axis=-1) for side in (np.floor, np.ceil))
    step = np.subtract(above, below, out=np.zeros(ranks.shape), where=above != below)  # Two infinities are no step.
    return np.moveaxis(below + ranks % 1 * step, -1, 0)


def cell_widths(nodes: Floats) -> Floats:
    """Return the weights of the trapezoid rule for sorted `nodes`: the length of the interval nearest to each."""
    midpoints = (nodes[1:] + nodes[:-1]) / 2
    return np.diff(np.r_[nodes[0], midpoints, nodes[-1]])
