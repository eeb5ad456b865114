"""The cost model: seconds for each unit of work.

The constants are from examples/benchmarks (its "auto" part) on one core. Only their ratios matter, and they
decide speed alone, never a result.
"""

import math
from enum import Enum

from .kernels import Kernel
from .problem import Problem, Settings
from .spectral.frames import Layout

NS = 1e-9
REALSPACE_CALL = 100_000 * NS
COLLECTED_PAIR = {2: 6.5 * NS, 6: 11 * NS}  # By the number of sums.
WEIGHED_PAIR = {2: 1.6 * NS, 6: 2.1 * NS}
PASS_POINT = 15 * NS
BINNED_PAIR = {2: 3.0 * NS, 6: 5.5 * NS}
SCANNED_LAG = {2: 9.0 * NS, 6: 15 * NS}
RESTING_LAG = 0.4 * NS
COMB_EVENT, COMB_TERM = 50 * NS, 0.2 * NS
TABLE_TAP = 2 * NS
# For each back end: the call, and for each transform a frame, a point and a grid node.
SPECTRAL = {"fft": (300_000 * NS, 12_000 * NS, 4 * NS, 5 * NS), "nufft": (350_000 * NS, 30_000 * NS, 25 * NS, 14 * NS)}
CACHED_NODES = 2**16
# For all pairs on one grid: a point, a node of a channel, and a node of a sum of two series.
GRID_POINT, GRID_NODE, GRID_PRODUCT = 30 * NS, 15 * NS, 0.4 * NS


class Loop(Enum):
    """The loops of the real-space back end."""

    SWEEP = "weigh each pair, for any kernel"
    BIN = "drop each pair between two window edges"
    SCAN = "move one pointer for each window edge along prefix sums"
    COMB = "slide one table of window sums, for evenly spaced lags"


def cheapest_loop(
    settings: Settings, n_points: float, partners: float, n_lags: int, overlap: float, moving: float = 1.0
) -> tuple[Loop, float]:
    """Return the best real-space loop and its seconds.

    `overlap` is the mean number of lags that a pair counts for, and `moving` the share of pointers that a scan moves.
    """
    n_sums = settings.n_sums
    collect = COLLECTED_PAIR[n_sums] * partners
    collect = min(collect + PASS_POINT, collect * min(1.0, overlap) + PASS_POINT * n_lags)
    options = {Loop.SWEEP: n_points * (collect + WEIGHED_PAIR[n_sums] * partners * overlap)}
    scan = n_points * (SCANNED_LAG[n_sums] * moving + RESTING_LAG) * n_lags
    if settings.kernel == Kernel.RECTANGLE:
        options |= {Loop.SCAN: scan, Loop.BIN: n_points * (BINNED_PAIR[n_sums] * partners + PASS_POINT)}
    elif settings.kernel == Kernel.HANN:
        options[Loop.SCAN] = 5 * (scan + REALSPACE_CALL)
    return min(options.items(), key=lambda option: option[1])


def comb(settings: Settings, n_first: int, n_second: int, n_lags: int) -> float:
    """Return the seconds of the comb, for series of these sizes."""
    once = REALSPACE_CALL + COMB_EVENT * (n_first + 2 * n_second) + COMB_TERM * n_first * n_lags * settings.n_sums
    return once * (5 if settings.kernel == Kernel.HANN else 1)


def spectral(method: str, problem: Problem, layout: Layout) -> float:
    """Return the seconds to transform every frame, and to invert the sums once."""
    size = layout.size
    n_frames = layout.n_frames
    n_sums = problem.settings.n_sums
    n_points = sum(len(series.t) for series in problem.series) // len(problem.series)
    # The NUFFT carries two channels in one transform.
    n_transforms = len(problem.series) * (problem.settings.n_channels - (method == "nufft"))
    call, frame, point, node = SPECTRAL[method]
    node *= 1 + 0.3 * math.log2(max(1.0, size / CACHED_NODES))
    inverse = size * (n_sums * 2 * SPECTRAL["fft"][3] + node)
    return call + n_transforms * (n_frames * (frame + size * node) + n_points * point) + inverse
