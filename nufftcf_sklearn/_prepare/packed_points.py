"""The points of many curves as they were read, end to end with offsets."""

from dataclasses import dataclass

import numpy as np

from .._input.points import Points
from .._input.reader import ManyPoints
from .._utils.ragged import offsets_of
from .._utils.types import Floats, Integers, Mask


@dataclass(frozen=True)
class PackedPoints:
    """Curves that are neither cleaned nor sorted. A curve that could not be read has no points.

    Attributes
    ----------
    points : Points
        All curves, end to end. If only some have errors, the errors of the others are NaN.
    offsets : ndarray of shape (n_curves + 1,)
        Where each curve starts in `points`, and where the last one ends.
    roundings : ndarray of shape (2, n_curves)
        The `storage_step` and the `time_scale` of each curve.
    own : list of Points or None
        If the curves were read one by one: each with its own groups, labels and names, which `points` then lacks.
    """

    points: Points
    offsets: Integers
    roundings: Floats
    own: list[Points | None] | None = None

    @classmethod
    def of(cls, curves: "ManyPoints | PackedPoints") -> "PackedPoints":
        """Pack what the reader has returned, unless it is packed already."""
        if isinstance(curves, PackedPoints):
            return curves
        if isinstance(curves, Points):
            assert curves.grouping is not None
            sizes = curves.grouping.lengths
            roundings = np.array([[curves.storage_step], [curves.time_scale]]).repeat(len(sizes), axis=1)
            return cls(curves.take(curves.grouping.order())._replace(grouping=None), offsets_of(sizes), roundings)
        nothing = Points(np.empty(0), np.empty(0))
        taken = [curve if curve and _is_aligned(curve) else nothing for curve in curves]
        errors = [np.full(len(curve.t), np.nan) if curve.err is None else curve.err for curve in taken]
        t, x = (np.concatenate([curve[column] for curve in (*taken, nothing)]) for column in (0, 1))
        points = Points(t, x, np.concatenate([*errors, nothing.t]))
        roundings = np.array([[curve.storage_step for curve in taken], [curve.time_scale for curve in taken]])
        return cls(points, offsets_of(np.array([len(curve.t) for curve in taken], np.int64)), roundings, curves)

    @property
    def sizes(self) -> Integers:
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def has_groups(self) -> Mask:
        """Whether each curve has labels for zero points."""
        if self.own is None:
            return np.full(len(self), self.points.groups is not None)
        return np.array([curve is not None and curve.groups is not None for curve in self.own], bool)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, chosen: slice) -> "PackedPoints":
        """Return some consecutive curves, without a copy."""
        first, last, _ = chosen.indices(len(self))
        offsets = self.offsets[first : last + 1]
        points = self.points.take(slice(offsets[0], offsets[-1]))
        return PackedPoints(points, offsets - offsets[0], self.roundings[:, chosen], self.own and self.own[chosen])

    def curve(self, index: int) -> Points | None:
        """Return one curve as it would be read alone, or None if it could not be read."""
        if self.own is not None:
            return self.own[index]
        start, end = self.offsets[index : index + 2].tolist()
        if start == end:
            return None
        whole, (storage_step, time_scale) = self.points, self.roundings[:, index].tolist()
        t, x, err = whole.t[start:end], whole.x[start:end], None if whole.err is None else whole.err[start:end]
        points = whole._replace(t=t, x=x, err=err, storage_step=storage_step, time_scale=time_scale)
        if whole.groups is None or whole.labels is None:
            return points
        groups = whole.groups[start:end]
        used = np.unique(groups[groups >= 0])
        groups, labels = np.where(groups < 0, -1, used.searchsorted(groups)), whole.labels[used]
        return points._replace(
            groups=groups, labels=labels, caption=whole.caption._replace(groups=tuple(labels.tolist()))
        )


def _is_aligned(curve: Points) -> bool:
    return all(column is None or len(column) == len(curve.t) for column in (curve.x, curve.err, curve.groups))
