"""The columns of ``drw=True``: the damped random walk of each curve, as ``fit_noise_model(jitter=False)`` fits it.

drw_timescale        T, in the unit of the times. It lies between a hundredth of the median step and ten spans
drw_amplitude        σ, in the units of the values
drw_short_amplitude  √(2σ²/T): the deviation of the change over one unit of time, if that is far shorter than T
drw_walk_amplitude   the same for the best random walk, which a few points fix even if they do not fix T
drw_reduced_chi2     of the whitened values. It is near 1, unless the errors are overstated or the model fails
drw_white_gain       the log-likelihood over white noise with a jitter, for each point
drw_walk_gain        the log-likelihood over a random walk, which has the longest timescale allowed
"""

import math

import numpy as np

from .._models.noise_fit import (
    CONVERGED_GAIN,
    FINE_GAIN,
    MAX_NOISE_VARIANCE,
    MAX_TIMESCALE_IN_SPANS,
    MIN_DEGREES_OF_FREEDOM,
    MIN_NOISE_VARIANCE,
    MIN_TIMESCALE_IN_STEPS,
    N_START_TIMESCALES,
    START_WHITE_FRACTIONS,
    Observations,
    evaluate,
    fisher_scoring,
    observations_of,
)
from .._models.noise_process import Noise, Samples
from .._models.record import degrees_of_freedom
from .._prepare.packed import PackedCurves
from .._utils.jit import compiled
from .._utils.statistics import select
from .._utils.types import Floats, Integers
from .._utils.workers import stop_if_abandoned

DRW_NAMES = (
    "drw_timescale",
    "drw_amplitude",
    "drw_short_amplitude",
    "drw_walk_amplitude",
    "drw_reduced_chi2",
    "drw_white_gain",
    "drw_walk_gain",
)
POINTS_PER_CALL = 100_000  # Compiled code does not see Ctrl-C, and so many take a fraction of a second.

# The parameters are the fields of a Noise, as an array.
DEFAULTS = np.array(Noise())
VARIANCE, TIMESCALE, JITTER = map(Noise._fields.index, ("variance", "timescale", "jitter"))


def describe_drw(curves: PackedCurves, has_terms: bool = False) -> Floats:
    """Return the columns of DRW_NAMES, in the shape (n_curves, 7). They are NaN for a curve of under five points.

    `has_terms` says that a trend, seasons or zero points may have been subtracted. Those are then integrated out of the
    likelihood, as the mean always is, at the cost of some Python for each curve.
    """
    columns = np.full((len(curves), len(DRW_NAMES)), np.nan)
    if has_terms:
        for row, curve in zip(columns, curves, strict=True):
            stop_if_abandoned()
            data = observations_of(curve)
            _describe(data, int(degrees_of_freedom(data).sum()), row)
    else:
        starts, ends = curves.bounds
        t, x, _, err = curves.points
        calls = np.flatnonzero(np.diff(np.cumsum(ends - starts) // POINTS_PER_CALL)) + 1
        for first, last in zip([0, *calls], [*calls, len(curves)], strict=True):
            stop_if_abandoned()
            _describe_each(t, x, err, starts[first:last], ends[first:last], columns[first:last])
    with np.errstate(over="ignore"):
        columns[:, 1:4] *= curves.entries["deviation"][:, None]
    columns[np.isinf(columns)] = np.nan
    return columns


@compiled
def _describe_each(t: Floats, x: Floats, err: Floats, starts: Integers, ends: Integers, columns: Floats) -> None:
    """Fill `columns`, of shape (n_curves, 7), for the standardised curves that lie from `starts` to `ends`."""
    edges = np.zeros(2, np.int64)
    false, one = len(edges) < 0, len(edges) - 1  # For literals, numba would compile the likelihood a second time.
    for curve in range(len(starts)):
        start, n_points = starts[curve], ends[curve] - starts[curve]
        rows = np.empty((2, n_points))
        variances = np.empty((2, n_points))
        for i in range(n_points):
            rows[0, i] = variances[1, i] = 1.0
            rows[1, i] = x[start + i]
            variances[0, i] = err[start + i] * err[start + i]
        edges[1] = n_points
        samples = Samples(t[start : start + n_points], variances[0], variances[1], n_points, 0.0, false, edges[:0])
        _describe(Observations(samples, rows, one, edges), n_points - 1, columns[curve])


@compiled
def _describe(data: Observations, n_free: int, row: Floats) -> None:
    """Write the columns of one curve of variance 1 with `n_free` degrees of freedom to `row`, if it has enough."""
    t = data.samples.t
    if n_free < MIN_DEGREES_OF_FREEDOM or not t[-1] > t[0]:
        return
    n_points = len(t)
    rows = np.empty(data.rows.shape)
    work = np.empty(n_points)
    n_steps = 0
    has_errors = data.samples.stated[0] > 0
    for i in range(1, n_points):
        work[n_steps] = t[i] - t[i - 1]
        n_steps += work[n_steps] > 0
        has_errors |= data.samples.stated[i] > 0
    step = (select(work[:n_steps], (n_steps - 1) // 2) + select(work[:n_steps], n_steps // 2)) / 2
    span = t[-1] - t[0]

    table = np.empty((5, len(DEFAULTS)))
    for k in range(len(DEFAULTS)):
        for line in range(len(table)):
            table[line, k] = DEFAULTS[k]
    lower, upper, start, damped, white = table[0], table[1], table[2], table[3], table[4]
    lower[VARIANCE] = lower[JITTER] = MIN_NOISE_VARIANCE
    upper[VARIANCE] = upper[JITTER] = MAX_NOISE_VARIANCE
    lower[TIMESCALE] = MIN_TIMESCALE_IN_STEPS * step
    upper[TIMESCALE] = MAX_TIMESCALE_IN_SPANS * span
    free = np.empty(3, np.int64)
    free[0], free[1], free[2] = TIMESCALE, VARIANCE, JITTER
    last_free = 2 if has_errors else 3  # Only a curve without errors has a jitter.

    best = -np.inf
    for k in range(N_START_TIMESCALES):
        for white_fraction in START_WHITE_FRACTIONS:
            start[TIMESCALE] = step * (span / step) ** (k / (N_START_TIMESCALES - 1))
            start[VARIANCE] = 1 - white_fraction
            start[JITTER] = MIN_NOISE_VARIANCE if has_errors else white_fraction
            value = evaluate(data, start, rows, work)
            if value > best:
                best = value
                damped[TIMESCALE], damped[VARIANCE], damped[JITTER] = start[TIMESCALE], start[VARIANCE], start[JITTER]
    best, _ = fisher_scoring(data, damped, free[:last_free], lower, upper, FINE_GAIN)

    walk = start
    walk[TIMESCALE] = upper[TIMESCALE]
    walk[VARIANCE] = min(damped[VARIANCE] * upper[TIMESCALE] / max(damped[TIMESCALE], step), MAX_NOISE_VARIANCE)
    walk[JITTER] = damped[JITTER]
    of_walk, _ = fisher_scoring(data, walk, free[1:last_free], lower, upper, FINE_GAIN)
    walk_amplitude = math.sqrt(2 * walk[VARIANCE] / walk[TIMESCALE])
    if of_walk > best:  # The first maximum was a local one.
        damped = walk
        best, _ = fisher_scoring(data, damped, free[:last_free], lower, upper, FINE_GAIN)
    of_white, _ = fisher_scoring(data, white, free[2:], lower, upper, CONVERGED_GAIN)

    evaluate(data, damped, rows, work)
    squares = 0.0
    for i in range(n_points):
        squares += rows[len(rows) - 1, i] * rows[len(rows) - 1, i]
    row[0] = damped[TIMESCALE]
    row[1] = math.sqrt(damped[VARIANCE])
    row[2] = math.sqrt(2 * damped[VARIANCE] / damped[TIMESCALE])
    row[3] = walk_amplitude
    row[4] = squares / n_free
    row[5] = (best - of_white) / n_points
    row[6] = best - of_walk
