"""`zdcf`: the z-transformed discrete correlation function (Alexander 1997, 2013)."""

from functools import partial

import numpy as np

from .._backends.problem import Problem, Settings
from .._backends.spectral.lattice import find_lattice
from .._correlation.interface import Correlation
from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import read_fitted
from .._input import parameters as read
from .._input.points import Points
from .._prepare.series import Series, merge_equal_times
from .._uncertainty.resampling import REPLICATES_PER_BATCH, Resampling
from .._utils.types import Floats, Seed
from .zdcf_bins import Bins, bin_pairs, pearson_by_bin
from .zdcf_result import ZdcfResult, fisher_z_moments

# Whole days on monthly visits are a lattice, and so are whole hours on daily ones. The decimals of a date are none.
FINEST_LATTICE_IN_STEPS = 1 / 50


def zdcf(
    estimator: BaseCorrelationEstimator,
    *,
    min_pairs: int = 11,
    n_resamples: int = 0,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> ZdcfResult:
    """Compute Alexander's z-transformed discrete correlation function (ZDCF), which chooses its own lags.

    All pairs of points are sorted by lag, and cut into bins of at least `min_pairs`, in which no point serves twice.
    A bin of n pairs gets their Pearson's r, with one-sigma limits from Fisher's z. To first order these are::

        tanh(atanh(r) + r / 2(n − 1) ± 1 / √(n − 1))

    Parameters
    ----------
    estimator : correlation estimator
        Fitted to one series or two. Its prepared series and its `same_time_pairs` are used; its kernel and weights
        are not. Points with one time stamp are averaged.
    min_pairs : int, default=11
        The least number of pairs in a bin, but for the last one at each end. Fisher's z needs about 11.
    n_resamples : int, default=0
        Average over this many copies with the stated errors added as noise, as the published program does. That
        lowers r and does not widen its limits, so it is off by default.
    random_state : int, numpy Generator, RandomState or None, default=None
        The seed. One seed gives the same replicates whatever `n_jobs` is.
    n_jobs : int or None, default=None
        The number of workers: -1 for all cores, and None for one unless `joblib.parallel_config` says otherwise.
        They are threads, unless another joblib back end is active.
    progress : bool, default=False
        Show a progress bar, which needs tqdm.

    Returns
    -------
    ZdcfResult
        The `lags`, in the estimator's `time_unit`, and the `correlation`, each with its limits. Its method `peak`
        gives the maximum-likelihood delay.

    See Also
    --------
    CorrelationEstimator : The correlation at lags of your own choice, for series of any length.
    estimate_delay : A delay with an interval from resampling, and a verdict.

    Notes
    -----
    Time and memory grow as the number of pairs, of which there may be 150 million: two curves of 12,000 points. If
    equal lags lie at the middle of all lags, as for two curves with the same time stamps, the pairs must be sorted as
    the published program sorts them, which takes some fifteen times longer.

    The order of those equal lags can change the bins near the middle. For times that are whole numbers of a step, it
    does not depend on the unit of time. For other times it follows their rounding, as in the published program.

    References
    ----------
    .. [1] Alexander (2013), "Improved AGN light curve analysis with the z-transformed discrete correlation function",
       arXiv:1302.1508.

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
    bins = _bin_pairs_of(fitted.correlation, curves, min_pairs)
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


def _bin_pairs_of(correlation: Correlation, curves: list[Points], min_pairs: int) -> Bins:
    problem = Problem(correlation.series[0], correlation.series[-1], Settings())
    is_lattice = find_lattice(problem, FINEST_LATTICE_IN_STEPS * min(correlation.typical_steps)) is not None
    second_times = None if correlation.is_auto else curves[1].t
    same_time_pairs = correlation.same_time_pairs
    return bin_pairs(curves[0].t, second_times, min_pairs, same_time_pairs, correlation.time_slack, is_lattice)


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
