"""The units that astropy, pint and other libraries attach to a column."""

import sys
from typing import Any

import numpy as np

from .._utils.types import Caption, Floats, UserData
from .arrays import as_array, as_numbers, as_vector, is_float64_vector, is_instance, unwrap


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


def conversion_factor(column: UserData, target: Any) -> float | None:
    """Return the factor that takes a difference from the unit of a column to `target`, or None if there is none."""
    unit = unit_of(column)
    try:
        if is_instance(column, "pint", "Quantity"):
            # Celsius has an offset, so each unit is measured by the step from 0 to 1 in it.
            ends = (type(column)(np.array([0.0, 1.0]), one).to_base_units() for one in (unit, str(target)))
            step, target_step = (both[1] - both[0] for both in ends)
            return float((step / target_step).to("").magnitude)
        # The error of a magnitude is a plain mag, whatever the zero point.
        unit, target = (getattr(one, "function_unit", one) for one in (unit, target))
        zero, one = unit.to(target, np.array([0.0, 1.0]), sys.modules["astropy.units"].temperature())
        return float(one - zero)
    except (TypeError, ValueError, AttributeError):
        return None


def read_errors(column: UserData, values: UserData, size: int, name: str) -> Floats:
    """Return a column of errors as float64 of shape (size,), in the unit of the column `values`.

    A single number stands for every point. `name` is what errors call the column.
    """
    if is_float64_vector(column):
        return column
    column, values = unwrap(column), unwrap(values)
    if foreign_unit(column) is not None and str(foreign_unit(column)) != str(foreign_unit(values)):
        raise TypeError(
            f"{name} is a {type(column).__name__} in another unit than its values, and such units are not read. "
            "Convert it, and pass plain numbers."
        )
    errors = as_numbers(*as_array(column, name), name)
    unit = unit_of(column)
    target = unit_of(values)
    if unit is not None and target is not None and str(unit) != str(target):
        if (factor := conversion_factor(column, target)) is None:
            raise ValueError(f"{name} is in {unit}, which cannot be converted to {target}, the unit of its values.")
        errors = errors * factor
    return np.full(size, errors) if errors.ndim == 0 else as_vector(errors, name)


def caption_with_unit(caption: Caption, values: UserData) -> Caption:
    """Add the unit that a column of values carries, if any, to their name in the caption."""
    unit = unit_of(unwrap(values))
    if unit is None or not str(unit) or caption.value == str(unit):
        return caption
    name = caption.value if caption.value and "[" in caption.value else f"{caption.value or 'Value'} [{unit}]"
    return caption._replace(value=name, is_magnitude=caption.is_magnitude or str(unit).partition("(")[0] == "mag")
