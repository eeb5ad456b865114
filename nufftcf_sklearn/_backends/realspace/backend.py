"""Pair sums straight from the time stamps, by whichever loop is cheapest for the lags at hand."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np

from ..._prepare.series import merge_equal_times
from ..._utils.types import Floats
from ..._utils.workers import in_threads
from ..costs import Loop
from ..kernels import Kernel
from ..problem import ROUNDING, Channels, Problem, Sums, W, Windows, channels
from . import bursts
from .comb import comb_sums
from .intervals import window_edges, window_sums
from .planning import LoopPlan, partners, plan_loop
from .sweep import sweep

COMB_POINTS = 4096  # The comb's table for this many points stays in cache.
FEW_POINTS = 400  # Up to here, choosing a loop for one lag takes longer than running any.
# Parts this long keep the prefix sums small, and so precise.
POINTS_PER_PART = 2**15
SECONDS_PER_PART = 0.01
N_RECTANGLE_SUMS = 5


class RealSpace:
    """The back end that needs no fit."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def sums(self, lags: Floats, widths: Floats | float) -> Sums:
        widths = np.full(len(lags), widths)
        windows = Windows(lags, widths, self.problem.reach(widths))
        lowest, highest = self.problem.gap_range
        sums = self._zeros(len(lags))
        in_range = ((lags + windows.reaches >= lowest) & (lags - windows.reaches <= highest)).nonzero()[0]
        if len(in_range):
            sums.values[:, in_range], sums.error[:, in_range] = self._by_cheapest_loop(windows.take(in_range))
        return sums

    def plain_sums(self, lags: Floats, widths: Floats, same_time_pairs: bool) -> Floats:
        """Return the sums added up pair by pair, with no short cut that could cancel: the last resort."""
        first, second = self._merged
        windows = Windows(lags, widths, self.problem.reach(widths))
        seconds = plan_loop(self.problem, first.t, second.t, windows).seconds
        return self._sweep(first, second, windows, same_time_pairs, seconds)

    @cached_property
    def same_time_sums(self) -> Floats:
        """The sums over the pairs with equal time stamps."""
        return sums_at_equal_times(*self._merged, *self.problem.settings.powers)

    def _zeros(self, n_lags: int) -> Sums:
        return Sums(*np.zeros((2, self.problem.settings.n_sums, n_lags)))

    @cached_property
    def _channels(self) -> tuple[Channels, Channels]:
        count = self.problem.settings.n_channels
        both = [Channels(series.t, channels(series.x, series.u, count)) for series in self.problem.series]
        return both[0], both[-1]

    @cached_property
    def _merged(self) -> tuple[Channels, Channels]:
        return self._changed(lambda points: Channels(*merge_equal_times(*points)))

    def _changed(self, change: Callable[[Channels], Channels]) -> tuple[Channels, Channels]:
        """Apply `change` to the channels of both series; only once, if they are one."""
        both = list(map(change, self._channels[: len(self.problem.series)]))
        return both[0], both[-1]

    def _by_cheapest_loop(self, windows: Windows) -> Sums:
        kernel = self.problem.settings.kernel
        first, second = self._channels
        if kernel == Kernel.GAUSSIAN:
            width = float(windows.widths.min())
            cell = bursts.cell_length(width, self.problem.reach(width))
            first, second = self._changed(partial(bursts.compress_bursts, cell=cell))
        plan = plan_loop(self.problem, first.t, second.t, windows)
        if plan.loop == Loop.SWEEP:
            values = self._sweep(first, second, windows, True, plan.seconds)
            error = self._zeros(len(windows.lags)).error
            if kernel == Kernel.GAUSSIAN:
                error += bursts.ERROR * np.abs(values[W])
            return Sums(values, error)
        if kernel == Kernel.RECTANGLE:
            return self._rectangle(plan, windows.lags, windows.reaches, first, second)
        return self._hann(plan, windows)

    def _sweep(self, first: Channels, second: Channels, windows: Windows, same_time: bool, seconds: float) -> Floats:
        settings = self.problem.settings
        order = windows.lags.argsort()
        in_order = windows.take(order)

        def add_up(part: Channels) -> Floats:
            sums = np.zeros((settings.n_sums, len(order)))
            sweep(*part, *second, settings.kernel.value, *in_order, same_time, sums)
            return sums

        return sum_in_parts(add_up, first, seconds, settings.n_jobs).take(order.argsort(), axis=1)

    def _rectangle(
        self, plan: LoopPlan, lags: Floats, reaches: Floats | float, first: Channels, second: Channels
    ) -> Sums:
        """Sum the pairs within reach of each lag, with weight 1."""
        n_jobs = self.problem.settings.n_jobs
        if plan.comb is not None:
            most_points = max(COMB_POINTS, 4 * partners(first.t, second.t, lags.min(), lags.max()))
            add_up = partial(comb_sums, second=second, comb=plan.comb)
            return Sums(*sum_in_parts(add_up, first, plan.seconds, n_jobs, most_points))
        add_up = partial(window_sums, second=second, windows=window_edges(lags, reaches), loop=plan.loop)
        return Sums(*sum_in_parts(add_up, first, plan.seconds, n_jobs))

    def _hann(self, plan: LoopPlan, windows: Windows) -> Sums:
        sums = self._zeros(len(windows.lags))
        for width in np.unique(windows.widths):
            chosen = windows.widths == width
            lags = windows.lags[chosen]
            share = plan._replace(seconds=plan.seconds * chosen.mean() / N_RECTANGLE_SUMS)
            rectangle = partial(self._rectangle, share, lags, width)
            sums.values[:, chosen], sums.error[:, chosen] = hann_sums(rectangle, *self._channels, lags, width)
        return sums


def sums_at_equal_times(first: Channels, second: Channels, left: Sequence[int], right: Sequence[int]) -> Floats:
    """Sum the products of channels `left` and `right` over the pairs with one time stamp. No stamp may repeat."""
    i: Any = slice(None)
    j: Any = i
    if first is not second:
        _, i, j = np.intersect1d(first.t, second.t, assume_unique=True, return_indices=True)
    return np.array([np.sum(first.rows[p, i] * second.rows[q, j]) for p, q in zip(left, right, strict=True)])


def sums_at_zero(problem: Problem) -> Floats:
    """Return the sums of one series with itself at lag 0, of shape (n_sums,)."""
    series = problem.first
    settings = problem.settings
    window = Windows(*np.array([[0.0], [settings.width], [problem.reach(settings.width)]]))
    if len(series.t) > FEW_POINTS:
        return RealSpace(problem).sums(window.lags, window.widths).values[:, 0]
    points = Channels(series.t, channels(series.x, series.u, settings.n_channels))
    sums = np.zeros((settings.n_sums, 1))
    if settings.kernel == Kernel.RECTANGLE:
        return window_sums(points, points, window_edges(window.lags, window.reaches), Loop.SCAN)[0, :, 0]
    sweep(*points, *points, settings.kernel.value, *window, True, sums)
    return sums[:, 0]


def sum_in_parts(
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
    size = max(64, math.ceil(len(first.t) / (2 * math.ceil(n_parts / 2))))

    def add_part(start: int) -> Floats:
        part = slice(start, start + size)
        return add_up(Channels(first.t[part], np.ascontiguousarray(first.rows[:, part])))

    return np.asarray(sum(in_threads(add_part, range(0, len(first.t), size), n_jobs, seconds)))


def hann_sums(
    rectangle_sums: Callable[[Channels, Channels], Sums], first: Channels, second: Channels, lags: Floats, width: float
) -> Sums:
    """Return the sums at `lags`, given a function that sums the pairs within `width` of them with weight 1.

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
    return Sums(values, 4 * error + 64 * ROUNDING * flat[W])
