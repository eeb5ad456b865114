"""Choosing the cheapest real-space loop for a set of lags, by counted cost."""

from typing import NamedTuple

from ..._utils.types import Floats
from .. import costs
from ..costs import Loop
from ..kernels import Kernel
from ..problem import Problem, Windows
from . import bursts
from .comb import Comb, find_comb
from .intervals import moving_share

SECONDS_WORTH_A_LOOK = 2e-4  # A shorter job is over before a closer look at its lags would be.
SAMPLED_POINTS = 48


class LoopPlan(NamedTuple):
    loop: Loop
    seconds: float
    comb: Comb | None = None  # The grid of lags, if the loop is COMB.


def partners(t: Floats, s: Floats, lower: float, upper: float) -> float:
    """Estimate how many points of s a point of t has at gaps between `lower` and `upper`."""
    stride = len(t) // SAMPLED_POINTS + 1
    sample = t[stride // 2 :: stride]  # In numpy, so that choosing a spectral back end compiles nothing for it.
    return int((s.searchsorted(sample + upper) - s.searchsorted(sample + lower)).sum()) / len(sample)


def plan_loop(problem: Problem, t: Floats, s: Floats, windows: Windows) -> LoopPlan:
    """Return the cheapest loop over the pairs of times t and s within these windows."""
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
    return LoopPlan(*costs.cheapest_loop(*work, moving_share(t, s, lags)))


def seconds_needed(problem: Problem, lower: float, upper: float, n_lags: int) -> float:
    """Estimate the time for n_lags lags spread between lower and upper."""
    settings = problem.settings
    t = problem.first.t
    reach = problem.reach(settings.width)
    near = partners(t, problem.second.t, lower - reach, upper + reach)
    n_points = float(len(t))
    if settings.kernel == Kernel.GAUSSIAN:
        cell = bursts.cell_length(settings.width, reach)
        crowding = [partners(series.t, series.t, -cell / 2, cell / 2) for series in problem.series]
        kept = [bursts.NODES / count if count > bursts.CROWD else 1.0 for count in crowding]
        n_points, near = n_points * kept[0], near * kept[-1]
    overlap = 2 * reach * n_lags / (upper - lower + 2 * reach)
    seconds = costs.cheapest_loop(settings, n_points, near, n_lags, overlap)[1]
    if settings.kernel != Kernel.GAUSSIAN:  # Most lags are evenly spaced.
        seconds = min(seconds, costs.comb(settings, len(t), len(problem.second.t), n_lags))
    return costs.REALSPACE_CALL + seconds
