"""The data arguments of fit and score, in all their forms, as one or two series of numbers."""

from typing import Any, NamedTuple

import numpy as np

from .._runtime.messages import warn
from .._runtime.types import Floats, UserData
from ..exceptions import ReadingWarning
from .arrays import as_array, as_numbers, gather_scalars, is_plain, read_labels, read_values
from .cleaning import FIRST, SECOND, Names, Points, check_lengths, warn_if_times_collide
from .columns import ColumnNames, read_column_names
from .curves import Curve, are_two_curves, split_curve
from .names import unit_in_header
from .parameters import read_time_unit
from .tables import holds_dates
from .times import read_times, storage_step, time_scale
from .units import read_errors, unit_of


class Extras(NamedTuple):
    """What a user may give for one series besides its times and values."""

    err: UserData = None
    groups: UserData = None


def read_curve(curve: Curve, t: Floats, time_unit: str, names: Names = FIRST) -> Points:
    """Read the rest of a curve whose times are already read. Nothing is dropped or sorted yet."""
    if curve.columns is not None:
        named = {"err": curve.columns["error"], "groups": curve.columns.get("group")}
        names = names._replace(**{part: f"the column {name!r}" for part, name in named.items() if name is not None})
    x = read_values(curve.x, names.x)
    err = None if curve.err is None else read_errors(curve.err, curve.x, len(x), names.err)
    groups, labels = (None, None) if curve.groups is None else read_labels(curve.groups, names.groups)
    if is_plain(curve.t):
        return Points(t, x, err, groups, labels, names)
    return Points(t, x, err, groups, labels, names, 0, storage_step(curve.t, time_unit), time_scale(curve.t, time_unit))


def read_arguments(
    data: tuple[UserData, UserData, UserData, UserData],
    time_unit: str,
    extras: tuple[Extras, Extras] = (Extras(), Extras()),
    columns: Any = None,
) -> tuple[list[Points], list[ColumnNames]]:
    """From the arguments t, x, s and y, return the series and the columns that were taken from each table."""
    t, x, s, y = data
    if (s is None) != (y is None):
        given, absent = ("s", "y") if y is None else ("y", "s")
        raise ValueError(f"{given} was given without {absent}: a second series needs times s and values y. "
                         "Errors go in x_err= and y_err=.")  # fmt: skip
    if x is None and s is not None:
        raise ValueError("s and y were given without x: write fit(t, x, s, y), or fit(curve, curve).")
    if s is not None:
        curves = [Curve(t, x), Curve(s, y)]
    elif x is None or are_two_curves(t, x):
        curves = _split_curves([t] if x is None else [t, x], columns, extras)
    elif tuple(getattr(t, "shape", ()))[1:] == (2,):
        return _unstack(t, x, extras, time_unit), []
    else:
        curves = [Curve(t, x)]
    if len(curves) == 1:
        _refuse_second_extras(extras[1], "was given without a second series (s, y); use x_{part}.")
    for place, (curve, more) in enumerate(zip(curves, extras, strict=False)):
        curves[place] = curve._replace(**{part: value for part, value in more._asdict().items() if value is not None})
    times = read_times(dict(zip("ts", (curve.t for curve in curves), strict=False)), time_unit)
    series = [
        read_curve(curve, axis, time_unit, names)
        for curve, axis, names in zip(curves, times, (FIRST, SECOND), strict=False)
    ]
    return series, [curve.columns for curve in curves if curve.columns is not None]


def _split_curves(objects: list[UserData], columns: Any, extras: tuple[Extras, Extras]) -> list[Curve]:
    """Take one or two curves apart. `columns` is one dict for all tables, or a list with one for each curve."""
    if isinstance(columns, (list, tuple)) and len(columns) != len(objects):
        raise ValueError(f"columns lists {len(columns)} entries, but there are {len(objects)} curves.")
    per_curve = columns if isinstance(columns, (list, tuple)) else [columns] * len(objects)
    curves = []
    for obj, other, names, more in zip(objects, [*objects[1:], objects[0]], per_curve, extras, strict=False):
        given = read_column_names(names) | ({} if more.err is None else {"error": None})
        curves.append(split_curve(obj, given, other if len(objects) > 1 else None))
    headers = [curve.columns["time"] for curve in curves if curve.columns and not _states_own_unit(curve.t)]
    if len(set(map(unit_in_header, headers)) - {None}) > 1:
        warn(
            ReadingWarning,
            f"The time columns {headers[0]!r} and {headers[1]!r} state different units, but are read as plain "
            "numbers. Convert one of them.",
        )
    return curves


def _states_own_unit(times: UserData) -> bool:
    return holds_dates(times) or unit_of(gather_scalars(times)) is not None


def _refuse_second_extras(extras: Extras, cause: str) -> None:
    for part, value in extras._asdict().items():
        if value is not None:
            raise ValueError(f"y_{part} {cause.format(part=part)}")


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
    (first, second), _ = read_arguments((t, x, s, y), read_time_unit(time_unit))
    for points in (first, second):
        check_lengths(points)
        warn_if_times_collide(points, time_unit)
    times = np.concatenate([first.t, second.t])
    order = np.argsort(times, kind="stable")
    return np.column_stack([times[order], order >= len(first.t)]), np.concatenate([first.x, second.x])[order]


def _unstack(stacked: UserData, values: UserData, extras: tuple[Extras, Extras], time_unit: str) -> list[Points]:
    """Undo `stack`."""
    times, ids = as_numbers(*as_array(stacked, "t"), "t").T
    if not np.isin(ids, (0, 1)).all():
        raise ValueError(
            "t has two columns, but the second is not the series id (0 or 1) that stack(t, x, s, y) writes. "
            "Pass an (n, 2) curve alone, as fit(curve); for a collection of curves, use CorrelationFeatures."
        )
    _refuse_second_extras(extras[1], "cannot go with stacked series: pass x_{part}=stack(t, x_{part}, s, y_{part})[1].")
    both = read_curve(Curve(times, values, *extras[0]), times, time_unit)
    check_lengths(both)
    return [both.take(ids == 0), both.take(ids == 1)._replace(names=SECOND)]
