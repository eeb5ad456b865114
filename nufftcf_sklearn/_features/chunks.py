"""Reading a collection for features, and cutting it into the chunks that workers get."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._input.arrays import is_float64_vector
from .._input.collections import Collection
from .._input.column_choice import ColumnChoice
from .._input.reader import CurveReader
from .._prepare.packed_points import PackedPoints
from .._utils.notes import Notes


def open_reader(ids: Sequence[Any], choice: ColumnChoice, time_unit: str, skips_unusable: bool) -> CurveReader:
    """Return the reader for fitted features, in which each curve has its own axis of time."""
    return CurveReader([choice], time_unit, Notes(ids, skips_unusable), shares_axis=False, follows_headers=False)


@dataclass(frozen=True)
class Chunk:
    """Some objects: packed; or in a list, either as the reader has returned them or as the user's tuples of arrays."""

    curves: PackedPoints | list[Any]
    ids: Sequence[Any]
    is_read: bool = True

    @classmethod
    def of(cls, collection: Collection, reader: CurveReader) -> "Chunk":
        """Return a whole collection. Tables are read at once, so that no guess and no warning depends on the chunks."""
        curves = collection.curves
        # Plain arrays leave nothing to guess. Each worker joins its own, which then stay in its cache.
        if isinstance(curves, list) and curves and type(curves[0]) is tuple and is_float64_vector(*curves[0][:2]):
            return cls(curves, collection.ids, is_read=False)
        (read,) = reader.read_collections([collection])
        return cls(read if isinstance(read, list) else PackedPoints.of(read), collection.ids)

    def __getitem__(self, chosen: slice) -> "Chunk":
        if isinstance(self.curves, PackedPoints) and chosen.step is not None:
            return Chunk(list(map(self.curves.curve, range(len(self.ids))[chosen])), self.ids[chosen])
        return Chunk(self.curves[chosen], self.ids[chosen], self.is_read)

    def packed(self, reader: CurveReader) -> PackedPoints:
        """Return the points. `reader` has the ids of this chunk, and reads them if that is still to be done."""
        if self.is_read or not isinstance(self.curves, list):
            return PackedPoints.of(self.curves)
        return PackedPoints.of(*reader.read_collections([Collection(self.curves, self.ids)]))
