"""The correlation as a kernel-weighted mean over pairs.

`KernelMean` is what one object and a pool have in common. `KernelCorrelation` serves one object: it asks a fitted
back end for the sums, and a finer one at the lags where the first is too imprecise.
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._backends.choice import SPECTRAL_BACKENDS, DeferredFit, fit_spectral, initial_lag_limit, method_of
from .._backends.problem import XY, Backend, Problem, Settings, Sums, W
from .._backends.realspace.backend import RealSpace, sums_at_zero
from .._backends.spectral.fft import Fft
from .._backends.spectral.frames import MAX_SIZE
from .._backends.spectral.nufft import Nufft
from .._backends.spectral.spectra import Spectra
from .._prepare.series import Series
from .._utils.messages import Fix
from .._utils.types import Complexes, Floats, Mask
from .automatic import resolve_automatic
from .fitted_replicates import FittingReplicator
from .interface import DEFAULT_LAG_LIMIT, Correlation, Replicates, Replicator, Sides
from .normalization import divisor, find_imprecise, is_precise_throughout, normalize, subtract_same_time
from .pair_list import ListedReplicator


class KernelMean(Correlation):
    """A correlation that is a ratio of kernel-weighted sums over pairs, of one object or of a pool."""

    def __init__(self, sides: Sides, settings: Settings) -> None:
        self.sides = sides
        self.settings = settings
        self.normalization = settings.normalization
        self.min_pairs = settings.min_pairs
        self.width = float(settings.width)
        self.max_lag = settings.max_lag
        self.same_time_pairs = settings.same_time_pairs

    @abstractmethod
    def sums(self, lags: Floats, widths: Floats | None = None) -> Floats:
        """Return the sums of shape (n_sums, n_lags), precise enough for a correlation within `settings.tolerance`.

        `widths`, of shape (n_lags,), is the kernel width at each lag; by default, `settings.width`.
        """

    @abstractmethod
    def _sums_at_lag_0(self, side: int) -> Floats:
        """Return the sums of x (side 0) or of y with itself at lag 0, over all its pairs."""

    @property
    @abstractmethod
    def same_time_totals(self) -> tuple[float, float]:
        """The sums W and XY over the pairs with equal time stamps."""

    @cached_property
    def scale(self) -> float:
        return float(divisor(self.normalization, map(self._sums_at_lag_0, range(len(self.sides)))))

    @property
    def kernel_settings(self) -> Settings:
        return self.settings

    @property
    def options(self) -> dict[str, Any]:
        kernel = self.settings.kernel.name.lower()
        return {"kernel": kernel, "normalization": self.normalization, "same_time_pairs": self.same_time_pairs}

    def pair_problem(self, purpose: str, advice: str = "") -> Problem:
        return Problem(self.series[0], self.series[-1], self.settings)

    def correlate(self, lags: Floats, widths: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the correlation and the pair count. No width may be under `settings.width`."""
        sums = self.sums(lags, widths)
        return normalize(sums, self.settings, self.scale), sums[W]

    def same_time_effect(self, lag: float, value: float, pair_count: float) -> float:
        count, products = self.same_time_totals
        fraction = count * self.settings.kernel.weight(lag, self.width, self.reach) / max(pair_count, 1e-300)
        mean_product = value * self.scale
        if math.isnan(mean_product):
            return 0.0
        if fraction >= 0.999:  # A lag that has no other pairs owes them its whole value.
            return mean_product
        return (products / (count or 1.0) - mean_product) * fraction / (1 - fraction)


class KernelCorrelation(KernelMean):
    """The kernel-weighted mean over all pairs, from a fitted spectral back end or, without one, from real space."""

    def __init__(self, problem: Problem, spectral: Fft | Nufft | None, deferred: DeferredFit | None = None) -> None:
        super().__init__([[series] for series in problem.series], problem.settings)
        self.problem = problem
        self.spectral = spectral
        self.deferred = deferred
        self.method = method_of(spectral)
        self._realspace = RealSpace(problem)
        backends = (spectral, deferred, self._realspace)
        self._backends: list[Backend] = [backend for backend in backends if backend is not None]

    @classmethod
    def fit(cls, problem: Problem, n_lags: int | None = None, longest_lag: float | None = None) -> "KernelCorrelation":
        """Choose a back end and fit it.

        `n_lags` and `longest_lag`, in the unit of the times, are hints about the lags to come. They make the fit
        faster, and other lags are still exact.
        """
        default_reach = 2 * problem.settings.width * DEFAULT_LAG_LIMIT
        near = initial_lag_limit(problem, default_reach if longest_lag is None else longest_lag)
        spectral = fit_spectral(problem, n_lags, near)
        if spectral is None or near is None:
            return cls(problem, spectral)
        return cls(problem, spectral, DeferredFit(problem, method_of(spectral), near))

    @classmethod
    def load(cls, series: list[Series], stored: dict[str, Any]) -> "KernelCorrelation":
        """Rebuild from what `dump` returned, without transforming again."""
        problem = Problem(series[0], series[-1], Settings.load(stored["settings"]))

        def backend(key: str) -> Fft | Nufft | None:
            return stored.get(key) and SPECTRAL_BACKENDS[stored["method"]](problem, Spectra(**stored[key]))

        if stored.get("near") is None:
            return cls(problem, backend("spectra"))
        deferred = DeferredFit(problem, stored["method"], stored["near"], backend("whole"))
        return cls(problem, backend("spectra"), deferred)

    @property
    def is_deferred(self) -> bool:
        """Whether `cross_spectrum` would have to transform the series again."""
        spectral = self.spectral if self.deferred is None else self.deferred.fitted
        if spectral is None:
            return self.deferred is not None
        return spectral.spectra.gridded_on is not None and "cross_spectrum" not in vars(spectral)

    def domain(self) -> tuple[float, int] | None:
        """Return the period and the number of modes of the transform for all lags; None in real space."""
        if self.spectral is None:
            return None
        if self.deferred is None or self.deferred.layout.size > MAX_SIZE:
            return self.spectral.spectra.period, self.spectral.spectra.size
        layout = self.deferred.layout
        spectra = self.spectral.spectra
        return layout.size * spectra.period / spectra.size, layout.size

    def cross_spectrum(self) -> Complexes | None:
        """Return the cross-spectrum of the values on that domain, which may have to be fitted first."""
        if self.deferred is not None and self.deferred.layout.size <= MAX_SIZE:
            return self.deferred.spectral().cross_spectrum
        return None if self.spectral is None else self.spectral.cross_spectrum

    def sums(self, lags: Floats, widths: Floats | None = None) -> Floats:
        # In an autocorrelation a negative lag has the same pairs, with x and y swapped: no normalisation differs.
        lags = np.abs(lags) if self.problem.is_auto else lags
        sums = self._refined(lags, self.width if widths is None else widths, self._backends)
        if (is_zero := self.settings.adds_same_time(lags)) is not None:
            sums[:, is_zero] += self._realspace.same_time_sums[:, None]
        return sums

    @cached_property
    def same_time_totals(self) -> tuple[float, float]:
        t, x, u = self.problem.first[:3]
        if not self.is_auto or not (t[1:] > t[:-1]).all():
            count, products = self._realspace.same_time_sums[:2]
        elif u.min() == 1:  # Each point pairs with itself alone, and x has variance 1.
            count = products = len(t)
        else:
            count, products = np.square(u).sum(), np.square(u * x).sum()
        return float(count), float(products)

    def replicator(self, lags: Floats) -> Replicator:
        lags = np.abs(lags) if self.is_auto else lags
        if (is_zero := self.settings.adds_same_time(lags)) is not None:
            at_zero = _replicator(self.problem.with_same_time_pairs(True), np.zeros(1))
            return _ApartAtZero(_replicator(self.problem, lags), at_zero, is_zero)
        return _replicator(self.problem, lags)

    def dump(self) -> dict[str, Any]:
        spectra = None if self.spectral is None else self.spectral.spectra._asdict()
        stored: dict[str, Any] = {"settings": self.settings.dump(), "method": self.method, "spectra": spectra}
        if (rest := self.deferred) is not None:
            stored |= {"near": rest.near, "whole": rest.fitted and rest.fitted.spectra._asdict()}
        return stored

    @cached_property
    def reach(self) -> float:
        return float(self.problem.reach(self.width))

    def as_pearson(self, sides: Sides, lags: Floats, fix: Fix) -> Correlation:
        problem = Problem(sides[0][0], sides[-1][0], pearson_settings(self.settings, sides, lags, fix))
        return self.fit(problem, len(lags))

    def _sums_at_lag_0(self, side: int) -> Floats:
        if self.spectral is not None:
            if self.problem.is_auto:
                values, error = (column[:, 0] for column in self.spectral.sums(np.zeros(1), self.width))
            else:
                values, error = self.spectral.series_at_lag_0(side)
            if error[XY] < 0.1 * self.settings.tolerance * values[XY]:
                return values
        series = self.problem.series[side]
        return sums_at_zero(Problem(series, series, self.settings.for_lag0))

    def _refined(self, lags: Floats, widths: Floats | float, backends: list[Backend]) -> Floats:
        """Ask the first back end, and hand the lags at which it is too imprecise to the others.

        With no back end left, the sums are the plain ones over all pairs. They have the shape (n_sums, n_lags).
        """
        settings = self.settings
        if not backends:
            return self._realspace.plain_sums(lags, np.full(len(lags), widths), settings.same_time_pairs)
        sums = backends[0].sums(lags, widths)
        if not settings.same_time_pairs:
            sums = self._without_same_time(sums, lags, np.full(len(lags), widths))
        scale = 1.0 if math.isnan(self.scale) else self.scale
        if is_precise_throughout(sums, settings, scale):
            return sums.values
        is_imprecise = find_imprecise(sums, settings, scale, settings.tolerance)
        values = sums.values
        may_be_empty = sums.values[W] <= sums.error[W]  # A pair count within its error bound counts as none.
        if np.count_nonzero(may_be_empty):
            np.copyto(values, 0.0, where=may_be_empty)
        if np.count_nonzero(is_imprecise):
            values[:, is_imprecise] = self._refined(
                lags[is_imprecise], np.full(len(lags), widths)[is_imprecise], backends[1:]
            )
        return values

    def _without_same_time(self, sums: Sums, lags: Floats, widths: Floats) -> Sums:
        """Return the sums without the pairs that share a time stamp."""
        weights = np.zeros(len(lags))
        reaches = self.problem.reach(widths)
        for width in np.unique(widths[np.abs(lags) <= reaches]):
            chosen = widths == width
            weights[chosen] = self.settings.kernel.weights(lags[chosen], width, self.problem.reach(width))
        return subtract_same_time(sums, self._realspace.same_time_sums, weights)


def pearson_settings(settings: Settings, sides: Sides, lags: Floats, fix: Fix) -> Settings:
    """Return the settings for Pearson's r of these curves at these lags, as a new fit with the fix would have them."""
    if "decluster" in fix:
        settings = resolve_automatic(settings, sides)
    if "bin_width" in fix:
        settings = settings._replace(width=float(fix["bin_width"]))
    if "same_time_pairs" in fix:
        settings = settings._replace(same_time_pairs=fix["same_time_pairs"], same_time_at_zero=False)
    return settings.for_lags(lags)._replace(normalization="pearson")


def _replicator(problem: Problem, lags: Floats) -> Replicator:
    """Return the quicker way to make replicates, by counted cost. The list wins on sparse data and few lags."""
    fitting = FittingReplicator(problem.for_lags(lags).replace(n_jobs=1), lags, _correlate_anew)
    of_list = ListedReplicator.cost(problem, lags)
    if fitting.seconds < of_list:
        fitting.allow_for_thin_lags()
    return fitting if fitting.seconds < of_list else ListedReplicator(problem, lags)


def _correlate_anew(problem: Problem, lags: Floats) -> Floats:
    return KernelCorrelation.fit(problem, len(lags)).correlate(lags)[0]


class _ApartAtZero(NamedTuple):
    """The Replicator for same-time pairs that count at lag 0 and nowhere else."""

    elsewhere: Replicator
    at_zero: Replicator
    is_zero: Mask

    def correlate(self, values: list[Replicates]) -> Floats:
        return np.where(self.is_zero, self.at_zero.correlate(values), self.elsewhere.correlate(values))

    @property
    def seconds(self) -> float:
        return self.elsewhere.seconds + self.at_zero.seconds
