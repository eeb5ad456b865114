"""Warnings about rows of a table that probably do not belong in one series with the others."""

import re
from typing import Any, NamedTuple

import numpy as np

from .._utils.messages import Warnings, spell
from .._utils.types import Floats, Integers, Mask
from ..exceptions import CorrelationWarning, ReadingWarning
from .archives import Archive, Flag
from .arrays import are_few, mark_stray_labels, read_codes, read_labels, read_values
from .column_choice import ColumnNames
from .contents import holds_any_dates, holds_clock_times, is_empty
from .curves import Curve, Table, parts_of
from .labels import MIN_ROWS_PER_LABEL, has_few_values, marks_zero_points
from .meanings import mark_ends_of_objects
from .names import archive_of, key_of, label_kind, may_name_labels, names_a_flag
from .times import read_times

# What a flag of no known archive says when nothing is wrong.
ANY_FLAG = Flag(("0", "false", "f", "no", "n", "g", "good", "ok", "a", "approved", "valid", "v", "z"))
TRUTH_VALUES = frozenset({"true", "false", "t", "f", "yes", "no", "y", "n"})
READ_AS_ONE = "which are read as one series"
POOLING = "Select one, or split them with group_curves. PooledCorrelationEstimator then pairs points within each only."
UNNAMED_KIND = "labels between which the values jump"
# The curves of a long table that are searched for labels. Zero points that matter show in the longest few.
SEARCHED_CURVES = 20


class _Rows(NamedTuple):
    """The rows of a table that have a value. All others are dropped anyway."""

    table: Table
    is_measured: Mask  # One entry for each row of the table.
    x: Floats  # This and the next have one entry for each measured row.
    curves: Integers  # The index of its curve: 0, unless this is a long table.

    def fits(self, name: Any) -> bool:
        """Tell whether a column has one entry for each row, which the scalar in a dict has not."""
        return np.shape(self.table.columns[name]) == self.is_measured.shape

    def labels(self, name: Any) -> Integers:
        return read_labels(self.table.columns[name], str(name))[0][self.is_measured]


def check_rows(table: Table, chosen: ColumnNames, curve: Curve) -> Warnings:
    """Return the warnings of unread times of day, of mixed bands, instruments or objects, and of flagged rows.

    `chosen` names the columns of `table` that were taken, and `curve` holds them, with their meanings applied.
    """
    archive = archive_of(table.columns)
    taken = [part for name in chosen.values() for part in parts_of(name, table)]
    others = [name for name in table.columns if name not in taken and key_of(name) not in archive.ignored]
    if not others and archive.end_of_object is None:
        return []
    found = _check_times_of_day(table, chosen["time"], others)
    kinds = {name: kind for name in others if (kind := _kind_of(name, archive))}
    flags = {name: flag for name in others if name not in kinds and (flag := _flag_of(name, archive))}
    rest = [name for name in others if name not in kinds and name not in flags and may_name_labels(name)]
    if curve.groups is not None:  # Zero points are taken care of, but objects would still be paired with each other.
        kinds = {name: kind for name, kind in kinds.items() if kind == "objects"}
        rest = []
    if not (kinds or flags or rest or archive.end_of_object is not None):
        return found

    x = read_values(curve.x, str(chosen["value"]))
    is_measured = ~np.isnan(x)
    curves = np.zeros(len(x), np.int64) if table.curve_of_row is None else table.curve_of_row
    if len(curves) != len(x):
        return found  # A later step names the columns that differ in length.
    rows = _Rows(table, is_measured, x[is_measured], curves[is_measured])
    mixing = _check_named_labels(rows, kinds) + _check_ends_of_objects(rows, curve, archive, chosen["time"])
    mixing = mixing or _check_unnamed_labels(rows, rest, curve)
    return found + mixing + _check_flags(rows, flags, key_of(chosen["value"]))


def is_about_mixing(warning: CorrelationWarning) -> bool:
    """Tell a warning of mixed bands, instruments or objects, which every result of that fit keeps."""
    return READ_AS_ONE in str(warning)


def band_column(table: Table) -> Any:
    """Return the name of the column of bands, by its archive or by a usual name, or None if the table has none."""
    archive = archive_of(table.columns)
    names = [name for name in table.columns if _kind_of(name, archive) == "bands"]
    return next((name for name in names if np.ndim(table.columns[name]) and not is_empty(table.columns[name])), None)


def _kind_of(name: Any, archive: Archive) -> str | None:
    return "bands" if key_of(name) == archive.band else label_kind(name)


def _flag_of(name: Any, archive: Archive) -> Flag | None:
    return archive.flags.get(key_of(name), ANY_FLAG if names_a_flag(name) or key_of(name) == "limit" else None)


def _check_times_of_day(table: Table, time: Any, others: list[Any]) -> Warnings:
    if time not in table.columns or not holds_any_dates(table.columns[time]):
        return []
    return [
        ReadingWarning(
            f"The times of day in the column {name!r} are not read. If they belong to the dates, name both as the "
            f"time: {(time, name)!r}."
        )
        for name in others
        if holds_clock_times(table.columns[name])
    ]


def _check_named_labels(rows: _Rows, kinds: dict[Any, str]) -> Warnings:
    """Check the columns whose names say that they label bands, instruments or objects."""
    found: Warnings = []
    for name in filter(rows.fits, kinds):
        labels = rows.labels(name)
        if _is_mixed(labels, rows.curves):
            found.append(_mixing_warning(name, kinds[name], labels, rows.table))
    return found


def _is_mixed(labels: Integers, curves: Integers) -> bool:
    """Tell whether some curve has several labels. A column that mostly differs from row to row only numbers them."""
    labels, curves = labels[labels >= 0], curves[labels >= 0]
    n_combinations = len(np.unique(curves * (labels.max(initial=0) + 1) + labels))
    return len(np.unique(curves)) < n_combinations <= len(labels) / 2


def _check_ends_of_objects(rows: _Rows, curve: Curve, archive: Archive, time: Any) -> Warnings:
    """Check for a row that separates objects in the middle of a curve."""
    is_end = mark_ends_of_objects(curve, archive)
    if is_end is None or is_end.shape != rows.is_measured.shape:
        return []
    objects = np.cumsum(is_end.astype(np.int64))[rows.is_measured]
    if not _is_mixed(objects, rows.curves):
        return []
    message = (
        f"The column {time!r} holds several objects, {READ_AS_ONE}. A row of {archive.end_of_object:g} ends each: "
        "number them by a cumulative sum over those rows, and give that to group_curves as the id."
    )
    return [ReadingWarning(message)]


def _check_unnamed_labels(rows: _Rows, names: list[Any], curve: Curve) -> Warnings:
    """Look for a column that labels instruments or bands, although its name does not say so."""
    n_rows = len(rows.is_measured)
    if len(rows.x) < 2 * MIN_ROWS_PER_LABEL or np.shape(curve.t) != (n_rows,):
        return []
    is_long_table = rows.table.curve_of_row is not None
    searched = [np.arange(len(rows.x))]
    if is_long_table:
        longest = np.argsort(-np.bincount(rows.curves), kind="stable")[:SEARCHED_CURVES]
        searched = [np.flatnonzero(rows.curves == index) for index in longest]
    t = None
    for name in names:
        column = rows.table.columns[name]
        if not has_few_values(column, n_rows):
            continue
        labels, codes = read_codes(column, str(name))
        if len(codes) < 2 or TRUTH_VALUES.issuperset(codes):  # "In transit" or "pump on" describes the signal.
            continue
        if t is None:
            (all_times,), _, _ = read_times({"t": curve.t}, "D")
            t = all_times[rows.is_measured]
        labels = labels[rows.is_measured]
        usable = np.where(np.isfinite(t) & np.isfinite(rows.x), labels, -1)
        if any(marks_zero_points(t[part], rows.x[part], usable[part]) for part in searched):
            return [_mixing_warning(name, UNNAMED_KIND, labels, rows.table)]
    return []


def _mixing_warning(name: Any, kind: str, labels: Integers, table: Table) -> ReadingWarning:
    fix = {}
    is_long_table = table.curve_of_row is not None
    if kind == "objects":  # A zero point for each would still pair one object with another.
        advice = "Add it to id=." if is_long_table else POOLING
    elif is_long_table:
        advice = f"Select one, add it to id=, or give each its own zero point with group={name!r}."
    elif are_few(is_stray := mark_stray_labels(labels)):
        fix = {"columns": {"group": name}}
        advice = f"Select one, or give each its own zero point with {spell(fix)}."
        if is_stray.any():
            advice += f" That drops the rows whose label is missing or unique, here {is_stray.sum()} of {len(labels)}."
    else:
        advice = "Drop the rows whose label is missing or unique, and then group by it in columns=."
    if kind == UNNAMED_KIND and not is_long_table:
        advice += " If the labels are objects, split them with group_curves instead."
    return ReadingWarning(f"The column {name!r} holds several {kind}, {READ_AS_ONE}. {advice}", fix=fix)


def _check_flags(rows: _Rows, flags: dict[Any, Flag], value_key: str) -> Warnings:
    """Check the flags that concern the values with this key."""
    flagged = {}
    for name in filter(rows.fits, flags):
        if not flags[name].values or value_key in flags[name].values:
            indices, codes = read_codes(rows.table.columns[name], str(name))
            is_bad = _mark_flagged(indices[rows.is_measured], codes, flags[name], value_key)
            if is_bad.any():
                flagged[name] = is_bad
    if not flagged:
        return []
    message = (
        f"{np.any(list(flagged.values()), axis=0).sum()} of {len(rows.x)} rows are flagged in "
        f"{' and '.join(map(repr, flagged))}, but are read like all others. If they are limits or bad "
        "measurements, drop those rows. If they are good, drop the column of flags."
    )
    return [ReadingWarning(message)]


def _mark_flagged(indices: Integers, codes: list[str], flag: Flag, value_key: str) -> Mask:
    """Mark the rows that a column of flags singles out. `indices` point into `codes`, or are -1 for no code."""
    if flag is ANY_FLAG:
        is_score = any(re.fullmatch(r"-?\d*\.\d*[1-9]\d*", code) for code in codes)
        # Where the codes are not known, one that is on every row, such as a quality of 1, singles nothing out.
        if is_score or len(np.unique(indices)) < 2:
            return np.zeros(len(indices), bool)
    if (position := flag.characters.get(value_key)) is not None:
        codes = [code[position : position + 1] or "0" for code in codes]
    lists = [{part.strip() for part in code.split(",")} for code in codes]  # A row may have several, as in "56,57".
    is_bad = [not parts.isdisjoint(flag.bad) if flag.bad else not parts.issubset(flag.good) for parts in lists]
    return np.array([*is_bad, False])[indices]
