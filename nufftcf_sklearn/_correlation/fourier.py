"""Correlations from a cross-spectrum: the sinc kernel, and the estimator of Scargle (1989).

With Z(ω) = Σ u x exp(-iωt), the sum XY at a lag τ is the mean of Re[conj(Z_x) Z_y exp(iωτ)] over 0 < ω < π/2h. The pair
count W is the same with x = y = 1. The mean is taken on Gauss-Legendre panels: an even grid would make the lag
periodic, and wrap the sinc kernel's long tails around.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._backends.problem import Problem, Settings, W
from .._prepare.series import Series
from .._utils.messages import Fix
from .._utils.types import Complexes, Floats
from .interface import Correlation, Replicates, Replicator, Sides, standardized
from .kernel import KernelCorrelation, pearson_settings
from .normalization import divisor, normalize

SPECTRA = ("lomb_scargle", "sinc")
PANEL_NODES = 64
PANEL_CYCLES = 27  # A panel of PANEL_NODES integrates a wave of so many cycles to 1e-14.
SECONDS_PER_FREQUENCY = 2e-7  # Roughly, of one transform.
MAX_QUADRATURE_NODES = 40_000_000  # About 8 GB at the peak of a fit.
# FINUFFT refuses an eps under the rounding of its phases, which grows with their range.
SMALLEST_TRANSFORM_EPS = 1e-13
EPS_PER_RADIAN = 1.5e-16
# Lags are answered this far beyond the longest gap between any two points, since the kernel's tails reach there.
SPANS_BEYOND = 0.5
WIDTHS_BEYOND = 50


class FourierSettings(NamedTuple):
    """The checked parameters of a FourierCorrelationEstimator. Pickles store these fields by name."""

    spectrum: str
    width: float
    normalization: str
    min_pairs: float


class FourierCorrelation(Correlation):
    """A correlation that is the inverse transform of a cross-spectrum. `stored` is the spectra of a pickle.

    Attributes
    ----------
    omega, quadrature_weights : ndarray of shape (n_frequencies,)
        The nodes of the quadrature, in radians per unit of time, and its weights.
    cross : ndarray of shape (2, n_frequencies)
        The cross-spectra of the weights and of the values, each times `quadrature_weights`.
    """

    def __init__(self, series: list[Series], settings: FourierSettings, stored: dict[str, Any] | None = None) -> None:
        self.sides = [[one] for one in series]
        self.settings = settings
        self.width = settings.width
        self.normalization = settings.normalization
        self.min_pairs = settings.min_pairs
        # Each series is centred on its own middle, which keeps the phases small.
        middles = [(one.t[0] + one.t[-1]) / 2 for one in series]
        self.times = [one.t - middle for one, middle in zip(series, middles, strict=True)]
        self.offset = middles[-1] - middles[0]
        half_range = (series[0].span + series[-1].span) / 2
        self.farthest = (1 + SPANS_BEYOND) * half_range + WIDTHS_BEYOND * self.width
        self.omega, self.quadrature_weights = _quadrature(math.pi / (2 * self.width), half_range + self.farthest)
        if stored is None:
            self.cross, self._scale = next(self.spectra([Replicates.of(one) for one in series]))
        else:
            self.cross = np.array(stored["cross"])
            self._scale = stored["scale"]

    def spectra(self, values: list[Replicates]) -> Iterator[tuple[Complexes, float]]:
        """Yield for each replicate the cross-spectra for W and XY, and what its normalisation divides by."""
        by_series = [self._transforms(t, replicates) for t, replicates in zip(self.times, values, strict=True)]
        for both in zip(*by_series, strict=True):
            at_lag_0 = ((z.real**2 + z.imag**2) @ self.quadrature_weights for z in both)
            cross = both[0].conj() * both[-1] * self.quadrature_weights
            yield cross, float(divisor(self.normalization, at_lag_0))

    def _transforms(self, t: Floats, values: Replicates) -> Iterator[Complexes]:
        """Yield Z of the weights and of the values, for each replicate of one series."""
        transform = _type_3(t, self.omega, -1)
        is_scargle = self.settings.spectrum == "lomb_scargle"
        last_weights = None
        doubled = _type_3(t, 2 * self.omega, 1) if is_scargle else None
        for x, u in zip(*values, strict=True):
            if last_weights is None or (u != last_weights).any():  # Surrogates share their weights.
                last_weights = u
                window = transform(u)
                double_window = doubled and doubled(u)
            z = transform(u * x)
            yield np.array([window, z if double_window is None else _scargle(z, double_window, u.sum())])

    def correlate(self, lags: Floats) -> tuple[Floats, Floats]:
        return self.inverter(lags)(self.cross, self.scale)

    def inverter(self, lags: Floats) -> Callable[[Complexes, float], tuple[Floats, Floats]]:
        """Return the function from cross-spectra and a scale to the correlation and the pair count at these lags."""
        within = np.abs(lags - self.offset) <= self.farthest
        transform = _type_3(self.omega, lags[within] - self.offset, 1) if within.any() else None

        def invert(cross: Complexes, scale: float) -> tuple[Floats, Floats]:
            sums = np.zeros((2, len(lags)))
            if transform is not None:
                sums[:, within] = [transform(row).real for row in cross]
            return normalize(sums, Settings(normalization=self.normalization, min_pairs=self.min_pairs), scale), sums[W]

        return invert

    def replicator(self, lags: Floats) -> Replicator:
        return _FourierReplicator(self, lags)

    @property
    def scale(self) -> float:
        return self._scale

    def as_pearson(self, sides: Sides, lags: Floats, fix: Fix) -> Correlation:
        """It has no Pearson's r of its own, so a Gaussian kernel gives that."""
        problem = Problem(sides[0][0], sides[-1][0], pearson_settings(self.kernel_settings, sides, lags, fix))
        return KernelCorrelation.fit(problem, len(lags))

    def dump(self) -> dict[str, Any]:
        return {"settings": self.settings._asdict(), "spectra": {"cross": self.cross, "scale": self.scale}}


class _FourierReplicator(NamedTuple):
    correlation: FourierCorrelation
    lags: Floats

    def correlate(self, values: list[Replicates]) -> Floats:
        invert = self.correlation.inverter(self.lags)
        spectra = self.correlation.spectra(list(map(standardized, values)))
        return np.array([invert(cross, scale)[0] for cross, scale in spectra])

    @property
    def seconds(self) -> float:
        return SECONDS_PER_FREQUENCY * len(self.correlation.omega) * (2 + len(self.correlation.sides))


def _quadrature(highest: float, longest: float) -> tuple[Floats, Floats]:
    """Return angular frequencies, and weights that average exp(iωd) from 0 to `highest` for any |d| up to `longest`."""
    n_panels = highest * longest / (2 * math.pi * PANEL_CYCLES)
    if n_panels * PANEL_NODES > MAX_QUADRATURE_NODES:
        raise ValueError(
            f"The spectrum needs {n_panels * PANEL_NODES:.3g} frequencies, over the limit of "
            f"{MAX_QUADRATURE_NODES:.0e}. Look for a stray time stamp; or widen bin_width, or use CorrelationEstimator."
        )
    n_panels = math.ceil(n_panels)
    nodes, weights = _panel()
    omega = (np.arange(n_panels)[:, None] + (nodes + 1) / 2).ravel() * (highest / n_panels)
    return omega, np.tile(weights / (2 * n_panels), n_panels)


@lru_cache(maxsize=1)
def _panel() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(PANEL_NODES)


def _type_3(sources: Floats, targets: Floats, sign: int) -> Callable[[np.ndarray], Complexes]:
    """Return the function from strengths c at the sources to Σ c exp(sign · i · source · target) at each target."""
    eps = max(SMALLEST_TRANSFORM_EPS, EPS_PER_RADIAN * float(np.ptp(sources) * np.ptp(targets)))
    import finufft  # It is slow to load, and most users never get here.

    plan = finufft.Plan(3, 1, eps=eps, isign=sign, nthreads=1, upsampfac=2.0)
    plan.setpts(sources, s=targets)
    return lambda strengths: np.asarray(plan.execute(np.ascontiguousarray(strengths, complex)), np.complex128)


def _scargle(z: Complexes, double_window: Complexes, total: float) -> Complexes:
    """Rescale the cosine and sine parts of Z by how well the sampling covers each, given Σ u exp(2iωt) and Σ u."""
    rotation = np.exp(0.5j * np.angle(double_window))
    unevenness = np.abs(double_window) / total
    z = z * rotation
    # At a frequency that is in step with the sampling, there is no sine part.
    sine = np.where(unevenness < 1 - 1e-10, z.imag / np.sqrt(np.maximum(1 - unevenness, 1e-10)), 0.0)
    return np.asarray((z.real / np.sqrt(1 + unevenness) + 1j * sine) * rotation.conj())
