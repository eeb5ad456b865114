"""The work of one joblib task: from a chunk of curves to their rows of features."""

from typing import Any, NamedTuple

import numpy as np

from .._backends.problem import Settings
from .._backends.realspace.batch import SMALL_CURVE
from .._correlation.widening import widening_acf, widening_acfs
from .._estimators.members import prepare_member, usual_members
from .._input.arrays import DataFault
from .._input.cleaning import warn_of_coarse_times
from .._input.columns.choice import ColumnNames
from .._input.members import Report
from .._input.reading import read_member
from .._models.cadence import Cadence
from .._models.spectrum import OVERSAMPLING, Spectrum
from .._prepare.preparation import Preparation
from .._prepare.series import Series, auto_bin_width
from .._runtime.messages import warn
from .._runtime.types import Floats, UserData
from .._runtime.workers import stop_if_abandoned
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


class _Chunk:
    """The columns of a chunk, filled in curve by curve. Small curves wait, to be correlated all at once."""

    def __init__(self, recipe: Recipe, n_curves: int) -> None:
        self.recipe = recipe
        self.correlations = np.full((n_curves, len(recipe.lags)), np.nan)
        self.steps = np.full((n_curves, len(STEP_NAMES)), np.nan)
        self.periods = np.full((n_curves, 0 if recipe.min_period is None else len(PERIOD_NAMES)), np.nan)
        self.cycles = np.full((n_curves, len(CYCLE_NAMES) * recipe.cycle), np.nan)
        self.waiting: dict[int, Series] = {}
        self.widths: list[float] = []

    def read(self, row: int, curve: UserData) -> None:
        recipe = self.recipe
        points = read_member(curve, recipe.time_unit, recipe.columns)
        series = prepare_member(points, recipe.preparation)
        if points.storage_step:
            finest = self._width(series) + recipe.relative_width * np.abs(recipe.lags).min()
            warn_of_coarse_times(points.storage_step, finest, recipe.time_unit)
        self.add(row, series)

    def add(self, row: int, series: Series) -> None:
        recipe = self.recipe
        try:
            if recipe.min_period or recipe.cycle:
                self._add_periods(row, series)
        except DataFault as fault:
            warn(ReadingWarning, f"Its period columns get fill_value. {fault}")
        if recipe.summaries:
            self.steps[row] = describe_steps(series)
        width = self._width(series)
        if len(series.t) <= SMALL_CURVE and recipe.settings.method in ("auto", "realspace"):
            self.waiting[row] = series
            self.widths.append(width)
        else:
            self.correlations[row] = widening_acf(series, recipe.settings, recipe.lags, width, recipe.relative_width)

    def _width(self, series: Series) -> float:
        return self.recipe.bin_width or auto_bin_width(series.t)

    def _add_periods(self, row: int, series: Series) -> None:
        """Fill in both kinds of period columns, which share one periodogram."""
        recipe = self.recipe
        highest = 1 / (recipe.min_period or Cadence.of(series.t).shortest_period)
        spectrum = Spectrum.up_to(series.t, series.x, highest)
        if recipe.min_period:
            self.periods[row] = describe_period(series, spectrum)
        if recipe.cycle and len(spectrum.power) > OVERSAMPLING:
            self.cycles[row] = describe_cycle(series, spectrum, highest)

    def finish(self) -> Floats:
        recipe = self.recipe
        if self.waiting:
            self.correlations[list(self.waiting)] = widening_acfs(
                list(self.waiting.values()), recipe.settings, recipe.lags, np.array(self.widths), recipe.relative_width
            )
        summaries = [describe_shapes(recipe.lags, self.correlations), self.steps] if recipe.summaries else []
        return np.hstack([self.correlations, *summaries, self.periods, self.cycles])


def compute_rows(recipe: Recipe, stop_at_fault: bool, task: tuple[int, list[UserData]]) -> tuple[Floats, Report]:
    """Return the rows for a task, which is the position of its first curve in the collection, and its curves.

    An unusable curve gets NaN.
    """
    start, curves = task
    chunk, report = _Chunk(recipe, len(curves)), Report(stop_at_fault)
    usual = usual_members(curves, recipe.columns, recipe.preparation)
    for row, curve in enumerate(curves):
        stop_if_abandoned()
        with report.about(start + row, start + row):
            if row in usual:
                chunk.add(row, usual[row])
            else:
                chunk.read(row, curve)
    return chunk.finish(), report
