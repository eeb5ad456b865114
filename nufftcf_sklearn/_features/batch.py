"""The autocorrelations of many curves: small ones in one compiled loop, large ones each through its best back end."""

import numpy as np

from .._backends.problem import Problem, Settings
from .._backends.realspace import sums_at_zero
from .._backends.realspace.sweep import sweep
from .._correlation.correlator import Correlator
from .._correlation.normalization import lag0_scale, normalize
from .._input.cleaning import Points
from .._input.series import Series, standardize
from .._kernels import edge_slack
from .._runtime import Floats, Integers
from .._runtime.jit import compiled

# Up to here, summing all pairs takes no longer than a few calls to a spectral back end.
SMALL_CURVE = 500
BAND_RATIO = 8


def is_small(points: Points, settings: Settings) -> bool:
    return len(points.t) <= SMALL_CURVE and settings.method in ("auto", "realspace")


def correlate_large(series: Series, settings: Settings, lags: Floats, width: float, relative_width: float) -> Floats:
    """Fit once for each band of widths: narrow kernels at long lags would need a vast grid, wide ones a vast sum."""
    widths = width + relative_width * np.abs(lags)
    if relative_width == 0:
        return _correlate_band(Problem(series, series, settings), lags, widths)
    scale: Floats | float = 1.0
    if settings.normalization == "lag0":
        own = sums_at_zero(Problem(series, series, settings.for_lag0._replace(width=width)))
        scale, settings = lag0_scale(own, own), settings._replace(normalization="variance")
    bands, values = np.floor(np.log(widths / widths.min()) / np.log(BAND_RATIO)), np.empty(len(lags))
    for band in np.unique(bands):
        own_lags = bands == band
        values[own_lags] = _correlate_band(Problem(series, series, settings), lags[own_lags], widths[own_lags])
    return values / scale


def _correlate_band(problem: Problem, lags: Floats, widths: Floats) -> Floats:
    problem = problem.replace(width=float(widths.min()))
    longest = float((np.abs(lags) + 1.2 * problem.reach(widths - widths.min())).max())
    return Correlator.fit(problem.replace(max_lag=longest), len(lags)).correlate(lags, widths)[0]


def correlate_small(
    curves: list[Points], settings: Settings, lags: Floats, widths: Floats, relative_width: float
) -> Floats:
    """Return one row for each curve. `widths` holds each curve's width at lag 0."""
    t, x = np.concatenate([curve.t for curve in curves]), np.concatenate([curve.x for curve in curves])
    sizes = np.array([len(curve.t) for curve in curves])
    ends = np.cumsum(sizes)
    slacks = edge_slack(settings.kernel, np.maximum(-t[ends - sizes], t[ends - 1]))

    def sums_at(lags: Floats, settings: Settings) -> Floats:
        shapes = np.column_stack(np.broadcast_arrays(widths, settings.reach_in_widths(sizes**2.0), slacks))
        sums = np.zeros((len(curves), settings.n_sums, len(lags)))
        _sweep_each(t, x, ends, settings.kernel, lags, relative_width, shapes, sums)
        return sums.transpose(1, 0, 2)

    scale: Floats | float = 1.0
    if settings.normalization == "lag0":
        own = sums_at(np.zeros(1), settings.for_lag0)
        scale = lag0_scale(own, own)
    distinct, places = np.unique(np.abs(lags), return_inverse=True)
    return normalize(sums_at(distinct, settings), settings, scale)[:, places]


@compiled
def _sweep_each(
    t: Floats, x: Floats, ends: Integers, kernel: int, lags: Floats, relative_width: float, shapes: Floats, sums: Floats
) -> None:
    """A row of `shapes` is the curve's width at lag 0, its reach in widths, and the slack of its edges."""
    windows, start = np.empty((3, len(lags))), 0
    same_time_pairs = len(t) > 0  # True; but for a literal, numba would compile the sweep a second time.
    for curve in range(len(ends)):
        times, rows = t[start : ends[curve]], np.empty((3, ends[curve] - start))
        for i in range(len(times)):
            rows[0, i] = 1.0
        standardize(x[start : ends[curve]], rows[0], rows[1])
        for i in range(len(times)):
            rows[2, i] = rows[1, i] * rows[1, i]
        for k in range(len(lags)):
            width = shapes[curve, 0] + relative_width * lags[k]
            windows[0, k], windows[1, k], windows[2, k] = lags[k], width, width * shapes[curve, 1] + shapes[curve, 2]
        sweep(times, rows, times, rows, kernel, windows, same_time_pairs, sums[curve])
        start = ends[curve]
