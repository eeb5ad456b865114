"""The sums of the interpolated CCF: points of one series against the broken line through another, at every lag.

While t + lag stays within one segment of the line, the interpolated value is linear in the lag. A segment that spans
many lags therefore adds the coefficients of a polynomial at its first lag and takes them off after its last, which
costs the pairs in range and not points times lags.
"""

import numpy as np

from .._utils.jit import compiled, vectorized
from .._utils.types import Floats, Integers
from .problem import XX, XY, YY, W, X, Y
from .realspace.sweep import count_below

# The result has the six rows that Pearson's r needs. Taking off a local trend needs four more, with the time.
N_POOLED = 6
FREE = N_POOLED  # One more row of the result: the points, less the two that each local trend uses up.
T, TT, TX, TY = range(N_POOLED, 10)
# A shorter segment than this share of the range of lags is so steep that its polynomial would cancel to rounding noise.
SHORTEST_POLYNOMIAL = 1 / 256
CELLS_PER_LAG = 2


@compiled
def _lag_table(lags: Floats) -> tuple[Integers, float]:
    """Return, for equal cells over the sorted lags, the first lag in or past each cell; and the cells in a unit."""
    n_cells = CELLS_PER_LAG * len(lags)
    scale = n_cells / (lags[-1] - lags[0]) if lags[-1] > lags[0] else 0.0
    table = np.empty(n_cells + 1, np.int64)
    k = 0
    for cell in range(n_cells + 1):
        while k < len(lags) - 1 and (lags[k] - lags[0]) * scale < cell:
            k += 1
        table[cell] = k
    return table, scale


@vectorized
def _add_line(
    t: Floats, x: Floats, u: Floats, s: Floats, y: Floats, lags: Floats, firsts: Integers, ends: Integers, sums: Floats
) -> None:
    """Add the sums that involve y. Point i lies on the line through (s, y) at the lags from firsts[i] to ends[i]."""
    table, scale = _lag_table(lags)
    middle, shortest = (lags[0] + lags[-1]) / 2, (lags[-1] - lags[0]) * SHORTEST_POLYNOMIAL
    changes, segments = np.zeros((len(lags) + 1, 9)), np.zeros(len(lags), np.int64)
    slopes = (y[1:] - y[:-1]) / (s[1:] - s[:-1])
    # Phase 1: walk each point along its lags, a segment at a time. `segments` remembers where each lag had got to.
    for i in range(len(t)):
        weight = u[i]
        value = u[i] * x[i]
        time = u[i] * (t[i] - t[0])
        k = firsts[i]
        j = 0
        while k < ends[i]:
            j = max(j, segments[k])
            while j < len(slopes) - 1 and s[j + 1] - t[i] <= lags[k]:
                j += 1
            segments[k] = j
            start = s[j] - t[i]
            stop = s[j + 1] - t[i]
            slope = slopes[j]
            if stop - start <= shortest or k + 1 == ends[i] or lags[k + 1] >= stop:
                level = y[j] + slope * (lags[k] - start)
                sums[Y, k] += weight * level
                sums[YY, k] += weight * level * level
                sums[XY, k] += value * level
                sums[TY, k] += time * level
                k += 1
                continue
            end = table[int(min((stop - lags[0]) * scale, len(table) - 1.0))]
            while end < ends[i] and lags[end] < stop:
                end += 1
            end = min(max(end, k + 1), ends[i])
            level = y[j] + slope * (middle - start)
            terms = (
                weight * level, weight * slope, value * level, value * slope, time * level, time * slope,
                weight * level * level, 2 * weight * level * slope, weight * slope * slope,
            )  # fmt: skip
            for term in range(9):
                changes[k, term] += terms[term]
                changes[end, term] -= terms[term]
            k = end
    # Phase 2: total the changes, and evaluate the polynomials.
    for k in range(len(lags)):
        c = changes[k]
        lag = lags[k] - middle
        sums[Y, k] += c[0] + c[1] * lag
        sums[XY, k] += c[2] + c[3] * lag
        sums[TY, k] += c[4] + c[5] * lag
        sums[YY, k] += c[6] + (c[7] + c[8] * lag) * lag
        for term in range(9):
            changes[k + 1, term] += c[term]


@compiled
def _stretch_sums(t: Floats, x: Floats, u: Floats, s: Floats, y: Floats, lags: Floats, slack: float) -> Floats:
    """Return all ten sums of the points of one season against the line through one season of the other series."""
    sums, firsts, ends = np.zeros((10, len(lags) + 1)), np.zeros(len(t), np.int64), np.zeros(len(t), np.int64)
    first = end = len(lags)
    for i in range(len(t)):
        while first > 0 and t[i] + lags[first - 1] >= s[0] - slack:
            first -= 1
        while end > 0 and t[i] + lags[end - 1] > s[-1] + slack:
            end -= 1
        if u[i] > 0 and first < end:
            firsts[i] = first
            ends[i] = end
            time = t[i] - t[0]
            terms = (1.0, x[i], x[i] * x[i], time, time * time, time * x[i])
            for term, row in enumerate((W, X, XX, T, TT, TX)):
                sums[row, first] += u[i] * terms[term]
                sums[row, end] -= u[i] * terms[term]
    for row in range(len(sums)):
        for k in range(len(lags)):
            sums[row, k + 1] += sums[row, k]
    _add_line(t, x, u, s, y, lags, firsts, ends, sums)
    return sums


@compiled
def _take_off_lines(sums: Floats, duration: float) -> None:
    """Turn the sums of a stretch into those of its residuals from a straight line in time on each side."""
    for k in range(sums.shape[1]):
        c = sums[:, k]
        count = max(c[W], 1e-9)
        spread = c[TT] - c[T] * c[T] / count
        # Points within a millionth of the season of each other have no slope that rounding would leave.
        inverse = 1 / spread if spread > 1e-12 * duration * duration * count else 0.0
        with_x, with_y = c[TX] - c[T] * c[X] / count, c[TY] - c[T] * c[Y] / count
        c[XX] -= c[X] * c[X] / count + with_x * with_x * inverse
        c[YY] -= c[Y] * c[Y] / count + with_y * with_y * inverse
        c[XY] -= c[X] * c[Y] / count + with_x * with_y * inverse
        c[X] = c[Y] = 0.0


@compiled
def interpolated_sums(
    t: Floats, x: Floats, u: Floats, s: Floats, y: Floats,
    lags: Floats, season_edges: Floats, local_trend: bool, slack: float,
) -> Floats:  # fmt: skip
    """Return the N_POOLED sums and FREE at sorted lags, with y interpolated at t + lag within each of its seasons.

    Seasons lie between the `season_edges`. No time in s repeats. Points of weight 0 are left out, and `slack` allows
    for rounded times.
    """
    pooled = np.zeros((N_POOLED + 1, len(lags)))
    for season in range(len(season_edges) - 1):
        low, high = count_below(t, 0.0, season_edges[season]), count_below(t, 0.0, season_edges[season + 1])
        if low == high:
            continue
        nearest = max(count_below(season_edges, t[low], lags[0]) - 1, 0)
        for other in range(nearest, min(count_below(season_edges, t[high - 1], lags[-1]) + 1, len(season_edges) - 1)):
            start, stop = count_below(s, 0.0, season_edges[other]), count_below(s, 0.0, season_edges[other + 1])
            if stop - start < 2:
                continue
            first = count_below(lags, 0.0, s[start] - t[high - 1] - 2 * slack)
            end = count_below(lags, 0.0, s[stop - 1] - t[low] + 2 * slack)
            if first == end:
                continue
            sums = _stretch_sums(
                t[low:high], x[low:high], u[low:high], s[start:stop], y[start:stop], lags[first:end], slack
            )
            if local_trend:
                _take_off_lines(sums, t[high - 1] - t[low])
            for row in range(N_POOLED):
                for k in range(first, end):
                    pooled[row, k] += sums[row, k - first]
            for k in range(first, end):
                pooled[FREE, k] += max(sums[W, k - first] - 2 * local_trend, 0.0)
    return pooled
