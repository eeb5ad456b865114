"""Surrogates of white noise that keep the scatter at each time, and what the points of one time stamp share.

Shuffling the values would lose both, and so take either for a correlation in time. Instead, the points of each time
stamp are mirrored about the median with probability ½, all together.
"""

import numpy as np
from scipy.stats import rankdata

from .._correlation.interface import Replicates
from .._models.record import Record
from .._utils.statistics import median
from .._utils.types import Floats

MAX_ASYMMETRY = 1.0  # Of the signed-rank statistic. About the sample's own median it has a deviation of 0.5.
MIN_STAMPS_FOR_SYMMETRY = 100  # Among fewer, even strongly skewed values often pass for symmetric.


class WhiteSurrogates:
    """Mirrors the ranks within each curve, and hands out the curve's own values by the new ranks.

    The ranks are stood for by sorted uniform numbers, which `rng` draws once. For independent values of any one
    distribution, those are independent and symmetric, so the test is exact. A symmetric series has its values mirrored
    instead: handing them out by rank would leak some scatter from its noisy stretches into the quiet ones.
    """

    def __init__(self, record: Record, rng: np.random.Generator) -> None:
        self.record = record
        t, x = record.series.t, record.series.x
        self.stamp_of_point = np.cumsum(np.diff(t, prepend=t[0]) > 0)
        self.n_stamps = int(self.stamp_of_point[-1]) + 1
        self.sorted_values = None
        self.centred = x - median(x)
        if len(record.curves) == 1 and self.n_stamps >= MIN_STAMPS_FOR_SYMMETRY and _is_symmetric(self.centred):
            return
        # Equal values get their ranks at random, but stay together if they share a time stamp.
        tie_breaks = rng.random(self.n_stamps)[self.stamp_of_point]
        order = np.lexsort([tie_breaks, x, record.curve_of_point])
        uniform = rng.uniform(-0.5, 0.5, len(x))
        self.centred[order] = uniform[np.argsort(record.curve_of_point + uniform)]
        self.sorted_values = x[order]

    def draw(self, count: int, rng: np.random.Generator) -> Replicates:
        """Return `count` surrogates, prepared as the data were."""
        signs = 1.0 - 2 * rng.integers(2, size=(count, self.n_stamps), dtype=np.int8)
        x = self.centred * signs.take(self.stamp_of_point, axis=1)
        if self.sorted_values is not None:
            order = np.argsort(self.record.curve_of_point + x, axis=1)
            np.put_along_axis(x, order, self.sorted_values[None], axis=1)
        u = np.broadcast_to(self.record.series.u, x.shape)
        return Replicates(self.record.prepare_like_data(x, u), u)

    def describe(self, time_unit: str) -> str:
        """Say what the surrogates are, in a few words."""
        return "white, by mirroring the " + ("values" if self.sorted_values is None else "ranks")


def _is_symmetric(centred: Floats) -> bool:
    """Tell by Wilcoxon's signed-rank statistic whether values less their median pass for symmetric."""
    signed_ranks = np.sign(centred) * rankdata(np.abs(centred))
    return bool(abs(signed_ranks.sum()) < MAX_ASYMMETRY * np.linalg.norm(signed_ranks))
