"""What every way of correlating offers to the estimators and to inference."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._prepare.series import Series, standardize
from .._utils.types import Floats

MOST_DEFAULT_LAGS = 1000
# The curves that serve as x and, in a cross-correlation, those that serve as y: one for each object, in one order.
Sides = Sequence[Sequence[Series]]


class Replicates(NamedTuple):
    """Replicates of one series, of shape (n_replicates, n_points). A point with weight 0 is left out."""

    x: Floats
    u: Floats

    @classmethod
    def of(cls, *curves: Series) -> "Replicates":
        """Return the curves themselves, end to end, as a single replicate."""
        return cls(np.hstack([curve.x for curve in curves])[None], np.hstack([curve.u for curve in curves])[None])


class Replicator(Protocol):
    """A correlation at fixed lags and time stamps, for other values and weights."""

    def correlate(self, values: list[Replicates]) -> Floats:
        """Take one Replicates for each series, and return correlations of shape (n_replicates, n_lags)."""


class Correlation(ABC):
    """The correlation of one prepared series with itself, or of two."""

    series: tuple[Series, ...]
    normalization: str
    min_pairs: float
    width: float  # How finely the lag is resolved: about half the spacing of independent lags.
    max_lag: float | None = None
    same_time_pairs = True

    @abstractmethod
    def correlate(self, lags: Floats) -> tuple[Floats, Floats]:
        """Return the correlation and the pair count at each lag."""

    @abstractmethod
    def replicator(self, lags: Floats) -> Replicator:
        """Prepare to correlate other values and weights at these lags."""

    @abstractmethod
    def dump(self) -> dict[str, Any]:
        """Return what a pickle needs beside the series, as built-in types and arrays."""

    @property
    def is_auto(self) -> bool:
        return len(self.series) == 1

    @property
    def sides(self) -> Sides:
        """All curves. Outside a pool, each side has one."""
        return [[series] for series in self.series]

    @property
    def span(self) -> float:
        """The length of the shorter record; in a pool, of the median object's."""
        return min(float(np.median([curve.span for curve in side])) for side in self.sides)

    def default_lags(self) -> Floats:
        """Return lags two widths apart, up to `max_lag` or else half the shorter span."""
        step = 2 * self.width
        t = self.series[0].t
        s = self.series[-1].t
        if self.max_lag is None:
            longest = min(self.span / 2, MOST_DEFAULT_LAGS * step)
        else:
            longest = min(self.max_lag, max(abs(s[0] - t[-1]), abs(s[-1] - t[0])))
            step = max(step, longest / (100 * MOST_DEFAULT_LAGS))
        count = max(1, int(longest / step * (1 + 1e-9)))
        return step * np.arange(0 if self.is_auto else -count, count + 1.0)


def standardized(values: Replicates) -> Replicates:
    """Give the weights of the kept points mean 1, and standardise. A constant replicate becomes NaN."""
    # Surrogates broadcast one row.
    u = values.u[: None if values.u.strides[0] else 1]
    x = np.empty(values.x.shape)
    u = u * ((u > 0).sum(axis=1) / u.sum(axis=1))[:, None]
    for given, weights, out in zip(np.ascontiguousarray(values.x), cycle(u), x):
        if not standardize(given, weights, out)[1] > 1e-12:
            out[:] = np.nan
    return Replicates(x, u if len(u) == len(x) else np.broadcast_to(u, x.shape))
