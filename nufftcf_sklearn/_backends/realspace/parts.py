"""Cutting a real-space sum into parts of the first series, which threads can share."""

import math
from collections.abc import Callable

import numpy as np

from ..._runtime.types import Floats
from ..._runtime.workers import in_threads
from ..problem import Channels

# Parts this long keep the prefix sums small, and so precise.
POINTS_PER_PART = 2**15
SECONDS_PER_PART = 0.01


def sum_in_parts(
    add_up: Callable[[Channels], Floats],
    first: Channels,
    seconds: float,
    n_jobs: int | None,
    most_points: float = POINTS_PER_PART,
) -> Floats:
    """Return the total of `add_up` over parts of `first`, for a job expected to take `seconds`.

    The parts do not depend on `n_jobs`, and so neither does the rounding.
    """
    n_parts = max(len(first.t) / most_points, seconds / SECONDS_PER_PART)
    if n_parts <= 1:
        return add_up(first)
    size = max(64, math.ceil(len(first.t) / (2 * math.ceil(n_parts / 2))))

    def add_part(start: int) -> Floats:
        part = slice(start, start + size)
        return add_up(Channels(first.t[part], np.ascontiguousarray(first.rows[:, part])))

    return np.asarray(sum(in_threads(add_part, range(0, len(first.t), size), n_jobs, seconds)))
