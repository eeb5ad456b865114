"""From the members of a collection to the series that are correlated."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._diagnostics.outliers import may_have_outliers, warn_of_outliers
from .._input.cleaning import MIN_POINTS, is_clean
from .._input.columns.choice import ColumnNames, read_column_names
from .._input.containers.collections import Collection, list_curves, rereadable, rows_as_curves
from .._input.conversion.points import Points
from .._input.members import Report, read_together, unit_of_collection
from .._input.parameters import read_time_unit
from .._input.reading import is_bare, read_member
from .._prepare.preparation import Preparation, prepare
from .._prepare.series import Series, standardize
from .._runtime.jit import compiled
from .._runtime.types import Floats, Integers, Mask, UserData


def usual_members(members: Sequence[UserData], given: ColumnNames, preparation: Preparation) -> dict[int, Series]:
    """Return, by their places, the members that have nothing to convert, drop, sort, remove or warn of.

    Most curves of a survey are such, and one compiled look at all of them takes a fraction of the time of reading each.
    """
    if given or preparation != Preparation():
        return {}
    bare = {place: member for place, member in enumerate(members) if is_bare(member) and _is_whole(member)}
    if not bare:
        return {}
    # The values stand in for errors that are not given.
    t, x, err = (np.concatenate([member[column] for member in bare.values()]) for column in (0, 1, -1))
    has_errors = np.array([len(member) == 3 for member in bare.values()])
    edges = np.cumsum([0, *(len(member[0]) for member in bare.values())])
    u = np.ones(len(t))
    moments = np.zeros((len(bare), 2))
    _standardize_usual(t, x, u, err, has_errors, edges, moments)
    return {
        place: Series(t[low:high], x[low:high], u[low:high], err[low:high] if has_err else None, mean, deviation)
        for place, low, high, has_err, (mean, deviation) in zip(
            bare, edges[:-1].tolist(), edges[1:].tolist(), has_errors.tolist(), moments.tolist(), strict=True
        )
        if deviation
    }


def _is_whole(member: tuple[Floats, ...]) -> bool:
    return MIN_POINTS <= len(member[0]) == len(member[1]) == len(member[-1])


@compiled
def _standardize_usual(
    t: Floats, x: Floats, u: Floats, err: Floats, has_errors: Mask, edges: Integers, moments: Floats
) -> None:
    """Standardise each usual curve in place, and write its mean and deviation. Those of the others stay 0."""
    for curve in range(len(moments)):
        low, high = edges[curve], edges[curve + 1]
        values = x[low:high]
        if is_clean(t[low:high], values, err[low:high], has_errors[curve]):
            mean, deviation = standardize(values, u[low:high], values)
            for i in range(low, high):
                err[i] /= deviation
            if not may_have_outliers(values):
                moments[curve, 0], moments[curve, 1] = mean, deviation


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
    usable: dict[int, tuple[Series, ...]]  # By the place of each object: its curve in each collection.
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
    series: dict[int, Series] = {}
    if any(given) or not all(map(is_bare, members)):
        points = read_together(members, ids_by_member, unit, given_by_member, report)
    else:
        series = usual_members(members, {}, preparation)
        points = {}
        for place in sorted(set(range(len(members))) - set(series)):
            with report.about(place, ids_by_member[place]):
                points[place] = read_member(members[place], unit, {})
    for place, of_one in points.items():
        with report.about(place, ids_by_member[place]):
            series[place] = prepare_member(of_one, preparation)
    by_side = [
        [series.get(place) for place in range(start, start + len(ids))] for start in range(0, len(members), len(ids))
    ]
    usable = {place: curves for place, curves in enumerate(zip(*by_side, strict=True)) if all(curves)}
    if not usable:
        raise ValueError(f"None of the {len(ids)} objects is usable. {report.quoted_faults}")
    report.tell(len(members), outcome)
    storage_step = max((of_one.storage_step for of_one in points.values()), default=0.0)
    return Prepared(usable, preparation, storage_step)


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
