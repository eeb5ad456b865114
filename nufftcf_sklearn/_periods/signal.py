"""A series as the fits of a period take it: scaled by band, with its fixed terms and the weights of its points."""

import math
from typing import NamedTuple

import numpy as np

from .._models.least_squares import residual_sum_of_squares
from .._prepare.series import Series
from .._prepare.terms import polynomial
from .._utils.statistics import median, robust_deviation
from .._utils.types import Floats

# No point is trusted to better than this fraction of the variance: the harmonics do not fit real stars so well.
NOISE_FLOOR = 0.02
WINSORIZE_DEVIATIONS = 4.0  # Robust ones. Gaussian noise lies further out in under 1 point of 10,000.
MAX_ZERO_POINTS = 12  # Each adds a term to every fit. More groups keep the zero points that `fit` gave them.
# A parabola is fitted jointly with the cycle if it holds this fraction of the variance, which chance seldom gives to
# more than so many points.
PARABOLA_FRACTION, MIN_POINTS_FOR_PARABOLA = 0.25, 20


class Signal(NamedTuple):
    """The points to fit. Each array has shape (n_points,), except for `fixed`."""

    t: Floats  # From the middle of the record.
    x: Floats  # Less the fixed terms, with variance 1.
    noise: Floats  # The relative variance of each point's white noise, with a harmonic mean of 1.
    fixed: Floats  # Shape (n_fixed, n_points): the terms of every fit, which are zero points and perhaps a parabola.
    scales: Floats  # What each value of the series has been divided by.

    @property
    def span(self) -> float:
        return float(self.t[-1] - self.t[0])


def make_signal(series: Series, winsorize: bool = True) -> Signal:
    """Return a series for fitting. With `winsorize`, outliers are moved in to a limit, so that no flare rules a fit."""
    t = series.t - (series.t[0] + series.t[-1]) / 2
    scales, fixed = np.ones(len(t)), np.ones((1, len(t)))
    if series.groups is not None:
        # Bands differ in amplitude as well as in zero point. One more point of average size steadies a small group.
        labels, group_index = np.unique(series.groups, return_inverse=True)
        variances = (np.bincount(group_index, series.x**2) + 1) / (np.bincount(group_index) + 1)
        scales = np.sqrt(variances)[group_index]
        if len(labels) <= MAX_ZERO_POINTS:
            fixed = (group_index == np.arange(len(labels))[:, None]).astype(float)
    x = series.x / scales

    parabola = np.ascontiguousarray(polynomial(t, 2).T)
    squares_about_parabola = residual_sum_of_squares(np.vstack([parabola, x]))
    if len(t) > MIN_POINTS_FOR_PARABOLA and squares_about_parabola < (1 - PARABOLA_FRACTION) * (x @ x):
        fixed = np.vstack([fixed, parabola[1:]])
    rows = np.vstack([fixed, x])
    deviation = math.sqrt(residual_sum_of_squares(rows) / len(t)) or 1.0
    x = rows[-1] / deviation
    scales = scales * deviation

    if winsorize and (limit := WINSORIZE_DEVIATIONS * robust_deviation(x)) > 0:
        middle = median(x)
        x = np.clip(x, middle - limit, middle + limit)
        scales *= x.std()
        x = (x - x.mean()) / x.std()
    squared_errors = np.zeros(len(t)) if series.err is None else (series.err / scales) ** 2
    noise = squared_errors + max(NOISE_FLOOR, median(squared_errors))
    return Signal(t, x, noise * np.mean(1 / noise), fixed, scales)
