"""A fitted back end, with the lags at which it is too coarse recomputed by a finer one."""

import math
from functools import cached_property

import numpy as np

from .._backends.choice import SPECTRAL, fit_spectral, method_of
from .._backends.fft import Fft
from .._backends.nufft import Nufft
from .._backends.problem import ROUNDING, XY, Backend, Problem, Sums, W
from .._backends.realspace import RealSpace, sums_at_zero
from .._backends.spectral.spectra import Spectra
from .._kernels import weigh_each
from .._runtime import Floats
from .normalization import in_doubt, lag0_scale, normalize

PROMISE = 1e-6


class Correlator:
    """The correlation of two clean series, at any lags."""

    def __init__(self, problem: Problem, spectral: Fft | Nufft | None) -> None:
        self.problem, self.spectral, self.method = problem, spectral, method_of(spectral)
        self._realspace = RealSpace(problem)
        self._tolerance = max(PROMISE, 100 * problem.settings.eps)

    @classmethod
    def fit(cls, problem: Problem, n_lags: int | None = None) -> "Correlator":
        return cls(problem, fit_spectral(problem, n_lags))

    @classmethod
    def restore(cls, problem: Problem, method: str, spectra: Spectra | None) -> "Correlator":
        return cls(problem, None if spectra is None else SPECTRAL[method](problem, spectra))

    def correlate(self, lags: Floats, widths: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the correlation and the pair count. No width may be under that of the settings."""
        sums = self.sums(lags, widths)
        return normalize(sums, self.problem.settings, self.scale), sums[W]

    def sums(self, lags: Floats, widths: Floats | None = None) -> Floats:
        widths = np.full(len(lags), self.problem.settings.width) if widths is None else widths
        backends: list[Backend] = [self._realspace] if self.spectral is None else [self.spectral, self._realspace]
        # In an autocorrelation a negative lag has the same pairs, with x and y swapped: no normalisation differs.
        return self._refined(np.abs(lags) if self.problem.is_auto else lags, widths, backends)

    @cached_property
    def scale(self) -> float:
        """What the mean product is divided by: √(A_x A_y) for "lag0", else 1."""
        if self.problem.settings.normalization != "lag0":
            return 1.0
        own = [self._own_sums(index) for index in range(len(self.problem.series))]
        return float(lag0_scale(own[0], own[-1]))

    def _own_sums(self, index: int) -> Floats:
        """Return the sums of one series with itself at lag 0, over all its pairs."""
        if self.spectral is not None:
            if self.problem.is_auto:
                lag, width = np.zeros(1), np.full(1, self.problem.settings.width)
                values, error = (column[:, 0] for column in self.spectral.sums(lag, width))
            else:
                values, scales = self.spectral.spectra.power[index].T
                error = self.spectral.spectra.eps * scales
            if error[XY] < 0.1 * self._tolerance * values[XY]:
                return values
        series = self.problem.series[index]
        return sums_at_zero(Problem(series, series, self.problem.settings.for_lag0))

    def _refined(self, lags: Floats, widths: Floats, backends: list[Backend]) -> Floats:
        """Ask the first back end, and hand the lags that it leaves in doubt to the rest."""
        settings = self.problem.settings
        if not backends:
            return self._realspace.plain_sums(lags, widths, settings.same_time_pairs)
        sums = backends[0].sums(lags, widths)
        if not settings.same_time_pairs:
            sums = self._less_same_time(sums, lags, widths)
        values = sums.values * (sums.values[W] > sums.error[W])
        doubt = in_doubt(sums, settings, 1.0 if math.isnan(self.scale) else self.scale, self._tolerance)
        if doubt.any():
            values[:, doubt] = self._refined(lags[doubt], widths[doubt], backends[1:])
        return values

    def _less_same_time(self, sums: Sums, lags: Floats, widths: Floats) -> Sums:
        weights, reaches = np.zeros(len(lags)), self.problem.reach(widths)
        for width in np.unique(widths[np.abs(lags) <= reaches]):
            own = widths == width
            weights[own] = weigh_each(self.problem.settings.kernel, lags[own], width, self.problem.reach(width))
        shared = self._realspace.same_time_sums[:, None] * weights
        return Sums(sums.values - shared, sums.error + 1024 * ROUNDING * (np.abs(shared) + shared[W]))
