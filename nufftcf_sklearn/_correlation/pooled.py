"""The kernel-weighted mean over the pairs within each of many objects."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._backends.kernels import Kernel
from .._backends.problem import XY, Problem, Settings, W
from .._backends.realspace.batch import is_quick_to_sweep, sweep_each
from .._prepare.packed import PackedCurves
from .._prepare.series import Series
from .._utils.types import Floats
from .._utils.workers import in_threads
from .interface import Replicator, Sides
from .kernel import KernelCorrelation, KernelMean
from .normalization import lag0_scale
from .widening import widening_sums

MOST_OBJECTS_AT_ONCE = 256
MOST_SUMS_AT_ONCE = 2**18  # Of each kind, so that a chunk stays small however many lags it has.
SECONDS_PER_OBJECT = 2e-5  # At the least.


class PooledCorrelation(KernelMean):
    """The sums of all objects are added, and then normalised.

    `series` and `problem` are those of the object with the most points, in which the checks look for causes.
    """

    def __init__(self, sides: Sides, settings: Settings, is_together: bool = False) -> None:
        self._sides = list(map(PackedCurves.of, sides))
        self.is_together = is_together  # Whether the curves of a side were standardised as one.
        place = int((self._sides[0].sizes * self._sides[-1].sizes).argmax())
        largest = [side[place] for side in self._sides]
        super().__init__(Problem(largest[0], largest[-1], settings))

    @classmethod
    def load(cls, series: list[Series], stored: dict[str, Any]) -> "PooledCorrelation":
        sides = [[Series.load(fields) for fields in side] for side in stored["sides"]]
        return cls(sides, Settings.load(stored["settings"]), stored["is_together"])

    def dump(self) -> dict[str, Any]:
        sides = [[curve.dump() for curve in side] for side in self.sides]
        return {"settings": self.settings.dump(), "sides": sides, "is_together": self.is_together}

    @property
    def sides(self) -> Sides:
        return self._sides

    def sums(self, lags: Floats, widths: Floats | None = None) -> Floats:
        return _total(sums_by_object(self.sides, self.settings, lags, widths))

    @cached_property
    def scale(self) -> float:
        if self.normalization != "lag0":
            return 1.0
        at_lag_0 = [_total(sums_by_object([side], self.settings.for_lag0, np.zeros(1))) for side in self.sides]
        return float(lag0_scale(at_lag_0[0], at_lag_0[-1])[0])

    @cached_property
    def same_time_totals(self) -> tuple[float, float]:
        t, x, u = self._sides[0].points[:3, self._sides[0].places]
        if self.is_auto and (t[1:] != t[:-1]).all():  # Each point pairs with itself alone.
            return float(np.square(u).sum()), float(np.square(u * x).sum())
        narrow = self.settings.for_lag0._replace(kernel=Kernel.RECTANGLE, width=1e-12 * self.width)
        sums = _total(sums_by_object(self.sides, narrow, np.zeros(1)))
        return float(sums[W, 0]), float(sums[XY, 0])

    def replicator(self, lags: Floats) -> Replicator:
        """Return the Replicator for values of all curves of a side, end to end."""
        return self.as_one_record(lags).replicator(lags)

    def as_one_record(self, lags: Floats) -> KernelCorrelation:
        """Return one record with the same pairs at these lags: its objects follow each other, further apart than those.

        Its later times are rounded more coarsely than the data, which serves replicates but not the promise.
        """
        starts = np.min([[curve.t[0] for curve in side] for side in self.sides], axis=0)
        spans = np.max([[curve.t[-1] for curve in side] for side in self.sides], axis=0) - starts
        lengths = spans + np.abs(lags).max() + 2 * self.reach
        offsets = np.cumsum(lengths) - lengths
        largest_time = max(float(np.abs([starts, starts + spans]).max()), self.problem.largest_time)
        series = [_joined(side, starts, offsets)._replace(time_scale=largest_time) for side in self.sides]
        return KernelCorrelation(Problem(series[0], series[-1], self.settings), None)


def _joined(curves: Sequence[Series], starts: Floats, offsets: Floats) -> Series:
    """Return the curves as one series, in which each has been moved from its start to its offset."""
    sizes = [len(curve.t) for curve in curves]
    t, x, u = (np.concatenate([curve[field] for curve in curves]) for field in range(3))
    err = None
    if any(curve.err is not None for curve in curves):
        err = np.concatenate([np.zeros(len(curve.t)) if curve.err is None else curve.err for curve in curves])
    return Series(t - starts.repeat(sizes) + offsets.repeat(sizes), x, u, err)


def sums_by_object(sides: Sides, settings: Settings, lags: Floats, widths: Floats | None = None) -> Iterator[Floats]:
    """Yield the sums of one chunk of objects after another, each in the shape (n_sums, n_objects, n_lags)."""
    n_objects = len(sides[0])
    size = int(np.clip(MOST_SUMS_AT_ONCE // max(len(lags), 1), 1, MOST_OBJECTS_AT_ONCE))
    bundles = list(map(PackedCurves.of, sides))
    chunks = [[side[start : start + size] for side in bundles] for start in range(0, n_objects, size)]
    # An object counts however few its own pairs are, and is never normalised by itself.
    of_one = settings._replace(
        min_pairs=settings.min_pairs / n_objects,
        normalization="variance" if settings.normalization == "lag0" else settings.normalization,
    )
    lags = np.abs(lags) if len(sides) == 1 else lags
    work = partial(_sums_of_chunk, of_one, lags, np.full(len(lags), settings.width) if widths is None else widths)
    return in_threads(work, chunks, settings.n_jobs, SECONDS_PER_OBJECT * n_objects)


def _total(chunks: Iterator[Floats]) -> Floats:
    return np.asarray(sum(chunk.sum(axis=1) for chunk in chunks))


def _sums_of_chunk(settings: Settings, lags: Floats, widths: Floats, sides: list[PackedCurves]) -> Floats:
    sums = np.zeros((settings.n_sums, len(sides[0]), len(lags)))
    if not len(lags):
        return sums
    is_small = is_quick_to_sweep(sides[0], sides[-1], settings)
    for place in np.flatnonzero(~is_small).tolist():
        curves = [side[place] for side in sides]
        sums[:, place] = widening_sums(Problem(curves[0], curves[-1], settings), lags, widths)
    if is_small.any():
        small = [side[is_small] for side in sides]
        of_small = sweep_each(small, settings, lags, 0.0, widths)
        if settings.same_time_at_zero and not lags.all():
            at_zero = lags == 0
            of_small[..., at_zero] = sweep_each(small, settings.for_lag0, lags[at_zero], 0.0, widths[at_zero])
        sums[:, is_small] = of_small
    return sums
