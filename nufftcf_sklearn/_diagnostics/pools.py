"""What goes wrong in a pool, and what its many objects average out."""

import numpy as np

from .._correlation.pooled import PooledCorrelation
from .._prepare.series import Series
from .._resampling.parts import ENOUGH_PARTS
from .._runtime.messages import warn
from .._runtime.missing import central_range
from .._runtime.types import Floats
from ..exceptions import DriftWarning

COMMON_TREND = 3.0  # In standard errors.
LEAST_BIAS = 0.01  # A smaller one changes no conclusion, however small the error bars are.


def drifts_cancel(pool: PooledCorrelation) -> bool:
    """Tell whether the objects are many, and rise as often as they fall."""
    if len(pool.sides[0]) < ENOUGH_PARTS:
        return False
    trends = np.array([[np.corrcoef(curve.t, curve.x)[0, 1] for curve in side] for side in pool.sides])
    standard_errors = trends.std(axis=1, ddof=1) / np.sqrt(trends.shape[1])
    return bool((np.abs(trends.mean(axis=1)) < COMMON_TREND * standard_errors).all())


def warn_of_short_records(pool: PooledCorrelation, correlation: Floats, errors: Floats) -> None:
    """Warn if the bias outweighs the error bars. More objects shrink those, but not the bias."""
    if pool.is_together:
        return
    share = float(np.mean([_variance_of_mean(curve) for side in pool.sides for curve in side]))
    exposed = 1 - correlation if pool.is_auto else np.abs(correlation)  # An ACF stays 1 at lag 0.
    bias = share * min(1.0, float(np.fmax.reduce(exposed, initial=0.0)))
    if bias > max(LEAST_BIAS, central_range(errors, 0)[1]):
        warn(
            DriftWarning,
            f"The records are so short that taking off the mean of each lowers the correlation by about {bias:.1g}, "
            "which the intervals do not show. If all objects share their zero point and their units, use "
            "standardize='together'.",
        )


def _variance_of_mean(curve: Series) -> float:
    """Half the difference between the means of two independent halves scatters as much as the mean of the whole."""
    middle = len(curve.x) // 2
    return float(curve.x[:middle].mean() - curve.x[middle:].mean()) ** 2 / 4
