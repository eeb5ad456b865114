"""`significance`: whether a correlation is more than unrelated noise would give at the same time stamps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._estimators.base import QueriedEstimator
from .._estimators.fitted import read_fitted
from .._estimators.sampling import check_sampling
from .._input import parameters as read
from .._utils import plots, quoting
from .._utils.pickling import public
from .._utils.result import LagResult
from .._utils.statistics import central_range, nan_mean, nan_std
from .._utils.types import Floats, Lags, Seed
from .nulls import Null, name_of, read_nulls
from .resampling import Resampling
from .stationarity import check_stationarity
from .surrogates import sample_null

# A lag that scatters less than this, such as lag 0 of an ACF, differs by the rounding of single precision only.
NO_SCATTER = 1e-6


@public
@dataclass(frozen=True, repr=False, eq=False)
class SignificanceResult(LagResult):
    """The correlation beside the correlations of unrelated surrogates, as returned by `significance`.

    Attributes
    ----------
    lags : ndarray of shape (n_lags,)
        In `time_unit`.
    correlation : ndarray of shape (n_lags,)
        Of the data. NaN where the pair count is under `min_pairs`.
    low, high : ndarray of shape (n_lags,)
        The band that holds the fraction `confidence_level` of the surrogates at each lag. It is no error bar of the
        correlation: for that, see `bootstrap`.
    p_values : ndarray of shape (n_lags,)
        Two-sided, for one lag at a time. No p-value is under 1/(n_resamples + 1).
    global_p_value : float
        For all lags together: the fraction of surrogates whose largest standardised departure reaches the data's.
        Quote it for a peak that you found by searching the lags.
    portmanteau_p_value : float
        The same for the sum of the squared departures. It finds a weak correlation that is spread over many lags, as in
        the residuals of a model. NaN in a result that was stored by a release before 0.5.
    confidence_level : float
        The fraction of the surrogates that lies between `low` and `high`.
    null : "red_noise", "white" or "custom"
        The null hypothesis. "custom" is the user's own, or a mixture.
    null_models : tuple of str
        What the surrogates of each series were, such as "power law of slope 1.52".
    n_resamples : int
        The number of surrogates.
    time_unit : str
        The estimator's unit of time.
    warnings : tuple of CorrelationWarning
        The warnings that the call gave.
    """

    low: Floats
    high: Floats
    p_values: Floats
    global_p_value: float
    confidence_level: float
    null: str
    n_resamples: int | None = None
    portmanteau_p_value: float = np.nan
    null_models: tuple[str, ...] = ()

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
        numbers = super()._key_numbers() | {"Global p-value": self._quoted}
        if not np.isnan(self.portmanteau_p_value):
            numbers["Portmanteau p-value"] = quoting.p_value(self.portmanteau_p_value, self.n_resamples)
        models = {f"Surrogates of {name}": text for name, text in zip("xy", self.null_models, strict=False)}
        return numbers | {"Null": self.null} | models

    def _summary(self) -> str:
        kinds = dict.fromkeys(re.split(",| of slope", text)[0] for text in self.null_models)
        fitted = f" ({'; '.join(kinds)})" if kinds and self.null != "white" else ""
        return f"{self._extent}, null={self.null!r}{fitted}, global {self._quoted}"


def significance(
    estimator: QueriedEstimator,
    lags: Lags | None = None,
    *,
    null: Null | Sequence[Null] = "red_noise",
    n_resamples: int = 1000,
    confidence_level: float = 0.95,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> SignificanceResult:
    """Test whether a correlation is more than unrelated series would give at the same times.

    It correlates `n_resamples` surrogates: simulated series that have the data's time stamps, weights and removed
    terms, but no link. With the mean and the standard deviation over the data and all surrogates, the departure of a
    correlation r is

        d(τ) = |r(τ) − mean(τ)| / deviation(τ)

    A p-value is the fraction of these n_resamples + 1 curves that depart at least as far as the data: by d at one lag,
    by its maximum over all lags (global), or by its sum of squares (portmanteau).

    Parameters
    ----------
    estimator : correlation estimator
        Fitted. Whatever it removes from the data is removed from the surrogates too.
    lags : array-like of shape (n_lags,), optional
        Numbers in the estimator's `time_unit`, or durations. Give all the lags that you search, not just the best one.
        By default, the lags of ``estimator.correlogram()``.
    null : "red_noise", "white", NoiseModelResult, callable, or a list of them, default="red_noise"
        What a surrogate is. A list or a tuple has one null for each series.

        - "red_noise" tests for a link between two series, or for structure in one beyond a smooth decay. For each
          series it takes the likeliest of a damped random walk, the same with a low-pass, and a power law up to
          periods of 100 spans, with the stated errors and extra white noise. If the values are clearly not Gaussian,
          each surrogate gets the data's own values by rank.
        - "white" tests for any correlation between different time stamps. It mirrors the points of random time stamps
          about the median, and so allows for uneven scatter, skewed values and replicates at one time.
        - A result of `fit_noise_model` is simulated with the errors of the series, and so must be in its units. The
          surrogates of a strongly skewed series get its values by rank.
        - A function ``(t, rng) -> values`` gets the sorted times of a curve in `time_unit`, and a numpy Generator from
          which it should draw. It returns one value for each time, in any unit, with any measurement noise included.
    n_resamples : int, default=1000
        The number of surrogates. No p-value can be under 1/(n_resamples + 1).
    confidence_level : float, default=0.95
        The fraction of the surrogates that the band from `low` to `high` holds.
    random_state : int, numpy Generator or RandomState, optional
        The seed. One seed gives the same result on any number of workers.
    n_jobs : int, optional
        The number of threads; -1 for all cores. By default one, unless ``joblib.parallel_config`` says otherwise.
    progress : bool, default=False
        Show a progress bar. It needs tqdm.

    Returns
    -------
    SignificanceResult
        The p-values, the band of the surrogates, and the null that was fitted.

    See Also
    --------
    bootstrap : Error bars of the correlation itself.
    fit_noise_model : The model of one series, with intervals; and a null whose slope you choose.
    estimate_delay : Where the peak is, once it is known to be real.

    Notes
    -----
    A trend or a cycle that both series have passes for a link, unless the estimator removes it. The red null takes its
    fitted parameters as known, and is somewhat too rash for flares: the manual has the rates of false alarms.

    The objects of a pool share one model. A pool of over 60,000 points is taken in parts, which bounds the memory;
    `null_models` then describes one of them.

    References
    ----------
    Max-Moerbeck et al. (2014), MNRAS 445, 437: the significance of a cross-correlation by simulated power laws.

    Examples
    --------
    >>> from nufftcf_sklearn import CorrelationEstimator, datasets
    >>> pair = datasets.make_coupled_pair(0.9, delay=20, random_state=0)
    >>> fitted = CorrelationEstimator.recommended().fit(pair.t, pair.x, pair.s, pair.y)
    >>> significance(fitted, range(-50, 51), n_resamples=99, random_state=0).global_p_value
    0.01
    """
    fitted = read_fitted(estimator)
    lags = fitted.read_lags(lags)
    nulls = read_nulls(null, len(fitted.correlation.sides))
    level = read.read_fraction(confidence_level, "confidence_level")
    resampling = Resampling.read(n_resamples, len(lags), random_state, n_jobs, progress)
    correlation, pair_count, found = fitted.correlate(lags, advise=False)
    found += check_sampling(fitted, lags, correlation, pair_count)
    found += check_stationarity(fitted, lags, "unrelated series may pass for correlated")
    sample = sample_null(fitted.correlation, lags, nulls, resampling, fitted.unit)
    sample.curves[:, np.isnan(correlation)] = np.nan
    p_values, global_p_value, portmanteau_p_value = _p_values(sample.curves)
    low, _, high = central_range(sample.curves[1:], level)
    if sample.is_averaged:  # A mean over parts differs a little from the pool's own correlation, for surrogates too.
        low, high = np.array([low, high]) + (correlation - sample.curves[0])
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
        null=name_of(nulls),
        null_models=sample.descriptions,
        n_resamples=resampling.n_resamples,
        warnings=fitted.issue(found),
    )


def _p_values(curves: Floats) -> tuple[Floats, float, float]:
    """Return the p-value of each lag, the global p-value and the portmanteau p-value.

    `curves` has the shape (1 + n_surrogates, n_lags), with the data first. The statistic is |r − mean| / deviation over
    the rows; for all lags together, its maximum and its mean square. A mean, unlike a sum, does not favour the rows
    that lack some lags.
    """
    with np.errstate(all="ignore"):
        scatter = nan_std(curves)
        scatter = np.where(scatter > NO_SCATTER, scatter, np.inf)
        departures = np.abs(curves - nan_mean(curves)) / scatter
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
