"""Many curves, in whatever container, as a list of things that fit(curve) takes."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._runtime.public import public
from .._runtime.types import Floats, UserData
from .arguments import read_curve
from .arrays import DataFault, as_array, is_instance, is_missing, is_plain
from .cleaning import Points, clean
from .parameters import read_time_unit
from .tables import Curve, columns_of, find_columns, names_a_time, split_curve, warn_of_bands
from .times import read_times


def list_curves(X: UserData) -> list[UserData] | None:
    """Return None if X is not a collection of curves but, at best, a matrix of evenly sampled rows."""
    if (columns := columns_of(X)) is not None:
        return _from_table(columns)
    if is_instance(X, "pandas", "Series") or is_instance(X, "polars", "Series"):
        X = as_array(X, "X")[0]
    if isinstance(X, np.ndarray):
        if X.ndim == 3:
            if X.shape[2] not in (2, 3):
                raise ValueError(f"A 3-D X must have shape (curves, points, 2|3), not {X.shape}.")
            return list(X)
        if X.dtype != object or X.ndim == 0 or _is_number(X.flat) or (X.ndim == 2 and X.shape[1] > 3):
            return None
        return list(X) if X.ndim == 1 else [row[0] if len(row) == 1 else tuple(row) for row in X]
    if not isinstance(X, Iterable) or isinstance(X, str) or is_instance(X, "scipy.sparse", "sparray", "spmatrix"):
        return None
    curves = list(X)
    first = next((curve for curve in curves if not _is_absent(curve)), None)
    if first is None or is_instance(first, "pandas", "Series") or columns_of(first) is not None:
        return curves
    if _is_scalar(first) or (len(first) and _is_number(first)):
        if isinstance(X, tuple) and len(X) in (2, 3):
            raise ValueError("X looks like one curve (t, x), but must be a collection of curves: pass [(t, x)].")
        if len({np.size(row) for row in curves}) > 1:
            raise ValueError("The rows of X differ in length, so each needs its times: pass a list of (t, x).")
        return None
    return curves


def _is_scalar(item: object) -> bool:
    return isinstance(item, str) or not hasattr(item, "__len__")


def _is_absent(curve: object) -> bool:
    return _is_scalar(curve) and is_missing(curve)


def _is_number(items: Iterable[Any]) -> bool:
    """Tell whether the first entry that is not missing is a single value."""
    return _is_scalar(next((item for item in items if not _is_absent(item)), ()))


def _from_table(columns: dict[Any, UserData]) -> list[UserData] | None:
    cells = {name: as_array(column, str(name))[0] for name, column in columns.items()}
    nested = {
        name: column
        for name, column in cells.items()
        if column.ndim > 1 or (column.dtype == object and not _is_number(column))
    }
    if not nested:
        if names_a_time(columns):
            raise ValueError(
                "X has one row for each observation, but must have one for each object: pass "
                "group_curves(table, id=...)[0] for a long table, or [table] for a single curve."
            )
        return None
    if len(nested) == 1:
        return list(*nested.values())
    names = find_columns(nested, advice="Keep only the time, value and error columns of one band.")
    # An astropy column is indexed as it is, which keeps its unit and its mask.
    rows = (
        columns[name] if hasattr(columns[name], "unit") and nested[name].ndim > 1 else nested[name] for name in names
    )
    return list(zip(*rows, strict=True))


def read_points(curve: UserData, time_unit: str) -> Points:
    """Clean one member of a collection."""
    if type(curve) is tuple and len(curve) in (2, 3) and all(map(is_plain, curve)):
        return clean(curve[0], curve[1], curve[2] if len(curve) == 3 else None)
    if _is_absent(curve) or (type(curve) is tuple and any(map(_is_absent, curve[:2]))):
        raise DataFault("The curve is missing.")
    if isinstance(curve, (list, tuple, np.ndarray)) and not len(curve):
        raise DataFault("The curve is empty.")
    parts = split_curve(curve)
    if _is_absent(parts.err):
        parts = parts._replace(err=None)
    return clean(*read_curve(parts, read_times({"t": parts.t}, time_unit)[0]))


@public
def group_curves(
    table: UserData, id: Any = "id", *, time: Any = None, value: Any = None, time_unit: str = "D"
) -> tuple[list[tuple[Floats, ...]], np.ndarray]:
    """Turn a long table, with one row for each observation, into one curve for each object.

    Parameters
    ----------
    table : DataFrame, astropy Table, structured array or dict
    id : str, default="id"
        The column that names the object.
    time, value : str, optional
        The columns of times and values. By default they, and the errors, are found by their usual names.
    time_unit : str, default="D"
        The unit of the numbers that dates become. Give `CorrelationFeatures` the same one.

    Returns
    -------
    curves : list of (t, x) or (t, x, err)
    ids : ndarray of shape (n_curves,)
        Sorted, and in the order of `curves`.

    Examples
    --------
    >>> curves, ids = group_curves({"id": ["b", "a", "b"], "mjd": [1, 2, 3], "mag": [17.0, 15.0, 17.5]})
    >>> ids.tolist(), curves[1]
    (['a', 'b'], (array([1., 3.]), array([17. , 17.5])))
    """
    if (columns := columns_of(table)) is None:
        raise TypeError(f"table must be a DataFrame, Table, structured array or dict; got {type(table).__name__}.")
    for role, name in (("id", id), ("time", time), ("value", value)):
        if (name is not None or role == "id") and name not in columns:
            raise ValueError(f"{role}={name!r} is not a column. The columns are {list(columns)}.")
    labels, mask = as_array(columns.pop(id), "id")
    missing = any(map(_is_blank, labels)) if labels.dtype == object else (labels != labels).any()
    if missing or (mask is not None and mask.any()):
        raise ValueError(f"The column {id!r} has missing ids; drop or label those rows.")
    warn_of_bands(columns)
    curve = Curve(*(columns[name] for name in find_columns(columns, time, value, "Name them with time= and value=.")))
    (t,) = read_times({"t": curve.t}, read_time_unit(time_unit))
    numbers = [column for column in read_curve(curve, t)[:3] if column is not None]
    if any(len(column) != len(labels) for column in numbers):
        raise ValueError("The columns of the table differ in length.")
    ids, groups, counts = np.unique(labels, return_inverse=True, return_counts=True)
    order, ends = np.argsort(groups, kind="stable"), np.cumsum(counts)
    return list(zip(*(np.split(column[order], ends)[:-1] for column in numbers), strict=True)), ids


def _is_blank(label: object) -> bool:
    """Text such as "NA" may be the name of an object."""
    return not isinstance(label, str) and is_missing(label)
