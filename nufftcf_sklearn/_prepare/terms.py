"""The terms that are taken off a series, and their weighted least-squares fit at a cost linear in its length."""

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
N_HARMONICS, POINTS_PER_WAVE = 3, 3
# A wave of which the sampling shows less than this, beside the lower harmonics, cannot be told from them.
LEAST_RESOLVED = 1e-3
# In units of one point's weight. It holds the spline to the straight line where there are no data, and nowhere else.
SPLINE_RIDGE = 1e-4
# Relative. It lets terms repeat each other, as the zero points of all groups and the constant do.
ROUNDING_RIDGE = 1e-11
LARGEST_DENSE = 50_000  # Entries. Up to here, setting up sparse matrices takes longer than using dense ones.


def polynomial(t: Floats, degree: int) -> Floats:
    """Return the powers of time from 0 to `degree` as columns, with time scaled to [-1, 1]."""
    return np.vander((t - t[0]) * (2 / ((t[-1] - t[0]) or 1.0)) - 1, degree + 1, increasing=True)


def season_waves(t: Floats, period: float) -> Floats:
    """Return as rows the first harmonics of the period, as far as these times resolve them."""
    n_harmonics = int(np.clip(len(t) // (2 * POINTS_PER_WAVE), 1, N_HARMONICS))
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
    places = (t - t[0]) / spacing + (np.ceil(span / spacing) - span / spacing) / 2
    # A point depends on four splines, so a longer gap can be shortened to that.
    cells = np.floor(places)
    near = np.r_[0.0, np.cumsum(np.minimum(np.diff(cells), 4))]
    return BSpline.design_matrix(near + (places - cells), np.arange(-3, near[-1] + 5), 3, extrapolate=True)


class Terms:
    """The terms at the times of one series. The powers and waves are dense, and the groups and splines sparse."""

    def __init__(
        self, t: Floats, groups: Integers | None, detrend: str | float | None = None, seasons: tuple[float, ...] = ()
    ) -> None:
        """`detrend` is one of DEGREES, or the distance between the knots of a spline. Each group has a zero point."""
        degree = 0 if detrend is None else DEGREES[detrend] if isinstance(detrend, str) else 1
        self.dense = np.vstack([polynomial(t, degree).T, *(season_waves(t, period) for period in seasons)])
        self.n_powers = degree + 1
        parts = []
        if groups is not None:
            places = np.unique(groups, return_inverse=True)[1]
            parts.append(sparse.csr_array((np.ones(len(t)), places, np.arange(len(t) + 1))))
        self.n_rigid = len(self.dense) + sum(part.shape[1] for part in parts)
        if isinstance(detrend, float):
            parts.append(_spline(t, detrend))
        self.count = len(self.dense) + sum(part.shape[1] for part in parts)
        self.sparse: Any = None  # Its columns are the terms that follow the rows of `dense`.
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
        for _ in range(2):  # The second pass takes off what the ridges have left.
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
        ridge = ROUNDING_RIDGE * (gram.diagonal() + 1)
        ridge[: self.n_powers] *= 1e-3  # So that a straight line goes to these columns, which take it off exactly.
        ridge[self.n_rigid :] += SPLINE_RIDGE
        if not sparse.issparse(gram):
            return partial(cho_solve, cho_factor(gram + np.diag(ridge)))
        # With the few dense columns eliminated last, the factors stay as sparse as the matrix.
        order = np.argsort(np.diff(sparse.csc_array(gram).indptr) > max(32, 2 * self.n_rigid**0.5), kind="stable")
        matrix = sparse.csc_matrix(gram + sparse.diags(ridge))[order][:, order]
        factors = splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0.0)
        undo = order.argsort()
        return lambda products: factors.solve(products[order])[undo]
