"""Whether a correlation is more than unrelated noise would give at the same time stamps."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _plots
from .._estimator.correlogram import Curve
from .._estimator.estimator import CorrelationEstimator
from .._input import parameters as read
from .._input.series import Series
from .._runtime import Floats, UserData
from .red_noise import RedNoise, fit_red_noise
from .replicates import Replicator, Values
from .resampling import BATCH, Resampling, central_range, fitted, missing_values_allowed

# A lag that scatters less than this, such as lag 0 of an ACF, differs by rounding only.
NO_SCATTER = 1e-7


@dataclass(frozen=True, repr=False, eq=False)
class SignificanceResult(Curve):
    low: Floats
    high: Floats
    p_values: Floats
    global_p_value: float
    confidence_level: float
    null: str

    def plot(self, ax: Any = None) -> Any:
        """Draw the correlation over the band of the null, and return the matplotlib axes."""
        label = f"Data (global p = {self.global_p_value:.2g})"
        ax = _plots.correlation(ax, self.lags, self.correlation, self.time_unit, label)
        label = f"{100 * self.confidence_level:g}% of {self.null.replace('_', '-')} surrogates"
        return _plots.band(ax, self.lags, self.low, self.high, label, "0.4")

    def __repr__(self) -> str:
        return self._repr(f"null={self.null!r}, global_p_value={self.global_p_value:.3g}")


def significance(
    estimator: CorrelationEstimator,
    lags: UserData,
    *,
    null: str = "red_noise",
    n_resamples: int = 1000,
    confidence_level: float = 0.95,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> SignificanceResult:
    """Compare the correlation with that of independent surrogates at the observed times.

    Parameters
    ----------
    estimator : CorrelationEstimator
        Fitted.
    lags : array-like of shape (n_lags,)
        All the lags that you search, not just the best one.
    null : {"red_noise", "white"}, default="red_noise"
        "red_noise" fits each series with an Ornstein-Uhlenbeck process, its errors and extra white noise; for an
        autocorrelation it tests for structure beyond an exponential decay. "white" permutes the values.
    n_resamples, confidence_level, random_state, n_jobs, progress
        As in `bootstrap`.

    Returns
    -------
    result
        With `lags`, `correlation`, the band `low` to `high` of the surrogates, two-sided `p_values`,
        `global_p_value`, `to_frame()` and `plot(ax=None)`. The global value compares the largest standardised
        departure over all lags with each surrogate's. No p-value is under 1/(n_resamples + 1).
    """
    correlator, unit = fitted(estimator)
    lags, null = read.read_lag_list(lags, unit), read.read_choice(null, "null", ("red_noise", "white"))
    level = read.read_fraction(confidence_level, "confidence_level")
    resampling = Resampling.read(n_resamples, random_state, n_jobs, progress)
    correlation, problem = estimator.transform(lags), correlator.problem
    replicator = Replicator(problem, lags)
    models = [fit_red_noise(series) if null == "red_noise" else None for series in problem.series]
    surrogates = resampling.run(partial(_draw, replicator, models))
    surrogates[:, np.isnan(correlation)] = np.nan
    # The data go the way of the surrogates, and are standardised along with them, so that all are exchangeable.
    curves = np.vstack([replicator.correlate([Values(s.x[None], s.u[None]) for s in problem.series]), surrogates])
    with missing_values_allowed():
        scatter = np.nanstd(curves, axis=0)
        departures = np.abs(curves - np.nanmean(curves, axis=0)) / np.where(scatter > NO_SCATTER, scatter, np.inf)
        departures[:, np.isnan(correlation)] = np.nan
        p_values, global_p_value = _rank(departures), float(_rank(np.nanmax(departures, axis=1)))
    low, _, high = central_range(surrogates, level)
    return SignificanceResult(lags, correlation, unit, low, high, p_values, global_p_value, level, null)


def _rank(departures: Floats) -> Floats:
    """Return the share of rows that depart as far as the first."""
    share = (departures >= departures[0] * (1 - 1e-9)).sum(axis=0) / np.isfinite(departures).sum(axis=0)
    return np.where(np.isnan(departures[0]), np.nan, share)


def _draw(replicator: Replicator, models: list[RedNoise | None], rng: np.random.Generator) -> Floats:
    return replicator.correlate(
        [_surrogates(*each, rng) for each in zip(replicator.problem.series, models, strict=True)]
    )


def _surrogates(series: Series, model: RedNoise | None, rng: np.random.Generator) -> Values:
    if model is not None:
        return Values(model.draw(series, BATCH, rng), np.tile(series.u, (BATCH, 1)))
    order = rng.permuted(np.tile(np.arange(len(series.t)), (BATCH, 1)), axis=1)
    return Values(series.x[order], series.u[order])
