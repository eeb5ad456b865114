"""The plot of the series themselves."""

from typing import Any

import numpy as np

from .._prepare.preparation import Removed, measured_values
from .._prepare.series import Series
from .._utils import plots
from .._utils.types import Caption
from .fitted import Fitted

# Clipped points further than this many ranges of the data from them are drawn at the edge, or they would
# squeeze the data into a line.
VISIBLE_RANGES = 0.3
GAPS_IN_A_SPAN = 25  # The line of the baseline stops at a gap over 1/25 of the span, which is wide enough to see.


def draw_series(fitted: Fitted, ax: Any) -> Any:
    """Draw each series of a fit in a panel of `ax`, or of a new figure for None, and return the axes of the first."""
    series = fitted.correlation.series
    panels = plots.panels(ax, [1] * len(series))
    for panel, one, removed, caption, name in zip(panels, series, fitted.removed, fitted.captions, "xy", strict=False):
        _draw_one(panel, one, removed, caption, fitted.unit)
        plots.label_values(panel, caption, name)
    plots.label_time(panels[-1], fitted.captions[-1], fitted.unit)
    return panels[0]


def _draw_one(ax: Any, series: Series, removed: Removed, caption: Caption, unit: str) -> None:
    values = measured_values(series, removed)
    errors = np.zeros(len(values)) if series.err is None else series.err * series.deviation
    groups = np.zeros(len(values), np.int64) if series.groups is None else series.groups
    times = plots.as_given_times(series.t, caption, unit)
    has_more = removed.baseline is not None or len(removed.clipped_t)
    by_label: dict[Any, Any] = {"Data" if has_more else None: slice(None)}
    if 1 < len(caption.groups) <= plots.MOST_GROUPS_IN_A_LEGEND:
        by_label = {plots.literal(caption.groups[group]): groups == group for group in np.unique(groups)}
    for label, chosen in by_label.items():
        plots.points(ax, times[chosen], values[chosen], errors[chosen], {"label": label})
    if removed.baseline is not None:
        # One broken line: it stops at the end of each group and at long gaps, where the fit says nothing.
        order = np.argsort(groups, kind="stable")
        ends_group = np.diff(groups[order]) != 0
        is_gap = np.diff(series.t[order]) > series.span / GAPS_IN_A_SPAN
        breaks = 1 + np.flatnonzero(ends_group | is_gap)
        line = np.insert(times[order], breaks, times[0]), np.insert(removed.baseline[order], breaks, np.nan)
        ax.plot(*line, color="k", linewidth=1, zorder=3, label="Subtracted")
    if len(removed.clipped_t):
        margin = VISIBLE_RANGES * np.ptp(values)
        shown = np.clip(removed.clipped_x, values.min() - margin, values.max() + margin)
        label = "Clipped" if (shown == removed.clipped_x).all() else "Clipped (drawn at the edge if off scale)"
        clipped_times = plots.as_given_times(removed.clipped_t, caption, unit)
        ax.plot(clipped_times, shown, "x", color="0.3", markersize=4, label=label)
    plots.legend(ax)
