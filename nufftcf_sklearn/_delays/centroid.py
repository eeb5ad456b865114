"""The delay between two series, from the peak of their cross-correlation."""

from functools import partial
from typing import Any

import numpy as np

from .._backends.kernels import Kernel
from .._correlation.interface import Correlation
from .._correlation.kernel import KernelMean
from .._correlation.peaks import evidence, find_peaks
from .._correlation.pooled import PooledCorrelation
from .._estimators.base import QueriedEstimator
from .._estimators.fitted import Fitted, read_fitted
from .._input import parameters as read
from .._uncertainty.blocks import ENOUGH_BLOCKS, ObjectBlocks, side_by_side
from .._uncertainty.resampling import DrawBatch, Resampling, fr_rss_draw
from .._utils.messages import keeps_warnings
from .._utils.statistics import central_range, nan_mean
from .._utils.types import Floats, UserData
from .centroid_checks import DelayCheck, Search
from .centroid_result import DelayResult


@keeps_warnings
def estimate_delay(
    estimator: QueriedEstimator,
    lags: UserData = None,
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
    fitted = read_fitted(estimator, takes_pool=True)
    lags = read_delay_lags(fitted, lags)
    level = read.read_fraction(confidence_level, "confidence_level")
    search = Search(read.read_sign(sign), read.read_fraction(threshold, "threshold"))
    resampling = Resampling.read(n_resamples, len(lags), random_state, n_jobs, progress)
    correlogram = fitted.correlogram(lags, advise=False)
    if np.isnan(correlogram.correlation).all():
        raise ValueError("The correlation has no value at any of these lags, so it has no peak.")

    # Row 0 is the data, and the others are draws. Without a separate Pearson's r, both halves are the same.
    subject = fitted.subject(lags)
    correlations = list(dict.fromkeys([fitted.correlation, subject.pearson]))
    observed = np.hstack([correlogram.correlation, *(other.correlate(lags)[0] for other in correlations[1:])])
    rows = sign * np.vstack([observed, resampling.run(_draw(correlations, lags, fitted.is_weighted))])
    curves, pearson = rows[:, : len(lags)], rows[:, -len(lags) :]
    if np.isnan(pearson[0]).all():  # Too few points vary for Pearson's r.
        pearson = curves
    pairs = evidence(fitted.correlation, lags, correlogram.pair_count)
    peaks = find_peaks(lags, curves, pearson, pairs, search.threshold)

    plain = peaks if len(correlations) == 1 else find_peaks(lags, pearson, pearson, pairs, search.threshold)
    DelayCheck(subject, search, plain).run(pearson[0], pairs, float(peaks.centroid[0]))

    top, tops_of_draws = peaks.top[0], peaks.top[1:]
    centroids = peaks.centroid[1:]
    low, _, high = central_range(centroids, level).tolist()
    peak_low, _, peak_high = central_range(lags[tops_of_draws[tops_of_draws >= 0]], level).tolist()
    heights = np.take_along_axis(curves, peaks.top[:, None], axis=1)[:, 0]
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
        reliable=True,  # Until its warnings are attached.
        peak_low=peak_low,
        peak_high=peak_high,
        region=(float(peaks.start[0]), float(peaks.end[0])),
        correlogram=correlogram,
    )


def _draw(correlations: list[Correlation], lags: Floats, is_weighted: bool) -> DrawBatch:
    """Draw whole objects if there are enough of them, which shows how they differ too; or else points."""
    pools = [one for one in correlations if isinstance(one, PooledCorrelation)]
    if pools and len(pools[0].sides[0]) >= ENOUGH_BLOCKS:
        return partial(side_by_side, [ObjectBlocks(pool, lags) for pool in pools])
    return fr_rss_draw(correlations, lags, is_weighted)


def read_delay_lags(fitted: Fitted, lags: UserData) -> Floats:
    """Return the delays to search, in order. The default ones are twice as fine as those of a correlogram."""
    if lags is not None:
        return read.read_lag_list(np.unique(read.read_lag_list(lags, fitted.unit)), fitted.unit, least=3)
    correlation = fitted.correlation
    coarse = correlation.default_lags()
    if isinstance(correlation, KernelMean) and correlation.settings.kernel == Kernel.RECTANGLE:
        return coarse  # Its windows meet, so a lag between two would only repeat their pairs.
    return np.linspace(coarse[0], coarse[-1], 2 * len(coarse) - 1)
