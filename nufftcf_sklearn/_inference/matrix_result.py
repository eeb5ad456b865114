"""What `correlation_matrix` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._correlation.centroid import find_peaks
from .._input.parameters import read_choice
from .._results import plots
from .._results.result import Result, lag_extent
from .._runtime.public import public
from .._runtime.types import Floats, Integers

PEAK_THRESHOLD = 0.8  # The default of `estimate_delay`.
MOST_TICKS, MOST_NUMBERED = 40, 10


@public
@dataclass(frozen=True, repr=False, eq=False)
class CorrelationMatrix(Result):
    """The cross-correlations of all pairs, as returned by `correlation_matrix`.

    Entry [i, j] has curve i as x and curve j as y, so a positive lag means that j is later. The diagonal holds the
    cross-correlation of each curve with itself.

    Attributes
    ----------
    ids : list of length n_curves
        The keys of the collection, or else the positions in it.
    lags : ndarray of shape (n_lags,)
    correlation, pair_count : ndarray of shape (n_curves, n_curves, n_lags)
    peak_lags, peak_heights : ndarray of shape (n_curves, n_curves)
        The peak that the pairs support best, found as `estimate_delay` finds it. Even unrelated curves have one: for
        an interval and a verdict, call `estimate_delay` on the pair.
    time_unit : str
    warnings : tuple of CorrelationWarning
        Those that the call gave.
    """

    ids: list[Any]
    lags: Floats
    correlation: Floats
    pair_count: Floats
    time_unit: str

    @property
    def peak_lags(self) -> Floats:
        return np.where(self._tops < 0, np.nan, self.lags[self._tops])

    @property
    def peak_heights(self) -> Floats:
        return np.take_along_axis(self.correlation, self._tops[..., None], axis=2)[..., 0]

    @cached_property
    def _tops(self) -> Integers:
        """The place of each peak among the lags; -1 if the pair has no value."""
        lags, order = np.unique(self.lags, return_index=True)
        tops = []
        for curves, counts in zip(self.correlation, self.pair_count, strict=True):
            curves = curves.take(order, axis=1)
            # Within the bounds of Pearson's r, a lag of a few large products cannot outweigh one of many pairs.
            tops.append(
                find_peaks(lags, curves, np.clip(curves, -1, 1), counts.take(order, axis=1), PEAK_THRESHOLD).top
            )
        return np.append(order, -1)[np.array(tops)]

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each x, y and lag."""
        import pandas

        ids = pandas.Index(self.ids, tupleize_cols=False)
        index = pandas.MultiIndex.from_product([ids, ids, self.lags], names=["x", "y", "lag"])
        return pandas.DataFrame({"correlation": self.correlation.ravel(), "pair_count": self.pair_count.ravel()}, index)

    def plot(self, ax: Any = None, *, values: str = "peak_lags", **style: Any) -> Any:
        """Draw a heat map of the "peak_lags" or the "peak_heights", and return the axes. `style` goes to imshow."""
        shows_lags = read_choice(values, "values", ("peak_lags", "peak_heights")) == "peak_lags"
        table = getattr(self, values)
        limit = float(np.fmax.reduce(np.abs(table), None, initial=0.0 if shows_lags else 1.0)) or 1.0
        ax = plots.axes(ax, "y", "x")
        ax.set_facecolor("0.7")  # It shows through where a pair has no value.
        image = ax.imshow(table, **{"cmap": "RdBu_r", "vmin": -limit, "vmax": limit} | style)
        label = plots.labelled("Lag of y behind x", self.time_unit) if shows_lags else "Correlation at the peak"
        ax.figure.colorbar(image, ax=ax, label=label)
        ticks = range(0, len(self.ids), -(-len(self.ids) // MOST_TICKS))
        names = [str(self.ids[tick]) for tick in ticks]
        size = "medium" if len(names) <= MOST_NUMBERED else "x-small"
        ax.set_xticks(ticks, names, fontsize=size, rotation=90 if sum(map(len, names)) > MOST_TICKS else 0)
        ax.set_yticks(ticks, names, fontsize=size)
        if len(self.ids) <= MOST_NUMBERED:
            _write_numbers(ax, image, table, "{:.3g}" if shows_lags else "{:.2f}")
        return ax

    def _key_numbers(self) -> dict[str, str]:
        has_value = np.isfinite(self.correlation).any(axis=2)
        pairs = f"{np.count_nonzero(has_value)} of {has_value.size}"
        return {
            "Curves": str(len(self.ids)),
            "Lags": lag_extent(self.lags, self.time_unit),
            "Pairs with a value": pairs,
        }

    def _summary(self) -> str:
        return f"{len(self.ids)} curves, {lag_extent(self.lags, self.time_unit)}"


def _write_numbers(ax: Any, image: Any, table: Floats, template: str) -> None:
    """Write each entry on its cell, in white where that is dark."""
    for row, column in np.argwhere(np.isfinite(table)):
        is_dark = np.mean(image.to_rgba(table[row, column])[:3]) < 0.5
        text = template.format(np.round(table[row, column], 9) + 0.0).replace("-", "−")
        ax.text(column, row, text, ha="center", va="center", fontsize="small", color="white" if is_dark else "black")
