"""The data arguments of fit and score, in all their forms, as one or two series of numbers."""

from typing import NamedTuple

import numpy as np

from .._runtime.public import public
from .._runtime.types import Floats, UserData
from .arrays import as_array, as_numbers, read_errors, read_values
from .cleaning import FIRST, SECOND, Names, check_lengths
from .parameters import read_time_unit
from .tables import Curve, are_two_curves, split_curve
from .times import read_times, storage_step


class Numbers(NamedTuple):
    """One series in float64 and in the user's order, NaN where missing."""

    t: Floats
    x: Floats
    err: Floats | None
    names: Names


def read_curve(curve: Curve, t: Floats, names: Names = FIRST) -> Numbers:
    """Read the values and errors that go with times already read."""
    x = read_values(curve.x, names.x)
    return Numbers(t, x, None if curve.err is None else read_errors(curve.err, curve.x, len(x), names.err), names)


def read_arguments(
    t: UserData, x: UserData, s: UserData, y: UserData, x_err: UserData, y_err: UserData, time_unit: str
) -> tuple[list[Numbers], float]:
    """Return the series, and the step to which their storage type has rounded the times."""
    if (s is None) != (y is None):
        given, absent = ("s", "y") if y is None else ("y", "s")
        raise ValueError(f"{given} was given without {absent}: a second series needs times s and values y. "
                         "Errors go in x_err= and y_err=.")  # fmt: skip
    if x is None and s is not None:
        raise ValueError("s and y were given without x: write fit(t, x, s, y), or fit(curve, curve).")
    if x is None:
        curves = [split_curve(t)]
    elif s is not None:
        curves = [Curve(t, x), Curve(s, y)]
    elif are_two_curves(t, x):
        curves = [split_curve(t), split_curve(x)]
    elif tuple(getattr(t, "shape", ()))[1:] == (2,):
        return _unstack(t, x, x_err, y_err), 0.0
    else:
        curves = [Curve(t, x)]
    if y_err is not None and len(curves) == 1:
        raise ValueError("y_err was given without a second series (s, y); the errors of x go in x_err.")
    curves = [c if err is None else c._replace(err=err) for c, err in zip(curves, (x_err, y_err), strict=False)]
    times = read_times(dict(zip("ts", (curve.t for curve in curves), strict=False)), time_unit)
    series = [read_curve(*parts) for parts in zip(curves, times, (FIRST, SECOND), strict=False)]
    return series, max(storage_step(curve.t, time_unit) for curve in curves)


@public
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
    (first, second), _ = read_arguments(t, x, s, y, None, None, read_time_unit(time_unit))
    check_lengths(*first)
    check_lengths(*second)
    times = np.concatenate([first.t, second.t])
    order = np.argsort(times, kind="stable")
    return np.column_stack([times[order], order >= len(first.t)]), np.concatenate([first.x, second.x])[order]


def _unstack(stacked: UserData, values: UserData, errors: UserData, y_err: UserData) -> list[Numbers]:
    times, ids = as_numbers(*as_array(stacked, "t"), "t").T
    if not np.isin(ids, (0, 1)).all():
        raise ValueError(
            "t has two columns, but the second is not the series id (0 or 1) that stack(t, x, s, y) writes. "
            "Pass an (n, 2) curve alone, as fit(curve); for a collection of curves, use CorrelationFeatures."
        )
    if y_err is not None:
        raise ValueError("y_err cannot go with stacked series: pass x_err=stack(t, x_err, s, y_err)[1].")
    both = read_curve(Curve(times, values, errors), times)
    check_lengths(*both)
    return [
        Numbers(times[chosen], both.x[chosen], None if both.err is None else both.err[chosen], names)
        for chosen, names in ((ids == 0, FIRST), (ids == 1, SECOND))
    ]
