"""`estimate_delay`: the centroid of the peak of a cross-correlation, with an interval from FR/RSS replicates."""

from functools import partial
from typing import Literal

import numpy as np

from .._correlation.peaks import PEAK_THRESHOLD, find_peaks
from .._estimators.base import QueriedEstimator
from .._estimators.fitted import Correlogram, Fitted, read_fitted
from .._estimators.sampling import check_sampling
from .._input import parameters as read
from .._uncertainty.blocks import MIN_OBJECTS_FOR_SCATTER, ObjectBlocks, sample_same_blocks
from .._uncertainty.fr_rss import fr_rss_sampler
from .._uncertainty.resampling import Resampling
from .._utils.messages import issue
from .._utils.statistics import central_range, nan_mean
from .._utils.types import Floats, Seed, UserData
from .centroid_checks import CentroidChecks
from .centroid_result import DelayResult
from .lags import read_delay_lags


def estimate_delay(
    estimator: QueriedEstimator,
    lags: UserData = None,
    *,
    n_resamples: int = 1000,
    confidence_level: float = 0.68,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
    threshold: float = PEAK_THRESHOLD,
    sign: Literal[1, -1] = 1,
) -> DelayResult:
    """Find how much later y is than x, from the peak of their cross-correlation, with an interval from resampling.

    The delay to quote is the centroid of the correlation r(τ), over the connected lags at which it is above
    `threshold` times its peak::

        centroid = ∫ τ r(τ) dτ / ∫ r(τ) dτ

    The peak is the one that its pairs support best, which need not be the highest value. The interval comes from flux
    randomisation and random subset selection (FR/RSS): a replicate picks points with replacement, keeps each once, and
    adds Gaussian noise of its error over √k to a point that was picked k times. No model of the series is assumed.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted, best with errors. For light curves take `InterpolatedCorrelationEstimator`; for series that are rough
        from point to point, ``CorrelationEstimator.recommended()``. Of a `PooledCorrelationEstimator` with ten objects
        or more, the replicates take whole objects.
    lags : array-like of shape (n_lags,), optional
        The delays to search, as numbers in the estimator's `time_unit` or as durations. They must hold the whole peak,
        down to `threshold` of its height on both sides. By default they cover the range of
        ``estimator.correlogram()``, one width apart.
    n_resamples : int, default=1000
        The number of replicates.
    confidence_level : float, default=0.68
        The fraction of the replicates' centroids that lies between `low` and `high`.
    random_state : int, numpy Generator, RandomState or None, default=None
        The seed. One seed gives the same replicates whatever `n_jobs` is.
    n_jobs : int or None, default=None
        The number of workers: -1 for all cores, and None for one unless `joblib.parallel_config` says otherwise.
        They are threads, unless another joblib back end is active.
    progress : bool, default=False
        Show a progress bar, which needs tqdm.
    threshold : float, default=0.8
        The fraction of the peak's height above which the centroid is taken.
    sign : {1, -1}, default=1
        -1 looks for a trough: y falls when x rises.

    Returns
    -------
    DelayResult
        The `centroid` with `low` and `high`, and the `peak`, in the estimator's `time_unit`; and `reliable`, which is
        False if there are any `warnings`.

    See Also
    --------
    fit_delay_model : A delay by likelihood. More precise if both series are red noise, and the way to the mean delay
        of a smoothed echo, which the centroid underestimates.
    significance : Whether unrelated series could give such a peak.
    zdcf : A delay from Alexander's z-transformed correlation function.

    Notes
    -----
    A replicate costs about as much as one correlation at these lags. The interval allows for the sampling and the
    errors, and not for variation that only one series has.

    The delay is not reliable if most replicates find another peak, if the seasons of the two series do not overlap
    there, or if outliers, a drift, a shared cycle or the normalisation move it out of its interval. `reliable` does
    not say that the link is real.

    References
    ----------
    .. [1] Peterson et al. (1998), PASP 110, 660: FR/RSS.
    .. [2] Peterson et al. (2004), ApJ 613, 682: the threshold of 0.8 and, after Welsh (1999), the rule of √k.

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
    link_sign = read.read_sign(sign)
    threshold = read.read_fraction(threshold, "threshold")
    resampling = Resampling.read(n_resamples, len(lags), random_state, n_jobs, progress)
    if fitted.correlation.n_objects >= MIN_OBJECTS_FOR_SCATTER:
        ObjectBlocks.check_size(fitted.correlation, lags)
    correlogram = fitted.correlogram(lags, advise=False)
    found = list(correlogram.warnings)
    if np.isnan(correlogram.correlation).all():
        issue(found + check_sampling(fitted, lags, correlogram.correlation, correlogram.pair_count))
        raise ValueError("The correlation has no value at any of these lags, so it has no peak.")

    curves, pearson = _data_and_replicates(fitted, correlogram, resampling, link_sign)
    pair_count = fitted.correlation.free_pairs(lags, correlogram.pair_count)
    peaks = find_peaks(lags, curves, pearson, pair_count, threshold)
    pearson_peaks = peaks
    if fitted.correlation.normalization != "pearson":
        pearson_peaks = find_peaks(lags, pearson, pearson, pair_count, threshold)
    checks = CentroidChecks(fitted, lags, link_sign, threshold, pearson_peaks)
    found += checks.run(pearson[0], pair_count, float(peaks.centroid[0]))

    top, replicate_tops = peaks.top[0], peaks.top[1:]
    centroids = peaks.centroid[1:]
    low, _, high = central_range(centroids, level).tolist()
    peak_low, _, peak_high = central_range(lags[replicate_tops[replicate_tops >= 0]], level).tolist()
    heights = np.take_along_axis(curves, peaks.top[:, None], axis=1)[:, 0]
    excess_heights = heights[1:] - curves[1:, top]
    warnings = fitted.issue(found)
    return DelayResult(
        peak=float(lags[top]),
        centroid=float(peaks.centroid[0]),
        low=low,
        high=high,
        height=float(correlogram.correlation[top]),
        height_bias=link_sign * float(nan_mean(excess_heights)),
        samples=centroids[np.isfinite(centroids)],
        n_failed=int(np.isnan(centroids).sum()),
        confidence_level=level,
        time_unit=fitted.unit,
        reliable=not warnings,
        peak_low=peak_low,
        peak_high=peak_high,
        region=(float(peaks.start[0]), float(peaks.end[0])),
        correlogram=correlogram,
        warnings=warnings,
    )


def _data_and_replicates(
    fitted: Fitted, correlogram: Correlogram, resampling: Resampling, sign: int
) -> tuple[Floats, Floats]:
    """Return `sign` times the correlation, in the estimator's own normalisation and as Pearson's r.

    Both have the shape (1 + n_resamples, n_lags), with the data in row 0, and come from the same replicates.
    """
    lags = correlogram.lags
    correlations = [fitted.correlation]
    observed = [correlogram.correlation]
    if fitted.correlation.normalization != "pearson":
        correlations.append(fitted.as_pearson(lags))
        observed.append(correlations[1].correlate(lags)[0])

    if fitted.correlation.n_objects >= MIN_OBJECTS_FOR_SCATTER:  # Whole objects show how they differ, too.
        replicates = resampling.run(partial(sample_same_blocks, [ObjectBlocks(pool, lags) for pool in correlations]))
    else:
        sampler, seconds_each = fr_rss_sampler(correlations, lags, fitted.is_weighted)
        replicates = resampling.run(sampler, seconds_each)

    side_by_side = sign * np.vstack([np.hstack(observed), replicates])
    curves, pearson = side_by_side[:, : len(lags)], side_by_side[:, -len(lags) :]
    if np.isnan(pearson[0]).all():  # Too few points vary for Pearson's r.
        return curves, curves
    return curves, pearson
