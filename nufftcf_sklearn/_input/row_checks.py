"""Warnings about rows of a table that probably do not belong in one series with the others."""

import re
from typing import Any

import numpy as np

from .._utils.messages import spell
from .._utils.notes import Note
from .._utils.ragged import Grouping
from .._utils.types import Integers, Mask
from ..exceptions import ReadingWarning
from .arrays import read_values, shape_of
from .curves import Curve
from .infer.jumps import MIN_ROWS_PER_LABEL, has_few_values, marks_zero_points
from .labels import are_few, mark_stray_labels, read_codes, read_labels
from .meanings import mark_times
from .schema import Flag, Schema
from .tables import Table
from .times import read_times

TRUTH_VALUES = frozenset({"true", "false", "t", "f", "yes", "no", "y", "n"})
POOLING = "Select one, or split them with group_curves. PooledCorrelationEstimator then pairs points within each only."
UNNAMED_KIND = "labels between which the values jump"
SEARCHED_CURVES = 20  # Of a long table, for labels. Zero points that matter show in the longest few.


def check_rows(curve: Curve, table: Table, schema: Schema, grouping: Grouping) -> list[Note]:
    """Return the warnings of mixed bands, instruments or objects, and of flagged rows.

    `curve` holds the columns of `table` that `schema` takes, with their meanings applied, and `grouping` divides them.
    """
    has_groups = curve.groups is not None  # Zero points are then taken care of, but objects would still be paired.
    labels = [(name, kind) for name, kind in schema.labels if kind == "objects" or not has_groups]
    unexplained = () if has_groups else schema.unexplained
    if not (labels or unexplained or schema.flags or schema.end_of_object is not None):
        return []
    rows = _MeasuredRows(curve, table, grouping)
    mixing = [note for name, kind in labels if rows.has(name) for note in rows.check_labels(name, kind)]
    if schema.end_of_object is not None:
        mixing += rows.check_ends_of_objects(schema.time, schema.end_of_object)
    return (mixing or rows.check_for_jumps(unexplained)) + rows.check_flags(schema.flags)


class _MeasuredRows:
    """The rows of a table that have a value. All others are dropped anyway."""

    def __init__(self, curve: Curve, table: Table, grouping: Grouping) -> None:
        self.curve = curve
        self.columns = table.columns
        self.grouping = grouping
        x = read_values(curve.x, f"The column {curve.caption.value!r}")
        self.is_measured = ~np.isnan(x)
        self.x = x[self.is_measured]
        self.curves = grouping.curve_of_row()[self.is_measured]

    def has(self, name: Any) -> bool:
        """Tell whether a column has one entry for each row, which the scalar in a dict has not."""
        return shape_of(self.columns[name]) == self.is_measured.shape

    def check_labels(self, name: Any, kind: str) -> list[Note]:
        """Check a column whose name says that it labels bands, instruments or objects."""
        labels = read_labels(self.columns[name], str(name))[0][self.is_measured]
        mixed = self._mixed_curves(labels)
        return [self._mixing_note(name, kind, labels, mixed)] if len(mixed) else []

    def _mixed_curves(self, labels: Integers) -> Integers:
        """Return the curves with several labels. A column that mostly differs from row to row only numbers the rows."""
        labels, curves = labels[labels >= 0], self.curves[labels >= 0]
        any_label = np.zeros(curves.max(initial=0) + 1, np.int64)
        any_label[curves] = labels
        if (labels == any_label[curves]).all():
            return np.empty(0, np.int64)
        combinations = read_labels(curves * (labels.max() + 1) + labels, "")[1]
        n_labels = np.bincount(combinations // (labels.max() + 1))
        return np.flatnonzero((n_labels > 1) & (n_labels <= np.bincount(curves) / 2))

    def check_ends_of_objects(self, time: Any, code: float) -> list[Note]:
        """Check for a row that separates objects in the middle of a curve."""
        mixed = self._mixed_curves(np.cumsum(mark_times(self.curve, code), dtype=np.int64)[self.is_measured])
        message = (
            f"The column {time!r} holds several objects, which are read as one series. A row of {code:g} ends each: "
            "number them by a cumulative sum over those rows, and give that to group_curves as the id."
        )
        return [Note(ReadingWarning(message), mixed, is_mixing=True)] if len(mixed) else []

    def check_for_jumps(self, names: tuple[Any, ...]) -> list[Note]:
        """Look for a column that labels instruments or bands, although its name does not say so."""
        t, searched = np.empty(0), dict[int, Integers]()
        for name in names if len(self.x) >= 2 * MIN_ROWS_PER_LABEL else ():
            if not (has_few_values(self.columns[name]) and self.has(name)):
                continue
            labels, codes = read_codes(self.columns[name], str(name))
            if len(codes) < 2 or TRUTH_VALUES.issuperset(codes):  # "In transit" or "pump on" describes the signal.
                continue
            if not searched:
                t = read_times({"t": self.curve.t}, "D")[0][0][self.is_measured]
                longest = np.sort(np.argsort(-np.bincount(self.curves), kind="stable")[:SEARCHED_CURVES])
                is_finite = np.isfinite(t) & np.isfinite(self.x)
                searched = {index: np.flatnonzero((self.curves == index) & is_finite) for index in longest}
            labels = labels[self.is_measured]
            if found := [k for k, rows in searched.items() if marks_zero_points(t[rows], self.x[rows], labels[rows])]:
                return [self._mixing_note(name, UNNAMED_KIND, labels, np.array(found))]
        return []

    def _mixing_note(self, name: Any, kind: str, labels: Integers, mixed: Integers) -> Note:
        fix = {}
        if kind == "objects":  # A zero point for each would still pair one object with another.
            advice = "Add it to id=." if self.grouping.is_one_input else POOLING
        elif self.grouping.is_one_input:
            advice = f"Select one, add it to id=, or give each its own zero point with group={name!r}."
        elif are_few(is_stray := self._mark_strays(labels)):
            fix = {"columns": {"group": name}}
            advice = f"Select one, or give each its own zero point with {spell(fix)}."
            if is_stray.any():
                advice += (
                    f" That drops the rows whose label is missing or unique, here {is_stray.sum()} of {len(labels)}."
                )
        else:
            advice = "Drop the rows whose label is missing or unique, and then group by it in columns=."
        if kind == UNNAMED_KIND and not self.grouping.is_one_input:
            advice += " If the labels are objects, split them with group_curves instead."
        message = f"The column {name!r} holds several {kind}, which are read as one series. {advice}"
        return Note(ReadingWarning(message, fix=fix), mixed, is_mixing=True)

    def _mark_strays(self, labels: Integers) -> Mask:
        return mark_stray_labels(
            read_labels(np.ma.array(self.curves * (labels.max() + 1) + labels, mask=labels < 0), "")[0]
        )

    def check_flags(self, flags: tuple[Flag, ...]) -> list[Note]:
        marks = {flag.column: self._mark_flagged(flag) for flag in flags if self.has(flag.column)}
        if not (names := [repr(name) for name, is_bad in marks.items() if is_bad.any()]):
            return []
        is_flagged = np.any(list(marks.values()), axis=0)
        curves = np.unique(self.curves[is_flagged])
        is_quoted = self.grouping.is_one_input | (self.curves == curves[0])
        message = (
            f"{is_flagged[is_quoted].sum()} of {is_quoted.sum()} rows are flagged in {' and '.join(names)}, but are "
            "read like all others. If they are bad measurements, drop those rows; if they are good, the column of "
            "flags. Dropping limits would lower the correlation: give them one value, and correlate the ranks."
        )
        return [Note(ReadingWarning(message), curves)]

    def _mark_flagged(self, flag: Flag) -> Mask:
        indices, codes = read_codes(self.columns[flag.column], str(flag.column))
        indices = indices[self.is_measured]
        is_score = any(re.fullmatch(r"-?\d*\.\d*[1-9]\d*", code) for code in codes)
        # Where the codes are not known, one that is on every row, such as a quality of 1, singles nothing out.
        if not flag.is_documented and (is_score or (indices == indices[:1]).all()):
            return np.zeros(len(indices), bool)
        return np.array([*(_is_bad(code, flag) for code in codes), False])[indices]


def _is_bad(code: str, flag: Flag) -> bool:
    if flag.least_bad < np.inf:
        return code.isdigit() and int(code) >= flag.least_bad
    if flag.character is not None:
        code = code[flag.character : flag.character + 1] or "0"
    parts = {part.strip() for part in code.split(",")}  # A row may have several, as in "56,57".
    return not parts.isdisjoint(flag.bad) if flag.bad else not parts.issubset(flag.good)
