"""Many curves, in whatever container, as a list of things that fit(curve) takes."""

from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from .._runtime.messages import warn
from .._runtime.types import UserData
from ..exceptions import ReadingWarning
from .arguments import read_curve
from .arrays import DataFault, as_array, is_instance, is_missing, is_plain
from .cleaning import Points, clean
from .columns import ColumnFinder, ColumnNames, refuse_unused_names
from .curves import curve_of_table, is_whole_curve, split_curve, time_dimension, time_index
from .names import DOUBTFUL_TIME_NAMES, TIME_NAMES, names_a_time, qualifiers
from .rows import describes_rows
from .tables import Table, as_table, holds_dates
from .times import read_times
from .units import refuse_foreign_series


def list_curves(X: UserData, given: ColumnNames) -> list[UserData] | None:
    """Return None if X is not a collection of curves but, at best, a matrix of evenly sampled rows."""
    if is_instance(X, "scipy.sparse", "sparray", "spmatrix"):
        return None
    if _is_groupby(X):
        groups = list(X)
        # polars lists its groups in no fixed order, unless it is told to.
        return [
            group for _, group in (groups if getattr(X, "maintain_order", True) else sorted(groups, key=itemgetter(0)))
        ]
    if is_instance(X, "astropy.table", "Table") and X.groups.keys is not None:
        return list(X.groups)
    if is_instance(X, "xarray", "DataArray") and X.ndim < 3 and (found := time_dimension(X)) is not None:
        if X.ndim == 1:
            raise ValueError("X is one curve, but must be a collection of curves: pass [X].")
        return list(X.transpose(..., found[0]))
    if is_instance(X, "pandas", "DataFrame") and (times := _times_of_wide_frame(X)) is not None:
        return [(times, row) for row in X.to_numpy()]
    if isinstance(X, Mapping) and _is_dict_of_curves(X, given):
        return list(X.values())
    if (table := as_table(X)) is not None:
        return _from_table(table, given)
    if is_instance(X, "pandas", "Series") or is_instance(X, "polars", "Series"):
        X = as_array(X, "X")[0]
    refuse_foreign_series(X, "X")
    if isinstance(X, np.ndarray):
        if X.ndim == 3:
            if X.shape[2] not in (2, 3):
                raise ValueError(f"A 3-D X must have shape (curves, points, 2|3), not {X.shape}.")
            return list(X)
        if X.dtype != object or X.ndim == 0 or _is_number(X.flat) or (X.ndim == 2 and X.shape[1] > 3):
            return None
        return list(X) if X.ndim == 1 else [row[0] if len(row) == 1 else tuple(row) for row in X]
    is_sequence = hasattr(X, "__len__") and hasattr(X, "__getitem__")  # All that a LightCurveCollection shows.
    if not (isinstance(X, Iterable) or is_sequence) or isinstance(X, str):
        return None
    curves = list(X)
    first = next((curve for curve in curves if not _is_absent(curve)), None)
    if first is None or is_instance(first, "pandas", "Series") or _is_curve(first):
        return curves
    refuse_foreign_series(first, "A curve of X")
    if _is_scalar(first) or (len(first) and _is_number(first)):
        if isinstance(X, tuple) and len(X) in (2, 3):
            raise ValueError("X looks like one curve (t, x), but must be a collection of curves: pass [(t, x)].")
        if len({np.size(row) for row in curves}) > 1:
            raise ValueError("The rows of X differ in length, so each needs its times: pass a list of (t, x).")
        return None
    return curves


def rereadable(X: UserData) -> UserData:
    """Return X; as a list, if it is a generator or the like. Older polars makes a groupby look like one."""
    return list(X) if hasattr(X, "__next__") and not _is_groupby(X) else X


def _is_groupby(X: object) -> bool:
    return type(X).__name__.endswith("GroupBy")


def _is_scalar(item: object) -> bool:
    return isinstance(item, str) or not hasattr(item, "__len__")


def _is_absent(curve: object) -> bool:
    return _is_scalar(curve) and is_missing(curve)


def _is_number(items: Iterable[Any]) -> bool:
    """Tell whether the first entry that is not missing is a single value."""
    return _is_scalar(next((item for item in items if not _is_absent(item)), ()))


def _is_curve(item: UserData) -> bool:
    is_columns = isinstance(item, list) and len(item) in (2, 3) and all(np.ndim(part) == 1 for part in item)
    return as_table(item) is not None or time_index(item) is not None or is_whole_curve(item) or is_columns


def _is_dict_of_curves(X: Mapping[Any, UserData], given: ColumnNames) -> bool:
    """Tell a dict with one curve for each object from a table with one column for each key."""
    if is_instance(X, "xarray", "Dataset") or given.get("time") in X:
        return False
    if any(qualifiers(key, (*TIME_NAMES, *DOUBTFUL_TIME_NAMES)) is not None or names_a_time(key) for key in X):
        return all(as_table(item) is not None for item in X.values())
    return all(_is_curve(item) for item in X.values() if not _is_absent(item))


def _times_of_wide_frame(frame: UserData) -> UserData:
    """Return the column labels if they are dates or fractional times, else None."""
    labels = frame.columns
    if labels.dtype.kind in "iu" and len(set(np.diff(labels))) > 1:
        warn(
            ReadingWarning,
            "The columns of X are unevenly spaced integers, but are read as one step apart. As floats they are times.",
        )
    return labels if labels.nlevels == 1 and (labels.dtype.kind == "f" or holds_dates(labels)) else None


def _from_table(table: Table, given: ColumnNames) -> list[UserData] | None:
    columns = {name: column for name, column in table.columns.items() if name not in table.index_names}
    cells = {name: as_array(column, str(name))[0] for name, column in columns.items()}
    nested = {
        name: cell for name, cell in cells.items() if cell.ndim > 1 or (cell.dtype == object and not _is_number(cell))
    }
    if not nested:
        _refuse_observations(table, given)
        return None
    if len(nested) == 1:
        return list(*nested.values())
    # An astropy column is indexed as it is, which keeps its unit and its mask.
    rows = {
        name: columns[name] if hasattr(columns[name], "unit") and cell.ndim > 1 else cell
        for name, cell in nested.items()
    }
    chosen = ColumnFinder(Table(nested), given).find()
    tables = [Table(dict(zip(rows, row, strict=True))) for row in zip(*rows.values(), strict=True)]
    # Lists of bands or flags have to be looked at, so such a row goes on as a table of its own.
    if any(map(describes_rows, rows)):
        return [row.columns for row in tables]
    return [curve_of_table(row, chosen) for row in tables]


def _refuse_observations(table: Table, given: ColumnNames) -> None:
    """Raise for a table whose rows are moments in time, which would otherwise each be read as a curve."""
    # Numbered names, such as t_1 and t_2, are the columns of a matrix.
    stems = (qualifiers(name, TIME_NAMES) for name in table.columns)
    is_named = any(map(names_a_time, table.columns)) or sum(stem is not None for stem in stems) == 1
    if given or is_named or any(map(holds_dates, table.columns.values())):
        raise ValueError(
            "X has one row for each observation, but must have one for each object: pass "
            "group_curves(table, id=...)[0] or table.groupby(...) for a long table, [table] for a single curve, "
            "or table.T if each column is a curve."
        )


def read_points(curve: UserData, time_unit: str, given: ColumnNames) -> Points:
    """Clean one member of a collection."""
    if type(curve) is tuple and len(curve) in (2, 3) and not given and is_plain(*curve):
        return clean(Points(*curve))
    if _is_absent(curve) or (isinstance(curve, tuple) and any(map(_is_absent, curve[:2]))):
        raise DataFault("The curve is missing.")
    if isinstance(curve, dict) and curve and all(map(_is_absent, curve.values())):
        raise DataFault("The curve is missing.")
    if isinstance(curve, (list, tuple, np.ndarray)) and not len(curve):
        raise DataFault("The curve is empty.")
    parts = split_curve(curve, given)
    refuse_unused_names(given, parts.columns is not None)
    if _is_absent(parts.err):
        parts = parts._replace(err=None)
    return clean(read_curve(parts, read_times({"t": parts.t}, time_unit)[0], time_unit))
