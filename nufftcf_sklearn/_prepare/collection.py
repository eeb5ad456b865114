"""From the curves that the reader has chosen to the series that are correlated, for one curve or a collection."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input.cleaning import MIN_POINTS, needs_no_cleaning
from .._input.collections import list_curves, list_stations, pair_collections, rereadable, rows_as_curves
from .._input.column_choice import read_column_names_by_side
from .._input.points import Points
from .._input.reader import CurveReader
from .._utils.jit import compiled
from .._utils.messages import Warnings
from .._utils.types import Caption, Floats, Integers, Mask, UserData
from .._utils.workers import stop_if_abandoned
from .outliers import check_outliers, may_have_outliers
from .packed import ENTRY, PackedCurves
from .preparation import Preparation, Removed, prepare
from .series import Series, standardize


def prepare_and_check(points: Points, preparation: Preparation) -> tuple[Series, Removed, Warnings]:
    """Return the series to correlate, what was subtracted from it, and the warnings of its outliers."""
    series, removed = prepare(points, preparation)
    return series, removed, check_outliers(series, removed, points.names.x, preparation.clip)


def prepare_curves(
    reader: CurveReader, chosen: Mapping[int, Any], preparation: Preparation
) -> tuple[Integers, PackedCurves, dict[int, tuple[Points, Removed]]]:
    """Convert and prepare the curves of a collection, which `reader.choose_columns` has returned.

    Returns
    -------
    indices : ndarray of shape (n_usable,)
        The positions of the usable curves in the collection. The reader has noted why the others are not.
    packed : PackedCurves
        Those curves, in the order of `indices`.
    details : dict
        For the curves that did not take the fast path, by index: their points, and what was subtracted.
    """
    arrays = {index: curve for index, curve in chosen.items() if type(curve) is tuple}
    # Plain numbers beside dates are an error, which the reader finds only if it gets all curves.
    if preparation != Preparation() or (reader.shares_axis and len(arrays) < len(chosen)):
        arrays = {}
    indices, packed = _pack_clean_curves(arrays)
    if len(indices) == len(chosen):
        return indices, packed, {}
    done = set(indices.tolist())
    others, details = [], {}
    for index, points in reader.convert({index: chosen[index] for index in chosen if index not in done}).items():
        stop_if_abandoned()
        with reader.about(index):
            series, removed, found = prepare_and_check(points, preparation)
            reader.note(index, found)
            others.append(series)
            details[index] = points, removed
    return np.append(indices, list(details)).astype(np.int64), packed.followed_by(PackedCurves.of(others)), details


def _pack_clean_curves(curves: Mapping[int, tuple[Floats, ...]]) -> tuple[Integers, PackedCurves]:
    """Standardise, in one compiled pass, the (t, x[, err]) that have nothing to drop, sort or warn of.

    This is the fast path for surveys. It returns the indices of those curves, and the curves.
    """
    indices = [
        index for index, curve in curves.items() if MIN_POINTS <= len(curve[0]) == len(curve[1]) == len(curve[-1])
    ]
    if not indices:
        return np.empty(0, np.int64), PackedCurves.of([])
    taken = [curves[index] for index in indices]
    entries = np.zeros(len(taken), ENTRY)
    entries["has_errors"] = [len(curve) == 3 for curve in taken]
    entries["end"] = np.cumsum([len(curve[0]) for curve in taken])
    entries["start"][1:] = entries["end"][:-1]
    packed = PackedCurves(np.empty((4, entries["end"][-1])), entries)
    for row, column in (0, 0), (1, 1), (3, -1):  # For now, the values stand in for errors that are not given.
        np.concatenate([curve[column] for curve in taken], out=packed.points[row])
    moments = np.zeros((2, len(taken)))
    _standardize_clean(packed.points, packed.bounds, entries["has_errors"].copy(), moments)
    entries["mean"], entries["deviation"] = moments
    is_clean = entries["deviation"] > 0
    return np.array(indices)[is_clean], packed[is_clean]


@compiled
def _standardize_clean(points: Floats, bounds: Integers, has_errors: Mask, moments: Floats) -> None:
    """Standardise in place each curve that has nothing to drop, sort or warn of.

    Parameters
    ----------
    points : ndarray of shape (4, n_points)
        As in `PackedCurves`, but in the units of the data, and with the weights not yet set.
    bounds : ndarray of shape (2, n_curves)
        The start and the end of each curve in `points`.
    has_errors : ndarray of shape (n_curves,)
    moments : ndarray of shape (2, n_curves)
        Output: the mean and the deviation of each clean curve. The other entries are left as they are.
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
            if not may_have_outliers(x):
                moments[0, curve] = mean
                moments[1, curve] = deviation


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


def prepare_objects(estimator: Any, collections: Sequence[UserData], outcome: str) -> PreparedObjects:
    """Read and prepare one collection, or two that pair up, with the parameters of `estimator`.

    `outcome` ends the warning that names the unusable curves.
    """
    given = read_column_names_by_side(estimator.columns, len(collections))
    listed = [
        list_stations(X, names) or list_curves(X, names) or rows_as_curves(X)
        for X, names in zip(map(rereadable, collections), given, strict=True)
    ]
    ids, curves = pair_collections(listed)
    reader = CurveReader(given, estimator.time_unit, len(listed), ids, skips_unusable=True)
    chosen = reader.choose_columns(curves)
    preparation = Preparation.read(estimator, reader.unit)
    indices, packed, details = prepare_curves(reader, chosen, preparation)
    row_of_curve = np.full((len(listed), len(ids)), -1)
    row_of_curve.flat[indices] = np.arange(len(packed))
    usable = np.flatnonzero((row_of_curve >= 0).all(axis=0))
    if not len(usable):
        raise ValueError(f"None of the {len(ids)} objects is usable. {reader.quoted_faults}")
    of_first = [details.get(index) for index in range(usable[0], len(curves), len(ids))]
    return PreparedObjects(
        ids=ids,
        usable=usable,
        sides=[packed[rows[usable]] for rows in row_of_curve],
        unit=reader.unit,
        preparation=preparation,
        storage_step=max((points.storage_step for points, _ in details.values()), default=0.0),
        first=[(Caption(), Removed()) if one is None else (one[0].caption, one[1]) for one in of_first],
        warnings=[warning for one in listed for warning in one.warnings] + reader.warnings(outcome),
    )
