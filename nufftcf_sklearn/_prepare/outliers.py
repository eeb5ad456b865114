"""Warnings about a few wild points, which would decide the correlation on their own."""

import numpy as np

from .._runtime.jit import glance
from .._runtime.messages import warn
from .._runtime.types import Floats, Mask
from .weights import MAD_TO_SIGMA, median, robust_deviation

# One cheap look at the moments passes nearly all series. A few wild points give a high kurtosis; many equal ones give
# nearly a two-point distribution, for which kurtosis - skewness² is 1.
HIGH_KURTOSIS, NEARLY_TWO_POINTS = 6.0, 1.3
WILD_DEVIATIONS = 7.0
# Wild points are also this many times as far out as any of the bulk, which is all but this share.
BEYOND_THE_BULK, MOST_WILD = 3.0, 0.05
FEWEST_POINTS = 15  # With fewer, the robust deviation is itself too uncertain.


@glance
def _has_odd_moments(x: Floats) -> bool:
    mean = 0.0
    for i in range(len(x)):
        mean += x[i]
    mean /= len(x)
    scale = 1 / (abs(x[0] - mean) + abs(x[len(x) // 2] - mean) + abs(x[len(x) - 1] - mean))
    second = third = fourth = 0.0
    for i in range(len(x)):
        z = (x[i] - mean) * scale
        second, third, fourth = second + z * z, third + z * z * z, fourth + z * z * z * z
    kurtosis = fourth * len(x) / second**2
    return not (kurtosis < HIGH_KURTOSIS and kurtosis - third**2 * len(x) / second**3 > NEARLY_TWO_POINTS)


def warn_of_wild_points(values: Floats, residuals: Floats, name: str) -> None:
    """Look for a repeated stand-in among the values, and for outliers among what the removal has left of them."""
    if len(values) < FEWEST_POINTS:
        return
    are_odd = _has_odd_moments(values)
    if are_odd and _warn_of_sentinel(values, name):
        return
    if are_odd if residuals is values else _has_odd_moments(residuals):
        distances, rank = np.abs(residuals - median(residuals)), int((1 - MOST_WILD) * (len(residuals) - 1))
        distances.partition(rank)
        # A long but unbroken tail, as rain has, is not wild. Most series with odd moments leave here.
        wild = distances > BEYOND_THE_BULK * distances[rank]
        if not np.count_nonzero(wild):
            return
        limit = WILD_DEVIATIONS * MAD_TO_SIGMA * median(distances)
        wild &= distances > limit
        if limit > 0 and (share := _share(distances, wild)) > 0.5:
            warn(
                f"{name} owes {share:.0%} of its variance to {wild.sum()} of its {len(wild)} points, which therefore "
                "decide the correlation. Unless they are the signal, as eclipses are, remove them with clip=5."
            )


def _warn_of_sentinel(values: Floats, name: str) -> bool:
    """Warn if the largest or smallest value repeats far outside the rest, and tell whether it does."""
    for extreme in (values[values.argmax()], values[values.argmin()]):
        repeats = values == extreme
        if 2 <= np.count_nonzero(repeats) <= len(values) - FEWEST_POINTS // 2:
            rest = values[~repeats]
            limit = WILD_DEVIATIONS * robust_deviation(rest)
            if 0 < limit < np.abs(rest - extreme).min():
                warn(
                    f"{name} holds the value {extreme:g} at {repeats.sum()} of its {len(values)} points, far outside "
                    f"the rest, with {_share(np.abs(values - median(rest)), repeats):.0%} of the variance. If it "
                    "stands for a missing value, set it to NaN or use clip=5."
                )
                return True
    return False


def _share(distances: Floats, chosen: Mask) -> float:
    squares = np.square(distances / distances.max())
    return float(squares[chosen].sum() / squares.sum())
