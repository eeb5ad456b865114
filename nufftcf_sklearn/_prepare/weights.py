"""The weights of the points: by their errors, by the density of their times, and the user's own. All multiply.

The last two are the *sampling weights*. They say how much of the record a point stands for, and not how precise it is.
"""

import numpy as np

from .._input.arrays import DataFault
from .._utils.jit import compiled
from .._utils.statistics import robust_deviation
from .._utils.types import Floats

WEIGHTS = ("uniform", "inverse_variance")


def product(first: Floats | None, second: Floats | None) -> Floats | None:
    """Multiply two sets of weights. None stands for equal weights."""
    if first is None or second is None:
        return second if first is None else first
    return first * second


def scaled(weights: Floats, has_sampling_weights: bool) -> Floats:
    """Scale weights of shape (..., n_points) so that equal ones are 1, and so the pair count counts pairs.

    With sampling weights the scale makes Σu = Σu², and a burst adds about one point's pairs. Otherwise it gives the
    points that have any weight a mean of 1.
    """
    total = weights.sum(axis=-1, keepdims=True)
    if has_sampling_weights:
        return np.asarray(weights * (total / np.square(weights).sum(axis=-1, keepdims=True)))
    return np.asarray(weights * ((weights > 0).sum(axis=-1, keepdims=True) / total))


def point_weights(x: Floats, err: Floats | None, kind: str, sampling_weights: Floats | None) -> Floats | None:
    """Return the scaled weights u of shape (n_points,), or None if they are all 1.

    `kind` is one of WEIGHTS. `sampling_weights` are at most 1, and have the shape of the values `x`.
    """
    weights = product(None if kind == "uniform" else _inverse_variance(x, err), sampling_weights)
    return None if weights is None else scaled(weights, sampling_weights is not None)


def _inverse_variance(x: Floats, err: Floats | None) -> Floats:
    if err is None:
        raise ValueError("weights='inverse_variance' needs the errors of each series: pass x_err, and y_err for y.")
    variance = total_variance(x, err, err)
    if not variance.all():
        raise DataFault(
            "weights='inverse_variance' gives a point infinite weight: its error is zero and the errors "
            "explain all the variance. Set a floor on the errors."
        )
    return np.asarray(variance.min() / variance)


def total_variance(x: Floats, err: Floats, at_err: Floats) -> Floats:
    """Return a variance in proportion to at_err² + V, for points with the errors `at_err`.

    V = max(0, σ² - median(err²)) is the intrinsic variance of the values `x`, whose robust deviation is σ and whose
    errors are `err`. All three arrays have the same unit. The result's unit is arbitrary, to keep squares in range.
    """
    spread = robust_deviation(x)
    unit = max(spread, float(np.median(err))) or float(err.max()) or 1.0
    noise_variance = float(np.median((err / unit) ** 2))
    intrinsic_variance = max(0.0, (spread / unit) ** 2 - noise_variance)
    return (at_err / unit) ** 2 + intrinsic_variance


def declustering_weights(t: Floats, length: float | None) -> Floats | None:
    """Return 1 / Σ_j max(0, 1 − |t_j − t_i| / length) for each of the sorted times `t`; None without a `length`."""
    if length is None:
        return None
    crowding = np.ones(len(t))  # Each point counts itself once.
    _add_earlier_neighbours(t, length, crowding, 1)
    _add_earlier_neighbours(t, length, crowding, -1)
    return np.reciprocal(crowding, out=crowding)


def step_weights(weights: Floats) -> Floats:
    """Return the weight of each step from one point to the next: the mean of the `weights` of its two ends."""
    return (weights[1:] + weights[:-1]) / 2


@compiled
def _add_earlier_neighbours(t: Floats, length: float, crowding: Floats, direction: int) -> None:
    """Add Σ max(0, 1 − distance / length) over the points before each one to `crowding`, which has the shape of `t`.

    With a `direction` of -1 the walk is backwards, and so the sum is over the later points. It keeps a running sum of
    distances, since a running sum of times would lose the digits of a burst beside a Julian date.
    """
    farthest = previous = 0 if direction > 0 else len(t) - 1
    n_neighbours = 0
    distances = 0.0  # From the point `previous` to each of its neighbours.
    for _ in range(len(t) - 1):
        point = previous + direction
        n_neighbours += 1
        while n_neighbours and abs(t[point] - t[farthest]) >= length:
            distances -= abs(t[previous] - t[farthest])
            farthest += direction
            n_neighbours -= 1
        if n_neighbours <= 1:  # Only rounding is left.
            distances = 0.0
        distances += n_neighbours * abs(t[point] - t[previous])
        crowding[point] += n_neighbours - distances / length
        previous = point
