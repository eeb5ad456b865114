"""The query of the NUFFT back end: a periodic table, weighed with a Gaussian g around each lag.

Counted in steps of the table, g(j) = 2^(-rate j²). If a lag is d steps past its nearest node, the node j steps further
on has the weight g(j - d) = g(j) g(d) r^j, with r = 2^(2 rate d). So the sum over the nodes is a polynomial in r, and
takes two exponentials, not one for each node.
"""

import numpy as np

from ..._kernels import HALF_LOG2_E, exp2
from ..._runtime.jit import vectorized
from ..._runtime.types import Floats


@vectorized
def smooth(
    table: Floats,
    table_error: Floats,
    error_factor: float,
    offset: float,
    step: float,
    lowest: float,
    highest: float,
    height: float,
    width: float,
    reach: float,
    lags: Floats,
    values: Floats,
    error: Floats,
) -> None:
    """Write the weighted sum of each row at each lag to `values`, and the row's error times a factor to `error`.

    Node i of the table is at the lag `offset + i * step`. Lags outside `lowest` to `highest` get 0, with an infinite
    error. `height`, `width` and `reach` are those of the Gaussian.
    """
    size, n_each_side = table.shape[1], int(reach / step + 0.5)
    rate = HALF_LOG2_E * (step / width) ** 2
    # Phase 1: g(j), which all lags share.
    bell = np.empty(2 * n_each_side + 1)
    for j in range(len(bell)):
        bell[j] = height * exp2(-rate * (j - n_each_side) ** 2)
    # Phase 2, in SIMD registers: each lag's last node, its r, and g(d) times the power of r at its first node.
    last_nodes, ratios, factors = np.empty(len(lags)), np.empty(len(lags)), np.empty(len(lags))
    for k in range(len(lags)):
        place = (lags[k] - offset) / step
        nearest = np.floor(place + 0.5)
        d, last = place - nearest, nearest + n_each_side
        last_nodes[k] = last - size * np.floor(last / size)
        ratios[k], factors[k] = exp2(2 * rate * d), exp2(-rate * d * (d + 2 * n_each_side))
    # Phase 3: Horner's rule, from the last node down. Two rows go together, so that neither waits for its last step.
    for row in range(0, len(table), 2):
        other = min(row + 1, len(table) - 1)
        for k in range(len(lags)):
            if lowest <= lags[k] <= highest:
                node, of_row, of_other = int(last_nodes[k]), 0.0, 0.0
                for j in range(len(bell)):
                    of_row = of_row * ratios[k] + bell[j] * table[row, np.uint64(node)]
                    of_other = of_other * ratios[k] + bell[j] * table[other, np.uint64(node)]
                    node = (node or size) - 1
                values[row, k], values[other, k] = factors[k] * of_row, factors[k] * of_other
                error[row, k] = error_factor * table_error[row, 0]
                error[other, k] = error_factor * table_error[other, 0]
            else:
                values[row, k] = values[other, k] = 0.0
                error[row, k] = error[other, k] = np.inf
