"""The cost model: the seconds that each back end and each real-space loop takes for a unit of its work.

The constants are from examples/benchmarks (its "auto" part) on one core. Only their ratios matter, and they
decide speed alone, never a result.
"""

import math
from enum import Enum
from typing import NamedTuple

from .kernels import Kernel
from .problem import Problem, Settings
from .spectral.frames import Layout

NS = 1e-9
# Real space. A dict is by the number of sums.
REALSPACE_CALL = 100_000 * NS
PASS_POINT = 15 * NS  # A point in one pass over the first series.
COLLECTED_PAIR = {2: 6.5 * NS, 6: 11 * NS}  # A pair that the sweep buffers and sorts.
WEIGHED_PAIR = {2: 1.6 * NS, 6: 2.1 * NS}  # A pair at one lag of the sweep.
BINNED_PAIR = {2: 3.0 * NS, 6: 5.5 * NS}
SCANNED_LAG = {2: 9.0 * NS, 6: 15 * NS}  # A point at a lag whose pointers move.
RESTING_LAG = 0.4 * NS  # A point at any lag of the scan.
COMB_EVENT = 50 * NS
COMB_TERM = 0.2 * NS  # A point in one sum at one lag.
RECTANGLES_PER_HANN = 5  # The calls that `hann_sums` makes.
# All pairs of many series on one grid.
GRID_POINT = 30 * NS
GRID_NODE = 15 * NS  # A node of one channel of one series.
GRID_PRODUCT = 0.4 * NS  # A node of one sum of two series.
# The spectral back ends.
TABLE_TAP = 2 * NS  # An entry of the FFT's table, in one sum at one lag.
CACHED_NODES = 2**16  # Each doubling of a grid beyond this size makes a node dearer by the fraction below.
CACHE_PENALTY = 0.3


class SpectralCost(NamedTuple):
    """Seconds for the fit as a whole and, in each transform, for a frame, a point and a node of the grid."""

    call: float
    frame: float
    point: float
    node: float


SPECTRAL = {
    "fft": SpectralCost(call=300_000 * NS, frame=12_000 * NS, point=4 * NS, node=5 * NS),
    "nufft": SpectralCost(call=350_000 * NS, frame=30_000 * NS, point=25 * NS, node=14 * NS),
}


class Loop(Enum):
    """The loops of the real-space back end."""

    SWEEP = "weigh each pair, for any kernel"
    BIN = "drop each pair between two window edges"
    SCAN = "move one pointer for each window edge along prefix sums"
    COMB = "slide one table of window sums, for evenly spaced lags"


def cheapest_loop(
    settings: Settings, n_points: float, partners: float, n_lags: int, overlap: float, moving_fraction: float = 1.0
) -> tuple[Loop, float]:
    """Return the quickest of the sweep, the scan and the binning that the kernel allows, and its seconds.

    Parameters
    ----------
    n_points : float
        Of the first series.
    partners : float
        The mean number of points of the second series that one of them has within the range of the lags.
    overlap : float
        The mean number of lags that such a pair counts for. Under 1, the windows leave gaps.
    moving_fraction : float
        The fraction of the scan's pointers that move.
    """
    n_sums = settings.n_sums
    collect_all = COLLECTED_PAIR[n_sums] * partners
    in_one_pass = collect_all + PASS_POINT
    lag_by_lag = collect_all * min(1.0, overlap) + PASS_POINT * n_lags
    weigh = WEIGHED_PAIR[n_sums] * partners * overlap
    options = {Loop.SWEEP: n_points * (min(in_one_pass, lag_by_lag) + weigh)}
    scan = n_points * (SCANNED_LAG[n_sums] * moving_fraction + RESTING_LAG) * n_lags
    if settings.kernel == Kernel.RECTANGLE:
        options |= {Loop.SCAN: scan, Loop.BIN: binning(settings, n_points, partners)}
    elif settings.kernel == Kernel.HANN:
        options[Loop.SCAN] = RECTANGLES_PER_HANN * (scan + REALSPACE_CALL)
    return min(options.items(), key=lambda option: option[1])


def binning(settings: Settings, n_points: float, partners: float) -> float:
    """Return the seconds to bin the pairs of `n_points` points that have so many partners each."""
    return n_points * (BINNED_PAIR[settings.n_sums] * partners + PASS_POINT)


def comb(settings: Settings, n_first: int, n_second: int, n_lags: int) -> float:
    """Return the seconds of the comb, for series with these numbers of points."""
    n_events = n_first + 2 * n_second
    of_rectangle = REALSPACE_CALL + COMB_EVENT * n_events + COMB_TERM * n_first * n_lags * settings.n_sums
    return of_rectangle * (RECTANGLES_PER_HANN if settings.kernel == Kernel.HANN else 1)


def spectral(method: str, problem: Problem, layout: Layout) -> float:
    """Return the seconds that "fft" or "nufft" takes to transform every frame, and to invert the sums once."""
    cost = SPECTRAL[method]
    settings = problem.settings
    mean_points = (len(problem.first.t) + len(problem.second.t)) // 2
    # The NUFFT carries two channels in one transform.
    n_transforms = len(problem.series) * (settings.n_channels - (method == "nufft"))
    per_node = cost.node * (1 + CACHE_PENALTY * math.log2(max(1.0, layout.size / CACHED_NODES)))
    forward = layout.n_frames * (cost.frame + layout.size * per_node) + mean_points * cost.point
    inverse = layout.size * (settings.n_sums * 2 * SPECTRAL["fft"].node + per_node)
    return cost.call + n_transforms * forward + inverse
