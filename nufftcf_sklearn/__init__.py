"""Exact, fast auto- and cross-correlation of irregularly sampled time series.

Data flows one way: _input -> _kernels -> _backends -> _correlation -> _estimator, _features -> _inference.
"""

from ._estimator.correlogram import Correlogram
from ._estimator.estimator import AutoCorrelationEstimator, CorrelationEstimator, CrossCorrelationEstimator
from ._input.arguments import stack

__version__ = "0.1.0"
__all__ = [
    "AutoCorrelationEstimator",
    "CorrelationEstimator",
    "Correlogram",
    "CrossCorrelationEstimator",
    "stack",
]
