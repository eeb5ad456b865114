"""Small statistics: medians, and moments along the first axis of replicates, some of which are NaN.

numpy's own warn of a column without values, and silencing them with `warnings.catch_warnings` is not thread-safe.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .jit import vectorized_with_gil
from .types import Floats

MAD_TO_SIGMA = 1.4826  # The standard deviation of a Gaussian over its median absolute deviation.


def _where_enough(statistic: Callable[..., Any], samples: Any, least: int = 1) -> Any:
    """Return the statistic of each column that has at least `least` values, and NaN for the others."""
    samples = np.asarray(samples)
    enough = (~np.isnan(samples)).sum(axis=0) >= least
    if not len(samples):
        samples = np.zeros((least, *samples.shape[1:]))
    return np.where(enough, statistic(np.where(enough, samples, 0.0), axis=0), np.nan)


def nan_mean(samples: Any) -> Any:
    return _where_enough(np.nanmean, samples)


def nan_std(samples: Any, ddof: int = 0) -> Any:
    return _where_enough(partial(np.nanstd, ddof=ddof), samples, ddof + 1)


def central_range(samples: Floats, confidence_level: float) -> Floats:
    """Return the low quantile, the median and the high quantile."""

    def quantiles(values: Floats, axis: int) -> Any:
        # nanquantile loops over the columns in Python.
        function: Any = np.nanquantile if np.isnan(values).any() else np.quantile
        return function(values, 0.5 + confidence_level * np.array([-0.5, 0, 0.5]), axis=axis)

    return np.asarray(_where_enough(quantiles, samples))


def cell_widths(nodes: Floats) -> Floats:
    """Return the length of the stretch nearest to each of these sorted nodes, from the first to the last."""
    return np.diff(np.r_[nodes[0], (nodes[1:] + nodes[:-1]) / 2, nodes[-1]])


def median(x: Floats) -> float:
    """Return the median of finite values. On a light curve numpy's takes five times as long."""
    high = len(x) // 2
    around = np.partition(x, high)
    return float(around[high] if len(x) % 2 else (around[:high].max() + around[high]) / 2)


@vectorized_with_gil
def select(values: Floats, rank: int) -> float:
    """Return the value of this rank, and reorder the others around it. numba's own takes seconds to compile."""
    low = 0
    high = len(values) - 1
    while low < high:
        pivot = values[(low + high) // 2]
        i = low
        j = high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = (low, j) if rank <= j else (i, high) if rank >= i else (rank, rank)
    return values[rank]  # type: ignore[no-any-return]


def robust_deviation(x: Floats) -> float:
    """Return the standard deviation that the median absolute deviation of x implies."""
    return MAD_TO_SIGMA * median(np.abs(x - median(x)))
