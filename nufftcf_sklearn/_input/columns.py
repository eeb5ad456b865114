"""Choosing the time, value and error columns of a table: those that the user names, and the rest where it is safe."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np

from .._runtime.messages import warn
from ..exceptions import ReadingWarning
from .arrays import as_array, as_numbers
from .names import (
    BRIGHTNESS_NAMES,
    CLOCKS,
    DOUBTFUL_TIME_NAMES,
    ERROR_WORDS,
    SURVEY_VALUE_NAMES,
    SURVEYS_WITH_BOTH,
    TIME_NAMES,
    VALUE_NAMES,
    is_auxiliary,
    is_plain_qualifier,
    key_of,
    names_a_time,
    names_an_error,
    qualifiers,
    words_of,
)
from .tables import Table, holds_clock_times, holds_dates, holds_text, is_empty, is_monotonic

ROLES = ("time", "value", "error", "group")
ADVICE = "Name them, as in columns={'time': ..., 'value': ..., 'error': ...}."
# Two clocks show the same instants if they differ by a constant, to within the light time across the Earth's orbit.
CLOCK_SPREAD_DAYS = 0.02

# For each of the ROLES that is settled, the name of its column.
ColumnNames = dict[str, Any]


def read_column_names(value: Any) -> ColumnNames:
    """Check a dict that a user gave as `columns`."""
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not set(value) <= set(ROLES):
        raise ValueError(f"columns must be None or a dict with keys among {ROLES}; got {value!r}.")
    chosen = {role: name for role, name in value.items() if name is not None or role == "error"}
    names = [name for name in chosen.values() if name is not None]
    if not all(isinstance(name, Hashable) for name in names) or len(set(names)) < len(names):
        raise ValueError(f"columns must give each role one column of its own; got {value!r}.")
    return chosen


def refuse_unused_names(columns: Any, has_table: bool) -> None:
    """Raise if a user's `columns` names a column, although the data came without names."""
    dicts = columns if isinstance(columns, (list, tuple)) else [columns]
    if not has_table and any(name is not None for given in dicts for name in read_column_names(given).values()):
        raise ValueError(f"columns={columns!r} names columns, but the data are no table.")


class ColumnFinder:
    """The choice for one table. `shared` holds the columns of another table, whose clock this one should match."""

    def __init__(self, table: Table, given: ColumnNames, advice: str = ADVICE, shared: Collection[Any] = ()) -> None:
        self.table, self.columns, self.given, self.advice, self.shared = table, table.columns, given, advice, shared

    def find(self) -> ColumnNames:
        """Return the names of the time, value and error (or None), and of the group if one was given."""
        for role, name in self.given.items():
            if name is not None and name not in self.columns:
                raise self._error(f"{role}={name!r} is not a column.")
        free = [name for name in self.columns if name not in self.given.values()]
        candidates = [name for name in free if not names_an_error(name, self.columns)]
        time = self.given["time"] if "time" in self.given else self._time(candidates)
        candidates = [name for name in candidates if name != time and name not in self.table.index_names]
        value = self.given["value"] if "value" in self.given else self._value(candidates)
        others = [name for name in free if name not in (time, value)]
        error = self.given["error"] if "error" in self.given else self._error_of(value, others)
        return {"time": time, "value": value, "error": error} | self.given

    def _error(self, cause: str) -> ValueError:
        names, advice = list(self.columns), self.advice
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
            warn(ReadingWarning, f"The column {next(iter(found))!r} is taken for the {role}, on a guess. {self.advice}")
        return self._filled(plain or list(found))

    def _time(self, names: list[Any]) -> Any:
        usual = self._filled([name for name in names if key_of(name) in TIME_NAMES])
        if len(usual) > 1 and any(holds_clock_times(self.columns[name]) for name in usual):
            raise self._error(f"The date and the time of day are in two columns, {usual}: join them into one.")
        usual = [
            name for name in usual if not holds_text(self.columns[name]) or holds_dates(self.columns[name])
        ] or usual
        doubtful = [name for name in names if key_of(name) in DOUBTFUL_TIME_NAMES]
        ordered = [name for name in doubtful if is_monotonic(self.columns[name]) or holds_dates(self.columns[name])]
        if usual or ordered:
            return self._only("time", self._one_clock(usual) or ordered)
        if dated := [name for name in names if holds_dates(self.columns[name])]:
            return self._only("time", dated)
        # Times in no order, by a name that could be a temperature: only a light curve leaves no doubt.
        is_light_curve = any(qualifiers(name, BRIGHTNESS_NAMES) is not None for name in names)
        safe = [name for name in doubtful if is_light_curve or not str(name).startswith("T")]
        return self._only("time", safe or self._qualified(names, (*TIME_NAMES, *DOUBTFUL_TIME_NAMES), "time"))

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
        by_survey = [name for key in SURVEY_VALUE_NAMES for name in names if key_of(name) == key]
        if found := self._filled(usual + by_survey):
            return self._only("value", self._of_survey([name for name in found if name in usual]) or found[:1])
        if found := self._qualified(names, VALUE_NAMES, "value"):
            return self._only("value", found)
        names = self._filled([name for name in names if not names_a_time(name) or key_of(name) in DOUBTFUL_TIME_NAMES])
        measured = [name for name in names if not is_auxiliary(name)] or names
        if len(measured) == 2 and "e" in measured and {"x", "y", "f", "m"} & set(measured):
            measured.remove("e")
        return self._only("value", measured)

    def _of_survey(self, names: list[Any]) -> list[Any]:
        """Choose between a flux and a magnitude, for a survey that is known to give both."""
        keys = set(map(key_of, self.columns))
        for marks, usual in SURVEYS_WITH_BOTH:
            if len(names) == 2 and marks <= keys:
                # ASAS-SN writes its limits into the magnitudes as text, but has a flux for every row.
                numeric = [name for name in names if as_array(self.columns[name], str(name))[0].dtype.kind in "fiu"]
                return [name for name in numeric if key_of(name) == usual] or numeric
        return names

    def _error_of(self, value: Any, names: list[Any]) -> Any:
        """Return the error column whose other words are those of the values: flux_err or err, but not ra_err."""
        value_words, value_key = set(words_of(value)), key_of(value)
        of_ztf = [name for name in names if key_of(name) == value_key.replace("magpsf", "sigmapsf") != value_key]
        if of_ztf:
            return of_ztf[0]
        if value_key in ("mag", "magnitude"):
            value_words |= {"mag", "magnitude"}
        takes_e = qualifiers(value, BRIGHTNESS_NAMES) is not None or (
            "e" in names and value in ("x", "y", "f", "m", "value")
        )
        errors = [name for name in names if names_an_error(name, self.columns) or (takes_e and key_of(name) == "e")]
        rest = {name: set(words_of(name)) - ERROR_WORDS for name in errors}
        exact = [name for name in errors if "".join(w for w in words_of(name) if w not in ERROR_WORDS) == value_key]
        found = [name for name in exact or errors if name in exact or rest[name] <= value_words]
        found = [name for name in found if not holds_text(self.columns[name]) and not is_empty(self.columns[name])]
        return self._only("error", [name for name in found if rest[name] == value_words] or found) if found else None
