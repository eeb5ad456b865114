"""Warnings that the kernel or the normalisation, and not the data, has shaped a correlation."""

import math

import numpy as np

from .._runtime.jit import compiled
from .._runtime.messages import warn
from .._runtime.types import Floats

# Over this scale the division is not to blame, and only a large value that many pairs bear out gets a warning.
SMALL_SCALE = 0.85
# A lag of a few pairs passes 1 by chance, so it must go further than one with many.
WELL_PAST_ONE, FAR_PAST_ONE, MANY_PAIRS = 1.2, 1.5, 20.0
# Under this scale, most of a strong correlation is the normalisation's doing, even if it stays near 1.
TINY_SCALE, STRONG = 0.25, 0.75
LARGEST_SAME_TIME_EFFECT = 0.1


def warn_of_inflation(correlation: Floats, pair_count: Floats, scale: float, cure: str = "pearson") -> None:
    """Warn if dividing by `scale`, as "lag0" does, has taken the correlation well past ±1, or made most of it."""
    sizes = np.abs(correlation)
    limit = STRONG if scale < TINY_SCALE else WELL_PAST_ONE if scale < SMALL_SCALE else FAR_PAST_ONE
    if not np.count_nonzero(sizes > limit):
        return
    largest = np.nanmax(sizes)
    if (scale < SMALL_SCALE and largest > FAR_PAST_ONE) or (sizes[pair_count >= MANY_PAIRS] > limit).any():
        cause = (
            "points within one width of each other disagree"
            if scale < SMALL_SCALE
            else "the pairs at that lag vary more than the series"
        )
        warn(
            f"normalization='lag0' multiplies all lags by {1 / scale:.2g}, and the result reaches ±{largest:.3g}: "
            f"{cause}. Use normalization={cure!r}{', or a smaller bin_width' * (scale < SMALL_SCALE)}."
        )


def warn_of_same_time_pairs(
    lags: Floats, correlation: Floats, pair_count: Floats, width: float, same_time: tuple[float, float]
) -> None:
    """Warn if the Gaussian's tail carries same-time pairs far from lag 0. `same_time` is their count and level."""
    place, effect = _largest_same_time_effect(lags, correlation, pair_count, width, *same_time)
    if effect > LARGEST_SAME_TIME_EFFECT:
        warn(
            f"Pairs with equal time stamps raise the correlation at lag {lags[place]:g} by {effect:.2f}, through the "
            "tail of the kernel. Leave them out with same_time_pairs=False."
        )


@compiled
def _largest_same_time_effect(
    lags: Floats, correlation: Floats, pair_count: Floats, width: float, count: float, level: float
) -> tuple[int, float]:
    place, largest = 0, 0.0
    for k in range(len(lags)):
        if 2 * (1 - 1e-9) * width <= abs(lags[k]) < 9 * width:
            share = count * math.exp(-0.5 * (lags[k] / width) ** 2) / pair_count[k]
            # A lag that has no other pairs owes them its whole value.
            effect = (level - correlation[k]) * share / (1 - share) if share < 0.999 else correlation[k]
            if effect > largest:
                place, largest = k, effect
    return place, largest
