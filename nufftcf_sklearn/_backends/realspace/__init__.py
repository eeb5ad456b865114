"""Pair sums straight from the time stamps, by whichever loop is cheapest for the lags at hand."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._kernels import GAUSSIAN, HANN, RECTANGLE
from ..._runtime import Floats
from ..._runtime.workers import in_threads
from .. import costs
from ..problem import ROUNDING, X_POWERS, Y_POWERS, Problem, Sums, W, channels
from . import crowds
from .intervals import bin_pairs, scan_edges, window_edges
from .sweep import mean_partners, sweep

Channels = tuple[Floats, Floats]  # Times, and the rows of channels at them.
# Parts this long keep the prefix sums small, and so precise.
POINTS_PER_PART = 2**15
SECONDS_PER_PART = 0.02
SAMPLED_POINTS = 48


def partners(t: Floats, s: Floats, lower: float, upper: float) -> float:
    """Estimate how many partners a point has at gaps between lower and upper."""
    return mean_partners(t, s, float(lower), float(upper), len(t) // SAMPLED_POINTS + 1)


class RealSpace:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def sums(self, lags: Floats, widths: Floats) -> Sums:
        kernel, n_sums = self.problem.settings.kernel, self.problem.settings.n_sums
        if kernel == GAUSSIAN:
            sides = self._thinned(float(widths.min()))
            values = self._swept(*sides, lags, widths, True)
            return Sums(values, np.broadcast_to(crowds.ERROR * np.abs(values[W]), values.shape))
        reaches = self.problem.reach(widths)
        near = partners(self.problem.first.t, self.problem.second.t, (lags - reaches).min(), (lags + reaches).max())
        loop, seconds = costs.cheapest_loop(kernel, n_sums, near, len(lags), _overlap(lags, reaches))
        seconds *= len(self.problem.first.t)
        if loop == "sweep":
            values = self.plain_sums(lags, widths, True)
            return Sums(values, np.zeros(values.shape))
        if kernel == RECTANGLE:
            return self._windows(*self._sides, lags, reaches, bin_pairs if loop == "bin" else scan_edges, seconds)
        sums = Sums(np.empty((n_sums, len(lags))), np.empty((n_sums, len(lags))))
        for width in np.unique(widths):
            own = widths == width
            sums.values[:, own], sums.error[:, own] = self._hann(lags[own], width, seconds * own.mean())
        return sums

    def plain_sums(self, lags: Floats, widths: Floats, same_time_pairs: bool) -> Floats:
        """Add up pair by pair, with no short cut that could cancel: the last resort."""
        return self._swept(*self._merged, lags, widths, same_time_pairs)

    @cached_property
    def same_time_sums(self) -> Floats:
        """The sums over the pairs with equal time stamps."""
        (t, a), (s, b) = self._merged
        _, i, j = np.intersect1d(t, s, assume_unique=True, return_indices=True)
        powers = list(zip(X_POWERS, Y_POWERS, strict=True))[: self.problem.settings.n_sums]
        return np.array([np.sum(a[p, i] * b[q, j]) for p, q in powers])

    @cached_property
    def _sides(self) -> tuple[Channels, Channels]:
        sides = [(series.t, channels(series, self.problem.settings.n_channels)) for series in self.problem.series]
        return sides[0], sides[-1]

    def _each_side(self, change: Callable[[Floats, Floats], Channels]) -> tuple[Channels, Channels]:
        sides = [change(*side) for side in self._sides[: len(self.problem.series)]]
        return sides[0], sides[-1]

    @cached_property
    def _merged(self) -> tuple[Channels, Channels]:
        return self._each_side(lambda t, a: (t, a) if (t[1:] > t[:-1]).all() else crowds.merge_equal_times(t, a))

    def _thinned(self, width: float) -> tuple[Channels, Channels]:
        cell = crowds.cell_length(width, self.problem.reach(width))
        return self._each_side(lambda t, a: crowds.thin_crowds(t, a, cell) if crowds.has_crowds(t, cell) else (t, a))

    def _in_parts(self, add_up: Callable[[slice], Floats], n_points: int, seconds: float) -> Floats:
        """Sum over parts of the first series. They do not depend on n_jobs, and so neither does the rounding."""
        size = max(64, min(POINTS_PER_PART, math.ceil(n_points / max(1.0, seconds / SECONDS_PER_PART))))
        parts = [slice(start, start + size) for start in range(0, n_points, size)]
        return np.asarray(sum(in_threads(add_up, parts, self.problem.settings.n_jobs, seconds)))

    def _swept(self, first: Channels, second: Channels, lags: Floats, widths: Floats, same_time: bool) -> Floats:
        (t, a), (s, b), settings = first, second, self.problem.settings
        reaches = self.problem.reach(widths)
        order = np.argsort(lags)
        windows = np.array([lags[order], widths[order], reaches[order]])

        def add_up(part: slice) -> Floats:
            sums = np.zeros((settings.n_sums, len(lags)))
            sweep(t[part], np.ascontiguousarray(a[:, part]), s, b, settings.kernel, windows, same_time, sums)
            return sums

        near = partners(t, s, (lags - reaches).min(), (lags + reaches).max())
        seconds = len(t) * costs.sweep(settings.n_sums, near, len(lags), _overlap(lags, reaches))
        values = np.empty((settings.n_sums, len(lags)))
        values[:, order] = self._in_parts(add_up, len(t), seconds)
        return values

    def _windows(
        self, first: Channels, second: Channels, lags: Floats, reaches: Floats, loop: Callable, seconds: float
    ) -> Sums:
        """Sum the pairs within reach of each lag, with weight 1."""
        (t, a), (s, b), n_sums = first, second, self.problem.settings.n_sums
        edges, (low, high) = window_edges(lags, reaches)
        margin = 4 * np.spacing(max(self.problem.largest_time, -edges[0], edges[-1]))

        def add_up(part: slice) -> Floats:
            times = t[part]
            near = slice(*np.searchsorted(s, [times[0] + edges[0] - margin, times[-1] + edges[-1] + margin]))
            out = np.zeros((n_sums // 2, len(edges), 2))
            for pair in range(len(out)):
                left, right = (
                    np.column_stack([rows[power, own] for power in powers[2 * pair : 2 * pair + 2]])
                    for rows, powers, own in ((a, X_POWERS, part), (b, Y_POWERS, near))
                )
                loop(times, left, s[near], right, edges, out[pair, 1:])
            return out

        between = self._in_parts(add_up, len(t), seconds).transpose(0, 2, 1).reshape(n_sums, -1)
        totals = np.cumsum(between, axis=1)
        values = totals[:, high] - totals[:, low]
        # Differences of running totals, here and in the prefix sums, keep the rounding of those totals.
        running = np.cumsum(np.abs(between), axis=1)[:, high] * np.sqrt(high - low)
        return Sums(values, ROUNDING * (running + len(s) * np.sqrt(np.abs(values[W]))))

    def _hann(self, lags: Floats, width: float, seconds: float) -> Sums:
        """cos²(πd/2h) is (1 + cos(πd/h))/2, and that cosine splits into factors of t, of s and of the lag."""

        def phase(times: Floats) -> Floats:
            return np.fmod(times, 2 * width) * (math.pi / width)

        def windows(left: Callable, right: Callable) -> Sums:
            (t, a), (s, b) = self._sides
            sides = (t, a * left(phase(t))), (s, b * right(phase(s)))
            return self._windows(*sides, lags, np.full(len(lags), width), scan_edges, seconds / 5)

        flat = windows(np.ones_like, np.ones_like)
        cc, ss, cs, sc = (
            windows(*pair).values for pair in ((np.cos, np.cos), (np.sin, np.sin), (np.cos, np.sin), (np.sin, np.cos))
        )
        wave = np.cos(phase(lags)) * (cc + ss) + np.sin(phase(lags)) * (cs - sc)
        return Sums((flat.values + wave) / 2, 4 * flat.error + 64 * ROUNDING * flat.values[W])


def _overlap(lags: Floats, reaches: Floats) -> float:
    """Return the mean number of lags that a pair within their range counts for."""
    return float(2 * reaches.sum() / (np.ptp(lags) + 2 * reaches.max()))


def seconds_needed(problem: Problem, lower: float, upper: float, n_lags: int) -> float:
    """Estimate the time for n_lags lags spread between lower and upper."""
    settings, t = problem.settings, problem.first.t
    reach = problem.reach(settings.width)
    near = partners(t, problem.second.t, lower - reach, upper + reach)
    n_points = float(len(t))
    if settings.kernel == GAUSSIAN:
        cell = crowds.cell_length(settings.width, reach)
        kept = [min(1.0, crowds.CROWD / max(1.0, partners(each.t, each.t, 0, cell))) for each in problem.series]
        n_points, near = n_points * kept[0], near * kept[-1]
    overlap = 2 * reach * n_lags / (upper - lower + 2 * reach)
    _, seconds = costs.cheapest_loop(settings.kernel, settings.n_sums, near, n_lags, overlap)
    return costs.REALSPACE_CALL * (3 if settings.kernel == HANN else 1) + n_points * seconds
