"""Finding the one step on which all time stamps lie, gaps and an offset between the series allowed."""

from typing import NamedTuple

import numpy as np

from ..._prepare.series import ROUNDING_ULPS
from ..._utils.jit import compiled
from ..._utils.types import Floats
from ..problem import Problem

# The step may be this many times finer than the smallest difference, and must be this far above the rounding.
FINEST_DIVISION, STEP_OVER_TOLERANCE = 1024, 256
SAMPLED_TIMES = 2048


class Lattice(NamedTuple):
    step: float
    nodes: list[Floats]  # Whole numbers: the place of each point, counted from the first time of the first series.
    offset: float  # What the times of the second series have beyond their nodes.
    jitter: float  # The largest distance of a point from its node.


def find_lattice(problem: Problem, finest: float = 0.0) -> Lattice | None:
    """Return the lattice of all time stamps, if there is one with a step of `finest` or more.

    The stamps may be off by half the slack of a rectangle's edge.
    """
    tolerance = ROUNDING_ULPS / 2 * float(np.spacing(problem.largest_time))
    t = problem.first.t
    s = problem.second.t
    nodes = [np.empty(len(series.t)) for series in problem.series]
    # A sample mostly gives the step, or shows that there is none. Placing all points then checks it.
    for choose in (_sample, np.asarray):
        samples = choose(t), s[:0] if problem.is_auto else choose(s)
        steps = np.concatenate([times[1:] - times[:-1] for times in samples])
        smallest = float(steps.min(where=steps > 2 * tolerance, initial=np.inf))
        least = max(finest, smallest / FINEST_DIVISION, STEP_OVER_TOLERANCE * tolerance)
        if not least < smallest or not (step := _common_step(*samples, tolerance, smallest, least)):
            return None
        jitter = max(_place(series.t, step, places) for series, places in zip(problem.series, nodes, strict=True))
        if jitter <= tolerance:
            break
    else:
        return None
    shift = float(np.rint((s[0] - t[0]) / step))
    if shift:
        nodes[-1] += shift
    return Lattice(step, nodes, float(s[0] - t[0] - shift * step), jitter)


def _sample(t: Floats) -> Floats:
    """Return the first times and ever fewer of the later ones; all, if the first are too alike to show a step."""
    if len(t) < 4 * SAMPLED_TIMES or t[SAMPLED_TIMES // 4] == t[0]:
        return t
    later = SAMPLED_TIMES * (len(t) / SAMPLED_TIMES) ** np.linspace(0, 1, 256)[:-1]
    return np.concatenate([t[:SAMPLED_TIMES], t[later.astype(np.int64)], t[-1:]])


@compiled
def _common_step(t: Floats, s: Floats, tolerance: float, smallest: float, finest: float) -> float:
    """Return the largest step of which all differences within each series are multiples, or 0 if there is none.

    It starts as the smallest difference, is divided until all points fit, and is sharpened as the baseline grows.
    """
    step = smallest
    inverse = 1 / smallest
    baseline = smallest
    for times in (t, s):
        for i in range(1, len(times)):
            distance = times[i] - times[0]
            slack = 2 * tolerance * (baseline + distance)
            division = 1
            count = np.rint(distance * inverse)
            while abs(distance * division - count * step) * baseline > slack * division:
                division += 1
                if step < finest * division:
                    return 0.0
                count = np.rint(distance * inverse * division)
            if division > 1 or distance > 1.5 * baseline or (i == len(times) - 1 and distance > baseline):
                step = distance / count if distance > baseline else step / division
                inverse = 1 / step
                baseline = max(baseline, distance)
    return step


@compiled
def _place(t: Floats, step: float, nodes: Floats) -> float:
    """Write the nearest node of each time to `nodes`, and return the largest distance from one."""
    jitter = 0.0
    inverse = 1 / step
    for i in range(len(t)):
        nodes[i] = np.rint((t[i] - t[0]) * inverse)
        jitter = max(jitter, abs(t[i] - t[0] - nodes[i] * step))
    return jitter
