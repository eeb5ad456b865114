"""`significance`: whether a correlation is more than unrelated noise would give at the same time stamps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._correlation.interface import Replicates
from .._estimators.base import QueriedEstimator
from .._estimators.fitted import read_fitted
from .._estimators.sampling import check_sampling
from .._input import parameters as read
from .._utils import plots, quoting
from .._utils.pickling import public
from .._utils.result import LagResult
from .._utils.statistics import central_range, nan_mean, nan_std
from .._utils.types import Floats, Mask, UserData
from .resampling import Resampling
from .stationarity import check_stationarity
from .surrogates import NULLS, surrogate_sampler

# A lag that scatters less than this, such as lag 0 of an ACF, differs by the rounding of single precision only.
NO_SCATTER = 1e-6


@public
@dataclass(frozen=True, repr=False, eq=False)
class SignificanceResult(LagResult):
    """The correlation beside that of unrelated surrogates, as returned by `significance`.

    Attributes
    ----------
    lags, correlation : ndarray of shape (n_lags,)
    low, high : ndarray of shape (n_lags,)
        The band that holds the fraction `confidence_level` of the surrogates.
    p_values : ndarray of shape (n_lags,)
        Two-sided, for one lag at a time. None is under 1/(n_resamples + 1).
    global_p_value : float
        For all lags together: the fraction of surrogates whose largest standardised departure reaches the data's.
    portmanteau_p_value : float
        The same for the sum of the squared departures. It finds a weak correlation that is spread over many lags.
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
    portmanteau_p_value: float = np.nan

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
        low-pass if the data clearly prefer one. If the values are clearly not Gaussian, as with flares, each surrogate
        gets the data's own values by rank. For an autocorrelation, it tests for structure beyond such a decay. "white"
        mirrors the ranks of random time stamps. The objects of a pool share one model of the noise.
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
    lags = fitted.read_lags(lags)
    null = read.read_choice(null, "null", NULLS)
    level = read.read_fraction(confidence_level, "confidence_level")
    resampling = Resampling.read(n_resamples, len(lags), random_state, n_jobs, progress)
    correlation, _, found = fitted.correlate(lags, advise=False)
    found += check_sampling(fitted, lags)
    found += check_stationarity(fitted, lags, "unrelated series may pass for correlated")
    replicator = fitted.correlation.replicator(lags)
    sampler = surrogate_sampler(replicator, fitted.correlation, null, np.random.default_rng(resampling.seed))
    surrogates = resampling.run(sampler, replicator.seconds)
    surrogates[:, np.isnan(correlation)] = np.nan
    # The data go the way of the surrogates, so that all are exchangeable under the null hypothesis.
    observed = replicator.correlate([Replicates.of(*side) for side in fitted.correlation.sides])
    p_values, global_p_value, portmanteau_p_value = _p_values(np.vstack([observed, surrogates]), np.isnan(correlation))
    low, _, high = central_range(surrogates, level)
    return SignificanceResult(
        lags=lags,
        correlation=correlation,
        time_unit=fitted.unit,
        low=low,
        high=high,
        p_values=p_values,
        global_p_value=global_p_value,
        portmanteau_p_value=portmanteau_p_value,
        confidence_level=level,
        null=null,
        n_resamples=len(surrogates),
        warnings=fitted.issue(found),
    )


def _p_values(curves: Floats, is_empty: Mask) -> tuple[Floats, float, float]:
    """Return the p-value of each lag, the global p-value and the portmanteau p-value.

    `curves` has the shape (1 + n_surrogates, n_lags), with the data first. The statistic is |r − mean| / deviation over
    the rows; for all lags together, its maximum and its mean square. A mean, unlike a sum, does not favour the rows
    that lack some lags. Lags at which the data have no value are marked by `is_empty`.
    """
    with np.errstate(all="ignore"):
        scatter = nan_std(curves)
        scatter = np.where(scatter > NO_SCATTER, scatter, np.inf)
        departures = np.abs(curves - nan_mean(curves)) / scatter
        departures[:, is_empty] = np.nan
        largest = np.fmax.reduce(departures, axis=1)
        mean_squares = nan_mean(departures.T**2)
        return (
            _fraction_as_extreme(departures),
            float(_fraction_as_extreme(largest)),
            float(_fraction_as_extreme(mean_squares)),
        )


def _fraction_as_extreme(departures: Floats) -> Floats:
    """Return the fraction of all rows that depart as far as the first, to within rounding."""
    n_as_extreme = (departures >= departures[0] * (1 - 1e-9)).sum(axis=0)
    n_with_value = np.isfinite(departures).sum(axis=0)
    return np.where(np.isnan(departures[0]), np.nan, n_as_extreme / n_with_value)
