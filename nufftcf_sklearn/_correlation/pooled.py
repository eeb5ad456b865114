"""The kernel-weighted mean over the pairs within each of many objects."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np

from .._backends.problem import Problem, Settings
from .._backends.realspace.sweep import is_quick_to_sweep, sweep_each
from .._prepare.packed import PackedCurves
from .._prepare.series import Series, standardized_together
from .._utils.messages import Fix
from .._utils.types import Floats
from .._utils.workers import in_threads
from .interface import Correlation, Replicator, Sides
from .kernel import KernelCorrelation, KernelMean, pearson_settings
from .widening import widening_sums

MOST_OBJECTS_CHECKED = 16  # A cause that a fifth of the points have is then seen 97% of the time.
MOST_OBJECTS_AT_ONCE = 256  # A chunk then takes milliseconds, which pays for handing it to a thread.
MOST_SUMS_AT_ONCE = 2**18  # Of each kind, so that a chunk stays small however many lags it has.
SECONDS_PER_OBJECT = 2e-5  # A rough lower bound, which only decides whether to start threads.


class PooledCorrelation(KernelMean):
    """The sums of all objects are added, and then normalised.

    The objects are kept in an order that follows from their data, so that no result depends on the user's order.
    """

    sides: list[PackedCurves]

    def __init__(self, sides: Sides, settings: Settings, shares_standardization: bool = False) -> None:
        packed = list(map(PackedCurves.of, sides))
        # Sort by size, then by the last and first values, then by the mean. Rounding hides the order of summation.
        end_values = [side.points[1, ends].round(6) for side in packed for ends in side.bounds - [[0], [1]]]
        means = [side.entries["mean"] for side in packed]
        order = np.lexsort([*means, *end_values, packed[0].sizes])
        super().__init__([side[order] for side in packed], settings)
        self.shares_standardization = shares_standardization

    @classmethod
    def load(cls, series: list[Series], stored: dict[str, Any]) -> "PooledCorrelation":
        """Rebuild from what `dump` returned. It has all curves, so `series` is not needed."""
        sides = [[Series.load(fields) for fields in side] for side in stored["sides"]]
        return cls(sides, Settings.load(stored["settings"]), stored["is_together"])

    def dump(self) -> dict[str, Any]:
        sides = [[curve.dump() for curve in side] for side in self.sides]
        return {"settings": self.settings.dump(), "sides": sides, "is_together": self.shares_standardization}

    def sums(self, lags: Floats, widths: Floats | None = None) -> Floats:
        return _total(sums_by_object(self.sides, self.settings, lags, widths))

    def _sums_at_lag_0(self, side: int) -> Floats:
        return _total(sums_by_object([self.sides[side]], self.settings.for_lag0, np.zeros(1)))[:, 0]

    @cached_property
    def same_time_totals(self) -> tuple[float, float]:
        return self.as_one_record(np.zeros(1)).same_time_totals

    @cached_property
    def checked_objects(self) -> list[tuple[float, tuple[Series, ...]]]:
        sizes = sum(side.sizes for side in self.sides)
        indices, counts = np.arange(self.n_objects), np.asarray(sizes)
        if self.n_objects > MOST_OBJECTS_CHECKED:  # Take the objects of evenly spaced points.
            marks = (np.arange(MOST_OBJECTS_CHECKED) + 0.5) * counts.sum() / MOST_OBJECTS_CHECKED
            indices, counts = np.unique(counts.cumsum().searchsorted(marks), return_counts=True)
        objects = zip(*(side[indices] for side in self.sides), strict=True)
        return list(zip((counts / counts.sum()).tolist(), objects, strict=True))

    @cached_property
    def time_ranges(self) -> Floats:
        return np.array([side.ranges for side in self.sides])

    def steps(self, side: int, field: Literal["t", "x"]) -> Floats:
        return self.sides[side].steps(field)

    @cached_property
    def _largest_time(self) -> float:
        return max(float(side.largest_times.max()) for side in self.sides)

    @cached_property
    def reach(self) -> float:
        most_pairs = (self.sides[0].sizes * self.sides[-1].sizes).max()
        return float(self.settings.reach(self.width, most_pairs, self._largest_time))

    def as_pearson(self, sides: Sides, lags: Floats, fix: Fix) -> Correlation:
        if self.shares_standardization:
            sides = list(map(standardized_together, sides))
        return PooledCorrelation(sides, pearson_settings(self.settings, sides, lags, fix), self.shares_standardization)

    def replicator(self, lags: Floats) -> Replicator:
        return self.as_one_record(lags).replicator(lags)

    def as_one_record(self, lags: Floats) -> KernelCorrelation:
        """Let the objects follow each other, further apart than these lags.

        The later times are rounded more coarsely than the data, which serves replicates but not the accuracy of 1e-6.
        """
        starts = self.time_ranges[:, 0].min(axis=0)
        lengths = self.time_ranges[:, 1].max(axis=0) - starts + np.abs(lags).max() + 2 * self.reach
        shifts = np.cumsum(lengths) - lengths - starts
        series = [side.joined(shifts)._replace(time_scale=self._largest_time) for side in self.sides]
        return KernelCorrelation(Problem(series[0], series[-1], self.settings), None)


def sums_by_object(sides: Sides, settings: Settings, lags: Floats, widths: Floats | None = None) -> Iterator[Floats]:
    """Yield the sums over the pairs within each object, one chunk of objects at a time.

    Parameters
    ----------
    sides : Sides
        The curves that serve as x and, in a cross-correlation, those that serve as y.
    settings : Settings
    lags : ndarray of shape (n_lags,)
    widths : ndarray of shape (n_lags,), optional
        The kernel width at each lag. By default, `settings.width`.

    Yields
    ------
    ndarray of shape (n_sums, n_objects_in_chunk, n_lags)
    """
    n_objects = len(sides[0])
    size = int(np.clip(MOST_SUMS_AT_ONCE // max(len(lags), 1), 1, MOST_OBJECTS_AT_ONCE))
    packed = list(map(PackedCurves.of, sides))
    chunks = [[side[start : start + size] for side in packed] for start in range(0, n_objects, size)]
    # An object counts however few its own pairs are, and is never normalised by itself.
    of_one = settings._replace(
        min_pairs=settings.min_pairs / n_objects,
        normalization="variance" if settings.normalization == "lag0" else settings.normalization,
    )
    lags = np.abs(lags) if len(sides) == 1 else lags
    widths = np.full(len(lags), settings.width) if widths is None else widths
    work = partial(_sums_of_chunk, of_one, lags, widths)
    return in_threads(work, chunks, settings.n_jobs, SECONDS_PER_OBJECT * n_objects)


def _total(chunks: Iterator[Floats]) -> Floats:
    return np.asarray(sum(chunk.sum(axis=1) for chunk in chunks))


def _sums_of_chunk(settings: Settings, lags: Floats, widths: Floats, sides: list[PackedCurves]) -> Floats:
    """Return sums of shape (n_sums, n_objects, n_lags): of small objects in one pass, and of large ones one by one."""
    sums = np.zeros((settings.n_sums, len(sides[0]), len(lags)))
    if not len(lags):
        return sums
    is_small = is_quick_to_sweep(sides[0].sizes * sides[-1].sizes, settings)
    for index in np.flatnonzero(~is_small).tolist():
        curves = [side[index] for side in sides]
        sums[:, index] = widening_sums(Problem(curves[0], curves[-1], settings), lags, widths)
    if is_small.any():
        small = [side[is_small] for side in sides]
        of_small = sweep_each(small, settings, lags, 0.0, widths)
        if (at_zero := settings.adds_same_time(lags)) is not None:
            of_small[..., at_zero] = sweep_each(small, settings.for_lag0, lags[at_zero], 0.0, widths[at_zero])
        sums[:, is_small] = of_small
    return sums
