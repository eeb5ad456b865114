"""The Ornstein-Uhlenbeck process with white noise on top: its likelihood, its fit and its draws."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from .._prepare.series import Series, auto_bin_width
from .._runtime.jit import compiled, vectorized
from .._runtime.types import Floats

TERMS_PER_STRETCH = 16
MOST_POINTS_IN_STRETCHES = 50_000  # These fix the three parameters to a per cent or two.


class RedNoise(NamedTuple):
    """In units of the series' variance. `jitter` is the white variance that the stated errors leave out."""

    variance: float
    timescale: float
    jitter: float

    def noise(self, series: Series) -> Floats:
        return np.full(len(series.t), self.jitter) if series.err is None else series.err**2 + self.jitter

    def draw(self, series: Series, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` surrogates at the observed times."""
        signal = rng.standard_normal((count, len(series.t)))
        colour(series.t, self.timescale, signal)
        noise = rng.standard_normal(signal.shape)
        signal *= math.sqrt(self.variance)
        noise *= np.sqrt(self.noise(series))
        signal += noise
        return signal

    def log_likelihood(self, series: Series, nuisance: Floats) -> float:
        """Return that of the values, with the rows of `nuisance` integrated out.

        Fitted instead, they would absorb slow variation and so shorten the timescale.
        """
        rows = np.vstack([nuisance, series.x])
        log_determinant = whiten(series.t, self.noise(series), self.variance, self.timescale, rows)
        squares = successive_squares(rows)
        return -0.5 * float(log_determinant + squares[-1] + np.log(squares[:-1]).sum())


def maximize(likelihood: Callable[[RedNoise], float], series: Series) -> RedNoise:
    """Return the model for this series that has the largest `likelihood`, given as a logarithm for each point."""
    step = 2 * auto_bin_width(series.t)

    def cost(logs: Floats) -> float:
        return -likelihood(RedNoise(*np.exp(logs)))

    timescales = np.geomspace(step, series.span, 6)
    starts = np.log([(1 - white, timescale, white) for timescale in timescales for white in (0.02, 0.5)])
    bounds = np.log([(1e-8, 1e3), (step / 100, 10 * series.span), (1e-8, 10)])
    best = minimize(cost, min(starts, key=cost), method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-8, "eps": 1e-6})
    return RedNoise(*map(float, np.exp(best.x)))


def fit_red_noise(series: Series) -> RedNoise:
    """Return the likeliest model, beside the terms that have been taken off the series."""
    stretches = [(part, _independent_rows(part.terms().design)) for part in _stretches(series)]
    n_points = sum(len(part.t) for part, _ in stretches)
    return maximize(lambda model: sum(model.log_likelihood(*stretch) for stretch in stretches) / n_points, series)


def _stretches(series: Series) -> list[Series]:
    """Cut a series with many terms into stretches with few, to be taken as independent: the cost stays linear."""
    n_terms = series.terms().count
    if n_terms <= 2 * TERMS_PER_STRETCH:
        return [series]
    size = math.ceil(len(series.t) * TERMS_PER_STRETCH / n_terms)
    stride = size * math.ceil(len(series.t) / MOST_POINTS_IN_STRETCHES)
    return [series.cut(slice(start, start + size)) for start in range(0, len(series.t) - size // 2, stride)]


def _independent_rows(design: Any) -> Floats:
    """Return orthonormal rows that span the columns of a design."""
    columns = design if isinstance(design, np.ndarray) else design.toarray()
    powers, directions = np.linalg.eigh(columns.T @ columns)
    kept = powers > 1e-10 * powers[-1]
    return np.ascontiguousarray((columns @ (directions[:, kept] / np.sqrt(powers[kept]))).T)


@vectorized
def successive_squares(rows: Floats) -> Floats:
    """Take off each row its fit by the rows before it, in place, and return the sums of squares that are left."""
    squares = np.zeros(len(rows))
    for row in range(len(rows)):
        for i in range(rows.shape[1]):
            squares[row] += rows[row, i] * rows[row, i]
        for later in range(row + 1, len(rows) if squares[row] > 1e-20 else 0):
            product = 0.0
            for i in range(rows.shape[1]):
                product += rows[row, i] * rows[later, i]
            product /= squares[row]
            for i in range(rows.shape[1]):
                rows[later, i] -= product * rows[row, i]
    return squares


@compiled
def colour(t: Floats, timescale: float, rows: Floats) -> None:
    """Turn rows of white noise into exact draws of the process, with variance 1."""
    for i in range(1, len(t)):
        kept = math.exp((t[i - 1] - t[i]) / timescale)
        fresh = math.sqrt(1 - kept * kept)
        for row in range(len(rows)):
            rows[row, i] = kept * rows[row, i - 1] + fresh * rows[row, i]


@compiled
def whiten(t: Floats, noise: Floats, variance: float, timescale: float, rows: Floats) -> float:
    """Replace each row by the innovations of a Kalman filter; return the log-determinant of the covariance."""
    states, uncertainty, log_determinant = np.zeros(len(rows)), variance, 0.0
    for i in range(len(t)):
        kept = math.exp((t[max(i - 1, 0)] - t[i]) / timescale)
        uncertainty = kept * kept * uncertainty + (1 - kept * kept) * variance
        total = uncertainty + noise[i]
        gain, scale = uncertainty / total, 1 / math.sqrt(total)
        for row in range(len(rows)):
            surprise = rows[row, i] - kept * states[row]
            states[row] = kept * states[row] + gain * surprise
            rows[row, i] = surprise * scale
        uncertainty = gain * noise[i]
        log_determinant += math.log(total)
    return log_determinant
