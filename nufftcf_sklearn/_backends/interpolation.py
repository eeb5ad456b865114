"""The sums of the interpolated CCF (Gaskell & Peterson 1987): one series against the broken line through another.

While t + lag stays within one segment of the line, the interpolated value is linear in the lag. A segment that spans
many lags therefore adds the coefficients of a polynomial at its first lag and subtracts them after its last, which
costs the pairs in range and not points times lags.

A stretch is where one season of the points meets one season of the line.
"""

import numpy as np

from .._utils.jit import compiled, vectorized
from .._utils.types import Floats, Integers
from .problem import XX, XY, YY, W, X, Y
from .realspace.sweep import count_below

# The result has the six rows that Pearson's r needs. A stretch has four more for its local trend, with the time.
N_POOLED = 6
FREE = N_POOLED  # One more row of the result: the points, less the two that each local trend uses up.
N_STRETCH_SUMS = 10
T, TT, TX, TY = range(N_POOLED, N_STRETCH_SUMS)
N_COEFFICIENTS = 9  # Of the polynomials in the lag: two each for Y, XY and TY, and three for YY.
# A segment under this fraction of the range of lags is so steep that its polynomial would cancel to rounding noise.
SHORTEST_POLYNOMIAL = 1 / 256
FEWEST_LAGS_PER_POLYNOMIAL = 1.5  # A segment that holds fewer is quicker to evaluate at each.
CELLS_PER_LAG = 2  # So that, for even lags, a look-up lands within one lag of its target.

WeightedPoints = tuple[Floats, Floats, Floats]  # The times, values and weights of the series that is not interpolated.
Line = tuple[Floats, Floats, Floats]  # The times and values of the other, and the slope after each.


@compiled
def _lag_table(lags: Floats) -> tuple[Integers, float]:
    """Cut the range of the sorted lags into equal cells. Return the first lag in or past each, and their density."""
    n_cells = CELLS_PER_LAG * len(lags)
    cells_per_unit = n_cells / (lags[-1] - lags[0]) if lags[-1] > lags[0] else 0.0
    table = np.empty(n_cells + 1, np.int64)
    k = 0
    for cell in range(n_cells + 1):
        while k < len(lags) - 1 and (lags[k] - lags[0]) * cells_per_unit < cell:
            k += 1
        table[cell] = k
    return table, cells_per_unit


@vectorized
def _first_lag_from(gap: float, lags: Floats, table: Integers, cells_per_unit: float) -> int:
    """Return `np.searchsorted(lags, gap)` with the help of `_lag_table`, for a gap above the first lag."""
    k: int = table[np.uint64((min(gap, lags[-1]) - lags[0]) * cells_per_unit)]
    k += lags[np.uint64(k)] < gap  # For even lags, this leaves the loop nothing to mispredict.
    while k < len(lags) and lags[np.uint64(k)] < gap:
        k += 1
    return k


@vectorized
def _add_line(
    points: WeightedPoints, s: Floats, y: Floats, lags: Floats, firsts: Integers, ends: Integers, sums: Floats
) -> None:
    """Add the rows Y, YY, XY and TY to the `sums` of a stretch, of shape (N_STRETCH_SUMS, n_lags or more).

    The arrays are as in `interpolated_sums`. Point i meets the line at the lags from index firsts[i] to before ends[i].
    The line is taken piece by piece: one long segment, or a run of short ones. `firsts` moves up as lags are done.
    """
    t = points[0]
    table, cells_per_unit = _lag_table(lags)
    middle = (lags[0] + lags[-1]) / 2
    shortest = (lags[-1] - lags[0]) * max(SHORTEST_POLYNOMIAL, FEWEST_LAGS_PER_POLYNOMIAL / len(lags))
    changes = np.zeros((len(lags) + 1, N_COEFFICIENTS))
    segments = np.zeros(len(lags), np.int64)
    passed = np.empty(len(t), np.int64)  # The first lag at which each point is past the piece.
    slopes = np.empty(len(s) - 1)
    for j in range(len(slopes)):  # An array expression would take longer to compile.
        slopes[j] = (y[j + 1] - y[j]) / (s[j + 1] - s[j])
    start = low = high = np.int64(0)  # For a literal 0, numba would compile each callee twice.
    while start < len(s) - 1:
        is_short = s[start + 1] - s[start] <= shortest
        stop = start + 1
        while is_short and stop < len(s) - 1 and s[stop + 1] - s[stop] <= shortest:
            stop += 1
        last_time = s[stop] if stop < len(s) - 1 else np.inf
        # The points from `low` to before `high` can meet this piece.
        while low < len(t) and firsts[low] >= ends[low]:
            low += 1
        while high < len(t) and last_time - t[high] > lags[0]:
            high += 1
        for i in range(np.uint64(low), np.uint64(high)):
            passed[i] = max(min(_first_lag_from(last_time - t[i], lags, table, cells_per_unit), ends[i]), firsts[i])
        if is_short:
            _add_short_segments(points, low, high, firsts, passed, (s, y, slopes), start, stop, lags, segments, sums)
        else:
            _add_polynomials(points, low, high, firsts, passed, s[start], y[start], slopes[start], middle, changes)
        for i in range(np.uint64(low), np.uint64(high)):
            firsts[i] = passed[i]
        start = stop
    _evaluate_polynomials(changes, lags, middle, sums)


@vectorized
def _add_short_segments(
    points: WeightedPoints, low: np.int64, high: np.int64, firsts: Integers, passed: Integers,
    line: Line, start: np.int64, stop: np.int64, lags: Floats, segments: Integers, sums: Floats,
) -> None:  # fmt: skip
    """Add the points from `low` to `high` to `sums`, at each lag from their entry in `firsts` to that in `passed`.

    At those lags they lie between s[start] and s[stop]. `segments`, of shape (n_lags,), is where each lag had got to.
    """
    t, x, u = points
    s, y, slopes = line
    last, one = np.uint64(stop - 1), np.uint64(1)  # Unsigned indices spare numba's check for negative ones.
    for i in range(np.uint64(low), np.uint64(high)):
        weight, value, time = u[i], u[i] * x[i], u[i] * (t[i] - t[0])
        for k in range(np.uint64(firsts[i]), np.uint64(passed[i])):
            j = np.uint64(max(start, segments[k]))
            while j < last and s[j + one] - t[i] <= lags[k]:
                j += one
            segments[k] = j
            y_at_lag = y[j] + slopes[j] * (lags[k] - (s[j] - t[i]))
            sums[Y, k] += weight * y_at_lag
            sums[YY, k] += weight * y_at_lag * y_at_lag
            sums[XY, k] += value * y_at_lag
            sums[TY, k] += time * y_at_lag


@vectorized
def _add_polynomials(
    points: WeightedPoints, low: np.int64, high: np.int64, firsts: Integers, passed: Integers,
    start_time: float, start_value: float, slope: float, middle: float, changes: Floats,
) -> None:  # fmt: skip
    """Add the points from `low` to `high` on one segment, as polynomials in lag - middle.

    Their coefficients enter `changes`, of shape (n_lags + 1, N_COEFFICIENTS), at `firsts` and leave it at `passed`.
    """
    t, x, u = points
    for i in range(np.uint64(low), np.uint64(high)):
        first, end = np.uint64(firsts[i]), np.uint64(passed[i])
        if first == end:
            continue
        weight, value, time = u[i], u[i] * x[i], u[i] * (t[i] - t[0])
        level = start_value + slope * (middle - (start_time - t[i]))
        terms = (
            weight * level, weight * slope, value * level, value * slope, time * level, time * slope,
            weight * level * level, 2 * weight * level * slope, weight * slope * slope,
        )  # fmt: skip
        for term in range(N_COEFFICIENTS):
            changes[first, term] += terms[term]
            changes[end, term] -= terms[term]


@vectorized
def _evaluate_polynomials(changes: Floats, lags: Floats, middle: float, sums: Floats) -> None:
    """Total the `changes` from `_add_polynomials` along the lags, and add the value at each lag to `sums`."""
    for k in range(len(lags)):
        c = changes[k]
        lag = lags[k] - middle
        sums[Y, k] += c[0] + c[1] * lag
        sums[XY, k] += c[2] + c[3] * lag
        sums[TY, k] += c[4] + c[5] * lag
        sums[YY, k] += c[6] + (c[7] + c[8] * lag) * lag
        for term in range(N_COEFFICIENTS):
            changes[k + 1, term] += c[term]


@compiled
def _stretch_sums(t: Floats, x: Floats, u: Floats, s: Floats, y: Floats, lags: Floats, slack: float) -> Floats:
    """Return the sums of one stretch, with the arguments of `interpolated_sums`: shape (N_STRETCH_SUMS, n_lags + 1).

    The last column is padding. A sum without y changes only at the lags at which a point meets or leaves the line.
    """
    sums = np.zeros((N_STRETCH_SUMS, len(lags) + 1))
    firsts, ends = np.zeros(len(t), np.int64), np.zeros(len(t), np.int64)
    first = end = len(lags)
    for i in range(len(t)):
        while first > 0 and t[i] + lags[first - 1] >= s[0] - slack:
            first -= 1
        while end > 0 and t[i] + lags[end - 1] > s[-1] + slack:
            end -= 1
        if first < end:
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
    _add_line((t, x, u), s, y, lags, firsts, ends, sums)
    return sums


@compiled
def _subtract_local_trends(sums: Floats, duration: float) -> None:
    """Turn the `sums` of a stretch of this `duration` into sums of residuals from a line in time on each side.

    With S the sums of products about the means, the residuals of a and b have S_ab - S_ta S_tb / S_tt.
    """
    for k in range(sums.shape[1]):
        c = sums[:, k]
        count = max(c[W], 1e-9)
        s_tt = c[TT] - c[T] * c[T] / count
        # Points within a millionth of the season of each other have no slope that rounding would leave.
        inverse = 1 / s_tt if s_tt > 1e-12 * duration * duration * count else 0.0
        s_tx, s_ty = c[TX] - c[T] * c[X] / count, c[TY] - c[T] * c[Y] / count
        c[XX] -= c[X] * c[X] / count + s_tx * s_tx * inverse
        c[YY] -= c[Y] * c[Y] / count + s_ty * s_ty * inverse
        c[XY] -= c[X] * c[Y] / count + s_tx * s_ty * inverse
        c[X] = c[Y] = 0.0


@compiled
def interpolated_sums(
    t: Floats, x: Floats, u: Floats, s: Floats, y: Floats,
    lags: Floats, season_edges: Floats, local_trend: bool, slack: float,
) -> Floats:  # fmt: skip
    """Return the sums over the points of x, each paired with y interpolated at t + lag within a season of y.

    Parameters
    ----------
    t, x, u : ndarray of shape (n_first,)
        Sorted times, values and positive weights.
    s, y : ndarray of shape (n_second,)
        Sorted times, of which none repeats, and values.
    lags : ndarray of shape (n_lags,)
        Sorted, in the unit of the times.
    season_edges : ndarray of shape (n_seasons + 1,)
        The times between which the seasons of both series lie.
    local_trend : bool
        Whether to subtract a straight line in time from both sides of each stretch.
    slack : float
        How far beyond the end of a season rounding may put a point that is on it.

    Returns
    -------
    ndarray of shape (N_POOLED + 1, n_lags)
        The rows W, XY, X, Y, XX, YY and FREE.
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
                _subtract_local_trends(sums, t[high - 1] - t[low])
            for row in range(N_POOLED):
                for k in range(first, end):
                    pooled[row, k] += sums[row, k - first]
            for k in range(first, end):
                pooled[FREE, k] += max(sums[W, k - first] - 2 * local_trend, 0.0)
    return pooled
