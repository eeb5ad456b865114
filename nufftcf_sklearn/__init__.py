"""Exact, fast auto- and cross-correlation of irregularly sampled time series.

Data flows one way: _input -> _prepare -> _backends -> _correlation -> _models -> _resampling ->
_diagnostics -> _estimators -> _inference, _features. docs/architecture.md is the guide.
"""

from . import exceptions
from ._estimators.fourier import FourierCorrelationEstimator
from ._estimators.interpolated import InterpolatedCorrelationEstimator
from ._estimators.kernel import AutoCorrelationEstimator, CorrelationEstimator, CrossCorrelationEstimator
from ._estimators.pooled import PooledCorrelationEstimator
from ._features.transformer import CorrelationFeatures
from ._inference.bootstrap import BootstrapResult, bootstrap
from ._inference.delay import estimate_delay
from ._inference.delay_model import fit_delay_model
from ._inference.delay_model_result import DelayModelResult
from ._inference.delay_result import DelayResult
from ._inference.matrix import correlation_matrix
from ._inference.matrix_result import CorrelationMatrix
from ._inference.period import estimate_period, find_periods
from ._inference.period_result import PeriodResult
from ._inference.periodogram import Periodogram, periodogram
from ._inference.rotation import RotationResult, fit_rotation_model
from ._inference.significance import SignificanceResult, significance
from ._inference.structure import StructureFunction, structure_function
from ._inference.zdcf import ZdcfResult, zdcf
from ._inference.zdcf_peak import ZdcfPeak
from ._input.grouping import group_curves
from ._input.stacking import stack
from ._results.correlogram import Correlogram
from ._runtime.public import _restore  # noqa: F401  Pickles name it.
from .exceptions import CorrelationWarning

__version__ = "0.3.0"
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
    "PeriodResult",
    "Periodogram",
    "PooledCorrelationEstimator",
    "RotationResult",
    "SignificanceResult",
    "StructureFunction",
    "ZdcfPeak",
    "ZdcfResult",
    "bootstrap",
    "correlation_matrix",
    "estimate_delay",
    "estimate_period",
    "exceptions",
    "find_periods",
    "fit_delay_model",
    "fit_rotation_model",
    "group_curves",
    "periodogram",
    "significance",
    "stack",
    "structure_function",
    "zdcf",
]
