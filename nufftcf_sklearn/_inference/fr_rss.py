"""Flux randomisation and random subset selection (Peterson et al. 1998)."""

from functools import partial

import numpy as np

from .._backends.problem import Problem
from .._input.series import Series, total_variance
from .._runtime import Floats
from .replicates import Replicator, Values
from .resampling import BATCH, Draw


def fr_rss_draw(problem: Problem, lags: Floats, weighted: bool) -> Draw:
    return partial(_draw, Replicator(problem, lags), weighted)


def _draw(replicator: Replicator, weighted: bool, rng: np.random.Generator) -> Floats:
    return replicator.correlate([_perturb(series, weighted, rng) for series in replicator.problem.series])


def _perturb(series: Series, weighted: bool, rng: np.random.Generator) -> Values:
    """A point drawn several times is kept once, with a smaller error: repeats would make false pairs at lag 0."""
    size = len(series.t)
    picks = rng.integers(size, size=(BATCH, size)) + size * np.arange(BATCH)[:, None]
    multiplicity = np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape)
    u = (multiplicity > 0).astype(float)
    if series.err is None:
        return Values(np.tile(series.x, (BATCH, 1)), u)
    err = series.err / np.sqrt(np.maximum(multiplicity, 1.0))
    if weighted:
        u /= total_variance(series.x, series.err, err)
    return Values(series.x + err * rng.standard_normal(picks.shape), u)
