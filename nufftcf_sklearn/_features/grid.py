"""Learning a logarithmic grid of lags from the sampling of the training curves."""

import math

import numpy as np

from .._input.arrays import DataFault
from .._input.column_choice import ColumnNames
from .._input.reader import about_curve, read_member
from .._utils.types import Floats, UserData

RELATIVE_WIDTH = 0.1
RATIO = 1 + 2 * RELATIVE_WIDTH  # Neighbouring lags are two widths apart.
BASE_WIDTH = 0.2  # Of the shortest lag. The first lags are the thinnest, and need more than their relative width.
MOST_LAGS, MOST_CURVES = 64, 1000
# The shortest lag is the step under which a typical curve has this share of its steps.
SHORT_STEPS = 0.05


def learn_lags(curves: list[UserData], time_unit: str, columns: ColumnNames) -> Floats:
    """Run from the short steps of the median curve to half of its span."""
    scales = []
    fault = "X is empty."
    for stride in (len(curves) // MOST_CURVES + 1, 1):
        for position in range(0, len(curves), stride):
            try:
                t = np.unique(read_member(curves[position], time_unit, columns).t)
            except DataFault as error:
                fault = str(about_curve(error, position))
            except (ValueError, TypeError) as error:
                raise about_curve(error, position) from error
            else:
                scales.append((np.sort(np.diff(t))[int(SHORT_STEPS * (len(t) - 1))], (t[-1] - t[0]) / 2))
        if scales:
            shortest, longest = np.median(scales, axis=0)
            count = int(np.clip(1 + math.log(longest / shortest, RATIO), 1, MOST_LAGS))
            lags = max(shortest, longest / RATIO**MOST_LAGS) * RATIO ** np.arange(count)
            return np.array([float(f"{lag:.3g}") for lag in lags])  # They name the columns.
    raise ValueError(f"lags='auto' needs at least one usable curve. {fault}")
