"""Checking one series, dropping its missing points and sorting it."""

import numpy as np

from .._utils.jit import vectorized_with_gil
from .._utils.messages import Warnings
from .._utils.types import Floats, Integers, Mask
from ..exceptions import ReadingWarning
from .arrays import MAX_FRACTION_LOST, DataFault
from .curves import EVENT_ADVICE
from .labels import are_few, mark_stray_labels
from .points import Points
from .times import median_step

MIN_POINTS = 2  # One pair.
# Values that differ by a few units in the last place are one value, rounded in different ways.
CONSTANT_WITHIN = 4 * np.finfo(float).eps
# Rounding the times by this fraction of the width moves the correlation by about a per cent.
COARSEST_STORAGE = 0.05
FIRST_PACKED_DATE, LAST_PACKED_DATE = 18000101, 21991231  # The years 1800 to 2199, written as YYYYMMDD.


@vectorized_with_gil
def needs_no_cleaning(t: Floats, x: Floats, err: Floats, has_errors: bool) -> bool:
    """Tell in one pass whether a series is finite, not constant, and strictly in time order, with nothing to warn of.

    `t`, `x` and `err` have shape (n,), with n of 2 or more. `err` counts only if `has_errors`.
    """
    # One loop, with & for `and`, compiles in two thirds of the time.
    n_faults = n_differing = 0
    previous = -np.inf
    for i in range(x.size):
        is_error_usable = (err[i] >= 0) & (err[i] < np.inf) | (not has_errors)
        n_faults += not ((t[i] > previous) & (abs(x[i]) < np.inf) & is_error_usable)
        n_differing += abs(x[i] - x[0]) > 2 * CONSTANT_WITHIN * abs(x[0])
        previous = t[i]
    may_be_packed_dates = (t[0] >= FIRST_PACKED_DATE) & (previous <= LAST_PACKED_DATE)
    return (n_faults == 0) & (n_differing > 0) & (previous < np.inf) & (not may_be_packed_dates)


def check_lengths(points: Points) -> Points:
    """Return the points as they are, unless their columns differ in length."""
    names = points.names
    columns = points.x, points.err, points.groups, points.weights
    for name, column in zip(names[1:], columns, strict=True):
        if column is not None and len(column) != len(points.t):
            raise DataFault(f"{names.t} and {name} differ in length: {len(points.t)} and {len(column)}.")
    return points


def _without_missing(points: Points) -> Points:
    """Drop the points that lack a time, a value or an error, and warn if the errors alone cost many."""
    missing = np.isnan(points.t) | np.isnan(points.x)
    if points.err is not None:
        no_error = np.isnan(points.err)
        n_measured, n_lost = (~missing).sum(), (no_error & ~missing).sum()
        if n_lost == n_measured:  # An empty column, such as lightkurve fills in.
            points = points._replace(err=None, columns=points.columns and points.columns | {"error": None})
        else:
            missing |= no_error
            if n_lost > MAX_FRACTION_LOST * n_measured:
                message = (
                    f"{n_lost} of {n_measured} points are dropped only because {points.names.err} is missing for "
                    "them. Fill those errors in, or leave all out (in a table, with columns={'error': None})."
                )
                fix = {"columns": {"error": None}} if points.columns and points.columns["error"] is not None else {}
                points = points._replace(warnings=(*points.warnings, ReadingWarning(message, fix=fix)))
    return _without(points, missing)


def _without_weightless(points: Points) -> Points:
    """Check the user's weights, drop the points of weight 0, and scale the largest weight to 1."""
    weights, name = points.weights, points.names.weights
    if weights is None or not len(weights):
        return points
    if not np.isfinite(weights).all():
        raise DataFault(f"{name} must be finite, but holds NaN or infinity. A weight of 0 leaves a point out.")
    if weights.min() < 0:
        raise DataFault(f"{name} holds negative weights, down to {weights.min():g}.")
    if not weights.any():
        raise DataFault(f"{name} are all zero, so no point is left.")
    weights = weights / weights.max()
    return _without(points._replace(weights=weights), weights == 0)


def _without(points: Points, is_dropped: Mask) -> Points:
    """Drop the marked points, and count them."""
    if not is_dropped.any():
        return points
    return points.take(~is_dropped)._replace(n_dropped=points.n_dropped + int(is_dropped.sum()))


def drop_missing_and_sort(points: Points) -> Points:
    """Drop missing points and sort the rest, however few they are. Infinities and negative errors raise a DataFault."""
    check_lengths(points)
    points, names = _without_weightless(_without_missing(points)), points.names
    for name, column in (names.t, points.t), (names.x, points.x), (names.err, points.err):
        if column is not None and np.isinf(column).any():
            raise DataFault(f"{name} holds an infinite value; set it to NaN to drop that point.")
    if points.err is not None and (points.err < 0).any():
        raise DataFault(f"{names.err} holds negative errors, down to {points.err.min():g}.")
    if points.groups is not None:
        has_no_label = points.groups < 0
        if not are_few(has_no_label):
            raise DataFault(f"{names.groups} has no label for {has_no_label.sum()} points; label or drop them.")
        points = _without(points, has_no_label)
    return points if (points.t[1:] > points.t[:-1]).all() else points.take(_time_order(points))


def _time_order(points: Points) -> Integers:
    """Return the order in time. Points with one time stamp get an order that does not depend on their rows.

    They are sorted by value and then shuffled with a fixed seed. Left sorted, each would be just above its neighbour.
    """
    order = np.argsort(points.t, kind="stable")
    repeats = np.diff(points.t[order]) == 0
    is_tied = np.append(repeats, False) | np.append(False, repeats)
    tied = order[is_tied]
    columns = points.weights, points.groups, points.err, points.x, points.t
    keys = [column[tied] for column in columns if column is not None]
    tied = tied[np.lexsort(keys)]
    order[is_tied] = tied[np.lexsort([np.random.default_rng(0).random(len(tied)), points.t[tied]])]
    return order


def clean_and_validate(given: Points) -> Points:
    """Return a series that can be correlated, or raise a DataFault that says why it cannot."""
    t, x, err = given.t, given.x, given.err
    lengths_match = MIN_POINTS <= len(t) == len(x) and (err is None or len(err) == len(t))
    may_be_clean = lengths_match and given.groups is None and given.weights is None
    if may_be_clean and needs_no_cleaning(t, x, x if err is None else err, err is not None):
        return given
    points = drop_missing_and_sort(given)
    # A zero point would erase a group of one point. If there are many such groups, preparing refuses them.
    if points.groups is not None and are_few(is_alone := mark_stray_labels(points.groups)):
        points = _without(points, is_alone)
    _check_variation(points, given)
    return points._replace(warnings=(*points.warnings, *_check_packed_dates(points)))


def is_constant(values: Floats) -> bool:
    """Tell whether finite values are all the same, to within rounding."""
    low, high = float(values.min()), float(values.max())
    return bool(high - low <= CONSTANT_WITHIN * max(abs(low), abs(high)))


def _check_variation(points: Points, given: Points) -> None:
    names = points.names
    if len(points.t) < MIN_POINTS:
        columns = (names.t, given.t), (names.x, given.x), (names.err, given.err)
        counts = [(name, np.isnan(column).sum()) for name, column in columns if column is not None]
        missing = "".join(f"; {name} has {count} missing" for name, count in counts if count)
        raise DataFault(
            f"{names.x} has too few points: {len(points.t)}, and at least {MIN_POINTS} are needed{missing}."
        )
    if is_constant(points.x):
        raise DataFault(f"{names.x} is constant ({points.x[0]:g}), so it has no correlation. {EVENT_ADVICE}")
    if points.t[0] == points.t[-1]:
        column = f" in the column {points.columns['time']!r}" if points.columns else ""
        raise DataFault(f"{names.t} is constant: all points have one time stamp{column}.")


def _check_packed_dates(points: Points) -> Warnings:
    """Check for times that read like 20210304."""
    t = points.t
    if t[0] >= FIRST_PACKED_DATE and t[-1] <= LAST_PACKED_DATE:
        month, day = np.divmod(t % 10000, 100)
        if ((t % 1 == 0) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all():
            cause = f"{points.names.t} looks like dates written as YYYYMMDD but is read as plain numbers"
            return [ReadingWarning(f"{cause}; convert it to dates.")]
    return []


def check_time_resolution(storage_step: float, width: float, unit: str) -> Warnings:
    """Check that times stored in steps of `storage_step` can resolve a kernel of this width. Both are in `unit`."""
    if storage_step <= COARSEST_STORAGE * width:
        return []
    message = (
        f"The times are stored as float32 or less, in steps of {storage_step:.2g} {unit}: too coarse for lags "
        f"resolved to {width:g} {unit}. Read them from their source as float64."
    )
    return [ReadingWarning(message)]


def check_stored_times(points: Points, t: Floats, unit: str) -> Warnings:
    """Check the rounding of float32 times against half the median step of `t`, where no width is known yet."""
    return check_time_resolution(points.storage_step, median_step(t) / 2, unit) if points.storage_step else []
