"""The autocorrelation of one series under a kernel that widens with the lag."""

import numpy as np

from .._backends.problem import Problem, Settings
from .._backends.realspace.backend import sums_at_zero
from .._prepare.series import Series
from .._runtime.types import Floats
from .kernel import KernelCorrelation
from .normalization import lag0_scale

BAND_RATIO = 8  # Of the widest to the narrowest kernel that one fit serves.


def widening_acf(series: Series, settings: Settings, lags: Floats, width: float, relative_width: float) -> Floats:
    """Return the ACF at each lag, for a kernel of `width + relative_width * abs(lag)`.

    Each band of widths gets its own fit: narrow kernels at long lags would need a vast grid, wide ones a vast sum.
    """
    widths = width + relative_width * np.abs(lags)
    if relative_width == 0:
        return _correlate_band(Problem(series, series, settings), lags, widths)
    scale: Floats | float = 1.0
    if settings.normalization == "lag0":
        at_lag_0 = sums_at_zero(Problem(series, series, settings.for_lag0._replace(width=width)))
        scale, settings = lag0_scale(at_lag_0, at_lag_0), settings._replace(normalization="variance")
    bands, values = np.floor(np.log(widths / widths.min()) / np.log(BAND_RATIO)), np.empty(len(lags))
    for band in np.unique(bands):
        in_band = bands == band
        values[in_band] = _correlate_band(Problem(series, series, settings), lags[in_band], widths[in_band])
    return values / scale


def _correlate_band(problem: Problem, lags: Floats, widths: Floats) -> Floats:
    problem = problem.replace(width=float(widths.min()))
    longest = float((np.abs(lags) + 1.2 * problem.reach(widths - widths.min())).max())
    return KernelCorrelation.fit(problem.replace(max_lag=longest), len(lags)).correlate(lags, widths)[0]
