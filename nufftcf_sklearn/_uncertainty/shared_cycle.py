"""Finding a cycle that two series share, which correlates them whether or not one drives the other."""

import math
from typing import NamedTuple

import numpy as np

from .._estimators.fitted import Fitted
from .._models.drift import sinusoid_gain
from .._models.spectrum import CONTINUUM_REACH, FEWEST_NEIGHBOURS, Spectrum
from .._prepare.preparation import prepare_with_fix
from .._prepare.series import Series
from .._prepare.terms import Terms
from .._utils.messages import Fix
from .._utils.plots import unit_label
from .._utils.statistics import median
from .._utils.time_units import SECONDS_IN
from .._utils.types import Floats

MAX_CYCLES_SEARCHED = 5000  # In the longer record. It bounds the cost, and holds the daily cycle of 13 years.
MIN_CYCLES_SEARCHED = 1.8  # In the shorter record: a little under two, so that two years of data show their year.
MAX_SHARED_CYCLES = 3  # As many as the calendar has.
MIN_FRACTION_OF_PEAK = 0.2  # Of the highest correlation. It is the depth of the region that gives a centroid.
CALENDAR_UNITS = ("yr", "W", "D")  # What two series share is mostly one of these.
MAX_SLIP_IN_CYCLES = 0.5  # Two periods that slip by less over the record are not resolved, and count as one.
SIDE_LINE_SLIP = 2  # In cycles. A cycle whose strength varies has lines this near, which no `season` subtracts.
# Under noise, the power over the continuum is exponential with mean 1, and so is the gain in log-likelihood.
CLEAR_CONTRAST = 14.0  # One of 5,000 frequencies passes this 0.4% of the time.
CLEAR_GAIN = 9.0  # One of the 16 slowest cycles passes this 0.2% of the time.
CONFIRMING_LEVEL = 3.0  # The other series need only show the cycle at that one frequency, at the 5% level.


class SharedCycle(NamedTuple):
    """A cycle that is in both series."""

    period: float  # In the unit of the times.
    correlation: float  # The height of the correlation that the cycle alone makes.


def find_shared_cycles(fitted: Fitted, lags: Floats) -> tuple[list[SharedCycle], Fix]:
    """Find the cycles that both series have, subtracting each before the next is looked for.

    Parameters
    ----------
    fitted : Fitted
        An autocorrelation has no shared cycles.
    lags : ndarray of shape (n_lags,)
        A cycle counts only if it matters beside the highest correlation at these lags.

    Returns
    -------
    cycles : list of SharedCycle
        The strongest first.
    fix : dict
        The `season` that removes them all. Empty if there are none, or if a fit with it would fail.
    """
    correlation = fitted.correlation
    if correlation.is_auto:
        return [], {}
    pearson, _ = fitted.as_pearson(lags).correlate(lags)
    min_height = MIN_FRACTION_OF_PEAK * float(np.fmax.reduce(np.abs(pearson), initial=0.0))
    cycles: list[SharedCycle] = []
    fix: Fix = {}
    removed_periods = list(fitted.preparation.seasons)
    while True:
        objects = []
        for weight, pair in correlation.checked_objects:
            x, y = (prepare_with_fix(series, fitted.preparation, fix) for series in pair)
            if x is not None and y is not None:
                objects.append((weight, x, y))
        if 2 * len(objects) <= len(correlation.checked_objects):  # A fit with this fix would be refused.
            return cycles, {}
        if len(cycles) == MAX_SHARED_CYCLES:
            return cycles, fix
        cycle = _common_cycle(objects, min_height, removed_periods)
        if cycle is None:
            return cycles, fix
        period = _rounded_period(cycle.period, correlation.span, fitted.unit)
        cycles.append(SharedCycle(period, cycle.correlation))
        removed_periods.append(period)
        fix = {"season": period if len(removed_periods) == 1 else list(removed_periods)}


def describe_cycle(cycle: SharedCycle, unit: str) -> str:
    """Return the start of a warning about a cycle whose period is in the time unit `unit`."""
    return (
        f"x and y share a cycle of about {cycle.period:.3g} {unit_label(unit)}, which by itself makes a correlation of "
        f"±{cycle.correlation:.2f}"
    )


def _common_cycle(
    objects: list[tuple[float, Series, Series]], min_height: float, removed_periods: list[float]
) -> SharedCycle | None:
    """Return the cycle that adds most to the correlation of objects (weight, x, y), if that reaches `min_height`."""
    found = []
    for weight, x, y in objects:
        if cycle := _strongest_cycle(x, y, min_height, removed_periods):
            found.append((weight, x.span, cycle))
    best = None
    for _, _, candidate in found:
        alike = [(weight, cycle) for weight, span, cycle in found if _is_same(cycle.period, candidate.period, span)]
        height = sum(weight * cycle.correlation for weight, cycle in alike)
        if height >= min_height and (best is None or height > best.correlation):
            periods = np.array([cycle.period for _, cycle in alike])
            best = SharedCycle(median(periods), height)
    return best


def _is_same(period: float, other: float, span: float) -> bool:
    """Tell whether a record of this span cannot resolve two periods."""
    return abs(1 / period - 1 / other) * span < MAX_SLIP_IN_CYCLES


def _rounded_period(period: float, span: float, unit: str) -> float:
    """Return the period of the calendar that the record cannot tell from this one; or else this one, rounded."""
    for name in CALENDAR_UNITS:
        calendar_period = SECONDS_IN[name] / SECONDS_IN[unit]
        if _is_same(calendar_period, period, span):
            return calendar_period
    n_digits = 3 + int(math.log10(span / period))
    return float(f"{period:.{n_digits}g}")


def _strongest_cycle(
    first: Series, second: Series, min_height: float, removed_periods: list[float]
) -> SharedCycle | None:
    """Return the strongest cycle that stands out of both spectra and makes a correlation of `min_height`, or None.

    That correlation is the geometric mean of the fractions of the variance that the cycle has in each series.
    """
    both = first, second
    shorter_span, longer_span = sorted([first.span, second.span])
    mean_nyquist = min(len(series.t) / series.span for series in both) / 2
    max_frequency = min(MAX_CYCLES_SEARCHED / longer_span, mean_nyquist)
    if max_frequency * shorter_span < 3 * FEWEST_NEIGHBOURS:  # Too few frequencies for a continuum.
        return None
    spectra = [Spectrum.of(series.t, _without_slow_trend(series), max_frequency) for series in both]
    finer = min(spectra, key=lambda spectrum: spectrum.step)
    x_power, y_power = (spectrum.at(finer.frequencies) for spectrum in spectra)
    joint = finer._replace(power=np.sqrt(x_power * y_power))
    n_candidates = MAX_SHARED_CYCLES + len(removed_periods)
    for frequency in joint.peaks(MIN_CYCLES_SEARCHED / shorter_span, max_frequency, n_candidates):
        is_removed = any(abs(frequency - 1 / period) * shorter_span < SIDE_LINE_SLIP for period in removed_periods)
        height = float(joint.at(np.array(frequency)))
        contrasts = [
            spectrum.at(np.array(frequency)) / spectrum.continuum(frequency, 1 / series.span)
            for spectrum, series in zip(spectra, both, strict=True)
        ]
        stands_out = max(contrasts) > CLEAR_CONTRAST and min(contrasts) > CONFIRMING_LEVEL
        is_candidate = stands_out and height >= min_height and not is_removed
        if is_candidate and _is_more_than_red_noise(first, second, frequency):
            return SharedCycle(1 / frequency, height)
    return None


def _is_more_than_red_noise(first: Series, second: Series, frequency: float) -> bool:
    """Test a slow cycle by likelihood. Red noise has more power there than the continuum of its faster neighbours."""
    if frequency * max(first.span, second.span) > FEWEST_NEIGHBOURS / CONTINUUM_REACH:
        return True
    gains = [sinusoid_gain(series, frequency) for series in (first, second)]
    return max(gains) > CLEAR_GAIN and min(gains) > CONFIRMING_LEVEL


def _without_slow_trend(series: Series) -> Floats:
    """Return the weighted values less a parabola, which yearly gaps would otherwise pass off as a yearly cycle."""
    return series.u * Terms(series.t, None, "quadratic").residuals(series.x, series.u)
