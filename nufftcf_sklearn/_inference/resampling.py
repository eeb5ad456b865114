"""What all resampling shares: its arguments, its seeds and its workers."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._correlation.correlator import Correlator
from .._estimator.estimator import CorrelationEstimator
from .._input import parameters as read
from .._runtime import Floats
from .._runtime.workers import chunk_size, in_chunks

# Replicates are drawn this many at a time, each batch from its own seed, whichever worker gets it.
BATCH = 32
# From a generator, to BATCH replicates of the correlation at each lag.
Draw = Callable[[np.random.Generator], Floats]


def fitted(estimator: Any) -> tuple[Correlator, str]:
    """Return the fitted correlation and its unit of time."""
    if not isinstance(estimator, CorrelationEstimator):
        hint = "; pass its best_estimator_" if hasattr(estimator, "best_estimator_") else ""
        raise TypeError(f"estimator must be a fitted CorrelationEstimator, not a {type(estimator).__name__}{hint}.")
    return estimator._fitted(), estimator._unit


class Resampling(NamedTuple):
    n_resamples: int
    seed: np.random.SeedSequence
    n_jobs: int | None = None
    progress: bool = False

    @classmethod
    def read(cls, n_resamples: Any, random_state: Any, n_jobs: Any, progress: Any) -> "Resampling":
        count, n_jobs = read.read_count(n_resamples, "n_resamples", 2), read.read_n_jobs(n_jobs)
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
    return np.vstack([draw(np.random.default_rng(seed)) for seed in seeds])


@contextmanager
def missing_values_allowed() -> Iterator[None]:
    """A lag without pairs is NaN in every replicate, of which numpy's nan-functions would warn."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def central_range(samples: Floats, confidence_level: float) -> Floats:
    """Return the low quantile, the median and the high quantile along the first axis."""
    with missing_values_allowed():
        return np.nanquantile(samples, 0.5 + confidence_level * np.array([-0.5, 0, 0.5]), axis=0)
