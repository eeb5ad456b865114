"""What the plots of all results share: labels and units, axes and panels, legends, and curves.

matplotlib is imported on first use. `ax` is always a matplotlib Axes, and `time_unit` a key of SECONDS_IN.
"""

import math
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import quoting
from .time_units import SECONDS_IN
from .types import Caption, Floats

LAG_LABEL = "Lag"
UNIT_LABELS = {"D": "d", "W": "weeks", "us": "µs"}
EVERYDAY_UNITS = ("yr", "D", "h", "min", "s", "ms", "us", "ns")
SMALL_FRACTION = 0.1  # Of the unit of time. Smaller durations would start with two zeros.
MOST_LETTERS = 16  # In a tick label of a matrix: about a quarter of the figure.
MOST_MARKERS = 60  # On a line. More would touch each other in a figure of the default size.
MOST_ERROR_BARS = 2500  # Several to each column of pixels, so more would only fill the plot.
MOST_GROUPS_IN_A_LEGEND = 10  # Past this, matplotlib's colours repeat.

# Rough sizes in a legend of small type, by which it is laid out before it is drawn.
INCHES_PER_ENTRY = 0.36  # The handle and the padding.
INCHES_PER_LETTER = 0.062
POINTS_PER_ROW = 12

# Labels by which we find our own axes again. Legends skip labels that start with an underscore.
LEGEND_SPACE = "_legend"  # The empty inset that keeps the title above the legend.
SPLIT = "_panels"  # Axes that `panels` has split.


def unit_label(time_unit: str) -> str:
    """Return a unit of time as plots and messages write it, such as "d" for "D"."""
    return UNIT_LABELS.get(time_unit, time_unit)


def labelled(name: str, time_unit: str) -> str:
    """Return an axis label such as "Lag [d]"."""
    return f"{name} [{unit_label(time_unit)}]"


def literal(name: object) -> str:
    """Return a user's name so that matplotlib shows it as it is. It takes $ for a formula, and hides a label with _."""
    text = str(name).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text


def short_names(ids: Sequence[object]) -> list[str]:
    """Return tick labels of up to MOST_LETTERS for these ids, which still tell them apart."""
    names = list(map(str, ids))
    if max(map(len, names)) > MOST_LETTERS and len(names) > 1:  # What all have in common says nothing.
        shared = os.path.commonprefix(names)  # noqa: RUF071  These are no paths.
        n_shared = len(re.sub(r"[^\W_]*$", "", shared))  # Whole words only.
        names = [f"…{name[n_shared:]}" if n_shared > 3 else name for name in names]
    head, tail = MOST_LETTERS - MOST_LETTERS // 3 - 1, MOST_LETTERS // 3
    short = [name if len(name) <= MOST_LETTERS else f"{name[:head]}…{name[-tail:]}" for name in names]
    return [literal(name if short.count(name) == 1 else f"{name} ({index})") for index, name in enumerate(short)]


def series_names(captions: Sequence[Caption]) -> list[str]:
    """Return what to call each series: by its column, unless that does not tell them apart."""
    names = [caption.value for caption in captions]
    return [
        literal(name) if name and names.count(name) == 1 else letter for name, letter in zip(names, "xy", strict=False)
    ]


def readable_unit(size: float, time_unit: str) -> tuple[str, float]:
    """Return the unit in which to show a duration of this `size`, in `time_unit`, and the factor that converts to it.

    That is `time_unit` itself, unless the duration is a small fraction of it: 0.003472 d is shown as 5 min.
    """
    if not 0 < size < SMALL_FRACTION:
        return time_unit, 1.0
    for unit in EVERYDAY_UNITS:
        factor = SECONDS_IN.get(time_unit, 0.0) / SECONDS_IN[unit]
        if factor > 1 and size * factor >= 1:
            return unit, factor
    return time_unit, 1.0


def duration(value: float, among: Floats, time_unit: str) -> str:
    """Write a lag with a readable unit, for a legend. `among` are the other lags, beside which rounding is 0."""
    unit, factor = readable_unit(abs(float(quoting.lag(value, among))), time_unit)
    return f"{quoting.lag(value * factor, among * factor)} {unit_label(unit)}".strip()


def as_given_times(t: Floats, caption: Caption, time_unit: str) -> np.ndarray:
    """Return times as the user gave them: as dates, if they were dates."""
    if caption.origin is None:
        return t
    whole = np.floor(caption.origin)
    microseconds = np.rint((t * SECONDS_IN[time_unit] + (caption.origin - whole)) * 1e6)
    return np.asarray(np.datetime64(int(whole), "s") + microseconds.astype("m8[us]"))


def _new_axes() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install 'nufftcf_sklearn[plots]'") from error
    return pyplot.subplots(layout="constrained")[1]


def axes(ax: Any, x_label: str, y_label: str) -> Any:
    """Return the given axes, or new ones, with these labels."""
    ax = _new_axes() if ax is None else ax
    ax.set(xlabel=x_label, ylabel=y_label)
    return ax


def lag_axes(ax: Any, time_unit: str) -> Any:
    """Return axes for a correlation against the lag, with a line at 0."""
    ax = axes(ax, labelled(LAG_LABEL, time_unit), "Correlation")
    ax.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    return ax


def panels(ax: Any, heights: list[float], shares_x: bool = True) -> list[Any]:
    """Split `ax`, or a new figure for None, into stacked panels of these relative `heights`. `ax` becomes the first."""
    ax = _new_axes() if ax is None else ax
    if len(heights) == 1:
        return [ax]
    if ax.get_label() == SPLIT:  # A second result on the same axes shares the panels of the first.
        below = [other for other in ax.figure.axes if other.get_label() == f"{SPLIT} {id(ax)}"]
        if len(below) == len(heights) - 1:
            return [ax, *below]
    shared = ax if shares_x else None
    if ax.get_subplotspec() is None:
        from mpl_toolkits.axes_grid1 import make_axes_locatable

        divider = make_axes_locatable(ax)
        pad = 0.1 if shares_x else 0.8
        lower = [divider.append_axes("bottom", f"{100 * h / heights[0]}%", pad=pad, sharex=shared) for h in heights[1:]]
    else:
        grid = ax.get_subplotspec().subgridspec(len(heights), 1, height_ratios=heights)
        ax.set_subplotspec(grid[0])
        lower = [ax.figure.add_subplot(grid[row], sharex=shared) for row in range(1, len(heights))]
    ax.set_label(SPLIT)
    for panel in lower:
        panel.set_label(f"{SPLIT} {id(ax)}")
    for panel in [ax, *lower[:-1]]:
        panel.tick_params(labelbottom=not shares_x)
    return [ax, *lower]


def label_lags(ax: Any, name: str, time_unit: str) -> None:
    """Label an x axis of lags that has been drawn on, with ticks in a readable unit. The data stay in `time_unit`."""
    unit, factor = readable_unit(float(np.abs(ax.get_xlim()).max()), time_unit)
    # An earlier curve on these axes may have had shorter lags.
    if factor != 1 or hasattr(ax.xaxis.get_major_locator(), "unit_factor"):
        scale_ticks(ax.xaxis, factor)
    ax.set_xlabel(labelled(name, unit) if unit else name)


def label_time(ax: Any, caption: Caption, time_unit: str) -> None:
    """Name the x axis, and give it ticks that do not run into each other."""
    if caption.origin is None:
        ax.set_xlabel(literal(caption.time or labelled("Time", time_unit)))
        ax.locator_params(axis="x", nbins=6)  # Julian dates are wide.
        ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 8))
        return
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    ax.set_xlabel(literal(caption.time or "Date"))


def label_values(ax: Any, caption: Caption, default: str) -> None:
    """Name the y axis. Magnitudes run upwards to the bright."""
    ax.set_ylabel(literal(caption.value or default))
    ax.yaxis.get_major_formatter().set_useOffset(False)
    ax.yaxis.get_major_formatter().set_useMathText(True)
    if caption.is_magnitude and not ax.yaxis_inverted():
        ax.invert_yaxis()


def scale_ticks(axis: Any, factor: float) -> None:
    """Give a matplotlib axis its ticks at round values of `factor` times the data, and label them with those."""
    from matplotlib import ticker

    class ScaledLocator(ticker.AutoLocator):
        unit_factor = factor

        def tick_values(self, vmin: float, vmax: float) -> Any:
            return np.asarray(super().tick_values(vmin * factor, vmax * factor)) / factor

    axis.set_major_locator(ScaledLocator())
    axis.set_major_formatter(lambda value, _: ticker.Formatter.fix_minus(f"{round(value * factor, 9) + 0:g}"))


def logarithmic(ax: Any, which: str) -> None:
    """Give the axis "x" or "y" a logarithmic scale, with plain numbers at its ticks where those are short."""
    from matplotlib import ticker

    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    low, high = sorted(axis.get_view_interval())
    if 1e-5 < low < high < 1e6:
        ticks_in_a_decade: Any = "all"
        if high > 100 * low:
            ticks_in_a_decade = (1,)
        elif high > 5 * low:
            ticks_in_a_decade = (1, 2, 5)
        axis.set_major_locator(ticker.LogLocator(subs=ticks_in_a_decade))
        axis.set(major_formatter=ticker.StrMethodFormatter("{x:g}"), minor_formatter=ticker.NullFormatter())


def legend(ax: Any, title: str | None = None) -> None:
    """Show a legend, if anything has a label, between the axes and their title: there it covers no data."""
    labels = ax.get_legend_handles_labels()[1]
    if title:
        ax.set_title(title, fontsize="medium")
    if not labels:
        return
    ax.yaxis.get_offset_text().set_horizontalalignment("right")  # A power of ten would stand where the legend starts.
    inches = ax.bbox.width / ax.figure.dpi
    n_columns = len(labels)
    while n_columns > 1 and _legend_width(labels, n_columns) > inches:
        n_columns -= 1
    options = {"borderaxespad": 0.2, "borderpad": 0.1, "columnspacing": 1.2, "handlelength": 1.4, "handletextpad": 0.5}
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=n_columns, frameon=False, fontsize="small", **options)
    n_rows = math.ceil(len(labels) / n_columns)
    _raise_title(ax, POINTS_PER_ROW * n_rows)


def _legend_width(labels: list[str], n_columns: int) -> float:
    """Return about how many inches the labels take in so many columns."""
    columns = np.array_split([len(label) for label in labels], n_columns)
    return sum(INCHES_PER_ENTRY + INCHES_PER_LETTER * column.max() for column in columns)


def _raise_title(ax: Any, points: float) -> None:
    """Put an empty inset above the axes. matplotlib keeps a title clear of it, also one that the user sets later."""
    from matplotlib import transforms

    for inset in [child for child in ax.child_axes if child.get_label() == LEGEND_SPACE]:
        inset.remove()
    upwards = ax.figure.dpi_scale_trans + transforms.ScaledTranslation(0, 1, ax.transAxes)
    above_axes = transforms.blended_transform_factory(ax.transAxes, upwards)
    inset = ax.inset_axes([0, 0, 1, points / 72], transform=above_axes, label=LEGEND_SPACE, xticks=[], yticks=[])
    inset.set_axis_off()


def styled(defaults: dict[str, Any], style: dict[str, Any]) -> dict[str, Any]:
    """Return the options of a line: the user's `style`, under any of matplotlib's aliases, over our defaults."""
    from matplotlib import cbook, lines

    return defaults | cbook.normalize_kwargs(style, lines.Line2D)


def last_color(ax: Any) -> Any:
    """Return the colour of the line that was drawn last."""
    return ax.lines[-1].get_color()


def points(ax: Any, x: np.ndarray, y: Floats, errors: Floats | None, style: dict[str, Any]) -> None:
    """Draw measurements, with error bars unless there are so many that those would hide them."""
    defaults = {"marker": ".", "linestyle": "none", "markersize": 5 if len(x) < 500 else 2}
    (line,) = ax.plot(x, y, **styled(defaults | {"rasterized": len(x) > MOST_ERROR_BARS}, style))
    if errors is not None and errors.any() and len(x) <= MOST_ERROR_BARS:
        ax.vlines(x, y - errors, y + errors, color=line.get_color(), linewidth=0.6, alpha=0.5)


def correlation(ax: Any, lags: Floats, values: Floats, time_unit: str, style: dict[str, Any]) -> Any:
    """Draw a correlation as a line in the given style, and return the axes."""
    ax = lag_axes(ax, time_unit)
    order = np.argsort(lags)
    # A value between two missing ones would be invisible on a line.
    has_value = np.pad(np.isfinite(values[order]), 1)
    is_isolated = ~(has_value[:-2] | has_value[2:])
    marked = has_value[1:-1] & ((len(lags) <= MOST_MARKERS) | is_isolated)
    markers = {} if "marker" in style else {"marker": ".", "markevery": marked.tolist()}
    ax.plot(lags[order], values[order], **styled({"linewidth": 1.2} | markers, style))
    label_lags(ax, LAG_LABEL, time_unit)
    legend(ax)
    return ax


def band(ax: Any, lags: Floats, low: Floats, high: Floats, label: str, color: str | None = None) -> Any:
    """Shade between `low` and `high`, of shape (n_lags,), in the colour of the last line unless one is given."""
    order = np.argsort(lags)
    color = color or last_color(ax)
    ax.fill_between(lags[order], low[order], high[order], color=color, alpha=0.25, linewidth=0, label=label)
    legend(ax)
    return ax
