"""The sums of many small curves, in one compiled loop."""

from collections.abc import Sequence

import numpy as np

from ..._prepare.packed import PackedCurves
from ..._prepare.series import Series
from ..._utils.jit import compiled
from ..._utils.types import Floats, Integers, Mask
from ..problem import Settings
from .sweep import sweep

# Up to here, summing all pairs takes no longer than a few calls to a spectral back end.
SMALL_CURVE = 500


def is_quick_to_sweep(first: PackedCurves, second: PackedCurves, settings: Settings) -> Mask:
    """Mark the curves that `sweep_each` should take."""
    return (first.sizes * second.sizes <= SMALL_CURVE**2) & (settings.method in ("auto", "realspace"))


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
    bundles = list(map(PackedCurves.of, sides))
    first, second = bundles[0], bundles[-1]
    largest_times = np.zeros(len(first))
    for bundle in bundles:
        t = bundle.points[0]
        starts, ends = bundle.bounds
        largest_times = np.max([largest_times, -t[starts], t[ends - 1], bundle.entries["time_scale"]], axis=0)
    shapes = np.empty((3, len(first)))
    shapes[0] = by_curve
    shapes[1] = settings.reach_in_widths(first.sizes * second.sizes.astype(float))
    shapes[2] = settings.kernel.edge_slack(largest_times)
    order = lags.argsort()
    windows = settings.kernel.value, lags[order], np.full(len(lags), by_lag)[order], shapes
    sums = np.zeros((len(first), settings.n_sums, len(lags)))
    _sweep_each(first.points, first.bounds, second.points, second.bounds, *windows, settings.same_time_pairs, sums)
    return sums.transpose(1, 0, 2).take(order.argsort(), axis=2)


@compiled
def _channels(points: Floats, start: int, end: int) -> tuple[Floats, Floats]:
    """Return the times of one curve of a PackedCurves, and its rows u, u x and u x²."""
    rows = np.empty((3, end - start))
    for i in range(end - start):
        x, u = points[1, start + i], points[2, start + i]
        rows[0, i] = u
        rows[1, i] = u * x
        rows[2, i] = u * x * x
    return points[0, start:end], rows


@compiled
def _sweep_each(
    first: Floats, first_bounds: Integers, second: Floats, second_bounds: Integers,
    kernel: int, lags: Floats, widths_by_lag: Floats, shapes: Floats, same_time_pairs: bool, sums: Floats,
) -> None:  # fmt: skip
    """Write the sums of each curve. The rows of `shapes` are its width, its reach in widths and its edge's slack."""
    widths = np.empty(len(lags))
    reaches = np.empty(len(lags))
    for curve in range(len(sums)):
        for k in range(len(lags)):
            widths[k] = shapes[0, curve] + widths_by_lag[k]
            reaches[k] = widths[k] * shapes[1, curve] + shapes[2, curve]
        t, x_rows = _channels(first, first_bounds[0, curve], first_bounds[1, curve])
        s, y_rows = _channels(second, second_bounds[0, curve], second_bounds[1, curve])
        sweep(t, x_rows, s, y_rows, kernel, lags, widths, reaches, same_time_pairs, sums[curve])
