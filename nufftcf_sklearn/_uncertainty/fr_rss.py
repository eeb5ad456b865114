"""Flux randomisation and random subset selection, FR/RSS (Peterson et al. 1998).

A replicate picks n of the n points with replacement, and adds Gaussian noise of the size of each error. A point that is
picked k times is kept once, with its error divided by √k (Welsh 1999; Peterson et al. 2004): repeats would make false
pairs at lag 0.
"""

from functools import partial

import numpy as np

from .._correlation.interface import Correlation, Replicates, Replicator
from .._prepare.series import Series
from .._prepare.weights import scaled, total_variance
from .._utils.types import Floats
from .resampling import REPLICATES_PER_BATCH, BatchSampler


def fr_rss_sampler(correlations: list[Correlation], lags: Floats, is_weighted: bool) -> tuple[BatchSampler, float]:
    """Prepare FR/RSS replicates of one or more correlations of the same series, all from the same random points.

    Parameters
    ----------
    correlations : list of Correlation
    lags : ndarray of shape (n_lags,)
    is_weighted : bool
        Whether the points have inverse-variance weights, which then follow the errors of each replicate.

    Returns
    -------
    sampler : BatchSampler
        Its rows hold the correlations side by side, in n_correlations · n_lags columns.
    seconds : float
        About how long one replicate takes.
    """
    records = [correlation.as_one_record(lags) for correlation in correlations]
    replicators = [record.replicator(lags) for record in records]
    seconds = sum(replicator.seconds for replicator in replicators)
    return partial(_sample_batch, replicators, records[0].series, is_weighted), seconds


def _sample_batch(
    replicators: list[Replicator], series: tuple[Series, ...], is_weighted: bool, rng: np.random.Generator
) -> Floats:
    replicates = [_resample_points(one, is_weighted, rng) for one in series]
    return np.hstack([replicator.correlate(replicates) for replicator in replicators])


def _resample_points(series: Series, is_weighted: bool, rng: np.random.Generator) -> Replicates:
    """Return a batch of random subsets of the points, each moved by its error. Those left out have weight 0."""
    n_points = len(series.t)
    shape = (REPLICATES_PER_BATCH, n_points)
    row_starts = n_points * np.arange(REPLICATES_PER_BATCH)[:, None]  # So that one bincount serves all rows.
    picks = rng.integers(n_points, size=shape) + row_starts
    multiplicity = np.bincount(picks.ravel(), minlength=picks.size).reshape(shape)
    sampling_weights = series.sampling_weights
    weights: Floats = (multiplicity > 0).astype(float) * (1.0 if sampling_weights is None else sampling_weights)
    if series.err is None:
        x = np.tile(series.x, (REPLICATES_PER_BATCH, 1))
    else:
        errors = series.err / np.sqrt(np.maximum(multiplicity, 1.0))
        x = series.x + errors * rng.standard_normal(shape)
        if is_weighted:
            weights /= total_variance(series.x, series.err, errors)
    return Replicates(x, scaled(weights, sampling_weights is not None))
