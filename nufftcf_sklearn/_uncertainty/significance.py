"""Whether a correlation is more than unrelated noise would give at the same time stamps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._correlation.interface import Replicates
from .._estimators.base import QueriedEstimator
from .._estimators.fitted import read_fitted
from .._input import parameters as read
from .._utils import plots, quoting
from .._utils.pickling import public
from .._utils.result import LagResult
from .._utils.statistics import central_range, nan_mean, nan_std
from .._utils.types import Floats, UserData
from .resampling import Resampling
from .stationarity import check_stationarity
from .surrogates import NULLS, surrogate_draw

# A lag that scatters less than this, such as lag 0 of an ACF, differs by rounding only.
NO_SCATTER = 1e-7


@public
@dataclass(frozen=True, repr=False, eq=False)
class SignificanceResult(LagResult):
    """The correlation beside that of unrelated surrogates, as returned by `significance`.

    Attributes
    ----------
    lags, correlation : ndarray of shape (n_lags,)
    low, high : ndarray of shape (n_lags,)
        The band that holds the share `confidence_level` of the surrogates.
    p_values : ndarray of shape (n_lags,)
        Two-sided, for one lag at a time. None is under 1/(n_resamples + 1).
    global_p_value : float
        For all lags together: the share of surrogates whose largest standardised departure is as large as the data's.
    confidence_level : float
    null : str
    n_resamples : int
    time_unit : str
    warnings : tuple of CorrelationWarning
        Those that the call gave.
    """

    low: Floats
    high: Floats
    p_values: Floats
    global_p_value: float
    confidence_level: float
    null: str
    n_resamples: int | None = None

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the correlation over the band of the null, and return the axes. `style` goes to the line."""
        label = f"Data (global {self._quoted})"
        ax = plots.correlation(ax, self.lags, self.correlation, self.time_unit, {"label": label} | style)
        label = f"{100 * self.confidence_level:g}% of {self.null.replace('_', '-')} surrogates"
        return plots.band(ax, self.lags, self.low, self.high, label, "0.4")

    @property
    def _quoted(self) -> str:
        return quoting.p_value(self.global_p_value, self.n_resamples)

    def _key_numbers(self) -> dict[str, str]:
        return super()._key_numbers() | {"Global p-value": self._quoted, "Null": self.null}

    def _summary(self) -> str:
        return f"{self._extent}, null={self.null!r}, global {self._quoted}"


def significance(
    estimator: QueriedEstimator,
    lags: UserData = None,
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
    estimator : correlation estimator
        Fitted. Whatever it removes from the data is removed from the surrogates too.
    lags : array-like of shape (n_lags,), optional
        All the lags that you search, not just the best one. By default, those of ``estimator.correlogram()``.
    null : "red_noise" or "white", default="red_noise"
        "red_noise" fits each series with an Ornstein-Uhlenbeck process, its errors and extra white noise. It adds a
        low-pass if the data clearly prefer one. If the values are clearly not Gaussian, as with flares, each draw gets
        the data's own values by rank. For an autocorrelation, it tests for structure beyond such a decay. "white"
        permutes the values. The objects of a pool share one model of the noise, and are permuted each by itself.
    n_resamples : int, default=1000
        As in `bootstrap`.
    confidence_level : float, default=0.95
        As in `bootstrap`.
    random_state, n_jobs : optional
        As in `bootstrap`.
    progress : bool, default=False
        As in `bootstrap`.

    Returns
    -------
    SignificanceResult
    """
    fitted = read_fitted(estimator)
    unit = fitted.unit
    lags = fitted.read_lags(lags)
    null = read.read_choice(null, "null", NULLS)
    level = read.read_fraction(confidence_level, "confidence_level")
    resampling = Resampling.read(n_resamples, len(lags), random_state, n_jobs, progress)
    correlation, _, found = fitted.correlate(lags, advise=False)
    sides = fitted.correlation.sides
    found += check_stationarity(fitted, lags, "unrelated series may pass for correlated")
    replicator = fitted.correlation.replicator(lags)
    surrogates = resampling.run(surrogate_draw(replicator, fitted.correlation, null), replicator.seconds)
    surrogates[:, np.isnan(correlation)] = np.nan
    # The data go the way of the surrogates, and are standardised along with them, so that all are exchangeable.
    curves = np.vstack([replicator.correlate([Replicates.of(*side) for side in sides]), surrogates])
    with np.errstate(all="ignore"):
        scatter = nan_std(curves)
        departures = np.abs(curves - nan_mean(curves)) / np.where(scatter > NO_SCATTER, scatter, np.inf)
        departures[:, np.isnan(correlation)] = np.nan
        p_values = _rank(departures)
        global_p_value = float(_rank(np.fmax.reduce(departures, axis=1)))
    low, _, high = central_range(surrogates, level)
    return SignificanceResult(
        lags,
        correlation,
        unit,
        low,
        high,
        p_values,
        global_p_value,
        level,
        null,
        len(surrogates),
        warnings=fitted.issue(found),
    )


def _rank(departures: Floats) -> Floats:
    """Return the share of rows that depart as far as the first."""
    share = (departures >= departures[0] * (1 - 1e-9)).sum(axis=0) / np.isfinite(departures).sum(axis=0)
    return np.where(np.isnan(departures[0]), np.nan, share)
