"""The lag kernels: their values, reach and Fourier transforms, in numpy and in a form for compiled loops.

With the width h, the weight k(d) of a pair whose gap is d away from the lag is

    Gaussian     exp(-d² / 2h²)
    rectangle    1                for |d| <= h
    Hann         cos²(πd / 2h)    for |d| <= h
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import exprel

from .._prepare.series import ROUNDING_ULPS
from .._utils.jit import compiled, inlined, vectorized
from .._utils.types import Floats

# In widths. Here the Gaussian is 4e-306, just above the smallest normal float.
LONGEST_REACH = 37.5
_SMALLEST_WEIGHT = math.exp(-0.5 * LONGEST_REACH**2)
# However coarse a result may be, a Gaussian is not cut above this weight, so that it keeps its shape.
LARGEST_CUT = 1e-3
HALF_LOG2_E = 0.5 / math.log(2)  # exp(-z² / 2) is 2 to the power of -HALF_LOG2_E z².
_UNDERFLOW = -1023.0  # `exp2` gives exactly 0 here.
# Added to a whole number n, it leaves n + 1023 in the lowest bits, which is the exponent field of the float 2^n.
_EXPONENT_SHIFT = 2.0**52 + 1023
# The polynomial for (2^r - 1) / r on [-1/2, 1/2], from the lowest order up. A Taylor series would need two more terms.
_EXP2_FIT = Chebyshev.interpolate(lambda r: math.log(2) * exprel(math.log(2) * r), 8, domain=[-0.5, 0.5])
_EXP2_SERIES = tuple(_EXP2_FIT.convert(kind=Polynomial).coef.tolist())
# The Taylor coefficients of sin(x) / x in x², from the highest order down.
_HANN_SINE_SERIES = tuple((-1) ** order / math.factorial(2 * order + 1) for order in reversed(range(10)))


class Kernel(IntEnum):
    """A kernel and its mathematics. Compiled loops take its `value`, since an enum is slow to pass to them."""

    GAUSSIAN, RECTANGLE, HANN = range(3)

    def weights(self, gaps: Floats, width: float, reach: float) -> Floats:
        """Return k(gap) for `gaps` of shape (n,), and 0 for those beyond `reach`. All three are in one unit."""
        if self == Kernel.GAUSSIAN:
            reach = min(reach, LONGEST_REACH * width)
            distances = np.abs(gaps)
            z = np.minimum(distances, reach) / width
            return np.asarray(np.exp(-0.5 * z * z) * (distances <= reach))
        weights = np.empty(len(gaps))
        (_weigh_rectangle if self == Kernel.RECTANGLE else _weigh_hann)(gaps, 0.0, width, reach, weights)
        return weights

    def weight(self, gap: float, width: float, reach: float) -> float:
        """Return `weights` for a single gap, on which numpy's functions take many times as long."""
        if self != Kernel.GAUSSIAN:
            return float(self.weights(np.array([gap]), width, reach)[0])
        return math.exp(-0.5 * (gap / width) ** 2) if abs(gap) <= reach else 0.0

    def reach_in_widths(self, negligible: Floats | float) -> Any:
        """Return how many widths from its centre the kernel falls under the weight `negligible`, or under each."""
        if self != Kernel.GAUSSIAN:
            return 1.0
        # On a single number, numpy's functions take many times as long.
        functions, minimum = (math, min) if isinstance(negligible, float) else (np, np.minimum)
        return functions.sqrt(-2 * functions.log(minimum(negligible + _SMALLEST_WEIGHT, LARGEST_CUT)))

    def edge_slack(self, largest_time: Floats | float) -> Any:
        """Return how far beyond the kernel's edge rounding may put a pair that is on it, for times up to this size."""
        if self != Kernel.RECTANGLE:
            return 0.0
        return ROUNDING_ULPS * (math.ulp(largest_time) if isinstance(largest_time, float) else np.spacing(largest_time))

    def fourier_transform(self, omega: Floats, width: float) -> Floats:
        """Return the integral of k(d) exp(i omega d) over d, for `omega` in radians per unit of `width`."""
        if self == Kernel.GAUSSIAN:
            return np.asarray(math.sqrt(2 * math.pi) * width * np.exp(-0.5 * (omega * width) ** 2))
        cycles = omega * width / math.pi
        if self == Kernel.RECTANGLE:
            return 2 * width * np.sinc(cycles)
        return width * (np.sinc(cycles) + 0.5 * (np.sinc(cycles - 1) + np.sinc(cycles + 1)))


KERNELS = {kernel.name.lower(): kernel for kernel in Kernel}


@vectorized
def exp2(x: float) -> float:
    """Return 2 ** x on [-1022, 1023], to 5e-14. libm's cannot run in SIMD registers, and slows the sweep 3 times.

    With x = n + r for the nearest integer n, 2^r is a polynomial and 2^n is written into the bits of a float.
    """
    power = np.rint(x)
    r = x - power
    c = _EXP2_SERIES
    r2 = r * r
    # The even and the odd terms apart, which the processor works on side by side.
    even = 1 + r2 * (c[1] + r2 * (c[3] + r2 * (c[5] + r2 * c[7])))
    odd = c[0] + r2 * (c[2] + r2 * (c[4] + r2 * (c[6] + r2 * c[8])))
    two_to_the_power = np.int64(np.float64(power + _EXPONENT_SHIFT).view(np.int64) << 52).view(np.float64)
    return (even + r * odd) * two_to_the_power  # type: ignore[no-any-return]


@inlined
def gaussian(gap: float, inverse_width: float, reach: float) -> float:
    """Return exp(-(gap / width)² / 2), or 0 beyond `reach`, which is LONGEST_REACH widths at most. It runs in SIMD."""
    z = gap * inverse_width
    return exp2(-HALF_LOG2_E * z * z if abs(gap) <= reach else _UNDERFLOW)


@vectorized
def _sin(x: float) -> float:
    """Return sin(x) on [0, pi/2], to 1e-15, in a form that runs in SIMD registers."""
    total = 0.0
    for coefficient in _HANN_SINE_SERIES:
        total = total * (x * x) + coefficient
    return total * x


# These two are apart so that a first call compiles only its own. They are not `vectorized`: free to reorder, the
# compiler would divide by the width inside the loop.


@compiled
def _weigh_rectangle(gaps: Floats, lag: float, width: float, reach: float, out: Floats) -> None:
    """Write to `out`, of the shape (n,) of `gaps`, 1 for the gaps within `reach` of `lag` and 0 for the others."""
    lower, upper = lag - reach, lag + reach
    for i in range(len(gaps)):
        out[i] = 1.0 if (gaps[i] >= lower) & (gaps[i] <= upper) else 0.0


@compiled
def _weigh_hann(gaps: Floats, lag: float, width: float, reach: float, out: Floats) -> None:
    """Write the Hann kernel's k(gap - lag) to `out`, of the shape (n,) of `gaps`."""
    inverse_width = 1 / width
    for i in range(len(gaps)):
        z = (gaps[i] - lag) * inverse_width
        out[i] = _sin(0.5 * math.pi * max(1 - abs(z), 0.0)) ** 2


@vectorized
def weigh_compact(kernel: int, gaps: Floats, lag: float, width: float, reach: float, out: Floats) -> None:
    """Write k(gap - lag) to `out`, of the shape (n,) of `gaps`. `kernel` is the `value` of RECTANGLE or HANN."""
    if kernel == Kernel.RECTANGLE.value:
        _weigh_rectangle(gaps, lag, width, reach, out)
    else:
        _weigh_hann(gaps, lag, width, reach, out)
