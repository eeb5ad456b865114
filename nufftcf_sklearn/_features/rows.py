"""The work of one joblib task: from a chunk of curves to their rows of features."""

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
from .._models.spectrum import OVERSAMPLING, Spectrum
from .._periods.cadence import Cadence
from .._prepare.collection import prepare_curves
from .._prepare.packed import PackedCurves
from .._prepare.preparation import Preparation
from .._prepare.series import Series, auto_bin_widths
from .._utils.messages import Warnings
from .._utils.types import Floats, Integers
from .._utils.workers import stop_if_abandoned
from ..exceptions import ReadingWarning
from .cycle import CYCLE_NAMES, describe_cycle
from .summaries import PERIOD_NAMES, SHAPE_NAMES, STEP_NAMES, describe_period, describe_shapes, describe_steps


class Recipe(NamedTuple):
    """All that a row depends on, beside its own curve."""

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

    def dump(self) -> dict[str, Any]:
        """Return the recipe as built-in types and arrays, for a pickle."""
        return self._asdict() | {"settings": self.settings.dump(), "preparation": self.preparation._asdict()}

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Recipe":
        fields: dict[str, Any] = {"columns": {}, "preparation": {}, "cycle": False} | stored  # Not in format 1.
        parts: dict[str, Any] = {
            "settings": Settings.load(fields["settings"]),
            "preparation": Preparation(**fields["preparation"]),
        }
        return cls(**fields | parts)

    @property
    def names(self) -> list[str]:
        for digits in range(6, 18):
            lags = [f"acf_{lag + 0.0:.{digits}g}" for lag in self.lags]
            if len(set(lags)) == len(lags):
                break
        return [
            *lags,
            *(SHAPE_NAMES + STEP_NAMES) * self.summaries,
            *PERIOD_NAMES * (self.min_period is not None),
            *CYCLE_NAMES * self.cycle,
        ]


def compute_rows(recipe: Recipe, skips_unusable: bool, chunk: Collection) -> tuple[Floats, CurveReader]:
    """Return the rows of a chunk of curves, with NaN for an unusable one, and the reader with its notes on them."""
    reader = CurveReader(
        recipe.columns, recipe.time_unit, 1, chunk.ids, skips_unusable=skips_unusable, shares_axis=False
    )
    indices, curves, details = prepare_curves(
        reader, reader.choose_columns(chunk.curves, follows_headers=False), recipe.preparation
    )
    widths = auto_bin_widths(curves) if recipe.bin_width is None else np.full(len(curves), recipe.bin_width)
    finest = widths + recipe.relative_width * np.abs(recipe.lags).min()
    for (index, (points, _)), width in zip(details.items(), finest[len(curves) - len(details) :], strict=True):
        reader.note(index, check_time_resolution(points.storage_step, width, recipe.time_unit))
    columns = [_correlations(curves, widths, recipe, indices, reader)]
    if recipe.summaries:
        columns += [describe_shapes(recipe.lags, columns[0]), describe_steps(curves)]
    n_period_columns = len(PERIOD_NAMES) * (recipe.min_period is not None) + len(CYCLE_NAMES) * recipe.cycle
    periods = np.full((len(curves), n_period_columns), np.nan)
    for index, series, row in zip(indices.tolist(), curves if n_period_columns else (), periods, strict=False):
        stop_if_abandoned()
        with reader.about(index):
            reader.note(index, _describe_periods(series, recipe, row))
    found = np.hstack([*columns, periods])
    rows = np.full((len(chunk.curves), found.shape[1]), np.nan)
    rows[indices] = found
    return rows, reader


def _correlations(
    curves: PackedCurves, widths: Floats, recipe: Recipe, indices: Integers, reader: CurveReader
) -> Floats:
    settings = recipe.settings
    lags = recipe.lags
    relative_width = recipe.relative_width
    rows = np.full((len(curves), len(lags)), np.nan)
    is_small = is_quick_to_sweep(curves, curves, settings)
    if is_small.any():
        rows[is_small] = widening_acfs(curves[is_small], settings, lags, widths[is_small], relative_width)
    for place in np.flatnonzero(~is_small).tolist():
        stop_if_abandoned()
        with reader.about(int(indices[place])):
            rows[place] = widening_acf(curves[place], settings, lags, float(widths[place]), relative_width)
    return rows


def _describe_periods(series: Series, recipe: Recipe, row: Floats) -> Warnings:
    """Fill in both kinds of period columns, which share one periodogram."""
    try:
        highest = 1 / (recipe.min_period or Cadence.of(series.t).shortest_period)
        spectrum = Spectrum.up_to(series.t, series.x, highest)
        if recipe.min_period:
            row[: len(PERIOD_NAMES)] = describe_period(series, spectrum)
        if recipe.cycle and len(spectrum.power) > OVERSAMPLING:
            row[-len(CYCLE_NAMES) :] = describe_cycle(series, spectrum, highest)
    except DataFault as fault:
        return [ReadingWarning(f"Its period columns get fill_value. {fault}")]
    return []
