"""The z-transformed discrete correlation function (Alexander 1997, 2013)."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from .._correlation.zdcf_bins import ONE_SIGMA, Bins, bin_pairs, pearson_by_bin
from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import read_fitted
from .._input import parameters as read
from .._input.conversion.points import Points
from .._input.conversion.times import read_durations
from .._prepare.series import Series
from .._resampling.seeds import BATCH, Resampling
from .._results import plots
from .._results.result import LagResult
from .._runtime.messages import keeps_warnings
from .._runtime.public import public
from .._runtime.types import Floats, Integers, UserData
from .zdcf_peak import ZdcfPeak

LIKELIHOOD_NODES = 4001


@public
@dataclass(frozen=True, repr=False, eq=False)
class ZdcfResult(LagResult):
    """The correlation in bins of their own choosing, with errors in both directions, as returned by `zdcf`.

    Attributes
    ----------
    lags : ndarray of shape (n_bins,)
        The mean lag of the pairs in each bin.
    lag_low, lag_high : ndarray of shape (n_bins,)
        The lags that enclose 68% of the bin on each side of that.
    correlation : ndarray of shape (n_bins,)
        Pearson's r of those pairs.
    low, high : ndarray of shape (n_bins,)
        Its one-sigma limits, from Fisher's z. They treat the pairs as independent, which those of a red series are not.
    pair_count : ndarray of shape (n_bins,)
    time_unit : str
    warnings : tuple of CorrelationWarning
        Those that the call gave.
    """

    lag_low: Floats
    lag_high: Floats
    low: Floats
    high: Floats
    pair_count: Integers

    def peak_likelihood(self, lower: UserData = None, upper: UserData = None) -> Floats:
        """Return for each bin the chance that it is the highest of those between two lags; 0 for those outside."""
        inside = self._between(lower, upper)
        observed, counts = np.arctanh(self.correlation[inside])[:, None], self.pair_count[inside][:, None]
        reach = 8 * _fisher(np.zeros(1), counts)[1]
        true_z = np.linspace((observed - reach).min(), (observed + reach).max(), LIKELIHOOD_NODES)
        mean, deviation = _fisher(np.tanh(true_z), counts)
        density = np.exp(-0.5 * ((observed - mean) / deviation) ** 2) / deviation
        below = cumulative_trapezoid(density, axis=1, initial=0) + 1e-300
        # The product over the other bins, in logarithms, since there may be hundreds.
        logs = np.log(below / below[:, -1:])
        chances = (density / below[:, -1:] * np.exp(logs.sum(axis=0) - logs)).sum(axis=1)
        likelihood = np.zeros(len(self.lags))
        likelihood[inside] = chances / chances.sum()
        return likelihood

    def peak(self, lower: UserData = None, upper: UserData = None) -> ZdcfPeak:
        """Return the lag of the likeliest peak between two lags, and its 68% interval. By default all bins count."""
        inside = self._between(lower, upper)
        likelihood = self.peak_likelihood(lower, upper)
        top = int(likelihood.argmax())
        left, right = inside[inside <= top][::-1], inside[inside >= top]
        low, high = (_enclosing(self.lags[side], likelihood[side]) for side in (left, right))
        peak = ZdcfPeak(float(self.lags[top]), float(min(low, self.lag_low[top])), float(max(high, self.lag_high[top])))
        peak.lags, peak.likelihood = self.lags[inside], likelihood[inside]
        peak.time_unit = self.time_unit
        peak.warnings = self.warnings
        return peak

    def _between(self, lower: UserData, upper: UserData) -> Integers:
        low = -np.inf if lower is None else float(read_durations(lower, "lower", self.time_unit))
        high = np.inf if upper is None else float(read_durations(upper, "upper", self.time_unit))
        if not len(inside := np.flatnonzero((self.lags >= low) & (self.lags <= high))):
            raise ValueError(f"No bin lies between lower={low:g} and upper={high:g}; there are {self._extent}.")
        return inside

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the bins with error bars in both directions, and return the axes. `style` goes to `errorbar`."""
        ax = plots.lag_axes(ax, self.time_unit)
        across = self.lags - self.lag_low, self.lag_high - self.lags
        upright = np.maximum([self.correlation - self.low, self.high - self.correlation], 0)
        defaults = {"marker": "o", "markersize": 3, "linestyle": "none", "elinewidth": 0.8}
        ax.errorbar(self.lags, self.correlation, upright, across, **plots.styled(defaults, style))
        plots.legend(ax)
        return ax

    def _summary(self) -> str:
        return f"{self._extent}, {self.pair_count.min()} to {self.pair_count.max()} pairs in a bin"


@keeps_warnings
def zdcf(
    estimator: BaseCorrelationEstimator,
    *,
    min_pairs: int = 11,
    n_resamples: int = 0,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> ZdcfResult:
    """Compute Alexander's z-transformed discrete correlation function, which chooses its own lags.

    It sorts all pairs, of which there may be 150 million: two curves of 12,000 points.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted. Its prepared series and its `same_time_pairs` are used; its kernel and weights are not.
    min_pairs : int, default=11
        The least number of pairs in a bin, but for the last one at each end. Fisher's z needs about 11.
    n_resamples : int, default=0
        Average over this many copies with the stated errors added as noise, as the published program does. That
        lowers r and does not widen its limits, so it is off by default.
    random_state, n_jobs : optional
        As in `bootstrap`.
    progress : bool, default=False
        As in `bootstrap`.

    Returns
    -------
    ZdcfResult

    Examples
    --------
    >>> from nufftcf_sklearn import CorrelationEstimator, datasets
    >>> pair = datasets.make_shifted_pair(delay=20, n_days=400, random_state=0)
    >>> round(zdcf(CorrelationEstimator().fit(pair.t, pair.x, pair.s, pair.y)).peak(0, 60).peak)
    20
    """
    fitted = read_fitted(estimator)
    min_pairs, n_resamples = read.read_count(min_pairs, "min_pairs", 2), read.read_count(n_resamples, "n_resamples", 0)
    curves = [_one_point_for_each_time(series) for series in fitted.correlation.series]
    if n_resamples and all(curve.err is None for curve in curves):
        raise ValueError("n_resamples adds the errors as noise, but the estimator was fitted without any.")
    second_times = None if fitted.correlation.is_auto else curves[1].t
    bins = bin_pairs(curves[0].t, second_times, min_pairs, fitted.correlation.same_time_pairs)
    if n_resamples:
        resampling = Resampling.read(max(n_resamples, 2), len(bins.lags), random_state, n_jobs, progress)
        correlation = np.tanh(np.arctanh(resampling.run(partial(_with_noise, curves, bins))[:n_resamples]).mean(axis=0))
    else:
        correlation = _correlate(bins, [curve.x for curve in curves])
    counts = bins.ends - bins.starts
    mean, deviation = _fisher(correlation, counts)
    low, high = np.tanh(mean - deviation), np.tanh(mean + deviation)
    return ZdcfResult(bins.lags, correlation, fitted.unit, bins.lag_low, bins.lag_high, low, high, counts)


def _one_point_for_each_time(series: Series) -> Points:
    t, starts, counts = np.unique(series.t, return_index=True, return_counts=True)
    err = None if series.err is None else np.add.reduceat(series.err, starts) / counts
    return Points(t, np.add.reduceat(series.x, starts) / counts, err)


def _correlate(bins: Bins, values: list[Floats]) -> Floats:
    return pearson_by_bin(values[0], values[-1], bins.starts, bins.ends, bins.i, bins.j)


def _with_noise(curves: list[Points], bins: Bins, rng: np.random.Generator) -> Floats:
    """Return a batch of correlations, with the errors added as noise."""
    batches = ([rng.normal(curve.x, 0.0 if curve.err is None else curve.err) for curve in curves] for _ in range(BATCH))
    return np.array([_correlate(bins, values) for values in batches])


def _fisher(r: Floats, n_pairs: Integers) -> tuple[Floats, Floats]:
    """Return the mean and deviation of atanh of Pearson's r of so many pairs, if the true correlation is `r`."""
    k = n_pairs - 1.0
    r = np.clip(r, -1 + 1e-15, 1 - 1e-15)
    mean = np.arctanh(r) + r / (2 * k) * (1 + (5 + r**2) / (4 * k) + (11 + 2 * r**2 + 3 * r**4) / (8 * k**2))
    return mean, np.sqrt((1 + (4 - r**2) / (2 * k) + (22 - 6 * r**2 - 3 * r**4) / (6 * k**2)) / k)


def _enclosing(lags: Floats, likelihood: Floats) -> float:
    """Return the lag that encloses 68% of the area under a broken line, going out from its first point."""
    areas = np.abs(cumulative_trapezoid(likelihood, lags, initial=0))
    if not areas[-1]:
        return float(lags[0])
    wanted = ONE_SIGMA * areas[-1]
    k = int(np.searchsorted(areas, wanted)) - 1
    rest = wanted - areas[k]
    step = lags[k + 1] - lags[k]
    reached = math.sqrt(max(likelihood[k] ** 2 + 2 * rest * (likelihood[k + 1] - likelihood[k]) / abs(step), 0.0))
    return float(lags[k] + math.copysign(2 * rest / (likelihood[k] + reached), step))
