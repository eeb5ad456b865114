"""The types of arrays and of public parameters, and `Caption`, which says how plots label a series."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
# Whatever a user may hold: arrays, lists, and pandas, polars or astropy objects.
UserData = Any


class Quantity(Protocol):
    """A number with a unit, from astropy or pint."""

    def to(self, unit: Any, /) -> Any: ...


# A number in the estimator's `time_unit`, or a duration that has a unit of its own. pandas' Timedelta is a timedelta.
# Text is a number and a unit, such as "12h".
Duration = float | np.number | str | timedelta | np.timedelta64 | Quantity
BinWidth = Duration | Literal["auto"]
Detrend = Literal["linear", "quadratic"] | Duration | None
Season = Duration | Sequence[Duration] | None
Columns = Mapping[str, Any] | Sequence[Mapping[str, Any] | None] | None
KernelName = Literal["gaussian", "rectangle", "hann", "auto"]
Method = Literal["auto", "nufft", "realspace", "fft"]
Normalization = Literal["lag0", "variance", "pearson"]
TimeUnit = Literal["ns", "us", "ms", "s", "min", "ks", "h", "D", "W", "Ms", "yr", "kyr", "Myr", "Gyr"] | str
Weighting = Literal["uniform", "inverse_variance"]
# Numbers or durations: one, or an array, a list or a range of them.
Lags = ArrayLike | Duration | Sequence[Duration]
Seed = int | np.integer | np.random.Generator | np.random.RandomState | None


class Caption(NamedTuple):
    """What the user's data say of how to label a series. Pickles store these fields by name."""

    time: str | None = None  # The name of the column of times.
    value: str | None = None  # The name of the column of values, with their unit if they have one.
    is_magnitude: bool = False
    origin: float | None = None  # If the times were dates: the seconds from 1970 to the time 0.
    groups: tuple[object, ...] = ()  # The labels of the groups.
