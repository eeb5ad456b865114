"""The spectrum for all lags of a long series, put off until a long lag is asked for."""

import threading
from functools import cached_property

import numpy as np

from .._utils.types import Floats
from .choice import LARGEST_CHOSEN, plan_method
from .problem import Problem, Sums
from .spectral.fft import Fft
from .spectral.frames import Layout
from .spectral.nufft import Nufft

# Putting it off is worth a second fit only if the record is this many times as long as the lags that fit covers.
SPANS_WORTH_DEFERRING = 16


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
