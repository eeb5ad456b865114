"""`infer_schema`, which makes all guesses about a table and returns them as a `Schema`."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from .. import contents, date_parts
from ..arrays import read_values, shape_of
from ..column_choice import ColumnChoice, ColumnNames
from ..schema import Flag, Schema
from ..tables import Table, as_table
from . import vocabulary
from .archives import Archive, find_archive
from .columns import ColumnFinder
from .misread_files import refuse_header_among_rows
from .vocabulary import key_of, with_keys

# What a flag of no known archive says when nothing is wrong.
GOOD_CODES = ("0", "false", "f", "no", "n", "g", "good", "ok", "a", "approved", "valid", "v", "z")
SHORT_NAME = 2  # A name of up to this many letters means something else in each field.


def infer_schema(table: Any, columns: Any = None, shared: Collection[Any] = ()) -> Schema:
    """Decide how to read a table, and all others that have the same columns.

    What the user has named in `columns`, a dict or a ColumnChoice, wins. Then come the columns that `fit` has kept, the
    archive, and the usual names. Of several clocks, one is preferred that is `shared` by all tables on one axis.
    """
    table, choice = as_table(table) or table, ColumnChoice.read(columns)
    if same := [schema for schema in choice.kept if schema.names == tuple(table.columns)]:
        return same[0]
    if not choice.infers:
        finder = ColumnFinder(table, choice, Archive("", {}))
        if absent := [role for role in ("time", "value") if role not in choice.named]:
            raise finder.refusal(f"With infer set to False, the {' and the '.join(absent)} must be named.")
        return _of_columns(table, {"error": None} | choice.named)._replace(unit=None)
    refuse_header_among_rows(table)
    held, lacking = min((_held_columns(schema, table) for schema in choice.kept), key=_misfit, default=({}, []))
    held = {role: name for role, name in held.items() if name is None or name not in choice.named.values()}
    archive = _archive_of(table, choice.named, (held | choice.named).get("value"))
    named = held | _default_group(table, choice, archive, held) | choice.named
    finder = ColumnFinder(table, choice._replace(named=named), archive, shared)
    absence = f"This table lacks the column {' and '.join(map(repr, lacking))}, which fit has read." if lacking else ""
    try:
        schema = _of_columns(table, finder.find())
    except ValueError as error:
        raise ValueError(f"{absence} {error}".strip()) from None
    if lacking:
        finder.warn(f"{absence} It is read as {schema.columns}. If that is the same quantity, rename the column.")
    schema = _with_rules(schema, table, archive)
    _check_times_of_day(finder, schema)
    return schema._replace(warnings=tuple(finder.warnings))


def _held_columns(kept: Schema, table: Table) -> tuple[ColumnNames, list[Any]]:
    """Return the columns of a kept schema that a table has, in any letter case; and the names of the others."""
    own_name = {str(name).lower(): name for name in table.columns} | {str(name): name for name in table.columns}
    held, lacking = {}, []
    needed = {"zero point": kept.zero_point, "sign": kept.sign_column}
    for role, name in (kept.columns | needed).items():
        parts = [] if name is None else Table(dict.fromkeys(kept.names)).parts_of(name)
        found = tuple(own_name.get(str(part), own_name.get(str(part).lower())) for part in parts)
        if None in found:
            lacking.append(name)
        elif role in ("time", "value", "group") or (role == "error" and "value" in held):
            held[role] = found if len(found) > 1 else next(iter(found), None)
    return held, lacking


def _misfit(candidate: tuple[ColumnNames, list[Any]]) -> tuple[int, bool]:
    """Rank the schemas of `fit` for a new table: the fewest lacking columns first, and then one with errors."""
    return len(candidate[1]), candidate[0].get("error") is None


def _archive_of(table: Table, named: ColumnNames, value: Any) -> Archive:
    archive = find_archive(set(map(key_of, table.columns)), None if value is None else key_of(value))
    if archive.marks and all(len(key) <= SHORT_NAME for key in (*archive.marks, *archive.values)):
        bands = [table.columns[name] for name in with_keys([archive.band or ""], table.columns)]
        # Short names, such as ATLAS's "m", "dm" and "f", prove no archive. Keep only which error goes with a value.
        if "value" in named or not all(map(contents.holds_text, bands)):
            return Archive("", archive.values)
    return archive


def _kind_of_label(name: Any, archive: Archive) -> str | None:
    return "bands" if key_of(name) == archive.band else vocabulary.label_kind(name)


def _default_group(table: Table, choice: ColumnChoice, archive: Archive, held: ColumnNames) -> ColumnNames:
    """Return the groups that `group_curves` has written, or else the column of bands if that is wanted."""
    if vocabulary.GROUP_COLUMN in table.columns:
        return {"group": vocabulary.GROUP_COLUMN}
    for name, column in table.columns.items() if choice.finds_bands and "group" not in held else ():
        is_free_band = _kind_of_label(name, archive) == "bands" and name not in choice.named.values()
        if is_free_band and shape_of(column) and not contents.is_empty(column):
            return {"group": name}
    return {}


def _of_columns(table: Table, columns: ColumnNames) -> Schema:
    """Return the schema that reads these columns, and nothing else."""
    parts = table.parts_of(columns["time"])
    header, joins_date = str(parts[0]), len(parts) > 2
    if len(parts) == 2:
        first, second = (table.columns[part] for part in parts)
        is_clock = contents.holds_any_dates(first) and not contents.holds_any_dates(second)
        joins_date = is_clock or vocabulary.date_part_names(parts) == parts or contents.holds_clock_times(second)
        header = vocabulary.header_of_bins(header)
    header = "Date" if joins_date else header
    return Schema(
        tuple(table.columns),
        **columns,
        joins_date=joins_date,
        header=None if header in ("index", "time", "t") else header,
        unit=vocabulary.unit_in_header(header),
        is_magnitude=vocabulary.is_magnitude(columns["value"]),
    )


def _with_rules(schema: Schema, table: Table, archive: Archive) -> Schema:
    """Add what the archive says of the values, and sort the other columns into labels, flags and the unexplained."""

    def column(*keys: Any) -> Any:
        return next(iter(with_keys(keys, table.columns)), None)

    key = key_of(schema.value)
    sign_column = column(archive.signs[key]) if archive.signs.get(key) else None
    taken = {*table.parts_of(schema.time), schema.value, schema.error, schema.group}
    labels, flags, unexplained = [], [], []
    for name in table.columns:
        if name in taken or key_of(name) in archive.ignored:
            continue
        if kind := _kind_of_label(name, archive):
            labels.append((name, kind))
        elif documented := [flag for flag in archive.flags if flag.column == key_of(name)]:
            flags += [flag._replace(column=name) for flag in documented if not flag.values or key in flag.values]
        elif vocabulary.names_a_flag(name) or key_of(name) == "limit":
            flags.append(Flag(name, GOOD_CODES, is_documented=False))
        elif vocabulary.may_name_labels(name):
            unexplained.append(name)
    return schema._replace(
        is_magnitude=schema.is_magnitude or key in archive.magnitudes,
        has_limits=key in archive.limits,
        limit_column=column(*archive.values[key]) if key in archive.limits else None,
        limit_errors=archive.limits.get(key),
        has_signs=sign_column is not None or archive.signs.get(key, "") is None,
        sign_column=sign_column,
        zero_point=column(*archive.zero_points) if key in archive.values else None,
        sentinel=archive.sentinel if key in archive.values or (archive.sentinel or 0) < 0 else None,
        end_of_object=archive.end_of_object,
        labels=tuple(labels),
        flags=tuple(flags),
        unexplained=tuple(unexplained),
    )


def _check_times_of_day(finder: ColumnFinder, schema: Schema) -> None:
    """Warn of times of day, as text or as hours, that stand unread beside a column of dates."""
    columns = finder.columns
    if schema.time not in columns or not contents.holds_any_dates(columns[schema.time]):
        return
    for name in (name for name in columns if name not in schema.columns.values()):
        is_clock = contents.holds_clock_times(columns[name])
        if not is_clock and not (vocabulary.names_an_hour(name) and _holds_hours(columns[name])):
            continue
        time = (schema.time, name, *([] if is_clock else with_keys(vocabulary.DATE_PARTS[4], columns)[:1]))
        cause = f"The times of day in the column {name!r} are not read."
        message = f"{cause} If they belong to the dates, name both as the time: {time!r}."
        try:
            date_parts.join_date(time, columns)
            finder.warn(message, time=time)
        except ValueError:  # The dates have times of day already, so a column of hours only repeats them.
            if is_clock:
                finder.warn(message)


def _holds_hours(column: Any) -> bool:
    with suppress(ValueError, TypeError):  # Nobody has asked for this column, so it may hold anything.
        hours = read_values(column, "")
        return date_parts.is_hhmm(hours) or 0 <= np.fmin.reduce(hours) < np.fmax.reduce(hours) <= 24
    return False
