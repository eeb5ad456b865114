"""Series that are unrelated by construction, at the observed times."""

from functools import partial

import numpy as np

from .._correlation.interface import Replicator, Values
from .._models.red_noise import RedNoise, fit_red_noise
from .._prepare.series import Series
from .._runtime.types import Floats
from .seeds import BATCH, Draw

NULLS = ("red_noise", "white")


def surrogate_draw(replicator: Replicator, series: tuple[Series, ...], null: str) -> Draw:
    """Return the Draw of the correlation between surrogates of the series, under one of the NULLS."""
    return partial(_draw, replicator, [(one, fit_red_noise(one) if null == "red_noise" else None) for one in series])


def _draw(replicator: Replicator, models: list[tuple[Series, RedNoise | None]], rng: np.random.Generator) -> Floats:
    return replicator.correlate([_surrogates(series, model, rng) for series, model in models])


def _surrogates(series: Series, model: RedNoise | None, rng: np.random.Generator) -> Values:
    """Return a batch of draws from the model or, without one, of permutations."""
    if model is not None:
        return Values(model.draw(series, BATCH, rng), np.tile(series.u, (BATCH, 1)))
    order = rng.permuted(np.tile(np.arange(len(series.t)), (BATCH, 1)), axis=1)
    return Values(series.x[order], series.u[order])
