"""A fitted back end, with the lags at which it is too coarse recomputed by a finer one."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .._backends.choice import SPECTRAL, fit_spectral, method_of
from .._backends.problem import ROUNDING, XY, Backend, Problem, Settings, Sums, W
from .._backends.realspace.backend import RealSpace, sums_at_zero
from .._backends.spectral.fft import Fft
from .._backends.spectral.nufft import Nufft
from .._backends.spectral.spectra import Spectra
from .._kernels import Kernel
from .._prepare.series import Series
from .._runtime.types import Floats
from .artefacts import same_time_products, warn_of_inflation, warn_of_same_time_pairs
from .interface import Correlation, Replicator, Values, standardized
from .normalization import in_doubt, lag0_scale, normalize
from .pair_list import ListedReplicator

PROMISE = 1e-6


class KernelCorrelation(Correlation):
    """The kernel-weighted mean over all pairs, from a fitted spectral back end or, without one, from real space."""

    def __init__(self, problem: Problem, spectral: Fft | Nufft | None) -> None:
        self.problem, self.spectral, self.method = problem, spectral, method_of(spectral)
        self.series, settings = problem.series, problem.settings
        self.normalization, self.min_pairs = settings.normalization, settings.min_pairs
        self.width, self.max_lag, self.same_time_pairs = settings.width, settings.max_lag, settings.same_time_pairs
        self._realspace = RealSpace(problem)
        self._tolerance = max(PROMISE, 100 * problem.settings.eps)

    @classmethod
    def fit(cls, problem: Problem, n_lags: int | None = None) -> "KernelCorrelation":
        return cls(problem, fit_spectral(problem, n_lags))

    @classmethod
    def load(cls, series: list[Series], stored: dict[str, Any], refit: bool) -> "KernelCorrelation":
        """Rebuild from what `dump` returned: from its spectra, or with `refit` from the series alone."""
        problem = Problem(series[0], series[-1], Settings.load(stored["settings"]))
        if refit:
            return cls.fit(problem.replace(method=stored["method"]))
        return cls(problem, stored["spectra"] and SPECTRAL[stored["method"]](problem, Spectra(**stored["spectra"])))

    def correlate(self, lags: Floats, widths: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the correlation and the pair count. No width may be under that of the settings."""
        sums = self.sums(lags, widths)
        return normalize(sums, self.problem.settings, self.scale), sums[W]

    def sums(self, lags: Floats, widths: Floats | None = None) -> Floats:
        """Return the sums of shape (n_sums, n_lags), precise enough to keep the promise."""
        widths = np.full(len(lags), self.problem.settings.width) if widths is None else widths
        backends: list[Backend] = [self._realspace] if self.spectral is None else [self.spectral, self._realspace]
        # In an autocorrelation a negative lag has the same pairs, with x and y swapped: no normalisation differs.
        return self._refined(np.abs(lags) if self.problem.is_auto else lags, widths, backends)

    def as_pearson(self, lags: Floats) -> Correlation:
        if self.normalization == "pearson":
            return self
        problem = self.problem.replace(
            normalization="pearson", method="auto", N1=None, max_lag=float(np.abs(lags).max())
        )
        return KernelCorrelation.fit(problem, len(lags))

    def warn_of_artefacts(self, lags: Floats, correlation: Floats, pair_count: Floats) -> None:
        warn_of_inflation(correlation, pair_count, self.scale)
        # The other kernels end before two widths.
        if self.problem.settings.kernel == Kernel.GAUSSIAN and self.problem.settings.same_time_pairs:
            warn_of_same_time_pairs(lags, correlation, pair_count, self.width, self._same_time)

    @cached_property
    def _same_time(self) -> tuple[float, float]:
        """The number of pairs with equal time stamps, and their correlation."""
        first, second = self.problem.first, self.problem.second
        count, products = same_time_products(first.t, first.x, first.u, second.t, second.x, second.u)
        return count, count and products / (count * self.scale)

    def replicator(self, lags: Floats) -> Replicator:
        lags = np.abs(lags) if self.is_auto else lags
        kind = ListedReplicator if ListedReplicator.fits(self.problem, lags) else RefittingReplicator
        return kind(self.problem, lags)

    def dump(self) -> dict[str, Any]:
        spectra = None if self.spectral is None else self.spectral.spectra._asdict()
        return {"settings": self.problem.settings.dump(), "method": self.method, "spectra": spectra}

    @cached_property
    def scale(self) -> float:
        """What the mean product is divided by: √(A_x A_y) for "lag0", else 1."""
        if self.problem.settings.normalization != "lag0":
            return 1.0
        at_lag_0 = [self._sums_at_lag_0(index) for index in range(len(self.problem.series))]
        return float(lag0_scale(at_lag_0[0], at_lag_0[-1]))

    def _sums_at_lag_0(self, index: int) -> Floats:
        """Return the sums of one series with itself at lag 0, over all its pairs."""
        if self.spectral is not None:
            if self.problem.is_auto:
                lag, width = np.zeros(1), np.full(1, self.problem.settings.width)
                values, error = (column[:, 0] for column in self.spectral.sums(lag, width))
            else:
                values, error = self.spectral.series_at_lag_0(index)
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
        """Return the sums without the pairs that share a time stamp."""
        weights, reaches = np.zeros(len(lags)), self.problem.reach(widths)
        for width in np.unique(widths[np.abs(lags) <= reaches]):
            chosen = widths == width
            weights[chosen] = self.problem.settings.kernel.weights(lags[chosen], width, self.problem.reach(width))
        shared = self._realspace.same_time_sums[:, None] * weights
        return Sums(sums.values - shared, sums.error + 1024 * ROUNDING * (np.abs(shared) + shared[W]))


class RefittingReplicator:
    """The Replicator for more pairs than can be listed: it fits each replicate anew."""

    def __init__(self, problem: Problem, lags: Floats) -> None:
        self.problem = problem.replace(method="auto", N1=None, n_jobs=None, max_lag=float(np.abs(lags).max()))
        self.lags = lags

    def correlate(self, values: list[Values]) -> Floats:
        values = [standardized(drawn) for drawn in values]
        return np.array([self._refit(values, row) for row in range(len(values[0].x))])

    def _refit(self, values: list[Values], row: int) -> Floats:
        series = []
        for original, (x, u) in zip(self.problem.series, values, strict=True):
            kept = u[row] > 0
            series.append(original._replace(x=x[row], u=u[row]).cut(kept))
        if not all(np.isfinite(replicate.x).all() for replicate in series):
            return np.full(len(self.lags), np.nan)
        problem = Problem(series[0], series[-1], self.problem.settings)
        return KernelCorrelation.fit(problem, len(self.lags)).correlate(self.lags)[0]
