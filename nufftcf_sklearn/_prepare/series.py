"""The weighted, standardised series that the back ends see."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input.points import Points
from .._utils.jit import vectorized
from .._utils.statistics import median
from .._utils.types import Floats, Integers, Mask
from .terms import Removal, Terms

SAMPLED_STEPS = 1024


class Series(NamedTuple):
    """Sorted times; values and errors in standard deviations from the mean; weights of mean 1."""

    t: Floats
    x: Floats
    u: Floats
    err: Floats | None = None
    mean: float = 0.0
    deviation: float = 1.0
    time_scale: float = 0.0  # As in Points.
    # What has been taken off, so that surrogates and models can be treated alike.
    removal: Removal | None = None
    groups: Integers | None = None

    @property
    def span(self) -> float:
        return float(self.t[-1] - self.t[0])

    def cut(self, part: slice | Mask) -> "Series":
        """Return some of the points, with the standardisation of the whole."""
        err, groups = None if self.err is None else self.err[part], None if self.groups is None else self.groups[part]
        return self._replace(t=self.t[part], x=self.x[part], u=self.u[part], err=err, groups=groups)

    def in_units_of(self, mean: float, deviation: float) -> "Series":
        """Return the same data, counted from another mean in another deviation."""
        factor = self.deviation / deviation
        x = self.x * factor + (self.mean - mean) / deviation
        return self._replace(x=x, err=None if self.err is None else self.err * factor, mean=mean, deviation=deviation)

    def terms(self) -> Terms:
        """Return the terms that have been taken off: at the least, a constant."""
        return Terms(self.t, self.groups, self.removal or Removal())

    def dump(self) -> dict[str, Any]:
        """Return the fields as built-in types and arrays, for a pickle."""
        return self._asdict() | {"removal": self.removal and tuple(self.removal)}

    @classmethod
    def load(cls, fields: dict[str, Any]) -> "Series":
        """Rebuild with writable arrays: for joblib's read-only maps, numba would compile every loop again."""
        arrays: dict[str, Any] = {
            name: np.require(np.asarray(value), requirements=["C", "W"])
            for name, value in fields.items()
            if isinstance(value, np.ndarray)
        }
        arrays["removal"] = fields.get("removal") and Removal(*fields["removal"])
        return cls(**fields | arrays)

    @property
    def dilution(self) -> float:
        """The share of the variance that is not measurement noise."""
        return 1.0 if self.err is None else max(0.0, 1 - float(np.mean(self.u * self.err**2)))


@vectorized
def standardize(x: Floats, u: Floats, out: Floats) -> tuple[float, float]:
    """Write x with weighted mean 0 and deviation 1 to `out`; return the mean and deviation that it had."""
    # A power of two scales without rounding, and keeps the squares of 1e±200 in range.
    size = 0.0
    for i in range(len(x)):
        size += abs(x[i])
    scale = 2.0**-600 if size > 1e100 else 2.0**600 if size < 1e-100 else 1.0
    total = mean = 0.0
    for i in range(len(x)):
        out[i] = x[i] * scale
        total += u[i]
        mean += u[i] * out[i]
    mean /= total
    for i in range(len(x)):
        out[i] -= mean
    # What rounding left of a large mean.
    rest = squares = 0.0
    for i in range(len(x)):
        rest += u[i] * out[i]
        squares += u[i] * out[i] * out[i]
    rest /= total
    deviation = math.sqrt(squares / total - rest * rest)
    inverse = 1 / deviation
    for i in range(len(x)):
        out[i] = (out[i] - rest) * inverse
    return (mean + rest) / scale, deviation / scale


def make_series(points: Points, weights: Floats | None = None) -> Series:
    """Standardise, into arrays that are not the user's. The weights must have mean 1; None makes them equal."""
    t, x, u = np.empty((3, len(points.t)))  # One allocation: three cost twice the page faults.
    u[:] = 1.0 if weights is None else weights
    t[:] = points.t
    mean, deviation = standardize(points.x, u, x)
    return Series(t, x, u, None if points.err is None else points.err / deviation, mean, deviation, points.time_scale)


def standardized_together(curves: Sequence[Series]) -> list[Series]:
    """Return the curves, each standardised by itself so far, with one mean and one deviation for all."""
    sizes = [len(curve.t) for curve in curves]
    means, deviations = np.array([(curve.mean, curve.deviation) for curve in curves]).T
    mean = float(np.average(means, weights=sizes))
    unit = max(deviations.max(), np.abs(means - mean).max())  # So that no square leaves the range of floats.
    deviation = unit * math.sqrt(np.average((deviations / unit) ** 2 + ((means - mean) / unit) ** 2, weights=sizes))
    return [curve.in_units_of(mean, deviation) for curve in curves]


def auto_bin_width(t: Floats) -> float:
    """Half the mean positive time step, leaving out the steps above their 90th percentile."""
    steps = t[1:] - t[:-1]
    n_zero = len(steps) - np.count_nonzero(steps != 0)
    # No step lies between the percentile and the order statistic below it.
    rank = n_zero + int(0.9 * (len(steps) - n_zero - 1))
    steps.partition(rank)
    n_ties = np.count_nonzero(steps[rank:] == steps[rank])
    return float(steps[:rank].sum() + n_ties * steps[rank]) / (rank - n_zero + n_ties) / 2


def auto_bin_widths(curves: Sequence[Series]) -> Floats:
    """Return the automatic width of each curve."""
    return np.array([auto_bin_width(curve.t) for curve in curves])


def common_width(series: list[Series]) -> float:
    """Return the automatic width of the sparser series."""
    return max(auto_bin_width(one.t) for one in series)


def typical_step(series: Series) -> float:
    """Return the median of the positive time steps; of some thousand of them, on a long series."""
    stride = len(series.t) // SAMPLED_STEPS + 1
    steps = series.t[1::stride] - series.t[:-1:stride]
    return median(positive) if len(positive := steps[steps > 0]) else series.span
