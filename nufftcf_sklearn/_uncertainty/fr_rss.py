"""Flux randomisation and random subset selection, FR/RSS (Peterson et al. 1998).

A replicate picks n of the n points with replacement, and adds Gaussian noise of the size of each error. A point that is
picked k times is kept once, with its error divided by √k (Welsh 1999; Peterson et al. 2004): repeats would make false
pairs at lag 0.
"""

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from .._correlation.interface import Correlation, Replicates, Replicator
from .._prepare.series import Series
from .._prepare.weights import scaled, total_variance
from .._utils.types import Floats
from .._utils.workers import stop_if_abandoned
from .resampling import REPLICATES_PER_BATCH, BatchSampler

# These bound the memory, in numbers for each series: of the replicates that are correlated together, and of the random
# numbers that wait for their turn.
VALUES_PER_GROUP = 2**19
MOST_VALUES_KEPT = 2**22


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
    """Return one batch of replicates. Of long series it takes a few at a time, which changes none of them."""
    per_group = max(1, VALUES_PER_GROUP // max(len(one.t) for one in series))
    group_sizes = np.diff([*range(0, REPLICATES_PER_BATCH, per_group), REPLICATES_PER_BATCH]).tolist()
    by_series = [_resample_points(one, is_weighted, group_sizes, rng) for one in series]
    correlations = []
    for replicates in zip(*by_series, strict=True):
        stop_if_abandoned()
        correlations.append(np.hstack([replicator.correlate(list(replicates)) for replicator in replicators]))
    return np.vstack(correlations)


def _resample_points(
    series: Series, is_weighted: bool, group_sizes: list[int], rng: np.random.Generator
) -> Iterator[Replicates]:
    """Return groups of random subsets of the points, each moved by its error. Those left out have weight 0."""
    shapes = [(size, len(series.t)) for size in group_sizes]
    multiplicities = _draw_in_groups(_draw_multiplicity, shapes, rng)
    if series.err is None:
        return map(partial(_subsets, series, is_weighted), multiplicities)
    noises = _draw_in_groups(np.random.Generator.standard_normal, shapes, rng)
    return map(partial(_subsets, series, is_weighted), multiplicities, noises)


def _subsets(series: Series, is_weighted: bool, multiplicity: np.ndarray, noise: Floats | None = None) -> Replicates:
    """Return the replicates that pick each point so many times, given standard normal `noise` if there are errors.

    Both arrays have the shape (n_replicates, n_points).
    """
    sampling_weights = series.sampling_weights
    weights: Floats = (multiplicity > 0).astype(float)
    if sampling_weights is not None:
        weights *= sampling_weights
    if series.err is None or noise is None:
        x = np.tile(series.x, (len(weights), 1))
    else:
        errors = series.err / np.sqrt(np.maximum(multiplicity, 1), dtype=float)
        x = series.x + errors * noise
        if is_weighted:
            weights /= total_variance(series.x, series.err, errors)
    return Replicates(x, scaled(weights, sampling_weights is not None))


def _draw_multiplicity(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Return how often each replicate picks each point, in the `shape` (n_replicates, n_points)."""
    n_replicates, n_points = shape
    picks = rng.integers(n_points, size=shape)
    picks += n_points * np.arange(n_replicates)[:, None]  # So that one bincount serves all rows.
    return np.bincount(picks.ravel(), minlength=picks.size).reshape(shape).astype(np.uint8)


def _draw_in_groups(
    draw: Callable[[np.random.Generator, tuple[int, int]], np.ndarray],
    shapes: list[tuple[int, int]],
    rng: np.random.Generator,
) -> Iterable[np.ndarray]:
    """Return `draw(rng, shape)` for each shape, and leave `rng` past them all.

    If they are too many to keep, each is drawn a second time when it is needed.
    """
    if sum(map(math.prod, shapes)) <= MOST_VALUES_KEPT:
        return [draw(rng, shape) for shape in shapes]
    again = copy.deepcopy(rng)
    for shape in shapes:
        draw(rng, shape)
    return (draw(again, shape) for shape in shapes)
