"""Sums and autocorrelations under a kernel that widens with the lag."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._backends.problem import Problem, Settings
from .._backends.realspace.backend import sums_at_zero
from .._backends.realspace.sweep import is_quick_to_sweep, sweep_each
from .._prepare.series import Series
from .._utils.types import Floats, Mask
from .kernel import KernelCorrelation
from .normalization import divisor, normalize

RELATIVE_WIDTH = 0.1  # Of the lag, for default logarithmic lags. They are two widths apart.
BAND_RATIO = 8  # Of the widest to the narrowest kernel that one fit serves. Three decades of lags then take four fits.


def widening_sums(problem: Problem, lags: Floats, widths: Floats) -> Floats:
    """Return the sums of shape (n_sums, n_lags), given the kernel width at each lag in `widths`, of shape (n_lags,)."""
    sums = np.empty((problem.settings.n_sums, len(lags)))
    for band in _bands(widths):
        sums[:, band] = _fit_band(problem, lags[band], widths[band]).sums(lags[band], widths[band])
    return sums


def widening_acf(series: Series, settings: Settings, lags: Floats, width: float, relative_width: float) -> Floats:
    """Return the ACF at `lags`, of shape (n_lags,), for a kernel of width `width + relative_width * abs(lag)`.

    The lags and `width` are in the unit of the times. `settings` gives the kernel, the normalisation and `min_pairs`.
    """
    if is_quick_to_sweep(len(series.t) ** 2, settings):
        return widening_acfs([series], settings, lags, np.array([width]), relative_width)[0, :]
    widths = width + relative_width * np.abs(lags)
    if relative_width == 0:
        return _fit_band(Problem(series, series, settings), lags, widths).correlate(lags, widths)[0]
    at_lag_0 = Problem(series, series, settings.for_lag0._replace(width=width))
    scale = divisor(settings.normalization, map(sums_at_zero, [at_lag_0]))
    if settings.normalization == "lag0":  # The fits for wider kernels have no use for a scale of their own.
        settings = settings._replace(normalization="variance")
    return normalize(widening_sums(Problem(series, series, settings), lags, widths), settings, scale)


def widening_acfs(
    curves: Sequence[Series], settings: Settings, lags: Floats, widths: Floats, relative_width: float
) -> Floats:
    """Return `widening_acf` for many small curves in one compiled pass, in the shape (n_curves, n_lags).

    `widths`, of shape (n_curves,), holds the width of each curve at lag 0.
    """
    at_lag_0 = (sweep_each([side], settings.for_lag0, np.zeros(1), widths, 0.0) for side in [curves])
    scale = divisor(settings.normalization, at_lag_0)
    distinct, lag_indices = np.unique(np.abs(lags), return_inverse=True)
    sums = sweep_each([curves], settings, distinct, widths, relative_width * distinct)
    acfs = normalize(sums, settings, scale)
    return acfs if np.array_equal(distinct, lags) else acfs[:, lag_indices]


def _bands(widths: Floats) -> Iterator[Mask]:
    """Mark the lags that share a fit. Narrow kernels at long lags would need a vast grid, and wide ones a vast sum."""
    bands = np.floor(np.log(widths / widths.min()) / np.log(BAND_RATIO))
    return (bands == band for band in np.unique(bands))


def _fit_band(problem: Problem, lags: Floats, widths: Floats) -> KernelCorrelation:
    problem = problem.replace(width=float(widths.min()))
    longest = float((np.abs(lags) + 1.2 * problem.reach(widths - widths.min())).max())
    return KernelCorrelation.fit(problem.replace(max_lag=longest), len(lags))
