"""Correlating surrogates: series that are unrelated by construction, at the observed times."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._correlation.interface import Correlation, Replicates, Replicator
from .._correlation.pooled import PooledCorrelation
from .._models.record import Record
from .._prepare.packed import PackedCurves
from .._utils.types import Floats
from .._utils.workers import announce_long_call, progress_bar
from .nulls import Null, Surrogates, surrogates_of
from .resampling import REPLICATES_PER_BATCH, Resampling

MAX_POINTS_AT_ONCE = 60_000  # A pool with more is taken in parts. So many points need some 150 MB.
POINTS_PER_PART = 20_000  # They fix a model of the noise to a few per cent, and a batch of them nearly fits the cache.
MIN_OBJECTS_PER_PART = 64  # The mean and the deviation of a part are then close to the pool's.


class NullSample(NamedTuple):
    """The correlations of surrogates, beside the data's."""

    curves: Floats  # Of shape (1 + n_resamples, n_lags), with the data first. They have gone the way of the surrogates.
    descriptions: tuple[str, ...]  # What the surrogates of each series are.
    is_averaged: bool = False  # Whether `curves` are means over the parts of a pool.


def sample_null(
    correlation: Correlation, lags: Floats, nulls: Sequence[Null], resampling: Resampling, time_unit: str
) -> NullSample:
    """Correlate surrogates of all curves at `lags`, of shape (n_lags,), with one of the `nulls` for each series.

    A large pool is dealt into parts, which bounds the memory. Each part is a fair sample with its own model and its
    own surrogates, and their correlations are averaged by pair count.
    """
    sides = list(map(PackedCurves.of, correlation.sides))
    n_points = sum(int(side.sizes.sum()) for side in sides)
    n_parts = min(n_points // POINTS_PER_PART, correlation.n_objects // MIN_OBJECTS_PER_PART)
    rng = np.random.default_rng(resampling.seed)
    if n_points <= MAX_POINTS_AT_ONCE or n_parts < 2:
        return _sample(correlation, correlation.replicator(lags), nulls, resampling, time_unit, rng)

    settings = correlation.kernel_settings._replace(min_pairs=correlation.min_pairs / n_parts)
    totals, weights = np.zeros((2, 1 + resampling.n_resamples, len(lags)))
    quiet = resampling._replace(progress=False)
    with progress_bar(correlation.n_objects, "object", resampling.progress) as advance:
        for index in range(n_parts):
            part = PooledCorrelation(
                [side[index::n_parts] for side in sides], settings, correlation.shares_standardization
            )
            replicator = part.replicator(lags)
            if index == 0:
                seconds = replicator.seconds * n_parts * resampling.n_resamples
                work = f"Drawing {resampling.n_resamples:,} surrogates of {correlation.n_objects:,} objects"
                announce_long_call(seconds, resampling.n_jobs, resampling.progress, work, "a smaller n_resamples")
            sample = _sample(part, replicator, nulls, quiet, time_unit, rng, is_announced=False)
            pair_count = part.correlate(lags)[1] * np.isfinite(sample.curves)
            totals += pair_count * np.nan_to_num(sample.curves)
            weights += pair_count
            advance(part.n_objects)
    return NullSample(totals / np.where(weights > 0, weights, np.nan), sample.descriptions, is_averaged=True)


def _sample(
    correlation: Correlation,
    replicator: Replicator,
    nulls: Sequence[Null],
    resampling: Resampling,
    time_unit: str,
    rng: np.random.Generator,
    is_announced: bool = True,
) -> NullSample:
    """Correlate the surrogates of all objects at once. Each call spawns new seeds from `resampling`."""
    sources = [
        surrogates_of(null, Record(PackedCurves.of(side), correlation.shares_standardization), time_unit, rng)
        for null, side in zip(nulls, correlation.sides, strict=True)
    ]
    surrogates = resampling.run(partial(_sample_batch, replicator, sources), replicator.seconds * is_announced)
    observed = replicator.correlate([Replicates.of(*side) for side in correlation.sides])
    return NullSample(np.vstack([observed, surrogates]), tuple(source.describe(time_unit) for source in sources))


def _sample_batch(replicator: Replicator, sources: list[Surrogates], rng: np.random.Generator) -> Floats:
    return replicator.correlate([source.draw(REPLICATES_PER_BATCH, rng) for source in sources])
