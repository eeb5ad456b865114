"""Fitting the back end that was asked for, or the cheapest exact one."""

from .._kernels import Kernel
from . import costs
from .problem import Problem
from .realspace.planning import seconds_needed
from .spectral import fft, nufft
from .spectral.frames import MAX_SIZE
from .spectral.lattice import find_lattice
from .spectral.table import Spectral

METHODS = ("auto", "nufft", "realspace", "fft")
SPECTRAL: dict[str, type[fft.Fft] | type[nufft.Nufft]] = {"fft": fft.Fft, "nufft": nufft.Nufft}
# fit cannot know the lags. It expects this many: spread over max_lag, or else two widths or one mean step apart.
EXPECTED_LAGS = 366
# Unasked, no grid takes more than 3 to 6 GB.
LARGEST_CHOSEN = MAX_SIZE // 4
# With time stamps further from their lattice than this allows, most lags would be summed again in real space.
LARGEST_JITTER_ERROR = 3e-7


def fit_spectral(problem: Problem, n_lags: int | None = None) -> fft.Fft | nufft.Nufft | None:
    """Return the fitted spectral back end, or None for real space, which has nothing to fit."""
    settings = problem.settings
    if settings.method == "realspace":
        return None
    if settings.method == "nufft" or (settings.method == "auto" and settings.N1 and settings.kernel == Kernel.GAUSSIAN):
        return nufft.fit(problem, nufft.plan(problem))
    if settings.method == "auto":
        return _fit_cheapest(problem, n_lags)
    if (lattice := find_lattice(problem)) is None:
        raise ValueError(
            "method='fft' needs times on a regular lattice (gaps are allowed), and these are not. Times that are "
            "only near one are not snapped to it; use method='auto'."
        )
    return fft.fit(problem, lattice, fft.plan(problem, lattice))


def method_of(backend: Spectral | None) -> str:
    """Return the name that `method_` shows for a fitted back end."""
    return next((name for name, kind in SPECTRAL.items() if isinstance(backend, kind)), "realspace")


def _fit_cheapest(problem: Problem, n_lags: int | None) -> fft.Fft | nufft.Nufft | None:
    """Cost each exact back end for the lags to be expected, and fit the cheapest."""
    settings, (low, high) = problem.settings, problem.gap_range
    spacing = max(2 * settings.width, problem.first.span / len(problem.first.t))
    longest = spacing * EXPECTED_LAGS if settings.max_lag is None else settings.max_lag
    longest = min(longest, max(-low, high))
    lower = 0.0 if problem.is_auto else -longest
    n_lags = n_lags or int(min(EXPECTED_LAGS, 1 + 4 * (longest - lower) / settings.width))
    best = seconds_needed(problem, lower, longest, n_lags)
    on_lattice = None
    if best > 2 * costs.SPECTRAL["fft"][0] and (lattice := find_lattice(problem)) is not None:
        layout = fft.plan(problem, lattice)
        taps = n_lags * 2 * problem.reach(settings.width) / lattice.step
        seconds = costs.spectral("fft", problem, layout) + taps * costs.TABLE_TAP * settings.n_sums
        is_precise = fft.jitter_error(settings.kernel, lattice.jitter, settings.width, 1.0) < LARGEST_JITTER_ERROR
        if layout.size <= LARGEST_CHOSEN and seconds < best and is_precise:
            best, on_lattice = seconds, (lattice, layout)
    if settings.kernel == Kernel.GAUSSIAN and best > costs.SPECTRAL["nufft"][0]:
        layout = nufft.plan(problem)
        if layout.size <= LARGEST_CHOSEN and costs.spectral("nufft", problem, layout) < best:
            return nufft.fit(problem, layout)
    return None if on_lattice is None else fft.fit(problem, *on_lattice)
