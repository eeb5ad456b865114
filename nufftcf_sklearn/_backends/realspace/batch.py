"""The sums of many small curves, in one compiled loop."""

from collections.abc import Sequence

import numpy as np

from ..._prepare.series import Series
from ..._runtime.jit import compiled
from ..._runtime.types import Floats, Integers
from ..problem import Settings, channels
from .sweep import sweep

# Up to here, summing all pairs takes no longer than a few calls to a spectral back end.
SMALL_CURVE = 500


def sweep_each(
    sides: Sequence[Sequence[Series]],
    settings: Settings,
    lags: Floats,
    by_curve: Floats | float,
    by_lag: Floats | float,
) -> Floats:
    """Return sums of shape (n_sums, n_curves, n_lags): of each curve with itself, or with its like on a second side.

    The width of the kernel is that of the curve plus that of the lag.
    """
    n_curves = len(sides[0])
    packed = [_packed(curves, settings.n_channels) for curves in sides]
    n_pairs = np.diff(packed[0][2]) * np.diff(packed[-1][2]).astype(float)
    largest_times = np.zeros(n_curves)
    for (t, _, edges), curves in zip(packed, sides, strict=True):
        time_scales = np.array([curve.time_scale for curve in curves])
        largest_times = np.max([largest_times, -t[edges[:-1]], t[edges[1:] - 1], time_scales], axis=0)
    shapes = np.empty((3, n_curves))
    shapes[0] = by_curve
    shapes[1] = settings.reach_in_widths(n_pairs)
    shapes[2] = settings.kernel.edge_slack(largest_times)
    order = lags.argsort()
    windows = lags[order], np.full(len(lags), by_lag)[order]
    sums = np.zeros((n_curves, settings.n_sums, len(lags)))
    _sweep_each(*packed[0], *packed[-1], settings.kernel.value, *windows, shapes, settings.same_time_pairs, sums)
    return sums.transpose(1, 0, 2).take(order.argsort(), axis=2)


def _packed(curves: Sequence[Series], n_channels: int) -> tuple[Floats, Floats, Integers]:
    """Return the times and the channels of all curves end to end, and the edges between the curves."""
    times, values, weights, *_ = zip(*curves, strict=True)
    whole = Series(np.concatenate(times), np.concatenate(values), np.concatenate(weights))
    return whole.t, channels(whole, n_channels), np.cumsum([0, *map(len, times)])


@compiled
def _columns(rows: Floats, start: int, end: int) -> Floats:
    """Return a contiguous copy, so that the sweep is compiled for one layout only."""
    part = np.empty((len(rows), end - start))
    for row in range(len(rows)):
        for i in range(end - start):
            part[row, i] = rows[row, start + i]
    return part


@compiled
def _sweep_each(
    t: Floats, x_rows: Floats, t_edges: Integers,
    s: Floats, y_rows: Floats, s_edges: Integers,
    kernel: int, lags: Floats, widths_by_lag: Floats, shapes: Floats, same_time_pairs: bool, sums: Floats,
) -> None:  # fmt: skip
    """Write the sums of each curve. The rows of `shapes` are its width, its reach in widths and its edge's slack."""
    widths = np.empty(len(lags))
    reaches = np.empty(len(lags))
    for curve in range(len(sums)):
        for k in range(len(lags)):
            widths[k] = shapes[0, curve] + widths_by_lag[k]
            reaches[k] = widths[k] * shapes[1, curve] + shapes[2, curve]
        low, high = t_edges[curve], t_edges[curve + 1]
        start, end = s_edges[curve], s_edges[curve + 1]
        first, second = _columns(x_rows, low, high), _columns(y_rows, start, end)
        sweep(t[low:high], first, s[start:end], second, kernel, lags, widths, reaches, same_time_pairs, sums[curve])
