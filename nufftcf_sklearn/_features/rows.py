"""The work of one joblib task: from a chunk of curves to their rows of features."""

from typing import Any, NamedTuple

import numpy as np

from .._backends.problem import Settings
from .._backends.realspace.batch import is_quick_to_sweep
from .._correlation.widening import widening_acf, widening_acfs
from .._input.arrays import DataFault
from .._input.cleaning import warn_of_coarse_times
from .._input.column_choice import ColumnNames
from .._input.reader import Report, read_member
from .._models.spectrum import OVERSAMPLING, Spectrum
from .._periods.cadence import Cadence
from .._prepare.collection import prepare_member, usual_members
from .._prepare.packed import PackedCurves
from .._prepare.preparation import Preparation
from .._prepare.series import Series, auto_bin_width, auto_bin_widths
from .._utils.messages import warn
from .._utils.types import Floats, Integers, UserData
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


def compute_rows(recipe: Recipe, stop_at_fault: bool, task: tuple[int, list[UserData]]) -> tuple[Floats, Report]:
    """Return the rows for a task, which is the position of its first curve in the collection, and its curves.

    An unusable curve gets NaN.
    """
    start, members = task
    report = Report(stop_at_fault)
    places, curves = usual_members(members, recipe.columns, recipe.preparation)
    others = {}
    for place in sorted(set(range(len(members))).difference(places.tolist())):
        stop_if_abandoned()
        with report.about(start + place, start + place):
            others[place] = _read(members[place], recipe)
    if others:
        places = np.r_[places, list(others)]
        curves = curves.followed_by(PackedCurves.of(list(others.values())))

    columns = [_correlations(curves, recipe, start + places, report)]
    if recipe.summaries:
        columns += [describe_shapes(recipe.lags, columns[0]), describe_steps(curves)]
    n_period_columns = len(PERIOD_NAMES) * (recipe.min_period is not None) + len(CYCLE_NAMES) * recipe.cycle
    periods = np.full((len(curves), n_period_columns), np.nan)
    for place, series, row in zip(places.tolist(), curves if n_period_columns else (), periods, strict=False):
        stop_if_abandoned()
        with report.about(start + place, start + place):
            _describe_periods(series, recipe, row)
    found = np.hstack([*columns, periods])
    rows = np.full((len(members), found.shape[1]), np.nan)
    rows[places] = found
    return rows, report


def _read(member: UserData, recipe: Recipe) -> Series:
    points = read_member(member, recipe.time_unit, recipe.columns)
    series = prepare_member(points, recipe.preparation)
    if points.storage_step:
        finest = (recipe.bin_width or auto_bin_width(series.t)) + recipe.relative_width * np.abs(recipe.lags).min()
        warn_of_coarse_times(points.storage_step, finest, recipe.time_unit)
    return series


def _correlations(curves: PackedCurves, recipe: Recipe, numbers: Integers, report: Report) -> Floats:
    settings = recipe.settings
    lags = recipe.lags
    relative_width = recipe.relative_width
    widths = auto_bin_widths(curves) if recipe.bin_width is None else np.full(len(curves), recipe.bin_width)
    rows = np.full((len(curves), len(lags)), np.nan)
    is_small = is_quick_to_sweep(curves, curves, settings)
    if is_small.any():
        rows[is_small] = widening_acfs(curves[is_small], settings, lags, widths[is_small], relative_width)
    for place in np.flatnonzero(~is_small).tolist():
        stop_if_abandoned()
        with report.about(int(numbers[place]), int(numbers[place])):
            rows[place] = widening_acf(curves[place], settings, lags, float(widths[place]), relative_width)
    return rows


def _describe_periods(series: Series, recipe: Recipe, row: Floats) -> None:
    """Fill in both kinds of period columns, which share one periodogram."""
    try:
        highest = 1 / (recipe.min_period or Cadence.of(series.t).shortest_period)
        spectrum = Spectrum.up_to(series.t, series.x, highest)
        if recipe.min_period:
            row[: len(PERIOD_NAMES)] = describe_period(series, spectrum)
        if recipe.cycle and len(spectrum.power) > OVERSAMPLING:
            row[-len(CYCLE_NAMES) :] = describe_cycle(series, spectrum, highest)
    except DataFault as fault:
        warn(ReadingWarning, f"Its period columns get fill_value. {fault}")
