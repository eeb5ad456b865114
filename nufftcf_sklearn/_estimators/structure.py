"""The structure function: the mean squared difference between two points, against the time between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._backends.problem import Settings, W, X, Y
from .._correlation.interface import Correlation
from .._correlation.normalization import has_pairs, squared_differences
from .._correlation.pooled import PooledCorrelation
from .._correlation.widening import RELATIVE_WIDTH
from .._input import parameters as read
from .._prepare.series import Series
from .._utils import plots
from .._utils.pickling import public
from .._utils.result import Result, frame_by_lag, lag_extent
from .._utils.types import (
    Floats,
    Lags,
)
from .base import QueriedEstimator
from .checks import check_pair_count
from .fitted import read_fitted

# The result is a difference of sums, which for a smooth series at a short lag cancels all but their last digits.
FINE_EPS = 1e-13


@public
@dataclass(frozen=True, repr=False, eq=False)
class StructureFunction(Result):
    """The mean squared difference at each lag, as returned by `structure_function`.

    Attributes
    ----------
    lags : ndarray of shape (n_lags,)
    squared : ndarray of shape (n_lags,)
        ⟨(x_j − x_i)²⟩, in the square of the data's units. It tends to twice the variance. Its root is the SF of most
        papers on AGN, and half of it is the semivariogram. NaN where the pair count is under `min_pairs`.
    pair_count : ndarray of shape (n_lags,)
    subtract_noise : bool
        Whether the measurement errors were subtracted. `squared` can then be negative.
    value_name : str or None
        What the column of values is called.
    time_unit : str
    warnings : tuple of CorrelationWarning
        Those that the call gave.
    """

    lags: Floats
    squared: Floats
    pair_count: Floats
    subtract_noise: bool
    value_name: str | None
    time_unit: str

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each lag."""
        return frame_by_lag(self)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the positive values on logarithmic axes, and return the axes. `style` goes to the line."""
        of_what = f" of {plots.literal(self.value_name)}" if self.value_name else ""
        ax = plots.axes(ax, plots.labelled(plots.LAG_LABEL, self.time_unit), f"Mean squared difference{of_what}")
        lags = np.abs(self.lags)
        order = lags.argsort()
        shown = np.where((self.squared > 0) & (lags > 0), self.squared, np.nan)
        ax.plot(lags[order], shown[order], **plots.styled({"marker": ".", "linewidth": 1.2}, style))
        if np.isfinite(shown).any():
            plots.logarithmic(ax, "x")
            plots.logarithmic(ax, "y")
        plots.legend(ax)
        return ax

    def _key_numbers(self) -> dict[str, str]:
        low, high = (extreme.reduce(self.squared) for extreme in (np.fmin, np.fmax))
        return {
            "Lags": lag_extent(self.lags, self.time_unit),
            "Mean squared difference": f"{low:.3g} to {high:.3g}",
            "Noise": "subtracted" if self.subtract_noise else "included",
        }

    def _summary(self) -> str:
        return f"{lag_extent(self.lags, self.time_unit)}, {np.isfinite(self.squared).sum()} with a value"


def structure_function(
    fitted: QueriedEstimator,
    lags: Lags | None = None,
    *,
    relative_width: float | None = None,
    subtract_noise: bool = False,
) -> StructureFunction:
    """Return the mean squared difference between two points, against the time between them.

    With the weight w_ij = u_i u_j k(t_j − t_i − τ) for each pair with different time stamps, it is ::

        SF²(τ) = Σ_ij w_ij (x_j − x_i)² / Σ_ij w_ij.

    No root is taken, and nothing is halved. The values are in the data's units, less any trend that was removed.

    Parameters
    ----------
    fitted : correlation estimator
        Fitted to one series, or a `PooledCorrelationEstimator` fitted to one collection. It gives the kernel, the
        weights and `min_pairs`. An estimator without a kernel gets the Gaussian.
    lags : array-like of shape (n_lags,), optional
        Numbers in the estimator's `time_unit`, or durations. By default they are logarithmic, from two widths up to
        `max_lag` or else half the span.
    relative_width : float or None, default=None
        The width at a lag is the larger of the estimator's and this fraction of the lag. None is 0.1 with the default
        lags, and 0 with yours.
    subtract_noise : bool, default=False
        Subtract ⟨err_i² + err_j²⟩. It needs errors.

    Returns
    -------
    StructureFunction
        With `squared` in the square of the data's units. Its root is the SF of papers on AGN, and half of it is the
        semivariogram.

    See Also
    --------
    fit_noise_model : Prefer it for a timescale or a slope. Its plot gives the structure function an error band.
    CorrelationEstimator : The autocorrelation r. For a stationary series, SF² = 2 σ² (1 − r).

    Notes
    -----
    The values at neighbouring lags share their points, and so their errors. A break at a good fraction of the span can
    be chance.

    References
    ----------
    The kernel-weighted sums are those in Campagne's nufftcf paper: see `CorrelationEstimator`.

    Examples
    --------
    >>> import numpy as np
    >>> from nufftcf_sklearn import CorrelationEstimator
    >>> line = CorrelationEstimator.recommended().fit(np.arange(50), 3 * np.arange(50))
    >>> structure_function(line, [1, 2]).squared.round(6).tolist()
    [9.0, 36.0]
    """
    fit = read_fitted(fitted)
    fit.require_one_side("structure_function")
    correlation = fit.correlation
    subtract_noise = read.read_flag(subtract_noise, "subtract_noise")
    if relative_width is None:
        relative_width = RELATIVE_WIDTH if lags is None else 0.0
    relative_width = read.read_non_negative(relative_width, "relative_width")
    lags = _logarithmic_lags(correlation) if lags is None else read.read_lag_list(lags, fit.unit)
    widths = np.maximum(correlation.width, relative_width * np.abs(lags))

    own = correlation.kernel_settings
    settings = Settings(
        kernel=own.kernel,
        width=own.width,
        method="auto",
        normalization="pearson",  # For its sums XX and YY.
        min_pairs=correlation.min_pairs,
        same_time_pairs=False,
        eps=FINE_EPS,
        n_jobs=own.n_jobs,
    )
    deviation = max(curve.deviation for curve in correlation.sides[0])
    curves = [curve.in_units_of(curve.mean, deviation) for curve in correlation.sides[0]]
    sums = PooledCorrelation([curves], settings).sums(lags, widths)
    total = squared_differences(sums)
    if subtract_noise:
        noise = PooledCorrelation([list(map(_squared_errors, curves))], settings).sums(lags, widths)
        total -= noise[X] + noise[Y]
    squared = deviation**2 * total / np.where(has_pairs(sums[W], settings.min_pairs), sums[W], np.nan)
    found = fit.issue(check_pair_count(correlation, lags, squared, sums[W]))
    return StructureFunction(lags, squared, sums[W], subtract_noise, fit.captions[0].value, fit.unit, warnings=found)


def _logarithmic_lags(correlation: Correlation) -> Floats:
    """Return multiples of two widths that are a constant factor apart, as far as they can be."""
    step = 2 * correlation.width
    longest = max(1.0, min(correlation.max_lag or correlation.span / 2, correlation.span) / step)
    count = 1 + int(np.log(longest) / np.log1p(2 * RELATIVE_WIDTH))
    return np.asarray(step * np.unique(np.floor(np.geomspace(1, longest, count) + 1e-9)))


def _squared_errors(curve: Series) -> Series:
    if curve.err is None:
        raise ValueError("subtract_noise=True needs the errors of each curve: pass x_err, or a column of errors.")
    return curve._replace(x=curve.err**2)
