"""Series that are unrelated by construction, at the observed times."""

from functools import partial

import numpy as np

from .._correlation.interface import Replicator, Values
from .._models.red_noise import fit_red_noise
from .._prepare.series import Series
from .._runtime.types import Floats
from .seeds import BATCH, Draw

NULLS = ("red_noise", "white")


def surrogate_draw(replicator: Replicator, series: tuple[Series, ...], null: str) -> Draw:
    """Return the Draw of the correlation between surrogates of the series, under one of the NULLS."""
    return partial(_draw, replicator, [_Source(one, null) for one in series])


class _Source:
    """The surrogates of one series. They lose the same terms as the data, which takes a like bite out of both."""

    def __init__(self, series: Series, null: str) -> None:
        self.series, self.model = series, fit_red_noise(series) if null == "red_noise" else None
        self.terms = None if series.removal is None else series.terms()

    def batch(self, rng: np.random.Generator) -> Values:
        """Return draws from the model or, without one, permutations."""
        series = self.series
        if self.model is not None:
            x, u = self.model.draw(series, BATCH, rng), np.broadcast_to(series.u, (BATCH, len(series.u)))
        else:
            order = rng.permuted(np.tile(np.arange(len(series.t)), (BATCH, 1)), axis=1)
            x, u = series.x[order], series.u[order]
        return Values(x if self.terms is None else self.terms.residuals(x, series.u), u)


def _draw(replicator: Replicator, sources: list[_Source], rng: np.random.Generator) -> Floats:
    return replicator.correlate([source.batch(rng) for source in sources])
