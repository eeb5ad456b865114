"""One column of user data as an array, with every kind of missing entry marked."""

import re
import sys
from numbers import Real
from typing import Any

import numpy as np

from .._utils.types import Floats, Integers, Mask, UserData

# Limits far above real use, so that a slip of the finger does not exhaust the memory.
MAX_LAGS = 50_000_000
MAX_RESAMPLES = 10_000_000
MAX_RESAMPLED_LAGS = 2_000_000  # One batch of Pearson's sums for this many takes 3 GB.
MAX_VALUES = 500_000_000  # In any one table of results: 4 GB.
FLOAT64 = np.dtype(np.float64)
MISSING_TEXT = frozenset({"", "nan", "nat", "na", "n/a", "none", "null", "--"})
# The fraction of a curve's points that a rule may drop as a detail. A judgement: the noise then grows by 5% at most.
MAX_FRACTION_LOST = 0.1


LIMIT_ADVICE = (
    " That is a limit, not a measurement. Without such rows the correlation would be too low: give them all one value "
    "beyond the measured ones, and correlate the ranks (scipy.stats.rankdata)."
)


def check_limit(size: int, limit: int, what: str) -> None:
    """Raise if a size is over its limit. `what` starts the message, as in "The number of lags"."""
    if size > limit:
        raise ValueError(f"{what} is {size:,}, over the limit of {limit:,}. Ask for fewer.")


class DataFault(ValueError):
    """The data were understood, but hold no usable series."""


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


def gather_scalars(column: UserData) -> UserData:
    """Return the column in a form that shows its unit, which numpy would drop.

    A list of astropy or pint scalars becomes one array, and a quantity comes out of its xarray or pandas wrapper.
    """
    if isinstance(column, (list, tuple)) and column:
        if is_instance(column[0], "astropy.time", "Time", "TimeDelta"):
            return type(column[0])(column)
        if is_instance(column[0], "astropy.units", "Quantity"):
            return sys.modules["astropy.units"].Quantity(column)
        if is_instance(column[0], "pint", "Quantity"):
            return type(column[0]).from_sequence(column)
    if is_instance(column, "xarray", "DataArray") and is_instance(column.data, "pint", "Quantity"):
        return column.data
    if is_instance(getattr(column, "dtype", None), "pint_pandas", "PintType"):
        return (column.array if hasattr(column, "array") else column).quantity
    return column


def has_time_zone(column: UserData) -> bool:
    """Tell a pandas, polars or Arrow column of dates with a time zone."""
    dtype = getattr(column, "dtype", None)
    zones = (getattr(dtype, "tz", None), getattr(dtype, "time_zone", None))
    return any(zones) or getattr(getattr(dtype, "pyarrow_dtype", None), "tz", None) is not None


def as_array(column: UserData, name: str) -> tuple[np.ndarray, Mask | None]:
    """Return a column of any library as an array without units, and its mask (True where missing) or None.

    Dates with a time zone come in UTC. `name` is what errors call the column.
    """
    column = gather_scalars(column)
    if is_instance(column, "pint", "Quantity"):
        column = column.magnitude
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
        return column.values  # Several times quicker than numpy's own conversion.
    if isinstance(column.dtype, pandas.PeriodDtype):
        return pandas.PeriodIndex(column).to_timestamp()
    if has_time_zone(column):
        return pandas.DatetimeIndex(column).tz_convert(None)
    if column.dtype.kind in "fb" or (column.dtype.kind in "iu" and column.isna().any()):
        stored = getattr(column.dtype, "numpy_dtype", FLOAT64)  # Short floats stay so, to be warned of as times.
        return column.to_numpy(dtype=stored if stored.kind == "f" else float, na_value=np.nan)
    return column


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
        raise TypeError(f"{name} holds sequences, not numbers. For a collection of curves, use CorrelationFeatures.")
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
        raise ValueError(
            f"{name} must be one-dimensional, but has shape {numbers.shape}. "
            "For a collection of curves, use CorrelationFeatures."
        )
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


def is_blank(label: object) -> bool:
    """Tell whether a label is missing. Text such as "NA" may be the name of an object, so only empty text is."""
    return not label.strip() if isinstance(label, (str, bytes)) else is_missing(label)


def read_labels(column: UserData, name: str) -> tuple[Integers, np.ndarray]:
    """Number the entries of a column of labels. `name` is what errors call it.

    Returns
    -------
    indices : ndarray of shape (n_rows,)
        The index of each entry in `labels`, or -1 if it is missing.
    labels : ndarray of shape (n_labels,)
        The distinct labels, sorted.
    """
    array, mask = as_array(column, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must hold one label for each point, but has shape {array.shape}.")
    if array.dtype == object:
        first_seen: dict[Any, int] = {}
        indices = np.array([first_seen.setdefault(label, len(first_seen)) for label in array], dtype=np.int64)
        labels = np.fromiter(first_seen, object, len(first_seen))
    else:
        labels, indices = np.unique(array, return_inverse=True)
    is_present = np.array([not is_blank(label) for label in labels], dtype=bool)[indices]
    if mask is not None:
        is_present &= ~mask
    used = np.unique(indices[is_present])
    if array.dtype == object:
        are_numbers = all(isinstance(label, Real) for label in labels[used])
        used = used[np.argsort(labels[used] if are_numbers else labels[used].astype(str), kind="stable")]
    ranks = np.full(len(labels), -1)
    ranks[used] = np.arange(len(used))
    return np.where(is_present, ranks[indices], -1), labels[used]


def read_codes(column: UserData, name: str) -> tuple[Integers, list[str]]:
    """Return what `read_labels` does, with each label as text in one spelling: 0.0, "000" and b"0" all give "0"."""
    indices, labels = read_labels(column, name)
    texts = [(label.decode(errors="replace") if isinstance(label, bytes) else str(label)) for label in labels]
    return indices, [re.sub(r"^0+$", "0", text.strip().lower().removesuffix(".0")) for text in texts]


def mark_stray_labels(indices: Integers) -> Mask:
    """Mark the points that can get no zero point: their label is missing (-1), or no other point has it."""
    counts = np.bincount(indices + 1)
    return (indices < 0) | (counts[indices + 1] == 1)


def are_few(is_marked: Mask) -> bool:
    """Tell whether the marked points are few enough to be dropped from their curve. A single one always is."""
    return bool(np.count_nonzero(is_marked) <= max(1, MAX_FRACTION_LOST * len(is_marked)))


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
