"""What every way of correlating offers to the estimators and to inference."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import cycle
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from .._backends.kernels import Kernel
from .._backends.problem import Problem, Settings
from .._prepare.density import DenseStretch, find_dense_stretch
from .._prepare.series import Series, standardize, thinned, typical_step
from .._utils.messages import Fix
from .._utils.statistics import median
from .._utils.types import Floats

DEFAULT_LAG_LIMIT = 1000  # Of each sign, as `correlogram` documents: about as many as a plot has pixels.
# The curves that serve as x and, in a cross-correlation, those that serve as y: one for each object, in one order.
Sides = Sequence[Sequence[Series]]


class Replicates(NamedTuple):
    """Replicates of one series, of shape (n_replicates, n_points). The weights are scaled as `Series.u` is.

    A point with weight 0 is left out.
    """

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

    @property
    def seconds(self) -> float:
        """About how long one replicate takes."""


class Correlation(ABC):
    """The correlation of prepared series: of one object, or pooled over many.

    All that the estimators and inference need is here, so that none of them tests for the kind of correlation.
    """

    sides: Sides
    normalization: str
    min_pairs: float
    width: float  # How finely the lag is resolved: about half the spacing of independent lags.
    max_lag: float | None = None
    same_time_pairs = True
    shares_standardization = False  # Whether all curves of a side have one mean and one deviation.

    @abstractmethod
    def correlate(self, lags: Floats) -> tuple[Floats, Floats]:
        """Return the correlation and the pair count at `lags`, of shape (n_lags,) and in the unit of the times."""

    @abstractmethod
    def replicator(self, lags: Floats) -> Replicator:
        """Prepare to correlate other values and weights at these lags. All objects lie end to end."""

    @abstractmethod
    def as_pearson(self, sides: Sides, lags: Floats, fix: Fix) -> "Correlation":
        """Return Pearson's r of other curves in the same way, for these lags, with any of `options` set by `fix`."""

    @abstractmethod
    def dump(self) -> dict[str, Any]:
        """Return what a pickle needs beside the series, as built-in types and arrays."""

    @property
    def options(self) -> dict[str, Any]:
        """The parameters that the estimator has for this way of correlating, by their public names."""
        return {}

    @property
    def scale(self) -> float:
        """What the mean product is divided by: √(A_x A_y) for "lag0", else 1."""
        return 1.0

    @property
    def kernel_settings(self) -> Settings:
        """The settings for further sums over the pairs: its own, or else a Gaussian as wide as its resolution."""
        return Settings(width=self.width, normalization="pearson", automatic=("bin_width",))

    def pair_problem(self, purpose: str, advice: str = "") -> Problem:
        """Return the series of its one object with their kernel, for a `purpose` that needs its own sums over pairs."""
        raise ValueError(f"{purpose} needs the sums over pairs that only CorrelationEstimator has. {advice}".strip())

    def same_time_effect(self, lag: float, value: float, pair_count: float) -> float:
        """Return by how much the pairs with equal time stamps raise the mean standardised product at one lag.

        `value` and `pair_count` are what `correlate` has returned for that lag.
        """
        return 0.0

    @property
    def reach(self) -> float:
        """How far from a lag a pair still counts; 0 without a kernel."""
        return 0.0

    def free_pairs(self, lags: Floats, pair_count: Floats) -> Floats:
        """Return the part of the pair count that supports a peak: all, unless a fit at each lag uses some up."""
        return pair_count

    def as_one_record(self, lags: Floats) -> "Correlation":
        """Return a correlation of one object that has the same pairs at these lags."""
        return self

    @property
    def is_auto(self) -> bool:
        """Whether this is an autocorrelation."""
        return len(self.sides) == 1

    @property
    def n_objects(self) -> int:
        """The number of objects: 1, unless this is a pool."""
        return len(self.sides[0])

    @property
    def series(self) -> tuple[Series, ...]:
        """The one or two series, for what makes sense for a single object only."""
        if self.n_objects > 1:
            raise TypeError(
                "This function takes an estimator fitted to one object. A PooledCorrelationEstimator goes with "
                "bootstrap, significance, estimate_delay and structure_function."
            )
        return tuple(side[0] for side in self.sides)

    @cached_property
    def checked_objects(self) -> list[tuple[float, tuple[Series, ...]]]:
        """The objects that checks look at, each with the fraction of all points that it stands for."""
        return [(1.0, self.series)]

    @cached_property
    def time_ranges(self) -> Floats:
        """The first and the last time of each curve, in the shape (n_sides, 2, n_objects)."""
        return np.array([[[series.t[0]], [series.t[-1]]] for series in self.series])

    @cached_property
    def typical_steps(self) -> list[float]:
        """The median time step of x and of y. A declustered burst counts as one point."""
        return [
            median(np.array([typical_step(thinned(one[side])) for _, one in self.checked_objects]))
            for side in range(len(self.sides))
        ]

    def steps(self, side: int, field: Literal["t", "x"]) -> Floats:
        """Return the differences between neighbouring times or values of x (side 0) or y, within each object."""
        return np.diff(getattr(self.series[side], field))

    @cached_property
    def dense_stretches(self) -> list[DenseStretch | None]:
        """For x and for y, how a small part of the record holds most of the pairs, if one does."""
        return [find_dense_stretch(self.steps(side, "t")) for side in range(len(self.sides))]

    @cached_property
    def time_slack(self) -> float:
        """By how much rounding may part two gaps that are equal, in the times of its one object."""
        return float(Kernel.RECTANGLE.edge_slack(Problem(self.series[0], self.series[-1], Settings()).largest_time))

    @property
    def span(self) -> float:
        """The length of the shorter record; in a pool, of the median object's."""
        return min(median(last - first) for first, last in self.time_ranges)

    def default_lags(self) -> Floats:
        """Return lags two widths apart, up to `max_lag` or else half the shorter span."""
        step = 2 * self.width
        if self.max_lag is None:
            longest = min(self.span / 2, DEFAULT_LAG_LIMIT * step)
        else:
            longest_gap = np.abs(self.time_ranges[-1] - self.time_ranges[0, ::-1]).max()
            longest = min(self.max_lag, longest_gap)
            step = max(step, longest / (100 * DEFAULT_LAG_LIMIT))
        count = max(1, int(longest / step * (1 + 1e-9)))
        return step * np.arange(0 if self.is_auto else -count, count + 1.0)

    def are_default_lags(self, lags: Floats) -> bool:
        """Tell whether these lags cover the range of the default ones, and so would follow a change of the width."""
        return bool(np.array_equal(lags[[0, -1]], self.default_lags()[[0, -1]]))


def standardized(replicates: Replicates) -> Replicates:
    """Give the values of each replicate a weighted mean of 0 and a variance of 1. A constant replicate becomes NaN."""
    shares_weights = not replicates.u.strides[0]  # Surrogates broadcast one row.
    u = np.require(replicates.u[:1] if shares_weights else replicates.u, requirements=["C", "W"])
    x = np.empty(replicates.x.shape)
    for values, weights, out in zip(np.ascontiguousarray(replicates.x), cycle(u), x):
        _, deviation = standardize(values, weights, out)
        if not deviation > 1e-12:
            out[:] = np.nan
    return Replicates(x, u if len(u) == len(x) else np.broadcast_to(u, x.shape))
