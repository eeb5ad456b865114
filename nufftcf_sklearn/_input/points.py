"""From the bare columns of some curves to their numbers, on one axis of time."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._utils.messages import Warnings
from .._utils.ragged import Grouping
from .._utils.types import Caption, Floats, Integers, Mask
from ..exceptions import CorrelationWarning
from .arrays import is_float64_vector, read_values
from .curves import Curve
from .labels import read_labels
from .times import read_times, roundings
from .units import caption_with_unit, read_errors


class Names(NamedTuple):
    """What messages call the parts of a series."""

    t: str
    x: str
    err: str
    groups: str
    weights: str


FIRST, SECOND = Names("t", "x", "x_err", "x_groups", "x_weights"), Names("s", "y", "y_err", "y_groups", "y_weights")


class Points(NamedTuple):
    """One series in float64. After cleaning it is finite and in time order. The arrays may be the user's own."""

    t: Floats
    x: Floats
    err: Floats | None = None
    groups: Integers | None = None  # The index of each point's label in `labels`; -1 if it has none.
    labels: np.ndarray | None = None
    names: Names = FIRST
    n_dropped: int = 0
    storage_step: float = 0.0  # The step of the times, if they came as float32 or less.
    time_scale: float = 0.0  # The size of the times when they were rounded, if an origin was subtracted since.
    caption: Caption = Caption()
    columns: dict[str, Any] | None = None  # The names of the columns that were taken, if it is from a table.
    warnings: tuple[CorrelationWarning, ...] = ()  # From cleaning it.
    weights: Floats | None = None  # The user's own. After cleaning they are positive, and the largest is 1.
    grouping: Grouping | None = None  # If these are the rows of a long table, and so of many series.

    def take(self, chosen: Mask | Integers | slice) -> "Points":
        """Return some of the points, or all in another order."""
        err = None if self.err is None else self.err[chosen]
        groups = None if self.groups is None else self.groups[chosen]
        weights = None if self.weights is None else self.weights[chosen]
        return self._replace(t=self.t[chosen], x=self.x[chosen], err=err, groups=groups, weights=weights)


def on_one_axis(
    curves: Mapping[str, Curve], time_unit: str, fixed_origin: bool = False, own_origins: Grouping | None = None
) -> tuple[list[Floats], float | None, Warnings]:
    """Do as `read_times`, for curves by what messages call their times. A bin stands at its middle."""
    ends = {f"the end of {label}": curve.end for label, curve in curves.items() if curve.end is not None}
    columns = {label: curve.t for label, curve in curves.items()} | ends
    times, origin, found = read_times(columns, time_unit, fixed_origin, own_origins)
    read_ends = iter(times[len(curves) :])
    pairs = zip(curves.values(), times, strict=False)
    return [t if curve.end is None else (t + next(read_ends)) / 2 for curve, t in pairs], origin, found


def to_points(curve: Curve, t: Floats, origin: float | None, time_unit: str, names: Names = FIRST) -> Points:
    """Read the values, errors, groups and weights of a curve. Nothing is dropped or sorted.

    `t`, of shape (n_rows,) and in `time_unit`, and its `origin` are what `on_one_axis` has returned for this curve.
    `names` are what messages call its columns, unless they have names in a table.
    """
    if curve.columns is not None:
        named = {"err": curve.columns["error"], "groups": curve.columns.get("group")}
        names = names._replace(**{part: f"the column {name!r}" for part, name in named.items() if name is not None})
    x = read_values(curve.x, names.x)
    err = None if curve.err is None else read_errors(curve.err, curve.x, len(x), names.err)
    weights = None if curve.weights is None else read_values(curve.weights, names.weights)
    points = Points(t, x, err, names=names, columns=curve.columns, weights=weights, grouping=curve.grouping)
    if curve.groups is None and curve.columns is None and is_float64_vector(curve.t, curve.x):
        return points
    groups, labels = (None, None) if curve.groups is None else read_labels(curve.groups, names.groups)
    step, scale = roundings(curve.t, time_unit)
    caption = caption_with_unit(curve.caption, curve.x)
    caption = caption._replace(origin=origin, groups=() if labels is None else tuple(labels.tolist()))
    return points._replace(groups=groups, labels=labels, storage_step=step, time_scale=scale, caption=caption)
