"""The weighted, standardised series that the back ends see."""

import math
from typing import NamedTuple

import numpy as np

from .._runtime import Floats
from .._runtime.jit import vectorized
from .cleaning import Points
from .columns import DataFault

WEIGHTS = ("uniform", "inverse_variance")
MAD_TO_SIGMA = 1.4826


class Series(NamedTuple):
    """Sorted times; values and errors in standard deviations from the mean; weights of mean 1."""

    t: Floats
    x: Floats
    u: Floats
    err: Floats | None = None
    mean: float = 0.0
    deviation: float = 1.0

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
def standardize(x: Floats, u: Floats, out: Floats) -> tuple[float, float]:
    """Write x with weighted mean 0 and deviation 1 to `out`; return the mean and deviation that it had."""
    size = 0.0
    for i in range(len(x)):
        size += abs(x[i]) * 2.0**-64 if abs(x[i]) > 1 else 0.0
    if size > 0:
        scale = math.ldexp(1.0, -min(math.frexp(size)[1] + 64, 1000))
    else:
        for i in range(len(x)):
            size += abs(x[i])
        scale = math.ldexp(1.0, min(-math.frexp(size)[1], 1000))
    # A power of two scales without rounding, and keeps the squares of 1e±200 in range.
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


def robust_deviation(x: Floats) -> float:
    return MAD_TO_SIGMA * float(np.median(np.abs(x - np.median(x))))


def total_variance(x: Floats, err: Floats, at_err: Floats) -> Floats:
    """Return at_err² + V, in some unit, where V is the variance of x that its errors do not explain."""
    spread = robust_deviation(x)
    unit = max(spread, float(np.median(err))) or float(err.max()) or 1.0
    return (at_err / unit) ** 2 + max(0.0, (spread / unit) ** 2 - float(np.median((err / unit) ** 2)))


def inverse_variance_weights(x: Floats, err: Floats) -> Floats:
    variance = total_variance(x, err, err)
    if not variance.all():
        raise DataFault(
            "weights='inverse_variance' gives a point infinite weight: its error is zero and the errors "
            "explain all the variance. Set a floor on the errors."
        )
    weights = variance.min() / variance
    return weights / weights.mean()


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
    return Series(t, x, u, None if points.err is None else points.err / deviation, mean, deviation)


def auto_bin_width(t: Floats) -> float:
    """Half the mean positive time step, leaving out the steps above their 90th percentile."""
    steps = np.diff(t)
    steps = steps[steps > 0]
    # No step lies between the percentile and the order statistic below it.
    rank = int(0.9 * (len(steps) - 1))
    return float(steps[steps <= np.partition(steps, rank)[rank]].mean()) / 2
