"""Small linear least-squares fits, by Gram-Schmidt orthogonalisation, quick enough to run inside a likelihood."""

import numpy as np

from .._utils.jit import vectorized
from .._utils.types import Floats

# A row of values about 1 whose sum of squares has fallen this far is rounding error: it depends on the rows before it.
DEPENDENT_ROW_SQUARES = 1e-20
MIN_RELATIVE_EIGENVALUE = 1e-10  # The eigenvalues of a Gram matrix hold to about 1e-16 of the largest; this is safe.


@vectorized
def orthogonalize(rows: Floats, start: int, stop: int, squares: Floats) -> None:
    """Subtract from each row its least-squares fit by the rows before it, in place (modified Gram-Schmidt).

    Parameters
    ----------
    rows : ndarray of shape (n_rows, n_points)
    start, stop : int
        Only the points `start:stop` take part.
    squares : ndarray of shape (n_rows,)
        Receives the residual sum of squares of each row.
    """
    for row in range(len(rows)):
        basis = rows[row, start:stop]
        total = 0.0
        for i in range(len(basis)):
            total += basis[i] * basis[i]
        squares[row] = total
        if not total > DEPENDENT_ROW_SQUARES:
            continue
        for later in range(row + 1, len(rows)):
            other = rows[later, start:stop]
            product = 0.0
            for i in range(len(basis)):
                product += basis[i] * other[i]
            coefficient = product / total
            for i in range(len(basis)):
                other[i] -= coefficient * basis[i]


def residual_sum_of_squares(rows: Floats) -> float:
    """Fit the last of `rows`, of shape (n_terms + 1, n_points), by the others; return the residual sum of squares.

    All rows are overwritten, and the last then holds the residuals.
    """
    squares = np.empty(len(rows))
    orthogonalize(rows, 0, rows.shape[1], squares)
    return float(squares[-1])


def independent_rows(design: Floats) -> Floats:
    """Return orthonormal rows, of shape (rank, n_points), that span the columns of a `design` (n_points, n_terms)."""
    eigenvalues, eigenvectors = np.linalg.eigh(design.T @ design)
    is_kept = eigenvalues > MIN_RELATIVE_EIGENVALUE * eigenvalues[-1]
    basis = design @ (eigenvectors[:, is_kept] / np.sqrt(eigenvalues[is_kept]))
    return np.ascontiguousarray(basis.T)
