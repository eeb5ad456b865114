"""Pair sums straight from the time stamps, by whichever loop is cheapest for the lags at hand."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import product

import numpy as np

from ..._kernels import GAUSSIAN, RECTANGLE
from ..._runtime import Floats
from ..._runtime.workers import in_threads
from .. import costs
from ..problem import ROUNDING, X_POWERS, Y_POWERS, Problem, Sums, W, channels
from . import crowds
from .comb import Comb, comb_sums, find_comb
from .intervals import moving_share, window_edges, window_sums
from .sweep import mean_partners, sweep

Channels = tuple[Floats, Floats]  # Times, and the rows of channels at them.
# Parts this long keep the prefix sums small, and so precise.
POINTS_PER_PART = 2**15
COMB_POINTS = 4096  # Their table stays in cache.
SECONDS_PER_PART = 0.01
SECONDS_WORTH_A_LOOK = 2e-4
SAMPLED_POINTS = 48
FEW_POINTS = 400


def partners(t: Floats, s: Floats, lower: float, upper: float) -> float:
    """Estimate how many partners a point has at gaps between lower and upper."""
    return mean_partners(t, s, float(lower), float(upper), len(t) // SAMPLED_POINTS + 1)


class RealSpace:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def sums(self, lags: Floats, widths: Floats) -> Sums:
        reaches, (lowest, highest) = self.problem.reach(widths), self.problem.gap_range
        sums = np.zeros((2, self.problem.settings.n_sums, len(lags)))
        live = ((lags + reaches >= lowest) & (lags - reaches <= highest)).nonzero()[0]
        if len(live):
            sums[:, :, live] = self._cheapest(np.array([lags[live], widths[live], reaches[live]]))
        return Sums(*sums)

    def _cheapest(self, windows: Floats) -> Floats:
        """From rows of lag, width and reach, to the sums stacked on their errors."""
        (lags, widths, reaches), kernel = windows, self.problem.settings.kernel
        sides = self._thinned(float(widths.min())) if kernel == GAUSSIAN else self._sides
        loop, seconds = self._plan(sides[0][0], sides[1][0], windows)
        if kernel == RECTANGLE and loop != "sweep":
            return self._windows(*sides, lags, reaches, loop, seconds)
        sums = np.zeros((2, self.problem.settings.n_sums, len(lags)))
        if loop == "sweep":
            sums[0] = self._swept(*sides, windows, True, seconds)
            if kernel == GAUSSIAN:
                sums[1] = crowds.ERROR * np.abs(sums[0, W])
            return sums
        for width in np.unique(widths):
            own = widths == width
            sums[:, :, own] = self._hann(lags[own], width, loop, seconds * own.mean())
        return sums

    def _plan(self, t: Floats, s: Floats, windows: Floats) -> tuple[str | Comb, float]:
        """Return the name of the cheapest loop, or the comb if it is that one, and its seconds."""
        (lags, _, reaches), settings = windows, self.problem.settings
        lower, upper = float((lags - reaches).min()), float((lags + reaches).max())
        overlap = 2 * float(reaches.sum()) / ((upper - lower) or 1.0)
        work = settings, len(t), partners(t, s, lower, upper), len(lags), overlap
        loop, seconds = costs.cheapest_loop(*work)
        if settings.kernel == GAUSSIAN or seconds < SECONDS_WORTH_A_LOOK:
            return loop, seconds
        combed = costs.comb(settings, len(t), len(s), len(lags))
        if combed < seconds and (comb := find_comb(self.problem, lags, reaches)):
            return comb, combed
        return costs.cheapest_loop(*work, moving_share(t, s, lags))

    def plain_sums(self, lags: Floats, widths: Floats, same_time_pairs: bool) -> Floats:
        """Add up pair by pair, with no short cut that could cancel: the last resort."""
        (first, second), windows = self._merged, np.array([lags, widths, self.problem.reach(widths)])
        return self._swept(first, second, windows, same_time_pairs, self._plan(first[0], second[0], windows)[1])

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

    def _in_parts(
        self, add_up: Callable[[Floats, Floats], Floats], first: Channels, seconds: float, most: float = POINTS_PER_PART
    ) -> Floats:
        """Sum over parts of the first series. They do not depend on n_jobs, and so neither does the rounding."""
        t, a = first
        count = max(len(t) / most, seconds / SECONDS_PER_PART)
        if count <= 1:
            return add_up(t, a)
        size = max(64, math.ceil(len(t) / (2 * math.ceil(count / 2))))

        def add_part(start: int) -> Floats:
            return add_up(t[start : start + size], np.ascontiguousarray(a[:, start : start + size]))

        return np.asarray(sum(in_threads(add_part, range(0, len(t), size), self.problem.settings.n_jobs, seconds)))

    def _swept(self, first: Channels, second: Channels, windows: Floats, same_time: bool, seconds: float) -> Floats:
        settings, order = self.problem.settings, windows[0].argsort()
        windows = windows.take(order, axis=1)

        def add_up(t: Floats, a: Floats) -> Floats:
            sums = np.zeros((settings.n_sums, len(order)))
            sweep(t, a, *second, settings.kernel, windows, same_time, sums)
            return sums

        return self._in_parts(add_up, first, seconds).take(order.argsort(), axis=1)

    def _windows(
        self, first: Channels, second: Channels, lags: Floats, reaches: Floats | float, loop: str | Comb, seconds: float
    ) -> Floats:
        """Sum the pairs within reach of each lag, with weight 1."""
        if isinstance(loop, Comb):
            most = max(COMB_POINTS, 4 * partners(first[0], second[0], lags.min(), lags.max()))
            return self._in_parts(lambda t, a: comb_sums(t, a, *second, loop), first, seconds, most)
        windows = window_edges(lags, reaches)
        return self._in_parts(lambda t, a: window_sums(t, a, *second, windows, loop == "scan"), first, seconds)

    def _hann(self, lags: Floats, width: float, loop: str | Comb, seconds: float) -> Floats:
        """cos²(πd/2h) is (1 + cos(πd/h))/2, and that cosine splits into factors of t, of s and of the lag."""

        def waves(times: Floats) -> tuple[Floats, Floats]:
            phases = np.fmod(times, 2 * width) * (math.pi / width)
            return np.cos(phases), np.sin(phases)

        (t, a), (s, b) = self._sides
        flat, error = self._windows((t, a), (s, b), lags, width, loop, seconds / 5)
        cc, cs, sc, ss = (
            self._windows((t, a * left), (s, b * right), lags, width, loop, seconds / 5)[0]
            for left, right in product(waves(t), waves(s))
        )
        cosine, sine = waves(lags)
        return np.array([(flat + cosine * (cc + ss) + sine * (cs - sc)) / 2, 4 * error + 64 * ROUNDING * flat[W]])


def sums_at_zero(problem: Problem) -> Floats:
    """Return the sums of one series with itself at lag 0. For a short series, planning would take the longest."""
    t, settings = problem.first.t, problem.settings
    window = np.array([[0.0], [settings.width], [problem.reach(settings.width)]])
    if len(t) > FEW_POINTS:
        return RealSpace(problem).sums(window[0], window[1]).values[:, 0]
    rows, sums = channels(problem.first, settings.n_channels), np.zeros((settings.n_sums, 1))
    if settings.kernel == RECTANGLE:
        return window_sums(t, rows, t, rows, window_edges(window[0], window[2]), True)[0, :, 0]
    sweep(t, rows, t, rows, settings.kernel, window, True, sums)
    return sums[:, 0]


def seconds_needed(problem: Problem, lower: float, upper: float, n_lags: int) -> float:
    """Estimate the time for n_lags lags spread between lower and upper."""
    settings, t = problem.settings, problem.first.t
    reach = problem.reach(settings.width)
    near = partners(t, problem.second.t, lower - reach, upper + reach)
    n_points = float(len(t))
    if settings.kernel == GAUSSIAN:
        cell = crowds.cell_length(settings.width, reach)
        crowding = [partners(each.t, each.t, -cell / 2, cell / 2) for each in problem.series]
        kept = [crowds.NODES / count if count > crowds.CROWD else 1.0 for count in crowding]
        n_points, near = n_points * kept[0], near * kept[-1]
    overlap = 2 * reach * n_lags / (upper - lower + 2 * reach)
    seconds = costs.cheapest_loop(settings, n_points, near, n_lags, overlap)[1]
    if settings.kernel != GAUSSIAN:  # Most lags are evenly spaced.
        seconds = min(seconds, costs.comb(settings, len(t), len(problem.second.t), n_lags))
    return costs.REALSPACE_CALL + seconds
