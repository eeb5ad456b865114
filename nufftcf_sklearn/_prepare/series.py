"""`Series`, the weighted and standardised points that are correlated; how one is made; and its time steps."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from .._input.points import Points
from .._utils.jit import vectorized
from .._utils.statistics import median, weighted_quantile
from .._utils.types import Floats, Integers, Mask
from .terms import Terms
from .weights import product, scaled, step_weights

LONG_STEPS = 0.9  # The automatic width leaves out the time steps above this quantile, which are gaps.
STEPS_FOR_A_MEDIAN = 1024  # The median of so many lies between about the 47th and the 53rd percentile of all.
# Two gaps are equal if they differ by this many units in the last place of the largest time. They come from four time
# stamps, each of which may have been rounded more than once.
ROUNDING_ULPS = 8
EVEN_WITHIN = 0.01  # Relative. It covers times written with few decimals, and barycentric corrections.


class Series(NamedTuple):
    """One series, ready to be correlated. Pickles store these fields by name.

    Attributes
    ----------
    t : ndarray of shape (n_points,)
        Sorted times, in the estimator's unit of time.
    x : ndarray of shape (n_points,)
        Values with weighted mean 0 and variance 1.
    u : ndarray of shape (n_points,)
        Weights, the product of all kinds. Equal weights are 1.
    err : ndarray of shape (n_points,) or None
        One-sigma errors, in the units of `x`.
    mean, deviation : float
        In the units of the data: ``mean + deviation * x`` are the values before they were standardised.
    time_scale : float
        As in `Points`. With the largest of `t`, it bounds the rounding of the times.
    removal : (detrend, seasons) or None
        The terms that were subtracted, so that surrogates and models can be treated alike.
    groups : ndarray of shape (n_points,) or None
        The group of each point, if their zero points were subtracted.
    given_weights, declustering : ndarray of shape (n_points,) or None
        Two of the factors of `u`, each at most 1: the user's own weights, and the weights of `decluster`.
    """

    t: Floats
    x: Floats
    u: Floats
    err: Floats | None = None
    mean: float = 0.0
    deviation: float = 1.0
    time_scale: float = 0.0
    removal: tuple[str | float | None, tuple[float, ...]] | None = None
    groups: Integers | None = None
    given_weights: Floats | None = None
    declustering: Floats | None = None

    @property
    def sampling_weights(self) -> Floats | None:
        """The factor of `u` that does not come from the errors, or None if there is none."""
        return product(self.given_weights, self.declustering)

    @property
    def span(self) -> float:
        """The time from the first point to the last."""
        return float(self.t[-1] - self.t[0])

    @property
    def dilution(self) -> float:
        """The fraction of the variance that is not measurement noise: κ = 1 - ⟨err²⟩, or 0 if that is negative."""
        return 1.0 if self.err is None else max(0.0, 1 - float(np.average(self.err**2, weights=self.u)))

    def cut(self, part: slice | Mask) -> "Series":
        """Return some of the points, with the standardisation of the whole."""
        fields: list[Any] = [field[part] if isinstance(field, np.ndarray) else field for field in self]
        return Series(*fields)

    def in_units_of(self, mean: float, deviation: float) -> "Series":
        """Return the same data, counted from another mean in another deviation."""
        factor = self.deviation / deviation
        x = self.x * factor + (self.mean - mean) / deviation
        return self._replace(x=x, err=None if self.err is None else self.err * factor, mean=mean, deviation=deviation)

    def terms(self) -> Terms:
        """Return the terms that have been subtracted: at the least, a constant."""
        return Terms(self.t, self.groups, *self.removal or ())

    def dump(self) -> dict[str, Any]:
        """Return the fields as built-in types and arrays, for a pickle."""
        return self._asdict()

    @classmethod
    def load(cls, fields: dict[str, Any]) -> "Series":
        """Rebuild with writable arrays: for joblib's read-only maps, numba would compile every loop again."""
        arrays: dict[str, Any] = {
            name: np.require(np.asarray(value), requirements=["C", "W"])
            for name, value in fields.items()
            if isinstance(value, np.ndarray)
        }
        return cls(**fields | arrays)


def make_series(points: Points, weights: Floats | None = None) -> Series:
    """Standardise finite, sorted points into new arrays. `weights` are scaled; None makes them equal."""
    t, x, u = np.empty((3, len(points.t)))  # One allocation: three cost twice the page faults.
    u[:] = 1.0 if weights is None else weights
    t[:] = points.t
    mean, deviation = standardize(points.x, u, x)
    err = None if points.err is None else points.err / deviation
    return Series(t, x, u, err, mean, deviation, points.time_scale)


@vectorized
def standardize(x: Floats, u: Floats, out: Floats) -> tuple[float, float]:
    """Write (x - mean) / deviation to `out`, and return the mean and the deviation (ddof 0) under the weights `u`.

    All arrays have the shape (n_points,), and `out` may be `x`. This is the corrected two-pass algorithm.
    """
    # A power of two scales without rounding, and keeps the squares of 1e±200 in range.
    size = 0.0
    for i in range(len(x)):
        size += abs(x[i])
    scale = 1.0
    if size > 1e100:
        scale = 2.0**-600
    elif size < 1e-100:
        scale = 2.0**600
    total = mean = 0.0
    for i in range(len(x)):
        out[i] = x[i] * scale
        total += u[i]
        mean += u[i] * out[i]
    mean /= total
    # What rounding left of a large mean.
    correction = squares = 0.0
    for i in range(len(x)):
        out[i] -= mean
        correction += u[i] * out[i]
        squares += u[i] * out[i] * out[i]
    correction /= total
    deviation = math.sqrt(squares / total - correction * correction)
    inverse = 1 / deviation
    for i in range(len(x)):
        out[i] = (out[i] - correction) * inverse
    return (mean + correction) / scale, deviation / scale


def standardized_together(curves: Sequence[Series]) -> list[Series]:
    """Return the curves, each standardised by itself so far, with one mean and one deviation for all."""
    sizes = [len(curve.t) if curve.declustering is None else curve.u.sum() for curve in curves]
    means, deviations = np.array([(curve.mean, curve.deviation) for curve in curves]).T
    mean = float(np.average(means, weights=sizes))
    unit = max(deviations.max(), np.abs(means - mean).max())  # So that no square leaves the range of floats.
    within = (deviations / unit) ** 2
    between = ((means - mean) / unit) ** 2
    deviation = unit * math.sqrt(np.average(within + between, weights=sizes))
    return [curve.in_units_of(mean, deviation) for curve in curves]


def equally_weighted(series: Series) -> Series:
    """Return a declustered series as if each point had the same weight, for what takes no weights."""
    if series.declustering is None:
        return series
    plain = series.in_units_of(
        series.mean + series.deviation * float(series.x.mean()), series.deviation * float(series.x.std())
    )
    return plain._replace(u=np.ones(len(series.t)), given_weights=None, declustering=None)


def thinned(series: Series) -> Series:
    """Return about one point of each burst of a declustered series, for checks that count points."""
    if series.declustering is None:
        return series
    votes = np.floor(np.cumsum(series.declustering) + 0.5)
    is_taken = np.diff(votes, prepend=0) > 0
    is_taken[[0, -1]] = True
    taken = series.cut(is_taken)
    u = scaled(taken.u / series.declustering[is_taken], False)
    return taken._replace(u=u, given_weights=None, declustering=None)


def auto_bin_width(series: Series) -> float:
    """Return half the mean positive time step, leaving out the steps above their 90th percentile."""
    t = series.t
    steps = t[1:] - t[:-1]
    # Steps that equal the percentile but for rounding stay, so that the width does not depend on the unit of time.
    rounding = ROUNDING_ULPS * math.ulp(max(-t[0], t[-1], series.time_scale))
    if series.declustering is not None:
        weights = step_weights(series.declustering) * (steps > 0)
        weights *= steps <= weighted_quantile(steps, weights, LONG_STEPS) + rounding
        return float(steps @ weights / weights.sum()) / 2
    n_zero = len(steps) - np.count_nonzero(steps != 0)
    # No step lies between the percentile and the order statistic below it.
    rank = n_zero + int(LONG_STEPS * (len(steps) - n_zero - 1))
    steps.partition(rank)
    n_ties = np.count_nonzero(steps[rank:] <= steps[rank] + rounding)
    total = float(steps[:rank].sum() + n_ties * steps[rank])
    n_steps = rank - n_zero + n_ties
    return total / n_steps / 2


def auto_bin_widths(curves: Sequence[Series]) -> Floats:
    """Return the automatic width of each curve."""
    return np.array([auto_bin_width(curve) for curve in curves])


def common_width(series: list[Series]) -> float:
    """Return the automatic width of the sparser series."""
    return max(auto_bin_width(one) for one in series)


def typical_step(series: Series) -> float:
    """Return the median of the positive time steps; of some thousand of them, on a long series."""
    stride = len(series.t) // STEPS_FOR_A_MEDIAN + 1
    steps = series.t[1::stride] - series.t[:-1:stride]
    positive = steps[steps > 0]
    return median(positive) if len(positive) else series.span


def even_step(curves: Sequence[Series]) -> float | None:
    """Return the step within 1% of which at least half of all positive time steps lie, or None if there is none."""
    steps = np.concatenate([curve.t[1:] - curve.t[:-1] for curve in curves])
    if curves[0].declustering is not None:
        weights = np.concatenate([step_weights(cast(Floats, curve.declustering)) for curve in curves])
        return _weighted_even_step(steps, weights * (steps > 0))
    steps = np.sort(steps[steps > 0])
    half = (len(steps) + 1) // 2
    # The narrowest run of half of the sorted steps.
    ratios = steps[half - 1 :] / steps[: len(steps) - half + 1]
    start = int(ratios.argmin())
    if ratios[start] > (1 + EVEN_WITHIN) / (1 - EVEN_WITHIN):
        return None
    middle = (steps[start] + steps[start + half - 1]) / 2
    low, high = steps.searchsorted(middle * (1 + EVEN_WITHIN * np.array([-1.0, 1.0])))
    return float(steps[min(low, start) : max(high, start + half)].mean())  # The mean undoes the rounding of each.


def _weighted_even_step(steps: Floats, weights: Floats) -> float | None:
    """Return the mean of the steps within 1% of one value, if they have half of the weight. It sorts nothing."""
    # Any range with half of the weight holds the median: in its middle as a rule, or else towards one end.
    middle = weighted_quantile(steps, weights, 0.5)
    for centre in middle * (1 + EVEN_WITHIN * np.array([0.0, -0.5, 0.5, -0.999, 0.999])):
        near = weights * ((steps >= centre * (1 - EVEN_WITHIN)) & (steps <= centre * (1 + EVEN_WITHIN)))
        if 2 * (total := near.sum()) >= weights.sum() * (1 - 1e-12):
            return float(steps @ near / total)
    return None


def merge_equal_times(t: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """Add up the points that share a time stamp.

    Given sorted times `t` and `rows` of shape (..., n_points), return the distinct times and sums of (..., n_distinct).
    """
    if (t[1:] > t[:-1]).all():
        return t, rows
    starts = np.flatnonzero(np.diff(t, prepend=-np.inf))
    return t[starts], np.add.reduceat(rows, starts, axis=-1)
