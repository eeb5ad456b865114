"""What all resampling shares: its arguments, and seeded batches of replicates that run on any number of workers."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._input import parameters as read
from .._input.arrays import MAX_RESAMPLED_LAGS, MAX_RESAMPLES, MAX_VALUES, check_limit
from .._utils.types import Floats
from .._utils.workers import announce_long_call, chunk_size, in_chunks, stop_if_abandoned

# Each batch has its own seed, whichever worker gets it. So this number is part of what a `random_state` gives.
REPLICATES_PER_BATCH = 32
# From a random generator to replicates of the correlation, of shape (REPLICATES_PER_BATCH, n_lags).
BatchSampler = Callable[[np.random.Generator], Floats]


class Resampling(NamedTuple):
    """How many replicates to draw, from which seed, and on how many workers."""

    n_resamples: int
    seed: np.random.SeedSequence
    n_jobs: int | None = None
    progress: bool = False

    @classmethod
    def read(cls, n_resamples: Any, n_lags: int, random_state: Any, n_jobs: Any, progress: Any) -> "Resampling":
        """Check the arguments that a user gave, and that so many replicates at `n_lags` lags fit into memory."""
        count = read.read_count(n_resamples, "n_resamples", 2)
        n_jobs = read.read_n_jobs(n_jobs)
        check_limit(count, MAX_RESAMPLES, "n_resamples")
        check_limit(n_lags, MAX_RESAMPLED_LAGS, "The number of lags to resample")
        check_limit(count * n_lags, MAX_VALUES, "n_resamples times the number of lags")
        seed = np.random.SeedSequence(read.read_seed(random_state))
        return cls(count, seed, n_jobs, read.read_flag(progress, "progress"))

    def run(self, sampler: BatchSampler, seconds_each: float = 0.0) -> Floats:
        """Return replicates of shape (n_resamples, n_lags). `seconds_each` is for the notice of a long call."""
        work = f"Drawing {self.n_resamples:,} replicates"
        advice = "a narrower range of lags, a smaller n_resamples"
        announce_long_call(seconds_each * self.n_resamples, self.n_jobs, self.progress, work, advice)

        seeds = self.seed.spawn(math.ceil(self.n_resamples / REPLICATES_PER_BATCH))
        batches_per_chunk = chunk_size(len(seeds), self.n_jobs)
        starts = range(0, len(seeds), batches_per_chunk)
        chunks = [seeds[start : start + batches_per_chunk] for start in starts]
        full_size = batches_per_chunk * REPLICATES_PER_BATCH
        sizes = [min(full_size, self.n_resamples - start * REPLICATES_PER_BATCH) for start in starts]
        sample_chunk = partial(_sample_batches, sampler)
        replicates = in_chunks(
            sample_chunk, chunks, sizes, n_jobs=self.n_jobs, progress=self.progress, unit="replicate"
        )
        return np.vstack([batch for chunk in replicates for batch in chunk])[: self.n_resamples]


def _sample_batches(sampler: BatchSampler, seeds: list[np.random.SeedSequence]) -> list[Floats]:
    batches = []
    for seed in seeds:
        stop_if_abandoned()
        batches.append(sampler(np.random.default_rng(seed)))
    return batches
