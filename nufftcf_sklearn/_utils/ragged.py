"""Many curves in the same few arrays: which rows belong to which, offsets, and sorting within each."""

from typing import Any, NamedTuple

import numpy as np

from .types import Floats, Integers, Mask

FEW_LABELS = 16  # Looking each entry up among so few is several times quicker than sorting with an index.
MOST_PADDING = 4  # A matrix with this many entries for each real one is no quicker to sort than each curve by itself.


class Grouping(NamedTuple):
    """How the rows of a long table divide into curves."""

    lengths: Integers  # The number of rows of each curve.
    scattered: Integers | None = None  # The curve of each row, unless the curves simply follow each other.
    is_one_input: bool = False  # As in `group_curves`: messages are about the whole table, and advise its keywords.

    @classmethod
    def of(cls, curve_of_row: Integers, n_curves: int) -> "Grouping":
        is_in_order = (curve_of_row[1:] >= curve_of_row[:-1]).all()
        return cls(np.bincount(curve_of_row, minlength=n_curves), None if is_in_order else curve_of_row)

    def curve_of_row(self) -> Integers:
        return np.arange(len(self.lengths)).repeat(self.lengths) if self.scattered is None else self.scattered

    def order(self) -> Integers | slice:
        """Return the index that puts the rows of each curve together, and keeps their order."""
        if self.scattered is None:
            return slice(None)
        # Sorting the curve and the row as one number is several times quicker than a stable argsort.
        bits = len(self.scattered).bit_length()
        return np.sort(self.scattered << bits | np.arange(len(self.scattered))) & (2**bits - 1)

    def count_in_each(self, is_marked: Mask) -> Integers:
        """Return the number of marked rows in each curve."""
        return np.bincount(self.curve_of_row()[is_marked], minlength=len(self.lengths))

    def count_quoted(self, is_marked: Mask, curves: Integers) -> int:
        """Count the marked rows for a message about some curves. In a collection, a message quotes the first alone."""
        return int(self.count_in_each(is_marked)[curves if self.is_one_input else curves[:1]].sum())


def number_distinct(array: np.ndarray) -> tuple[Integers, np.ndarray]:
    """Return the index of each entry of a vector among the distinct ones, which come in any order; and those."""
    # Integers sort far quicker than text. Objects go by their addresses at first, since most repeat the same few.
    is_short = array.dtype.kind in "OUS" and array.itemsize in (1, 2, 4, 8)
    keys = np.frombuffer(array.tobytes(), f"u{array.itemsize}") if is_short else array
    starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))[: len(keys)]  # Labels mostly come in runs.
    heads = keys[starts]
    if len(np.unique(heads[: 10 * FEW_LABELS])) <= FEW_LABELS:
        of_runs = (distinct := np.unique(heads)).searchsorted(heads)
    else:
        distinct, of_runs = np.unique(heads, return_inverse=True)
    examples = np.empty(len(distinct), np.int64)
    examples[of_runs] = starts
    labels = array[examples]
    if array.dtype == object:
        seen: dict[Any, int] = {}
        of_runs = np.array([seen.setdefault(label, len(seen)) for label in labels], np.int64)[of_runs]
        labels = np.fromiter(seen, object, len(seen))
    return of_runs.repeat(np.diff(starts, append=len(array))), labels


def offsets_of(sizes: Integers) -> Integers:
    """Return where each of some curves starts if they lie end to end, and where the last one ends."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def _as_rows(values: Floats, sizes: Integers) -> tuple[Floats, Mask] | None:
    """Return one row for each curve, filled up with infinity, and the mask of its values; or None if wasteful."""
    width = sizes.max(initial=0)
    if width * len(sizes) > MOST_PADDING * len(values):
        return None
    is_value = np.arange(width) < sizes[:, None]
    rows = np.full(is_value.shape, np.inf)
    rows[is_value] = values
    return rows, is_value


def sort_each(values: Floats, sizes: Integers) -> Floats:
    """Sort the finite values of each curve, which lie end to end. numpy sorts short rows in SIMD registers."""
    if (padded := _as_rows(values, sizes)) is None:
        return np.concatenate([np.sort(part) for part in np.split(values, np.cumsum(sizes[:-1]))])
    rows, is_value = padded
    rows.sort(axis=1)
    return rows[is_value]


def argsort_each(values: Floats, sizes: Integers) -> Integers:
    """Return the indices into `values` by which `sort_each` orders them. Equal values come in any order."""
    if not np.isfinite(values).all() or (padded := _as_rows(values, sizes)) is None:
        return np.lexsort([values, np.arange(len(sizes)).repeat(sizes)])
    rows, is_value = padded
    return np.asarray((rows.argsort(axis=1) + offsets_of(sizes)[:-1, None])[is_value])
