"""What all resampling shares: its arguments, its seeds and its workers."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._input import parameters as read
from .._input.limits import MAX_RESAMPLED_LAGS, MAX_RESAMPLES, MAX_VALUES, check_limit
from .._runtime.types import Floats
from .._runtime.workers import chunk_size, in_chunks, stop_if_abandoned

# Replicates are drawn this many at a time, each batch from its own seed, whichever worker gets it.
BATCH = 32
# From a generator, to BATCH replicates of the correlation at each lag.
Draw = Callable[[np.random.Generator], Floats]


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

    def run(self, draw: Draw) -> Floats:
        """Return replicates of shape (n_resamples, n_lags)."""
        seeds = self.seed.spawn(math.ceil(self.n_resamples / BATCH))
        size = chunk_size(len(seeds), self.n_jobs)
        starts = range(0, len(seeds), size)
        tasks = [seeds[start : start + size] for start in starts]
        sizes = [min(size * BATCH, self.n_resamples - start * BATCH) for start in starts]
        work = partial(_draw_each, draw)
        batches = in_chunks(work, tasks, sizes, n_jobs=self.n_jobs, progress=self.progress, unit="draw")
        return np.vstack(batches)[: self.n_resamples]


def _draw_each(draw: Draw, seeds: list[np.random.SeedSequence]) -> Floats:
    batches = []
    for seed in seeds:
        stop_if_abandoned()
        batches.append(draw(np.random.default_rng(seed)))
    return np.vstack(batches)
