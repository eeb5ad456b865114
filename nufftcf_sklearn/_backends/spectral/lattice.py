"""Finding the one step on which all time stamps lie, gaps and an offset between the series allowed."""

from typing import NamedTuple

import numpy as np

from ..._prepare.series import ROUNDING_ULPS
from ..._utils.jit import compiled
from ..._utils.types import Floats
from ..problem import Problem

# Any times lie on a lattice that is fine enough. So the step may be only so many times finer than the smallest
# difference, and must be so many times the rounding of the times.
MOST_SUBDIVISIONS, STEP_OVER_TOLERANCE = 1024, 256
# A long series is first tried on its first times, and on some later ones whose distances grow by a few percent each.
FIRST_TIMES_SAMPLED, LATER_TIMES_SAMPLED = 2048, 256
BASELINE_GROWTH = 1.5  # The step is measured anew, at the cost of a division, each time the baseline has grown so much.


class Lattice(NamedTuple):
    """Evenly spaced nodes on which all times lie. Lengths are in the unit of the times."""

    step: float
    nodes: list[Floats]  # For each series, the node of each point, counted from the first time of the first series.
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
    # A sample mostly gives the step, or shows that there is none. Only if some point is off that step are all tried.
    for choose in (_sample, np.asarray):
        step = _find_step(choose(t), s[:0] if problem.is_auto else choose(s), tolerance, finest)
        if not step:
            return None
        jitter = max(_nearest_nodes(one.t, step, out) for one, out in zip(problem.series, nodes, strict=True))
        if jitter <= tolerance:
            break
    else:
        return None
    shift = float(np.rint((s[0] - t[0]) / step))
    if shift:
        nodes[-1] += shift
    return Lattice(step, nodes, float(s[0] - t[0] - shift * step), jitter)


def _sample(t: Floats) -> Floats:
    """Return the first times and ever fewer of the later ones; all, if they are few or the first are too alike."""
    n_first = FIRST_TIMES_SAMPLED
    if len(t) < 4 * n_first or t[n_first // 4] == t[0]:
        return t
    later = n_first * (len(t) / n_first) ** np.linspace(0, 1, LATER_TIMES_SAMPLED)[:-1]
    return np.concatenate([t[:n_first], t[later.astype(np.int64)], t[-1:]])


def _find_step(t: Floats, s: Floats, tolerance: float, finest: float) -> float:
    """Return the `_common_step` within the limits on its size, or 0 if there is none."""
    differences = np.concatenate([t[1:] - t[:-1], s[1:] - s[:-1]])
    smallest = float(differences.min(where=differences > 2 * tolerance, initial=np.inf))
    finest = max(finest, smallest / MOST_SUBDIVISIONS, STEP_OVER_TOLERANCE * tolerance)
    return _common_step(t, s, tolerance, smallest, finest) if finest < smallest else 0.0


@compiled
def _common_step(t: Floats, s: Floats, tolerance: float, smallest: float, finest: float) -> float:
    """Return the largest step of which all differences within t and within s are multiples, or 0 if under `finest`.

    The times are sorted, and each may be off by `tolerance`. The step starts as the `smallest` difference, is divided
    until each point fits, and is sharpened as the baseline over which it is measured grows.
    """
    step = smallest
    inverse_step = 1 / smallest
    baseline = smallest
    for times in (t, s):
        for i in range(1, len(times)):
            distance = times[i] - times[0]
            # The error of this distance plus the step's error, carried from the baseline; both times the baseline.
            slack = 2 * tolerance * (baseline + distance)
            division = 1
            count = np.rint(distance * inverse_step)
            while abs(distance * division - count * step) * baseline > slack * division:
                division += 1
                if step < finest * division:
                    return 0.0
                count = np.rint(distance * inverse_step * division)
            if division > 1 or distance > BASELINE_GROWTH * baseline or (i == len(times) - 1 and distance > baseline):
                step = distance / count if distance > baseline else step / division
                inverse_step = 1 / step
                baseline = max(baseline, distance)
    return step


@compiled
def _nearest_nodes(t: Floats, step: float, nodes: Floats) -> float:
    """Write the whole steps from t[0] to each time to `nodes`, and return the largest distance from a node."""
    jitter = 0.0
    inverse_step = 1 / step
    for i in range(len(t)):
        nodes[i] = np.rint((t[i] - t[0]) * inverse_step)
        jitter = max(jitter, abs(t[i] - t[0] - nodes[i] * step))
    return jitter
