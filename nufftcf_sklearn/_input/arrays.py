"""One column of user data as an array, with every kind of missing entry marked."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from .._utils.notes import DataFault
from .._utils.types import Floats, Mask, UserData

# Limits far above real use, so that a slip of the finger does not exhaust the memory.
MAX_LAGS = 50_000_000
MAX_RESAMPLES = 10_000_000
MAX_RESAMPLED_LAGS = 2_000_000  # One batch of Pearson's sums for this many takes 3 GB.
MAX_VALUES = 500_000_000  # In any one table of results: 4 GB.
FLOAT64 = np.dtype(np.float64)
MISSING_TEXT = frozenset({"", "nan", "nat", "na", "n/a", "none", "null", "--"})
# The fraction of a curve's points that a rule may drop as a detail. A judgement: the noise then grows by 5% at most.
MAX_FRACTION_LOST = 0.1
COLLECTION_ADVICE = "For a collection of curves, use CorrelationFeatures."
LIMIT_ADVICE = (
    " That is a limit, not a measurement. Without such rows the correlation would be too low: give them all one value "
    "beyond the measured ones, and correlate the ranks (scipy.stats.rankdata)."
)


def check_limit(size: int, limit: int, what: str) -> None:
    """Raise if a size is over its limit. `what` starts the message, as in "The number of lags"."""
    if size > limit:
        raise ValueError(f"{what} is {size:,}, over the limit of {limit:,}. Ask for fewer.")


def is_instance(obj: object, module: str, *names: str) -> bool:
    """Test for a class of an optional package without importing it: if it is not loaded, obj is not one of its."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(obj, tuple(getattr(loaded, name, ()) for name in names))


def is_missing(item: object) -> bool:
    """Tell one entry that is None, NaN, NaT, pandas' NA, masked, or text such as "n/a"."""
    if isinstance(item, str):
        return item.strip().lower() in MISSING_TEXT
    if item is None or item is np.ma.masked or item is getattr(sys.modules.get("pandas"), "NA", None):
        return True
    return np.ndim(item) == 0 and bool(item != item)  # type: ignore[arg-type]


def is_absent(item: object) -> bool:
    """Tell whether an entry of a collection is None, NaN or the like, and not an array."""
    return is_scalar(item) and is_missing(item)


def is_scalar(item: object) -> bool:
    return isinstance(item, str) or not hasattr(item, "__len__")


def holds_scalars(items: Iterable[Any]) -> bool:
    """Tell whether the first entry that is not missing is a single value."""
    return is_scalar(next((item for item in items if not is_absent(item)), ()))


def is_arrow(column: UserData) -> bool:
    return is_instance(column, "pyarrow", "Array", "ChunkedArray")


def is_astropy_time(column: UserData) -> bool:
    return is_instance(column, "astropy.time", "Time", "TimeDelta")


def shape_of(column: UserData) -> tuple[int, ...]:
    """Return the shape of a column. numpy would convert one of Arrow to find it."""
    return (len(column),) if is_arrow(column) else np.shape(column)


def unwrap(column: UserData) -> UserData:
    """Return the column in a form that shows its unit, time zone or nulls, which numpy would drop.

    A list of astropy or pint scalars becomes one array, and what xarray or pandas only wraps comes out.
    """
    if isinstance(column, (list, tuple)) and column:
        if is_astropy_time(column[0]):
            return type(column[0])(column)
        if is_instance(column[0], "astropy.units", "Quantity"):
            return sys.modules["astropy.units"].Quantity(column)
        if is_instance(column[0], "pint", "Quantity"):
            return type(column[0]).from_sequence(column)
    if is_instance(column, "xarray", "DataArray") and (is_pandas(column.data) or hasattr(column.data, "magnitude")):
        column = column.data
    if is_instance(dtype := getattr(column, "dtype", None), "pint_pandas", "PintType"):
        return (column.array if hasattr(column, "array") else column).quantity
    return sys.modules["pyarrow"].array(column) if is_instance(dtype, "pandas", "ArrowDtype") else column


def is_pandas(column: UserData) -> bool:
    is_array = is_instance(column, "pandas.api.extensions", "ExtensionArray")
    return is_array or is_instance(column, "pandas", "Series", "Index")


def has_time_zone(column: UserData) -> bool:
    """Tell an unwrapped pandas, polars or Arrow column of dates with a time zone, also as a dictionary."""
    kind = column.type if is_arrow(column) else getattr(column, "dtype", None)
    kind = getattr(kind, "value_type", getattr(kind, "categories", kind))
    return any(getattr(kind, name, None) is not None for name in ("tz", "time_zone"))


def as_array(column: UserData, name: str = "A column") -> tuple[np.ndarray, Mask | None]:
    """Return a column of any library as an array without units, and its mask (True where missing) or None.

    Dates with a time zone come in UTC. Integers with nulls stay integers, since floats would merge those over 2⁵³.
    `name` is what errors call the column.
    """
    if type(column) is np.ndarray:
        return column, None
    column = unwrap(column)
    if is_pandas(column):
        column = _from_pandas(column)
    elif is_arrow(column) or is_instance(column, "polars", "Series"):
        column = _from_arrow_or_polars(column)
    elif is_instance(column, "pint", "Quantity"):
        column = column.magnitude
    if is_instance(column, "astropy.utils.masked", "Masked"):
        return np.asarray(column.unmasked), np.asarray(column.mask)
    if isinstance(column, np.ma.MaskedArray):
        return np.asarray(column.data), np.ma.getmaskarray(column)
    try:
        return np.asarray(column), None
    except ValueError as error:
        raise ValueError(f"{name} has entries of unequal length. {COLLECTION_ADVICE}") from error


def _from_pandas(column: UserData) -> UserData:
    pandas = sys.modules["pandas"]
    if isinstance(column.dtype, np.dtype):
        return column.values  # Several times quicker than numpy's own conversion.
    if isinstance(column.dtype, pandas.PeriodDtype):
        return pandas.PeriodIndex(column).to_timestamp()
    if has_time_zone(column):
        return pandas.DatetimeIndex(np.asarray(column) if column.dtype == "category" else column).tz_convert(None)
    if column.dtype.kind in "fiub":
        stored = getattr(column.dtype, "numpy_dtype", FLOAT64)  # Short floats stay so, to be warned of as times.
        return np.ma.array(column.to_numpy(stored, na_value=stored.type(0)), mask=np.asarray(column.isna()))
    return column


def _from_arrow_or_polars(column: UserData) -> UserData:
    if is_arrow(column) and is_instance(column.type, "pyarrow", "DictionaryType"):  # numpy fills its nulls in.
        column = column.cast(column.type.value_type)
    if str(column.type if is_arrow(column) else column.dtype).lower().startswith(("int", "uint")):
        return np.ma.array(np.asarray(column.fill_null(0)), mask=np.asarray(column.is_null()))
    return column if is_arrow(column) else column.to_numpy()


def as_objects(array: np.ndarray, mask: Mask | None) -> np.ndarray:
    """Return an array of text or objects as Python objects, with bytes decoded and None where it is masked."""
    items = (array.astype(str) if array.dtype.kind == "S" else array).astype(object)
    if mask is not None:
        items[mask] = None
    return items


def as_numbers(array: np.ndarray, mask: Mask | None, name: str) -> Floats:
    """Convert an array and its mask, as `as_array` gives them, to float64 with NaN for what is missing."""
    kind = array.dtype.kind
    if kind == "c" or (kind == "O" and any(isinstance(item, (complex, np.complexfloating)) for item in array.flat)):
        raise DataFault(f"{name} holds complex values; pass their real part or their modulus.")
    if kind in "OUST":
        items = as_objects(array, mask)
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
        raise TypeError(f"{name} holds sequences, not numbers. {COLLECTION_ADVICE}")
    try:
        return float(item)
    except (TypeError, ValueError) as error:
        is_limit = isinstance(item, str) and item.lstrip().startswith(("<", ">"))
        advice = LIMIT_ADVICE if is_limit else ""
        raise type(error)(f"{name} must hold numbers, but holds {item!r}.{advice}") from error


def as_vector(numbers: Floats, name: str) -> Floats:
    """Return the one layout that the compiled loops take: 1-D, contiguous and writable."""
    if numbers.ndim == 2 and numbers.shape[1] == 1:
        numbers = numbers[:, 0]
    if numbers.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but has shape {numbers.shape}. {COLLECTION_ADVICE}")
    with suppress(ValueError):  # pandas hands out read-only views. Nothing is written to them, so they need no copy.
        (numbers := numbers.view()).flags.writeable = True
    return numbers if numbers.flags.carray else numbers.copy()


def is_float64_vector(*columns: UserData) -> bool:
    """Tell whether all these columns are plain, contiguous 1-D float64 arrays, which need no conversion."""
    for column in columns:
        if not (type(column) is np.ndarray and column.dtype is FLOAT64 and column.ndim == 1 and column.flags.carray):
            return False
    return True


def read_values(column: UserData, name: str) -> Floats:
    """Return a column as float64 of shape (n,), with NaN for what is missing. It may be the user's own array."""
    return column if is_float64_vector(column) else as_vector(as_numbers(*as_array(column, name), name), name)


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
