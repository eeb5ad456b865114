"""Many curves in a few arrays, so that compiled loops can go through all of them in one call."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, cast, overload

import numpy as np

from .._utils.ragged import offsets_of, sort_each
from .._utils.types import Floats, Integers
from .series import LONG_STEPS, ROUNDING_ULPS, Series

CURVES_IN_A_RUN = 4  # If so many lie next to each other on average, copying slices beats gathering single points.
# What is known of each curve. `series` is 0 for one that was never a Series of its own.
ENTRY = np.dtype(
    [
        ("start", np.int64),
        ("end", np.int64),
        ("has_errors", bool),
        ("mean", float),
        ("deviation", float),
        ("time_scale", float),
        ("series", object),
    ]
)


@dataclass(frozen=True)
class PackedCurves(Sequence[Series]):
    """A sequence of Series whose points lie end to end in one array.

    An integer index gives a Series. A slice, a mask or an array of indices gives PackedCurves that share `points`.

    Attributes
    ----------
    points : ndarray of shape (4, n_points)
        The rows t, x, u and err of `Series`. err is 0 for a curve without errors.
    entries : ndarray of shape (n_curves,) and dtype ENTRY
        Where each curve starts and ends in `points`, and its scalars.
    """

    points: Floats
    entries: np.ndarray

    @classmethod
    def of(cls, curves: Sequence[Series]) -> "PackedCurves":
        """Pack these curves, unless they are packed already."""
        if isinstance(curves, PackedCurves):
            return curves
        entries = np.zeros(len(curves), ENTRY)
        points = np.zeros((4, sum(len(curve.t) for curve in curves)))
        end = 0
        for index, curve in enumerate(curves):
            start = end
            end += len(curve.t)
            has_errors = curve.err is not None
            n_rows = 4 if has_errors else 3
            points[:n_rows, start:end] = curve[:n_rows]
            entries[index] = start, end, has_errors, curve.mean, curve.deviation, curve.time_scale, curve
        return cls(points, entries)

    def followed_by(self, other: "PackedCurves") -> "PackedCurves":
        """Return these curves and then the others, in a new array."""
        moved = other.entries.copy()
        moved["start"] += self.points.shape[1]
        moved["end"] += self.points.shape[1]
        return PackedCurves(np.hstack([self.points, other.points]), np.concatenate([self.entries, moved]))

    @property
    def bounds(self) -> Integers:
        """The start and the end of each curve, in the shape (2, n_curves)."""
        return np.array([self.entries["start"], self.entries["end"]])

    @property
    def sizes(self) -> Integers:
        """The number of points of each curve."""
        return np.asarray(self.entries["end"] - self.entries["start"])

    def compact(self) -> "PackedCurves":
        """Return these curves end to end in points of their own. A selection shares the points of the whole."""
        offsets = offsets_of(self.sizes)
        shifts = self.entries["start"] - offsets[:-1]
        if self.points.shape[1] == offsets[-1] and not shifts.any():
            return self
        entries = self.entries.copy()
        entries["start"], entries["end"] = offsets[:-1], offsets[1:]
        firsts = np.flatnonzero(np.diff(shifts, prepend=shifts[:1] - 1))
        if 0 < len(firsts) * CURVES_IN_A_RUN <= len(self):
            runs = zip(self.entries["start"][firsts], self.entries["end"][np.append(firsts[1:], 0) - 1], strict=True)
            return PackedCurves(np.hstack([self.points[:, start:end] for start, end in runs]), entries)
        return PackedCurves(self.points.take(shifts.repeat(self.sizes) + np.arange(offsets[-1]), axis=1), entries)

    @property
    def ranges(self) -> Floats:
        """The first and the last time of each curve, in the shape (2, n_curves)."""
        return np.asarray(self.points[0, [self.entries["start"], self.entries["end"] - 1]])

    @property
    def largest_times(self) -> Floats:
        """The size of each curve's largest time stamp, which sets the rounding of all."""
        return np.asarray(np.maximum(np.abs(self.ranges).max(axis=0), self.entries["time_scale"]))

    def steps(self, field: Literal["t", "x"]) -> Floats:
        """Return the differences between neighbouring times or values within each curve, end to end."""
        whole = self.compact()
        return np.delete(np.diff(whole.points["tx".index(field)]), whole.entries["end"][:-1] - 1)

    def auto_bin_widths(self) -> Floats:
        """Return what `auto_bin_width` gives for each curve, if none is declustered, from one sort of all steps."""
        n_steps = self.sizes - 1
        starts = offsets_of(n_steps)[:-1]
        steps = sort_each(self.steps("t"), n_steps)
        n_zero = np.add.reduceat(steps == 0, starts, dtype=np.int64)
        longest = steps[starts + n_zero + (LONG_STEPS * (n_steps - n_zero - 1)).astype(np.int64)]
        is_counted = steps <= (longest + ROUNDING_ULPS * np.spacing(self.largest_times)).repeat(n_steps)
        totals = np.add.reduceat(np.minimum(steps, longest.repeat(n_steps)) * is_counted, starts)
        return np.asarray(totals / (np.add.reduceat(is_counted, starts, dtype=np.int64) - n_zero) / 2)

    def joined(self, shifts: Floats) -> Series:
        """Return the curves as one series, with `shifts`, of shape (n_curves,), added to their times."""
        t, x, u, err = self.compact().points
        joined = Series(t + shifts.repeat(self.sizes), x, u, err if self.entries["has_errors"].any() else None)
        if self[0].declustering is None:
            return joined
        return joined._replace(declustering=np.concatenate([curve.declustering for curve in self]))

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[Series]:
        return map(self._series, self.entries.tolist())

    @overload
    def __getitem__(self, chosen: int) -> Series: ...

    @overload
    def __getitem__(self, chosen: slice | np.ndarray) -> "PackedCurves": ...

    def __getitem__(self, chosen: int | slice | np.ndarray) -> "Series | PackedCurves":
        if isinstance(chosen, np.ndarray) and chosen.dtype == bool and chosen.all():
            return self  # Entries hold objects, and so are slow to copy.
        if isinstance(chosen, (slice, np.ndarray)):
            return replace(self, entries=self.entries[chosen])
        return self._series(self.entries[chosen].item())

    def _series(self, entry: tuple[Any, ...]) -> Series:
        start, end, has_errors, mean, deviation, time_scale, series = entry
        if series:
            return cast(Series, series)
        t, x, u, err = self.points[:, start:end]
        return Series(t, x, u, err if has_errors else None, mean, deviation, time_scale)
