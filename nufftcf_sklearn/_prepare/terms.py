"""The terms that are subtracted from a series, and their weighted least-squares fit at a cost linear in its length."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.linalg import splu

from .._utils.types import Floats, Integers

DEGREES = {"linear": 1, "quadratic": 2}
SEASON_HARMONICS = 3  # As the parameter `season` documents. They follow a lopsided cycle, and use few terms.
POINTS_PER_WAVE = 3  # For each sine and cosine. A short series gets fewer harmonics, lest they fit its noise.
# A wave of which the sampling shows less than this, beside the lower harmonics, cannot be told from them.
LEAST_RESOLVED = 1e-3
# In units of one point's weight. It holds the spline to the straight line where there are no data, and nowhere else.
SPLINE_RIDGE = 1e-4
# Relative. It lets terms repeat each other, as the zero points of all groups and the constant do.
ROUNDING_RIDGE = 1e-11
LARGEST_DENSE = 50_000  # Entries. Up to here, setting up sparse matrices takes longer than using dense ones.


def polynomial(t: Floats, degree: int) -> Floats:
    """Return 1, τ, τ², ... in the shape (n_points, degree + 1), where τ is the sorted times `t` scaled to [-1, 1]."""
    span = (t[-1] - t[0]) or 1.0
    scaled = (t - t[0]) * (2 / span) - 1
    return np.vander(scaled, degree + 1, increasing=True)


def season_waves(t: Floats, period: float) -> Floats:
    """Return a basis for the first harmonics of `period` at the times `t`, in the shape (n_waves, n_points).

    The cosine and sine of each harmonic are made orthonormal to the constant and the lower ones (Gram-Schmidt). A wave
    that the sampling does not resolve is left out, so there may be none.
    """
    n_harmonics = int(np.clip(len(t) // (2 * POINTS_PER_WAVE), 1, SEASON_HARMONICS))
    cycles = (t - t[0]) / period
    first = np.exp(2j * np.pi * (cycles - np.floor(cycles)))
    rows = np.ones((1 + 2 * n_harmonics, len(t)))
    harmonic = np.ones(len(t), complex)
    count = 1
    for _ in range(n_harmonics):
        harmonic *= first
        waves = rows[count : count + 2]
        waves[0] = harmonic.real
        waves[1] = harmonic.imag
        waves -= (waves @ rows[:count].T / len(t)) @ rows[:count]
        powers, directions = np.linalg.eigh(waves @ waves.T / len(t))
        resolved = powers > LEAST_RESOLVED
        waves[: resolved.sum()] = (directions[:, resolved] / np.sqrt(powers[resolved])).T @ waves
        count += resolved.sum()
    return rows[1:count]


def _spline(t: Floats, spacing: float) -> Any:
    """Return the cubic B-splines on knots `spacing` apart, centred on the record. Empty stretches get none."""
    span = t[-1] - t[0]
    margin = (np.ceil(span / spacing) - span / spacing) / 2
    positions = (t - t[0]) / spacing + margin  # In knot spacings.
    # A point depends on four splines, so a longer gap can be shortened to that.
    cells = np.floor(positions)
    packed_cells = np.r_[0.0, np.cumsum(np.minimum(np.diff(cells), 4))]
    knots = np.arange(-3, packed_cells[-1] + 5)
    return BSpline.design_matrix(packed_cells + (positions - cells), knots, 3, extrapolate=True)


class Terms:
    """The design matrix of trend, seasons and zero points at the times of one series.

    Parameters
    ----------
    t : ndarray of shape (n_points,)
        Sorted times.
    groups : ndarray of shape (n_points,) or None
        Each group gets a zero point.
    detrend : str, float or None
        A key of DEGREES, or the distance between the knots of a cubic spline, in the unit of `t`.
    seasons : tuple of float
        Periods, in the unit of `t`.

    Attributes
    ----------
    dense : ndarray of shape (n_dense, n_points)
        The powers of time and the waves; in a small problem, all terms.
    sparse : sparse array of shape (n_points, count - n_dense) or None
        The zero points and the splines of a large problem.
    n_powers, n_rigid, count : int
        The number of powers of time, of all terms but the splines, and of all terms.
    """

    def __init__(
        self, t: Floats, groups: Integers | None, detrend: str | float | None = None, seasons: tuple[float, ...] = ()
    ) -> None:
        degree = 0
        if detrend is not None:
            degree = DEGREES[detrend] if isinstance(detrend, str) else 1
        self.dense = np.vstack([polynomial(t, degree).T, *(season_waves(t, period) for period in seasons)])
        self.n_powers = degree + 1
        parts = []
        if groups is not None:
            group_indices = np.unique(groups, return_inverse=True)[1]
            parts.append(sparse.csr_array((np.ones(len(t)), group_indices, np.arange(len(t) + 1))))
        self.n_rigid = len(self.dense) + sum(part.shape[1] for part in parts)
        if isinstance(detrend, float):
            parts.append(_spline(t, detrend))
        self.count = len(self.dense) + sum(part.shape[1] for part in parts)
        self.sparse: Any = None
        if self.count * len(t) <= LARGEST_DENSE:
            self.dense = np.vstack([self.dense, *(part.toarray().T for part in parts)])
        elif parts:
            self.sparse = parts[0] if len(parts) == 1 else sparse.hstack(parts, format="csr")

    @property
    def design(self) -> Floats:
        """All terms as the columns of one dense array."""
        return self.dense.T if self.sparse is None else np.hstack([self.dense.T, self.sparse.toarray()])

    def residuals(self, values: Floats, weights: Floats) -> Floats:
        """Return the values, of shape (n_points,) or (n_sets, n_points), less their weighted fit."""
        solve = self._solver(self._gram(weights))
        n_dense = len(self.dense)
        for _ in range(2):  # The second pass subtracts what the ridges have left.
            weighted = (values * weights).T
            products = [self.dense @ weighted] + ([] if self.sparse is None else [self.sparse.T @ weighted])
            coefficients = solve(np.concatenate(products))
            values = values - coefficients[:n_dense].T @ self.dense
            if self.sparse is not None:
                values -= (self.sparse @ coefficients[n_dense:]).T
        return values

    def _gram(self, weights: Floats) -> Any:
        """Return the weighted products of all terms with each other."""
        if self.sparse is None:
            return (self.dense * weights) @ self.dense.T
        weighted = np.multiply(self.dense.T, weights[:, None], order="C")
        of_dense = self.dense @ weighted
        between = sparse.csr_array(self.sparse.T @ weighted)
        del weighted
        # Each point has as many entries as any other.
        entries = self.sparse.data.reshape(len(weights), -1) * weights[:, None]
        scaled = sparse.csr_array((entries.ravel(), self.sparse.indices, self.sparse.indptr), self.sparse.shape)
        return sparse.block_array([[of_dense, between.T], [between, self.sparse.T @ scaled]], format="csr")

    def _solver(self, gram: Any) -> Callable[[Floats], Floats]:
        """Factorise the normal equations, and return the function from their right-hand side to the coefficients."""
        ridge = ROUNDING_RIDGE * (gram.diagonal() + 1)
        ridge[: self.n_powers] *= 1e-3  # So that a straight line goes to these columns, which subtract it exactly.
        ridge[self.n_rigid :] += SPLINE_RIDGE
        if not sparse.issparse(gram):
            return partial(cho_solve, cho_factor(gram + np.diag(ridge)))
        # With the few dense columns eliminated last, the factors stay as sparse as the matrix.
        entries_per_column = np.diff(sparse.csc_array(gram).indptr)
        is_dense = entries_per_column > max(32, 2 * self.n_rigid**0.5)
        order = np.argsort(is_dense, kind="stable")
        matrix = sparse.csc_matrix(gram + sparse.diags(ridge))[order][:, order]
        factors = splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0.0)
        undo = order.argsort()
        return lambda products: factors.solve(products[order])[undo]
