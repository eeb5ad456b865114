"""`Schema`: all that is decided about how to read a table. `infer/` makes it, and applying it guesses nothing."""

from math import inf
from typing import Any, NamedTuple

FLUX_EFFECT = "A flux rises when a magnitude falls, which turns a cross-correlation over."


class Flag(NamedTuple):
    """Which codes in a column mean a bad row: the `bad` ones, numbers from `least_bad` on, or all but the `good`."""

    column: Any  # Its key in the table of archives, and its name in a Schema.
    good: tuple[str, ...] = ("0", "false")
    bad: tuple[str, ...] = ()
    least_bad: float = inf
    values: tuple[str, ...] = ()  # The keys of the values that it concerns, if not all.
    character: int | None = None  # Its position in the code, if that has one character for each band.
    is_documented: bool = True  # Otherwise only the name of the column says that it is a flag.


class Schema(NamedTuple):
    """How to read all tables that have the columns `names`. Pickles store these fields by name."""

    names: tuple[Any, ...]
    time: Any  # One name, or a tuple: the start and the end of a bin, or the parts of a date.
    value: Any
    error: Any = None
    group: Any = None
    joins_date: bool = False  # Whether several columns of time are the parts of a date.
    header: str | None = None  # What plots call the times.
    unit: str | None = None  # The unit that the header states, which holds for plain numbers.
    is_magnitude: bool = False
    has_limits: bool = False  # Whether some values are limits or failed measurements. Text such as ">17.0" is one.
    limit_column: Any = None  # The archive's column of errors, which marks them even if the user ignores errors.
    limit_errors: tuple[float, float] | None = None  # The range of such errors; None if such rows have no error.
    has_signs: bool = False  # Whether a magnitude may stand for a negative flux, as in a difference of two images.
    sign_column: Any = None  # None if the magnitude itself is then written with a minus sign.
    zero_point: Any = None  # If the values are counts: the column with the AB magnitude of one count.
    sentinel: float | None = None  # What stands for a missing value or error; if it is negative, for a time too.
    end_of_object: float | None = None  # The time in a row that only separates one object from the next.
    labels: tuple[tuple[Any, str], ...] = ()  # Columns that name "bands", "instruments" or "objects", with that word.
    flags: tuple[Flag, ...] = ()
    unexplained: tuple[Any, ...] = ()  # Columns that could be labels under an unknown name.
    warnings: tuple[tuple[str, dict[str, Any]], ...] = ()  # The text of each, and the columns that its fix names.

    @property
    def columns(self) -> dict[str, Any]:
        """The column of each role, as `columns_` shows it."""
        roles = {"time": self.time, "value": self.value, "error": self.error}
        return roles if self.group is None else roles | {"group": self.group}

    def dump(self) -> dict[str, Any]:
        """Return the fields as built-in types, for a pickle."""
        return self._asdict() | {"flags": list(map(tuple, self.flags))}

    @classmethod
    def load(cls, fields: dict[str, Any]) -> "Schema":
        return cls(**fields)._replace(flags=tuple(Flag(*flag) for flag in fields["flags"]))
