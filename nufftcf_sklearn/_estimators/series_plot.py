"""The plot of the series themselves."""

from typing import Any

import numpy as np

from .._prepare.preparation import Removed, measured_values
from .._prepare.series import Series
from .._results import plots
from .fitted import Fitted

# Clipped points further than this many ranges of the data from them are drawn at the edge.
VISIBLE_RANGES = 1.0


def draw_series(fitted: Fitted, ax: Any) -> Any:
    """Draw each series in a panel, and return the axes of the first."""
    series = fitted.correlation.series
    panels = plots.panels(ax, [1] * len(series))
    for panel, one, removed, name in zip(panels, series, fitted.removed, "xy", strict=False):
        _draw_one(panel, one, removed)
        panel.set_ylabel(name)
    panels[-1].set_xlabel(plots.labelled("Time", fitted.unit))
    panels[-1].locator_params(axis="x", nbins=5)  # Julian dates are wide.
    return panels[0]


def _draw_one(ax: Any, series: Series, removed: Removed) -> None:
    values = measured_values(series, removed)
    ax.plot(series.t, values, ".", markersize=3, label="Data")
    if removed.baseline is not None:
        groups = np.zeros(len(series.t)) if series.groups is None else series.groups
        # One broken line: it stops at the end of each group and at long gaps, where the fit says nothing.
        order = np.argsort(groups, kind="stable")
        t, baseline = series.t[order], removed.baseline[order]
        breaks = 1 + np.flatnonzero((np.diff(groups[order]) != 0) | (np.diff(t) > series.span / 25))
        ax.plot(np.insert(t, breaks, np.nan), np.insert(baseline, breaks, np.nan), color="C1", label="Removed")
    if len(removed.clipped_t):
        margin = VISIBLE_RANGES * np.ptp(values)
        shown = np.clip(removed.clipped_x, values.min() - margin, values.max() + margin)
        label = "Clipped" if (shown == removed.clipped_x).all() else "Clipped (far ones at the edge)"
        ax.plot(removed.clipped_t, shown, "x", color="C3", markersize=4, label=label)
    if len(ax.lines) > 1:
        ax.legend()
