"""From the curves that the reader has chosen to the series that are correlated, for one curve or a collection."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple, cast

import numpy as np

from .._input.cleaning import MIN_POINTS, clean_and_validate, needs_no_cleaning
from .._input.collections import Collection, list_curves, list_stations, rereadable, rows_as_curves
from .._input.column_choice import read_column_choices
from .._input.points import Points
from .._input.reader import CurveReader
from .._utils.jit import compiled
from .._utils.messages import Warnings
from .._utils.notes import Notes
from .._utils.ragged import argsort_each, offsets_of
from .._utils.types import Caption, Floats, Integers, Mask, UserData
from .._utils.workers import stop_if_abandoned
from .outliers import check_outliers, may_have_outliers
from .packed import ENTRY, PackedCurves
from .packed_points import PackedPoints
from .preparation import Preparation, Removed, prepare
from .series import Series, standardize


class Prepared(NamedTuple):
    """One curve, with what it was prepared from."""

    points: Points
    series: Series
    removed: Removed

    def check_outliers(self, clip: float | None) -> Warnings:
        return check_outliers(self.series, self.removed, self.points.names.x, clip)


def prepare_curves(
    curves: PackedPoints, preparation: Preparation, notes: Notes
) -> tuple[Integers, PackedCurves, dict[int, Prepared]]:
    """Clean and prepare the curves of a collection.

    Returns
    -------
    indices : ndarray of shape (n_usable,)
        The positions of the usable curves in the collection. `notes` gets the reason why the others are not.
    packed : PackedCurves
        Those curves, in the order of `indices`.
    details : dict
        By index, the curves that were prepared one by one, and all that may have outliers.
    """
    indices, packed, details = np.empty(0, np.int64), PackedCurves.of([]), {}
    if preparation == Preparation() and not curves.has_groups.all():
        indices, packed, is_suspect = _pack_clean_curves(curves)
        for row in np.flatnonzero(is_suspect).tolist():
            details[int(indices[row])] = Prepared(cast(Points, curves.curve(indices[row])), packed[row], Removed())
    if len(indices) == len(curves):
        return indices, packed, details
    others = {}
    for index in np.delete(np.arange(len(curves)), indices).tolist():
        stop_if_abandoned()
        if (points := curves.curve(index)) is not None:
            with notes.about(index):
                points = clean_and_validate(points)
                others[index] = Prepared(points, *prepare(points, preparation))
                notes.add(index, points.warnings)
    packed = packed.followed_by(PackedCurves.of([one.series for one in others.values()]))
    return np.append(indices, list(others)).astype(np.int64), packed, details | others


def _pack_clean_curves(curves: PackedPoints) -> tuple[Integers, PackedCurves, Mask]:
    """Sort and standardise at once all curves that have no groups, no equal times and no fault.

    This is the fast path for surveys. It returns the indices of those curves, the curves, and which of them may
    have outliers.
    """
    points, sizes = Points(*curves.points[:3]), curves.sizes
    if (is_missing := np.isnan(points.t) | np.isnan(points.x)).any():
        points, sizes = points.take(~is_missing), sizes - _count_in_each(is_missing, curves.offsets)
    offsets = offsets_of(sizes)
    descents = np.flatnonzero(points.t[1:] < points.t[:-1]) + 1
    if (offsets[offsets.searchsorted(descents)] != descents).any():  # Some are not at the start of a curve.
        points = points.take(argsort_each(points.t, sizes))
    has_errors = np.full(len(sizes), points.err is not None)
    if points.err is not None and (has_no_error := np.isnan(points.err)).any():
        has_errors = _count_in_each(has_no_error, offsets) < sizes
    columns = np.empty((4, offsets[-1]))
    columns[0], columns[1], columns[3] = points.t, points.x, 0.0 if points.err is None else points.err
    indices = np.flatnonzero((sizes >= MIN_POINTS) & ~curves.has_groups)
    entries = np.zeros(len(indices), ENTRY)
    entries["start"], entries["end"] = offsets[indices], offsets[indices + 1]
    entries["has_errors"], entries["time_scale"] = has_errors[indices], curves.roundings[1, indices]
    packed = PackedCurves(columns, entries)
    moments, is_suspect = np.zeros((2, len(indices))), np.zeros(len(indices), bool)
    _standardize_clean(columns, packed.bounds, has_errors[indices], moments, is_suspect)
    entries["mean"], entries["deviation"] = moments
    is_clean = moments[1] > 0
    # The rows of the others may hold anything, and must not reach the loops that take all points at once.
    is_whole = is_clean.all() and len(indices) == len(sizes)
    return indices[is_clean], packed if is_whole else packed[is_clean].compact(), is_suspect[is_clean]


def _count_in_each(is_marked: Mask, offsets: Integers) -> Integers:
    return np.diff(np.flatnonzero(is_marked).searchsorted(offsets))


@compiled
def _standardize_clean(points: Floats, bounds: Integers, has_errors: Mask, moments: Floats, is_suspect: Mask) -> None:
    """Standardise in place each curve that has nothing to drop or sort, and no fault.

    Parameters
    ----------
    points : ndarray of shape (4, n_points)
        As in `PackedCurves`, but in the units of the data, and with the weights not yet set.
    bounds : ndarray of shape (2, n_curves)
        The start and the end of each curve in `points`.
    has_errors : ndarray of shape (n_curves,)
    moments : ndarray of shape (2, n_curves)
        Output: the mean and the deviation of each clean curve. The other entries are left as they are.
    is_suspect : ndarray of shape (n_curves,)
        Output: whether a clean curve may have outliers.
    """
    for curve in range(len(has_errors)):
        part = slice(bounds[0, curve], bounds[1, curve])
        x = points[1, part]
        u = points[2, part]
        err = points[3, part]
        if needs_no_cleaning(points[0, part], x, err, has_errors[curve]):
            for i in range(len(u)):
                u[i] = 1.0
            mean, deviation = standardize(x, u, x)
            for i in range(len(err)):
                err[i] = err[i] / deviation if has_errors[curve] else 0.0
            moments[0, curve] = mean
            moments[1, curve] = deviation
            is_suspect[curve] = may_have_outliers(x)


class PreparedObjects(NamedTuple):
    """What `prepare_objects` returns to the pooled estimator and to `correlation_matrix`."""

    ids: list[Any]  # Of all objects.
    usable: Integers  # The indices of those whose curves can all be used.
    sides: list[PackedCurves]  # Their curves that serve as x and, if there are any, as y.
    unit: str
    preparation: Preparation
    storage_step: float  # The coarsest of any times.
    first: list[tuple[Caption, Removed]]  # For each curve of the first usable object.
    warnings: Warnings
    mixing: Warnings  # The part of `warnings` about mixed bands, instruments or objects.


def prepare_objects(
    estimator: Any, collections: Sequence[UserData], outcome: str, all_pairs: bool = False
) -> PreparedObjects:
    """Read and prepare one collection, or two that pair up, with the parameters of `estimator`.

    `outcome` ends the warning that names the unusable curves. `all_pairs` says that each curve will meet each other.
    """
    choices = read_column_choices(estimator.columns, len(collections))
    listed = [
        list_stations(X, choice.named) or list_curves(X, choice.named) or rows_as_curves(X)
        for X, choice in zip(map(rereadable, collections), choices, strict=True)
    ]
    ids = list(next((one.ids for one in listed if one.keys is not None), listed[0].ids))
    if not listed[0].ids:
        raise ValueError("curves is empty.")
    partners = [np.arange(len(ids)), *(np.array(_pair_collections(listed[0], other)) for other in listed[1:])]
    ids_of_sides = [ids if one.keys is None else one.keys for one in listed]
    reader = CurveReader(choices, estimator.time_unit, Notes([*chain(*ids_of_sides)], skips_unusable=True))
    read = list(map(PackedPoints.of, reader.read_collections(listed)))
    preparation = Preparation.read(estimator, reader.unit)
    prepared, rows = [], np.full((len(listed), len(ids)), -1)
    for side, curves in enumerate(read):
        notes = Notes(ids_of_sides[side], skips_unusable=True)
        indices, packed, details = prepare_curves(curves, preparation, notes)
        for index, one in details.items():
            notes.add(index, one.check_outliers(preparation.clip))
        reader.notes.absorb(notes, side * len(ids))
        prepared.append((packed, details))
        rows[side, indices] = np.arange(len(packed))
        rows[side] = rows[side, partners[side]]
    usable = np.flatnonzero((rows >= 0).all(axis=0))
    if not len(usable):
        raise ValueError(f"None of the {len(ids)} objects is usable. {reader.notes.quoted_faults}")
    sides = [packed[of_side[usable]] for (packed, _), of_side in zip(prepared, rows, strict=True)]
    first = [
        (cast(Points, curves.curve(index)).caption, details[index].removed if index in details else Removed())
        for curves, (_, details), index in zip(read, prepared, (int(one[usable[0]]) for one in partners), strict=True)
    ]
    if first[0][0].origin is None and (all_pairs or len(sides) == 2):
        by_span = [np.argsort(np.ptp(side.ranges, axis=0)).tolist() for side in sides]
        ranks = (0, -1) if all_pairs else (len(usable) // 2,) * 2
        reader.check_spans(sides[0][by_span[0][ranks[0]]].t, sides[-1][by_span[-1][ranks[1]]].t)
    found = reader.warnings(outcome)
    return PreparedObjects(
        ids=ids,
        usable=usable,
        sides=sides,
        unit=reader.unit,
        preparation=preparation,
        storage_step=max(float(curves.roundings[0].max()) for curves in read),
        first=first,
        warnings=[warning for one in listed for warning in one.warnings] + found,
        mixing=reader.mixing,
    )


def _pair_collections(first: Collection, second: Collection) -> list[int]:
    """Return the position in `second` of each object of `first`. They pair by id, or else by position."""
    has_other_ids = first.keys is not None and second.keys is not None and list(first.ids) != list(second.ids)
    unpaired = [*set(first.ids) ^ set(second.ids)] if has_other_ids else []
    without = f" These ids are in only one of them: {', '.join(sorted(map(repr, unpaired))[:5])}." if unpaired else ""
    if len(first.ids) != len(second.ids):
        raise ValueError(
            f"curves and others differ in length, {len(first.ids)} and {len(second.ids)}, but each object needs "
            f"one curve in each.{without}"
        )
    positions = {key: position for position, key in enumerate(second.ids)}
    if has_other_ids and (unpaired or len(positions) < len(first.ids)):
        raise ValueError(f"curves and others have different ids, so they cannot be paired.{without}")
    return [positions[key] for key in first.ids] if has_other_ids else list(range(len(first.ids)))
