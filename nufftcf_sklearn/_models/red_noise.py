"""The Ornstein-Uhlenbeck process with white noise on top: its likelihood, its fit and its draws."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from .._prepare.series import Series, auto_bin_width
from .._runtime.jit import compiled
from .._runtime.types import Floats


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
        return math.sqrt(self.variance) * signal + np.sqrt(self.noise(series)) * rng.standard_normal(signal.shape)

    def regress(self, series: Series, terms: Floats) -> tuple[float, Floats]:
        """Fit a mean and the rows of `terms`; return the log-likelihood and the whitened residuals."""
        rows = np.vstack([series.x, np.ones(len(series.t)), terms])
        log_determinant = _whiten(series.t, self.noise(series), self.variance, self.timescale, rows)
        gram = np.einsum("in,jn->ij", rows, rows)
        coefficients = np.linalg.lstsq(gram[1:, 1:], gram[1:, 0], rcond=1e-12)[0]
        residuals = rows[0] - np.einsum("i,in->n", coefficients, rows[1:])
        # The mean is integrated out. Fitted, it would absorb slow variation and shorten the timescale.
        return -0.5 * float(log_determinant + np.square(residuals).sum() + math.log(gram[1, 1])), residuals


def fit_red_noise(series: Series, terms: Floats | None = None) -> RedNoise:
    """Maximise the likelihood, beside a regression on the rows of `terms`."""
    rows, step = np.empty((0, len(series.t))) if terms is None else terms, 2 * auto_bin_width(series.t)

    def cost(logs: Floats) -> float:
        return -RedNoise(*np.exp(logs)).regress(series, rows)[0] / len(series.t)

    timescales = np.geomspace(step, series.span, 6)
    starts = np.log([(1 - white, timescale, white) for timescale in timescales for white in (0.02, 0.5)])
    bounds = np.log([(1e-8, 1e3), (step / 100, 10 * series.span), (1e-8, 10)])
    best = minimize(cost, min(starts, key=cost), method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-8, "eps": 1e-6})
    return RedNoise(*map(float, np.exp(best.x)))


@compiled
def colour(t: Floats, timescale: float, rows: Floats) -> None:
    """Turn rows of white noise into exact draws of the process, with variance 1."""
    for i in range(1, len(t)):
        kept = math.exp((t[i - 1] - t[i]) / timescale)
        fresh = math.sqrt(1 - kept * kept)
        for row in range(len(rows)):
            rows[row, i] = kept * rows[row, i - 1] + fresh * rows[row, i]


@compiled
def _whiten(t: Floats, noise: Floats, variance: float, timescale: float, rows: Floats) -> float:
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
