"""Choosing the time, value and error columns of a table: those that the user names, and the rest where it is safe."""

import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from .._utils.messages import Warnings
from .._utils.types import Caption
from ..exceptions import ReadingWarning
from .archives import find_archive
from .arrays import as_array, as_numbers
from .contents import holds_clock_times, holds_dates, holds_spelled_dates, holds_text, is_empty, is_monotonic
from .curves import Curve, Table
from .names import (
    BRIGHTNESS_NAMES,
    CLOCKS,
    DOUBTFUL_TIME_NAMES,
    ERROR_KINDS,
    ERROR_WORDS,
    TIME_NAMES,
    VALUE_NAMES,
    bin_edges,
    is_auxiliary,
    is_magnitude,
    is_plain_qualifier,
    key_of,
    names_a_time,
    names_an_error,
    qualifiers,
    words_of,
)

ROLES = ("time", "value", "error", "group")
ADVICE = "Name them, as in columns={'time': ..., 'value': ..., 'error': ...}."
LONG_TABLE_ADVICE = "Name them with time=, value= and error=."
# Two clocks show the same instants if they differ by a constant, to within the light time across the Earth's orbit.
CLOCK_SPREAD_DAYS = 0.02

# For each of the ROLES that is settled, the name of its column. The time may be a pair: a bin's start and end.
ColumnNames = dict[str, Any]


def read_column_names(value: Any) -> ColumnNames:
    """Check a dict that a user gave as `columns`."""
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not set(value) <= set(ROLES):
        raise ValueError(f"columns must be None or a dict with keys among {ROLES}; got {value!r}.")
    chosen = {role: name for role, name in value.items() if name is not None or role == "error"}
    if isinstance(chosen.get("time"), list):
        chosen["time"] = tuple(chosen["time"])
    names = [name for name in chosen.values() if name is not None]
    if not all(isinstance(name, Hashable) for name in names) or len(set(names)) < len(names):
        raise ValueError(f"columns must give each role one column of its own; got {value!r}.")
    return chosen


def read_column_names_by_side(columns: Any, n_sides: int) -> list[ColumnNames]:
    """Check `columns`, which is one dict for all curves, or a list with one for x and one for y."""
    if not isinstance(columns, (list, tuple)):
        return [read_column_names(columns)] * n_sides
    if len(columns) != n_sides:
        raise ValueError(f"columns lists {len(columns)} entries, but there are {n_sides} curves or collections.")
    return list(map(read_column_names, columns))


class ColumnFinder:
    """The choice for one table. Of several clocks, it prefers one among the columns `shared` with other tables."""

    def __init__(self, table: Table, given: ColumnNames, shared: Collection[Any] = ()) -> None:
        self.table = table
        self.columns = table.columns
        self.given = given
        self.advice = ADVICE if table.curve_of_row is None else LONG_TABLE_ADVICE
        self.shared = shared
        self.warnings: Warnings = []  # Those that `find` has for the user.
        self.archive = find_archive(set(map(key_of, table.columns)))

    def find(self) -> ColumnNames:
        """Return the names of the time, value and error (or None), and of the group if one was given."""
        for role, name in self.given.items():
            if name is not None and not all(part in self.columns for part in _parts(name, self.table)):
                raise self._error(f"{role}={name!r} is not a column.")
        taken = [part for name in self.given.values() for part in _parts(name, self.table)]
        described = {*self.archive.flags, self.archive.band}
        free = [name for name in self.columns if name not in taken and key_of(name) not in described]
        candidates = [name for name in free if not names_an_error(name, self.columns)]
        time = self.given["time"] if "time" in self.given else self._time(candidates)
        unavailable = (*_parts(time, self.table), *self.table.index_names)
        candidates = [name for name in candidates if name not in unavailable]
        value = self.given["value"] if "value" in self.given else self._value(candidates)
        others = [name for name in free if name not in (time, value)]
        error = self.given["error"] if "error" in self.given else self._error_of(value, others)
        return {"time": time, "value": value, "error": error} | self.given

    def _of_archive(self, keys: Iterable[str], names: list[Any]) -> list[Any]:
        """Return the names that have these keys, in the order of the keys."""
        return [name for key in keys for name in names if key_of(name) == key]

    def _error(self, cause: str) -> ValueError:
        names = list(self.columns)
        advice = self.advice
        if len(header := [name for name in names if name not in self.table.index_names]) == 1:
            for separator in (";", "\t", ",", "|"):
                if separator in str(header[0]):
                    advice = f"The file seems to have been read with the wrong separator: try sep={separator!r}."
        return ValueError(f"{cause} The columns are {names}. {advice}")

    def _only(self, role: str, found: list[Any]) -> Any:
        if len(found) != 1:
            doubt = f"it could be any of {found}" if found else "none has a usual name"
            raise self._error(f"The {role} column is ambiguous: {doubt}.")
        return found[0]

    def _filled(self, names: list[Any]) -> list[Any]:
        """Leave out the empty columns, unless all are."""
        return names if len(names) < 2 else [name for name in names if not is_empty(self.columns[name])] or names

    def _qualified(self, names: list[Any], usual: Collection[str], role: str) -> list[Any]:
        """Return the names that are built on a usual one, such as flux_g. One of unknown meaning gets a warning."""
        found = {name: rest for name in names if (rest := qualifiers(name, usual))}
        plain = [name for name, rest in found.items() if all(map(is_plain_qualifier, rest))]
        rivals = [name for name in names if name not in found and not is_auxiliary(name)]
        if not plain and len(found) == 1 and len(rivals) > (role == "time"):
            (name,) = found
            message = f"The column {name!r} is taken for the {role}, on a guess. {self.advice}"
            self.warnings.append(ReadingWarning(message, fix={"columns": {role: name}}))
        return self._filled(plain or list(found))

    def _time(self, names: list[Any]) -> Any:
        return self._only("time", next(filter(None, self._times_by_each_rule(names)), []))

    def _times_by_each_rule(self, names: list[Any]) -> Iterator[list[Any]]:
        """Yield what each rule finds, from the safest rule on."""
        columns = self.columns
        usual = self._filled([name for name in names if key_of(name) in TIME_NAMES])
        if len(usual) > 1 and any(holds_clock_times(columns[name]) for name in usual):
            raise self._error(f"The date and the time of day are in two columns, {usual}: join them into one.")
        yield self._one_clock(
            [name for name in usual if not holds_text(columns[name]) or holds_dates(columns[name])] or usual
        )
        yield self._of_archive(self.archive.times, names)[:1]
        doubtful = [name for name in names if key_of(name) in DOUBTFUL_TIME_NAMES]
        yield [name for name in doubtful if is_monotonic(columns[name]) or holds_dates(columns[name])]
        bins = bin_edges(names)
        yield [name for name in names if holds_dates(columns[name]) and not any(name in pair for pair in bins)]
        yield [name for name in names if bins and qualifiers(name, (*TIME_NAMES, "t")) == ("mid",)]
        yield [pair for pair in bins if self._is_bin(pair[0])]
        # Times in no order, by a name that could be a temperature: only a light curve leaves no doubt.
        is_light_curve = any(qualifiers(name, BRIGHTNESS_NAMES) is not None for name in names)
        yield [name for name in doubtful if is_light_curve or not str(name).startswith("T")]
        yield self._qualified(names, (*TIME_NAMES, *DOUBTFUL_TIME_NAMES), "time")
        yield [name for name in names if holds_spelled_dates(columns[name])]

    def _is_bin(self, start: Any) -> bool:
        """Tell the edges of bins in time from the like of Tmin and Tmax, by their names or else by their order."""
        column = self.columns[start]
        is_named = any(stem in key_of(start) for stem in (*TIME_NAMES, "tstart"))
        return is_named or holds_dates(column) or holds_spelled_dates(column) or is_monotonic(column)

    def _one_clock(self, names: list[Any]) -> list[Any]:
        """Of several Julian dates for the same instants, keep the most complete; else return the names as they are."""
        clocks = [name for name in names if key_of(name) in CLOCKS]
        if len(names) < 2 or not clocks or not all(name in clocks or holds_dates(self.columns[name]) for name in names):
            return names
        days = {name: as_numbers(*as_array(self.columns[name], str(name)), str(name)) for name in clocks}
        best = min(clocks, key=lambda n: (np.isnan(days[n]).sum(), n not in self.shared, CLOCKS.index(key_of(n))))
        offsets = (offset[np.isfinite(offset)] for offset in (other - days[best] for other in days.values()))
        return [best] if all(np.ptp(offset) < CLOCK_SPREAD_DAYS for offset in offsets if len(offset)) else names

    def _value(self, names: list[Any]) -> Any:
        names = [name for name in names if not (holds_text(self.columns[name]) or holds_dates(self.columns[name]))]
        usual = [name for name in names if key_of(name) in VALUE_NAMES]
        of_archive = self._of_archive(self.archive.values, names)
        # A plain "flux" beside an archive's own columns has been chosen already, by a reader or by the user.
        if found := self._filled(usual + [name for name in of_archive if name not in usual]):
            chosen = [name for name in found if name in usual and name not in of_archive]
            return (
                self._only("value", chosen)
                if chosen
                else self._first_without_limits([name for name in of_archive if name in found])
            )
        if found := self._qualified(names, VALUE_NAMES, "value"):
            return self._only("value", found)
        names = self._filled([name for name in names if not names_a_time(name) or key_of(name) in DOUBTFUL_TIME_NAMES])
        measured = [name for name in names if not is_auxiliary(name)] or names
        if len(measured) == 2 and "e" in measured and {"x", "y", "f", "m"} & set(measured):
            measured.remove("e")
        return self._only("value", measured)

    def _first_without_limits(self, names: list[Any]) -> Any:
        """Return the first of an archive's values, unless limits such as ">17.0" have made text of it."""
        numeric = [name for name in names if as_array(self.columns[name], str(name))[0].dtype.kind in "fiu"]
        if numeric and numeric[0] != names[0] and key_of(names[0]) in BRIGHTNESS_NAMES:
            message = (
                f"The column {names[0]!r} holds text, such as limits, so {numeric[0]!r} is read in its place. A flux "
                "rises when a magnitude falls, which turns a cross-correlation over. Drop the limits, or confirm this "
                f"with columns={{'value': {numeric[0]!r}}}."
            )
            self.warnings.append(ReadingWarning(message, fix={"columns": {"value": numeric[0]}}))
            return numeric[0]
        return names[0]

    def _error_of(self, value: Any, names: list[Any]) -> Any:
        """Return the error column whose other words are those of the values: flux_err or err, but not ra_err."""
        value_words = set(words_of(value))
        value_key = key_of(value)
        if of_archive := self._of_archive(self.archive.values.get(value_key, ()), names):
            return None if is_empty(self.columns[of_archive[0]]) else of_archive[0]
        if value_key in ("mag", "magnitude"):
            value_words |= {"mag", "magnitude"}
        takes_e = qualifiers(value, BRIGHTNESS_NAMES) is not None or (
            "e" in names and value in ("x", "y", "f", "m", "value")
        )
        errors = [name for name in names if names_an_error(name, self.columns) or (takes_e and key_of(name) == "e")]
        rest = {name: set(words_of(name)) - ERROR_WORDS - ERROR_KINDS for name in errors}
        exact = [name for name in errors if "".join(w for w in words_of(name) if w not in ERROR_WORDS) == value_key]
        found = [name for name in exact or errors if name in exact or rest[name] <= value_words]
        found = [name for name in found if not holds_text(self.columns[name]) and not is_empty(self.columns[name])]
        return self._only("error", [name for name in found if rest[name] == value_words] or found) if found else None


def _parts(name: Any, table: Table) -> tuple[Any, ...]:
    """Return the columns that a name stands for: two for a bin, and else its own."""
    return name if isinstance(name, tuple) and len(name) == 2 and name not in table.columns else (name,)


def curve_of_table(table: Table, chosen: ColumnNames) -> Curve:
    """Take the chosen columns out of a table."""
    start, *end = _parts(chosen["time"], table)
    x, err, groups = (None if chosen.get(role) is None else table.columns[chosen[role]] for role in ROLES[1:])
    archive = find_archive(set(map(key_of, table.columns)))
    time = str(start) if start not in ("index", "time", "t") else None
    if end:  # The "min" of time_min is no unit.
        time = " ".join(["Middle of the bin", *re.findall(r"[\[(].*", str(start))])
        time = f"{time} [d]" if any(clock in key_of(start) for clock in CLOCKS) else time
    caption = Caption(
        time, str(chosen["value"]), is_magnitude(chosen["value"]) or key_of(chosen["value"]) in archive.magnitudes
    )
    return Curve(table.columns[start], x, err, groups, chosen, table.columns[end[0]] if end else None, caption)
