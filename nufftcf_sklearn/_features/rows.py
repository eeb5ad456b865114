"""The work of one joblib task: from a chunk of curves to their rows of features."""

from typing import NamedTuple

import numpy as np

from .._backends.problem import Settings
from .._correlation.widening import widening_acf
from .._input.arrays import DataFault
from .._input.collections import read_points
from .._prepare.series import auto_bin_width, make_series
from .._runtime.types import Floats, UserData
from .batch import correlate_small, is_small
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

    @property
    def names(self) -> list[str]:
        for digits in range(6, 18):
            lags = [f"acf_{lag + 0.0:.{digits}g}" for lag in self.lags]
            if len(set(lags)) == len(lags):
                break
        return [*lags, *(SHAPE_NAMES + STEP_NAMES) * self.summaries, *PERIOD_NAMES * (self.min_period is not None)]


def at_position(error: Exception, position: int) -> Exception:
    return (TypeError if isinstance(error, TypeError) else ValueError)(f"Curve {position}: {error}")


def compute_rows(recipe: Recipe, stop_at_fault: bool, chunk: tuple[int, list[UserData]]) -> tuple[Floats, list[str]]:
    """Return the rows, NaN for an unusable curve, and what was wrong with each of those."""
    (start, curves), (settings, lags, bin_width, relative_width, summaries, min_period, time_unit) = chunk, recipe
    correlations = np.full((len(curves), len(lags)), np.nan)
    periods = np.full((len(curves), 0 if min_period is None else len(PERIOD_NAMES)), np.nan)
    steps = np.full((len(curves), len(STEP_NAMES)), np.nan)
    faults, small, widths = [], {}, []
    for row, curve in enumerate(curves):
        try:
            points = read_points(curve, time_unit)
            is_batched = is_small(points, settings)
            # The batch standardises for itself, so a small curve with no further columns needs no Series.
            if summaries or min_period is not None or not is_batched:
                series = make_series(points)
            if min_period is not None:
                periods[row] = describe_period(series, min_period)
            if summaries:
                steps[row] = describe_steps(series)
            width = bin_width or auto_bin_width(points.t)
            if is_batched:
                small[row] = points
                widths.append(width)
            else:
                correlations[row] = widening_acf(series, settings, lags, width, relative_width)
        except (ValueError, TypeError) as error:
            if stop_at_fault or not isinstance(error, DataFault):
                raise at_position(error, start + row) from error
            faults.append(str(at_position(error, start + row)))
    if small:
        correlations[list(small)] = correlate_small([*small.values()], settings, lags, np.array(widths), relative_width)
    shapes = [describe_shapes(lags, correlations), steps] if summaries else []
    return np.hstack([correlations, *shapes, periods]), faults
