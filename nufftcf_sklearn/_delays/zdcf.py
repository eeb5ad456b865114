"""`zdcf`: the z-transformed discrete correlation function (Alexander 1997, 2013)."""

from functools import partial
from typing import Any

import numpy as np

from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import read_fitted
from .._input import parameters as read
from .._input.points import Points
from .._prepare.series import Series, merge_equal_times
from .._uncertainty.resampling import REPLICATES_PER_BATCH, Resampling
from .._utils.types import Floats
from .zdcf_bins import Bins, bin_pairs, pearson_by_bin
from .zdcf_result import ZdcfResult, fisher_z_moments


def zdcf(
    estimator: BaseCorrelationEstimator,
    *,
    min_pairs: int = 11,
    n_resamples: int = 0,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> ZdcfResult:
    """Compute Alexander's z-transformed discrete correlation function, which chooses its own lags.

    It sorts all pairs, of which there may be 150 million: two curves of 12,000 points.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted. Its prepared series and its `same_time_pairs` are used; its kernel and weights are not.
    min_pairs : int, default=11
        The least number of pairs in a bin, but for the last one at each end. Fisher's z needs about 11.
    n_resamples : int, default=0
        Average over this many copies with the stated errors added as noise, as the published program does. That
        lowers r and does not widen its limits, so it is off by default.
    random_state, n_jobs : optional
        As in `bootstrap`.
    progress : bool, default=False
        As in `bootstrap`.

    Returns
    -------
    ZdcfResult

    Examples
    --------
    >>> from nufftcf_sklearn import CorrelationEstimator, datasets
    >>> pair = datasets.make_shifted_pair(delay=20, n_days=400, random_state=0)
    >>> round(zdcf(CorrelationEstimator().fit(pair.t, pair.x, pair.s, pair.y)).peak(0, 60).peak)
    20
    """
    fitted = read_fitted(estimator)
    min_pairs = read.read_count(min_pairs, "min_pairs", 2)
    n_resamples = read.read_count(n_resamples, "n_resamples", 0)
    curves = [_one_point_for_each_time(series) for series in fitted.correlation.series]
    if n_resamples and all(curve.err is None for curve in curves):
        raise ValueError("n_resamples adds the errors as noise, but the estimator was fitted without any.")
    second_times = None if fitted.correlation.is_auto else curves[1].t
    bins = bin_pairs(
        curves[0].t, second_times, min_pairs, fitted.correlation.same_time_pairs, fitted.correlation.time_slack
    )
    if n_resamples:
        resampling = Resampling.read(max(n_resamples, 2), len(bins.lags), random_state, n_jobs, progress)
        replicates = resampling.run(partial(_sample_batch, curves, bins))[:n_resamples]
        correlation = np.tanh(np.arctanh(replicates).mean(axis=0))
    else:
        correlation = _correlate(bins, [curve.x for curve in curves])
    pair_count = bins.ends - bins.starts
    mean_z, deviation_z = fisher_z_moments(correlation, pair_count)
    return ZdcfResult(
        lags=bins.lags,
        correlation=correlation,
        time_unit=fitted.unit,
        lag_low=bins.lag_low,
        lag_high=bins.lag_high,
        low=np.tanh(mean_z - deviation_z),
        high=np.tanh(mean_z + deviation_z),
        pair_count=pair_count,
        warnings=fitted.issue([]),
    )


def _one_point_for_each_time(series: Series) -> Points:
    """Replace the points of one time stamp by the plain mean of their values, and of their errors."""
    columns = [series.x] if series.err is None else [series.x, series.err]
    t, (counts, *totals) = merge_equal_times(series.t, np.array([np.ones(len(series.t)), *columns]))
    return Points(t, *(total / counts for total in totals))


def _correlate(bins: Bins, values: list[Floats]) -> Floats:
    return pearson_by_bin(values[0], values[-1], bins.starts, bins.ends, bins.i, bins.j)


def _sample_batch(curves: list[Points], bins: Bins, rng: np.random.Generator) -> Floats:
    """Return correlations with the errors added as noise, of shape (REPLICATES_PER_BATCH, n_bins)."""
    replicates = []
    for _ in range(REPLICATES_PER_BATCH):
        noisy = [rng.normal(curve.x, 0.0 if curve.err is None else curve.err) for curve in curves]
        replicates.append(_correlate(bins, noisy))
    return np.array(replicates)
