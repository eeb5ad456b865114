"""The arguments of `fit`, `score` and `stack` as one curve or two."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._utils.types import UserData
from .arrays import as_array, as_numbers, is_float64_vector
from .cleaning import check_lengths, clean_and_validate
from .column_choice import read_column_choices
from .curves import Curve, Extras, named_curve
from .infer.layout import are_two_curves
from .points import Points, to_points
from .reader import CurveReader


def split_arguments(
    t: UserData, x: UserData, s: UserData, y: UserData, extras: Sequence[Extras] = ()
) -> tuple[list[UserData], Sequence[Extras]]:
    """Return the curves in fit(t, x), fit(t, x, s, y), fit(curve), fit(curve, curve) or fit(*stack(...)).

    With them come the `extras` for x and for y that are not in the curves yet.
    """
    if (s is None) != (y is None):
        cause = "s was given without y" if y is None else "y was given without s"
        raise ValueError(f"{cause}: a second series needs times s and values y. Errors go in x_err= and y_err=.")
    if x is None and s is not None:
        raise ValueError("s and y were given without x: write fit(t, x, s, y), or fit(curve, curve).")
    if s is not None:
        return [named_curve(t, x), named_curve(s, y)], extras
    if x is not None and are_two_curves(t, x):
        return [t, x], extras
    of_x, of_y = extras or (Extras(), Extras())
    if x is not None and tuple(getattr(t, "shape", ()))[1:] == (2,):
        _refuse_second_extras(of_y, "cannot go with stacked series: pass x_{part}=stack(t, x_{part}, s, y_{part})[1].")
        return _unstack(t, x, of_x), ()
    _refuse_second_extras(of_y, "was given without a second series (s, y); use x_{part}.")
    return [t if x is None else named_curve(t, x)], extras


def _refuse_second_extras(extras: Extras, cause: str) -> None:
    for part, value in extras._asdict().items():
        if value is not None:
            raise ValueError(f"y_{part} {cause.format(part=part)}")


def _unstack(stacked: UserData, values: UserData, extras: Extras) -> list[Curve]:
    """Undo `stack`."""
    times, ids = as_numbers(*as_array(stacked, "t"), "t").T
    if not np.isin(ids, (0, 1)).all():
        raise ValueError(
            "t has two columns, but the second is not the series id (0 or 1) that stack(t, x, s, y) writes. "
            "Pass an (n, 2) curve alone, as fit(curve); for a collection of curves, use CorrelationFeatures."
        )
    both = to_points(Curve(times, values, *extras), times, None, "D")
    columns: list[Any] = [check_lengths(both).t, both.x, both.err, None, both.weights]
    if both.groups is not None and both.labels is not None:
        columns[3] = np.ma.array(np.append(both.labels, both.labels[:1])[both.groups], mask=both.groups < 0)
    return [named_curve(*(column if column is None else column[ids == side] for column in columns)) for side in (0, 1)]


def read_arguments(
    data: Sequence[UserData],
    time_unit: str,
    columns: Any = None,
    extras: Sequence[Extras] = (),
    *,
    follows_headers: bool = True,
    finish: Callable[[Points], Points] = clean_and_validate,
) -> tuple[list[Points], CurveReader]:
    """Read (t, x, s, y), with None for those left out, as one series or two.

    `time_unit` and `columns` are the user's parameters, or `columns` is what the reader of `fit` has kept. `extras` are
    for x and for y. `finish` is the last step for each series. The reader holds the unit and the warnings.
    """
    t, x, s, y = data
    is_plain = s is None and y is None and columns is None and is_float64_vector(t, x)
    if is_plain and not any(column is not None for side in extras for column in side):
        reader, series = CurveReader(read_column_choices(None, 1), time_unit), [Points(t, x)]
    else:
        curves, extras = split_arguments(t, x, s, y, extras)
        reader = CurveReader(read_column_choices(columns, len(curves)), time_unit, follows_headers=follows_headers)
        series = [points for (points,) in reader.read([[curve] for curve in curves], extras)]
    series = list(map(finish, series))
    for index, points in enumerate(series):
        reader.notes.add(index, points.warnings)
    return series, reader
