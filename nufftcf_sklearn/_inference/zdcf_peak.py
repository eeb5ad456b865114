"""What `ZdcfResult.peak` returns."""

from typing import Any, NamedTuple

import numpy as np

from .._results import plots, quoting
from .._results.result import html_table
from .._runtime.public import public
from .._runtime.types import Floats
from ..exceptions import CorrelationWarning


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
