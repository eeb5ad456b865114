"""Warnings about rows of a table that probably do not belong in one series with the others."""

import re
from typing import Any

import numpy as np

from .._utils.messages import Warnings, spell
from .._utils.types import Integers, Mask
from ..exceptions import CorrelationWarning, ReadingWarning
from .archives import Flag, find_archive
from .arrays import read_labels, read_values
from .column_choice import ColumnNames
from .contents import holds_clock_times, holds_dates, holds_spelled_dates
from .curves import Table
from .names import key_of, label_kind, names_a_flag

# What a flag of no known archive says when nothing is wrong.
ANY_FLAG = Flag(("0", "false", "f", "no", "n", "g", "good", "ok", "a", "approved", "valid", "v", "z"))
READ_AS_ONE = "which are read as one series"
POOLING = "Select one, or split them with group_curves. PooledCorrelationEstimator then pairs points within each only."


def check_rows(table: Table, chosen: ColumnNames, is_grouped: bool) -> Warnings:
    """Return the warnings of unread times of day, of mixed bands, instruments or objects, and of flagged rows.

    `is_grouped` says that the points have groups.
    """
    curve_of_row = table.curve_of_row
    archive = find_archive(set(map(key_of, table.columns)))
    others = [name for name in table.columns if name not in chosen.values()]
    found = _check_times_of_day(table, chosen["time"], others)
    kinds = {name: kind for name in others if (kind := "bands" if key_of(name) == archive.band else label_kind(name))}
    usual = {name: ANY_FLAG for name in others if names_a_flag(name) or key_of(name) == "limit"}
    flags = {name: flag for name in others if (flag := archive.flags.get(key_of(name), usual.get(name)))}
    if not kinds and not flags:
        return found
    # Rows without a value are dropped anyway.
    measured = ~np.isnan(read_values(table.columns[chosen["value"]], str(chosen["value"])))
    curves = np.zeros(measured.sum(), np.int64) if curve_of_row is None else curve_of_row[measured]
    flagged = {}
    for name in (name for name in {**flags, **kinds} if np.shape(table.columns[name]) == measured.shape):
        places, labels = read_labels(table.columns[name], str(name))
        if name not in kinds:
            flagged[name] = _flagged(places[measured], labels, flags[name])
        elif _is_mixed(places[measured], curves) and not (is_grouped and kinds[name] != "objects"):
            found.append(_mixing_warning(name, kinds[name], places[measured], is_long_table=curve_of_row is not None))
    if flagged := {name: marks for name, marks in flagged.items() if marks.any()}:
        message = (
            f"{np.any(list(flagged.values()), axis=0).sum()} of {len(curves)} rows are flagged in "
            f"{' and '.join(map(repr, flagged))}, but are read like all others. If they are limits or bad "
            "measurements, drop those rows. If they are good, drop the column of flags."
        )
        found.append(ReadingWarning(message))
    return found


def is_about_mixing(warning: CorrelationWarning) -> bool:
    """Tell a warning of mixed bands, instruments or objects, which every result of that fit keeps."""
    return READ_AS_ONE in str(warning)


def _check_times_of_day(table: Table, time: Any, others: list[Any]) -> Warnings:
    if time not in table.columns or not (holds_dates(table.columns[time]) or holds_spelled_dates(table.columns[time])):
        return []
    return [
        ReadingWarning(f"The times of day in the column {name!r} are not read. Join them to the dates in {time!r}.")
        for name in others
        if holds_clock_times(table.columns[name])
    ]


def _is_mixed(places: Integers, curves: Integers) -> bool:
    """Tell whether some curve has several labels. A column that mostly differs from row to row only numbers them."""
    places, curves = places[places >= 0], curves[places >= 0]
    n_parts = len(np.unique(curves * (places.max(initial=0) + 1) + places))
    return len(np.unique(curves)) < n_parts <= len(places) / 2


def _mixing_warning(name: Any, kind: str, places: Integers, is_long_table: bool) -> ReadingWarning:
    fix = {}
    if kind == "objects":  # A zero point for each would still pair one object with another.
        advice = "Add it to id=." if is_long_table else POOLING
    elif is_long_table:
        advice = f"Select one, add it to id=, or give each its own zero point with group={name!r}."
    elif places.min() < 0 or (np.bincount(places) == 1).any():
        advice = "Drop the rows whose label is missing or unique, and then group by it in columns=."
    else:
        fix = {"columns": {"group": name}}
        advice = f"Select one, or give each its own zero point with {spell(fix)}."
    return ReadingWarning(f"The column {name!r} holds several {kind}, {READ_AS_ONE}. {advice}", fix=fix)


def _flagged(places: Integers, labels: np.ndarray, flag: Flag) -> Mask:
    """Mark the rows that a column of flags singles out."""
    texts = [(label.decode() if isinstance(label, bytes) else str(label)).strip().lower() for label in labels]
    is_score = any(re.fullmatch(r"-?\d*\.\d*[1-9]\d*", text) for text in texts)
    # Where the codes are not known, one that is on every row, such as a quality of 1, singles nothing out.
    if flag is ANY_FLAG and (is_score or len(np.unique(places)) < 2):
        return np.zeros(len(places), bool)
    codes = [re.sub(r"^0+$", "0", text.removesuffix(".0")) for text in texts]
    return np.array([code in flag.bad if flag.bad else code not in flag.good for code in codes] + [False])[places]
