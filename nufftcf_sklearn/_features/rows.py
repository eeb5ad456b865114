"""The work of one joblib task: from a chunk of curves to their rows of features."""

from itertools import groupby, pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from .._backends.problem import Settings
from .._backends.realspace.sweep import is_quick_to_sweep
from .._correlation.widening import widening_acf, widening_acfs
from .._input.arrays import DataFault
from .._input.cleaning import COARSEST_STORAGE, check_time_resolution
from .._input.column_choice import ColumnChoice
from .._input.points import Points
from .._input.reader import CurveReader
from .._prepare.collection import Prepared, prepare_curves
from .._prepare.outliers import ADVISED_CLIP, has_sentinel
from .._prepare.packed import PackedCurves
from .._prepare.preparation import Preparation
from .._prepare.series import auto_bin_widths, make_series
from .._utils.messages import Warnings
from .._utils.notes import Notes
from .._utils.types import Floats, Integers, Mask
from .._utils.workers import stop_if_abandoned
from ..exceptions import ReadingWarning
from .bands import join_bands, split_bands
from .chunks import Chunk, open_reader
from .drw import DRW_NAMES, describe_drw
from .period_columns import PeriodColumns, period_names
from .statistics import COLOUR_NAMES, STATISTIC_NAMES, describe_colours, describe_values
from .summaries import SHAPE_NAMES, STEP_NAMES, describe_shapes, describe_steps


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
    columns: ColumnChoice  # With the schemas that `fit` has read.
    preparation: Preparation
    cycle: bool
    bands: tuple[Any, ...] | None = None
    statistics: bool = False
    drw: bool = False

    def dump(self) -> dict[str, Any]:
        """Return the recipe as built-in types and arrays, for a pickle."""
        parts = {"settings": self.settings.dump(), "preparation": self.preparation._asdict()}
        return self._asdict() | parts | self.columns.dump()

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Recipe":
        """Rebuild from what `dump` returned, in this release or an earlier one."""
        fields: dict[str, Any] = {"preparation": {}, "cycle": False} | stored  # Not in format 1.
        fields.pop("schemas", None)
        parts: dict[str, Any] = {
            "settings": Settings.load(fields["settings"]),
            "preparation": Preparation(**fields["preparation"]),
            "columns": ColumnChoice.load(stored)._replace(finds_bands=stored.get("bands") is not None),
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
        drw = DRW_NAMES if self.drw else ()
        return [*lags, *summaries, *statistics, *drw]

    @property
    def names(self) -> list[str]:
        """All columns: each band's own, the colours, and the period columns."""
        names = self.curve_names
        if self.bands is not None:
            names = [f"{band}_{name}" for band in self.bands for name in names]
            if self.statistics:
                names += [f"{a}_{b}_{name}" for a, b in pairwise(self.bands) for name in COLOUR_NAMES]
        return names + period_names(self.min_period, self.cycle)


class ChunkRows(NamedTuple):
    """The features of a chunk, and what was wrong with it."""

    rows: Floats  # Of shape (n_objects, n_features), with NaN for what does not exist.
    header_units: dict[str, str]
    of_objects: Notes
    of_bands: Notes
    of_outliers: Notes  # Only the whole collection can show whether they are bad readings or events.


def compute_rows(recipe: Recipe, period_columns: PeriodColumns, skips_unusable: bool, chunk: Chunk) -> ChunkRows:
    """Compute the features of a chunk of objects.

    `period_columns` gives the columns of the period search for the series of one object, from a cache if it has one.
    With `skips_unusable`, an unusable curve gets a row of NaN, and not an error.
    """
    n_objects, n_bands = len(chunk.ids), len(recipe.bands or [None])
    reader = open_reader(chunk.ids, recipe.columns, recipe.time_unit, skips_unusable)
    points, numbers = chunk.packed(reader), np.arange(n_objects)
    notes = of_objects = reader.notes
    if recipe.bands is not None:
        points, numbers, notes = split_bands(points, recipe.bands, of_objects)
    indices, curves, details = prepare_curves(points, recipe.preparation, notes)
    of_outliers = _note_outliers(details, recipe.preparation.clip, notes)
    found = _curve_columns(curves, details, points.roundings[0, indices], recipe, indices, notes)
    rows = np.full((n_objects * n_bands, found.shape[1]), np.nan)
    rows[numbers[indices]] = found
    columns = [rows.reshape(n_objects, n_bands * found.shape[1])]
    if recipe.bands is not None and recipe.statistics:
        statistics = rows[:, np.isin(recipe.curve_names, STATISTIC_NAMES)]
        columns.append(describe_colours(statistics.reshape(n_objects, n_bands, len(STATISTIC_NAMES))))
    periods = np.full((n_objects, len(period_names(recipe.min_period, recipe.cycle))), np.nan)
    in_order = np.argsort(indices).tolist() if periods.size else []
    for index, of_object in groupby(in_order, key=lambda row: int(numbers[indices[row]]) // n_bands):
        stop_if_abandoned()
        with of_objects.about(index):
            try:
                if recipe.bands is None:
                    series = curves[next(of_object)]
                else:
                    bands = [cast(Points, points.curve(indices[row])) for row in of_object]
                    series = join_bands(bands, recipe.preparation)
                periods[index] = period_columns(series)
            except DataFault as fault:
                of_objects.add(index, [ReadingWarning(f"Its period columns get fill_value. {fault}")])
    of_bands = Notes() if recipe.bands is None else notes
    return ChunkRows(np.hstack([*columns, periods]), reader.header_units, of_objects, of_bands, of_outliers)


def _note_outliers(details: dict[int, Prepared], clip: float | None, notes: Notes) -> Notes:
    """Add sentinel values and failed measurements to `notes`, and return the notes on all other outliers."""
    of_outliers = Notes(notes.ids)
    for index, curve in details.items():
        for warning in curve.check_outliers(clip):
            is_bad_value = warning.fix not in ({}, {"clip": ADVISED_CLIP}) or has_sentinel(curve.series, curve.removed)
            (notes if is_bad_value else of_outliers).add(index, [warning])
    return of_outliers


def _curve_columns(
    curves: PackedCurves,
    details: dict[int, Prepared],
    storage_steps: Floats,
    recipe: Recipe,
    indices: Integers,
    notes: Notes,
) -> Floats:
    """Return the columns of `recipe.curve_names`, given what `prepare_curves` has returned.

    `storage_steps` and `indices` have one entry for each of the `curves`. `notes` knows them by those indices.
    """
    if not len(curves):
        return np.empty((0, len(recipe.curve_names)))
    if recipe.bin_width is not None:
        widths = np.full(len(curves), recipe.bin_width)
    else:
        widths = curves.auto_bin_widths() if recipe.preparation == Preparation() else auto_bin_widths(curves)
    finest = widths + recipe.relative_width * np.abs(recipe.lags).min()
    for row in np.flatnonzero(storage_steps > COARSEST_STORAGE * finest).tolist():
        notes.add(int(indices[row]), check_time_resolution(storage_steps[row], finest[row], recipe.time_unit))
    columns = [_correlations(curves, widths, recipe, indices, notes)]
    if recipe.summaries:
        columns += [describe_shapes(recipe.lags, columns[0]), describe_steps(curves)]
    if recipe.statistics:
        changed = {index: one.points for index, one in details.items() if not _is_as_measured(one, recipe.preparation)}
        as_measured = PackedCurves.of(list(map(make_series, changed.values())))
        is_changed = np.isin(indices, list(changed))
        columns.append(_in_two_parts(is_changed, describe_values(curves[~is_changed]), describe_values(as_measured)))
    if recipe.drw:
        has_terms = np.isin(indices, [index for index, one in details.items() if one.series.removal is not None])
        plain, with_terms = describe_drw(curves[~has_terms]), describe_drw(curves[has_terms], has_terms=True)
        columns.append(_in_two_parts(has_terms, plain, with_terms))
    return np.hstack(columns)


def _is_as_measured(curve: Prepared, preparation: Preparation) -> bool:
    return preparation == Preparation() and curve.points.groups is None


def _in_two_parts(is_second: Mask, first: Floats, second: Floats) -> Floats:
    """Interleave two sets of rows, by a mask that has one entry for each row of the result."""
    rows = np.empty((len(is_second), first.shape[1]))
    rows[~is_second], rows[is_second] = first, second
    return rows


def _correlations(curves: PackedCurves, widths: Floats, recipe: Recipe, indices: Integers, notes: Notes) -> Floats:
    """Return the ACFs in the shape (n_curves, n_lags). `indices` are those by which `notes` knows the curves."""
    settings = recipe.settings
    lags = recipe.lags
    relative_width = recipe.relative_width
    if (is_small := is_quick_to_sweep(curves.sizes**2, settings)).all():
        return widening_acfs(curves, settings, lags, widths, relative_width)
    rows = np.full((len(curves), len(lags)), np.nan)
    if is_small.any():
        rows[is_small] = widening_acfs(curves[is_small], settings, lags, widths[is_small], relative_width)
    for row in np.flatnonzero(~is_small).tolist():
        stop_if_abandoned()
        with notes.about(int(indices[row])):
            rows[row] = widening_acf(curves[row], settings, lags, float(widths[row]), relative_width)
    return rows


def warnings_of_chunks(reader: CurveReader, n_bands: int, chunks: list[ChunkRows]) -> Warnings:
    """Return the warnings of a whole collection, given its reader and what `compute_rows` made of each chunk."""
    ids = reader.notes.ids
    of_bands, of_outliers = Notes(ids), Notes(ids)
    start = 0
    for chunk in chunks:
        reader.header_units = chunk.header_units | reader.header_units
        reader.notes.absorb(chunk.of_objects, start)
        of_bands.absorb(chunk.of_bands, start * n_bands)
        of_outliers.absorb(chunk.of_outliers, start * n_bands)
        start += len(chunk.rows)
    outcome = "got fill_value"
    found = reader.warnings(outcome) + of_bands.warnings() + of_bands.unusable(start * n_bands, outcome)
    # Events such as flares and transients are what features describe. `clip` holds for all curves, and would cut them.
    n_bad_readings = sum(bool(note.warning.fix) for *_, note in of_outliers.found)
    if 2 * n_bad_readings > len(of_outliers.found):
        found += [warning for warning in of_outliers.warnings() if warning.fix]
    return found
