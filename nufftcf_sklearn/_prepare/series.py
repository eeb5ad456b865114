"""The weighted, standardised series that the back ends see."""

import math
from typing import NamedTuple

import numpy as np

from .._input.cleaning import Points
from .._runtime.jit import vectorized
from .._runtime.types import Floats
from .weights import inverse_variance_weights


class Series(NamedTuple):
    """Sorted times; values and errors in standard deviations from the mean; weights of mean 1."""

    t: Floats
    x: Floats
    u: Floats
    err: Floats | None = None
    mean: float = 0.0
    deviation: float = 1.0
    time_scale: float = 0.0  # As in Points.

    @property
    def span(self) -> float:
        return float(self.t[-1] - self.t[0])

    def cut(self, part: slice) -> "Series":
        """Return some of the points, with the standardisation of the whole."""
        return self._replace(t=self.t[part], x=self.x[part], u=self.u[part], err=None)

    @property
    def dilution(self) -> float:
        """The share of the variance that is not measurement noise."""
        return 1.0 if self.err is None else max(0.0, 1 - float(np.mean(self.u * self.err**2)))


@vectorized
def _safe_scale(x: Floats) -> float:
    """Return a power of two that brings x near 1: it scales without rounding, and keeps squares of 1e±200 in range."""
    size = 0.0
    for i in range(len(x)):
        size += abs(x[i]) * 2.0**-64 if abs(x[i]) > 1 else 0.0
    if size > 0:
        return math.ldexp(1.0, -min(math.frexp(size)[1] + 64, 1000))
    for i in range(len(x)):
        size += abs(x[i])
    return math.ldexp(1.0, min(-math.frexp(size)[1], 1000))


@vectorized
def standardize(x: Floats, u: Floats, out: Floats) -> tuple[float, float]:
    """Write x with weighted mean 0 and deviation 1 to `out`; return the mean and deviation that it had."""
    scale = _safe_scale(x)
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


def make_series(points: Points, weights: str = "uniform") -> Series:
    """Weigh and standardise, into arrays that are not the user's."""
    t, x, u = np.empty((3, len(points.t)))  # One allocation: three cost twice the page faults.
    if weights == "uniform":
        u[:] = 1.0
    elif points.err is None:
        raise ValueError("weights='inverse_variance' needs the errors of each series: pass x_err, and y_err for y.")
    else:
        u[:] = inverse_variance_weights(points.x, points.err)
    t[:] = points.t
    mean, deviation = standardize(points.x, u, x)
    return Series(t, x, u, None if points.err is None else points.err / deviation, mean, deviation, points.time_scale)


def auto_bin_width(t: Floats) -> float:
    """Half the mean positive time step, leaving out the steps above their 90th percentile."""
    steps = np.diff(t)
    steps = steps[steps > 0]
    # No step lies between the percentile and the order statistic below it.
    rank = int(0.9 * (len(steps) - 1))
    return float(steps[steps <= np.partition(steps, rank)[rank]].mean()) / 2
