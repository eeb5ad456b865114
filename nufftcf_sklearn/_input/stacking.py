"""`stack`: two series as one pair of arrays."""

import numpy as np

from .._runtime.types import Floats, UserData
from .cleaning import check_lengths, warn_if_times_collide
from .parameters import read_time_unit
from .reading import read_arguments


def stack(t: UserData, x: UserData, s: UserData, y: UserData, *, time_unit: str = "D") -> tuple[Floats, Floats]:
    """Interleave two series, so that cross-validation can split them by time.

    Parameters
    ----------
    t, x, s, y : array-like
        Times and values of the two series, in any form that `CorrelationEstimator.fit` takes.
    time_unit : str, default="D"
        The unit of the numbers that dates become. Give the estimator the same one.

    Returns
    -------
    T : ndarray of shape (n, 2)
        Time and series id (0 or 1), in time order.
    values : ndarray of shape (n,)
        No point is dropped, so ``stack(t, x_err, s, y_err)[1]`` is the matching ``x_err`` for ``fit(T, values)``.

    Examples
    --------
    >>> T, values = stack([0, 2], [10, 30], [1], [20])
    >>> T.tolist(), values.tolist()
    ([[0.0, 0.0], [1.0, 1.0], [2.0, 0.0]], [10.0, 20.0, 30.0])
    """
    if s is None and y is None:
        raise ValueError("stack needs two series, but s and y are None.")
    first, second = read_arguments((t, x, s, y), read_time_unit(time_unit)).series
    for points in (first, second):
        check_lengths(points)
        warn_if_times_collide(points, time_unit)
    times = np.concatenate([first.t, second.t])
    order = np.argsort(times, kind="stable")
    return np.column_stack([times[order], order >= len(first.t)]), np.concatenate([first.x, second.x])[order]
