"""What `estimate_delay` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._estimators.fitted import Correlogram
from .._utils import plots, quoting
from .._utils.pickling import public
from .._utils.result import Result, stored_without_verdict
from .._utils.types import Floats

HISTOGRAM_REACH = 3.0  # In interquartile ranges beyond the quartiles: Tukey's fences for values that are far out.


@public
@dataclass(frozen=True, repr=False, eq=False)
class DelayResult(Result):
    """How much later y is than x, as returned by `estimate_delay`.

    Attributes
    ----------
    centroid : float
        The correlation-weighted mean lag of the connected region above `threshold` times the peak's height; NaN if
        the peak has no such region within the lags. This is the delay to quote.
    low, high : float
        Its interval: quantiles of `samples`.
    reliable : bool
        True if there are no `warnings`.
    peak, peak_low, peak_high : float
        The lag of the peak, and its interval. All three are on the grid of lags.
    height : float
        The correlation at the peak.
    height_bias : float
        How much taking the maximum inflates `height`: the mean excess of a replicate's peak over its value at `peak`.
    region : (float, float)
        The lags between which the centroid was taken.
    samples : ndarray
        The centroids of the replicates that have one.
    n_failed : int
        The number of the other replicates.
    correlogram : Correlogram
        The correlation in which the peak was found.
    confidence_level : float
        The fraction of `samples` between `low` and `high`.
    time_unit : str
        The unit of all lags.
    warnings : tuple of CorrelationWarning
        The warnings that the call gave.
    """

    peak: float
    centroid: float
    low: float
    high: float
    height: float
    height_bias: float
    samples: Floats
    n_failed: int
    confidence_level: float
    time_unit: str
    reliable: bool
    peak_low: float
    peak_high: float
    region: tuple[float, float]
    correlogram: Correlogram

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the correlation with the region used, and below it a close-up of the replicates; return the upper axes.

        `style` goes to the line: color, label and the like.
        """
        ax, below = plots.panels(ax, [2.2, 1], shares_x=False)
        curve = self.correlogram
        color = plots.last_color(curve.plot(ax, **style))
        inside = (curve.lags >= self.region[0]) & (curve.lags <= self.region[1])
        ax.fill_between(
            curve.lags, curve.correlation, where=inside, color=color, alpha=0.2, linewidth=0, label="Region used"
        )
        if np.isfinite(self.centroid):
            centroid = plots.duration(self.centroid, curve.lags, self.time_unit)
            ax.axvline(self.centroid, color="C3", linewidth=1, label=f"Centroid {centroid}{self._caveat}")
            below.axvline(self.centroid, color="C3", linewidth=1)
        ax.plot(self.peak, self.height, "k.", label=f"Peak {plots.duration(self.peak, curve.lags, self.time_unit)}")
        plots.legend(ax)
        self._draw_samples(below, color)
        return ax

    def _draw_samples(self, ax: Any, color: Any) -> None:
        """Draw the histogram of the replicates near their interval. Those at another peak are only counted."""
        ax.set(xlabel=plots.labelled("Centroid", self.time_unit), ylabel="Replicates")
        if not len(self.samples):
            return
        lower, upper = np.quantile(self.samples, [0.25, 0.75])
        reach = HISTOGRAM_REACH * (upper - lower) or 1.0
        shown = self.samples[(self.samples >= lower - reach) & (self.samples <= upper + reach)]
        n_beyond = len(self.samples) - len(shown)
        label = f"{n_beyond} of {len(self.samples)} replicates lie further out" if n_beyond else None
        n_bins = int(np.clip(np.sqrt(len(shown)), 10, 50))
        ax.hist(shown, n_bins, color=color, alpha=0.8, label=label)
        ax.axvspan(self.low, self.high, color="0.85", zorder=0, label=f"{100 * self.confidence_level:g}% interval")
        plots.label_lags(ax, "Centroid", self.time_unit)
        plots.legend(ax)

    def _quoted(self, lag: float) -> str:
        return quoting.lag(lag, self.correlogram.lags)

    def _with_interval(self, lag: float, low: float, high: float) -> str:
        return quoting.lag_with_interval(
            (lag, low, high), self.correlogram.lags, plots.unit_label(self.time_unit), self.confidence_level
        )

    def _key_numbers(self) -> dict[str, str]:
        return {
            "Centroid": self._with_interval(self.centroid, self.low, self.high),
            "Peak": self._with_interval(self.peak, self.peak_low, self.peak_high),
            "Height": f"{self.height:.3g}",
            "Reliable": "yes" if self.reliable else "no",
        }

    def _summary(self) -> str:
        return (
            f"centroid={self._with_interval(self.centroid, self.low, self.high)}, peak={self._quoted(self.peak)}, "
            f"height={self.height:.3g}, reliable={self.reliable}"
        )

    def __setstate__(self, stored: dict[str, Any]) -> None:
        # Release 0.1.0 kept no verdict and no correlogram, and 0.2.0 no warnings.
        no_curve = Correlogram(np.empty(0), np.empty(0), stored["time_unit"], np.empty(0))
        added = {"reliable": False, "peak_low": np.nan, "peak_high": np.nan, "region": (np.nan, np.nan)}
        warnings = () if stored.get("reliable") else stored_without_verdict()
        vars(self).update(added | {"correlogram": no_curve, "warnings": warnings} | stored)
