"""Flux randomisation and random subset selection (Peterson et al. 1998)."""

from functools import partial

import numpy as np

from .._correlation.interface import Correlation, Replicator, Values
from .._correlation.pooled import PooledCorrelation
from .._prepare.series import Series
from .._prepare.weights import total_variance
from .._runtime.types import Floats
from .seeds import BATCH, Draw


def fr_rss_draw(correlations: list[Correlation], lags: Floats, weighted: bool) -> Draw:
    """Return the Draw of these correlations of the same series, side by side and from the same random points.

    If `weighted`, the weights follow the errors of each draw.
    """
    records = [one.end_to_end(lags) if isinstance(one, PooledCorrelation) else one for one in correlations]
    return partial(_draw, [record.replicator(lags) for record in records], records[0].series, weighted)


def _draw(
    replicators: list[Replicator], series: tuple[Series, ...], weighted: bool, rng: np.random.Generator
) -> Floats:
    values = [_perturb(one, weighted, rng) for one in series]
    return np.hstack([replicator.correlate(values) for replicator in replicators])


def _perturb(series: Series, weighted: bool, rng: np.random.Generator) -> Values:
    """Return a batch of random subsets of the points, each point moved by its error.

    A point drawn several times is kept once, with a smaller error: repeats would make false pairs at lag 0.
    """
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
