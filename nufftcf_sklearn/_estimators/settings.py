"""From an estimator's parameters to the settings of the back ends, some of which follow from the data."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .._backends.choice import METHODS
from .._backends.kernels import KERNELS, Kernel
from .._backends.problem import Settings
from .._backends.spectral.lattice import even_step
from .._correlation.normalization import NORMALIZATIONS
from .._input import parameters as read
from .._prepare.series import Series, auto_bin_widths
from .._utils.statistics import median


def read_shared_settings(estimator: Any, kernels: Sequence[str] = tuple(KERNELS)) -> Settings:
    """Read the parameters that CorrelationEstimator and CorrelationFeatures have in common."""
    if isinstance(estimator.kernel, str) and estimator.kernel == "sinc":
        raise ValueError("kernel='sinc' has no bounded reach: use FourierCorrelationEstimator(spectrum='sinc').")
    return Settings(
        kernel=KERNELS.get(read.read_choice(estimator.kernel, "kernel", kernels), Kernel.GAUSSIAN),
        method=read.read_choice(estimator.method, "method", METHODS),
        normalization=read.read_choice(estimator.normalization, "normalization", NORMALIZATIONS),
        min_pairs=read.read_non_negative(estimator.min_pairs, "min_pairs"),
    )


class Request(NamedTuple):
    """The checked parameters of a CorrelationEstimator, before the data have settled those that are "auto"."""

    settings: Settings
    width: float | None
    chooses_kernel: bool
    chooses_same_time: bool

    @classmethod
    def read(cls, estimator: Any, unit: str) -> "Request":
        same_time = estimator.same_time_pairs
        chooses_same_time = isinstance(same_time, str) and same_time == "auto"
        settings = read_shared_settings(estimator, (*KERNELS, "auto"))._replace(
            max_lag=read.read_optional_span(estimator.max_lag, "max_lag", unit, zero=True),
            same_time_pairs=chooses_same_time or read.read_flag(same_time, "same_time_pairs", other="'auto'"),
            eps=read.read_fraction(estimator.eps, "eps"),
            N1=None if estimator.N1 is None else read.read_count(estimator.N1, "N1", 2),
            n_jobs=read.read_n_jobs(estimator.n_jobs),
        )
        return cls(
            settings, read.read_bin_width(estimator.bin_width, unit), estimator.kernel == "auto", chooses_same_time
        )

    def settle(self, sides: Sequence[Sequence[Series]]) -> Settings:
        """Return the settings for the curves that serve as x and, in a cross-correlation, those that serve as y."""
        settings = self.settings
        width = self.width
        # The NUFFT would soften the rectangle's edges, and "auto" never leaves the accuracy promise.
        may_choose = self.chooses_kernel and settings.method != "nufft"
        if may_choose and (step := even_step([series for side in sides for series in side])):
            settings = settings._replace(kernel=Kernel.RECTANGLE)
            width = width or step / 2
        if width is None:
            width = max(median(auto_bin_widths(side)) for side in sides)
        if self.chooses_same_time and len(sides) == 1:
            settings = settings._replace(same_time_pairs=False, same_time_at_zero=True)
        return settings._replace(width=width)
