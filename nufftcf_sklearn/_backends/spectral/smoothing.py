"""The query of the NUFFT back end: a periodic table, weighed with a Gaussian g around each lag.

Counted in steps of the table, g(j) = exp(-rate j²). If a lag is d steps past its nearest node, the node j steps further
on has the weight g(j - d) = g(j) g(d) r^j, with r = exp(2 rate d). So the sum over the nodes is a polynomial in r, and
takes two exponentials, not one for each node.
"""

import math

import numpy as np

from ..._runtime.jit import vectorized
from ..._runtime.types import Floats


def smooth(
    table: Floats,
    table_error: Floats,
    grid: tuple[float, float, float, float],
    gaussian: tuple[float, float, float],
    lags: Floats,
) -> tuple[Floats, Floats]:
    """Return the weighted sum of each row at each lag, and its error, which is that of the row.

    `grid` is the lag of the first node, the step, and the lowest and highest lag that the table serves. Lags outside
    get 0, with an infinite error. `gaussian` is its height, width and reach.
    """
    height, width, reach = gaussian
    # Allocating here, and not in the loop, takes a quarter off the time to compile that.
    bell = np.empty(2 * int(reach / grid[1] + 0.5) + 1)
    values, error = np.empty((len(table), len(lags))), np.empty((len(table), len(lags)))
    # The lags are copied, since the user's may be strided or read-only.
    _smooth(table, table_error, *grid, height, width, lags.copy(), bell, np.empty((3, len(lags))), values, error)
    return values, error


@vectorized
def _smooth(
    table: Floats, table_error: Floats, offset: float, step: float, lowest: float, highest: float,
    height: float, width: float, lags: Floats, bell: Floats, scratch: Floats, values: Floats, error: Floats,
) -> None:  # fmt: skip
    size = table.shape[1]
    n_each_side = len(bell) // 2
    rate = 0.5 * (step / width) * (step / width)
    # Phase 1: g(j), which all lags share.
    for j in range(len(bell)):
        bell[j] = height * math.exp(-rate * (j - n_each_side) * (j - n_each_side))
    # Phase 2: each lag's last node, its r, and g(d) times the power of r at its first node.
    last_nodes, ratios, factors = scratch[0], scratch[1], scratch[2]
    for k in range(len(lags)):
        place = (lags[k] - offset) / step
        nearest = np.floor(place + 0.5)
        d, last = place - nearest, nearest + n_each_side
        last_nodes[k] = last - size * np.floor(last / size)
        ratios[k], factors[k] = math.exp(2 * rate * d), math.exp(-rate * d * (d + 2 * n_each_side))
    # Phase 3: Horner's rule, from the last node down. Two rows go together, so that neither waits for its last step.
    for row in range(0, len(table), 2):
        other = row + (row + 1 < len(table))
        for k in range(len(lags)):
            if lowest <= lags[k] <= highest:
                node = int(last_nodes[k])
                of_row = 0.0
                of_other = 0.0
                for j in range(len(bell)):
                    of_row = of_row * ratios[k] + bell[j] * table[row, np.uint64(node)]
                    of_other = of_other * ratios[k] + bell[j] * table[other, np.uint64(node)]
                    node = (node or size) - 1
                values[row, k], values[other, k] = factors[k] * of_row, factors[k] * of_other
                error[row, k] = table_error[row, 0]
                error[other, k] = table_error[other, 0]
            else:
                values[row, k] = values[other, k] = 0.0
                error[row, k] = error[other, k] = np.inf
