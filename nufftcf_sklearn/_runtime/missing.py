"""Statistics along the first axis of replicates, some of which are NaN.

numpy's own warn of a column without values, and silencing them with `warnings.catch_warnings` is not thread-safe.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .types import Floats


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
