"""The one reader, through which every public function gets its curves: one, two or a whole collection."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from typing import Any

from .._utils.messages import Warnings, merge_alike
from .._utils.types import Floats, UserData
from ..exceptions import CorrelationWarning, ReadingWarning
from .arrays import DataFault, gather_scalars, is_float64_vector
from .cleaning import clean_and_validate
from .collections import is_absent, refuse_absent_curve
from .column_choice import ColumnFinder, ColumnNames, curve_of_table, read_column_names_by_side
from .contents import holds_any_dates
from .curves import Curve, Extras, Table, recognise
from .meanings import apply_meanings
from .names import unit_in_header
from .parameters import read_time_unit
from .points import FIRST, SECOND, Points, on_one_axis, to_points
from .row_checks import band_column, check_rows
from .units import unit_of

DEFAULT_UNIT = "D"
GROUP_COLUMN = "zero_point_group"  # What `group_curves(as_frame=True)` calls groups that are no bands.
FAULTS_QUOTED = 3  # Enough to show the kinds of fault in a survey, in a message that can still be read.

Choice = tuple[ColumnNames, Warnings]  # The columns that were chosen in a table, and the warnings of that choice.


class CurveReader:
    """Reads curves in two calls, `choose_columns` and then `convert`, and notes what is wrong with each.

    The curves come in one list: those that serve as x, and then any that serve as y, with the objects in one order.
    Each is known by its index in that list.

    Parameters
    ----------
    columns, time_unit
        The user's parameters.
    n_sides : 1 or 2
        Whether there are curves for y too.
    ids : sequence or None
        The id of each object of a collection, for messages. None for the one object of a plain `fit`.
    skips_unusable : bool
        Whether a curve with a `DataFault` is noted and left out. Otherwise its error is raised.
    shares_axis : bool
        Whether the times of different curves will be compared, so that their dates need one origin.
    finds_bands : bool
        Whether a table's column of bands is taken for its groups, if the user has given none.
    """

    def __init__(
        self,
        columns: Any,
        time_unit: str,
        n_sides: int = 1,
        ids: Sequence[Any] | None = None,
        *,
        skips_unusable: bool = False,
        shares_axis: bool = True,
        finds_bands: bool = False,
    ) -> None:
        self.given = read_column_names_by_side(columns, n_sides)
        self.unit = read_time_unit(time_unit)
        self.ids = ids
        self.n_objects = 1 if ids is None else len(ids)
        self.skips_unusable = skips_unusable
        self.shares_axis = shares_axis
        self.finds_bands = finds_bands
        self.header_units: dict[str, str] = {}  # For each unit in a header of plain times, one such header.
        self.of_all: Warnings = []  # The warnings that concern no single curve.
        self.of_curves: list[tuple[int, CorrelationWarning]] = []
        self.faults: dict[int, str] = {}

    def choose_columns(
        self, curves: Sequence[UserData], extras: Sequence[Extras] = (), *, follows_headers: bool = True
    ) -> dict[int, Any]:
        """Recognise each container and choose its columns. Return each usable curve as a Curve, by its index.

        A tuple of float64 arrays stays as it is. `extras` are for x and for y.
        With `follows_headers`, a unit in the headers takes the place of the default.
        """
        chosen = dict(enumerate(curves))
        names_columns = any(self.given)
        containers = {}
        for index, curve in enumerate(curves):
            if names_columns or not is_array_tuple(curve):
                del chosen[index]
                with self.about(index):
                    refuse_absent_curve(curve)
                    containers[index] = recognise(curve)
        if not containers:
            return chosen
        tables = [set(table.columns) for table in containers.values() if isinstance(table, Table)]
        shared = set.intersection(*tables) if tables and self.shares_axis else set()
        choices: list[dict[int, Choice]] = [{} for _ in self.given]
        for index, container in containers.items():
            side = index // self.n_objects
            with self.about(index):
                has_table = bool(tables) if self.shares_axis else isinstance(container, Table)
                if not has_table and any(name is not None for name in self.given[side].values()):
                    raise ValueError(f"columns={self.given[side]!r} names columns, but the data are no table.")
                given = self._with_bands(self.given[side], container)
                beside = extras[side] if extras else Extras()
                chosen[index] = columns_of(container, given, beside, shared, choices[side])
                self._note_header(chosen[index])
        if follows_headers and self.unit == DEFAULT_UNIT and len(self.header_units) == 1:
            (self.unit,) = self.header_units
        return dict(sorted(chosen.items()))

    def _with_bands(self, given: ColumnNames, container: Table | Curve) -> ColumnNames:
        """Return the user's columns, with the column of bands as the group if that is wanted."""
        if "group" in given or not isinstance(container, Table):
            return given
        if GROUP_COLUMN in container.columns:
            return given | {"group": GROUP_COLUMN}
        if not self.finds_bands:
            return given
        band = band_column(container.whole or container)
        return given if band is None or band in given.values() else given | {"group": band}

    def _note_header(self, curve: Curve) -> None:
        header = curve.caption.time
        if header and (unit := unit_in_header(header)) and not _states_own_unit(curve.t):
            self.header_units.setdefault(unit, header)

    def convert(
        self,
        chosen: Mapping[int, Any],
        finish: Callable[[Points], Points] = clean_and_validate,
        fixed_origin: bool = False,
    ) -> dict[int, Points]:
        """Turn the chosen columns into numbers and clean them. Return the Points of each usable curve, by its index.

        `finish` is the step that cleans.
        `fixed_origin` counts dates from 1970, for numbers that will meet those of another call.
        """
        to_convert = {index: curve for index, curve in chosen.items() if type(curve) is not tuple}
        shared = {}  # The times and the origin of each curve, if those are common to all.
        if to_convert and self.shares_axis:
            curves = [to_convert.get(index) or Curve(*curve) for index, curve in chosen.items()]
            times, origin, found = on_one_axis(curves, list(map(self._name_of_times, chosen)), self.unit, fixed_origin)
            shared = {index: (t, origin) for index, t in zip(chosen, times, strict=True)}
            self.of_all += found
        points = {}
        for index, curve in chosen.items():
            names = FIRST if index < self.n_objects else SECOND
            with self.about(index):
                if index in to_convert:
                    numbers = to_points(curve, *shared.get(index) or self._own_axis(index, curve), self.unit, names)
                else:
                    numbers = Points(curve[0], curve[1], curve[2] if len(curve) == 3 else None, names=names)
                points[index] = finish(numbers)
                self.note(index, points[index].warnings)
        return points

    def _own_axis(self, index: int, curve: Curve) -> tuple[Floats, float | None]:
        (t,), origin, found = on_one_axis([curve], ["t"], self.unit)
        self.note(index, found)
        return t, origin

    def _name_of_times(self, index: int) -> str:
        return "ts"[index] if self.ids is None else f"curve {self._id_of(index)!r} (number {index})"

    def _id_of(self, index: int) -> Any:
        return index if self.ids is None else self.ids[index % self.n_objects]

    @contextmanager
    def about(self, index: int) -> Iterator[None]:
        """Wrap the work on one curve of a collection, to name it in any error, or to note that it is unusable."""
        try:
            yield
        except (ValueError, TypeError) as error:
            if self.ids is None:
                raise
            message = f"Curve {self._id_of(index)!r}: {error}"
            if not (self.skips_unusable and isinstance(error, DataFault)):
                raise (TypeError if isinstance(error, TypeError) else ValueError)(message) from error
            self.faults[index] = message

    def note(self, index: int, found: Sequence[CorrelationWarning]) -> None:
        """Keep warnings about one curve."""
        self.of_curves += [(index, warning) for warning in found]

    def absorb(self, other: "CurveReader", start: int) -> None:
        """Take over the notes of a reader that has read a chunk of this one's curves, from the index `start` on."""
        self.header_units = other.header_units | self.header_units
        self.of_curves += [(start + index, warning) for index, warning in other.of_curves]
        self.faults |= {start + index: message for index, message in other.faults.items()}

    def warnings(self, outcome: str = "") -> Warnings:
        """Return all that was noted, with one warning for each cause. `outcome` says what unusable curves get."""
        found = self.of_all + _check_header_units(self.header_units, self.unit)
        if self.of_curves:
            of_curves = sorted(self.of_curves, key=lambda item: item[0])
            self._complete_column_fixes()
            named = [(self._id_of(index), warning) for index, warning in of_curves]
            found += [warning for _, warning in named] if self.ids is None else merge_alike(named)
        if self.faults:
            count = f"{len(self.faults)} of {self.n_objects * len(self.given)}"
            found.append(ReadingWarning(f"{count} curves are unusable and {outcome}. {self.quoted_faults}"))
        return found

    def _complete_column_fixes(self) -> None:
        """Turn each fix for one column into the whole of `columns`, so that it keeps what the user and others set."""
        advised = [dict(names) for names in self.given]
        about_columns = [(index, warning) for index, warning in self.of_curves if "columns" in warning.fix]
        for index, warning in about_columns:
            names = advised[index // self.n_objects]
            names |= {
                role: name for role, name in warning.fix["columns"].items() if role == "error" or role not in names
            }
        for _, warning in about_columns:
            warning.fix["columns"] = advised[0] if advised[0] == advised[-1] else advised

    @property
    def quoted_faults(self) -> str:
        """The messages of the first few unusable curves."""
        quoted = " ".join(self.faults[index] for index in sorted(self.faults)[:FAULTS_QUOTED])
        return quoted + " ..." * (len(self.faults) > FAULTS_QUOTED)


def is_array_tuple(curve: UserData) -> bool:
    """Tell a (t, x) or (t, x, err) tuple of float64 vectors, which has no columns to choose and nothing to convert."""
    return type(curve) is tuple and len(curve) in (2, 3) and is_float64_vector(*curve)


def columns_of(
    container: Table | Curve,
    given: ColumnNames,
    extras: Extras,
    shared: Set[Any] = frozenset(),
    choices: dict[int, Choice] | None = None,
) -> Curve:
    """Return the columns of one curve, as its archive means them, and with the warnings about its rows.

    Parameters
    ----------
    container : Table or Curve
    given : dict
        The columns that the user has named.
    extras : Extras
        Errors and groups from outside the container. They take the place of its own.
    shared : set of names
        The columns that all tables on the same axis of time have.
    choices : dict, optional
        Filled in here, so that the columns of a table of lists are chosen once, and not for each of its rows.
    """
    if not isinstance(container, Table):
        ignores_errors = "error" in given and given["error"] is None
        return _with_extras(container._replace(err=None) if ignores_errors else container, extras)
    table = container.whole or container
    choices = {} if choices is None else choices
    if id(table) not in choices:
        finder = ColumnFinder(table, given if extras.err is None else given | {"error": None}, shared)
        choices[id(table)] = finder.find(), finder.warnings
    chosen, of_choice = choices[id(table)]
    curve = _with_extras(curve_of_table(container, chosen), extras)
    curve = apply_meanings(curve, container, chosen["value"])
    return curve._replace(warnings=(*of_choice, *curve.warnings, *check_rows(container, chosen, curve)))


def _with_extras(curve: Curve, extras: Extras) -> Curve:
    refuse_absent_curve((curve.t, curve.x))
    own_err = None if is_absent(curve.err) else curve.err
    return curve._replace(
        err=own_err if extras.err is None else extras.err,
        groups=curve.groups if extras.groups is None else extras.groups,
        weights=curve.weights if extras.weights is None else extras.weights,
    )


def _check_header_units(header_units: Mapping[str, str], time_unit: str) -> Warnings:
    """Check that the headers of plain times agree with each other, and with the unit in which they were read."""
    if len(header_units) > 1:
        headers = " and ".join(sorted(map(repr, header_units.values())))
        cause = f"The time columns {headers} state different units, but are read as plain numbers"
        return [ReadingWarning(f"{cause}. Convert them to one.")]
    return [
        ReadingWarning(
            f"The time column {header!r} is in {unit!r}, but is read as plain numbers in {time_unit!r}. "
            f"Set time_unit={unit!r}.",
            fix={"time_unit": unit},
        )
        for unit, header in header_units.items()
        if unit != time_unit
    ]


def _states_own_unit(times: UserData) -> bool:
    return holds_any_dates(times) or unit_of(gather_scalars(times)) is not None
