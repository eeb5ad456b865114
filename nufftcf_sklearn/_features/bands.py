"""Splitting multi-band light curves into single bands, and joining those again for the period search."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from .._input.cleaning import check_lengths, clean_and_validate
from .._input.points import Points
from .._prepare.packed_points import PackedPoints
from .._prepare.preparation import Preparation, prepare
from .._prepare.series import Series
from .._utils.notes import Notes
from .._utils.ragged import offsets_of
from .._utils.types import Integers


def plain_label(label: Any) -> Any:
    """Return a label as a built-in number or text. FITS tables hold text as padded bytes."""
    label = label.item() if isinstance(label, np.generic) else label
    return label.decode().strip() if isinstance(label, bytes) else label


def labelled_parts(curves: PackedPoints, notes: Notes) -> list[tuple[Integers, list[Any]]]:
    """Return the index of each point's label, and the labels: once for all curves, or for each that was read alone."""
    parts = []
    for index, points in enumerate([curves.points] if curves.own is None else curves.own):
        if points is not None and len(points.t):
            with notes.about(index):
                if check_lengths(points).groups is None or points.labels is None:
                    raise ValueError(
                        "bands= needs a band for each point, and this curve has none. Name their column with "
                        "columns={'group': ...}, or pass group_curves(table, group=...)."
                    )
                parts.append((np.asarray(points.groups), list(map(plain_label, points.labels))))
    return parts


def split_bands(curves: PackedPoints, bands: tuple[Any, ...], notes: Notes) -> tuple[PackedPoints, Integers, Notes]:
    """Make a curve of each band that an object has. `notes` are about the objects.

    Returns those curves; the number of each, which is i·len(bands) + b for band b of object i; and new notes for them,
    whose ids are (object, band).
    """
    position = {band: index for index, band in enumerate(bands)}
    of_parts = [
        np.array([*(position.get(label, -1) for label in labels), -1])[groups]
        for groups, labels in labelled_parts(curves, notes)
    ]
    band_of_row = np.concatenate([*of_parts, np.empty(0, np.int64)])
    n_numbers = len(curves) * len(bands)
    numbers = np.arange(0, n_numbers, len(bands)).repeat(curves.sizes) + band_of_row
    numbers[band_of_row < 0] = n_numbers  # Other bands are sorted to the end, and cut off.
    sizes = np.bincount(numbers, minlength=n_numbers)[:n_numbers]
    rows: Integers | slice = slice(sizes.sum())
    if (numbers[1:] < numbers[:-1]).any():
        rows = numbers.astype(np.min_scalar_type(n_numbers)).argsort(kind="stable")[
            rows
        ]  # A radix sort, up to 16 bits.
    present = np.flatnonzero(sizes)
    points = Points(*curves.points[:3]).take(rows)
    single = PackedPoints(points, offsets_of(sizes[present]), curves.roundings[:, present // len(bands)])
    ids = list(product(notes.ids or (), bands))
    return single, present, Notes([ids[number] for number in present.tolist()], notes.skips_unusable)


def join_bands(bands: Sequence[Points], preparation: Preparation) -> Series:
    """Join the bands of one object into one prepared series, with a zero point for each band."""
    t, x, *err = map(np.concatenate, zip(*(band[: 2 if band.err is None else 3] for band in bands), strict=True))
    points = Points(t, x, err[0] if err else None)
    if len(bands) > 1:
        numbers = np.arange(len(bands))
        points = points._replace(groups=numbers.repeat([len(band.t) for band in bands]), labels=numbers)
    return prepare(clean_and_validate(points), preparation)[0]
