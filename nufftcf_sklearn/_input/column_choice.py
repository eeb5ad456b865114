"""The parameter `columns`: what the user has settled about a table, which no guess may overrule."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from .parameters import read_flag
from .schema import Schema

ROLES = ("time", "value", "error", "group")
ColumnNames = dict[str, Any]  # For each of the ROLES that is settled, the name of its column.


class ColumnChoice(NamedTuple):
    """All that is known of some tables before they are looked at."""

    named: ColumnNames
    infers: bool = True
    kept: tuple[Schema, ...] = ()  # The schemas of `fit`, to which later tables are held.
    finds_bands: bool = False  # Whether a column of bands is taken for the groups, if none is named.

    @classmethod
    def read(cls, value: Any) -> "ColumnChoice":
        """Check a dict that a user gave as `columns`. A ColumnChoice is returned as it is."""
        if value is None or isinstance(value, ColumnChoice):
            return value or cls({})
        if not isinstance(value, Mapping) or not set(value) <= {*ROLES, "infer"}:
            raise ValueError(f"columns must be None or a dict with keys among {(*ROLES, 'infer')}; got {value!r}.")
        named = {role: name for role, name in value.items() if role == "error" or (role in ROLES and name is not None)}
        if isinstance(named.get("time"), list):
            named["time"] = tuple(named["time"])
        names = [name for name in named.values() if name is not None]
        if not all(isinstance(name, Hashable) for name in names) or len(set(names)) < len(names):
            raise ValueError(f"columns must give each role one column of its own; got {value!r}.")
        return cls(named, read_flag(value.get("infer", True), "infer"))

    @property
    def parameter(self) -> dict[str, Any]:
        """The dict that a user would give for it."""
        return self.named | ({} if self.infers else {"infer": False})

    def dump(self) -> dict[str, Any]:
        """Return what `fit` keeps as built-in types, for a pickle."""
        return {"columns": self.parameter, "schemas": [schema.dump() for schema in self.kept]}

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> "ColumnChoice":
        return cls.read(stored.get("columns"))._replace(kept=tuple(map(Schema.load, stored.get("schemas", ()))))


def read_column_choices(columns: Any, n_sides: int) -> list[ColumnChoice]:
    """Check `columns`, which is one dict for all curves, or a list with one for x and one for y."""
    if type(columns) not in (list, tuple):
        return [ColumnChoice.read(columns)] * n_sides
    if columns and isinstance(columns[0], ColumnChoice):  # `score` will say if it has other sides than `fit` had.
        return [columns[0], columns[-1]][:n_sides]
    if len(columns) != n_sides:
        raise ValueError(f"columns lists {len(columns)} entries, but there are {n_sides} curves or collections.")
    return list(map(ColumnChoice.read, columns))
