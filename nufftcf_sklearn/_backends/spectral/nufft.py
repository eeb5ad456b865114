"""The NUFFT back end, for any times: the weighted sums have the cross-spectrum times the kernel's transform.

A Gaussian of width h falls to eps at z = √(2 ln(1/eps)) widths, and its spectrum at ω = z/h, so a grid with the step
πh/z holds it. The table is inverted with half of the Gaussian's variance, and each query applies the rest.

FINUFFT does the transforms for method="nufft" and for an explicit N1. Otherwise "auto" takes the faster `gridding`,
and FINUFFT only serves `spectrum_`.
"""

import math
import threading
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from ..._utils.jit import compiled
from ..._utils.messages import Warnings
from ..._utils.types import Complexes, Floats
from ...exceptions import CorrelationWarning, UnreliableWarning
from .. import costs
from ..kernels import LARGEST_CUT, Kernel
from ..problem import TOLERANCE_PER_EPS, XY, Problem, Settings, Sums
from .frames import Layout, check_size, lay_out
from .gridding import gridding_transform, smooth
from .spectra import ERROR_SCALE, Products, Spectra, Spectral, Transform, invert, sum_spectra

# The rectangle and Hann kernels have no compact spectrum, so a Gaussian of this many widths softens their edges.
TAPER = 1 / 16
# FINUFFT refuses an eps under these: for each mode, at all, and with its smaller upsampling.
EPS_PER_MODE, SMALLEST_EPS, SMALL_UPSAMPLING_EPS = 1.2e-16, 1e-14, 2e-10
# In units of eps times the power. The largest error in 1,500 random problems, bursts among them, was 4.6.
ERROR_FACTOR = 6.0
# These two bound the memory of the plans that outlive a fit, and of the copies made to invert a table.
LARGEST_KEPT_PLAN = 2**18
NODES_INVERTED_AT_ONCE = 800_000


def _gaussian_width(settings: Settings) -> float:
    """Return the width of the Gaussian that limits the band: the kernel itself, or the taper of its edges."""
    return settings.width * (1.0 if settings.kernel == Kernel.GAUSSIAN else TAPER)


@lru_cache(maxsize=16)
def sigmas_for(eps: float) -> float:
    """Return how many of its own widths the Gaussian takes to fall to eps, in time or in frequency."""
    return float(Kernel.GAUSSIAN.reach_in_widths(max(eps, SMALLEST_EPS)))


def _reach(settings: Settings, width: float) -> float:
    """Return how far from a lag a pair still counts, with one width of the Gaussian to spare."""
    tail = sigmas_for(settings.eps) + 1
    return width * (tail if settings.kernel == Kernel.GAUSSIAN else 1 + tail * TAPER)


def plan(problem: Problem) -> Layout:
    """Return the layout of the frames on a grid that resolves the kernel, with its lengths in the unit of the times."""
    settings = problem.settings
    reach = _reach(settings, settings.width)
    longest = math.inf if settings.max_lag is None else (settings.max_lag + reach) * (1 + 1e-12)
    step = math.pi * _gaussian_width(settings) / sigmas_for(settings.eps)
    return lay_out([series.t for series in problem.series], step, reach, longest, blocks=settings.N1 is None)


def check_mode_count(problem: Problem) -> Warnings:
    """Check that the NUFFT runs with an explicit N1, and that this is enough to hold the kernel's spectrum."""
    settings = problem.settings
    if settings.N1 is None:
        return []
    if not (settings.method == "nufft" or (settings.method == "auto" and settings.kernel == Kernel.GAUSSIAN)):
        kernel = f" and the {settings.kernel.name.lower()} kernel" if settings.method == "auto" else ""
        message = (
            f"N1={settings.N1} is ignored: it is the number of modes of the NUFFT, which does not run with "
            f"method={settings.method!r}{kernel}. Use N1=None, or method='nufft'."
        )
        return [CorrelationWarning(message, fix={"N1": None})]
    needed = plan(problem).size
    cut_off = math.exp(-0.5 * (sigmas_for(settings.eps) * settings.N1 / needed) ** 2)
    if cut_off <= TOLERANCE_PER_EPS * _feasible_eps(settings, needed):
        return []
    message = (
        f"N1={settings.N1} is too small for bin_width={settings.width:g}: the kernel's spectrum is cut at "
        f"{cut_off:.1g} of its peak. It needs N1={needed}, which N1=None chooses."
    )
    return [UnreliableWarning(message, fix={"N1": None})]


def _feasible_eps(settings: Settings, size: int) -> float:
    """Return the eps nearest to `settings.eps` that a transform of `size` modes can have."""
    return min(max(settings.eps, SMALLEST_EPS, EPS_PER_MODE * max(size, settings.N1 or 0)), LARGEST_CUT)


def fit(problem: Problem, layout: Layout, products: Products | None = None) -> "Nufft":
    """Transform the channels, frame by frame, and return the fitted back end.

    `layout` is from `plan`. `products` replaces the problem's own sums by sums of other values at the same times.
    """
    settings = problem.settings
    needed = layout.size
    check_size(max(needed, settings.N1 or 0), "nufft")
    eps = _feasible_eps(settings, needed)
    if settings.N1 is not None:
        layout = layout._replace(size=settings.N1, step=layout.period / settings.N1)
    is_gridded = settings.kernel == Kernel.GAUSSIAN and settings.N1 is None and settings.method != "nufft"
    return Nufft(problem, _spectra(problem, layout, eps, products, is_gridded), products)


def _spectra(problem: Problem, layout: Layout, eps: float, products: Products | None, is_gridded: bool) -> Spectra:
    """Return the spectra of all frames: by our own gridding, or else by FINUFFT at this eps."""
    settings = problem.settings
    axes = [series.t for series in problem.series]
    products = products or Products.of(problem)
    if is_gridded:
        width = settings.width / math.sqrt(2)
        make_transform = partial(gridding_transform, layout, width, sigmas_for(settings.eps), products.dtype)
        # The two spreadings together have the shape of the kernel, and only its height is left to apply.
        responses = np.full((2, layout.size // 2 + 1), layout.step / (math.sqrt(math.pi) * width * layout.size))
    else:
        make_transform = partial(_finufft_transform, layout, eps)
        response = _response(settings, layout.size, layout.period, 1.0) / layout.period
        responses = np.array([response, np.abs(response)])
    seconds = costs.spectral("nufft", problem, layout)
    cross, power = sum_spectra(products, axes, layout, make_transform, responses, settings.n_jobs, seconds)
    # Frequencies beyond the band alias into it, and bring about one unit of power for each point.
    for series, of_series in zip(problem.series, power, strict=True):
        of_series[:, ERROR_SCALE] += np.einsum("i,i", series.u, series.u)
    bounds = layout.offset(axes), layout.lowest, layout.highest
    gridded_on = tuple(layout) if is_gridded else None
    return Spectra(cross, power, layout.size, layout.period, *bounds, ERROR_FACTOR * eps, 0.0, gridded_on)


def _response(settings: Settings, size: int, period: float, variance_fraction: float) -> Floats:
    """Return the kernel's transform at the frequencies of a frame, with a fraction of the variance of its Gaussian."""
    omega: Floats = np.arange(size // 2 + 1.0) * (2 * math.pi / period)
    sigma = _gaussian_width(settings) * math.sqrt(variance_fraction)
    gaussian = Kernel.GAUSSIAN.fourier_transform(omega, sigma)
    if settings.kernel == Kernel.GAUSSIAN:
        return gaussian / math.sqrt(variance_fraction)
    return gaussian / gaussian[0] * settings.kernel.fourier_transform(omega, settings.width)


def _half_taken_back(width: float, size: int, period: float) -> Floats:
    """Return the factor for each frequency of gridded spectra that leaves half the variance of a Gaussian kernel.

    The two spreadings have applied all of it. The factor is 2 step² over the `_response` for the other half.
    """
    exponents = np.arange(size // 2 + 1.0)
    exponents *= exponents
    exponents *= (math.pi * width / period) ** 2
    exponents += math.log(math.sqrt(2 / math.pi) * (period / size) ** 2 / width)
    return np.exp(exponents, out=exponents)


def type_1_plan(size: int, eps: float) -> Any:
    """Return a FINUFFT plan from points in radians to `size` modes in FFT order, with the sign exp(-ikx).

    It is for this thread only. Planning takes longer than a transform, so each thread keeps a few plans.
    """
    return _kept_plan(size, eps, threading.get_ident()) if size <= LARGEST_KEPT_PLAN else _new_plan(size, eps)


@lru_cache(maxsize=8)
def _kept_plan(size: int, eps: float, thread: int) -> Any:
    return _new_plan(size, eps)


def _new_plan(size: int, eps: float) -> Any:
    """Plan on one thread: FINUFFT's own threads hang in a forked worker."""
    import finufft  # Most fits need none, and loading it takes a tenth of a second.

    upsampling = 1.25 if eps >= SMALL_UPSAMPLING_EPS else 2.0
    return finufft.Plan(1, (size,), 1, eps, -1, nthreads=1, modeord=1, spread_sort=0, upsampfac=upsampling)


def _finufft_transform(layout: Layout, eps: float) -> Transform:
    """Return the Transform of one frame, for use on this thread."""
    nufft = type_1_plan(layout.size, eps)
    modes = np.empty(layout.size, np.complex128)

    def transform(positions: Floats, rows: Floats) -> Complexes:
        nufft.setpts(positions * (2 * math.pi / layout.period))
        # Two real channels go through each complex transform. An odd one out goes beside zeros.
        spectra = np.empty((len(rows) + len(rows) % 2, layout.size // 2 + 1), np.complex128)
        strengths = np.empty(len(positions), np.complex128)
        for row in range(0, len(rows), 2):
            strengths.real = rows[row]
            strengths.imag = rows[row + 1] if row + 1 < len(rows) else 0.0
            nufft.execute(strengths, out=modes)
            _unpack(modes, spectra[row], spectra[row + 1])
        return spectra[: len(rows)]

    return transform


@compiled
def _unpack(modes: Complexes, of_real: Complexes, of_imaginary: Complexes) -> None:
    """Split the `modes` (size,) of a + ib into the modes of the real series a and b, of shape (size // 2 + 1,).

    With Z the modes, A(k) = (Z(k) + conj Z(-k)) / 2 and B(k) = (Z(k) - conj Z(-k)) / 2i.
    """
    size = len(modes)
    of_real[size // 2] = of_imaginary[size // 2] = 0  # At an even size, this mode has no mirror.
    of_real[0] = modes[0].real
    of_imaginary[0] = modes[0].imag
    for k in range(1, (size + 1) // 2):
        up, down = modes[k], modes[size - k]
        of_real[k] = complex(0.5 * (up.real + down.real), 0.5 * (up.imag - down.imag))
        of_imaginary[k] = complex(0.5 * (up.imag + down.imag), 0.5 * (down.real - up.real))


def _half_smoothed_table(problem: Problem, spectra: Spectra) -> Floats:
    """Invert the spectra with half of the Gaussian's variance, into a table of shape (n_sums, n_nodes)."""
    size = spectra.size if problem.settings.N1 is None else max(spectra.size, plan(problem).size)
    if spectra.gridded_on is None:
        response = _response(problem.settings, spectra.size, spectra.period, 0.5)
    else:
        response = _half_taken_back(problem.settings.width, spectra.size, spectra.period)
    response = response.astype(spectra.cross.real.dtype, copy=False)
    # Several rows at once share the SIMD registers, and more so in single precision; a huge grid goes row by row.
    n_rows = 2 ** (NODES_INVERTED_AT_ONCE // size // 2).bit_length()  # A power of two leaves no register half full.
    if n_rows >= len(spectra.cross):
        return invert(spectra.cross * response, size, overwrite=True)
    table = np.empty((len(spectra.cross), size), response.dtype)
    for first in range(0, len(table), n_rows):
        table[first : first + n_rows] = invert(spectra.cross[first : first + n_rows] * response, size, overwrite=True)
    return table


class Nufft(Spectral):
    """The fitted NUFFT back end. Its table holds the sums under a kernel with half of the Gaussian's variance."""

    method = "nufft"

    def __init__(self, problem: Problem, spectra: Spectra, products: Products | None = None) -> None:
        super().__init__(problem, spectra, products)
        self.table = _half_smoothed_table(problem, spectra)
        self._own_smoothing = self._smoothing(problem.settings.width)

    @cached_property
    def cross_spectrum(self) -> Complexes:
        if self.spectra.gridded_on is None:
            return super().cross_spectrum
        layout = Layout(*self.spectra.gridded_on)
        eps = self.spectra.eps / ERROR_FACTOR
        return np.asarray(_spectra(self.problem, layout, eps, None, is_gridded=False).cross[XY])

    def _smoothing(self, width: float) -> tuple[Floats, tuple[float, float, float, float], tuple[float, float, float]]:
        """Return the `table_error`, the `grid` and the `gaussian` with which `smooth` gives a kernel of this width."""
        settings = self.problem.settings
        stretch = width / settings.width
        remaining_width = _gaussian_width(settings) * math.sqrt(stretch**2 - 0.5)  # Variances add.
        height = stretch / (math.sqrt(2 * math.pi) * remaining_width)
        gaussian = height, remaining_width, remaining_width * (sigmas_for(settings.eps) + 0.5)
        grid = float(self.spectra.offset), self.step, *self.covered_lags(_reach(settings, width))
        return stretch * self.error, grid, gaussian

    def sums_at_width(self, lags: Floats, width: float) -> Sums:
        settings = self.problem.settings
        is_own_width = width == settings.width
        values, error = smooth(self.table, *(self._own_smoothing if is_own_width else self._smoothing(width)), lags)
        if settings.kernel != Kernel.GAUSSIAN:
            # The table has one width only. And same-time pairs are subtracted with the exact kernel, not this one.
            is_near_zero = np.abs(lags) <= _reach(settings, width)
            error[:, (not is_own_width) | (is_near_zero & (not settings.same_time_pairs))] = np.inf
        return Sums(values, error)
