"""`group_curves`, which turns a long table into a collection that scikit-learn can split."""

from collections.abc import Hashable
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from .._input.cleaning import check_lengths, check_stored_times
from .._input.column_choice import ColumnChoice
from .._input.infer.misread_files import advise_on_file
from .._input.infer.vocabulary import plain_names
from .._input.labels import read_labels
from .._input.parameters import read_flag
from .._input.points import Points
from .._input.reader import CurveReader
from .._input.tables import Table, as_table
from .._utils.messages import issue
from .._utils.ragged import Grouping, offsets_of
from .._utils.types import Integers, UserData


def group_curves(
    table: UserData,
    id: Hashable | list[Hashable] = "id",
    *,
    time: Hashable | None = None,
    value: Hashable | None = None,
    error: Hashable | Literal[False] | None = None,
    time_unit: str = "D",
    group: Hashable | None = None,
    as_frame: bool = False,
    infer: bool = True,
) -> tuple[Any, np.ndarray]:
    """Turn a long table, with one row for each observation, into one curve for each object.

    Parameters
    ----------
    table : pandas or polars DataFrame, Arrow or astropy Table, structured array or dict
    id : str or list of str, default="id"
        The column or index level that names the object; or several, such as ``["id", "band"]``.
    time, value, error : str, optional
        The columns of times, values and one-sigma errors. By default they are found by their usual names.
        ``error=False`` leaves the errors out.
    time_unit : str, default="D"
        The unit of the numbers that dates become. Give the estimator the same one. Dates count from 1970, so the
        curves of two tables can be correlated with each other.
    group : str, optional
        A column of labels, such as bands or telescopes. Each gets its own zero point within each curve, or its
        own columns with ``CorrelationFeatures(bands=...)``.
    as_frame : bool, default=False
        Return the curves as a pandas DataFrame with one row for each object, indexed by id, whose cells are arrays.
        It can be joined with labels and metadata, and cross-validation can split it.
    infer : bool, default=True
        False ends all guessing: `time` and `value` must be named, and no other column or archive's rule is used.

    Returns
    -------
    curves : list of (t, x) or (t, x, err), or DataFrame
        With `group`, each is (t, x, err, labels), where err may be None. The estimators take these as they are.
    ids : ndarray of shape (n_curves,)
        Sorted, and in the order of `curves`. From several columns, each id is a tuple.

    See Also
    --------
    CorrelationFeatures : One row of features for each of the curves.
    PooledCorrelationEstimator : One correlation for all of them.

    Notes
    -----
    No row is dropped, and the rows of an object keep their order. The result holds one copy of the columns taken.

    Examples
    --------
    >>> curves, ids = group_curves({"id": ["b", "a", "b"], "mjd": [1, 2, 3], "mag": [17.0, 15.0, 17.5]})
    >>> ids.tolist(), curves[1]
    (['a', 'b'], (array([1., 3.]), array([17. , 17.5])))
    """
    if (parsed := as_table(table)) is None:
        raise TypeError(f"table must be a DataFrame, Table, structured array or dict; got {type(table).__name__}.")
    id_names = id if isinstance(id, list) else list(parsed.parts_of(id))
    curve_of_row, ids = _number_objects(parsed, id_names)
    grouping = Grouping.of(curve_of_row, len(ids))._replace(is_one_input=True)
    rest = {name: column for name, column in parsed.columns.items() if name not in id_names}
    named = {"time": time, "value": value, "error": error, "group": group}
    given = {role: None if name is False else name for role, name in named.items() if name is not None}
    choice = ColumnChoice.read(given | {"infer": infer})
    reader = CurveReader([choice], time_unit, fixed_origin=True)
    ((points,),) = reader.read([[Table(rest, parsed.index_names, grouping)]])
    found = reader.warnings()
    if check_lengths(points).storage_step:
        found += check_stored_times(points, points.t[curve_of_row == grouping.lengths.argmax()], reader.unit)
    issue(found)
    del curve_of_row  # It is as large as a column.
    has_errors = points.err is not None and not (error is None and np.isnan(points.err).all())
    columns = _split_columns(points if has_errors else points._replace(err=None), grouping)
    if not read_flag(as_frame, "as_frame"):
        # Only beside labels does None stand in for the errors.
        parts = [[None] * len(ids) if one is None else one for one in columns]
        return list(zip(*parts[: 2 if len(parts) == 3 and not has_errors else None], strict=True)), ids
    import pandas

    named_columns = zip(plain_names(points.columns, reader.unit), columns, strict=False)
    cells = {name: np.fromiter(cells, object, len(ids)) for name, cells in named_columns if cells is not None}
    index = pandas.Index(ids.tolist())
    return pandas.DataFrame(cells, index.set_names(id_names) if index.nlevels == len(id_names) else index), ids


def _split_columns(points: Points, grouping: Grouping) -> list[list[np.ndarray] | None]:
    """Return the times, values, errors (or None) and any labels, each as one array for each curve."""
    order = grouping.order()
    columns = [None if column is None else np.require(column[order], requirements="O") for column in points[:3]]
    if points.groups is not None and points.labels is not None:
        labels = points.labels
        if points.groups.min(initial=0) < 0:  # Such a row is dropped or refused when its curve is read, as in a table.
            labels = np.array([*labels.tolist(), None], object)
        columns.append(labels.take(points.groups[order]))
    edges = offsets_of(grouping.lengths).tolist()
    return [None if one is None else [one[start:end] for start, end in pairwise(edges)] for one in columns]


def _number_objects(table: Table, id_names: list[Any]) -> tuple[Integers, np.ndarray]:
    """Return, for each row, the index of its id among the sorted ids; and those ids."""
    if not id_names:
        raise ValueError("id must name at least one column.")
    columns = []
    for name in id_names:
        if name not in table.columns:
            advice = advise_on_file(table) or "Name the column of the objects with id=."
            raise ValueError(f"id={name!r} is not a column. The columns are {list(table.columns)}. {advice}")
        columns.append(read_labels(table.columns[name], "id"))
        if (columns[-1][0] < 0).any():
            raise ValueError(f"The column {name!r} has missing ids; drop or label those rows.")
    if len(columns) == 1:
        return columns[0]
    curve_of_row = columns[0][0]
    for indices, labels in columns[1:]:
        curve_of_row, combinations = read_labels(curve_of_row * len(labels) + indices, "id")
    examples = np.empty(len(combinations), np.int64)
    examples[curve_of_row] = np.arange(len(curve_of_row))
    ids = zip(*(labels[indices[examples]].tolist() for indices, labels in columns), strict=True)
    return curve_of_row, np.fromiter(ids, object, len(examples))
