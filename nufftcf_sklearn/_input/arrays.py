"""One column of user data as an array, with every kind of missing entry marked."""

import sys
from typing import Any

import numpy as np

from .._runtime.types import Floats, Mask, UserData

MISSING_TEXT = frozenset({"", "nan", "nat", "na", "n/a", "none", "null", "--"})


class DataFault(ValueError):
    """The data were understood, but hold no usable series."""


def is_instance(obj: object, module: str, *names: str) -> bool:
    """Test for a class of an optional package without importing it: if it is not loaded, obj is not one of its."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(obj, tuple(getattr(loaded, name, ()) for name in names))


def is_missing(item: object) -> bool:
    if isinstance(item, str):
        return item.strip().lower() in MISSING_TEXT
    if item is None or item is np.ma.masked or item is getattr(sys.modules.get("pandas"), "NA", None):
        return True
    return np.ndim(item) == 0 and bool(item != item)  # type: ignore[arg-type]


def gather_scalars(column: UserData) -> UserData:
    """Join a list of astropy scalars, whose units numpy would drop, into one astropy array."""
    if isinstance(column, (list, tuple)) and column:
        if is_instance(column[0], "astropy.time", "Time", "TimeDelta"):
            return type(column[0])(column)
        if is_instance(column[0], "astropy.units", "Quantity"):
            return sys.modules["astropy.units"].Quantity(column)
    return column


def unit_of(column: UserData) -> Any:
    """Return the astropy unit of a Quantity or table column, or None."""
    unit = getattr(column, "unit", None)
    is_unit = is_instance(unit, "astropy.units", "UnitBase", "FunctionUnitBase")
    return unit if is_unit and not is_instance(unit, "astropy.units", "UnrecognizedUnit") else None


def has_time_zone(column: UserData) -> bool:
    dtype = getattr(column, "dtype", None)
    zones = (getattr(dtype, "tz", None), getattr(dtype, "time_zone", None))
    return any(zones) or getattr(getattr(dtype, "pyarrow_dtype", None), "tz", None) is not None


def as_array(column: UserData, name: str) -> tuple[np.ndarray, Mask | None]:
    """Return the bare entries, zoned dates in UTC, and the mask that hid some of them, if there was one."""
    if is_instance(column, "astropy.utils.masked", "Masked"):
        return np.asarray(column.unmasked), np.asarray(column.mask)
    if isinstance(column, np.ma.MaskedArray):
        return np.asarray(column.data), np.ma.getmaskarray(column)
    if is_instance(column, "pandas", "Series", "Index") or is_instance(
        column, "pandas.api.extensions", "ExtensionArray"
    ):
        column = _from_pandas(column)
    elif is_instance(column, "polars", "Series"):
        column = column.to_numpy()
    try:
        return np.asarray(column), None
    except ValueError as error:
        raise ValueError(
            f"{name} has entries of unequal length. For a collection of curves, use CorrelationFeatures."
        ) from error


def _from_pandas(column: UserData) -> UserData:
    pandas = sys.modules["pandas"]
    if isinstance(column.dtype, np.dtype):
        return column
    if isinstance(column.dtype, pandas.PeriodDtype):
        return pandas.PeriodIndex(column).to_timestamp()
    if has_time_zone(column):
        return pandas.DatetimeIndex(column).tz_convert(None)
    if column.dtype.kind in "fb" or (column.dtype.kind in "iu" and column.isna().any()):
        return column.to_numpy(dtype=np.float32 if str(column.dtype) == "Float32" else float, na_value=np.nan)
    return column


def as_numbers(array: np.ndarray, mask: Mask | None, name: str) -> Floats:
    """Convert to float64, with NaN for what is missing."""
    kind = array.dtype.kind
    if kind == "c" or (kind == "O" and any(isinstance(item, (complex, np.complexfloating)) for item in array.flat)):
        raise DataFault(f"{name} holds complex values; pass their real part or their modulus.")
    if kind in "OUST":
        items = array.astype(str) if kind == "S" else array
        numbers = np.array([_as_number(item, name) for item in items.flat], dtype=float).reshape(array.shape)
    elif kind in "fiub":
        numbers = array.astype(np.float64, copy=False)
    else:
        raise TypeError(f"{name} must hold numbers, not {'dates or durations' if kind in 'mM' else array.dtype}.")
    return numbers if mask is None else np.where(mask, np.nan, numbers)


def _as_number(item: Any, name: str) -> float:
    if is_missing(item):
        return np.nan
    if np.ndim(item):
        raise TypeError(f"{name} holds sequences, not numbers. For a collection of curves, use CorrelationFeatures.")
    try:
        return float(item)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name} must hold numbers, but holds {item!r}.") from error


def as_vector(numbers: Floats, name: str) -> Floats:
    """Return the one layout that the compiled loops take: 1-D, contiguous and writable."""
    if numbers.ndim == 2 and numbers.shape[1] == 1:
        numbers = numbers[:, 0]
    if numbers.ndim != 1:
        raise ValueError(
            f"{name} must be one-dimensional, but has shape {numbers.shape}. "
            "For a collection of curves, use CorrelationFeatures."
        )
    return numbers if numbers.flags.carray else numbers.copy()


def is_plain(column: UserData) -> bool:
    """Tell whether a column needs no conversion at all."""
    return type(column) is np.ndarray and column.dtype == np.float64 and column.ndim == 1 and column.flags.carray


def read_values(column: UserData, name: str) -> Floats:
    return column if is_plain(column) else as_vector(as_numbers(*as_array(gather_scalars(column), name), name), name)


def read_errors(column: UserData, values: UserData, size: int, name: str) -> Floats:
    """Read errors in the unit of their values. A single number stands for every point."""
    if is_plain(column):
        return column
    column = gather_scalars(column)
    errors = as_numbers(*as_array(column, name), name)
    unit, target = unit_of(column), unit_of(gather_scalars(values))
    if unit is not None and target is not None and unit != target:
        # The error of a magnitude is a plain mag, whatever the zero point.
        unit, target = (getattr(given, "function_unit", given) for given in (unit, target))
        if not unit.is_equivalent(target):
            raise ValueError(f"{name} is in {unit}, which cannot be converted to {target}, the unit of its values.")
        errors = errors * unit.to(target)
    return np.full(size, errors) if errors.ndim == 0 else as_vector(errors, name)
