"""The Lomb-Scargle periodogram, as a result to look at."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import read_fitted
from .._models.spectrum import OVERSAMPLING, lomb_scargle
from .._prepare.series import Series
from .._utils import plots
from .._utils.pickling import public
from .._utils.result import Result
from .._utils.types import Duration, Floats, Integers
from .cadence import Cadence
from .estimate import read_frequency_limits

MIN_FREQUENCIES, MAX_OVERSAMPLING = 500, 100  # A narrow range is sampled more finely, so that its plot is smooth.
COLUMNS_IN_A_PLOT = 3000  # More than a printed figure has pixels.
PLOTTED_FALSE_ALARM = 0.01


@public
@dataclass(frozen=True, repr=False, eq=False)
class Periodogram(Result):
    """The power of a sinusoid at each frequency, as returned by `periodogram`.

    Attributes
    ----------
    frequencies : ndarray of shape (n_frequencies,)
        Evenly spaced, in cycles per `time_unit`.
    periods : ndarray of shape (n_frequencies,)
        Their inverses.
    power : ndarray of shape (n_frequencies,)
        The fraction of the variance that a sinusoid and a constant explain, from 0 to 1.
    time_unit : str
        The estimator's unit of time.
    warnings : tuple of CorrelationWarning
        The warnings that the call gave.
    """

    frequencies: Floats
    power: Floats
    time_unit: str
    _white_noise_level: float = np.nan  # The power with a false-alarm probability of PLOTTED_FALSE_ALARM.

    @property
    def periods(self) -> Floats:
        return 1 / self.frequencies

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each frequency."""
        import pandas

        index = pandas.Index(self.frequencies, name="frequency")
        return pandas.DataFrame({"period": self.periods, "power": self.power}, index=index)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the power against the period on a logarithmic axis, and return the axes. `style` goes to the line.

        The highest peak is marked, and so is the power that independent Gaussian noise passes anywhere in the range
        once in 100 times (Baluev 2008). Red noise passes that level far more often: `estimate_period` allows for it.
        """
        ax = plots.axes(ax, plots.labelled("Period", self.time_unit), "Power")
        drawn = self._extremes_by_column()
        ax.plot(self.periods[drawn], self.power[drawn], **plots.styled({"linewidth": 0.7}, style))
        color = plots.last_color(ax)
        top = self.power.argmax()
        label = f"Highest peak: {self.periods[top]:.6g} {plots.unit_label(self.time_unit)}"
        ax.plot(self.periods[top], self.power[top], "o", color=color, fillstyle="none", label=label)
        if np.isfinite(self._white_noise_level):
            label = f"{PLOTTED_FALSE_ALARM:.0%} false alarms, if the noise is white"
            ax.axhline(self._white_noise_level, color="0.3", linestyle="--", linewidth=0.8, label=label)
        plots.logarithmic(ax, "x")
        ax.set_ylim(bottom=0)
        plots.legend(ax)
        return ax

    def _extremes_by_column(self) -> Integers:
        """Return the indices of the highest and the lowest power in each column of a plot."""
        edges = np.geomspace(self.frequencies[0], self.frequencies[-1], COLUMNS_IN_A_PLOT)
        columns = np.split(np.arange(len(self.power)), np.unique(self.frequencies.searchsorted(edges[1:-1])))
        filled = [indices for indices in columns if len(indices)]
        return np.unique([indices[pick(self.power[indices])] for indices in filled for pick in (np.argmin, np.argmax)])

    def _key_numbers(self) -> dict[str, str]:
        top = self.power.argmax()
        unit = plots.unit_label(self.time_unit)
        return {
            "Periods": f"{len(self.power)} from {1 / self.frequencies[-1]:.4g} to {1 / self.frequencies[0]:.4g} {unit}",
            "Highest power": f"{self.power[top]:.3g}, at {1 / self.frequencies[top]:.6g} {unit}",
        }

    def _summary(self) -> str:
        return ", ".join(f"{label.lower()}: {text}" for label, text in self._key_numbers().items())


def periodogram(
    estimator: BaseCorrelationEstimator, *, min_period: Duration | None = None, max_period: Duration | None = None
) -> Periodogram:
    """Compute the floating-mean Lomb-Scargle periodogram of the prepared series, with the estimator's weights.

    The power at a frequency f is the fraction of the variance that a sinusoid and a constant explain::

        power(f) = 1 − χ²(c + a cos 2πft + b sin 2πft) / χ²(c)

    where each χ² is the weighted sum of squares that the best such model leaves. That is astropy's default too.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted to one series.
    min_period, max_period : float, duration or None, default=None
        The range of periods, as numbers in the estimator's `time_unit` or as durations. They are searched as given.
        By default it runs from two steps of even sampling, or else 1/30,000 of the span, up to half the span.

    Returns
    -------
    Periodogram
        The `power`, from 0 to 1, at evenly spaced `frequencies` in cycles per `time_unit`, and their `periods`.

    See Also
    --------
    estimate_period : The period itself. The highest peak here may be an alias or a harmonic of it, or slow noise.
    find_periods : Several periods in one series.

    Notes
    -----
    It takes three non-uniform FFTs, with five or more frequencies across the width of a peak.

    References
    ----------
    .. [1] Zechmeister & Kürster (2009), A&A 496, 577: the floating mean and the weights.
    .. [2] Baluev (2008), MNRAS 385, 1279: the false-alarm level that `Periodogram.plot` draws.

    Examples
    --------
    >>> import numpy as np
    >>> from nufftcf_sklearn import CorrelationEstimator
    >>> t = np.random.default_rng(0).uniform(0, 300, 200)
    >>> result = periodogram(CorrelationEstimator().fit(t, np.sin(2 * np.pi * t / 7.3)), min_period=1)
    >>> round(float(result.periods[result.power.argmax()]), 1)
    7.3
    """
    fitted = read_fitted(estimator)
    series = fitted.only_series("periodogram")
    lowest, highest = read_frequency_limits(Cadence.of(series.t), min_period, max_period, fitted.unit)
    wanted = math.ceil(MIN_FREQUENCIES / ((highest - lowest) * series.span))
    oversampling = min(max(wanted, OVERSAMPLING), MAX_OVERSAMPLING)
    frequencies, power = lomb_scargle(series.t, series.x, series.u, lowest, highest, oversampling)
    level = _white_noise_level(series, highest - lowest)
    return Periodogram(frequencies, power, fitted.unit, level, warnings=fitted.issue([]))


def _white_noise_level(series: Series, bandwidth: float) -> float:
    """Return the power that white noise passes with a chance of PLOTTED_FALSE_ALARM in a range of frequencies, or NaN.

    For n points and a power z, that chance is at most 1 − (1 − p) exp(−τ) (Baluev 2008). Here p = (1 − z)^((n − 3)/2)
    is the chance at one frequency, and τ = Γ((n − 1)/2)/Γ((n − 2)/2) · bandwidth · √(4π var(t) z) (1 − z)^((n − 4)/2)
    is the expected number of peaks above z.
    """
    n_points = len(series.t)
    if n_points <= 4:
        return np.nan
    variance_of_times = np.cov(series.t, aweights=series.u, ddof=0)
    gamma_ratio = math.exp(math.lgamma((n_points - 1) / 2) - math.lgamma((n_points - 2) / 2))

    def excess_chance(power: float) -> float:
        at_one = (1 - power) ** ((n_points - 3) / 2)
        n_peaks = gamma_ratio * bandwidth * math.sqrt(4 * math.pi * variance_of_times * power)
        n_peaks *= (1 - power) ** ((n_points - 4) / 2)
        return float(1 - (1 - at_one) * math.exp(-n_peaks) - PLOTTED_FALSE_ALARM)

    return float(brentq(excess_chance, 0.0, 1.0))
