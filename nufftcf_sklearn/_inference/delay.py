"""The delay between two series, from the peak of their cross-correlation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import read_fitted
from .._input import parameters as read
from .._resampling.fr_rss import fr_rss_draw
from .._resampling.seeds import Resampling
from .._results import plots
from .._runtime.messages import warn
from .._runtime.missing import central_range, nan_mean
from .._runtime.public import public
from .._runtime.types import Floats, UserData

THRESHOLD = 0.8
MOST_FAILED = 0.2


@dataclass(frozen=True, repr=False, eq=False)
class DelayResult:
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

    def plot(self, ax: Any = None) -> Any:
        """Draw the histogram of the resampled centroids, and return the matplotlib axes."""
        ax = plots.axes(ax, "Delay", self.time_unit, "Resamples")
        ax.hist(self.samples, bins="sqrt", color="C0", alpha=0.7)
        ax.axvspan(self.low, self.high, color="0.85", zorder=0, label=f"{100 * self.confidence_level:g}% interval")
        ax.axvline(self.centroid, color="C3", label=f"Centroid {self.centroid:.4g}")
        ax.axvline(self.peak, color="C3", linestyle=":", label=f"Peak {self.peak:.4g}")
        ax.legend()
        return ax

    def __repr__(self) -> str:
        unit = plots.unit_label(self.time_unit)
        return (
            f"DelayResult(centroid={self.centroid:.4g} {unit}, {100 * self.confidence_level:g}% interval "
            f"{self.low:.4g} to {self.high:.4g}, peak={self.peak:.4g}, height={self.height:.3g}, "
            f"n_failed={self.n_failed})"
        )


@public
def estimate_delay(
    estimator: BaseCorrelationEstimator,
    lags: UserData,
    *,
    n_resamples: int = 1000,
    confidence_level: float = 0.68,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> DelayResult:
    """Find how much later y is than x, with an FR/RSS interval.

    Parameters
    ----------
    estimator : CorrelationEstimator
        Fitted; best with ``normalization="pearson"`` and errors. For an anticorrelation, fit -y.
    lags : array-like of shape (n_lags,)
        The delays to search. They must hold the whole peak, down to 0.8 of its height on both sides.
    n_resamples, confidence_level, random_state, n_jobs, progress
        As in `bootstrap`.

    Returns
    -------
    result
        `peak` and `height` are the lag and value of the highest correlation. `centroid` is the correlation-weighted
        mean lag of the connected region above 0.8 of it; NaN, with a warning, if there is no clear peak. `samples`
        holds the centroids of the draws that have one, `n_failed` counts the others, and `low` and `high` are
        quantiles of the samples. `height_bias` is how much taking the maximum inflates `height`: the mean excess
        of a draw's maximum over its value at `peak`. `plot(ax=None)` draws the samples.
    """
    fitted = read_fitted(estimator)
    unit = fitted.unit
    lags = read.read_lag_list(np.unique(read.read_lag_list(lags, unit)), unit, least=3)
    level = read.read_fraction(confidence_level, "confidence_level")
    resampling = Resampling.read(n_resamples, len(lags), random_state, n_jobs, progress)
    correlation = fitted.correlogram(lags).correlation
    if np.isnan(correlation).all():
        raise ValueError("The correlation has no value at any of these lags, so it has no peak.")
    top, centroid = int(np.nanargmax(correlation)), _centroid(lags, correlation)
    curves = resampling.run(fr_rss_draw(fitted.correlation, lags, fitted.weights != "uniform"))
    centroids = np.array([_centroid(lags, curve) for curve in curves])
    samples, n_failed = centroids[np.isfinite(centroids)], int(np.isnan(centroids).sum())
    advice = "the peak is not positive, or it reaches the end of the lags. Widen the lags, and check `significance`."
    if np.isnan(centroid):
        warn(f"The correlation has no clear peak, so the centroid is NaN: {advice}")
    elif n_failed > MOST_FAILED * len(curves):
        warn(f"{n_failed} of {len(curves)} draws have no clear peak, so the interval may be too narrow: {advice}")
    with np.errstate(all="ignore"):
        bias = float(nan_mean(np.fmax.reduce(curves, axis=1) - curves[:, top]))
    low, _, high = map(float, central_range(centroids, level))
    peak, height = float(lags[top]), float(correlation[top])
    return DelayResult(peak, centroid, low, high, height, bias, samples, n_failed, level, unit)


def _centroid(lags: Floats, correlation: Floats) -> float:
    """Return NaN unless the peak is positive and falls under the threshold on both sides."""
    has_value = np.isfinite(correlation)
    if has_value.sum() < 3:
        return np.nan
    lags, values = lags[has_value], correlation[has_value]
    top = int(values.argmax())
    level = THRESHOLD * values[top]
    outside = np.flatnonzero(values < level)
    place = int(np.searchsorted(outside, top))
    if values[top] <= 0 or place in (0, len(outside)):
        return np.nan
    # Integrate the broken line between its two crossings. A sum over grid points would move in steps of the grid.
    region = slice(outside[place - 1], outside[place] + 1)
    lags, values = lags[region].copy(), values[region].copy()
    lags[0], lags[-1] = np.interp(level, values[:2], lags[:2]), np.interp(level, values[:-3:-1], lags[:-3:-1])
    values[0] = values[-1] = level
    steps, before, after = np.diff(lags), values[:-1], values[1:]
    areas = steps * (before + after) / 2
    return float((areas * lags[:-1] + steps**2 * (before + 2 * after) / 6).sum() / areas.sum())
