"""Reading a whole collection, whose curves are to be compared with each other."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._runtime.messages import Finding, collecting_warnings, warn, warn_once_for_each_check
from .._runtime.types import UserData
from ..exceptions import ReadingWarning
from .arrays import DataFault
from .columns.choice import ColumnNames
from .containers.collections import is_absent
from .conversion.points import Points, on_one_axis
from .reading import choose_member, finish_member, unit_in_headers

FAULTS_QUOTED = 3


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
