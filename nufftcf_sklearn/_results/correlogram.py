"""The correlation at a set of lags, as a result to look at."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime.public import public
from .._runtime.types import Floats
from . import plots


@dataclass(frozen=True, repr=False, eq=False)
class LagResult:
    """What the results that hold one value for each lag share."""

    lags: Floats
    correlation: Floats
    time_unit: str

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row for each lag."""
        import pandas

        columns = {name: value for name, value in vars(self).items() if np.ndim(value) == 1 and name != "lags"}
        return pandas.DataFrame(columns, index=pandas.Index(self.lags, name="lag"))

    def _repr(self, details: str) -> str:
        unit = plots.unit_label(self.time_unit)
        extent = f" from {self.lags.min():.4g} to {self.lags.max():.4g} {unit}" if len(self.lags) else ""
        return f"{type(self).__name__}({len(self.lags)} lags{extent}, {details})"


@dataclass(frozen=True, repr=False, eq=False)
@public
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
    """

    pair_count: Floats

    def plot(self, ax: Any = None) -> Any:
        """Draw the correlation against the lag, and return the matplotlib axes."""
        return plots.correlation(ax, self.lags, self.correlation, self.time_unit)

    def __repr__(self) -> str:
        return self._repr(f"{np.isfinite(self.correlation).sum()} with a value")
