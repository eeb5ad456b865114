"""Splitting multi-band light curves into single bands, and joining those again for the period search."""

from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from .._input.arrays import is_float64_vector
from .._input.cleaning import check_lengths, check_time_resolution, clean_and_validate
from .._input.points import Points
from .._input.reader import CurveReader
from .._input.times import median_step
from .._prepare.preparation import Preparation, prepare
from .._prepare.series import Series
from .._utils.types import Floats, UserData


class LabelledCurve(NamedTuple):
    """The points of one object in all bands, neither sorted nor cleaned. Each array has the shape (n_points,)."""

    t: Floats
    x: Floats
    err: Floats | None
    labels: np.ndarray


def plain_label(label: Any) -> Any:
    """Return a label as a built-in number or text. FITS tables hold text as padded bytes."""
    label = label.item() if isinstance(label, np.generic) else label
    return label.decode().strip() if isinstance(label, bytes) else label


def read_labelled(reader: CurveReader, curves: Sequence[UserData]) -> dict[int, LabelledCurve]:
    """Return each usable curve with the band of each point, by its index in `curves`."""
    # The tuples of `group_curves` have nothing to convert, so the reader only gets a pair of arrays in their place.
    ready = {
        index: LabelledCurve(*curve)
        for index, curve in enumerate(curves)
        if not any(reader.given) and _is_labelled_tuple(curve)
    }
    chosen = reader.choose_columns(
        [curve[:2] if index in ready else curve for index, curve in enumerate(curves)], follows_headers=False
    )
    others = {index: chosen[index] for index in chosen.keys() - ready}
    for index, points in reader.convert(others, check_lengths).items():
        with reader.about(index):
            if points.groups is None or points.labels is None:
                raise ValueError(
                    "bands= needs a band for each point, and this curve has none. Name their column with "
                    "columns={'group': ...}, or pass group_curves(table, group=...)."
                )
            labels = np.array([*map(plain_label, points.labels), None], object)[points.groups]
            ready[index] = LabelledCurve(points.t, points.x, points.err, labels)
            if points.storage_step:
                reader.note(index, check_time_resolution(points.storage_step, median_step(points.t) / 2, reader.unit))
    return dict(sorted(ready.items()))


def _is_labelled_tuple(curve: UserData) -> bool:
    """Tell whether a curve is (t, x, err or None, labels) in vectors of one length that need no conversion."""
    if type(curve) is not tuple or len(curve) != 4 or type(labels := curve[3]) is not np.ndarray:
        return False
    columns = curve[: 2 if curve[2] is None else 3]
    is_aligned = is_float64_vector(*columns) and all(column.shape == labels.shape for column in columns)
    return is_aligned and len(labels) > 0 and not isinstance(labels[0], bytes)


def split_bands(curves: Mapping[int, LabelledCurve], bands: tuple[Any, ...]) -> dict[int, tuple[Floats, ...]]:
    """Return (t, x[, err]) for each band that a curve has. Band b of curve i has the index i·len(bands) + b."""
    single: dict[int, tuple[Floats, ...]] = {}
    if not curves:
        return single
    # All curves are split at once, end to end: a survey has thousands, of a few dozen points in each band.
    columns = [(t, x, x if err is None else err, labels) for t, x, err, labels in curves.values()]
    *joined, labels = (np.concatenate(column) for column in zip(*columns, strict=True))
    edges = np.cumsum([0, *(len(curve.t) for curve in curves.values())])
    for number, band in enumerate(bands):
        rows = np.flatnonzero(labels == band)
        t, x, err = (column[rows] for column in joined)
        bounds = pairwise(rows.searchsorted(edges).tolist())
        for (index, curve), (start, end) in zip(curves.items(), bounds, strict=True):
            if start < end:
                part = t[start:end], x[start:end], err[start:end]
                single[index * len(bands) + number] = part[: 2 if curve.err is None else 3]
    return dict(sorted(single.items()))


def open_band_reader(reader: CurveReader, bands: tuple[Any, ...]) -> CurveReader:
    """Return the reader for what `split_bands` makes of the curves of another. Its ids are (object, band)."""
    ids = list(product(reader.ids or (), bands))
    return CurveReader(None, reader.unit, 1, ids, skips_unusable=reader.skips_unusable, shares_axis=False)


def join_bands(bands: Sequence[tuple[Floats, ...]], preparation: Preparation) -> Series:
    """Join the (t, x[, err]) of the bands of one object into one prepared series, with a zero point for each band."""
    t, x, *err = map(np.concatenate, zip(*bands, strict=True))
    points = Points(t, x, err[0] if err else None)
    if len(bands) > 1:
        numbers = np.arange(len(bands))
        points = points._replace(groups=numbers.repeat([len(band[0]) for band in bands]), labels=numbers)
    return prepare(clean_and_validate(points), preparation)[0]
