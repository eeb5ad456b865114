"""The correlation at a set of lags, as a result to look at."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils import plots
from .._utils.pickling import public
from .._utils.result import LagResult
from .._utils.types import Floats


@public
@dataclass(frozen=True, repr=False, eq=False)
class Correlogram(LagResult):
    """The correlation and the pair count at each lag, as returned by `CorrelationEstimator.correlogram`.

    Attributes
    ----------
    lags : ndarray of shape (n_lags,)
    correlation : ndarray of shape (n_lags,)
        NaN where the pair count is under `min_pairs`.
    pair_count : ndarray of shape (n_lags,)
        The kernel-weighted number of pairs, W.
    time_unit : str
        The estimator's. For plain numbers it is a label only.
    warnings : tuple of CorrelationWarning
        Those that the call gave.
    """

    pair_count: Floats

    def plot(self, ax: Any = None, *, pair_count: bool = False, **style: Any) -> Any:
        """Draw the correlation against the lag, and return the matplotlib axes.

        With `pair_count`, a panel below shows the pair counts. `style` goes to the line: color, label and the like.
        """
        if pair_count:
            ax, below = plots.panels(ax, [3, 1])
        ax = plots.correlation(ax, self.lags, self.correlation, self.time_unit, style)
        if pair_count:
            order = np.argsort(self.lags)
            below.fill_between(
                self.lags[order], self.pair_count[order], color=plots.last_color(ax), alpha=0.4, step="mid", linewidth=0
            )
            below.set(xlabel=ax.get_xlabel(), ylabel="Pairs", ylim=(0, None))
            ax.set_xlabel("")
        return ax

    def _key_numbers(self) -> dict[str, str]:
        counts = f"{self.pair_count.min():.3g} to {self.pair_count.max():.3g}" if len(self.lags) else "none"
        return super()._key_numbers() | {"Pairs at a lag": counts}

    def _summary(self) -> str:
        return f"{self._extent}, {np.isfinite(self.correlation).sum()} with a value"
