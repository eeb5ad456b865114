"""`stack`, which brings two series into the one pair of arrays that cross-validation can split."""

import numpy as np

from .._input.arguments import read_arguments
from .._input.cleaning import check_lengths, check_stored_times, drop_missing_and_sort
from .._utils.messages import issue
from .._utils.types import Columns, Floats, UserData


def stack(
    t: UserData, x: UserData, s: UserData = None, y: UserData = None, *, time_unit: str = "D", columns: Columns = None
) -> tuple[Floats, Floats]:
    """Interleave two series, so that cross-validation can split them by time.

    Parameters
    ----------
    t, x, s, y : array-like of shapes (n,), (n,), (m,) and (m,)
        The times (numbers, dates or durations) and the values of the first series, and of the second.
        ``stack(curve, curve)`` takes two tables or time-indexed Series, and leaves out the rows that `fit` would drop.
    time_unit : str, default="D"
        The unit of the numbers that dates become. Give the estimator the same one.
    columns : dict or list of two, optional
        For tables: the names of their "time" and "value" columns, if those are no usual ones. With ``"infer": False``
        nothing is guessed. Errors and groups are not passed on.

    Returns
    -------
    T : ndarray of shape (n + m, 2)
        Time and series id (0 or 1), in time order.
    values : ndarray of shape (n + m,)
        Of four arrays no point is dropped, so ``stack(t, x_err, s, y_err)[1]`` is the matching ``x_err`` for
        ``fit(T, values)``.

    See Also
    --------
    CorrelationEstimator.score : What a search over the stacked series maximises.

    Examples
    --------
    >>> T, values = stack([0, 2], [10, 30], [1], [20])
    >>> T.tolist(), values.tolist()
    ([[0.0, 0.0], [1.0, 1.0], [2.0, 0.0]], [10.0, 20.0, 30.0])
    """
    finish = drop_missing_and_sort if s is None else check_lengths
    series, reader = read_arguments((t, x, s, y), time_unit, columns, finish=finish)
    if len(series) < 2:
        raise ValueError("stack needs two series, as in stack(t, x, s, y) or stack(curve, curve), but got one.")
    if any(points.groups is not None for points in series):
        raise ValueError("stack cannot pass groups on. Subtract the zero point of each group first.")
    first, second = series
    issue(reader.warnings() + [one for points in series for one in check_stored_times(points, points.t, reader.unit)])
    times = np.concatenate([first.t, second.t])
    order = np.argsort(times, kind="stable")
    values = np.concatenate([first.x, second.x])
    is_second = order >= len(first.t)
    return np.column_stack([times[order], is_second]), values[order]
