"""The Lomb-Scargle periodogram, as a result to look at."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import read_fitted
from .._models.spectrum import OVERSAMPLING, lomb_scargle
from .._utils import plots
from .._utils.pickling import public
from .._utils.result import Result
from .._utils.types import Floats, UserData
from .cadence import Cadence
from .estimate import read_frequency_limits

FEWEST_FREQUENCIES, MOST_OVERSAMPLING = 500, 100  # A narrow range is sampled more finely, within reason.
COLUMNS_IN_A_PLOT = 3000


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
        The share of the variance that a sinusoid and a constant explain, from 0 to 1.
    time_unit : str
    warnings : tuple of CorrelationWarning
        Those that the call gave.
    """

    frequencies: Floats
    power: Floats
    time_unit: str

    @property
    def periods(self) -> Floats:
        return 1 / self.frequencies

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each frequency."""
        import pandas

        index = pandas.Index(self.frequencies, name="frequency")
        return pandas.DataFrame({"period": self.periods, "power": self.power}, index=index)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the power against the period on a logarithmic axis, and return the axes. `style` goes to the line."""
        ax = plots.axes(ax, plots.labelled("Period", self.time_unit), "Power")
        # Of the frequencies that fall on one column of the plot, the highest and the lowest power are drawn.
        edges = np.geomspace(self.frequencies[0], self.frequencies[-1], COLUMNS_IN_A_PLOT)
        columns = np.split(np.arange(len(self.power)), np.unique(self.frequencies.searchsorted(edges[1:-1])))
        shown = np.unique(
            [some[pick(self.power[some])] for some in columns if len(some) for pick in (np.argmin, np.argmax)]
        )
        ax.plot(self.periods[shown], self.power[shown], **plots.styled({"linewidth": 0.7}, style))
        plots.logarithmic(ax, "x")
        ax.set_ylim(bottom=0)
        plots.legend(ax)
        return ax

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
    estimator: BaseCorrelationEstimator, *, min_period: UserData = None, max_period: UserData = None
) -> Periodogram:
    """Compute the floating-mean Lomb-Scargle periodogram of the prepared series, with the estimator's weights.

    It is normalised as astropy's is by default. Its highest peak may be an alias or a harmonic of the period, or slow
    noise; `estimate_period` tells those apart.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted to one series.
    min_period, max_period
        As in `estimate_period`.

    Returns
    -------
    Periodogram
    """
    fitted = read_fitted(estimator)
    series = fitted.only_series("periodogram")
    lowest, highest = read_frequency_limits(Cadence.of(series.t), min_period, max_period, fitted.unit)
    wanted = math.ceil(FEWEST_FREQUENCIES / ((highest - lowest) * series.span))
    oversampling = min(max(wanted, OVERSAMPLING), MOST_OVERSAMPLING)
    frequencies, power = lomb_scargle(series.t, series.x, series.u, lowest, highest, oversampling)
    return Periodogram(frequencies, power, fitted.unit, warnings=fitted.issue([]))
