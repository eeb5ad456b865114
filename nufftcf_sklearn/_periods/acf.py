"""The autocorrelation that a PeriodResult shows: over the first multiples of the period, at a width that suits it."""

import numpy as np

from .._backends.problem import Problem
from .._correlation.kernel import KernelCorrelation
from .._estimators.fitted import Correlogram, Fitted
from .._models.spectrum import vertex
from .._utils.types import Floats
from .choice import PeriodChoice

LAGS_PER_PERIOD = 24  # One for each width of the narrowest kernel.
MAX_PERIODS_SHOWN = 24  # More would crowd the plot.
# In periods. A narrower kernel leaves the peaks noisy, and a wider one flattens them.
MIN_WIDTH_IN_PERIODS, MAX_WIDTH_IN_PERIODS = 1 / 24, 1 / 7
FADED_HEIGHT = 0.3  # The series of peaks ends at the first that has under this fraction of the height of the highest.


def acf_at_scale_of(period: float, fitted: Fitted, choice: PeriodChoice) -> tuple[Correlogram, Floats]:
    """Return the ACF of the winsorized signal of a `choice`, without same-time pairs, and the lags of its peaks.

    It has the estimator's own kernel and normalisation, if the estimator has those. There are no peaks if the sampling
    does not resolve each cycle.
    """
    settings = fitted.correlation.kernel_settings
    winsorized = choice.series._replace(x=choice.signal.x)
    n_periods = int(np.clip(winsorized.span / (2 * period), 1, MAX_PERIODS_SHOWN))
    lag_step = period / LAGS_PER_PERIOD
    lags = lag_step * np.arange((n_periods + 0.75) * LAGS_PER_PERIOD)
    width = float(np.clip(settings.width, MIN_WIDTH_IN_PERIODS * period, MAX_WIDTH_IN_PERIODS * period))
    problem = Problem(winsorized, winsorized, settings).for_lags(lags).replace(width=width).with_same_time_pairs(False)
    values, pair_count = KernelCorrelation.fit(problem, len(lags)).correlate(lags)
    peaks = _peak_indices(values, n_periods) if choice.cadence.resolves(1 / period) else []
    return Correlogram(lags, values, fitted.unit, pair_count), lag_step * np.array(peaks)


def _peak_indices(values: Floats, n_periods: int) -> list[float]:
    """Return the fractional index of the maximum within a quarter of a period of each multiple, until they fade."""
    indices: list[float] = []
    highest = 0.0
    for multiple in range(1, n_periods + 1):
        start = multiple * LAGS_PER_PERIOD - LAGS_PER_PERIOD // 4
        window = values[start : start + LAGS_PER_PERIOD // 2 + 1]
        if np.isnan(window).any():
            continue
        top = int(window.argmax())
        if not 0 < top < len(window) - 1 or window[top] <= FADED_HEIGHT * highest:
            break
        highest = max(highest, float(window[top]))
        indices.append(start + vertex(window, top))
    return indices
