"""The curves of one side of a correlation as one record: its fit, and simulations that are prepared like it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._prepare.packed import PackedCurves
from .._prepare.series import Series
from .._prepare.terms import Terms
from .._utils.types import Floats, Integers
from .noise_fit import (
    MAX_TIMESCALE_IN_SPANS,
    Limits,
    NoiseFit,
    Observations,
    in_stretches,
    innovations,
    maximize,
    observations_of,
    samples_of,
)
from .noise_process import Noise

SPACING_IN_TIMESCALES = 40  # Objects this far apart in one record are independent to rounding: exp(−40) is 4e-18.
# Objects that were standardised each by itself are rescaled this often. The timescale has then settled to about 1%.
N_RESCALINGS = 6


class RecordFit(NamedTuple):
    """A model that was fitted to a record, and what it was fitted to."""

    noise: Noise
    log_likelihood: float  # Of the values before they were divided by the `scales`.
    has_converged: bool
    limits: Limits
    data: Observations  # With the values and errors of each curve divided by its scale.
    scales: Floats  # Of shape (n_curves,). They are 1 unless each curve was standardised by itself.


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
    max_timescale : float or None
        For the fits of a pool, whose times no longer show the span.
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
        self.max_timescale = None
        if len(curves) > 1:
            self.max_timescale = MAX_TIMESCALE_IN_SPANS * self.span
            starts = SPACING_IN_TIMESCALES * self.max_timescale * np.arange(len(curves))
            self.series = curves.joined(starts - first_times)

    @cached_property
    def terms(self) -> dict[int, Terms]:
        """What was subtracted from each curve, by its index, if that was more than a mean."""
        return {index: curve.terms() for index, curve in enumerate(self.curves) if curve.removal is not None}

    @property
    def curve_of_point(self) -> Integers:
        """The index of each point's curve, of shape (n_points,)."""
        return np.arange(len(self.curves)).repeat(self.curves.sizes)

    def observations(self, series: Series, keep_all: bool = False) -> Observations:
        """Return `series`, which has the times of the record, with the terms that were subtracted from its curves.

        Unless `keep_all`, a very long curve with many terms is thinned.
        """
        if len(self.curves) > 1 and self.terms:
            return in_stretches(series, (curve.terms().design for curve in self.curves))
        if not self.is_each_standardized:
            return observations_of(series, keep_all)
        own_means = np.repeat(self.curves.sizes**-0.5, self.curves.sizes)
        return Observations(samples_of(series), np.array([own_means, series.x]), 1, self.edges)

    def with_scales(self, data: Observations, fit: NoiseFit, limits: Limits) -> RecordFit:
        """Complete a `fit` to `data` within `limits` by the scale of each curve, if each was standardised by itself.

        A curve's own deviation is too small where it happens to be smooth. So the scales are fitted in turn with the
        noise, which converges on the likelihood with all of them unknown.
        """
        scales = np.ones(len(self.curves))
        if not self.is_each_standardized:
            return RecordFit(*fit, limits, data, scales)
        n_free = degrees_of_freedom(data)
        data = data._replace(rows=data.rows.copy())
        for _ in range(N_RESCALINGS):
            squares = np.add.reduceat(innovations(data, fit.noise) ** 2, self.edges[:-1])
            variance_by_curve = squares / n_free + 1e-12
            scales *= np.sqrt(variance_by_curve)
            variances = variance_by_curve.repeat(self.curves.sizes)
            data.rows[-1] /= np.sqrt(variances)
            data = data._replace(samples=data.samples._replace(stated=data.samples.stated / variances))
            fit = maximize(data, [fit.noise], limits)
        log_likelihood = fit.log_likelihood - float(n_free @ np.log(scales))
        return RecordFit(fit.noise, log_likelihood, fit.has_converged, limits, data, scales)

    def prepare_like_data(self, x: Floats, u: Floats) -> Floats:
        """Treat values `x` with weights `u`, of shape (n_rows, n_points), as the data were treated. Overwrites `x`."""
        for index, terms in self.terms.items():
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


def degrees_of_freedom(data: Observations) -> Integers:
    """Return the number of points of each stretch less its terms, but at least 1, in the shape (n_stretches,)."""
    term_squares = np.add.reduceat(data.rows[:-1] ** 2, data.edges[:-1], axis=1)
    return np.asarray(np.maximum(np.diff(data.edges) - np.count_nonzero(term_squares, axis=0), 1))
