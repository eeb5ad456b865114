"""Many curves, in whatever container: one by one, as `fit(curve)` takes them, or joined into one long table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._utils.ragged import Grouping
from .._utils.types import Integers, UserData
from ..exceptions import CorrelationWarning, ReadingWarning
from .arrays import as_array, holds_scalars, is_absent, is_arrow, is_instance, is_scalar, refuse_foreign_series
from .column_choice import ColumnNames
from .curves import Curve
from .infer import layout
from .nested import as_cells, fields_of, join_cells, unnest
from .tables import Table, as_table


@dataclass(frozen=True)
class _TableOfLists:
    """The curves of a table with one row for each object, and a list of points in each cell."""

    columns: dict[Any, UserData]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, chosen: slice) -> "_TableOfLists":
        return _TableOfLists({name: cells[chosen] for name, cells in self.columns.items()})

    def __iter__(self) -> Iterator[Table | None]:
        columns = ((cell.values for cell in cells) if is_arrow(cells) else cells for cells in self.columns.values())
        for row in zip(*columns, strict=True):
            yield None if all(map(is_absent, row)) else Table(dict(zip(self.columns, row, strict=True)))

    def joined(self) -> Table | None:
        values, lengths = {}, []
        for name, cells in self.columns.items():
            if (found := join_cells(cells)) is not None:
                values[name] = found[0]
                lengths.append(found[1])
            elif not all(map(is_absent, cells)):
                return None
        is_aligned = lengths and all(np.array_equal(lengths[0], other) for other in lengths)
        return Table(values, (), Grouping(lengths[0])) if is_aligned else None


@dataclass(frozen=True)
class _GroupedFrame:
    """The curves of a pandas groupby."""

    frame: UserData
    curve_of_row: Integers

    def __len__(self) -> int:
        return int(self.curve_of_row.max()) + 1

    def __getitem__(self, chosen: slice) -> "_GroupedFrame":
        is_kept = self.curve_of_row % chosen.step == 0  # Only `sample` slices it.
        return _GroupedFrame(self.frame[is_kept], self.curve_of_row[is_kept] // chosen.step)

    def __iter__(self) -> Iterator[UserData]:
        return (group for _, group in self.frame.groupby(self.curve_of_row))

    def joined(self) -> Table | None:
        table = as_table(self.frame)
        return table and table._replace(grouping=Grouping.of(self.curve_of_row, len(self)))


@dataclass(frozen=True)
class Collection:
    """The curves of many objects, each still as the user holds it."""

    curves: list[UserData] | _TableOfLists | _GroupedFrame
    keys: Sequence[Any] | None = None  # The ids of the curves, if the container has any.
    warnings: tuple[CorrelationWarning, ...] = ()

    @property
    def ids(self) -> Sequence[Any]:
        """What messages call the curves: their keys, or else their positions."""
        return range(len(self.curves)) if self.keys is None else self.keys

    def sample(self, size: int) -> "Collection":
        """Return up to about `size` evenly spaced curves."""
        stride = len(self.ids) // size + 1
        return self if stride == 1 else Collection(self.curves[::stride], self.ids[::stride])

    def joined(self) -> Table | Curve | None:
        """Return all curves end to end, with their `grouping`; or None if they are not all of one plain kind."""
        if not isinstance(self.curves, list):
            return self.curves.joined()
        if (found := join_cells(self.curves)) is not None and getattr(found[0], "shape", ())[1:] in ((2,), (3,)):
            return Curve(*found[0].T)._replace(grouping=Grouping(found[1]))
        present = [curve for curve in self.curves if curve is not None]
        if set(map(type, present)) != {tuple} or (widths := set(map(len, present))) not in ({2}, {3}, {4}):
            return None
        absent = (None,) * widths.pop()
        parts = zip(*(curve or absent for curve in self.curves), strict=True)
        table = _TableOfLists(dict(zip(Curve._fields, parts, strict=False))).joined()
        return Curve(**table.columns, grouping=table.grouping) if table and {"t", "x"} <= set(table.columns) else None


def list_curves(X: UserData, named: ColumnNames) -> Collection | None:
    """Return the curves in X, unconverted; or None if X is at best a matrix of evenly sampled rows.

    X is any collection that `CorrelationFeatures.fit` documents. `named` holds the columns that the user has named.
    """
    if is_instance(X, "scipy.sparse", "sparray", "spmatrix"):
        return None
    if _is_groupby(X):
        return _from_groupby(X)
    if is_instance(X, "astropy.table", "Table") and X.groups.keys is not None:
        return Collection(list(X.groups), list(map(_plain_key, np.asarray(X.groups.keys).tolist())))
    if is_instance(X, "xarray", "DataArray") and X.ndim <= 2 and (time := layout.time_dimension(X)) is not None:
        if X.ndim == 1:
            raise ValueError("X is one curve, but must be a collection of curves: pass [X].")
        rows = X.transpose(..., time[0])
        return Collection(list(rows), rows[rows.dims[0]].values.tolist())
    if is_instance(X, "pandas", "DataFrame") and layout.are_times(X.columns):
        return Collection([(X.columns, row) for row in X.to_numpy()], X.index.tolist())
    if isinstance(X, Mapping) and layout.is_dict_of_curves(X, named):
        return Collection(list(X.values()), list(X))
    if (table := as_table(fields_of(X) or X)) is not None:
        curves = _from_table(X, table, named)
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
    found = layout.check_orientation(matrix)
    is_frame = is_instance(X, "pandas", "DataFrame")
    if is_frame and X.columns.dtype.kind in "iu" and len(set(np.diff(X.columns))) > 1:
        cause = "The columns of X are unevenly spaced integers, but are read as one step apart"
        found.append(ReadingWarning(f"{cause}. As floats they are times."))
    return Collection([(t, row) for row in matrix], X.index.tolist() if is_frame else None, tuple(found))


def _from_groupby(X: UserData) -> Collection:
    if hasattr(X, "ngroup") and (sizes := X.size()).ndim == 1 and len(sizes) and sizes.all():
        # Both leave out the rows that have no key.
        frame, numbers = X.head(sizes.max()), X.ngroup().dropna().to_numpy(np.int64)
        return Collection(_GroupedFrame(frame, numbers), sizes.index.tolist())
    groups = [(_plain_key(key), group) for key, group in X]
    if not getattr(X, "maintain_order", True):  # polars lists its groups in no fixed order, unless it is told to.
        groups.sort(key=lambda item: _with_nulls_last(item[0]))
    return Collection([group for _, group in groups], [key for key, _ in groups])


def _plain_key(key: Any) -> Any:
    return key[0] if isinstance(key, tuple) and len(key) == 1 else key


def _with_nulls_last(key: Any) -> list[tuple[bool, Any]]:
    return [(part is None, 0 if part is None else part) for part in (key if isinstance(key, tuple) else [key])]


def _from_array(X: np.ndarray) -> list[UserData] | None:
    """Take an array of shape (curves, points, 2|3), or one of objects that holds a curve or its columns in each row."""
    if X.ndim == 3:
        if X.shape[2] not in (2, 3):
            raise ValueError(f"A 3-D X must have shape (curves, points, 2|3), not {X.shape}.")
        return list(X)
    if X.dtype != object or X.ndim == 0 or holds_scalars(X.flat) or (X.ndim == 2 and X.shape[1] > 3):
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
    if first is None or is_instance(first, "pandas", "Series") or layout.is_curve(first):
        return curves
    refuse_foreign_series(first, "A curve of X")
    if not (is_scalar(first) or (len(first) and holds_scalars(first))):
        return curves
    if isinstance(X, tuple) and len(X) in (2, 3):
        raise ValueError("X looks like one curve (t, x), but must be a collection of curves: pass [(t, x)].")
    if len({np.size(row) for row in curves}) > 1:
        raise ValueError("The rows of X differ in length, so each needs its times: pass a list of (t, x).")
    return None


def _from_table(X: UserData, table: Table, named: ColumnNames) -> list[UserData] | _TableOfLists | None:
    """Take a table with one row for each object, whose cells hold lists, lists of records or whole curves."""
    columns = unnest({name: table.columns[name] for name in table.data_names}, named)
    nested = {name: cells for name, column in columns.items() if (cells := as_cells(column)) is not None}
    if not nested:
        layout.refuse_observations(X, table, named)
        return None
    return list(as_array(*nested.values())[0]) if len(nested) == 1 else _TableOfLists(nested)


def list_stations(X: UserData, named: ColumnNames) -> Collection | None:
    """Return one curve for each station of a wide table; or None if X is no such table."""
    if set(named) - {"time"} or is_instance(X, "xarray", "Dataset") or (table := as_table(X)) is None:
        return None
    columns = table.columns
    if isinstance(X, Mapping) and any(isinstance(one, (tuple, Mapping)) or np.ndim(one) != 1 for one in X.values()):
        return None
    times = {name: columns[name] for name in layout.times_of_wide_table(table, named)}
    stations = [name for name in columns if name not in times]
    return Collection([Table(times | {"value": columns[name]}) for name in stations], stations) if times else None


def rereadable(X: UserData) -> UserData:
    """Return X; as a list, if it is a generator or the like. Older polars makes a groupby look like one."""
    return list(X) if hasattr(X, "__next__") and not _is_groupby(X) else X


def _is_groupby(X: object) -> bool:
    return type(X).__name__.endswith("GroupBy")
