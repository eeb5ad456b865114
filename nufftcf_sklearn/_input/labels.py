"""Columns of labels, such as ids, bands and flags, as integers."""

import re
import sys
from numbers import Real

import numpy as np

from .._utils.ragged import number_distinct
from .._utils.types import Integers, Mask, UserData
from .arrays import MAX_FRACTION_LOST, as_array, is_arrow, is_instance, is_missing, is_pandas, unwrap


def read_labels(column: UserData, name: str) -> tuple[Integers, np.ndarray]:
    """Return the index of each entry among the sorted, distinct labels, or -1 if it is missing; and those labels.

    `name` is what errors call the column. Text such as "NA" may name an object, so only empty text is missing.
    """
    indices, labels = _number_entries(column, name)
    used = np.arange(len(labels))
    if labels.dtype.kind not in "iub":
        is_blank = [not one.strip() if isinstance(one, (str, bytes)) else is_missing(one) for one in labels]
        used = used[~np.array(is_blank, bool)]
    is_text = labels.dtype == object and not all(isinstance(label, Real) for label in labels[used])
    used = used[np.argsort(labels[used].astype(str) if is_text else labels[used], kind="stable")]
    if np.array_equal(used, np.arange(len(labels))):
        return indices.astype(np.int64, copy=False), labels
    ranks = np.full(len(labels) + 1, -1)
    ranks[used] = np.arange(len(used))
    return ranks[indices], labels[used]


def _number_entries(column: UserData, name: str) -> tuple[Integers, np.ndarray]:
    """Return the index of each entry among the distinct ones, in any order, or -1 for a null; and those entries."""
    column = unwrap(column)
    # These libraries number their own columns by hashing, and without a Python object for each row.
    if is_pandas(column) and column.dtype.name != "object":
        indices, distinct = column.factorize()
        return indices, as_array(distinct)[0]
    if is_arrow(column):
        encoded = column.cast(getattr(column.type, "value_type", column.type)).dictionary_encode()
        encoded = encoded.combine_chunks() if hasattr(encoded, "chunks") else encoded
        return np.asarray(encoded.indices.cast("int64").fill_null(-1)), as_array(encoded.dictionary)[0]
    if is_instance(column, "polars", "Series") and str(column.dtype) == "String":
        distinct = column.drop_nulls().unique()
        codes = column.cast(sys.modules["polars"].Enum(distinct)).to_physical()
        return np.asarray(codes.cast(int).fill_null(-1)), distinct.to_numpy()
    array, mask = as_array(column, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must hold one label for each point, but has shape {array.shape}.")
    if isinstance(column, list) and array.dtype.kind == "f" and (np.abs(array) > 2**53).any():
        array = np.array(column, object)  # One NaN has made floats of large integers.
    if mask is None:
        return number_distinct(array)
    indices = np.full(len(array), -1)
    indices[~mask], distinct = number_distinct(array[~mask])
    return indices, distinct


def read_codes(column: UserData, name: str) -> tuple[Integers, list[str]]:
    """Return what `read_labels` does, with each label as text in one spelling: 0.0, "000" and b"0" all give "0"."""
    indices, labels = read_labels(column, name)
    texts = [(label.decode(errors="replace") if isinstance(label, bytes) else str(label)) for label in labels]
    return indices, [re.sub(r"^0+$", "0", text.strip().lower().removesuffix(".0")) for text in texts]


def mark_stray_labels(indices: Integers) -> Mask:
    """Mark the points that can get no zero point: their label is missing (-1), or no other point has it."""
    counts = np.bincount(indices + 1)
    return (indices < 0) | (counts[indices + 1] == 1)


def are_few(is_marked: Mask) -> bool:
    """Tell whether the marked points are few enough to be dropped from their curve. A single one always is."""
    return bool(np.count_nonzero(is_marked) <= max(1, MAX_FRACTION_LOST * len(is_marked)))
