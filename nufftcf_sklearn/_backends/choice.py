"""Fitting the back end that was asked for, or the cheapest exact one; and putting off the fit for long lags."""

import threading
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from .._utils.types import Floats
from . import costs
from .kernels import Kernel
from .problem import Problem, Sums
from .realspace.planning import seconds_needed
from .spectral import fft, nufft
from .spectral.fft import Fft
from .spectral.frames import MAX_SIZE, Layout, check_size
from .spectral.lattice import find_lattice
from .spectral.nufft import Nufft
from .spectral.spectra import Products, Spectral

METHODS = ("auto", "nufft", "realspace", "fft")
SPECTRAL: dict[str, type[fft.Fft] | type[nufft.Nufft]] = {"fft": fft.Fft, "nufft": nufft.Nufft}
# fit cannot know the lags. It expects this many: spread over max_lag, or else two widths or one mean step apart.
EXPECTED_LAGS = 366
# Unasked, no grid takes more than 3 to 6 GB.
LARGEST_CHOSEN = MAX_SIZE // 4
# In widths of the Gaussian. On a finer lattice, the FFT would take ten times as many nodes as the NUFFT.
FINEST_LATTICE = 0.05
# Putting it off is worth a second fit only if the record is this many times as long as the lags that fit covers.
SPANS_WORTH_DEFERRING = 16


def fit_spectral(
    problem: Problem, n_lags: int | None = None, near: float | None = None
) -> fft.Fft | nufft.Nufft | None:
    """Return the fitted spectral back end, or None for real space, which has nothing to fit.

    With `near`, it is fitted for lags up to that only.
    """
    settings = problem.settings
    covered = problem if near is None else problem.replace(max_lag=near)
    if settings.method == "realspace":
        return None
    if settings.method == "auto" and not (settings.N1 and settings.kernel == Kernel.GAUSSIAN):
        return _fit_cheapest(problem, covered, n_lags)
    method = "fft" if settings.method == "fft" else "nufft"
    if near is not None:  # The rest must be possible too.
        check_size(plan_method(problem, method)[0].size, method)
    return plan_method(covered, method)[1](None)


def plan_method(problem: Problem, method: str) -> tuple[Layout, Callable[[Products | None], fft.Fft | nufft.Nufft]]:
    """Return the layout of a spectral back end, and the function that fits it: to other sums, if it is given any."""
    if method == "nufft":
        layout = nufft.plan(problem)
        return layout, partial(nufft.fit, problem, layout)
    if (lattice := find_lattice(problem)) is None:
        raise ValueError(
            "method='fft' needs times on a regular lattice (gaps are allowed), and these are not. Times that are "
            "only near one are not snapped to it; use method='auto'."
        )
    layout = fft.plan(problem, lattice)
    return layout, partial(fft.fit, problem, lattice, layout)


def method_of(backend: Spectral | None) -> str:
    """Return the name that `method_` shows for a fitted back end."""
    return next((name for name, kind in SPECTRAL.items() if isinstance(backend, kind)), "realspace")


def _fit_cheapest(problem: Problem, covered: Problem, n_lags: int | None) -> fft.Fft | nufft.Nufft | None:
    """Cost each exact back end for the lags to be expected of `problem`, and fit the cheapest to `covered`."""
    settings = problem.settings
    low, high = problem.gap_range
    spacing = max(2 * settings.width, problem.first.span / len(problem.first.t))
    longest = spacing * EXPECTED_LAGS if settings.max_lag is None else settings.max_lag
    longest = min(longest, max(-low, high))
    lower = 0.0 if problem.is_auto else -longest
    n_lags = n_lags or int(min(EXPECTED_LAGS, 1 + 4 * (longest - lower) / settings.width))
    best = seconds_needed(problem, lower, longest, n_lags)
    on_lattice = None
    finest = FINEST_LATTICE * settings.width if settings.kernel == Kernel.GAUSSIAN else 0.0
    if best > 2 * costs.SPECTRAL["fft"][0] and (lattice := find_lattice(problem, finest)) is not None:
        layout = fft.plan(covered, lattice)
        taps = n_lags * 2 * problem.reach(settings.width) / lattice.step
        seconds = costs.spectral("fft", problem, layout) + taps * costs.TABLE_TAP * settings.n_sums
        is_precise = fft.jitter_error(settings.kernel, lattice.jitter, settings.width, 1.0) < fft.LARGEST_JITTER_ERROR
        if layout.size <= LARGEST_CHOSEN and seconds < best and is_precise:
            best = seconds
            on_lattice = (lattice, layout)
    if settings.kernel == Kernel.GAUSSIAN and best > costs.SPECTRAL["nufft"][0]:
        layout = nufft.plan(covered)
        if layout.size <= LARGEST_CHOSEN and costs.spectral("nufft", problem, layout) < best:
            return nufft.fit(covered, layout)
    return None if on_lattice is None else fft.fit(covered, *on_lattice)


def near_range(problem: Problem, wanted: float) -> float | None:
    """Return the longest lag that fit should cover if that is short of all, else None."""
    settings = problem.settings
    span = max(series.span for series in problem.series)
    is_long = span > SPANS_WORTH_DEFERRING * max(wanted, 1000 * settings.width)
    return wanted if is_long and settings.max_lag is None and settings.N1 is None else None


class DeferredFit:
    """The back end for lags beyond `near`. It fits once, however many threads ask."""

    def __init__(self, problem: Problem, method: str, near: float, fitted: Fft | Nufft | None = None) -> None:
        self.problem = problem
        self.method = method
        self.near = near
        self.fitted = fitted
        self._lock = threading.Lock()

    @cached_property
    def layout(self) -> Layout:
        return plan_method(self.problem, self.method)[0]

    def spectral(self) -> Fft | Nufft:
        with self._lock:
            if self.fitted is None:
                self.fitted = plan_method(self.problem, self.method)[1](None)
            return self.fitted

    def sums(self, lags: Floats, widths: Floats | float) -> Sums:
        """Return the sums; or an infinite error, which passes the lags on to real space, if no fit is called for."""
        lowest, highest = self.problem.gap_range
        is_needed = ((np.abs(lags) > self.near) & (lags >= lowest) & (lags <= highest)).any()
        if is_needed and (self.problem.settings.method != "auto" or self.layout.size <= LARGEST_CHOSEN):
            return self.spectral().sums(lags, widths)
        shape = self.problem.settings.n_sums, len(lags)
        return Sums(np.zeros(shape), np.full(shape, np.inf))
