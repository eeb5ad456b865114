"""The autocorrelations of many small curves, in one compiled loop."""

import numpy as np

from .._backends.problem import Settings
from .._backends.realspace.sweep import sweep
from .._correlation.normalization import lag0_scale, normalize
from .._input.conversion.points import Points
from .._prepare.series import standardize
from .._runtime.jit import compiled
from .._runtime.types import Floats, Integers

# Up to here, summing all pairs takes no longer than a few calls to a spectral back end.
SMALL_CURVE = 500


def is_small(points: Points, settings: Settings) -> bool:
    """Tell whether a curve can go through `correlate_small`."""
    return len(points.t) <= SMALL_CURVE and settings.method in ("auto", "realspace")


def correlate_small(
    curves: list[Points], settings: Settings, lags: Floats, widths: Floats, relative_width: float
) -> Floats:
    """Return one row for each curve. `widths` holds each curve's width at lag 0."""
    t, x = np.concatenate([curve.t for curve in curves]), np.concatenate([curve.x for curve in curves])
    sizes = np.array([len(curve.t) for curve in curves])
    ends = np.cumsum(sizes)
    largest_times = np.max([-t[ends - sizes], t[ends - 1], [curve.time_scale for curve in curves]], axis=0)
    slacks = np.zeros(len(curves)) + settings.kernel.edge_slack(largest_times)

    def sums_at(lags: Floats, settings: Settings) -> Floats:
        reaches_in_widths = np.zeros(len(curves)) + settings.reach_in_widths(sizes**2.0)
        sums = np.zeros((len(curves), settings.n_sums, len(lags)))
        _sweep_each(t, x, ends, settings.kernel.value, lags, relative_width, widths, reaches_in_widths, slacks, sums)
        return sums.transpose(1, 0, 2)

    scale: Floats | float = 1.0
    if settings.normalization == "lag0":
        at_lag_0 = sums_at(np.zeros(1), settings.for_lag0)
        scale = lag0_scale(at_lag_0, at_lag_0)
    distinct, places = np.unique(np.abs(lags), return_inverse=True)
    return normalize(sums_at(distinct, settings), settings, scale)[:, places]


@compiled
def _sweep_each(
    t: Floats,
    x: Floats,
    ends: Integers,
    kernel: int,
    lags: Floats,
    relative_width: float,
    base_widths: Floats,
    reaches_in_widths: Floats,
    slacks: Floats,
    sums: Floats,
) -> None:
    """Write the sums of each curve to `sums`. The curves lie end to end in t and x, and stop at `ends`."""
    widths, reaches, start = np.empty(len(lags)), np.empty(len(lags)), 0
    same_time_pairs = len(t) > 0  # True; but for a literal, numba would compile the sweep a second time.
    for curve in range(len(ends)):
        times, rows = t[start : ends[curve]], np.empty((3, ends[curve] - start))
        for i in range(len(times)):
            rows[0, i] = 1.0
        standardize(x[start : ends[curve]], rows[0], rows[1])
        for i in range(len(times)):
            rows[2, i] = rows[1, i] * rows[1, i]
        for k in range(len(lags)):
            widths[k] = base_widths[curve] + relative_width * lags[k]
            reaches[k] = widths[k] * reaches_in_widths[curve] + slacks[curve]
        sweep(times, rows, times, rows, kernel, lags, widths, reaches, same_time_pairs, sums[curve])
        start = ends[curve]
