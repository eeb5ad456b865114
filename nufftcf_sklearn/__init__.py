"""Exact, fast auto- and cross-correlation of irregularly sampled time series.

The core correlates: _input -> _prepare -> _backends -> _correlation -> _estimators. Five subjects build on it and on
_models: _noise, _uncertainty, _delays, _periods and _features. docs/architecture.md is the guide.
"""

from . import (
    _old_pickles,  # noqa: F401  It registers module names that old pickles use.
    compat,
    datasets,
    exceptions,
)
from ._delays.centroid import estimate_delay
from ._delays.centroid_result import DelayResult
from ._delays.model import fit_delay_model
from ._delays.model_result import DelayModelResult
from ._delays.zdcf import zdcf
from ._delays.zdcf_result import ZdcfPeak, ZdcfResult
from ._estimators.fitted import Correlogram
from ._estimators.fourier import FourierCorrelationEstimator
from ._estimators.interpolated import InterpolatedCorrelationEstimator
from ._estimators.kernel import AutoCorrelationEstimator, CorrelationEstimator, CrossCorrelationEstimator
from ._estimators.matrix import CorrelationMatrix, correlation_matrix
from ._estimators.pooled import PooledCorrelationEstimator
from ._estimators.stacking import stack
from ._estimators.structure import StructureFunction, structure_function
from ._features.long_tables import group_curves
from ._features.transformer import CorrelationFeatures
from ._noise.model import fit_noise_model
from ._noise.result import NoiseModelResult
from ._periods.estimate import estimate_period, find_periods
from ._periods.periodogram import Periodogram, periodogram
from ._periods.result import PeriodResult
from ._periods.rotation import RotationResult, fit_rotation_model
from ._uncertainty.bootstrap import BootstrapResult, bootstrap
from ._uncertainty.significance import SignificanceResult, significance
from ._utils.pickling import _restore  # noqa: F401  Pickles name it.
from .exceptions import CorrelationWarning

__version__ = "0.5.1"
__all__ = [
    "AutoCorrelationEstimator",
    "BootstrapResult",
    "CorrelationEstimator",
    "CorrelationFeatures",
    "CorrelationMatrix",
    "CorrelationWarning",
    "Correlogram",
    "CrossCorrelationEstimator",
    "DelayModelResult",
    "DelayResult",
    "FourierCorrelationEstimator",
    "InterpolatedCorrelationEstimator",
    "NoiseModelResult",
    "PeriodResult",
    "Periodogram",
    "PooledCorrelationEstimator",
    "RotationResult",
    "SignificanceResult",
    "StructureFunction",
    "ZdcfPeak",
    "ZdcfResult",
    "bootstrap",
    "compat",
    "correlation_matrix",
    "datasets",
    "estimate_delay",
    "estimate_period",
    "exceptions",
    "find_periods",
    "fit_delay_model",
    "fit_noise_model",
    "fit_rotation_model",
    "group_curves",
    "periodogram",
    "significance",
    "stack",
    "structure_function",
    "zdcf",
]
