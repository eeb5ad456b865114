"""The array types that the package passes around, and `Caption`, which says how plots label a series."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
# Whatever a user may hold: arrays, lists, and pandas, polars or astropy objects.
UserData = Any


class Caption(NamedTuple):
    """What the user's data say of how to label a series. Pickles store these fields by name."""

    time: str | None = None  # The name of the column of times.
    value: str | None = None  # That of the values, with their unit if they have one.
    is_magnitude: bool = False
    origin: float | None = None  # If the times were dates: the seconds from 1970 to the time 0.
    groups: tuple[object, ...] = ()  # The labels of the groups.
