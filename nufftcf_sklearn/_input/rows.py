"""Warnings about rows of a table that probably do not belong in one series with the others."""

import re

import numpy as np

from .._runtime.messages import warn
from .._runtime.types import Integers, Mask
from ..exceptions import ReadingWarning
from .arrays import read_labels, read_values
from .columns import ColumnNames
from .names import key_of, label_kind, names_a_flag
from .tables import Table, holds_clock_times, holds_dates

# What a flag says when nothing is wrong: besides these, 0, False and a blank.
GOOD_FLAGS = frozenset({"0", "false", "f", "no", "n", "g", "good", "ok", "a", "approved", "valid", "v", "z"})


def describes_rows(name: object) -> bool:
    """Tell a column of bands, objects or flags by its name."""
    return bool(label_kind(name)) or names_a_flag(name) or key_of(name) == "limit"


def warn_of_odd_rows(table: Table, chosen: ColumnNames, curve_of_row: Integers | None = None) -> None:
    """Warn of mixed bands or objects, and of flagged rows. For a long table, `curve_of_row` says what is kept apart."""
    others = [name for name in table.columns if name not in chosen.values()]
    suspects = [name for name in others if describes_rows(name)]
    if holds_dates(table.columns[chosen["time"]]):
        for name in filter(lambda name: holds_clock_times(table.columns[name]), others):
            warn(
                ReadingWarning,
                f"The times of day in the column {name!r} are not read. Join them to the dates in {chosen['time']!r}.",
            )
    if not suspects:
        return
    # Rows without a value are dropped anyway.
    measured = ~np.isnan(read_values(table.columns[chosen["value"]], str(chosen["value"])))
    curves = np.zeros(measured.sum(), np.int64) if curve_of_row is None else curve_of_row[measured]
    flags = {}
    for name in suspects:
        if np.shape(table.columns[name]) != measured.shape:
            continue
        places, labels = read_labels(table.columns[name], str(name))
        if kind := label_kind(name):
            _warn_of_mixing(name, kind, places[measured], curves)
        elif (flagged := _flagged(places[measured], labels)).any():
            flags[name] = flagged
    if flags:
        warn(
            ReadingWarning,
            f"{np.any(list(flags.values()), axis=0).sum()} of {len(curves)} rows are flagged in "
            f"{' and '.join(map(repr, flags))}, but are read like all others. Drop the rows that are limits or bad "
            "measurements; to keep them all, leave the flags out of the table.",
        )


def _warn_of_mixing(name: object, kind: str, places: Integers, curves: Integers) -> None:
    places, curves = places[places >= 0], curves[places >= 0]
    n_parts = len(np.unique(curves * (places.max(initial=0) + 1) + places))
    numbers_the_rows = kind == "objects" and 2 * n_parts > len(places)
    if n_parts > len(np.unique(curves)) and not numbers_the_rows:
        warn(
            ReadingWarning,
            f"The column {name!r} holds several {kind}, which are read as one series. Select one, split them with "
            f"group_curves, or give each its own zero point with columns={{'group': {name!r}}}.",
        )


def _flagged(places: Integers, labels: np.ndarray) -> Mask:
    """Mark the rows that a column of flags singles out."""
    texts = [(label.decode() if isinstance(label, bytes) else str(label)).strip().lower() for label in labels]
    is_score = any(re.fullmatch(r"-?\d*\.\d*[1-9]\d*", text) for text in texts)
    # One code on every row, such as a quality of 1, singles nothing out.
    if is_score or len(np.unique(places)) < 2:
        return np.zeros(len(places), bool)
    return np.array([text.removesuffix(".0") not in GOOD_FLAGS for text in texts] + [False])[places]
