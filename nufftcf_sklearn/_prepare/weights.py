"""Point weights from measurement errors."""

import numpy as np

from .._input.arrays import DataFault
from .._runtime.jit import glance
from .._runtime.types import Floats

WEIGHTS = ("uniform", "inverse_variance")
MAD_TO_SIGMA = 1.4826


def median(x: Floats) -> float:
    """Return the median of finite values. On a light curve numpy's takes five times as long."""
    high = len(x) // 2
    around = np.partition(x, high)
    return float(around[high] if len(x) % 2 else (around[:high].max() + around[high]) / 2)


@glance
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


def total_variance(x: Floats, err: Floats, at_err: Floats) -> Floats:
    """Return at_err² + V, in some unit, where V is the variance of x that its errors do not explain."""
    spread = robust_deviation(x)
    unit = max(spread, float(np.median(err))) or float(err.max()) or 1.0
    return (at_err / unit) ** 2 + max(0.0, (spread / unit) ** 2 - float(np.median((err / unit) ** 2)))


def point_weights(x: Floats, err: Floats | None, kind: str) -> Floats | None:
    """Return None for "uniform"; else weights of mean 1, in proportion to 1/(err² + V)."""
    if kind == "uniform":
        return None
    if err is None:
        raise ValueError("weights='inverse_variance' needs the errors of each series: pass x_err, and y_err for y.")
    variance = total_variance(x, err, err)
    if not variance.all():
        raise DataFault(
            "weights='inverse_variance' gives a point infinite weight: its error is zero and the errors "
            "explain all the variance. Set a floor on the errors."
        )
    weights = variance.min() / variance
    return weights / weights.mean()
