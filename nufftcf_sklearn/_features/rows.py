"""The work of one joblib task: from a chunk of curves to their rows of features."""

from collections.abc import Iterable, Mapping
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from .._backends.problem import Settings
from .._backends.realspace.sweep import is_quick_to_sweep
from .._correlation.widening import widening_acf, widening_acfs
from .._input.arrays import DataFault
from .._input.cleaning import check_time_resolution
from .._input.collections import Collection
from .._input.column_choice import ColumnNames
from .._input.reader import CurveReader
from .._prepare.collection import prepare_curves
from .._prepare.packed import PackedCurves
from .._prepare.preparation import Preparation
from .._prepare.series import Series, auto_bin_widths, make_series
from .._utils.messages import Warnings
from .._utils.types import Floats, Integers
from .._utils.workers import stop_if_abandoned
from ..exceptions import ReadingWarning
from .bands import join_bands, open_band_reader, read_labelled, split_bands
from .period_columns import PeriodColumns, period_names
from .statistics import COLOUR_NAMES, STATISTIC_NAMES, describe_colours, describe_values
from .summaries import SHAPE_NAMES, STEP_NAMES, describe_shapes, describe_steps
from .training import open_reader


class Recipe(NamedTuple):
    """The checked parameters of a fitted CorrelationFeatures: all that a row depends on, beside its own curve.

    Lags, widths and periods are in `time_unit`. Pickles store these fields by name.
    """

    settings: Settings
    lags: Floats
    bin_width: float | None  # None gives each curve its own.
    relative_width: float
    summaries: bool
    min_period: float | None
    time_unit: str
    columns: ColumnNames
    preparation: Preparation
    cycle: bool
    bands: tuple[Any, ...] | None = None
    statistics: bool = False

    def dump(self) -> dict[str, Any]:
        """Return the recipe as built-in types and arrays, for a pickle."""
        return self._asdict() | {"settings": self.settings.dump(), "preparation": self.preparation._asdict()}

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Recipe":
        """Rebuild from what `dump` returned, in this release or an earlier one."""
        fields: dict[str, Any] = {"columns": {}, "preparation": {}, "cycle": False} | stored  # Not in format 1.
        parts: dict[str, Any] = {
            "settings": Settings.load(fields["settings"]),
            "preparation": Preparation(**fields["preparation"]),
        }
        return cls(**fields | parts)

    @property
    def curve_names(self) -> list[str]:
        """The columns that each band has for itself."""
        for digits in range(6, 18):
            lags = [f"acf_{lag + 0.0:.{digits}g}" for lag in self.lags]
            if len(set(lags)) == len(lags):
                break
        summaries = SHAPE_NAMES + STEP_NAMES if self.summaries else ()
        statistics = STATISTIC_NAMES if self.statistics else ()
        return [*lags, *summaries, *statistics]

    @property
    def names(self) -> list[str]:
        """All columns: those of each band, the colours, and those of the period."""
        names = self.curve_names
        if self.bands is not None:
            names = [f"{band}_{name}" for band in self.bands for name in names]
            if self.statistics:
                names += [f"{a}_{b}_{name}" for a, b in pairwise(self.bands) for name in COLOUR_NAMES]
        return names + period_names(self.min_period, self.cycle)


def compute_rows(
    recipe: Recipe, period_columns: PeriodColumns, skips_unusable: bool, chunk: Collection
) -> tuple[Floats, list[CurveReader]]:
    """Compute the features of a chunk of objects.

    Parameters
    ----------
    recipe : Recipe
        What the transformer has fitted.
    period_columns : PeriodColumns
        Called with the series of one object, it returns the columns of the period search, from a cache if it has one.
    skips_unusable : bool
        Whether an unusable curve gets a row of NaN, and not an error.
    chunk : Collection
        The objects' curves as the user gave them, with their ids.

    Returns
    -------
    rows : ndarray of shape (n_objects, n_features)
        NaN for what does not exist.
    readers : list of CurveReader
        They hold the warnings: that of the objects and, with bands, that of the single bands.
    """
    n_objects = len(chunk.curves)
    reader = open_reader(chunk, recipe.columns, recipe.time_unit, recipe.bands is not None, skips_unusable)
    whole_curves: Iterable[tuple[int, Any]]
    if recipe.bands is None:
        readers = [reader]
        chosen = reader.choose_columns(chunk.curves, follows_headers=False)
        rows, indices, curves = _curve_columns(reader, chosen, recipe)
        whole_curves = zip(indices.tolist(), curves, strict=True)
    else:
        n_bands = len(recipe.bands)
        readers = [reader, open_band_reader(reader, recipe.bands)]
        single = split_bands(read_labelled(reader, chunk.curves), recipe.bands)
        rows, indices, _ = _curve_columns(readers[1], single, recipe)
        by_band = rows.reshape(n_objects, n_bands, rows.shape[1])
        rows = rows.reshape(n_objects, n_bands * rows.shape[1])
        if recipe.statistics:
            statistics = by_band[..., np.isin(recipe.curve_names, STATISTIC_NAMES)]
            rows = np.hstack([rows, describe_colours(statistics)])
        usable = groupby(sorted(indices.tolist()), key=lambda index: index // n_bands)
        whole_curves = ((index, [single[number] for number in numbers]) for index, numbers in usable)
    periods = np.full((n_objects, len(period_names(recipe.min_period, recipe.cycle))), np.nan)
    for index, curve in whole_curves if periods.size else ():
        stop_if_abandoned()
        with reader.about(index):
            try:
                series = curve if isinstance(curve, Series) else join_bands(curve, recipe.preparation)
                periods[index] = period_columns(series)
            except DataFault as fault:
                reader.note(index, [ReadingWarning(f"Its period columns get fill_value. {fault}")])
    return np.hstack([rows, periods]), readers


def _curve_columns(
    reader: CurveReader, chosen: Mapping[int, Any], recipe: Recipe
) -> tuple[Floats, Integers, PackedCurves]:
    """Return the columns of `recipe.curve_names` for all curves; and the indices and series of the usable ones."""
    indices, curves, details = prepare_curves(reader, chosen, recipe.preparation)
    n_clean = len(curves) - len(details)  # These come first, and had nothing to remove or to warn of.
    widths = auto_bin_widths(curves) if recipe.bin_width is None else np.full(len(curves), recipe.bin_width)
    finest = widths + recipe.relative_width * np.abs(recipe.lags).min()
    for (index, (points, _)), width in zip(details.items(), finest[n_clean:], strict=True):
        reader.note(index, check_time_resolution(points.storage_step, width, recipe.time_unit))
    columns = [_correlations(curves, widths, recipe, indices, reader)]
    if recipe.summaries:
        columns += [describe_shapes(recipe.lags, columns[0]), describe_steps(curves)]
    if recipe.statistics:
        as_measured = PackedCurves.of([make_series(points) for points, _ in details.values()])
        columns.append(np.vstack([describe_values(curves[:n_clean]), describe_values(as_measured)]))
    found = np.hstack(columns)
    rows = np.full((reader.n_objects, found.shape[1]), np.nan)
    rows[indices] = found
    return rows, indices, curves


def _correlations(
    curves: PackedCurves, widths: Floats, recipe: Recipe, indices: Integers, reader: CurveReader
) -> Floats:
    """Return the ACFs in the shape (n_curves, n_lags). `indices` are those by which `reader` knows the curves."""
    settings = recipe.settings
    lags = recipe.lags
    relative_width = recipe.relative_width
    rows = np.full((len(curves), len(lags)), np.nan)
    is_small = is_quick_to_sweep(curves, curves, settings)
    if is_small.any():
        rows[is_small] = widening_acfs(curves[is_small], settings, lags, widths[is_small], relative_width)
    for row in np.flatnonzero(~is_small).tolist():
        stop_if_abandoned()
        with reader.about(int(indices[row])):
            rows[row] = widening_acf(curves[row], settings, lags, float(widths[row]), relative_width)
    return rows


def warnings_of_chunks(recipe: Recipe, collection: Collection, chunks: list[list[CurveReader]]) -> Warnings:
    """Return the warnings of a whole collection, given the readers that `compute_rows` has returned for each chunk."""
    readers = [open_reader(collection, recipe.columns, recipe.time_unit, recipe.bands is not None)]
    if recipe.bands is not None:
        readers.append(open_band_reader(readers[0], recipe.bands))
    for reader, of_chunks in zip(readers, zip(*chunks, strict=True), strict=True):
        start = 0
        for of_chunk in of_chunks:
            reader.absorb(of_chunk, start)
            start += of_chunk.n_objects
    return [warning for reader in readers for warning in reader.warnings("got fill_value")]
