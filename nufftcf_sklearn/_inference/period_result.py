"""What `estimate_period` returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._models.harmonics import cycle_shape
from .._results import plots
from .._results.correlogram import Correlogram
from .._results.result import Result, stored_without_verdict
from .._runtime.public import public
from .._runtime.types import Complexes, Floats, Integers

MOST_FOLDED_POINTS = 20_000


class Folding(NamedTuple):
    """What the folded plot shows, in deviations of the series."""

    t: Floats  # From the middle of the record.
    x: Floats
    groups: Integers | None
    frequency: float
    amplitudes: Complexes | None  # Of the fitted harmonics.


@public
@dataclass(frozen=True, repr=False, eq=False)
class PeriodResult(Result):
    """The period of a series, as returned by `estimate_period`.

    Attributes
    ----------
    period : float
        NaN if nothing stands out from red noise.
    uncertainty : float
        One sigma. It is widened so that two sigma reach any close alias that the data do not rule out.
    alternatives : list of (float, float)
        Rival periods, likeliest first, each with its likelihood against `period`: 1 is as likely. If `period` is NaN,
        the best candidates, against the first of them.
    height : float
        The autocorrelation at the period; NaN if no pairs lie there.
    peaks : ndarray
        The lags of the autocorrelation's peaks. Empty if the sampling does not follow each cycle.
    correlogram : Correlogram
        The autocorrelation over the first multiples of the period.
    warnings : tuple of CorrelationWarning
        Those that the call gave.
    """

    period: float
    uncertainty: float
    height: float
    peaks: Floats
    correlogram: Correlogram
    alternatives: list[tuple[float, float]]
    _folding: Folding | None

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the autocorrelation with its peaks marked, and return the axes. `style` goes to the line."""
        ax, curve = self.correlogram.plot(ax, **style), self.correlogram
        if len(self.peaks):
            ax.plot(self.peaks, np.interp(self.peaks, curve.lags, curve.correlation), "v", color="C3", label="Peaks")
        ax.margins(y=0.15)
        ax.set_title(self._title)
        plots.legend(ax)
        return ax

    def plot_folded(self, ax: Any = None, **style: Any) -> Any:
        """Draw the series against its phase over two cycles, with the fitted shape, and return the axes.

        Values are in standard deviations, less what the estimator removes. `style` goes to the points.
        """
        if self._folding is None:
            raise ValueError("There is no period to fold at. `alternatives` lists the best candidates.")
        t, x, labels, frequency, amplitudes = self._folding
        ax, shown = plots.axes(ax, "Phase", "Standardised value"), slice(None, None, len(t) // MOST_FOLDED_POINTS + 1)
        phases, x = t[shown] / self.period % 1, x[shown]
        groups = np.zeros(len(x), np.int64) if labels is None else labels[shown]
        defaults = {"marker": ".", "linestyle": "none", "markersize": 6 if len(x) < 500 else 2}
        for group in np.unique(groups):
            phase, values = phases[groups == group], x[groups == group]
            ax.plot(np.r_[phase, phase + 1], np.r_[values, values], **plots.styled(defaults, style))
            style.pop("label", None)
        # The shape was fitted at its own frequency, and says nothing of a fold at another.
        if amplitudes is not None and abs(frequency - 1 / self.period) * np.ptp(t) < 0.25:
            grid = np.linspace(0, 2, 401)
            ax.plot(grid, cycle_shape(amplitudes, grid), color="k", linewidth=1, label="Harmonic fit")
        ax.set_title(self._title)
        plots.legend(ax)
        return ax

    @property
    def _quoted(self) -> str:
        return f"{plots.with_error(self.period, self.uncertainty)} {plots.unit_label(self.correlogram.time_unit)}"

    @property
    def _title(self) -> str:
        return f"Period {self._quoted}" if np.isfinite(self.period) else "No periodic signal"

    def _key_numbers(self) -> dict[str, str]:
        numbers = {"Period": self._quoted if np.isfinite(self.period) else "none", "Height": f"{self.height:.3g}"}
        rivals = (
            {"Best rival": "{:.6g}, {:.2g} times as likely".format(*self.alternatives[0])} if self.alternatives else {}
        )
        return numbers | rivals

    def _summary(self) -> str:
        return f"period={self._quoted}, height={self.height:.3g}" if np.isfinite(self.period) else "no periodic signal"

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update({"alternatives": [], "_folding": None, "warnings": stored_without_verdict()} | stored)
