"""Drawing results. matplotlib is imported on first use."""

from typing import Any

import numpy as np

from .._runtime.types import Floats

UNIT_LABELS = {"D": "d", "W": "weeks", "us": "µs"}
MOST_MARKERS = 60


def unit_label(time_unit: str) -> str:
    return UNIT_LABELS.get(time_unit, time_unit)


def axes(ax: Any, x_name: str, time_unit: str, y_name: str) -> Any:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("Plots need matplotlib: pip install 'nufftcf_sklearn[plots]'") from error
        _, ax = pyplot.subplots(layout="constrained")
    ax.set(xlabel=f"{x_name} [{unit_label(time_unit)}]", ylabel=y_name)
    return ax


def correlation(ax: Any, lags: Floats, values: Floats, time_unit: str, label: str | None = None) -> Any:
    ax, order = axes(ax, "Lag", time_unit, "Correlation"), np.argsort(lags)
    ax.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    # A value between two missing ones would be invisible on a line.
    has_value = np.pad(np.isfinite(values[order]), 1)
    marked = has_value[1:-1] & ((len(lags) <= MOST_MARKERS) | ~(has_value[:-2] | has_value[2:]))
    ax.plot(lags[order], values[order], marker=".", markevery=marked.tolist(), linewidth=1.2, label=label)
    return ax


def band(ax: Any, lags: Floats, low: Floats, high: Floats, label: str, color: str | None = None) -> Any:
    """Shade a band, in the colour of the last line unless one is given."""
    order, color = np.argsort(lags), color or ax.lines[-1].get_color()
    ax.fill_between(lags[order], low[order], high[order], color=color, alpha=0.25, linewidth=0, label=label)
    ax.legend()
    return ax


def with_error(value: float, error: float) -> str:
    """Write a value down to the second digit of its error."""
    if not 0 < error < abs(value):
        return f"{value:.6g}" if error == 0 else f"{value:.3g} ± {error:.2g}"
    return f"{value:.{min(12, 2 + int(np.log10(abs(value)) // 1 - np.log10(error) // 1))}g} ± {error:.2g}"
