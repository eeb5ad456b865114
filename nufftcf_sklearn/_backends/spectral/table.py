"""The table of sums at evenly spaced lags, which both spectral back ends smooth to answer a query."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ..._runtime.types import Complexes, Floats
from ..problem import XY, Problem, Sums
from .spectra import AT_LAG_0, ERROR_SCALE, Products, Spectra


class Spectral(ABC):
    """A back end that holds spectra, and a table of the sums at evenly spaced lags."""

    table: Floats

    def __init__(self, problem: Problem, spectra: Spectra, products: Products | None) -> None:
        self.problem = problem
        self.spectra = spectra
        products = products or Products.of(problem)
        # An error of eps in each transform is an absolute one in the sums, in proportion to the channels' power.
        scale = np.sqrt(spectra.power[:, :, ERROR_SCALE])
        self.error = spectra.eps * (scale[0, products.left] * scale[-1, products.right])[:, None]

    @property
    def step(self) -> float:
        """The distance between the lags of the table."""
        return float(self.spectra.period / self.table.shape[1])

    @cached_property
    def cross_spectrum(self) -> Complexes:
        """That of the values before the kernel, precise at all frequencies."""
        return np.asarray(self.spectra.cross[XY])

    def sums(self, lags: Floats, widths: Floats | float) -> Sums:
        """Return the sums at each lag, for one width or one for each. Lags beyond the table get an infinite error."""
        if isinstance(widths, float):
            return self.sums_at_width(lags, widths)
        sums = Sums(*np.empty((2, len(self.table), len(lags))))
        for width in np.unique(widths).tolist():
            chosen = widths == width
            sums.values[:, chosen], sums.error[:, chosen] = self.sums_at_width(lags[chosen], width)
        return sums

    @abstractmethod
    def sums_at_width(self, lags: Floats, width: float) -> Sums: ...

    def series_at_lag_0(self, index: int) -> Sums:
        """Return the sums W and XY of one series of a cross-correlation with itself at lag 0."""
        power = self.spectra.power[index]
        return Sums(power[:, AT_LAG_0], self.spectra.eps * power[:, ERROR_SCALE])

    def covered_lags(self, reach: float) -> tuple[float, float]:
        """Return the lowest and the highest lag whose whole window lies within the table."""
        return self.spectra.lowest + reach, self.spectra.highest - reach
