"""From the members of a collection to the series that are correlated."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input.cleaning import MIN_POINTS, needs_no_cleaning
from .._input.collections import Collection, list_curves, rereadable, rows_as_curves
from .._input.column_choice import ColumnNames, read_column_names
from .._input.parameters import read_time_unit
from .._input.points import Points
from .._input.reader import Report, is_array_tuple, read_member, read_together, unit_of_collection
from .._utils.jit import compiled
from .._utils.types import Floats, Integers, Mask, UserData
from .outliers import may_have_outliers, warn_of_outliers
from .packed import ENTRY, PackedCurves
from .preparation import Preparation, prepare
from .series import Series, standardize


def usual_members(
    members: Sequence[UserData], given: ColumnNames, preparation: Preparation
) -> tuple[Integers, PackedCurves]:
    """Return the places and the curves of the members that have nothing to convert, drop, sort, remove or warn of.

    Most curves of a survey are such, and one compiled look at all of them takes a fraction of the time of reading each.
    """
    is_plain = not given and preparation == Preparation()
    places = [
        place for place, member in enumerate(members) if is_plain and is_array_tuple(member) and _is_whole(member)
    ]
    if not places:
        return np.empty(0, int), PackedCurves.of([])
    bare = [members[place] for place in places]
    entries = np.zeros(len(bare), ENTRY)
    entries["has_errors"] = [len(member) == 3 for member in bare]
    entries["end"] = np.cumsum([len(member[0]) for member in bare])
    entries["start"][1:] = entries["end"][:-1]
    bundle = PackedCurves(np.empty((4, entries["end"][-1])), entries)
    for row, column in (0, 0), (1, 1), (3, -1):  # For now, the values stand in for errors that are not given.
        np.concatenate([member[column] for member in bare], out=bundle.points[row])
    moments = np.zeros((2, len(bare)))
    _standardize_usual(bundle.points, bundle.bounds, entries["has_errors"].copy(), moments)
    entries["mean"], entries["deviation"] = moments
    is_usual = entries["deviation"] > 0
    return np.array(places)[is_usual], bundle[is_usual]


def _is_whole(member: tuple[Floats, ...]) -> bool:
    return MIN_POINTS <= len(member[0]) == len(member[1]) == len(member[-1])


@compiled
def _standardize_usual(points: Floats, bounds: Integers, has_errors: Mask, moments: Floats) -> None:
    """Standardise each usual curve in place, and write its mean and deviation. Those of the others stay 0."""
    for curve in range(len(has_errors)):
        part = slice(bounds[0, curve], bounds[1, curve])
        x, u, err = points[1, part], points[2, part], points[3, part]
        if needs_no_cleaning(points[0, part], x, err, has_errors[curve]):
            for i in range(len(u)):
                u[i] = 1.0
            mean, deviation = standardize(x, u, x)
            for i in range(len(err)):
                err[i] = err[i] / deviation if has_errors[curve] else 0.0
            if not may_have_outliers(x):
                moments[0, curve] = mean
                moments[1, curve] = deviation


def prepare_member(points: Points, preparation: Preparation) -> Series:
    """Prepare any other member, once it has been read."""
    series, removed = prepare(points, preparation)
    warn_of_outliers(series, removed, points.names.x, preparation.clip)
    return series


class Listing(NamedTuple):
    """The objects of one collection, or of two that pair up, before their curves are read."""

    ids: list[Any]
    members: list[UserData]  # Those of the first collection, and then those of the second in the same order.
    given: list[ColumnNames]  # For each collection.
    unit: str


class Prepared(NamedTuple):
    usable: Integers  # The places of the objects whose curves can all be used.
    sides: list[PackedCurves]  # Their curves in each collection.
    preparation: Preparation
    storage_step: float  # The coarsest of any times.


def list_objects(estimator: Any, collections: Sequence[UserData]) -> Listing:
    """Take the collections apart, under the `columns` and the `time_unit` of this estimator."""
    given = _columns_of_each(estimator.columns, len(collections))
    listed = [
        list_curves(X, names) or rows_as_curves(X) for X, names in zip(map(rereadable, collections), given, strict=True)
    ]
    ids, members = _paired(listed)
    return Listing(ids, members, given, unit_of_collection(members, read_time_unit(estimator.time_unit), given[0]))


def read_objects(estimator: Any, listing: Listing, outcome: str) -> Prepared:
    """Read and prepare as this estimator would, with one origin for all dates. One warning names unusable curves."""
    ids, members, given, unit = listing
    preparation = Preparation.read(estimator, unit)
    given_by_member = [names for names in given for _ in ids]
    ids_by_member = ids * len(given)
    report = Report()
    places, usual = usual_members(members, given[0] | given[-1], preparation)
    rest = np.delete(np.arange(len(members)), places).tolist()
    if any(given) or not all(is_array_tuple(members[place]) for place in rest):
        places, usual = places[:0], PackedCurves.of([])  # Any dates must be read together with all other times.
        points = read_together(members, ids_by_member, unit, given_by_member, report)
    else:
        points = {}
        for place in rest:
            with report.about(place, ids_by_member[place]):
                points[place] = read_member(members[place], unit, {})
    others = {}
    for place, of_one in points.items():
        with report.about(place, ids_by_member[place]):
            others[place] = prepare_member(of_one, preparation)
    curves = usual.followed_by(PackedCurves.of(list(others.values()))) if others else usual
    found_at = np.full((len(given), len(ids)), -1)
    found_at.flat[np.append(places, list(others)).astype(int)] = np.arange(len(curves))
    usable = np.flatnonzero((found_at >= 0).all(axis=0))
    if not len(usable):
        raise ValueError(f"None of the {len(ids)} objects is usable. {report.quoted_faults}")
    report.tell(len(members), outcome)
    storage_step = max((of_one.storage_step for of_one in points.values()), default=0.0)
    return Prepared(usable, [curves[of_side[usable]] for of_side in found_at], preparation, storage_step)


def _columns_of_each(columns: Any, n_collections: int) -> list[ColumnNames]:
    if not isinstance(columns, (list, tuple)):
        columns = [columns] * n_collections
    if len(columns) != n_collections:
        raise ValueError(f"columns lists {len(columns)} entries, but there are {n_collections} collections of curves.")
    return list(map(read_column_names, columns))


def _paired(collections: list[Collection]) -> tuple[list[Any], list[UserData]]:
    """Return the ids, and the curves of one collection after the other. They pair by id, or else by position."""
    first, second = collections[0], collections[-1]
    ids = list(second.ids if first.keys is None else first.ids)
    if not first.curves:
        raise ValueError("curves is empty.")
    if first is second:
        return ids, first.curves
    has_other_ids = first.keys is not None and second.keys is not None and list(second.ids) != ids
    lone = [*set(first.ids) ^ set(second.ids)] if has_other_ids else []
    without = f" These ids are in only one of them: {', '.join(sorted(map(repr, lone))[:5])}." if lone else ""
    if len(first.curves) != len(second.curves):
        raise ValueError(
            f"curves and others differ in length, {len(first.curves)} and {len(second.curves)}, but each object needs "
            f"one curve in each.{without}"
        )
    if not has_other_ids:
        return ids, first.curves + second.curves
    by_id = dict(zip(second.ids, second.curves, strict=True))
    if lone or len(by_id) < len(ids):
        raise ValueError(f"curves and others have different ids, so they cannot be paired.{without}")
    return ids, first.curves + [by_id[key] for key in ids]
