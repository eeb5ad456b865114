"""The autocorrelation over the first multiples of a period, and the peaks that the period leaves in it."""

import numpy as np

from .._backends.problem import Problem, Settings
from .._correlation.kernel import KernelCorrelation
from .._estimators.fitted import Fitted
from .._models.period_choice import PeriodChoice
from .._models.spectrum import vertex
from .._results.correlogram import Correlogram
from .._runtime.types import Floats

LAGS_PER_PERIOD, MOST_PEAKS = 24, 24
NARROWEST, WIDEST = (
    1 / 24,
    1 / 7,
)  # In periods. A narrower kernel leaves the peaks noisy, and a wider one flattens them.
FADED = 0.3  # The series of peaks ends at the first that has under this share of the height of the highest.


def acf_at_scale_of(period: float, fitted: Fitted, choice: PeriodChoice) -> tuple[Correlogram, Floats]:
    """Return the curve and the lags of its peaks, for the values with their flares drawn in.

    It has the estimator's own kernel and normalisation, if the estimator has those.
    """
    settings = Settings(width=fitted.correlation.width, normalization="pearson")
    if isinstance(fitted.correlation, KernelCorrelation):
        settings = fitted.correlation.problem.settings
    tamed = choice.series._replace(x=choice.signal.x)
    count = int(np.clip(tamed.span / (2 * period), 1, MOST_PEAKS))
    lags = period / LAGS_PER_PERIOD * np.arange((count + 0.75) * LAGS_PER_PERIOD)
    width = float(np.clip(settings.width, NARROWEST * period, WIDEST * period))
    problem = Problem(tamed, tamed, settings).for_lags(lags).replace(width=width).with_same_time_pairs(False)
    values, pair_count = KernelCorrelation.fit(problem, len(lags)).correlate(lags)
    places = _peaks(values, count if choice.cadence.follows(1 / period) else 0)
    return Correlogram(lags, values, fitted.unit, pair_count), lags[1] * np.array(places)


def _peaks(values: Floats, count: int) -> list[float]:
    """Return the fractional index of the maximum within a quarter of a period of each multiple, until they fade."""
    places: list[float] = []
    highest = 0.0
    for order in range(1, count + 1):
        start = order * LAGS_PER_PERIOD - LAGS_PER_PERIOD // 4
        window = values[start : start + LAGS_PER_PERIOD // 2 + 1]
        if np.isnan(window).any():
            continue
        top = int(window.argmax())
        if not 0 < top < len(window) - 1 or window[top] <= FADED * highest:
            break
        highest = max(highest, float(window[top]))
        places.append(start + vertex(window, top))
    return places
