"""Many curves, in whatever container, as a list of things that fit(curve) takes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._utils.types import UserData
from ..exceptions import CorrelationWarning, ReadingWarning
from .arrays import DataFault, as_array, is_instance, is_missing, read_labels, refuse_foreign_series
from .contents import holds_any_dates, holds_clock_times, holds_dates, holds_text
from .curves import Table, as_table, holds_times_and_values, parts_of, time_dimension, time_index
from .names import (
    DOUBTFUL_TIME_NAMES,
    TIME_NAMES,
    date_part_names,
    key_of,
    label_kind,
    names_a_flag,
    names_a_time,
    names_an_error,
    qualifiers,
)
from .nested import holds_records, unnest


@dataclass(frozen=True)
class Collection:
    """The curves of many objects, each still as the user holds it."""

    curves: list[UserData]
    keys: Sequence[Any] | None = None  # The ids of the curves, if the container has any.
    warnings: tuple[CorrelationWarning, ...] = ()

    @property
    def ids(self) -> Sequence[Any]:
        """What messages call the curves: their keys, or else their positions."""
        return range(len(self.curves)) if self.keys is None else self.keys

    def __getitem__(self, chosen: slice) -> "Collection":
        return Collection(self.curves[chosen], self.ids[chosen])


def list_curves(X: UserData, given: Mapping[str, Any]) -> Collection | None:
    """Return the curves in X, unconverted; or None if X is at best a matrix of evenly sampled rows.

    X is any collection that `CorrelationFeatures.fit` documents. `given` holds the columns that the user has named.
    """
    if is_instance(X, "scipy.sparse", "sparray", "spmatrix"):
        return None
    for reader in _LABELLED_READERS:
        if (collection := reader(X)) is not None:
            return collection
    if isinstance(X, Mapping) and _is_dict_of_curves(X, given):
        return Collection(list(X.values()), list(X))
    if (table := as_table({"": X} if holds_records(X) else X)) is not None:
        curves = _from_table(table, given)
    elif isinstance(X, np.ndarray) or is_instance(X, "pandas", "Series") or is_instance(X, "polars", "Series"):
        curves = _from_array(X if isinstance(X, np.ndarray) else as_array(X, "X")[0])
    else:
        curves = _from_sequence(X)
    keys = X.index.tolist() if is_instance(X, "pandas", "Series", "DataFrame") else None
    return None if curves is None else Collection(curves, keys)


def rows_as_curves(X: UserData, min_length: int = 2, estimator: Any = None) -> Collection:
    """Return each row of a matrix as a curve with the times 0, 1, 2, ...

    Rows under `min_length` are refused, in a message of scikit-learn that names the `estimator`.
    """
    matrix = check_array(X, order="C", ensure_all_finite=False, ensure_min_features=min_length, estimator=estimator)
    matrix = matrix.astype(np.float64, copy=False)
    if isinstance(X, np.ma.MaskedArray):  # check_array drops the mask.
        matrix = np.where(np.ma.getmaskarray(X), np.nan, matrix)
    t = np.arange(float(matrix.shape[1]))
    collection = Collection([(t, row) for row in matrix])
    if not is_instance(X, "pandas", "DataFrame"):
        return collection
    is_uneven = X.columns.dtype.kind in "iu" and len(set(np.diff(X.columns))) > 1
    message = "The columns of X are unevenly spaced integers, but are read as one step apart. As floats they are times."
    return Collection(collection.curves, X.index.tolist(), (ReadingWarning(message),) if is_uneven else ())


def _from_groupby(X: UserData) -> Collection | None:
    if not _is_groupby(X):
        return None
    groups = [(key[0] if isinstance(key, tuple) and len(key) == 1 else key, group) for key, group in X]
    if not getattr(X, "maintain_order", True):  # polars lists its groups in no fixed order, unless it is told to.
        groups.sort(key=lambda item: _with_nulls_last(item[0]))
    return Collection([group for _, group in groups], [key for key, _ in groups])


def _with_nulls_last(key: Any) -> list[tuple[bool, Any]]:
    return [(part is None, 0 if part is None else part) for part in (key if isinstance(key, tuple) else [key])]


def _from_grouped_table(X: UserData) -> Collection | None:
    if not is_instance(X, "astropy.table", "Table") or X.groups.keys is None:
        return None
    keys = np.asarray(X.groups.keys).tolist()
    return Collection(list(X.groups), [key[0] if isinstance(key, tuple) and len(key) == 1 else key for key in keys])


def _from_data_array(X: UserData) -> Collection | None:
    if not is_instance(X, "xarray", "DataArray") or X.ndim > 2 or (found := time_dimension(X)) is None:
        return None
    if X.ndim == 1:
        raise ValueError("X is one curve, but must be a collection of curves: pass [X].")
    rows = X.transpose(..., found[0])
    return Collection(list(rows), rows[rows.dims[0]].values.tolist())


def _from_wide_frame(X: UserData) -> Collection | None:
    """Take a frame whose column labels are dates or fractional times."""
    if not is_instance(X, "pandas", "DataFrame"):
        return None
    labels = X.columns
    if labels.nlevels > 1 or not (labels.dtype.kind == "f" or holds_dates(labels)):
        return None
    return Collection([(labels, row) for row in X.to_numpy()], X.index.tolist())


# Each of these returns None for a container that is not of its kind.
_LABELLED_READERS: tuple[Callable[[UserData], Collection | None], ...] = (
    _from_groupby,
    _from_grouped_table,
    _from_data_array,
    _from_wide_frame,
)


def _from_array(X: np.ndarray) -> list[UserData] | None:
    """Take an array of shape (curves, points, 2|3), or one of objects that holds a curve or its columns in each row."""
    if X.ndim == 3:
        if X.shape[2] not in (2, 3):
            raise ValueError(f"A 3-D X must have shape (curves, points, 2|3), not {X.shape}.")
        return list(X)
    if X.dtype != object or X.ndim == 0 or _holds_scalars(X.flat) or (X.ndim == 2 and X.shape[1] > 3):
        return None
    return list(X) if X.ndim == 1 else [row[0] if len(row) == 1 else tuple(row) for row in X]


def _from_sequence(X: UserData) -> list[UserData] | None:
    """Take a list or other sequence of curves. Return None for rows of numbers that have one length."""
    refuse_foreign_series(X, "X")
    is_sequence = hasattr(X, "__len__") and hasattr(X, "__getitem__")  # All that a LightCurveCollection shows.
    if not (isinstance(X, Iterable) or is_sequence) or isinstance(X, str):
        return None
    curves = list(X)
    first = next((curve for curve in curves if not is_absent(curve)), None)
    if first is None or is_instance(first, "pandas", "Series") or _is_curve(first):
        return curves
    refuse_foreign_series(first, "A curve of X")
    if not (_is_scalar(first) or (len(first) and _holds_scalars(first))):
        return curves
    if isinstance(X, tuple) and len(X) in (2, 3):
        raise ValueError("X looks like one curve (t, x), but must be a collection of curves: pass [(t, x)].")
    if len({np.size(row) for row in curves}) > 1:
        raise ValueError("The rows of X differ in length, so each needs its times: pass a list of (t, x).")
    return None


def _from_table(table: Table, given: Mapping[str, Any]) -> list[UserData] | None:
    """Take a table with one row for each object, whose cells hold lists, lists of records or whole curves."""
    columns = unnest({name: column for name, column in table.columns.items() if name not in table.index_names}, given)
    cells = {name: as_array(column, str(name))[0] for name, column in columns.items()}
    nested = {
        name: cell
        for name, cell in cells.items()
        if cell.ndim > 1 or (cell.dtype == object and not _holds_scalars(cell))
    }
    if not nested:
        _refuse_observations(table, given)
        return None
    if len(nested) == 1:
        return list(*nested.values())
    # An astropy column is indexed as it is, which keeps its unit and its mask.
    rows = [
        columns[name] if hasattr(columns[name], "unit") and cell.ndim > 1 else cell for name, cell in nested.items()
    ]
    whole = Table(nested)
    return [Table(dict(zip(nested, row, strict=True)), (), whole) for row in zip(*rows, strict=True)]


def _refuse_observations(table: Table, given: Mapping[str, Any]) -> None:
    """Raise for a table whose rows are moments in time, which would otherwise each be read as a curve."""
    # Numbered names, such as t_1 and t_2, are the columns of a matrix.
    stems = (qualifiers(name, TIME_NAMES) for name in table.columns)
    is_named = (
        any(map(names_a_time, table.columns))
        or len(date_part_names(table.columns)) > 1
        or sum(stem is not None for stem in stems) == 1
    )
    if given or is_named or any(map(holds_dates, table.columns.values())):
        raise ValueError(
            "X has one row for each observation, but must have one for each object. For a long table, pass "
            "group_curves(table, id=..., as_frame=True)[0], which cross-validation can split; for a single curve, "
            "[table]. If each column is a curve, pass [table.set_index(time)[name] for name in names]."
        )


def list_stations(X: UserData, given: Mapping[str, Any]) -> Collection | None:
    """Return one curve for each station of a wide table; or None if X is no such table.

    A wide table has one column or index of times, none of which repeats, and two or more columns of numbers. `given`
    holds the columns that the user has named.
    """
    if set(given) - {"time"} or is_instance(X, "xarray", "Dataset") or (table := as_table(X)) is None:
        return None
    columns = table.columns
    if isinstance(X, Mapping) and any(
        isinstance(column, (tuple, Mapping)) or np.ndim(column) != 1 for column in columns.values()
    ):
        return None
    times = _time_columns(table, given)
    stations = [name for name in columns if name not in times and name not in table.index_names]
    if not times or len(stations) < 2 or set(table.index_names) - set(times):
        return None
    if not all(_is_station(name, columns) for name in stations):
        return None
    stamps = np.array([read_labels(columns[name], str(name))[0] for name in times])
    stamps = stamps[:, (stamps >= 0).all(axis=0)]
    if np.unique(stamps, axis=1).shape != stamps.shape:  # A long table.
        return None
    time_columns = {name: columns[name] for name in times}
    return Collection([Table(time_columns | {"value": columns[name]}) for name in stations], stations)


def _time_columns(table: Table, given: Mapping[str, Any]) -> list[Any]:
    """Return the names of the one column of times, or of the parts of a date; or none, if that is not clear."""
    columns = table.columns
    if "time" in given:
        return [name for name in parts_of(given["time"], table) if name in columns]
    if len(parts := date_part_names(columns)) > 1:
        return list(parts)
    names = [name for name in columns if key_of(name) in (*TIME_NAMES, "age") or holds_any_dates(columns[name])]
    return names if len(names) == 1 or any(holds_clock_times(columns[name]) for name in names) else []


def _is_station(name: Any, columns: Mapping[Any, UserData]) -> bool:
    """Tell a column of measurements from one of ids, errors, flags, text or lists."""
    array = as_array(columns[name], str(name))[0]
    # A station without any reading may come as a column of None.
    is_flat = array.ndim == 1 and (array.dtype != object or _holds_scalars(array) or all(map(is_absent, array)))
    is_numeric = is_flat and not holds_text(columns[name])
    return is_numeric and not (names_an_error(name, columns) or label_kind(name) or names_a_flag(name))


def pair_collections(collections: list[Collection]) -> tuple[list[Any], list[UserData]]:
    """Return the ids, and the curves of one collection after the other. They pair by id, or else by position."""
    first, second = collections[0], collections[-1]
    ids = list(second.ids if first.keys is None else first.ids)
    if not first.curves:
        raise ValueError("curves is empty.")
    if first is second:
        return ids, first.curves
    has_other_ids = first.keys is not None and second.keys is not None and list(second.ids) != ids
    unpaired = [*set(first.ids) ^ set(second.ids)] if has_other_ids else []
    without = f" These ids are in only one of them: {', '.join(sorted(map(repr, unpaired))[:5])}." if unpaired else ""
    if len(first.curves) != len(second.curves):
        raise ValueError(
            f"curves and others differ in length, {len(first.curves)} and {len(second.curves)}, but each object needs "
            f"one curve in each.{without}"
        )
    if not has_other_ids:
        return ids, first.curves + second.curves
    by_id = dict(zip(second.ids, second.curves, strict=True))
    if unpaired or len(by_id) < len(ids):
        raise ValueError(f"curves and others have different ids, so they cannot be paired.{without}")
    return ids, first.curves + [by_id[key] for key in ids]


def index_of_ids(X: UserData, ids: Sequence[Any]) -> Any:
    """Return the ids of a collection as a pandas index, under the names that the collection has for them."""
    import pandas

    if is_instance(X, "pandas", "DataFrame", "Series"):
        return X.index
    index = pandas.Index(ids)
    names = getattr(X, "keys", None) if _is_groupby(X) else None
    names = names if isinstance(names, list) else [names]
    are_names = len(names) == index.nlevels and all(isinstance(name, str) for name in names)
    return index.set_names(names) if are_names else index


def refuse_absent_curve(curve: UserData) -> None:
    """Raise a DataFault if a curve of a collection is missing or empty."""
    parts = curve.columns if isinstance(curve, Table) else curve
    if isinstance(parts, dict):
        is_there = not parts or not all(map(is_absent, parts.values()))
    else:
        is_there = not any(map(is_absent, parts[:2] if isinstance(parts, tuple) else [parts]))
    if not is_there:
        raise DataFault("The curve is missing.")
    if isinstance(parts, (list, tuple, np.ndarray)) and not len(parts):
        raise DataFault("The curve is empty.")


def rereadable(X: UserData) -> UserData:
    """Return X; as a list, if it is a generator or the like. Older polars makes a groupby look like one."""
    return list(X) if hasattr(X, "__next__") and not _is_groupby(X) else X


def is_absent(item: object) -> bool:
    """Tell whether an entry of a collection is None, NaN or the like, and not an array."""
    return _is_scalar(item) and is_missing(item)


def _is_scalar(item: object) -> bool:
    return isinstance(item, str) or not hasattr(item, "__len__")


def _holds_scalars(items: Iterable[Any]) -> bool:
    """Tell whether the first entry that is not missing is a single value."""
    return _is_scalar(next((item for item in items if not is_absent(item)), ()))


def _is_groupby(X: object) -> bool:
    return type(X).__name__.endswith("GroupBy")


def _is_curve(item: UserData) -> bool:
    is_columns = isinstance(item, list) and len(item) in (2, 3) and all(np.ndim(part) == 1 for part in item)
    return as_table(item) is not None or time_index(item) is not None or holds_times_and_values(item) or is_columns


def _is_dict_of_curves(X: Mapping[Any, UserData], given: Mapping[str, Any]) -> bool:
    """Tell a dict with one curve for each object from a table with one column for each key."""
    if is_instance(X, "xarray", "Dataset") or given.get("time") in X:
        return False
    if any(qualifiers(key, (*TIME_NAMES, *DOUBTFUL_TIME_NAMES)) is not None or names_a_time(key) for key in X):
        return all(as_table(item) is not None for item in X.values())
    return all(_is_curve(item) for item in X.values() if not is_absent(item))
