"""`group_curves` and `stack`, which bring data into the shapes that scikit-learn can split."""

from typing import Any

import numpy as np

from .._utils.messages import Warnings, issue
from .._utils.types import Floats, Integers, UserData
from .arguments import read_arguments
from .arrays import read_labels
from .cleaning import check_lengths, check_time_resolution
from .curves import Table, as_table
from .points import Points
from .reader import CurveReader
from .times import median_step


def group_curves(
    table: UserData,
    id: Any = "id",
    *,
    time: Any = None,
    value: Any = None,
    error: Any = None,
    time_unit: str = "D",
    group: Any = None,
) -> tuple[list[tuple[Any, ...]], np.ndarray]:
    """Turn a long table, with one row for each observation, into one curve for each object.

    Parameters
    ----------
    table : DataFrame, astropy Table, structured array or dict
    id : str or list of str, default="id"
        The column or index level that names the object; or several, such as ``["id", "band"]``.
    time, value, error : str, optional
        The columns of times, values and errors. By default they are found by their usual names. ``error=False``
        leaves the errors out.
    time_unit : str, default="D"
        The unit of the numbers that dates become. Give the estimator the same one. Dates count from 1970, so the
        curves of two tables can be correlated with each other.
    group : str, optional
        A column of labels, such as bands or telescopes. Each gets its own zero point within each curve.

    Returns
    -------
    curves : list of (t, x) or (t, x, err)
        With `group`, each is (t, x, err, labels), where err may be None. The estimators take these as they are.
    ids : ndarray of shape (n_curves,)
        Sorted, and in the order of `curves`. From several columns, each id is a tuple.

    Examples
    --------
    >>> curves, ids = group_curves({"id": ["b", "a", "b"], "mjd": [1, 2, 3], "mag": [17.0, 15.0, 17.5]})
    >>> ids.tolist(), curves[1]
    (['a', 'b'], (array([1., 3.]), array([17. , 17.5])))
    """
    if (parsed := as_table(table)) is None:
        raise TypeError(f"table must be a DataFrame, Table, structured array or dict; got {type(table).__name__}.")
    is_several = isinstance(id, list) or (isinstance(id, tuple) and id not in parsed.columns)
    id_names = list(id) if is_several else [id]
    curve_of_row, ids = _number_objects(parsed, id_names)
    rest = parsed._replace(columns={name: column for name, column in parsed.columns.items() if name not in id_names})
    named = {"time": time, "value": value, "error": error, "group": group}
    given = {role: None if name is False else name for role, name in named.items() if name is not None}
    reader = CurveReader(given, time_unit)
    (curve,) = reader.choose_columns([rest._replace(curve_of_row=curve_of_row)]).values()
    counts = np.bincount(curve_of_row, minlength=1)
    (points,) = reader.convert({0: curve}, check_lengths, fixed_origin=True).values()
    if len(points.t) != len(curve_of_row):
        raise ValueError("The columns of the table differ in length.")
    issue(reader.warnings() + _check_resolution(points, points.t[curve_of_row == counts.argmax()], reader.unit))
    columns: list[Any] = [points.t, points.x] if points.err is None else [points.t, points.x, points.err]
    if points.groups is not None and points.labels is not None:
        if (points.groups < 0).any():
            raise ValueError(f"The column {group!r} has missing labels; drop or label those rows.")
        columns = [points.t, points.x, points.err, points.labels[points.groups]]
    order = np.argsort(curve_of_row, kind="stable")
    ends = np.cumsum(counts)[: len(ids)]
    parts = ([None] * len(ids) if column is None else np.split(column[order], ends)[:-1] for column in columns)
    return list(zip(*parts, strict=True)), ids


def _number_objects(table: Table, id_names: list[Any]) -> tuple[Integers, np.ndarray]:
    """Return, for each row, the place of its id among the sorted ids; and those ids."""
    if not id_names:
        raise ValueError("id must name at least one column.")
    columns = []
    for name in id_names:
        if name not in table.columns:
            raise ValueError(f"id={name!r} is not a column. The columns are {list(table.columns)}.")
        columns.append(read_labels(table.columns[name], "id"))
        if (columns[-1][0] < 0).any():
            raise ValueError(f"The column {name!r} has missing ids; drop or label those rows.")
    if len(columns) == 1:
        return columns[0]
    distinct, curve_of_row = np.unique([places for places, _ in columns], axis=1, return_inverse=True)
    ids = zip(*(labels[places].tolist() for (_, labels), places in zip(columns, distinct, strict=True)), strict=True)
    return curve_of_row.ravel(), np.fromiter(ids, object, distinct.shape[1])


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
    (first, second), reader = read_arguments((t, x, s, y), time_unit, finish=check_lengths)
    issue(
        reader.warnings()
        + _check_resolution(first, first.t, reader.unit)
        + _check_resolution(second, second.t, reader.unit)
    )
    times = np.concatenate([first.t, second.t])
    order = np.argsort(times, kind="stable")
    return np.column_stack([times[order], order >= len(first.t)]), np.concatenate([first.x, second.x])[order]


def _check_resolution(points: Points, t: Floats, unit: str) -> Warnings:
    """No width is known yet, so judge float32 times against half of the median step of `t`, which are some of them."""
    return check_time_resolution(points.storage_step, median_step(t) / 2, unit) if points.storage_step else []
