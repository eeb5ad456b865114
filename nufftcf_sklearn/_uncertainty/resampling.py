"""What all resampling shares, which is its arguments, seeds and workers; and FR/RSS (Peterson et al. 1998)."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._correlation.interface import Correlation, Replicates, Replicator
from .._input import parameters as read
from .._input.arrays import MAX_RESAMPLED_LAGS, MAX_RESAMPLES, MAX_VALUES, check_limit
from .._prepare.series import Series, total_variance
from .._utils.types import Floats
from .._utils.workers import announce_long_call, chunk_size, in_chunks, stop_if_abandoned

# Replicates are drawn this many at a time, each batch from its own seed, whichever worker gets it.
BATCH = 32
# From a generator, to BATCH replicates of the correlation at each lag.
DrawBatch = Callable[[np.random.Generator], Floats]


class Resampling(NamedTuple):
    """How many replicates to draw, from which seed, and on how many workers."""

    n_resamples: int
    seed: np.random.SeedSequence
    n_jobs: int | None = None
    progress: bool = False

    @classmethod
    def read(cls, n_resamples: Any, n_lags: int, random_state: Any, n_jobs: Any, progress: Any) -> "Resampling":
        """Check the arguments that a user gave."""
        count = read.read_count(n_resamples, "n_resamples", 2)
        n_jobs = read.read_n_jobs(n_jobs)
        check_limit(count, MAX_RESAMPLES, "n_resamples")
        check_limit(n_lags, MAX_RESAMPLED_LAGS, "The number of lags to resample")
        check_limit(count * n_lags, MAX_VALUES, "n_resamples times the number of lags")
        if isinstance(random_state, (np.random.Generator, np.random.RandomState)):
            random_state = int.from_bytes(random_state.bytes(16))
        elif random_state is not None:
            random_state = read.read_count(random_state, "random_state", 0)
        return cls(count, np.random.SeedSequence(random_state), n_jobs, read.read_flag(progress, "progress"))

    def run(self, draw: DrawBatch, seconds_each: float = 0.0) -> Floats:
        """Return replicates of shape (n_resamples, n_lags), each of which takes about `seconds_each`."""
        work = f"Drawing {self.n_resamples:,} replicates"
        advice = "a narrower range of lags, a smaller n_resamples"
        announce_long_call(seconds_each * self.n_resamples, self.n_jobs, self.progress, work, advice)
        seeds = self.seed.spawn(math.ceil(self.n_resamples / BATCH))
        size = chunk_size(len(seeds), self.n_jobs)
        starts = range(0, len(seeds), size)
        tasks = [seeds[start : start + size] for start in starts]
        sizes = [min(size * BATCH, self.n_resamples - start * BATCH) for start in starts]
        batches = in_chunks(
            partial(_draw_each, draw), tasks, sizes, n_jobs=self.n_jobs, progress=self.progress, unit="replicate"
        )
        return np.vstack(batches)[: self.n_resamples]


def _draw_each(draw: DrawBatch, seeds: list[np.random.SeedSequence]) -> Floats:
    batches = []
    for seed in seeds:
        stop_if_abandoned()
        batches.append(draw(np.random.default_rng(seed)))
    return np.vstack(batches)


def fr_rss_draw(correlations: list[Correlation], lags: Floats, weighted: bool) -> tuple[DrawBatch, float]:
    """Return the Draw of these correlations of the same series, side by side and from the same random points.

    If `weighted`, the weights follow the errors of each replicate. With it come the seconds for one replicate.
    """
    records = [one.as_one_record(lags) for one in correlations]
    replicators = [record.replicator(lags) for record in records]
    return partial(_draw, replicators, records[0].series, weighted), sum(one.seconds for one in replicators)


def _draw(
    replicators: list[Replicator], series: tuple[Series, ...], weighted: bool, rng: np.random.Generator
) -> Floats:
    values = [_perturb(one, weighted, rng) for one in series]
    return np.hstack([replicator.correlate(values) for replicator in replicators])


def _perturb(series: Series, weighted: bool, rng: np.random.Generator) -> Replicates:
    """Return a batch of random subsets of the points, each point moved by its error.

    A point drawn several times is kept once, with a smaller error: repeats would make false pairs at lag 0.
    """
    size = len(series.t)
    picks = rng.integers(size, size=(BATCH, size)) + size * np.arange(BATCH)[:, None]
    multiplicity = np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape)
    u = (multiplicity > 0).astype(float)
    if series.err is None:
        return Replicates(np.tile(series.x, (BATCH, 1)), u)
    err = series.err / np.sqrt(np.maximum(multiplicity, 1.0))
    if weighted:
        u /= total_variance(series.x, series.err, err)
    return Replicates(series.x + err * rng.standard_normal(picks.shape), u)
