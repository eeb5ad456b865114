"""Single numbers that describe a curve: the shape of its autocorrelation, its steps, and its dominant period."""

import math

import numpy as np

from .._models.spectrum import OVERSAMPLING, Spectrum, power_of, transform_at, vertex
from .._prepare.packed import PackedCurves
from .._prepare.series import Series
from .._prepare.weights import step_weights
from .._utils.jit import compiled
from .._utils.statistics import select, weighted_quantile
from .._utils.types import Floats, Integers

SHAPE_NAMES = ("efolding_time", "first_zero", "first_peak_lag", "first_peak_height", "acf_min", "acf_roughness")
EFOLDING_LEVEL = 1 / math.e
CROSSED_LEVELS = (EFOLDING_LEVEL, 0.0)  # For the first two of SHAPE_NAMES.
STEP_NAMES = ("step_correlation", "step_median", "step_skew", "dilution")
HARMONICS = {"period_power": 1.0, "subharmonic_power": 0.5, "harmonic2_power": 2.0, "harmonic3_power": 3.0}
PERIOD_NAMES = ("period", *HARMONICS, "harmonic2_ratio", "harmonic2_phase")


def describe_shapes(lags: Floats, rows: Floats) -> Floats:
    """Return the columns of SHAPE_NAMES, in the shape (n_curves, 6), from the ACFs `rows`, of shape (n_curves, n_lags).

    Each ACF starts from 1 at lag 0, and its missing lags are skipped. Crossings are interpolated linearly, and are in
    the unit of `lags`.
    """
    distinct, lag_indices = np.unique(np.abs(lags), return_index=True)
    columns = np.full((len(rows), len(SHAPE_NAMES)), np.nan)
    _describe_shapes(distinct[distinct > 0], rows.take(lag_indices[distinct > 0], axis=1), columns)
    return columns


@compiled
def _describe_shapes(lags: Floats, rows: Floats, columns: Floats) -> None:
    """Write the SHAPE_NAMES that exist to `columns`, which comes as NaN, for `lags` that are positive and sorted."""
    for curve in range(len(rows)):
        # The last two known values, and the lag of the last.
        before, last, last_lag = 1.0, 1.0, 0.0
        lowest, changes, n_known = 1.0, 0.0, 0
        for k in range(len(lags)):
            value = rows[curve, k]
            if math.isnan(value):
                continue
            for column in range(len(CROSSED_LEVELS)):
                level = CROSSED_LEVELS[column]
                if value <= level < lowest:
                    columns[curve, column] = last_lag + (last - level) / (last - value) * (lags[k] - last_lag)
            # A bump on the way down from lag 0 is noise: a peak comes after the fall to 1/e.
            if lowest <= EFOLDING_LEVEL and before < last >= value and math.isnan(columns[curve, 2]):
                columns[curve, 2], columns[curve, 3] = last_lag, last
            changes += abs(value - last) if n_known else 0.0
            lowest = value if value < lowest or not n_known else lowest
            before, last, last_lag = last, value, lags[k]
            n_known += 1
        if n_known:
            columns[curve, 4], columns[curve, 5] = lowest, changes / (n_known - 1)


def describe_steps(curves: PackedCurves) -> Floats:
    """Return the columns of STEP_NAMES. Neighbouring points see what is faster than any lag with enough pairs."""
    columns = np.empty((len(curves), len(STEP_NAMES)))
    work = np.empty(curves.sizes.max(initial=0))
    _describe_steps(curves.points, curves.bounds, work, columns)
    if len(curves) and curves[0].declustering is not None:
        medians = [weighted_quantile(np.abs(np.diff(curve.x)), step_weights(curve.u), 0.5) for curve in curves]
        columns[:, STEP_NAMES.index("step_median")] = medians
    return columns


@compiled
def _describe_steps(points: Floats, bounds: Integers, work: Floats, columns: Floats) -> None:
    """Write STEP_NAMES to `columns`, of shape (n_curves, 4), given the `points` and `bounds` of PackedCurves.

    With d = x[i + 1] - x[i], they are 1 - ⟨d²⟩/2, the median of |d|, ⟨d³⟩/⟨d²⟩^1.5 and 1 - ⟨err²⟩. In the means, a step
    has the weights of its two ends. `work` is work space as long as the longest curve.
    """
    for curve in range(len(columns)):
        part = slice(bounds[0, curve], bounds[1, curve])
        x, u, err = points[1, part], points[2, part], points[3, part]
        squares = work[: len(x) - 1]
        mean_square = mean_cube = noise = of_steps = of_points = 0.0
        for i in range(len(squares)):
            step = x[i + 1] - x[i]
            squares[i] = step * step
            weight = u[i] + u[i + 1]
            of_steps += weight
            mean_square += weight * squares[i]
            mean_cube += weight * squares[i] * step
        for i in range(len(err)):
            of_points += u[i]
            noise += u[i] * err[i] * err[i]
        mean_square /= of_steps
        mean_cube /= of_steps
        noise /= of_points
        columns[curve, 0] = 1 - mean_square / 2
        columns[curve, 1] = math.sqrt(select(squares, len(squares) // 2))
        columns[curve, 2] = mean_cube / mean_square**1.5
        columns[curve, 3] = 1 - noise if noise < 1 else 0.0


def describe_period(series: Series, spectrum: Spectrum) -> Floats:
    """Return the values of PERIOD_NAMES, from the highest peak of `spectrum`, which is the periodogram of `series`."""
    power = spectrum.power
    if len(power) <= OVERSAMPLING:
        return np.full(len(PERIOD_NAMES), np.nan)
    top = OVERSAMPLING + int(power[OVERSAMPLING:].argmax())  # The periods before that are longer than the record.
    frequency = spectrum.step * vertex(power, top)
    modes = transform_at(series.t, series.x, frequency * np.array(list(HARMONICS.values())))
    # The ratio and the phase of the second harmonic are the shape of a cycle, whatever the origin of time.
    shape = abs(modes[2] / modes[0]), np.angle(modes[2] / modes[0] ** 2)
    return np.array([1 / frequency, *power_of(modes, len(series.t)), *shape])
