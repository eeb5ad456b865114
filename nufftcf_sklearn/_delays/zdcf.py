"""The z-transformed discrete correlation function (Alexander 1997, 2013)."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import read_fitted
from .._input import parameters as read
from .._input.points import Points
from .._input.times import read_durations
from .._prepare.series import Series, merge_equal_times
from .._uncertainty.resampling import BATCH, Resampling
from .._utils import plots, quoting
from .._utils.pickling import public
from .._utils.result import LagResult, html_table
from .._utils.types import Floats, Integers, UserData
from ..exceptions import CorrelationWarning
from .zdcf_bins import ONE_SIGMA, Bins, bin_pairs, pearson_by_bin

LIKELIHOOD_NODES = 4001


class _Interval(NamedTuple):
    peak: float
    low: float
    high: float


@public
class ZdcfPeak(_Interval):
    """The likeliest lag of the peak, as returned by `ZdcfResult.peak`. It is the tuple (peak, low, high).

    Attributes
    ----------
    peak, low, high : float
        The lag, and the ends of its 68% interval.
    lags, likelihood : ndarray of shape (n_bins,)
        The bins that were searched, and the chance that each is the highest.
    time_unit : str
    warnings : tuple of CorrelationWarning
        Those of the call to `zdcf`.
    """

    # A peak that was stored before it had these, or made by hand, shows the defaults.
    lags: Floats = np.empty(0)
    likelihood: Floats = np.empty(0)
    time_unit: str = ""
    warnings: tuple[CorrelationWarning, ...] = ()

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row."""
        import pandas

        return pandas.DataFrame([self._asdict()])

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the likelihood of each bin with the peak and its interval, and return the axes.

        `style` goes to the line: color, label and the like.
        """
        ax = plots.axes(ax, plots.labelled("Lag", self.time_unit) if self.time_unit else "Lag", "Chance of the peak")
        ax.plot(self.lags, self.likelihood, **plots.styled({"marker": ".", "linewidth": 1.2}, style))
        ax.axvspan(self.low, self.high, color="0.85", zorder=0, label="68% interval")
        ax.axvline(self.peak, color="C3", linewidth=1, label=f"Peak {self._quoted}")
        ax.set_ylim(bottom=0)
        plots.legend(ax)
        return ax

    @property
    def _quoted(self) -> str:
        return f"{quoting.lag(self.peak, self.lags)} {plots.unit_label(self.time_unit)}".strip()

    def _repr_html_(self) -> str:
        rows = [("Peak", self._quoted), ("68% interval", f"{self.low:.4g} to {self.high:.4g}")]
        return html_table("ZdcfPeak", rows + [(type(warning).__name__, str(warning)) for warning in self.warnings])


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
    return ZdcfResult(
        bins.lags, correlation, fitted.unit, bins.lag_low, bins.lag_high, low, high, counts, warnings=fitted.issue([])
    )


def _one_point_for_each_time(series: Series) -> Points:
    columns = [series.x] if series.err is None else [series.x, series.err]
    t, (counts, *totals) = merge_equal_times(series.t, np.array([np.ones(len(series.t)), *columns]))
    return Points(t, *(total / counts for total in totals))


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
