"""Taking a curve that comes as one object apart into its columns."""

from typing import Any, NamedTuple

import numpy as np

from .._utils.notes import Note
from .._utils.ragged import Grouping
from .._utils.types import Caption, UserData
from .arrays import COLLECTION_ADVICE, DataFault, as_array, is_absent, is_instance, refuse_foreign_series
from .infer.layout import is_list_of_columns, time_dimension, time_index
from .infer.vocabulary import is_magnitude, unit_in_header
from .tables import Table, as_table

EVENT_ADVICE = "If these are the times of events, count them in bins first, as numpy.histogram does."


class Curve(NamedTuple):
    """The columns of one series, still as the user holds them. With a `grouping`, they hold many."""

    t: UserData
    x: UserData
    err: UserData = None
    groups: UserData = None
    weights: UserData = None
    end: UserData = None  # If the points are bins, where those end; `t` is then where they start.
    columns: dict[str, Any] | None = None  # Their names, if they are from a table.
    caption: Caption = Caption()
    unit: str | None = None  # The unit that the name of the times states.
    grouping: Grouping | None = None
    notes: tuple[Note, ...] = ()


class Extras(NamedTuple):
    """What a user may give for one series beside its curve."""

    err: UserData = None
    groups: UserData = None
    weights: UserData = None


def recognise(curve: UserData) -> Table | Curve:
    """Return a table as it is, and take a tuple, Series, DataArray or (n, 2|3) array apart."""
    if isinstance(curve, (Table, Curve)):
        return curve
    if any(map(is_absent, curve[:2] if isinstance(curve, tuple) else [curve])):
        raise DataFault("The curve is missing.")
    if isinstance(curve, (list, tuple, np.ndarray)) and not len(curve):
        raise DataFault("The curve is empty.")
    return as_table(curve) or _split_unnamed(curve)


def named_curve(t: UserData, x: UserData, *others: UserData) -> Curve:
    """Return the curve of these columns, with any names that the first two carry."""
    time, value = (name if isinstance(name := getattr(one, "name", None), str) and name else None for one in (t, x))
    caption = Caption(time, value, value is not None and is_magnitude(value))
    return Curve(t, x, *others)._replace(caption=caption, unit=time and unit_in_header(time))


def _split_unnamed(curve: UserData) -> Curve:
    """Take apart a curve that is no table, or raise an error that says how to pass it."""
    if isinstance(curve, (tuple, list)):
        if is_list_of_columns(curve):
            return named_curve(*curve)
        if curve and all(isinstance(row, (tuple, list, np.ndarray)) and np.shape(row) == (2,) for row in curve):
            return Curve([row[0] for row in curve], [row[1] for row in curve])
    if (index := time_index(curve)) is not None:
        return named_curve(index, curve.squeeze() if curve.ndim > 1 else curve)
    if is_instance(curve, "pandas", "Series"):
        raise ValueError("This Series has no time index; pass the times too, as in fit(t, series).")
    if is_instance(curve, "xarray", "DataArray") and (curve.ndim != 2 or time_dimension(curve) is not None):
        raise ValueError(
            f"This DataArray, with the dimensions {curve.dims}, is no single series along a time coordinate. "
            "Select one with .sel(...), or pass the times too, as in fit(t, array)."
        )
    refuse_foreign_series(curve, "The curve")
    array, mask = as_array(curve, "The curve")
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise ValueError(
            "A curve is a table, a Series with a time index, a (t, x[, err]) tuple or an (n, 2|3) array, not a "
            f"{type(curve).__name__} of shape {array.shape}. Pass times and values as fit(t, x). "
            f"{COLLECTION_ADVICE} {EVENT_ADVICE if array.ndim == 1 else ''}".strip()
        )
    return Curve(*(array if mask is None else np.ma.array(array, mask=mask)).T)
