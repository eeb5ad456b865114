"""What `CorrelationFeatures.fit` learns from the training curves: the unit of time, the bands and a grid of lags."""

import math
from collections.abc import Set
from typing import Any, cast

import numpy as np

from .._correlation.widening import RELATIVE_WIDTH
from .._input.arrays import is_blank, read_labels
from .._input.collections import Collection
from .._input.column_choice import ColumnNames
from .._input.points import Points
from .._input.reader import CurveReader
from .._prepare.weights import declustering_weights, step_weights
from .._utils.statistics import weighted_quantile
from .._utils.types import Floats
from .bands import open_band_reader, plain_label, read_labelled, split_bands

LAG_RATIO = 1 + 2 * RELATIVE_WIDTH  # Neighbouring lags are two widths apart.
BASE_WIDTH = 0.2  # Of the shortest lag. The first lags are the thinnest, and need more than their relative width.
MOST_LEARNED_LAGS = 64  # At this ratio they cover five decades.
SAMPLED_CURVES = 1000  # Enough for a median.
SAMPLED_HEADERS = 100  # Enough to meet a second unit of time, unless only a few curves have it.
# The shortest lag is the step under which a typical curve has this fraction of its steps. Shorter ones lack pairs.
SHORT_STEPS = 0.05


def open_reader(
    collection: Collection, columns: ColumnNames, time_unit: str, has_bands: bool, skips_unusable: bool = True
) -> CurveReader:
    """Return the reader for features, in which each curve has its own axis of time."""
    return CurveReader(
        columns, time_unit, 1, collection.ids, skips_unusable=skips_unusable, shares_axis=False, finds_bands=has_bands
    )


def learn_unit(collection: Collection, columns: ColumnNames, time_unit: str, has_bands: bool) -> str:
    """Return the unit in the headers of a sample of the curves, or else `time_unit`. `transform` checks all."""
    sample = collection[:: len(collection.curves) // SAMPLED_HEADERS + 1]
    reader = open_reader(sample, columns, time_unit, has_bands)
    reader.choose_columns(sample.curves)
    return reader.unit


def learn_bands(collection: Collection, columns: ColumnNames, time_unit: str, asked: Any) -> tuple[Any, ...]:
    """Check the parameter `bands`, and return its labels. For "all", those are the sorted labels of all curves."""
    is_all = isinstance(asked, str) and asked == "all"
    if not is_all:
        is_list = not isinstance(asked, (str, bytes, Set)) and np.ndim(asked) == 1
        if not is_list or len(asked) == 0 or len(set(map(str, asked))) < len(asked):
            raise ValueError(
                f"bands must be None, 'all' or a list of different labels, such as ['g', 'r']; got {asked!r}."
            )
        asked = tuple(map(plain_label, asked))
    present: set[Any] = set()
    for start in range(0, len(collection.curves), SAMPLED_HEADERS):
        chunk = collection[start : start + SAMPLED_HEADERS]
        labelled = read_labelled(open_reader(chunk, columns, time_unit, True), chunk.curves)
        present.update(
            label for curve in labelled.values() for label in set(curve.labels.tolist()) if not is_blank(label)
        )
        if not is_all and present.intersection(asked):
            return cast(tuple[Any, ...], asked)
    ordered = tuple(read_labels(np.fromiter(present, object), "bands")[1].tolist())
    if not is_all or not ordered:
        raise ValueError(f"bands={asked!r} finds no points. The labels of the curves are {list(ordered)}.")
    return ordered


def read_sample(
    sample: Collection, columns: ColumnNames, time_unit: str, bands: tuple[Any, ...] | None
) -> tuple[list[Points], CurveReader]:
    """Return the usable curves of a few objects, and their reader. With `bands`, each band is a curve."""
    reader = open_reader(sample, columns, time_unit, bands is not None)
    if bands is None:
        chosen = reader.choose_columns(sample.curves, follows_headers=False)
    else:
        chosen = split_bands(read_labelled(reader, sample.curves), bands)
        reader = open_band_reader(reader, bands)
    return list(reader.convert(chosen).values()), reader


def sample_times(
    collection: Collection, columns: ColumnNames, time_unit: str, bands: tuple[Any, ...] | None
) -> list[Floats]:
    """Return the sorted times of up to about SAMPLED_CURVES evenly spaced curves; with `bands`, of each band alone."""
    for stride in (len(collection.curves) // SAMPLED_CURVES + 1, 1):  # If none of the sample is usable, try all.
        points, reader = read_sample(collection[::stride], columns, time_unit, bands)
        if points:
            return [one.t for one in points]
    raise ValueError(f"lags='auto' needs at least one usable curve. {reader.quoted_faults or 'X is empty.'}")


def learn_lags(times: list[Floats], decluster: float | None = None) -> Floats:
    """Return lags from the short steps of the median curve to half of its span, given the sorted times of each.

    With `decluster`, the steps within a burst count as about one.
    """
    scales = []
    for t in map(np.unique, times):
        steps = np.diff(t)
        if (weights := declustering_weights(t, decluster)) is None:
            short_step = np.sort(steps)[int(SHORT_STEPS * len(steps))]
        else:
            short_step = weighted_quantile(steps, step_weights(weights), SHORT_STEPS)
        half_span = (t[-1] - t[0]) / 2
        scales.append((short_step, half_span))
    shortest, longest = np.median(scales, axis=0)
    count = int(np.clip(1 + math.log(longest / shortest, LAG_RATIO), 1, MOST_LEARNED_LAGS))
    lags = max(shortest, longest / LAG_RATIO**MOST_LEARNED_LAGS) * LAG_RATIO ** np.arange(count)
    return np.array([float(f"{lag:.3g}") for lag in lags])  # They name the columns.
