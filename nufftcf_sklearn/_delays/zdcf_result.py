"""What `zdcf` returns, and the likelihood of the lag of its peak (Alexander 2013)."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from .._input.times import read_durations
from .._utils import plots
from .._utils.pickling import public
from .._utils.result import LagResult, html_table
from .._utils.types import Duration, Floats, Integers
from ..exceptions import CorrelationWarning
from .zdcf_bins import ONE_SIGMA_PROBABILITY

# The integral over the true z reaches this many deviations beyond all bins, where their densities are about 1e-14.
Z_RANGE_IN_SIGMAS = 8
N_Z_NODES = 4001  # Bins of 10,000 pairs have a deviation of 0.01, which then still spans several nodes.


class _Interval(NamedTuple):
    peak: float
    low: float
    high: float


@public
class ZdcfPeak(_Interval):
    """The maximum-likelihood lag of the peak, as returned by `ZdcfResult.peak`. It is the tuple (peak, low, high).

    Attributes
    ----------
    peak, low, high : float
        The lag, and the ends of its 68% interval.
    lags, likelihood : ndarray of shape (n_bins,)
        The bins that were searched, and the chance that each is the highest.
    time_unit : str
        The unit of the lags.
    warnings : tuple of CorrelationWarning
        The warnings of the call to `zdcf`.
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
        ax = plots.axes(ax, "", "Chance of the peak")
        ax.plot(self.lags, self.likelihood, **plots.styled({"marker": ".", "linewidth": 1.2}, style))
        ax.axvspan(self.low, self.high, color="0.85", zorder=0, label="68% interval")
        ax.axvline(self.peak, color="C3", linewidth=1, label=f"Peak {self._quoted}")
        ax.set_ylim(bottom=0)
        plots.label_lags(ax, plots.LAG_LABEL, self.time_unit)
        plots.legend(ax)
        return ax

    @property
    def _quoted(self) -> str:
        return plots.duration(self.peak, self.lags, self.time_unit)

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
        Its one-sigma limits, from Fisher's z. They treat the pairs as independent, which in a red series they are not.
    pair_count : ndarray of shape (n_bins,)
        The number of pairs in each bin.
    time_unit : str
        The unit of the lags.
    warnings : tuple of CorrelationWarning
        The warnings that the call gave.
    """

    lag_low: Floats
    lag_high: Floats
    low: Floats
    high: Floats
    pair_count: Integers

    def peak_likelihood(self, lower: Duration | None = None, upper: Duration | None = None) -> Floats:
        """Return for each bin the chance that its true correlation is the highest between two lags.

        Parameters
        ----------
        lower, upper : float, duration or None, default=None
            The range of lags, in `time_unit`. None sets no limit.

        Returns
        -------
        ndarray of shape (n_bins,)
            It sums to 1, and is 0 for the bins outside the range.
        """
        # Bin i is the highest with the probability ∫ f_i Π_{j≠i} F_j dz, where f is the density of a bin's true z
        # under a flat prior, and F its integral.
        inside = self._between(lower, upper)
        observed_z = np.arctanh(self.correlation[inside])[:, None]
        n_pairs = self.pair_count[inside][:, None]
        _, null_deviation = fisher_z_moments(np.zeros(1), n_pairs)
        reach = Z_RANGE_IN_SIGMAS * null_deviation
        true_z = np.linspace((observed_z - reach).min(), (observed_z + reach).max(), N_Z_NODES)
        mean, deviation = fisher_z_moments(np.tanh(true_z), n_pairs)
        density = np.exp(-0.5 * ((observed_z - mean) / deviation) ** 2) / deviation
        cumulative = cumulative_trapezoid(density, axis=1, initial=0) + 1e-300
        totals = cumulative[:, -1:]
        log_cumulative = np.log(cumulative / totals)  # The product may have hundreds of factors.
        others_are_lower = np.exp(log_cumulative.sum(axis=0) - log_cumulative)
        chances = (density / totals * others_are_lower).sum(axis=1)
        likelihood = np.zeros(len(self.lags))
        likelihood[inside] = chances / chances.sum()
        return likelihood

    def peak(self, lower: Duration | None = None, upper: Duration | None = None) -> ZdcfPeak:
        """Return the most likely lag of the peak, and its 68% interval.

        Parameters
        ----------
        lower, upper : float, duration or None, default=None
            The range of lags to search, in `time_unit`. None sets no limit.

        Returns
        -------
        ZdcfPeak
            The tuple (peak, low, high), with a plot of the likelihood.
        """
        inside = self._between(lower, upper)
        likelihood = self.peak_likelihood(lower, upper)
        top = int(likelihood.argmax())
        left, right = inside[inside <= top][::-1], inside[inside >= top]
        low = min(_one_sigma_limit(self.lags[left], likelihood[left]), self.lag_low[top])
        high = max(_one_sigma_limit(self.lags[right], likelihood[right]), self.lag_high[top])
        peak = ZdcfPeak(float(self.lags[top]), float(low), float(high))
        peak.lags, peak.likelihood = self.lags[inside], likelihood[inside]
        peak.time_unit = self.time_unit
        peak.warnings = self.warnings
        return peak

    def _between(self, lower: Duration | None, upper: Duration | None) -> Integers:
        """Return the indices of the bins between two lags that a user gave."""
        low = -np.inf if lower is None else float(read_durations(lower, "lower", self.time_unit))
        high = np.inf if upper is None else float(read_durations(upper, "upper", self.time_unit))
        if not len(inside := np.flatnonzero((self.lags >= low) & (self.lags <= high))):
            raise ValueError(f"No bin lies between lower={low:g} and upper={high:g}; there are {self._extent}.")
        return inside

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the bins with error bars in both directions, and return the axes. `style` goes to `errorbar`."""
        ax = plots.lag_axes(ax, self.time_unit)
        lag_errors = self.lags - self.lag_low, self.lag_high - self.lags
        correlation_errors = np.maximum([self.correlation - self.low, self.high - self.correlation], 0)
        defaults = {"marker": "o", "markersize": 3, "linestyle": "none", "elinewidth": 0.8}
        ax.errorbar(self.lags, self.correlation, correlation_errors, lag_errors, **plots.styled(defaults, style))
        plots.label_lags(ax, plots.LAG_LABEL, self.time_unit)
        plots.legend(ax)
        return ax

    def _summary(self) -> str:
        return f"{self._extent}, {self.pair_count.min()} to {self.pair_count.max()} pairs in a bin"


def fisher_z_moments(r: Floats, n_pairs: Integers) -> tuple[Floats, Floats]:
    """Return the mean and the deviation of Fisher's z = atanh(Pearson's r), as series in 1/(n − 1) (Alexander 1997).

    `r` is the true correlation, and `n_pairs` the number of independent pairs. They broadcast against each other.
    """
    k = n_pairs - 1.0
    r = np.clip(r, -1 + 1e-15, 1 - 1e-15)
    bias = r / (2 * k) * (1 + (5 + r**2) / (4 * k) + (11 + 2 * r**2 + 3 * r**4) / (8 * k**2))
    variance = (1 + (4 - r**2) / (2 * k) + (22 - 6 * r**2 - 3 * r**4) / (6 * k**2)) / k
    return np.arctanh(r) + bias, np.sqrt(variance)


def _one_sigma_limit(lags: Floats, likelihood: Floats) -> float:
    """Return the lag that encloses 68% of the area under a broken line, going out from its first point."""
    areas = np.abs(cumulative_trapezoid(likelihood, lags, initial=0))
    if not areas[-1]:
        return float(lags[0])
    wanted_area = ONE_SIGMA_PROBABILITY * areas[-1]
    k = int(np.searchsorted(areas, wanted_area)) - 1  # The limit lies between the points k and k + 1.
    missing_area = wanted_area - areas[k]
    step = lags[k + 1] - lags[k]
    # Along a straight line, the square of the height grows by twice the slope times the area.
    squared_height = likelihood[k] ** 2 + 2 * missing_area * (likelihood[k + 1] - likelihood[k]) / abs(step)
    height_at_limit = math.sqrt(max(squared_height, 0.0))
    distance = 2 * missing_area / (likelihood[k] + height_at_limit)
    return float(lags[k] + math.copysign(distance, step))
