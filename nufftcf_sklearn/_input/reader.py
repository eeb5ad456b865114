"""The one reader, through which every public function gets its curves: one, two or a whole collection."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._utils.messages import Warnings
from .._utils.notes import Notes
from .._utils.ragged import Grouping
from .._utils.types import Floats, UserData
from ..exceptions import ReadingWarning
from .arrays import DataFault, is_absent, is_scalar, shape_of, unwrap
from .cleaning import check_lengths
from .collections import Collection
from .column_choice import ColumnChoice
from .contents import holds_any_dates
from .curves import Curve, Extras, recognise
from .infer import infer_schema
from .infer.layout import check_spans
from .meanings import apply_meanings, take_columns
from .parameters import read_time_unit
from .points import FIRST, SECOND, Points, on_one_axis, to_points
from .row_checks import check_rows
from .schema import Schema
from .tables import Table
from .units import unit_of

DEFAULT_UNIT = "D"
# The curves of one collection, neither cleaned nor sorted: all in one Points with a `grouping`, or each in its own.
# None stands for an unusable curve.
ManyPoints = Points | list[Points | None]


class CurveReader:
    """Turns the curves that serve as x, and any that serve as y, into numbers. It keeps what is wrong with them.

    `choices` has one entry for each of these sides. For a collection, `notes` has the ids, with y's counted on from
    x's. `shares_axis` says that the times of different curves will be compared, and so need one origin; `fixed_origin`,
    that they will meet the times of another call. With `follows_headers`, a unit in the headers replaces the default.
    """

    def __init__(
        self, choices: list[ColumnChoice], time_unit: str, notes: Notes | None = None,
        *, shares_axis: bool = True, follows_headers: bool = True, fixed_origin: bool = False,
    ) -> None:  # fmt: skip
        self.choices = choices
        self.unit = read_time_unit(time_unit)
        self.notes = notes or Notes()
        self.n_objects = len(self.notes.ids or choices) // len(choices)
        self.shares_axis = shares_axis
        self.follows_headers = follows_headers and self.unit == DEFAULT_UNIT
        self.fixed_origin = fixed_origin
        self.schemas: list[dict[tuple[Any, ...], Schema]] = [{} for _ in choices]  # By the columns of the table.
        self.header_units: dict[str, str] = {}  # For each unit in a header of plain times, one such header.
        self.of_all: Warnings = []  # The warnings that concern no single curve.
        self.mixing: Warnings = []  # The part of `warnings()` about mixed bands, instruments or objects.

    def read_collections(self, collections: Sequence[Collection]) -> list[ManyPoints]:
        """Read the collection of each side: in one pass if it can be joined, and else curve by curve."""
        joined = [collection.joined() for collection in collections]
        if any(joined):
            with suppress(ValueError, TypeError):  # One curve may be to blame, which the slower way will name.
                given = [[long] if long else one.curves for long, one in zip(joined, collections, strict=True)]
                return [self._checked(k, side[0]) if joined[k] else side for k, side in enumerate(self.read(given))]
            self.notes = Notes(self.notes.ids, self.notes.skips_unusable)
            self.schemas, self.header_units, self.of_all = [{} for _ in self.choices], {}, []
        return list(self.read([collection.curves for collection in collections]))

    def _checked(self, side: int, long: Points | None) -> Points:
        """Return a whole collection if it could be read, and note the curves that have no rows."""
        if long is None or long.grouping is None:
            raise DataFault
        for index in np.flatnonzero(long.grouping.lengths == 0).tolist():
            with self.notes.about(side * self.n_objects + index):
                raise DataFault("The curve is missing or empty.")
        return check_lengths(long)

    def read(self, sides: Sequence[Any], extras: Sequence[Extras] = ()) -> list[list[Any]]:
        """Return the Points of each container of each side, or None if it is unusable. `extras` are for x and y."""
        containers = {}
        for side, curves in enumerate(sides):
            for index, curve in enumerate(curves, side * self.n_objects):
                with self.notes.about(index):
                    containers[index] = recognise(curve)
        points = self._convert(self._take_columns(containers, extras or [Extras()] * len(sides)))
        return [[points.get(side * self.n_objects + k) for k in range(len(one))] for side, one in enumerate(sides)]

    def _take_columns(self, containers: Mapping[int, Table | Curve], extras: Sequence[Extras]) -> dict[int, Curve]:
        tables = [(index // self.n_objects, one) for index, one in containers.items() if isinstance(one, Table)]
        # Of the tables with the same columns, the longest shows best what those hold.
        longest = {(side, tuple(one.columns)): one for side, one in sorted(tables, key=lambda item: _n_rows(item[1]))}
        shared = set.intersection(*(set(names) for _, names in longest)) if tables and self.shares_axis else set()
        curves = {}
        for index, container in containers.items():
            side = index // self.n_objects
            choice, schemas = self.choices[side], self.schemas[side]
            with self.notes.about(index):
                if isinstance(container, Table):
                    if (names := tuple(container.columns)) not in schemas:
                        named = choice.named | ({} if extras[side].err is None else {"error": None})
                        schemas[names] = infer_schema(longest[side, names], choice._replace(named=named), shared)
                    curve = apply_schema(container, schemas[names], extras[side])
                elif any(name is not None for name in choice.named.values()) and not (tables and self.shares_axis):
                    raise ValueError(f"columns={choice.named!r} names columns, but the data are no table.")
                else:
                    ignores_errors = choice.named.get("error", "") is None
                    curve = _with_extras(container._replace(err=None) if ignores_errors else container, extras[side])
                if curve.unit and choice.infers and not holds_any_dates(curve.t) and unit_of(unwrap(curve.t)) is None:
                    self.header_units.setdefault(curve.unit, str(curve.caption.time))
                self.notes.add(index, curve.notes)
                curves[index] = curve
        if self.follows_headers and len(self.header_units) == 1:
            (self.unit,) = self.header_units
        return curves

    def _convert(self, curves: Mapping[int, Curve]) -> dict[int, Points]:
        times: dict[int, Floats] = {}
        if curves and self.shares_axis:
            labelled = {self._name_of_times(index, curve): curve for index, curve in curves.items()}
            on_axis, origin, found = on_one_axis(labelled, self.unit, self.fixed_origin)
            times = dict(zip(curves, on_axis, strict=True))
            self.of_all += found
        points = {}
        for index, curve in curves.items():
            with self.notes.about(index):
                if not self.shares_axis:
                    (times[index],), origin, found = on_one_axis({"t": curve}, self.unit, own_origins=curve.grouping)
                    self.notes.add(index, found)
                names = FIRST if index < self.n_objects else SECOND
                points[index] = to_points(curve, times[index], origin, self.unit, names)
        return points

    def _name_of_times(self, index: int, curve: Curve) -> str:
        if self.notes.ids is None or curve.grouping is not None:
            return "ts"[index // self.n_objects]
        return f"curve {self.notes.ids[index]!r} (number {index})"

    def check_spans(self, t: Floats, s: Floats) -> None:
        """Note if the sorted, plain times of two records look like two units, unless their headers have said so."""
        self.of_all += check_spans(t, s) if len(self.header_units) < 2 else []

    def kept_choices(self) -> list[ColumnChoice]:
        """Return the choices that hold later tables to the schemas that were read here."""
        return [one._replace(kept=tuple(kept.values())) for one, kept in zip(self.choices, self.schemas, strict=True)]

    def warnings(self, outcome: str = "") -> Warnings:
        """Return all that was noted, with one warning for each cause. `outcome` says what unusable curves get."""
        found = self.of_all + _check_header_units(self.header_units, self.unit)
        if not self.notes.found and not self.notes.faults:
            return found
        # A fix for one column becomes the whole of `columns`, so that it keeps what the user and other fixes set.
        advised = [choice.parameter for choice in self.choices]
        fixes = [(index, note.warning.fix) for index, _, note in self.notes.found if "columns" in note.warning.fix]
        for index, fix in reversed(fixes):
            advised[index // self.n_objects] |= fix["columns"]
        for _, fix in fixes:
            fix["columns"] = advised[0] if advised[0] == advised[-1] else advised
        self.mixing = self.notes.warnings(is_mixing=True)
        return found + self.mixing + self.notes.warnings() + self.notes.unusable(len(self.notes.ids or ()), outcome)


def apply_schema(table: Table, schema: Schema, extras: Extras) -> Curve:
    """Return the columns of a table as its schema means them, with the warnings about its rows. It chooses none."""
    curve = _with_extras(take_columns(table, schema), extras)
    shape = shape_of(curve.x)
    if table.grouping is not None and shape != (table.grouping.lengths.sum(),):
        raise ValueError("The columns of the table differ in length.")
    if len(shape) != 1 or shape_of(curve.t) != shape or shape_of(curve.err) not in (shape, ()):
        return curve  # A later step names the columns that do not match.
    grouping = table.grouping or Grouping(np.array(shape))
    curve = apply_meanings(curve, table, schema, grouping)
    return curve._replace(notes=(*curve.notes, *check_rows(curve, table, schema, grouping)))


def columns_of(container: Table | Curve, columns: Any, extras: Extras) -> Curve:
    """Return the columns of one curve, unconverted."""
    if isinstance(container, Curve):
        return container
    return apply_schema(container, infer_schema(container, columns), extras)


def _n_rows(table: Table) -> int:
    first: UserData = next(iter(table.columns.values()), None)
    return 0 if is_scalar(first) or not getattr(first, "ndim", 1) else len(first)


def _with_extras(curve: Curve, extras: Extras) -> Curve:
    """Let errors, groups and weights from outside a container take the place of its own."""
    if is_absent(curve.t) or is_absent(curve.x):
        raise DataFault("The curve is missing.")
    curve = curve._replace(err=None) if is_absent(curve.err) else curve
    return curve._replace(**{part: column for part, column in extras._asdict().items() if column is not None})


def _check_header_units(header_units: Mapping[str, str], time_unit: str) -> Warnings:
    """Check that the headers of plain times agree with each other, and with the unit in which they were read."""
    if len(header_units) > 1:
        headers = " and ".join(sorted(map(repr, header_units.values())))
        cause = f"The time columns {headers} state different units, but are read as plain numbers"
        return [ReadingWarning(f"{cause}. Convert them to one.")]
    text = "The time column {1!r} is in {0!r}, but is read as plain numbers in {2!r}. Set time_unit={0!r}."
    others = [(unit, header) for unit, header in header_units.items() if unit != time_unit]
    return [ReadingWarning(text.format(unit, header, time_unit), fix={"time_unit": unit}) for unit, header in others]
