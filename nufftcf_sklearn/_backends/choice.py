"""Fitting the back end that was asked for, or the cheapest exact one; and deferring the fit for long lags."""

import threading
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from .._utils.types import Floats
from . import costs
from .kernels import Kernel
from .problem import Problem, Sums
from .realspace.planning import seconds_needed, seconds_to_bin_all
from .spectral import fft, nufft
from .spectral.fft import Fft
from .spectral.frames import MAX_SIZE, Layout, check_size
from .spectral.lattice import Lattice, find_lattice
from .spectral.nufft import Nufft
from .spectral.spectra import Products, Spectral

METHODS = ("auto", "nufft", "realspace", "fft")
SPECTRAL_BACKENDS: dict[str, type[Fft] | type[Nufft]] = {"fft": Fft, "nufft": Nufft}
# fit cannot know the lags, and expects as many as a year has days.
EXPECTED_LAGS = 366
# In nodes, the points of a grid in time. So no grid that the user has not asked for takes more than 3 to 6 GB.
LARGEST_CHOSEN = MAX_SIZE // 4
# In widths of the Gaussian. On a finer lattice, the FFT would take ten times as many nodes as the NUFFT.
FINEST_LATTICE = 0.05
# The search for a lattice takes about as long as the fixed cost of the FFT back end. A shorter job repays neither.
SECONDS_WORTH_A_LATTICE = 2 * costs.SPECTRAL["fft"].call
# Deferring risks a second fit, so the first must be far cheaper: span > SPANS_WORTH_DEFERRING × longest lag.
# That lag is taken as FEWEST_WIDTHS_COVERED kernel widths or more, since a shorter grid is quick as it is.
SPANS_WORTH_DEFERRING = 16
FEWEST_WIDTHS_COVERED = 1000


def fit_spectral(problem: Problem, n_lags: int | None = None, near: float | None = None) -> Fft | Nufft | None:
    """Return the fitted back end that `method` calls for, or None for real space, which has nothing to fit.

    Parameters
    ----------
    n_lags : int, optional
        How many lags will be asked for, if that is known. It guides method="auto".
    near : float, optional
        Fit for lags up to this size only, in the unit of the times. A `DeferredFit` answers the others.
    """
    settings = problem.settings
    covered = problem if near is None else problem.replace(max_lag=near)
    if settings.method == "realspace":
        return None
    if settings.method == "auto" and not (settings.N1 and settings.kernel == Kernel.GAUSSIAN):
        return _fit_cheapest(problem, covered, n_lags)
    method = "fft" if settings.method == "fft" else "nufft"
    if near is not None:  # The deferred fit must be possible too.
        whole_layout, _ = plan_method(problem, method)
        check_size(whole_layout.size, method)
    _, fit = plan_method(covered, method)
    return fit(None)


def plan_method(problem: Problem, method: str) -> tuple[Layout, Callable[[Products | None], Fft | Nufft]]:
    """Return the layout of the frames for "nufft" or "fft", and the function that fits that back end.

    The function takes None for the problem's own sums, or the Products of other values at the same times.
    """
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
    """Return the name that `method_` shows for what `fit_spectral` returned."""
    return "realspace" if backend is None else backend.method


def _fit_cheapest(problem: Problem, covered: Problem, n_lags: int | None) -> Fft | Nufft | None:
    """Cost each exact back end for the lags to be expected of `problem`, and fit the cheapest to `covered`."""
    if costs.REALSPACE_CALL + seconds_to_bin_all(problem) <= SECONDS_WORTH_A_LATTICE:
        return None
    lowest, highest, n_expected = _expected_lags(problem)
    n_lags = n_lags or n_expected
    least_seconds = seconds_needed(problem, lowest, highest, n_lags)
    on_lattice = None
    if least_seconds > SECONDS_WORTH_A_LATTICE and (lattice := _precise_lattice(problem)) is not None:
        layout = fft.plan(covered, lattice)
        n_taps = n_lags * 2 * problem.reach(problem.settings.width) / lattice.step
        seconds = costs.spectral("fft", problem, layout) + n_taps * costs.TABLE_TAP * problem.settings.n_sums
        if layout.size <= LARGEST_CHOSEN and seconds < least_seconds:
            least_seconds = seconds
            on_lattice = (lattice, layout)
    if problem.settings.kernel == Kernel.GAUSSIAN and least_seconds > costs.SPECTRAL["nufft"].call:
        layout = nufft.plan(covered)
        if layout.size <= LARGEST_CHOSEN and costs.spectral("nufft", problem, layout) < least_seconds:
            return nufft.fit(covered, layout)
    return None if on_lattice is None else fft.fit(covered, *on_lattice)


def _expected_lags(problem: Problem) -> tuple[float, float, int]:
    """Guess the lowest lag, the highest and their number: up to max_lag, or else two widths or one mean step apart."""
    settings = problem.settings
    smallest_gap, largest_gap = problem.gap_range
    spacing = max(2 * settings.width, problem.first.span / len(problem.first.t))
    highest = spacing * EXPECTED_LAGS if settings.max_lag is None else settings.max_lag
    highest = min(highest, max(-smallest_gap, largest_gap))
    lowest = 0.0 if problem.is_auto else -highest
    n_quarter_widths = 4 * (highest - lowest) / settings.width  # Closer lags would show nothing new.
    return lowest, highest, int(min(EXPECTED_LAGS, 1 + n_quarter_widths))


def _precise_lattice(problem: Problem) -> Lattice | None:
    """Return the lattice of the times, if it is coarse enough to pay and they lie on it closely enough."""
    settings = problem.settings
    finest_step = FINEST_LATTICE * settings.width if settings.kernel == Kernel.GAUSSIAN else 0.0
    lattice = find_lattice(problem, finest_step)
    return lattice if lattice is not None and fft.is_precise(lattice, settings) else None


def initial_lag_limit(problem: Problem, wanted: float) -> float | None:
    """Return `wanted`, the longest lag that is expected, if the fit for longer ones should be deferred; else None.

    An explicit method="nufft" is the paper's route, on which `fit` puts nothing off.
    """
    settings = problem.settings
    if settings.max_lag is not None or settings.N1 is not None or settings.method == "nufft":
        return None
    span = max(series.span for series in problem.series)
    is_long = span > SPANS_WORTH_DEFERRING * max(wanted, FEWEST_WIDTHS_COVERED * settings.width)
    return wanted if is_long else None


class DeferredFit:
    """The back end for lags beyond `near`. It fits `method` for all lags when first needed: once, on any thread."""

    def __init__(self, problem: Problem, method: str, near: float, fitted: Fft | Nufft | None = None) -> None:
        self.problem = problem
        self.method = method
        self.near = near
        self.fitted = fitted
        self._lock = threading.Lock()

    @cached_property
    def layout(self) -> Layout:
        """The layout of the fit for all lags, which is known without making that fit."""
        return plan_method(self.problem, self.method)[0]

    def spectral(self) -> Fft | Nufft:
        """Return the back end for all lags, and fit it first if that is still to do."""
        with self._lock:
            if self.fitted is None:
                _, fit = plan_method(self.problem, self.method)
                self.fitted = fit(None)
            return self.fitted

    def sums(self, lags: Floats, widths: Floats | float) -> Sums:
        """As `Backend.sums`. If no fit is called for, the error is infinite, which passes the lags on to real space."""
        smallest_gap, largest_gap = self.problem.gap_range
        is_needed = ((np.abs(lags) > self.near) & (lags >= smallest_gap) & (lags <= largest_gap)).any()
        if is_needed and (self.problem.settings.method != "auto" or self.layout.size <= LARGEST_CHOSEN):
            return self.spectral().sums(lags, widths)
        shape = self.problem.settings.n_sums, len(lags)
        return Sums(np.zeros(shape), np.full(shape, np.inf))
