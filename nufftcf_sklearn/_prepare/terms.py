"""The terms that are taken off a series, and their weighted least-squares fit at a cost linear in its length."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.linalg import splu

from .._runtime.types import Floats, Integers

DEGREES = {"linear": 1, "quadratic": 2}
N_HARMONICS, POINTS_PER_WAVE = 3, 3
# A wave of which the sampling shows less than this, beside the lower harmonics, cannot be told from them.
LEAST_RESOLVED = 1e-3
# In units of one point's weight. It holds the spline to the straight line where there are no data, and nowhere else.
SPLINE_RIDGE = 1e-4
# Relative. It lets terms repeat each other, as the zero points of all groups and the constant do.
ROUNDING_RIDGE = 1e-11
LARGEST_DENSE = 50_000  # Entries. Up to here, setting up sparse matrices takes longer than using dense ones.


class Removal(NamedTuple):
    """What to take off, besides a zero point for each group."""

    detrend: str | float | None = None  # One of DEGREES, or the distance between the knots of a spline.
    seasons: tuple[float, ...] = ()


def polynomial(t: Floats, degree: int) -> Floats:
    """Return the powers of time from 0 to `degree` as columns, with time scaled to [-1, 1]."""
    return np.vander((t - t[0]) * (2 / ((t[-1] - t[0]) or 1.0)) - 1, degree + 1, increasing=True)


def season_waves(t: Floats, period: float) -> Floats:
    """Return as columns the first harmonics of the period, as far as these times resolve them."""
    phases, columns = 2 * np.pi * ((t - t[0]) / period % 1), np.ones((len(t), 1))
    for order in range(1, 1 + int(np.clip(len(t) // (2 * POINTS_PER_WAVE), 1, N_HARMONICS))):
        waves = np.column_stack([np.cos(order * phases), np.sin(order * phases)])
        waves -= columns @ (columns.T @ waves / len(t))
        powers, directions = np.linalg.eigh(waves.T @ waves / len(t))
        resolved = powers > LEAST_RESOLVED
        columns = np.hstack([columns, waves @ (directions[:, resolved] / np.sqrt(powers[resolved]))])
    return columns[:, 1:]


def _spline(t: Floats, spacing: float) -> Any:
    """Return the cubic B-splines on knots `spacing` apart, centred on the record. Empty stretches get none."""
    span = t[-1] - t[0]
    places = (t - t[0]) / spacing + (np.ceil(span / spacing) - span / spacing) / 2
    # A point depends on four splines, so a longer gap can be shortened to that.
    cells = np.floor(places)
    near = np.r_[0.0, np.cumsum(np.minimum(np.diff(cells), 4))]
    return BSpline.design_matrix(near + (places - cells), np.arange(-3, near[-1] + 5), 3, extrapolate=True)


class Terms:
    """The terms at the times of one series, as the columns of `design`: a dense array or a sparse one."""

    def __init__(self, t: Floats, groups: Integers | None, removal: Removal) -> None:
        detrend = removal.detrend
        degree = 0 if detrend is None else DEGREES[detrend] if isinstance(detrend, str) else 1
        parts: list[Any] = [polynomial(t, degree), *(season_waves(t, period) for period in removal.seasons)]
        if groups is not None:
            places = np.unique(groups, return_inverse=True)[1]
            parts.append(sparse.csr_array((np.ones(len(t)), places, np.arange(len(t) + 1))))
        self.n_powers, self.n_rigid = degree + 1, sum(part.shape[1] for part in parts)
        if isinstance(detrend, float):
            parts.append(_spline(t, detrend))
        self.count = sum(part.shape[1] for part in parts)
        self.design: Any
        if any(map(sparse.issparse, parts)) and self.count * len(t) > LARGEST_DENSE:
            self.design = sparse.hstack(list(map(sparse.csr_array, parts)), format="csr")
        else:
            self.design = np.hstack([part.toarray() if sparse.issparse(part) else part for part in parts])

    def residuals(self, values: Floats, weights: Floats) -> Floats:
        """Return the values, of shape (n_points,) or (n_sets, n_points), less their weighted fit."""
        weighted = self.design.T * weights
        solve, residuals = self._solver(weighted @ self.design), values.T
        for _ in range(2):  # The second pass takes off what the ridges have left.
            residuals = residuals - self.design @ solve(weighted @ residuals)
        return np.ascontiguousarray(residuals.T)

    def _solver(self, gram: Any) -> Callable[[Floats], Floats]:
        ridge = ROUNDING_RIDGE * (gram.diagonal() + 1)
        ridge[: self.n_powers] *= 1e-3  # So that a straight line goes to these columns, which take it off exactly.
        ridge[self.n_rigid :] += SPLINE_RIDGE
        if not sparse.issparse(gram):
            return partial(cho_solve, cho_factor(gram + np.diag(ridge)))
        # With the few dense columns eliminated last, the factors stay as sparse as the matrix.
        order = np.argsort(np.diff(sparse.csc_array(gram).indptr) > max(32, 2 * self.n_rigid**0.5), kind="stable")
        matrix = sparse.csc_matrix(gram + sparse.diags(ridge))[order][:, order]
        factors, undo = splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0.0), order.argsort()
        return lambda products: factors.solve(products[order])[undo]
