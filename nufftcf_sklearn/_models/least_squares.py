"""Small linear fits, for use inside compiled loops."""

import numpy as np

from .._utils.jit import vectorized
from .._utils.types import Floats


@vectorized
def successive_squares(rows: Floats, start: int, stop: int) -> Floats:
    """Take off each row its fit by the rows before it, in place, and return the sums of squares that are left.

    Only the columns from `start` to `stop` take part.
    """
    squares = np.zeros(len(rows))
    for row in range(len(rows)):
        this = rows[row, start:stop]
        total = 0.0
        for i in range(len(this)):
            total += this[i] * this[i]
        squares[row] = total
        for later in range(row + 1, len(rows) if total > 1e-20 else 0):
            other = rows[later, start:stop]
            product = 0.0
            for i in range(len(this)):
                product += this[i] * other[i]
            product /= total
            for i in range(len(this)):
                other[i] -= product * this[i]
    return squares


def residual_sum_of_squares(rows: Floats) -> float:
    """Take off the last row its fit by the others, in place, and return the sum of squares that is left."""
    return float(successive_squares(rows, 0, rows.shape[1])[-1])


def independent_rows(columns: Floats) -> Floats:
    """Return orthonormal rows that span the columns of a design."""
    powers, directions = np.linalg.eigh(columns.T @ columns)
    kept = powers > 1e-10 * powers[-1]
    return np.ascontiguousarray((columns @ (directions[:, kept] / np.sqrt(powers[kept]))).T)
