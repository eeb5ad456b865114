"""Units: of time by name, and of any kind as astropy and pint attach them to a column."""

from typing import Any

import numpy as np

from .._runtime.types import Floats, UserData
from .arrays import as_array, as_numbers, as_vector, gather_scalars, is_instance, is_plain

_SPELLINGS = {
    "ns": "nanosecond", "us": "µs microsecond", "ms": "msec millisecond", "s": "sec second", "min": "minute",
    "h": "hr hour", "D": "day", "W": "wk week", "yr": "y a year yrbp", "kyr": "ka ky kyrbp kabp", "Myr": "ma",
}  # fmt: skip
_BY_SPELLING = {
    word: unit
    for unit, words in _SPELLINGS.items()
    for singular in (unit.lower(), *words.split())
    for word in (singular, singular + "s" * (len(singular) > 1))
}


def unit_named(word: str) -> str | None:
    """Return the key of SECONDS_IN that a word such as "days" or "ka" stands for."""
    return _BY_SPELLING.get(word.lower())


def unit_of(column: UserData) -> Any:
    """Return the astropy or pint unit of a column, or None."""
    if is_instance(column, "pint", "Quantity"):
        return column.units
    unit = getattr(column, "unit", None)
    is_unit = is_instance(unit, "astropy.units", "UnitBase", "FunctionUnitBase")
    return unit if is_unit and not is_instance(unit, "astropy.units", "UnrecognizedUnit") else None


def foreign_unit(column: UserData) -> Any:
    """Return the unit that a library other than astropy and pint has attached to a column, or None."""
    if is_instance(column, "pandas", "Series", "DataFrame") or is_instance(column, "pint", "Quantity"):
        return None
    unit = getattr(column[0] if isinstance(column, (list, tuple)) and column else column, "units", None)
    return None if isinstance(unit, str) else unit


def unit_in_metadata(column: UserData) -> str | None:
    """Return the text of a netCDF-style `units` attribute, such as "hours since 2000-01-01"."""
    unit = None if is_instance(column, "pandas", "Series") else getattr(column, "units", None)
    return unit if isinstance(unit, str) else None


def conversion(unit: Any, target: Any) -> float | None:
    """Return the factor that takes a difference from `unit` to `target`, or None if there is none."""
    try:
        if is_instance(unit, "pint", "Unit"):
            one, zero = (type(1 * unit)(value, unit).to(str(target)).magnitude for value in (1.0, 0.0))
            return float(one - zero)
        # The error of a magnitude is a plain mag, whatever the zero point.
        return float(getattr(unit, "function_unit", unit).to(getattr(target, "function_unit", target)))
    except (TypeError, ValueError, AttributeError):
        return None


def read_errors(column: UserData, values: UserData, size: int, name: str) -> Floats:
    """Read errors in the unit of their values. A single number stands for every point."""
    if is_plain(column):
        return column
    column, values = gather_scalars(column), gather_scalars(values)
    if foreign_unit(column) is not None and str(foreign_unit(column)) != str(foreign_unit(values)):
        raise TypeError(
            f"{name} is a {type(column).__name__} in another unit than its values, and such units are not read. "
            "Convert it, and pass plain numbers."
        )
    errors, unit, target = as_numbers(*as_array(column, name), name), unit_of(column), unit_of(values)
    if unit is not None and target is not None and str(unit) != str(target):
        if (factor := conversion(unit, target)) is None:
            raise ValueError(f"{name} is in {unit}, which cannot be converted to {target}, the unit of its values.")
        errors = errors * factor
    return np.full(size, errors) if errors.ndim == 0 else as_vector(errors, name)


def refuse_foreign_series(obj: UserData, name: str) -> None:
    """Raise for an object of another library that carries its own times, which numpy would drop without a word."""
    if type(obj) in (np.ndarray, list, tuple) or type(obj).__module__.startswith(("pandas", "xarray", "polars")):
        return
    carriers = [
        key for key in ("time", "times", "time_index", "timestamps") if hasattr(getattr(obj, key, 0), "__len__")
    ]
    if getattr(getattr(getattr(obj, "index", None), "dtype", None), "kind", "") == "M":
        carriers.append("index")
    if carriers:
        raise TypeError(
            f"{name} is a {type(obj).__module__.split('.')[0]} {type(obj).__name__}, whose times are not read. Pass "
            f"its times and values as arrays, as in fit(curve.{carriers[0]}, values), or as a (t, x) tuple."
        )
