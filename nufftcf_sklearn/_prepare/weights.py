"""Point weights from measurement errors."""

import numpy as np

from .._input.arrays import DataFault
from .._utils.statistics import robust_deviation
from .._utils.types import Floats

WEIGHTS = ("uniform", "inverse_variance")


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
