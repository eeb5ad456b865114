"""The delay between two series, from the peak of their cross-correlation."""

from typing import Any

import numpy as np

from .._correlation.interface import Correlation
from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import read_fitted
from .._input import parameters as read
from .._resampling.fr_rss import fr_rss_draw
from .._resampling.seeds import Resampling
from .._runtime.messages import warn
from .._runtime.missing import central_range, nan_mean
from .._runtime.public import public
from .._runtime.types import Floats, UserData
from .centroid import PeakShapes, find_peaks, weighted_by_pairs
from .delay_result import DelayResult
from .stationarity import warn_unless_stationary

# A reliable peak gets more than this share of the draws. A draw has fewer points and more noise than the data, so a
# majority of them is a strict test.
LEAST_AGREEMENT = 0.5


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
    threshold: float = 0.8,
    sign: int = 1,
) -> DelayResult:
    """Find how much later y is than x, with an interval from flux randomisation and random subset selection.

    The peak is the one that its pairs support best, which need not be the highest value.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted, best with errors. For light curves take `InterpolatedCorrelationEstimator`; for series that are rough
        from point to point, `CorrelationEstimator` with ``normalization="pearson"``.
    lags : array-like of shape (n_lags,)
        The delays to search. They must hold the whole peak, down to `threshold` of its height on both sides.
    n_resamples, confidence_level, random_state, n_jobs, progress
        As in `bootstrap`.
    threshold : float, default=0.8
        The centroid is that of the connected region above this share of the peak's height.
    sign : {1, -1}, default=1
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
    lags = read.read_lag_list(np.unique(read.read_lag_list(lags, fitted.unit)), fitted.unit, least=3)
    level, threshold = (
        read.read_fraction(confidence_level, "confidence_level"),
        read.read_fraction(threshold, "threshold"),
    )
    if isinstance(sign, bool) or np.ndim(sign) or sign not in (1, -1):
        raise ValueError(f"sign must be 1, for a peak, or -1, for a trough; got {sign!r}.")
    resampling = Resampling.read(n_resamples, len(lags), random_state, n_jobs, progress)
    correlogram = fitted.correlogram(lags, advise=False)
    if np.isnan(correlogram.correlation).all():
        raise ValueError("The correlation has no value at any of these lags, so it has no peak.")

    # Row 0 is the data, and the others are draws. Without a separate Pearson's r, both halves are the same.
    correlations = list(dict.fromkeys([fitted.correlation, fitted.correlation.as_pearson(lags)]))
    observed = np.hstack([correlogram.correlation, *(other.correlate(lags)[0] for other in correlations[1:])])
    rows = sign * np.vstack([observed, resampling.run(fr_rss_draw(correlations, lags, fitted.is_weighted))])
    curves, pearson = rows[:, : len(lags)], rows[:, -len(lags) :]
    if np.isnan(pearson[0]).all():  # Too few points vary for Pearson's r.
        pearson = curves
    pairs = fitted.correlation.free_pairs(lags, correlogram.pair_count)
    peaks = find_peaks(lags, curves, pearson, pairs, threshold)

    top, centroids, has_peak = peaks.top[0], peaks.centroid[1:], peaks.top[1:] >= 0
    low, _, high = central_range(centroids, level).tolist()
    peak_low, _, peak_high = central_range(lags[peaks.top[1:][has_peak]], level).tolist()
    heights = np.take_along_axis(curves, peaks.top[:, None], axis=1)[:, 0]
    unsteady = warn_unless_stationary(fitted, correlogram.correlation, "the delay may be wrong")
    doubts = _doubts(lags, pearson[0], pairs, peaks, high - low, threshold, sign, unsteady.drifts)
    if _is_spike_at_zero(fitted.correlation, peaks):
        doubts.append(
            "The peak is at lag 0 and narrower than the time step, as errors that both series share at each time stamp "
            "would make it. To look past it, use CorrelationEstimator(same_time_pairs=False)."
        )
    if doubts:
        warn(f"The delay is not reliable. {' '.join(doubts)}")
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
        reliable=not doubts and not unsteady.shares_cycle,
        peak_low=peak_low,
        peak_high=peak_high,
        region=(float(peaks.start[0]), float(peaks.end[0])),
        correlogram=correlogram,
    )


def _doubts(
    lags: Floats,
    pearson: Floats,
    pairs: Floats,
    peaks: PeakShapes,
    interval: float,
    threshold: float,
    sign: int,
    drifts: bool,
) -> list[str]:
    """Return a sentence for each reason not to trust the first of the peaks. The others are those of draws."""
    doubts, centroid, draws = [], peaks.centroid[0], peaks.centroid[1:]
    support = weighted_by_pairs(pearson, pairs)
    if -np.nanmin(support) > np.nanmax(support):
        doubts.append(
            f"The correlation of the opposite sign, at {lags[np.nanargmin(support)]:.4g}, is the stronger: "
            f"if that is the link you are after, use sign={-sign}."
        )
    if np.isnan(centroid):
        cure = "Remove the slow variation first." if drifts else "Widen the lags, and check `significance`."
        doubts.append(f"There is no clear peak, which falls to {threshold:g} of its height on both sides. {cure}")
        return doubts
    if (agreement := np.mean((draws >= peaks.start[0]) & (draws <= peaks.end[0]))) <= LEAST_AGREEMENT:
        doubts.append(
            f"Only {agreement:.0%} of the draws find this peak, and {np.isnan(draws).mean():.0%} have no clear peak "
            "at all. Look at plot(), and check `significance`."
        )
    plain = find_peaks(lags, pearson[None], pearson[None], pairs, threshold).centroid[0]
    if abs(plain - centroid) > interval:
        doubts.append(
            f"The normalisation has moved the centroid from {plain:.4g} to {centroid:.4g}: use normalization='pearson'."
        )
    return doubts


def _is_spike_at_zero(correlation: Correlation, peaks: PeakShapes) -> bool:
    """Tell whether the peak may come from the pairs with equal time stamps alone."""
    t, s = correlation.series[0].t, correlation.series[-1].t
    if correlation.is_auto or not correlation.same_time_pairs or not peaks.start[0] < 0 < peaks.end[0]:
        return False
    shared = np.intersect1d(t, s)
    return 2 * len(shared) > min(len(t), len(s)) > 1 and peaks.end[0] - peaks.start[0] < np.median(np.diff(shared))
