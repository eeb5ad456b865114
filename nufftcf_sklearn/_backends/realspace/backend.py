"""The real-space back end: pair sums straight from the time stamps, by the cheapest loop for the lags at hand."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np

from ..._prepare.series import merge_equal_times
from ..._utils.types import Floats
from ..._utils.workers import in_threads
from ..costs import RECTANGLES_PER_HANN, Loop
from ..kernels import Kernel
from ..problem import ROUNDING, Channels, Problem, Sums, W, Windows, channels
from . import bursts
from .comb import comb_sums
from .intervals import add_own_window, window_edges, window_sums
from .planning import LoopPlan, partners, plan_loop
from .sweep import sweep

FEW_POINTS = 400  # Up to here, choosing a loop for one lag takes longer than running any.
# The first series goes in parts. These limits on a part keep the comb's table in cache, and the prefix sums small and
# so precise; and they leave parts short enough to share among threads, and long enough to repay a call.
POINTS_PER_COMB = 4096
POINTS_PER_PART = 2**15
SECONDS_PER_PART = 0.01
FEWEST_POINTS_PER_PART = 64


class RealSpace:
    """The back end that needs no fit."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def sums(self, lags: Floats, widths: Floats | float) -> Sums:
        """As `Backend.sums`. A lag beyond all pairs gets 0, with no error."""
        windows = self._windows(lags, widths)
        smallest_gap, largest_gap = self.problem.gap_range
        in_range = ((lags + windows.reaches >= smallest_gap) & (lags - windows.reaches <= largest_gap)).nonzero()[0]
        if len(in_range) == len(lags) > 0:
            return self._by_cheapest_loop(windows)
        sums = self._zeros(len(lags))
        if len(in_range):
            # Of sorted lags, those in range are one stretch, which is quicker to copy.
            is_stretch = in_range[-1] - in_range[0] < len(in_range)
            chosen = slice(in_range[0], in_range[-1] + 1) if is_stretch else in_range
            sums.values[:, chosen], sums.error[:, chosen] = self._by_cheapest_loop(windows.take(chosen))
        return sums

    def plain_sums(self, lags: Floats, widths: Floats, same_time_pairs: bool) -> Floats:
        """Return sums of shape (n_sums, n_lags), pair by pair, with no short cut that could cancel: the last resort."""
        first, second = self._merged
        windows = self._windows(lags, widths)
        seconds = plan_loop(self.problem, first.t, second.t, windows).seconds
        return self._sweep(first, second, windows, same_time_pairs, seconds)

    @cached_property
    def same_time_sums(self) -> Floats:
        """The sums over the pairs with equal time stamps, of shape (n_sums,)."""
        return sums_at_equal_times(*self._merged, *self.problem.settings.powers)

    def _windows(self, lags: Floats, widths: Floats | float) -> Windows:
        rows = np.empty((3, len(lags)))  # With a copy of the lags, since the user's may be strided or read-only.
        rows[0], rows[1], rows[2] = lags, widths, self.problem.reach(widths)
        return Windows(rows[0], rows[1], rows[2])

    def _zeros(self, n_lags: int) -> Sums:
        shape = self.problem.settings.n_sums, n_lags
        return Sums(np.zeros(shape), np.zeros(shape))

    @cached_property
    def _channels(self) -> tuple[Channels, Channels]:
        count = self.problem.settings.n_channels
        both = [Channels(series.t, channels(series.x, series.u, count)) for series in self.problem.series]
        return both[0], both[-1]

    @cached_property
    def _merged(self) -> tuple[Channels, Channels]:
        """The channels, with the points of each time stamp added up into one."""
        return self._map_channels(lambda points: Channels(*merge_equal_times(*points)))

    def _map_channels(self, change: Callable[[Channels], Channels]) -> tuple[Channels, Channels]:
        """Apply `change` to the channels of both series; only once, if they are one."""
        both = list(map(change, self._channels[: len(self.problem.series)]))
        return both[0], both[-1]

    def _by_cheapest_loop(self, windows: Windows) -> Sums:
        kernel = self.problem.settings.kernel
        first, second = self._channels
        if kernel == Kernel.GAUSSIAN:
            width = float(windows.widths.min())
            cell = bursts.cell_length(width, self.problem.reach(width))
            first, second = self._map_channels(partial(bursts.compress_bursts, cell=cell))
        plan = plan_loop(self.problem, first.t, second.t, windows)
        if plan.loop == Loop.SWEEP:
            values = self._sweep(first, second, windows, True, plan.seconds)
            error = np.zeros(values.shape)
            if kernel == Kernel.GAUSSIAN:
                error += bursts.COMPRESSION_ERROR * np.abs(values[W])
            return Sums(values, error)
        if kernel == Kernel.RECTANGLE:
            return self._rectangle(plan, windows.lags, windows.reaches, first, second)
        return self._hann(plan, windows)

    def _sweep(self, first: Channels, second: Channels, windows: Windows, same_time: bool, seconds: float) -> Floats:
        settings = self.problem.settings
        order = windows.lags.argsort()
        add_up = partial(
            sweep, second=second, settings=settings, windows=windows.take(order), same_time_pairs=same_time
        )
        return _sum_in_parts(add_up, first, seconds, settings.n_jobs).take(order.argsort(), axis=1)

    def _rectangle(
        self, plan: LoopPlan, lags: Floats, reaches: Floats | float, first: Channels, second: Channels
    ) -> Sums:
        """Sum the pairs within reach of each lag, with weight 1."""
        if plan.comb is None:
            most_points: float = POINTS_PER_PART
            add_up = partial(window_sums, second=second, windows=window_edges(lags, reaches), loop=plan.loop)
        else:
            # Each part goes through all of its partners, so it should be several times as long as one point's partners.
            most_points = max(POINTS_PER_COMB, 4 * partners(first.t, second.t, lags.min(), lags.max()))
            add_up = partial(comb_sums, second=second, comb=plan.comb)
        both = _sum_in_parts(add_up, first, plan.seconds, self.problem.settings.n_jobs, most_points)
        return Sums(both[0], both[1])

    def _hann(self, plan: LoopPlan, windows: Windows) -> Sums:
        sums = self._zeros(len(windows.lags))
        for width in np.unique(windows.widths):
            chosen = windows.widths == width
            lags = windows.lags[chosen]
            rectangle_plan = plan._replace(seconds=plan.seconds * chosen.mean() / RECTANGLES_PER_HANN)
            rectangle = partial(self._rectangle, rectangle_plan, lags, width)
            sums.values[:, chosen], sums.error[:, chosen] = hann_sums(rectangle, *self._channels, lags, width)
        return sums


def sums_at_equal_times(first: Channels, second: Channels, left: Sequence[int], right: Sequence[int]) -> Floats:
    """Return the sums over the pairs with one time stamp, of shape (n_sums,). No stamp may repeat within a series.

    Sum k is of channel `left[k]` of the first series times channel `right[k]` of the second.
    """
    i: Any = slice(None)
    j: Any = i
    if first is not second:
        _, i, j = np.intersect1d(first.t, second.t, assume_unique=True, return_indices=True)
    return np.array([np.sum(first.rows[p, i] * second.rows[q, j]) for p, q in zip(left, right, strict=True)])


def sums_at_zero(problem: Problem) -> Floats:
    """Return the sums of an autocorrelation at lag 0, same-time pairs included, of shape (n_sums,)."""
    series = problem.first
    settings = problem.settings
    if len(series.t) > FEW_POINTS:
        return RealSpace(problem).sums(np.zeros(1), settings.width).values[:, 0]
    points = Channels(series.t, channels(series.x, series.u, settings.n_channels))
    reach = problem.reach(settings.width)
    if settings.kernel == Kernel.RECTANGLE:
        sums = np.zeros(settings.n_sums)
        add_own_window(*points, reach, sums)
        return sums
    window = Windows(*np.array([[0.0], [settings.width], [reach]]))
    return sweep(points, points, settings, window, True)[:, 0]


def _sum_in_parts(
    add_up: Callable[[Channels], Floats],
    first: Channels,
    seconds: float,
    n_jobs: int | None,
    most_points: float = POINTS_PER_PART,
) -> Floats:
    """Return the total of `add_up` over parts of `first`, for a job expected to take `seconds`.

    The parts do not depend on `n_jobs`, and so neither does the rounding.
    """
    n_parts = max(len(first.t) / most_points, seconds / SECONDS_PER_PART)
    if n_parts <= 1:
        return add_up(first)
    n_parts = 2 * math.ceil(n_parts / 2)  # An even number keeps two threads equally busy.
    size = max(FEWEST_POINTS_PER_PART, math.ceil(len(first.t) / n_parts))

    def add_part(start: int) -> Floats:
        part = slice(start, start + size)
        return add_up(Channels(first.t[part], np.ascontiguousarray(first.rows[:, part])))

    return np.asarray(sum(in_threads(add_part, range(0, len(first.t), size), n_jobs, seconds)))


def hann_sums(
    rectangle_sums: Callable[[Channels, Channels], Sums], first: Channels, second: Channels, lags: Floats, width: float
) -> Sums:
    """Return the Hann kernel's sums at `lags`, given a function that sums the pairs within `width` of them unweighted.

    cos²(πd/2h) is (1 + cos(πd/h))/2, and with d = s - t - lag that cosine splits into factors of t, of s and of the
    lag. So five sums with the rectangle give one with the Hann kernel.
    """

    def waves(times: Floats) -> tuple[Floats, Floats]:
        phases = np.fmod(times, 2 * width) * (math.pi / width)
        return np.cos(phases), np.sin(phases)

    flat, error = rectangle_sums(first, second)
    cos_cos, cos_sin, sin_cos, sin_sin = (
        rectangle_sums(Channels(first.t, first.rows * left), Channels(second.t, second.rows * right)).values
        for left, right in product(waves(first.t), waves(second.t))
    )
    cosine, sine = waves(lags)
    values = (flat + cosine * (cos_cos + sin_sin) + sine * (cos_sin - sin_cos)) / 2
    # Each of the sums has about the error of the first, and each pair's weight has the rounding of three phases.
    return Sums(values, 4 * error + 64 * ROUNDING * flat[W])
