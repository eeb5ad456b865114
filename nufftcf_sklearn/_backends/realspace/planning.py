"""Counting the pairs that a set of lags needs, and from that the cheapest real-space loop and its time."""

import math
from typing import NamedTuple

from ..._utils.types import Floats
from .. import costs
from ..costs import Loop
from ..kernels import Kernel
from ..problem import Problem, Windows
from . import bursts
from .comb import Comb, find_comb
from .scan import moving_fraction

SECONDS_WORTH_A_LOOK = 2e-4  # A shorter job is over before a closer look at its lags would be.
PARTNER_SAMPLE_SIZE = 48  # Points. A cost need only be right to some tens of percent.


class LoopPlan(NamedTuple):
    """A real-space loop, and the time that it is expected to take."""

    loop: Loop
    seconds: float
    comb: Comb | None = None  # The grid of lags, if the loop is COMB.


def partners(t: Floats, s: Floats, lower: float, upper: float) -> float:
    """Estimate how many of the sorted times s lie between t + lower and t + upper, on average over the times t."""
    stride = len(t) // PARTNER_SAMPLE_SIZE + 1
    sample = t[stride // 2 :: stride]  # In numpy, so that choosing a spectral back end compiles nothing for it.
    counts = s.searchsorted(sample + upper) - s.searchsorted(sample + lower)
    return int(counts.sum()) / len(sample)


def seconds_to_bin_all(problem: Problem) -> float:
    """Return the time to bin every pair, a bound for any lags that takes no counting. Only a rectangle is binned."""
    if problem.settings.kernel != Kernel.RECTANGLE:
        return math.inf
    return costs.binning(problem.settings, len(problem.first.t), len(problem.second.t))


def plan_loop(problem: Problem, t: Floats, s: Floats, windows: Windows) -> LoopPlan:
    """Return the cheapest loop for these windows. t and s are the problem's times, after any compression."""
    if (seconds := seconds_to_bin_all(problem)) < SECONDS_WORTH_A_LOOK:
        return LoopPlan(Loop.BIN, seconds)
    lags, _, reaches = windows
    settings = problem.settings
    lower, upper = float((lags - reaches).min()), float((lags + reaches).max())
    overlap = 2 * float(reaches.sum()) / ((upper - lower) or 1.0)
    work = settings, len(t), partners(t, s, lower, upper), len(lags), overlap
    plan = LoopPlan(*costs.cheapest_loop(*work))
    if settings.kernel == Kernel.GAUSSIAN or plan.seconds < SECONDS_WORTH_A_LOOK:
        return plan
    comb_seconds = costs.comb(settings, len(t), len(s), len(lags))
    if comb_seconds < plan.seconds and (comb := find_comb(problem, lags, reaches)):
        return LoopPlan(Loop.COMB, comb_seconds, comb)
    return LoopPlan(*costs.cheapest_loop(*work, moving_fraction(t, s, lags)))


def seconds_needed(problem: Problem, lower: float, upper: float, n_lags: int) -> float:
    """Estimate the seconds that real space takes for `n_lags` lags spread from `lower` to `upper`."""
    settings = problem.settings
    t, s = problem.first.t, problem.second.t
    reach = problem.reach(settings.width)
    n_points = float(len(t))
    n_partners = partners(t, s, lower - reach, upper + reach)
    if settings.kernel == Kernel.GAUSSIAN:
        cell = bursts.cell_length(settings.width, reach)
        kept = [_fraction_after_compression(series.t, cell) for series in problem.series]
        n_points *= kept[0]
        n_partners *= kept[-1]
    overlap = 2 * reach * n_lags / (upper - lower + 2 * reach)
    _, seconds = costs.cheapest_loop(settings, n_points, n_partners, n_lags, overlap)
    if settings.kernel != Kernel.GAUSSIAN:  # Most lags are evenly spaced.
        seconds = min(seconds, costs.comb(settings, len(t), len(s), n_lags))
    return costs.REALSPACE_CALL + seconds


def _fraction_after_compression(t: Floats, cell: float) -> float:
    points_per_cell = partners(t, t, -cell / 2, cell / 2)
    return bursts.NODES_PER_BURST / points_per_cell if points_per_cell > bursts.BURST_POINTS else 1.0
