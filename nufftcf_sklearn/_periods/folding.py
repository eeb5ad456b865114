"""The folded curve of a PeriodResult: what is stored of it, and its plot."""

from typing import Any

import numpy as np

from .._estimators.fitted import Fitted
from .._models.least_squares import residual_sum_of_squares
from .._prepare.preparation import measured_values
from .._utils import plots
from .._utils.types import Caption, Floats, Integers
from .choice import SHAPE_NODES, Cycle, PeriodChoice, at_phases, bin_by_phase

MAX_POINTS_DRAWN = 20_000  # More would overprint each other.
# Means of fewer points, or fewer means, show no more than the points do. More would merge on the page.
POINTS_IN_A_MEAN, MIN_MEANS, MAX_MEANS = 20, 10, 50
BULK_PERCENTILES = (1, 99)


def fold(fitted: Fitted, choice: PeriodChoice, cycle: Cycle) -> dict[str, Any]:
    """Return the points and the fit in the data's units. Pickles hold this dict, so its keys stay.

    The model is background + sizes · shape(phase). `shape` has SHAPE_NODES even phases, and the other arrays have shape
    (n_points,). `errors` and `groups` may be None.
    """
    (series,) = fitted.correlation.series
    signal = choice.unclipped
    values = measured_values(series, fitted.removed[0])
    to_data_units: Floats = series.deviation * choice.series.deviation * signal.scales
    shape = choice.shape(cycle)
    periodic = at_phases(shape, signal.t * cycle.fit.frequency)
    gains = np.ones(len(periodic))
    if series.groups is not None:  # The scatter of a band gives its amplitude only roughly.
        gains = _gains_by_group(series.groups, periodic, signal.x)

    rows = np.vstack([signal.fixed, signal.x - gains * periodic])
    residual_sum_of_squares(rows)
    residuals = to_data_units * rows[-1]
    if series.removal is not None:  # What was subtracted before the cycle was known took a little of the cycle with it.
        residuals = series.terms().residuals(residuals, series.u)
    sizes = to_data_units * gains
    return {
        "t": series.t,
        "values": values,
        "errors": None if series.err is None else series.err * series.deviation,
        "groups": series.groups,
        "background": values - sizes * periodic - residuals,  # Zero points, trends, seasons and other cycles.
        "sizes": sizes,
        "shape": shape,
        "caption": fitted.captions[0]._asdict(),
    }


def _gains_by_group(groups: Integers, periodic: Floats, x: Floats) -> Floats:
    """Return, for each point, the slope of x on the cycle in its group. One more point of slope 1 steadies each."""
    group_means = np.bincount(groups, periodic) / np.maximum(np.bincount(groups), 1)
    centred = periodic - group_means[groups]
    prior = periodic.var()
    slopes = (np.bincount(groups, centred * x) + prior) / (np.bincount(groups, centred**2) + prior)
    return np.asarray(slopes[groups])


def draw_folded(ax: Any, points: dict[str, Any], caption: Caption, phases: Floats, style: dict[str, Any]) -> None:
    """Draw the `points` of `fold` at their `phases` over two cycles, with their binned means and the fit."""
    groups = np.zeros(len(phases), np.int64) if points["groups"] is None else points["groups"]
    levels = (np.bincount(groups, points["background"]) / np.maximum(np.bincount(groups), 1))[groups]
    values = points["values"] - points["background"] + levels
    low, high = _limits(values, levels + points["sizes"] * at_phases(points["shape"], phases))
    is_inside = (low <= values) & (values <= high)

    grid = np.linspace(0, 2, 2 * SHAPE_NODES + 1)
    stride = len(phases) // MAX_POINTS_DRAWN + 1
    is_named = 1 < len(caption.groups) <= plots.MOST_GROUPS_IN_A_LEGEND
    unused_labels = {"points": style.get("label"), "means": "Binned means"}
    for group in np.unique(groups):
        in_group = groups == group
        inside = np.flatnonzero(in_group & is_inside)
        drawn = inside[::stride]
        errors = None if points["errors"] is None else np.tile(points["errors"][drawn], 2)
        label = plots.literal(caption.groups[group]) if is_named else unused_labels.pop("points", None)
        plots.points(ax, *_two_cycles(phases[drawn], values[drawn]), errors, style | {"label": label})
        n_bins = min(len(inside) // POINTS_IN_A_MEAN, MAX_MEANS)
        if n_bins >= MIN_MEANS:
            means = _two_cycles(*bin_by_phase(phases[inside], values[inside], n_bins))
            marker = {"markersize": 3.5, "markerfacecolor": "w", "markeredgewidth": 0.7, "zorder": 4}
            ax.plot(*means, "ko", label=unused_labels.pop("means", None), **marker)
        first = in_group.argmax()
        model = levels[first] + points["sizes"][first] * at_phases(points["shape"], grid)
        label = "Fit" if group == groups.max() and np.isfinite(model[0]) else None
        ax.plot(grid, model, color="k", linewidth=0.8, zorder=3, label=label)

    if not is_inside.all():
        at_limits = _two_cycles(phases[~is_inside], np.clip(values[~is_inside], low, high))
        label = f"{np.count_nonzero(~is_inside)} off the scale"
        ax.plot(*at_limits, "x", color="C3", markersize=3, markeredgewidth=0.7, label=label)
    ax.set_xlim(0, 2)


def _limits(values: Floats, model: Floats) -> tuple[float, float]:
    """Return the range to show: the model and the bulk of the values, and as much again on each side."""
    bulk = np.percentile(values, BULK_PERCENTILES, method="nearest")
    low, high = np.nanmin(np.append(model, bulk)), np.nanmax(np.append(model, bulk))
    return 2 * low - high, 2 * high - low


def _two_cycles(phases: Floats, values: Floats) -> tuple[Floats, Floats]:
    return np.concatenate([phases, phases + 1]), np.tile(values, 2)
