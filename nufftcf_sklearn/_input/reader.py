"""The four steps of reading, for the arguments of fit and for the members of a collection."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._utils.messages import Finding, collecting_warnings, issue, warn, warn_once_for_each_check
from .._utils.types import UserData
from ..exceptions import ReadingWarning
from .arrays import DataFault, as_array, as_numbers, gather_scalars, is_float64_vector
from .cleaning import check_lengths, clean
from .collections import is_absent, refuse_absent_curve
from .column_choice import ColumnFinder, ColumnNames, curve_of_table, read_column_names, refuse_unused_names
from .contents import holds_dates, holds_spelled_dates
from .curves import Curve, are_two_curves, named_curve, recognise
from .names import unit_in_header
from .points import FIRST, SECOND, Points, Timed, on_one_axis, to_points
from .row_checks import warn_of_odd_rows
from .tables import Table
from .units import unit_of

DEFAULT_UNIT = "D"
FAULTS_QUOTED = 3


class Extras(NamedTuple):
    """What a user may give for one series besides its times and values."""

    err: UserData = None
    groups: UserData = None


NO_EXTRAS = Extras()


class Reading(NamedTuple):
    series: list[Points]
    unit: str
    columns: list[ColumnNames]  # Those that were taken from each table.


def read_arguments(
    data: tuple[UserData, UserData, UserData, UserData],
    time_unit: str,
    extras: tuple[Extras, Extras] = (NO_EXTRAS, NO_EXTRAS),
    columns: Any = None,
    *,
    follows_header: bool = False,
    finish: Callable[[Points], Points] = lambda points: points,
) -> Reading:
    """Read the arguments t, x, s and y as one series or two. `finish` is the last step, which cleans each.

    With `follows_header`, a unit in the header of the times takes the place of the default one.
    """
    t, x, s, y = data
    if (
        s is None
        and y is None
        and is_float64_vector(t, x)
        and all(part is None for part in (columns, *extras[0], *extras[1]))
    ):
        return Reading([finish(Points(t, x))], time_unit, [])  # Bare arrays need no step but the last.
    _refuse_incomplete(x, s, y)
    if s is None and x is not None and tuple(getattr(t, "shape", ()))[1:] == (2,) and not are_two_curves(t, x):
        return Reading(list(map(finish, _unstack(t, x, extras, time_unit))), time_unit, [])
    containers = _recognise_arguments(t, x, s, y)
    if len(containers) == 1:
        _refuse_second_extras(extras[1], "was given without a second series (s, y); use x_{part}.")
    with _ColumnAdvice(columns, len(containers)) as advice:
        curves = []
        for place, (container, more) in enumerate(zip(containers, extras, strict=False)):
            other = containers[-1 - place]
            shared = other.columns if isinstance(other, Table) and other is not container else ()
            with advice.about(place) as given:
                curves.append(choose_columns(container, given, more, shared))
        unit = unit_in_headers(curves, time_unit) if follows_header else time_unit
        series = []
        for place, timed in enumerate(on_one_axis(curves, "ts"[: len(curves)], unit)):
            with advice.about(place):
                series.append(finish(to_points(timed, unit, (FIRST, SECOND)[place])))
    return Reading(series, unit, [curve.columns for curve in curves if curve.columns is not None])


def choose_member(member: UserData, given: ColumnNames) -> Curve:
    """Take the first two steps for one member of a collection."""
    refuse_absent_curve(member)
    with _ColumnAdvice(given, 1) as advice, advice.about(0):
        curve = choose_columns(recognise(member), given)
    refuse_unused_names(given, curve.columns is not None)
    refuse_absent_curve((curve.t, curve.x))
    return curve._replace(err=None) if is_absent(curve.err) else curve


def finish_member(timed: Timed, time_unit: str, given: ColumnNames) -> Points:
    """Take the last two steps for it, once its times have been read."""
    with _ColumnAdvice(given, 1) as advice, advice.about(0):
        return clean(to_points(timed, time_unit))


def is_array_tuple(member: UserData) -> bool:
    """Tell a member that needs no step but the last."""
    return type(member) is tuple and len(member) in (2, 3) and is_float64_vector(*member)


def read_member(member: UserData, time_unit: str, given: ColumnNames) -> Points:
    """Read one member of a collection on an axis of its own."""
    if not given and is_array_tuple(member):
        return clean(Points(*member))
    curve = choose_member(member, given)
    return finish_member(on_one_axis([curve], ["t"], time_unit)[0], time_unit, given)


def choose_columns(
    container: Table | Curve, given: ColumnNames, extras: Extras = NO_EXTRAS, shared: Collection[Any] = ()
) -> Curve:
    """Return the columns of one series. `shared` holds those of the table that this one is correlated with."""
    if isinstance(container, Curve):
        curve = container._replace(err=None) if given.get("error", "") is None else container
    else:
        given = given if extras.err is None else given | {"error": None}
        chosen = ColumnFinder(container.whole or container, given, shared=shared).find()
        warn_of_odd_rows(container, chosen, "group" in chosen or extras.groups is not None)
        curve = curve_of_table(container, chosen)
    if extras.err is not None:
        curve = curve._replace(err=extras.err)
    return curve if extras.groups is None else curve._replace(groups=extras.groups)


def unit_in_headers(curves: Sequence[Curve], time_unit: str) -> str:
    """Return the unit that the headers of plain times state, unless the user has set another than the default."""
    stated = {
        unit: curve.caption.time
        for curve in curves
        if curve.caption.time and (unit := unit_in_header(curve.caption.time)) and not _states_own_unit(curve.t)
    }
    if len(stated) > 1:
        warn(
            ReadingWarning,
            f"The time columns {' and '.join(map(repr, stated.values()))} state different units, but are read as plain "
            "numbers. Convert one of them.",
        )
        return time_unit
    unit = next(iter(stated), time_unit)
    if time_unit in (DEFAULT_UNIT, unit):
        return unit
    warn(
        ReadingWarning,
        f"The time column {stated[unit]!r} is in {unit!r}, but is read as plain numbers in {time_unit!r}. "
        f"Set time_unit={unit!r}.",
        {"time_unit": unit},
    )
    return time_unit


def _states_own_unit(times: UserData) -> bool:
    return holds_dates(times) or holds_spelled_dates(times) or unit_of(gather_scalars(times)) is not None


class _ColumnAdvice:
    """Holds the warnings of reading back, to turn each fix for one column into the whole of `columns`."""

    def __init__(self, columns: Any, n_curves: int) -> None:
        is_list = isinstance(columns, (list, tuple))
        if is_list and len(columns) != n_curves:
            raise ValueError(f"columns lists {len(columns)} entries, but there are {n_curves} curves.")
        self.given = [read_column_names(names) for names in (columns if is_list else [columns] * n_curves)]
        self.advised = [dict(names) for names in self.given]
        self.held: list[Finding] = []

    @contextmanager
    def about(self, place: int) -> Iterator[ColumnNames]:
        """Yield what the user gave for one curve, and note the advice on it."""
        with collecting_warnings() as findings:
            try:
                yield self.given[place]
            finally:
                self.held += findings
        for warning, _ in findings:
            advised = warning.fix.get("columns", {})
            self.advised[place] |= {
                role: name for role, name in advised.items() if role == "error" or role not in self.advised[place]
            }

    def __enter__(self) -> "_ColumnAdvice":
        return self

    def __exit__(self, *error: object) -> None:
        for finding in self.held:
            if "columns" in finding.warning.fix:
                is_one = all(names == self.advised[0] for names in self.advised)
                finding.warning.fix["columns"] = self.advised[0] if is_one else self.advised
            issue(finding)


def _refuse_incomplete(x: UserData, s: UserData, y: UserData) -> None:
    if (s is None) != (y is None):
        given, absent = ("s", "y") if y is None else ("y", "s")
        raise ValueError(
            f"{given} was given without {absent}: a second series needs times s and values y. "
            "Errors go in x_err= and y_err=."
        )
    if x is None and s is not None:
        raise ValueError("s and y were given without x: write fit(t, x, s, y), or fit(curve, curve).")


def _recognise_arguments(t: UserData, x: UserData, s: UserData, y: UserData) -> list[Table | Curve]:
    if s is not None:
        return [named_curve(t, x), named_curve(s, y)]
    if x is None:
        return [recognise(t)]
    return [recognise(t), recognise(x)] if are_two_curves(t, x) else [named_curve(t, x)]


def _refuse_second_extras(extras: Extras, cause: str) -> None:
    for part, value in extras._asdict().items():
        if value is not None:
            raise ValueError(f"y_{part} {cause.format(part=part)}")


def _unstack(stacked: UserData, values: UserData, extras: tuple[Extras, Extras], time_unit: str) -> list[Points]:
    """Undo `stack`."""
    times, ids = as_numbers(*as_array(stacked, "t"), "t").T
    if not np.isin(ids, (0, 1)).all():
        raise ValueError(
            "t has two columns, but the second is not the series id (0 or 1) that stack(t, x, s, y) writes. "
            "Pass an (n, 2) curve alone, as fit(curve); for a collection of curves, use CorrelationFeatures."
        )
    _refuse_second_extras(extras[1], "cannot go with stacked series: pass x_{part}=stack(t, x_{part}, s, y_{part})[1].")
    both = to_points(Timed(Curve(times, values, *extras[0]), times, None), time_unit)
    check_lengths(both)
    return [both.take(ids == 0), both.take(ids == 1)._replace(names=SECOND)]


def about_curve(error: Exception, curve: object) -> Exception:
    """Return the error with the id of its curve in front."""
    return (TypeError if isinstance(error, TypeError) else ValueError)(f"Curve {curve!r}: {error}")


def unit_of_collection(members: Sequence[UserData], time_unit: str, given: ColumnNames) -> str:
    """Return the unit in the header of the first curve that is there, or else `time_unit`."""
    first = next((member for member in members if not is_absent(member)), None)
    try:
        with collecting_warnings():  # They are given when the curve itself is read, and so are errors.
            curve = choose_member(first, given)
    except (ValueError, TypeError):
        return time_unit
    return unit_in_headers([curve], time_unit)


class Report:
    """What was wrong with the curves of a collection, to be told once for all of them."""

    def __init__(self, stop_at_fault: bool = False) -> None:
        self.stop_at_fault = stop_at_fault
        self.faults: dict[int, str] = {}  # By the place of each unusable curve.
        self.findings: list[tuple[Any, Finding]] = []

    @contextmanager
    def about(self, place: int, curve: object) -> Iterator[None]:
        """Note the warnings of the work on one curve, and the fault that makes it unusable. Other errors are raised."""
        with collecting_warnings() as findings:
            try:
                yield
            except (ValueError, TypeError) as error:
                if self.stop_at_fault or not isinstance(error, DataFault):
                    raise about_curve(error, curve) from error
                self.faults[place] = str(about_curve(error, curve))
        self.findings += [(curve, finding) for finding in findings]

    def add(self, other: "Report") -> None:
        self.faults |= other.faults
        self.findings += other.findings

    def tell(self, n_curves: int, outcome: str) -> None:
        warn_once_for_each_check(self.findings)
        if self.faults:
            count = f"{len(self.faults)} of {n_curves}"
            warn(ReadingWarning, f"{count} curves are unusable and {outcome}. {self.quoted_faults}")

    @property
    def quoted_faults(self) -> str:
        quoted = " ".join(self.faults[place] for place in sorted(self.faults)[:FAULTS_QUOTED])
        return quoted + " ..." * (len(self.faults) > FAULTS_QUOTED)


def read_together(
    members: Sequence[UserData], ids: Sequence[Any], time_unit: str, given: Sequence[ColumnNames], report: Report
) -> dict[int, Points]:
    """Return the usable curves by their places, with one origin for all their dates."""
    curves, points = {}, {}
    for place, member in enumerate(members):
        with report.about(place, ids[place]):
            curves[place] = choose_member(member, given[place])
    unit_in_headers(list(curves.values()), time_unit)
    labels = [f"curve {ids[place]!r} (number {place})" for place in curves]
    for place, timed in zip(curves, on_one_axis(list(curves.values()), labels, time_unit), strict=True):
        with report.about(place, ids[place]):
            points[place] = finish_member(timed, time_unit, given[place])
    return points
