"""Choosing the time, value and error columns of a table: those that the user names, and the rest where it is safe."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ..._utils.ragged import Grouping
from ..._utils.types import Floats, UserData
from .. import contents
from ..arrays import as_array, as_numbers, is_astropy_time
from ..column_choice import ColumnChoice, ColumnNames
from ..contents import holds_any_dates, holds_clock_times, holds_dates, holds_spelled_dates, holds_text, is_empty
from ..schema import FLUX_EFFECT
from ..tables import Table
from . import vocabulary
from .archives import Archive
from .misread_files import advise_on_file
from .vocabulary import BRIGHTNESS_NAMES, CLOCKS, TIME_NAMES, date_part_names, key_of, qualifiers, with_keys

ADVICE = "Name them, as in columns={'time': ..., 'value': ..., 'error': ...}."
KEYWORD_ADVICE = "Name them with time=, value= and error=."
# Two clocks show the same instants if they differ by a constant, to within the light time across the Earth's orbit.
CLOCK_SPREAD_DAYS = 0.02
SAMPLED_ROWS = 10_000  # Enough to meet some object twice, even in a shuffled survey.
LAST_TIME_OF_DAY = 2400  # Midnight, as loggers write it.
# Beside values with one of these names, as in a table of t, y and e, a column "e" holds errors and not evaporation.
ONE_LETTER_VALUES = ("x", "y", "f", "m")


def _plain_numbers(column: UserData, grouping: Grouping | None = None) -> Floats | None:
    """Return a column as numbers, or None unless it has one plain number in each row."""
    array, mask = (np.empty(()), None) if is_astropy_time(column) else as_array(column)
    fits = array.ndim == 1 and (grouping is None or len(array) == grouping.lengths.sum())
    return as_numbers(array, mask, "") if fits and array.dtype.kind in "fiu" else None


def is_monotonic(column: UserData, grouping: Grouping | None = None) -> bool:
    """Tell whether numbers only rise or only fall within each curve, as times mostly do and measurements do not."""
    if (numbers := _plain_numbers(column, grouping)) is None:
        return False
    grouping = grouping or Grouping(np.array([len(numbers)]))
    order = grouping.order()
    is_known = np.isfinite(numbers := numbers[order])
    steps = np.diff(numbers[is_known])[np.diff(grouping.curve_of_row()[order][is_known]) == 0]
    return bool((steps >= 0).all() or (steps <= 0).all())


class ColumnFinder:
    """Chooses the columns of one table. For each role it tries some rules, from the safest on, until one finds any."""

    def __init__(self, table: Table, choice: ColumnChoice, archive: Archive, shared: Collection[Any] = ()) -> None:
        self.table = table
        self.columns = table.columns
        self.given = choice.named
        self.archive = archive
        self.shared = shared
        is_one_input = table.grouping is not None and table.grouping.is_one_input
        self.advice = KEYWORD_ADVICE if is_one_input else ADVICE
        # `group_curves` looks for order in the table as a whole, and so prefers dates to a column such as "age".
        self.ordered_by = None if is_one_input else table.grouping
        self.warnings: list[tuple[str, ColumnNames]] = []
        self.taken = [part for name in self.given.values() if name is not None for part in table.parts_of(name)]
        for role, name in self.given.items():
            if name is not None and not set(table.parts_of(name) if role == "time" else [name]) <= set(self.columns):
                raise self.refusal(f"{role}={name!r} is not a column.")

    def find(self) -> ColumnNames:
        """Return the names of the time, value and error (or None), and of the group if one was given."""
        described = {*(flag.column for flag in self.archive.flags), *self.archive.ignored, self.archive.band}
        free = [name for name in self.columns if name not in self.taken and key_of(name) not in described]
        errors = [name for name in free if vocabulary.names_an_error(name, self.columns)]
        time = self.given["time"] if "time" in self.given else self._find_time([n for n in free if n not in errors])
        free = [name for name in free if name not in self.table.parts_of(time)]
        data = [name for name in free if name not in self.table.index_names]
        value = self.given["value"] if "value" in self.given else self._find_value(data, errors)
        others = [name for name in free if name != value]
        error = self.given["error"] if "error" in self.given else self._find_error(value, others)
        return {"time": time, "value": value, "error": error} | self.given

    def refusal(self, cause: str) -> ValueError:
        return ValueError(f"{cause} The columns are {list(self.columns)}. {advise_on_file(self.table) or self.advice}")

    def warn(self, text: str, **fix: Any) -> None:
        """Keep a warning, whose fix names these columns."""
        self.warnings.append((text, fix))

    def _warn_of_guess(self, role: str, name: Any, rivals: list[Any]) -> None:
        beside = f", and not {' or '.join(map(repr, rivals))}" if rivals else ""
        self.warn(f"The column {name!r} is taken for the {role}, on a guess{beside}. {self.advice}", **{role: name})

    def _is_constant(self, name: Any) -> bool:
        """Tell a column of numbers that has one value in each curve, as what describes an object has."""
        if (numbers := _plain_numbers(self.columns[name], self.table.grouping)) is None:
            return False
        curves = (self.table.grouping or Grouping(np.array([len(numbers)]))).curve_of_row()
        for rows in slice(SAMPLED_ROWS), slice(None):  # The top of a survey mostly settles it.
            lowest = np.full(curves.max(initial=0) + 1, np.nan)
            np.fmin.at(lowest, curves[rows], numbers[rows])
            if (numbers[rows] > lowest[curves[rows]]).any():
                return False
        return bool(np.isfinite(lowest).sum() < np.isfinite(numbers).sum())

    def _the_only(self, role: str, found: list[Any]) -> Any:
        if len(found) != 1:
            cause = f"it could be any of {found}" if found else "none has a usual name"
            raise self.refusal(f"The {role} column is ambiguous: {cause}.")
        return found[0]

    def _without_empty(self, names: list[Any]) -> list[Any]:
        """Leave out the empty columns, unless all are."""
        return [name for name in names if len(names) > 1 and not is_empty(self.columns[name])] or names

    def _built_on(self, usual: Collection[str], names: list[Any]) -> tuple[list[Any], bool]:
        """Return the names that are built on a usual one, and whether they are as plain as flux_g is."""
        found = {name: rest for name in names if (rest := qualifiers(name, usual))}
        plain = [name for name, rest in found.items() if all(map(vocabulary.is_plain_qualifier, rest))]
        return self._without_empty(plain or list(found)), bool(plain)

    # The time. Each rule takes the names that are still free, and returns those that it finds.

    def _find_time(self, names: list[Any]) -> Any:
        doubtful = with_keys(vocabulary.DOUBTFUL_TIME_NAMES, names)
        constant = list(filter(self._is_constant, doubtful))
        doubtful, names = ([name for name in some if name not in constant] for some in (doubtful, names))
        found = (
            self._usual_times(names)
            or with_keys(self.archive.times, names)[:1]
            or self._doubtful_times_in_order(doubtful, names)
            or self._columns_of_dates(names)
            or self._bins(names)
            or self._date_in_parts(names)
            or self._doubtful_times_in_no_order(doubtful, names)
            or self._built_on_time(names)
            or [name for name in names if holds_spelled_dates(self.columns[name])]
            or constant
        )
        time = self._the_only("time", found)
        if self.table.grouping is not None and time in self.columns and self._is_constant(time):
            self.warn(f"The column {time!r} is taken for the time, but is constant within each object. {self.advice}")
        return time

    def _usual_times(self, names: list[Any]) -> list[Any]:
        usual = self._without_empty([name for name in names if key_of(name) in TIME_NAMES])
        clocks = [name for name in usual if holds_clock_times(self.columns[name])]
        if clocks:
            return self._with_time_of_day(clocks, names)
        if len(usual) == 1 and self._repeats_each_day(usual[0], date_part_names(names)):
            raise self.refusal(f"{usual[0]!r} seems to hold the time of day as a number, beside a date in parts.")
        readable = [name for name in usual if not holds_text(self.columns[name]) or holds_dates(self.columns[name])]
        return self._best_clock(readable or usual)

    def _repeats_each_day(self, name: Any, date_parts: tuple[Any, ...]) -> bool:
        """Tell a "Time" such as 18 or 1800, most values of which recur on different days of the month."""
        if len(date_parts) < 3 or self.table.grouping is not None:
            return False
        times, days = (_plain_numbers(self.columns[column]) for column in (name, date_parts[2]))
        if times is None or days is None or times.shape != days.shape:
            return False
        n_combinations = len(np.unique(times + 1j * days))
        return bool(np.nanmax(times, initial=0) <= LAST_TIME_OF_DAY and n_combinations >= 2 * len(np.unique(times)) > 0)

    def _with_time_of_day(self, clocks: list[Any], names: list[Any]) -> list[Any]:
        """Join a column such as "Time" that holds times of day to the one date of the table."""
        days = [(name,) for name in names if name not in clocks and holds_any_dates(self.columns[name])]
        if not days and len(parts := date_part_names(names)) >= 3:
            days = [parts[:3]]
        if len(days) != 1 or len(clocks) != 1:
            raise self.refusal(f"{clocks} holds the time of day, but no single column holds the date to go with it.")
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
        offsets = [offset[np.isfinite(offset)] for offset in (other - days[best] for other in days.values())]
        return names if any(len(offset) and np.ptp(offset) >= CLOCK_SPREAD_DAYS for offset in offsets) else [best]

    def _doubtful_times_in_order(self, doubtful: list[Any], names: list[Any]) -> list[Any]:
        found = [n for n in doubtful if holds_dates(self.columns[n]) or is_monotonic(self.columns[n], self.ordered_by)]
        dates = [name for name in names if found and holds_any_dates(self.columns[name])]
        if len(found) == 1 and dates and found[0] not in dates:
            self._warn_of_guess("time", found[0], dates)
        return found

    def _columns_of_dates(self, names: list[Any]) -> list[Any]:
        edges = [name for pair in vocabulary.bin_edges(names) for name in pair]
        return [name for name in names if name not in edges and holds_dates(self.columns[name])]

    def _bins(self, names: list[Any]) -> list[Any]:
        """Return the column with the middle of the bins, if there is one, or else the pairs of their edges."""
        pairs = vocabulary.bin_edges(names)
        middles = [name for name in names if pairs and qualifiers(name, (*TIME_NAMES, "t")) == ("mid",)]
        return middles or [pair for pair in pairs if self._starts_bins(pair[0])]

    def _starts_bins(self, name: Any) -> bool:
        """Tell the edges of bins in time from the like of Tmin and Tmax, by their names or else by their order."""
        is_named = any(stem in key_of(name) for stem in (*TIME_NAMES, "tstart"))
        return is_named or holds_any_dates(self.columns[name]) or is_monotonic(self.columns[name], self.ordered_by)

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

    def _doubtful_times_in_no_order(self, doubtful: list[Any], names: list[Any]) -> list[Any]:
        """A column "T" in no order could be a temperature: only a light curve leaves no doubt."""
        is_light_curve = any(qualifiers(name, BRIGHTNESS_NAMES) is not None for name in names)
        return [name for name in doubtful if is_light_curve or not str(name).startswith("T")]

    def _built_on_time(self, names: list[Any]) -> list[Any]:
        found, is_plain = self._built_on(vocabulary.ANY_TIME_NAMES, names)
        others = [name for name in names if name not in found and not vocabulary.is_auxiliary(name)]
        if len(found) == 1 and not is_plain and len(others) > 1:  # One of the others is needed for the values.
            self._warn_of_guess("time", found[0], [])
        return found

    # The value.

    def _find_value(self, names: list[Any], errors: list[Any]) -> Any:
        numeric = [name for name in names if not (holds_text(self.columns[name]) or holds_dates(self.columns[name]))]
        candidates = [name for name in numeric if name not in errors]
        if found := self._usual_values(candidates):
            is_usual = bool(self.archive.name) or key_of(found[0]) in vocabulary.VALUE_NAMES
        else:
            found, is_usual = self._built_on(vocabulary.VALUE_NAMES, candidates)
        value = self._the_only("value", found or self._left_over(candidates))
        if not is_usual:
            others = [name for name in numeric if name != value]
            explained = [*self._errors_of(value, others), *date_part_names(self.columns)]
            explained += with_keys(self.archive.values.get(key_of(value), ()), others)
            if rivals := [name for name in others if name not in explained and self._could_be_measured(name)]:
                self._warn_of_guess("value", value, rivals)
        return value

    def _could_be_measured(self, name: Any) -> bool:
        """Tell whether only its name speaks against a column. It is no clock, constant, code or row number."""
        if key_of(name) in TIME_NAMES or is_empty(self.columns[name]) or self._is_constant(name):
            return False
        numbers = _plain_numbers(self.columns[name])
        if numbers is None or (numbers > np.floor(numbers)).any():
            return as_array(self.columns[name])[0].dtype != bool
        return not (vocabulary.label_kind(name) or vocabulary.names_a_flag(name) or "unnamed" in key_of(name))

    def _usual_values(self, names: list[Any]) -> list[Any]:
        of_archive = with_keys(self.archive.values, names)
        plain = [name for name in names if key_of(name) in vocabulary.VALUE_NAMES and name not in of_archive]
        filled = self._without_empty(plain + of_archive)
        # A plain "flux" beside an archive's own columns has been chosen already, by a reader or by the user.
        return [name for name in filled if name in plain] or self._first_without_limits(filled)

    def _first_without_limits(self, names: list[Any]) -> list[Any]:
        """Return the first of an archive's values, unless it has limits such as ">17.0" and a later one has none."""
        if len(names) < 2 or key_of(names[0]) not in BRIGHTNESS_NAMES:
            return names[:1]
        name = next((name for name in names if not contents.mark_words(self.columns[name]).any()), names[0])
        if name != names[0]:
            cause = f"The column {names[0]!r} holds text, such as limits, so {name!r} is read in its place."
            self.warn(f"{cause} {FLUX_EFFECT} Confirm this with columns={{'value': {name!r}}}.", value=name)
        return [name]

    def _left_over(self, names: list[Any]) -> list[Any]:
        """Return the columns that are no time, and do not describe the observation."""
        names = [name for name in names if not (vocabulary.names_a_time(name) and self._is_constant(name))]
        names = self._without_empty([name for name in names if key_of(name) not in TIME_NAMES])
        date = parts if len(parts := date_part_names(names)) >= 3 else ()
        measured = [name for name in names if not vocabulary.is_auxiliary(name) and name not in date] or names
        if len(measured) == 2 and "e" in measured and set(measured) & set(ONE_LETTER_VALUES):
            measured.remove("e")
        return measured

    # The error.

    def _find_error(self, value: Any, names: list[Any]) -> Any:
        """Return the column with the errors of the values, or None. Other tables may fill one that is empty here."""
        if of_archive := with_keys(self.archive.values.get(key_of(value), ()), names):
            return of_archive[0]
        named = self._errors_of(value, names)
        if not (found := [n for n in named if not (holds_text(self.columns[n]) or is_empty(self.columns[n]))]):
            return next((name for name in named if is_empty(self.columns[name])), None)
        closest = [name for name in found if _subject_of_error(name) == _words_of_value(value)]
        return self._the_only("error", closest or found)

    def _errors_of(self, value: Any, names: list[Any]) -> list[Any]:
        """Return the columns that are named as errors of these values: flux_err or err for flux, but not ra_err."""
        is_letter = "e" in names and value in (*ONE_LETTER_VALUES, "value")
        takes_e = is_letter or qualifiers(value, BRIGHTNESS_NAMES) is not None
        errors = [n for n in names if vocabulary.names_an_error(n, self.columns) or (takes_e and key_of(n) == "e")]
        whole_name = "".join(vocabulary.all_words_of(value))
        exact = [name for name in errors if "".join(_without_error_words(name)) == whole_name]
        return exact or [name for name in errors if _subject_of_error(name) <= _words_of_value(value)]


def _without_error_words(name: Any) -> list[str]:
    return [word for word in vocabulary.all_words_of(name) if word not in vocabulary.ERROR_WORDS]


def _subject_of_error(name: Any) -> set[str]:
    """Return the words that say what a column holds the errors of, such as "flux" in "flux_std_err"."""
    return set(_without_error_words(name)) - vocabulary.ERROR_KINDS


def _words_of_value(name: Any) -> set[str]:
    synonyms = {"mag", "magnitude"}
    return set(vocabulary.all_words_of(name)) | (synonyms if key_of(name) in synonyms else set())
