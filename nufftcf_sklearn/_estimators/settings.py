"""From an estimator's parameters to the settings of the back ends."""

from typing import Any

from .._backends.choice import METHODS
from .._backends.problem import Settings
from .._correlation.normalization import NORMALIZATIONS
from .._input import parameters as read
from .._kernels import KERNELS


def read_shared_settings(estimator: Any) -> Settings:
    """Read the parameters that CorrelationEstimator and CorrelationFeatures have in common."""
    if isinstance(estimator.kernel, str) and estimator.kernel == "sinc":
        raise ValueError("kernel='sinc' has no bounded reach: use FourierCorrelationEstimator(spectrum='sinc').")
    return Settings(
        kernel=KERNELS[read.read_choice(estimator.kernel, "kernel", KERNELS)],
        method=read.read_choice(estimator.method, "method", METHODS),
        normalization=read.read_choice(estimator.normalization, "normalization", NORMALIZATIONS),
        min_pairs=read.read_non_negative(estimator.min_pairs, "min_pairs"),
    )


def read_settings(estimator: Any, time_unit: str) -> Settings:
    """Read those of CorrelationEstimator, but for the width, which may depend on the data."""
    return read_shared_settings(estimator)._replace(
        max_lag=read.read_optional_span(estimator.max_lag, "max_lag", time_unit, zero=True),
        same_time_pairs=read.read_flag(estimator.same_time_pairs, "same_time_pairs"),
        eps=read.read_fraction(estimator.eps, "eps"),
        N1=None if estimator.N1 is None else read.read_count(estimator.N1, "N1", 2),
        n_jobs=read.read_n_jobs(estimator.n_jobs),
    )
