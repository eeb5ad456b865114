"""`group_curves` and `stack`, which bring data into the shapes that scikit-learn can split."""

from typing import Any, cast

import numpy as np

from .._utils.messages import Warnings, issue
from .._utils.types import Floats, Integers, UserData
from .arguments import read_arguments
from .arrays import read_labels
from .cleaning import check_lengths, check_time_resolution, drop_missing_and_sort
from .curves import Table, as_table
from .names import TIME_NAMES, VALUE_NAMES, key_of, label_kind, unit_in_header
from .parameters import read_flag
from .points import Points
from .reader import GROUP_COLUMN, CurveReader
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
    as_frame: bool = False,
) -> tuple[Any, np.ndarray]:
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
        A column of labels, such as bands or telescopes. Each gets its own zero point within each curve, or its
        own columns with ``CorrelationFeatures(bands=...)``.
    as_frame : bool, default=False
        Return the curves as a pandas DataFrame with one row for each object, indexed by id, whose cells are arrays.
        It can be joined with labels and metadata, and cross-validation can split it.

    Returns
    -------
    curves : list of (t, x) or (t, x, err), or DataFrame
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
    times_of_longest = points.t[curve_of_row == counts.argmax()]
    issue(reader.warnings() + _check_resolution(points, times_of_longest, reader.unit))
    columns: list[Any] = [points.t, points.x] if points.err is None else [points.t, points.x, points.err]
    if points.groups is not None and points.labels is not None:
        labels = points.labels
        if (points.groups < 0).any():  # Such a row is dropped or refused when its curve is read, as in a table.
            labels = np.array([*labels.tolist(), None], object)
        columns = [points.t, points.x, points.err, labels[points.groups]]
    order = np.argsort(curve_of_row, kind="stable")
    ends = np.cumsum(counts)[: len(ids)]
    by_curve = ([None] * len(ids) if column is None else np.split(column[order], ends)[:-1] for column in columns)
    if not read_flag(as_frame, "as_frame"):
        return list(zip(*by_curve, strict=True)), ids
    import pandas

    names = _frame_names(points, reader.unit)
    cells = {
        name: np.fromiter(cells_of_column, object, len(ids))
        for name, cells_of_column in zip(names, by_curve, strict=False)
        if name
    }
    index = pandas.Index(ids.tolist())
    return pandas.DataFrame(cells, index.set_names(id_names) if index.nlevels == len(id_names) else index), ids


def stack(
    t: UserData, x: UserData, s: UserData = None, y: UserData = None, *, time_unit: str = "D", columns: Any = None
) -> tuple[Floats, Floats]:
    """Interleave two series, so that cross-validation can split them by time.

    Parameters
    ----------
    t, x, s, y : array-like
        Times and values of the two series, in any form that `CorrelationEstimator.fit` takes.
        ``stack(curve, curve)`` takes two tables or Series, and leaves out the rows that `fit` would drop.
    time_unit : str, default="D"
        The unit of the numbers that dates become. Give the estimator the same one.
    columns : dict or list of two, optional
        For tables, as in `CorrelationEstimator`. Errors and groups are not passed on.

    Returns
    -------
    T : ndarray of shape (n, 2)
        Time and series id (0 or 1), in time order.
    values : ndarray of shape (n,)
        Of four arrays no point is dropped, so ``stack(t, x_err, s, y_err)[1]`` is the matching ``x_err`` for
        ``fit(T, values)``.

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
    issue(
        reader.warnings()
        + _check_resolution(first, first.t, reader.unit)
        + _check_resolution(second, second.t, reader.unit)
    )
    times = np.concatenate([first.t, second.t])
    order = np.argsort(times, kind="stable")
    values = np.concatenate([first.x, second.x])
    is_second = order >= len(first.t)
    return np.column_stack([times[order], is_second]), values[order]


def _frame_names(points: Points, unit: str) -> list[Any]:
    """Return the names of the time, value, error and group: the table's own, where the reader will know them again."""
    time, value, error, group = ((points.columns or {}).get(role) for role in ("time", "value", "error", "group"))
    is_known_name = isinstance(time, str) and key_of(time) in TIME_NAMES
    if not is_known_name or (unit_in_header(cast(str, time)) or "D") != unit:
        time = "time" if unit == "D" else f"time [{unit}]"
    if key_of(value) not in VALUE_NAMES:
        value = "value"
    if points.err is None:
        error = None
    elif key_of(error) not in {prefix + word for prefix in ("", key_of(value)) for word in ("err", "error")}:
        error = "error"
    if group is not None and label_kind(group) != "bands":
        group = GROUP_COLUMN
    return [time, value, error, group]


def _number_objects(table: Table, id_names: list[Any]) -> tuple[Integers, np.ndarray]:
    """Return, for each row, the index of its id among the sorted ids; and those ids."""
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
    distinct, curve_of_row = np.unique([indices for indices, _ in columns], axis=1, return_inverse=True)
    id_columns = [labels[indices].tolist() for (_, labels), indices in zip(columns, distinct, strict=True)]
    ids = zip(*id_columns, strict=True)
    return curve_of_row.ravel(), np.fromiter(ids, object, distinct.shape[1])


def _check_resolution(points: Points, t: Floats, unit: str) -> Warnings:
    """Check the rounding of float32 times against half the median step of `t`, since no width is known yet."""
    return check_time_resolution(points.storage_step, median_step(t) / 2, unit) if points.storage_step else []
