"""The delay between two series, from the peak of their cross-correlation."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._backends.kernels import Kernel
from .._correlation.interface import Correlation
from .._correlation.peaks import PEAK_THRESHOLD, find_peaks
from .._estimators.base import QueriedEstimator
from .._estimators.fitted import Correlogram, Fitted, read_fitted
from .._input import parameters as read
from .._uncertainty.blocks import ENOUGH_BLOCKS, ObjectBlocks, side_by_side
from .._uncertainty.resampling import DrawBatch, Resampling, fr_rss_draw
from .._utils import plots, quoting
from .._utils.messages import issue
from .._utils.pickling import public
from .._utils.result import Result, stored_without_verdict
from .._utils.statistics import central_range, nan_mean
from .._utils.types import Floats, UserData
from .centroid_checks import DelayCheck, Search

SHOWN_QUARTILES = 3.0  # How far the histogram reaches beyond the middle half of the draws, in lengths of that.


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
        How much taking the maximum inflates `height`: the mean excess of a draw's peak over its value at `peak`.
    region : (float, float)
        The lags between which the centroid was taken.
    samples : ndarray
        The centroids of the draws that have one.
    n_failed : int
        The number of the other draws.
    correlogram : Correlogram
        The correlation in which the peak was found.
    confidence_level : float
    time_unit : str
    warnings : tuple of CorrelationWarning
        Those that the call gave.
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
        """Draw the correlation with the region used, and the draws in a close-up below it; return the upper axes.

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
            ax.axvline(
                self.centroid, color="C3", linewidth=1, label=f"Centroid {self._quoted(self.centroid)}{self._caveat}"
            )
            below.axvline(self.centroid, color="C3", linewidth=1)
        ax.plot(self.peak, self.height, "k.", label=f"Peak {self._quoted(self.peak)}")
        plots.legend(ax)
        self._draw_samples(below, color)
        return ax

    def _draw_samples(self, ax: Any, color: Any) -> None:
        """Draw the histogram of the draws around their interval. Those that found another peak are only counted."""
        ax.set(xlabel=plots.labelled("Centroid", self.time_unit), ylabel="Draws")
        if not len(self.samples):
            return
        lower, upper = np.quantile(self.samples, [0.25, 0.75])
        reach = SHOWN_QUARTILES * (upper - lower) or 1.0
        shown = self.samples[(self.samples >= lower - reach) & (self.samples <= upper + reach)]
        n_beyond = len(self.samples) - len(shown)
        label = f"{n_beyond} of {len(self.samples)} draws lie further out" if n_beyond else None
        ax.hist(shown, int(np.clip(np.sqrt(len(shown)), 10, 50)), color=color, alpha=0.8, label=label)
        ax.axvspan(self.low, self.high, color="0.85", zorder=0, label=f"{100 * self.confidence_level:g}% interval")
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


def estimate_delay(
    estimator: QueriedEstimator,
    lags: UserData = None,
    *,
    n_resamples: int = 1000,
    confidence_level: float = 0.68,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
    threshold: float = PEAK_THRESHOLD,
    sign: int = 1,
) -> DelayResult:
    """Find how much later y is than x, with an interval from flux randomisation and random subset selection.

    The peak is the one that its pairs support best, which need not be the highest value. This assumes no model of
    the series. If red noise describes them, `fit_delay_model` is more precise and has better intervals.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted, best with errors. For light curves take `InterpolatedCorrelationEstimator`; for series that are rough
        from point to point, ``CorrelationEstimator.recommended()``. Of a `PooledCorrelationEstimator` with ten objects
        or more, the draws take whole objects.
    lags : array-like of shape (n_lags,), optional
        The delays to search. They must hold the whole peak, down to `threshold` of its height on both sides. By
        default they cover the range of ``estimator.correlogram()``, one width apart.
    n_resamples : int, default=1000
        As in `bootstrap`.
    confidence_level : float, default=0.68
        As in `bootstrap`.
    random_state, n_jobs : optional
        As in `bootstrap`.
    progress : bool, default=False
        As in `bootstrap`.
    threshold : float, default=0.8
        The centroid is that of the connected region above this share of the peak's height.
    sign : 1 or -1, default=1
        -1 looks for a trough: y falls when x rises.

    Returns
    -------
    DelayResult

    Examples
    --------
    >>> from nufftcf_sklearn import InterpolatedCorrelationEstimator, datasets
    >>> pair = datasets.make_shifted_pair(delay=20, random_state=0)
    >>> ccf = InterpolatedCorrelationEstimator().fit(pair.t, pair.x, pair.s, pair.y)
    >>> delay = estimate_delay(ccf, range(60), n_resamples=100, random_state=0)
    >>> round(delay.centroid), delay.reliable
    (20, True)
    """
    fitted = read_fitted(estimator)
    lags = read_delay_lags(fitted, lags)
    level = read.read_fraction(confidence_level, "confidence_level")
    search = Search(read.read_sign(sign), read.read_fraction(threshold, "threshold"))
    resampling = Resampling.read(n_resamples, len(lags), random_state, n_jobs, progress)
    correlogram = fitted.correlogram(lags, advise=False)
    found = list(correlogram.warnings)
    if np.isnan(correlogram.correlation).all():
        issue(found)
        raise ValueError("The correlation has no value at any of these lags, so it has no peak.")

    # Row 0 is the data, and the others are draws. Without a separate Pearson's r, both halves are the same.
    correlations = list(dict.fromkeys([fitted.correlation, fitted.as_pearson(lags)]))
    observed = np.hstack([correlogram.correlation, *(other.correlate(lags)[0] for other in correlations[1:])])
    rows = sign * np.vstack([observed, resampling.run(*_draw(correlations, lags, fitted.is_weighted))])
    curves, pearson = rows[:, : len(lags)], rows[:, -len(lags) :]
    if np.isnan(pearson[0]).all():  # Too few points vary for Pearson's r.
        pearson = curves
    pairs = fitted.correlation.free_pairs(lags, correlogram.pair_count)
    peaks = find_peaks(lags, curves, pearson, pairs, search.threshold)

    plain = peaks if len(correlations) == 1 else find_peaks(lags, pearson, pearson, pairs, search.threshold)
    found += DelayCheck(fitted, lags, search, plain).run(pearson[0], pairs, float(peaks.centroid[0]))

    top, tops_of_draws = peaks.top[0], peaks.top[1:]
    centroids = peaks.centroid[1:]
    low, _, high = central_range(centroids, level).tolist()
    peak_low, _, peak_high = central_range(lags[tops_of_draws[tops_of_draws >= 0]], level).tolist()
    heights = np.take_along_axis(curves, peaks.top[:, None], axis=1)[:, 0]
    kept = fitted.issue(found)
    return DelayResult(
        peak=float(lags[top]),
        centroid=float(peaks.centroid[0]),
        low=low,
        high=high,
        height=float(correlogram.correlation[top]),
        height_bias=sign * float(nan_mean((heights - curves[:, top])[1:])),
        samples=centroids[np.isfinite(centroids)],
        n_failed=int(np.isnan(centroids).sum()),
        confidence_level=level,
        time_unit=fitted.unit,
        reliable=not kept,
        peak_low=peak_low,
        peak_high=peak_high,
        region=(float(peaks.start[0]), float(peaks.end[0])),
        correlogram=correlogram,
        warnings=kept,
    )


def _draw(correlations: list[Correlation], lags: Floats, is_weighted: bool) -> tuple[DrawBatch, float]:
    """Draw whole objects if there are enough of them, which shows how they differ too; or else points."""
    if correlations[0].n_objects >= ENOUGH_BLOCKS:
        return partial(side_by_side, [ObjectBlocks(pool, lags) for pool in correlations]), 0.0
    return fr_rss_draw(correlations, lags, is_weighted)


def read_delay_lags(fitted: Fitted, lags: UserData) -> Floats:
    """Return the delays to search, in order. The default ones are twice as fine as those of a correlogram."""
    if lags is not None:
        return read.read_lag_list(np.unique(read.read_lag_list(lags, fitted.unit)), fitted.unit, least=3)
    correlation = fitted.correlation
    coarse = correlation.default_lags()
    if correlation.kernel_settings.kernel == Kernel.RECTANGLE:
        return coarse  # Its windows meet, so a lag between two would only repeat their pairs.
    return np.linspace(coarse[0], coarse[-1], 2 * len(coarse) - 1)
