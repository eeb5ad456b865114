"""Sums with the Hann kernel, from five sums with the rectangle.

cos²(πd/2h) is (1 + cos(πd/h))/2, and with d = s - t - lag that cosine splits into factors of t, of s and of the lag.
"""

import math
from collections.abc import Callable
from itertools import product

import numpy as np

from ..._runtime.types import Floats
from ..problem import ROUNDING, Channels, Sums, W

N_RECTANGLE_SUMS = 5


def hann_sums(
    rectangle_sums: Callable[[Channels, Channels], Sums], first: Channels, second: Channels, lags: Floats, width: float
) -> Sums:
    """Return the sums at `lags`, given a function that sums the pairs within `width` of them with weight 1."""

    def waves(times: Floats) -> tuple[Floats, Floats]:
        phases = np.fmod(times, 2 * width) * (math.pi / width)
        return np.cos(phases), np.sin(phases)

    flat, error = rectangle_sums(first, second)
    cos_cos, cos_sin, sin_cos, sin_sin = (
        rectangle_sums(Channels(first.t, first.rows * left), Channels(second.t, second.rows * right)).values
        for left, right in product(waves(first.t), waves(second.t))
    )
    cosine, sine = waves(lags)
    values = (flat + cosine * (cos_cos + sin_sin) + sine * (cos_sin - sin_cos)) / 2
    return Sums(values, 4 * error + 64 * ROUNDING * flat[W])
