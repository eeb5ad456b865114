"""The curves of one side of a correlation as one record, and how simulated values are prepared as the data were."""

from functools import cached_property

import numpy as np

from .._prepare.packed import PackedCurves
from .._prepare.terms import Terms
from .._utils.types import Floats, Integers
from .noise_fit import MAX_TIMESCALE_IN_SPANS

SPACING_IN_TIMESCALES = 40  # Objects this far apart in one record are independent to rounding: exp(−40) is 4e-18.


class Record:
    """One curve, or the objects of a pool end to end, with gaps so long that they stay independent.

    Parameters
    ----------
    curves : PackedCurves
        All curves that serve as x, or all that serve as y.
    shares_standardization : bool
        Whether they were standardised with one mean and one deviation.

    Attributes
    ----------
    series : Series
        All points, of shape (n_points,).
    edges : ndarray of shape (n_curves + 1,)
        The index at which each curve starts, and last the number of points.
    span : float
        The length of the longest curve, in the unit of the times.
    is_each_standardized : bool
        Whether these are several curves, each with its own mean and deviation.
    """

    def __init__(self, curves: PackedCurves, shares_standardization: bool) -> None:
        self.curves = curves
        self.shares_standardization = shares_standardization
        self.edges = np.append(0, np.cumsum(curves.sizes))
        self.is_each_standardized = len(curves) > 1 and not shares_standardization
        first_times, last_times = curves.ranges
        self.span = float((last_times - first_times).max())
        self.series = curves[0]
        if len(curves) > 1:
            starts = SPACING_IN_TIMESCALES * MAX_TIMESCALE_IN_SPANS * self.span * np.arange(len(curves))
            self.series = curves.joined(starts - first_times)

    @cached_property
    def terms(self) -> list[Terms]:
        """What was subtracted from each curve; an empty list if that was no more than a mean."""
        has_terms = any(curve.removal is not None for curve in self.curves)
        return [curve.terms() for curve in self.curves] if has_terms else []

    @property
    def curve_of_point(self) -> Integers:
        """The index of each point's curve, of shape (n_points,)."""
        return np.arange(len(self.curves)).repeat(self.curves.sizes)

    def prepare_like_data(self, x: Floats, u: Floats) -> Floats:
        """Treat values `x` with weights `u`, of shape (n_rows, n_points), as the data were treated. Overwrites `x`."""
        for index, terms in enumerate(self.terms):
            points = slice(*self.edges[index : index + 2])
            x[:, points] = terms.residuals(x[:, points], self.series.u[points])
        if self.is_each_standardized:
            x -= self._mean_by_curve(x, u)
            x /= np.sqrt(self._mean_by_curve(x * x, u)) + 1e-300
        return x

    def _mean_by_curve(self, values: Floats, u: Floats) -> Floats:
        """Return at each point the weighted mean of its own curve, in the shape (n_rows, n_points)."""
        totals = np.add.reduceat(u * values, self.edges[:-1], axis=1)
        weights = np.add.reduceat(u, self.edges[:-1], axis=1)
        return np.repeat(totals / weights, self.curves.sizes, axis=1)
