"""What `CorrelationFeatures.fit` learns from the training curves: the unit of time, the bands and a grid of lags."""

import math
import sys
from collections.abc import Iterator, Set
from typing import Any, cast

import numpy as np

from .._correlation.widening import RELATIVE_WIDTH
from .._input.cleaning import clean_and_validate
from .._input.collections import Collection
from .._input.column_choice import ColumnChoice
from .._input.labels import read_labels
from .._input.points import Points
from .._input.reader import CurveReader
from .._prepare.packed_points import PackedPoints
from .._prepare.weights import declustering_weights, step_weights
from .._utils.notes import Notes
from .._utils.statistics import weighted_quantile
from .._utils.types import Floats
from .bands import labelled_parts, plain_label, split_bands

LAG_RATIO = 1 + 2 * RELATIVE_WIDTH  # Neighbouring lags are two widths apart.
BASE_WIDTH = 0.2  # Of the shortest lag. The first lags are the thinnest, and need more than their relative width.
MOST_LEARNED_LAGS = 64  # At this ratio they cover five decades.
SAMPLED_CURVES = 1000  # Enough for a median.
SAMPLED_HEADERS = 100  # Enough to meet a second unit of time or kind of table, unless only a few curves have it.
# The shortest lag is the step under which a typical curve has this fraction of its steps. Shorter ones lack pairs.
SHORT_STEPS = 0.05


class TrainingSample:
    """Up to about `size` evenly spaced curves of a collection, read once. `transform` checks all curves."""

    def __init__(self, collection: Collection, size: int, choice: ColumnChoice, time_unit: str) -> None:
        sample = collection.sample(size)
        reader = CurveReader([choice], time_unit, Notes(sample.ids, skips_unusable=True), shares_axis=False)
        self.curves = PackedPoints.of(*reader.read_collections([sample]))
        self.collection = collection
        self.notes = reader.notes
        self.unit = reader.unit  # The unit in the headers, or else `time_unit`.
        (self.choice,) = reader.kept_choices()

    def _then_all(self) -> Iterator["TrainingSample"]:
        """Yield this sample; and if the caller goes on, one with all curves."""
        yield self
        if len(self.curves) < len(self.collection.ids):
            yield TrainingSample(self.collection, sys.maxsize, self.choice, self.unit)

    def learn_bands(self, asked: Any) -> tuple[Any, ...]:
        """Check the parameter `bands`, and return its labels. For "all", those are the sorted labels of all curves."""
        is_all = isinstance(asked, str) and asked == "all"
        if not is_all:
            is_list = not isinstance(asked, (str, bytes, Set)) and np.ndim(asked) == 1
            if not is_list or len(asked) == 0 or len(set(map(str, asked))) < len(asked):
                raise ValueError(
                    f"bands must be None, 'all' or a list of different labels, such as ['g', 'r']; got {asked!r}."
                )
            asked = tuple(map(plain_label, asked))
        for sample in self._then_all():
            present = {label for _, labels in labelled_parts(sample.curves, sample.notes) for label in labels}
            if not is_all and present.intersection(asked):
                return cast(tuple[Any, ...], asked)
        ordered = tuple(read_labels(np.fromiter(present, object), "bands")[1].tolist())
        if not is_all or not ordered:
            raise ValueError(f"bands={asked!r} finds no points. The labels of the curves are {list(ordered)}.")
        return ordered

    def times(self, bands: tuple[Any, ...] | None) -> list[Floats]:
        """Return the sorted times of the usable curves; with `bands`, of each band alone."""
        for sample in self._then_all():
            usable, notes = clean_each(sample.curves, bands, sample.notes)
            if usable:
                return [points.t for points in usable]
        raise ValueError(f"lags='auto' needs at least one usable curve. {notes.quoted_faults or 'X is empty.'}")


def clean_each(curves: PackedPoints, bands: tuple[Any, ...] | None, notes: Notes) -> tuple[list[Points], Notes]:
    """Return the usable ones of a few curves, cleaned, and the notes on the others. With `bands`, each is a curve."""
    if bands is not None:
        curves, _, notes = split_bands(curves, bands, notes)
    usable = []
    for index in range(len(curves)):
        if (points := curves.curve(index)) is not None:
            with notes.about(index):
                usable.append(clean_and_validate(points))
    return usable, notes


def learn_lags(times: list[Floats], decluster: float | None = None) -> Floats:
    """Return lags from the short steps of the median curve to half of its span, given the sorted times of each.

    With `decluster`, the steps within a burst count as about one.
    """
    scales = []
    for t in times:
        t = t if (t[1:] > t[:-1]).all() else np.unique(t)
        steps = t[1:] - t[:-1]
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
