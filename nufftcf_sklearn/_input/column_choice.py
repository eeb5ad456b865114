"""Choosing the time, value and error columns of a table: those that the user names, and the rest where it is safe."""

import re
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np

from .._utils.messages import Warnings
from .._utils.types import Caption
from ..exceptions import ReadingWarning
from .arrays import as_array, as_numbers
from .contents import (
    holds_any_dates,
    holds_clock_times,
    holds_dates,
    holds_spelled_dates,
    holds_text,
    is_empty,
    is_monotonic,
    mark_words,
)
from .curves import Curve, Table, parts_of
from .date_parts import is_date_in_parts, join_date
from .misread_files import advise_on_file, refuse_header_among_rows
from .names import (
    BRIGHTNESS_NAMES,
    CLOCKS,
    DOUBTFUL_TIME_NAMES,
    ERROR_KINDS,
    ERROR_WORDS,
    TIME_NAMES,
    VALUE_NAMES,
    archive_of,
    bin_edges,
    date_part_names,
    is_auxiliary,
    is_magnitude,
    is_plain_qualifier,
    key_of,
    names_an_error,
    qualifiers,
    with_keys,
    words_of,
)

ROLES = ("time", "value", "error", "group")
ADVICE = "Name them, as in columns={'time': ..., 'value': ..., 'error': ...}."
LONG_TABLE_ADVICE = "Name them with time=, value= and error=."
# Two clocks show the same instants if they differ by a constant, to within the light time across the Earth's orbit.
CLOCK_SPREAD_DAYS = 0.02

LAST_TIME_OF_DAY = 2400  # Midnight, as loggers write it.
# Beside values with one of these names, as in a table of t, y and e, a column "e" holds errors and not evaporation.
ONE_LETTER_VALUES = ("x", "y", "f", "m")

# For each of the ROLES that is settled, the name of its column. The time may be a tuple of names: the start and the
# end of a bin, or the parts of a date.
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
    """Chooses the columns of one table. For each role it tries some rules, from the safest on, until one finds any.

    Parameters
    ----------
    table : Table
    given : dict
        The columns that the user has named.
    shared : collection of names
        The columns that all tables on the same axis of time have. Of several clocks, one of these is preferred.
    """

    def __init__(self, table: Table, given: ColumnNames, shared: Collection[Any] = ()) -> None:
        self.table = table
        self.columns = table.columns
        self.given = given
        self.advice = ADVICE if table.curve_of_row is None else LONG_TABLE_ADVICE
        self.shared = shared
        self.warnings: Warnings = []  # Those that `find` has for the user.
        self.archive = archive_of(table.columns)

    def find(self) -> ColumnNames:
        """Return the names of the time, value and error (or None), and of the group if one was given."""
        refuse_header_among_rows(self.table)
        free = self._free_names()
        candidates = [name for name in free if not names_an_error(name, self.columns)]
        time = self.given["time"] if "time" in self.given else self._find_time(candidates)
        unavailable = (*parts_of(time, self.table), *self.table.index_names)
        candidates = [name for name in candidates if name not in unavailable]
        value = self.given["value"] if "value" in self.given else self._find_value(candidates)
        others = [name for name in free if name not in (time, value)]
        error = self.given["error"] if "error" in self.given else self._find_error(value, others)
        return {"time": time, "value": value, "error": error} | self.given

    def _free_names(self) -> list[Any]:
        """Check the user's names, and return those to which neither the user nor the archive has given a meaning."""
        taken: list[Any] = []
        for role, name in self.given.items():
            parts = parts_of(name, self.table) if role == "time" else (name,)
            if name is not None and not all(part in self.columns for part in parts):
                raise self._refusal(f"{role}={name!r} is not a column.")
            taken += parts
        described = {*self.archive.flags, *self.archive.ignored, self.archive.band}
        return [name for name in self.columns if name not in taken and key_of(name) not in described]

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(f"{cause} The columns are {list(self.columns)}. {advise_on_file(self.table) or self.advice}")

    def _the_only(self, role: str, found: list[Any]) -> Any:
        if len(found) != 1:
            cause = f"it could be any of {found}" if found else "none has a usual name"
            raise self._refusal(f"The {role} column is ambiguous: {cause}.")
        return found[0]

    def _without_empty(self, names: list[Any]) -> list[Any]:
        """Leave out the empty columns, unless all are."""
        if len(names) < 2:
            return names
        return [name for name in names if not is_empty(self.columns[name])] or names

    def _built_on(self, usual: Collection[str], names: list[Any], role: str) -> list[Any]:
        """Return the names that are built on a usual one, such as flux_g. One of unknown meaning gets a warning."""
        found = {name: rest for name in names if (rest := qualifiers(name, usual))}
        plain = [name for name, rest in found.items() if all(map(is_plain_qualifier, rest))]
        rivals = [name for name in names if name not in found and not is_auxiliary(name)]
        n_needed_for_values = 1 if role == "time" else 0
        if not plain and len(found) == 1 and len(rivals) > n_needed_for_values:
            (name,) = found
            message = f"The column {name!r} is taken for the {role}, on a guess. {self.advice}"
            self.warnings.append(ReadingWarning(message, fix={"columns": {role: name}}))
        return self._without_empty(plain or list(found))

    # The time. Each rule takes the names that are still free, and returns those that it finds.

    def _find_time(self, names: list[Any]) -> Any:
        found = (
            self._usual_times(names)
            or with_keys(self.archive.times, names)[:1]
            or self._doubtful_times_in_order(names)
            or self._columns_of_dates(names)
            or self._bins(names)
            or self._date_in_parts(names)
            or self._doubtful_times_in_no_order(names)
            or self._built_on((*TIME_NAMES, *DOUBTFUL_TIME_NAMES), names, "time")
            or [name for name in names if holds_spelled_dates(self.columns[name])]
        )
        return self._the_only("time", found)

    def _usual_times(self, names: list[Any]) -> list[Any]:
        usual = self._without_empty([name for name in names if key_of(name) in TIME_NAMES])
        clocks = [name for name in usual if holds_clock_times(self.columns[name])]
        if clocks:
            return self._with_time_of_day(clocks, names)
        if len(usual) == 1 and self._repeats_each_day(usual[0], date_part_names(names)):
            raise self._refusal(f"{usual[0]!r} seems to hold the time of day as a number, beside a date in parts.")
        readable = [name for name in usual if not holds_text(self.columns[name]) or holds_dates(self.columns[name])]
        return self._best_clock(readable or usual)

    def _repeats_each_day(self, name: Any, date_parts: tuple[Any, ...]) -> bool:
        """Tell a "Time" such as 18 or 1800, most values of which recur on different days of the month."""
        if len(date_parts) < 3 or self.table.curve_of_row is not None:
            return False
        times, days = (as_array(self.columns[column], str(column))[0] for column in (name, date_parts[2]))
        if times.dtype.kind not in "fiu" or days.dtype.kind not in "fiu" or times.shape != days.shape:
            return False
        n_combinations = len(np.unique(times + 1j * days))
        return bool(np.nanmax(times, initial=0) <= LAST_TIME_OF_DAY and n_combinations >= 2 * len(np.unique(times)) > 0)

    def _with_time_of_day(self, clocks: list[Any], names: list[Any]) -> list[Any]:
        """Join a column such as "Time" that holds times of day to the one date of the table."""
        days = [(name,) for name in names if name not in clocks and holds_any_dates(self.columns[name])]
        if not days and len(parts := date_part_names(names)) >= 3:
            days = [parts[:3]]
        if len(days) != 1 or len(clocks) != 1:
            raise self._refusal(f"{clocks} holds the time of day, but no single column holds the date to go with it.")
        return [(*days[0], *clocks)]

    def _best_clock(self, names: list[Any]) -> list[Any]:
        """Of several Julian dates for the same instants, keep the most complete; else return the names as they are."""
        clocks = [name for name in names if key_of(name) in CLOCKS]
        if len(names) < 2 or not clocks or not all(name in clocks or holds_dates(self.columns[name]) for name in names):
            return names
        days = {name: as_numbers(*as_array(self.columns[name], str(name)), str(name)) for name in clocks}

        def rank(name: Any) -> tuple[int, bool, int]:
            return np.isnan(days[name]).sum(), name not in self.shared, CLOCKS.index(key_of(name))

        best = min(clocks, key=rank)
        for other in days.values():
            offsets = other - days[best]
            offsets = offsets[np.isfinite(offsets)]
            if len(offsets) and np.ptp(offsets) >= CLOCK_SPREAD_DAYS:
                return names
        return [best]

    def _doubtful_times_in_order(self, names: list[Any]) -> list[Any]:
        doubtful = with_keys(DOUBTFUL_TIME_NAMES, names)
        return [name for name in doubtful if is_monotonic(self.columns[name]) or holds_dates(self.columns[name])]

    def _columns_of_dates(self, names: list[Any]) -> list[Any]:
        edges = [name for pair in bin_edges(names) for name in pair]
        return [name for name in names if name not in edges and holds_dates(self.columns[name])]

    def _bins(self, names: list[Any]) -> list[Any]:
        """Return the column with the middle of the bins, if there is one, or else the pairs of their edges."""
        pairs = bin_edges(names)
        middles = [name for name in names if pairs and qualifiers(name, (*TIME_NAMES, "t")) == ("mid",)]
        return middles or [pair for pair in pairs if self._starts_bins(pair[0])]

    def _starts_bins(self, name: Any) -> bool:
        """Tell the edges of bins in time from the like of Tmin and Tmax, by their names or else by their order."""
        is_named = any(stem in key_of(name) for stem in (*TIME_NAMES, "tstart"))
        return is_named or holds_any_dates(self.columns[name]) or is_monotonic(self.columns[name])

    def _date_in_parts(self, names: list[Any]) -> list[Any]:
        """Return the year, month, day and so on, unless another column is named as a time or spells whole dates."""
        parts = date_part_names(names)
        others = [name for name in names if name not in parts]
        # A year and a month are the whole date only if no other column could be the day.
        n_free_for_values = 0 if "value" in self.given else 1
        if len(parts) < 2 or (len(parts) == 2 and len(others) > n_free_for_values):
            return []
        clocks = [name for name in others if holds_clock_times(self.columns[name])]
        if any(self._is_whole_time(name) for name in others if name not in clocks):
            return []
        return [(*parts, *clocks) if len(parts) == 3 and len(clocks) == 1 else parts]

    def _is_whole_time(self, name: Any) -> bool:
        is_named = name == "t" or qualifiers(name, TIME_NAMES) is not None
        return holds_spelled_dates(self.columns[name]) or (is_named and not holds_text(self.columns[name]))

    def _doubtful_times_in_no_order(self, names: list[Any]) -> list[Any]:
        """A column "T" in no order could be a temperature: only a light curve leaves no doubt."""
        is_light_curve = any(qualifiers(name, BRIGHTNESS_NAMES) is not None for name in names)
        doubtful = with_keys(DOUBTFUL_TIME_NAMES, names)
        return [name for name in doubtful if is_light_curve or not str(name).startswith("T")]

    # The value.

    def _find_value(self, names: list[Any]) -> Any:
        numeric = [name for name in names if not (holds_text(self.columns[name]) or holds_dates(self.columns[name]))]
        found = self._usual_values(numeric) or self._built_on(VALUE_NAMES, numeric, "value") or self._left_over(numeric)
        return self._the_only("value", found)

    def _usual_values(self, names: list[Any]) -> list[Any]:
        of_archive = with_keys(self.archive.values, names)
        plain = [name for name in names if key_of(name) in VALUE_NAMES and name not in of_archive]
        filled = self._without_empty(plain + of_archive)
        # A plain "flux" beside an archive's own columns has been chosen already, by a reader or by the user.
        return [name for name in filled if name in plain] or self._first_without_limits(filled)

    def _first_without_limits(self, names: list[Any]) -> list[Any]:
        """Return the first of an archive's values, unless it has limits such as ">17.0" and a later one has none."""
        if len(names) < 2 or key_of(names[0]) not in BRIGHTNESS_NAMES:
            return names[:1]
        name = next((name for name in names if not mark_words(self.columns[name]).any()), names[0])
        if name != names[0]:
            message = (
                f"The column {names[0]!r} holds text, such as limits, so {name!r} is read in its place. A flux "
                "rises when a magnitude falls, which turns a cross-correlation over. Drop the limits, or confirm this "
                f"with columns={{'value': {name!r}}}."
            )
            self.warnings.append(ReadingWarning(message, fix={"columns": {"value": name}}))
        return [name]

    def _left_over(self, names: list[Any]) -> list[Any]:
        """Return the columns that are no time, and do not describe the observation."""
        names = self._without_empty([name for name in names if key_of(name) not in TIME_NAMES])
        parts = date_part_names(names)
        date = parts if len(parts) >= 3 else ()
        measured = [name for name in names if not is_auxiliary(name) and name not in date] or names
        if len(measured) == 2 and "e" in measured and set(measured) & set(ONE_LETTER_VALUES):
            measured.remove("e")
        return measured

    # The error.

    def _find_error(self, value: Any, names: list[Any]) -> Any:
        """Return the column with the errors of the values, or None."""
        if of_archive := with_keys(self.archive.values.get(key_of(value), ()), names):
            return None if is_empty(self.columns[of_archive[0]]) else of_archive[0]
        takes_e = qualifiers(value, BRIGHTNESS_NAMES) is not None or (
            "e" in names and value in (*ONE_LETTER_VALUES, "value")
        )
        errors = [name for name in names if names_an_error(name, self.columns) or (takes_e and key_of(name) == "e")]
        found = [name for name in _errors_named_for(value, errors) if self._holds_numbers(name)]
        closest = [name for name in found if _subject_of_error(name) == _words_of_value(value)]
        return self._the_only("error", closest or found) if found else None

    def _holds_numbers(self, name: Any) -> bool:
        return not holds_text(self.columns[name]) and not is_empty(self.columns[name])


def _errors_named_for(value: Any, errors: list[Any]) -> list[Any]:
    """Return the columns of errors whose other words are those of the values: flux_err or err, but not ra_err."""
    exact = [
        name for name in errors if "".join(word for word in words_of(name) if word not in ERROR_WORDS) == key_of(value)
    ]
    return exact or [name for name in errors if _subject_of_error(name) <= _words_of_value(value)]


def _subject_of_error(name: Any) -> set[str]:
    """Return the words that say what a column holds the errors of, such as "flux" in "flux_std_err"."""
    return set(words_of(name)) - ERROR_WORDS - ERROR_KINDS


def _words_of_value(name: Any) -> set[str]:
    synonyms = {"mag", "magnitude"}
    return set(words_of(name)) | (synonyms if key_of(name) in synonyms else set())


def curve_of_table(table: Table, chosen: ColumnNames) -> Curve:
    """Take the columns that `ColumnFinder.find` has chosen out of a table, and join a date that is in parts."""
    x, err, groups = (None if chosen.get(role) is None else table.columns[chosen[role]] for role in ROLES[1:])
    parts = parts_of(chosen["time"], table)
    t, end, header = table.columns[parts[0]], None, str(parts[0])
    if is_date_in_parts(parts, table.columns):
        t, header = join_date(parts, table.columns), "Date"
    elif len(parts) == 2:
        end, header = table.columns[parts[1]], _header_of_bins(header)
    value = chosen["value"]
    are_magnitudes = is_magnitude(value) or key_of(value) in archive_of(table.columns).magnitudes
    caption = Caption(None if header in ("index", "time", "t") else header, str(value), are_magnitudes)
    return Curve(t, x, err, groups, chosen, end, caption)


def _header_of_bins(start: str) -> str:
    """Return a header that keeps the unit of a column such as time_min, but not the "min", which is none."""
    header = " ".join(["Middle of the bin", *re.findall(r"[\[(].*", start)])
    return f"{header} [d]" if any(clock in key_of(start) for clock in CLOCKS) else header
