"""Finding a cycle that two series share, which correlates them whether or not one drives the other."""

import math
from typing import NamedTuple

import numpy as np

from .._estimators.fitted import Fitted
from .._models.drift import sinusoid_gain
from .._models.spectrum import CONTINUUM_REACH, FEWEST_NEIGHBOURS, Spectrum
from .._prepare.preparation import prepared_again
from .._prepare.series import Series
from .._prepare.terms import Terms
from .._utils.messages import Fix
from .._utils.plots import unit_label
from .._utils.statistics import median
from .._utils.time_units import SECONDS_IN
from .._utils.types import Floats

MOST_CYCLES, FEWEST_CYCLES = 5000, 1.8
CANDIDATES = 3
LEAST_SHARE_OF_PEAK = 0.2  # A cycle matters if it makes this share of the highest correlation.
# What two series share is mostly one of these. A period that slips under half a cycle over the record is taken for it.
CALENDAR = ("yr", "W", "D")
SAME_CYCLE = 0.5
# Power over the continuum is exponential with mean 1. One series must show the cycle whatever the number of trials;
# the other then need only show it at that one frequency, at the 5% level.
CLEAR_CONTRAST, CONFIRMING_CONTRAST = 14.0, 3.0
CLEAR_GAIN = (
    9.0  # A gain in log-likelihood is exponential too. Among the 16 slowest cycles, one passes this 0.2% of the time.
)


class SharedCycle(NamedTuple):
    period: float
    correlation: float  # The height of the correlation that the cycle alone makes.


def find_shared_cycles(fitted: Fitted, lags: Floats) -> tuple[list[SharedCycle], Fix]:
    """Return the cycles that matter beside the highest correlation at these lags, and the fix that removes them all."""
    correlation = fitted.correlation
    if correlation.is_auto:
        return [], {}
    strongest = float(np.fmax.reduce(np.abs(fitted.as_pearson(lags).correlate(lags)[0]), initial=0.0))
    cycles: list[SharedCycle] = []
    fix: Fix = {}
    removed = list(fitted.preparation.seasons)
    while True:
        sample = [
            (weight, [prepared_again(one, fitted.preparation, fix) for one in pair])
            for weight, pair in correlation.sample
        ]
        pairs = [(weight, x, y) for weight, (x, y) in sample if x and y]
        if 2 * len(pairs) <= len(sample):  # The fix would be refused.
            return cycles, {}
        cycle = _common_cycle(pairs, LEAST_SHARE_OF_PEAK * strongest, removed) if len(cycles) < CANDIDATES else None
        if cycle is None:
            return cycles, fix
        cycles.append(cycle._replace(period=_exact_period(cycle.period, correlation.span, fitted.unit)))
        removed.append(cycles[-1].period)
        fix = {"season": removed[0] if len(removed) == 1 else list(removed)}


def _common_cycle(pairs: list[tuple[float, Series, Series]], least: float, removed: list[float]) -> SharedCycle | None:
    """Return the cycle that adds most to the correlation of these weighted objects, if that is `least` or more."""
    found = [(weight, x.span, cycle) for weight, x, y in pairs if (cycle := _strongest_cycle(x, y, least, removed))]
    best = None
    for _, _, candidate in found:
        alike = [
            (weight, cycle)
            for weight, span, cycle in found
            if abs(1 / cycle.period - 1 / candidate.period) * span < SAME_CYCLE
        ]
        height = sum(weight * cycle.correlation for weight, cycle in alike)
        if height >= least and (best is None or height > best.correlation):
            best = SharedCycle(median(np.array([cycle.period for _, cycle in alike])), height)
    return best


def describe_cycle(cycle: SharedCycle, unit: str) -> str:
    return (
        f"x and y share a cycle of about {cycle.period:.3g} {unit_label(unit)}, which by itself makes a correlation of "
        f"±{cycle.correlation:.2f}"
    )


def _exact_period(period: float, span: float, unit: str) -> float:
    """Return the period of the calendar that the record cannot tell from this one; or else this one, rounded."""
    for name in CALENDAR:
        known = SECONDS_IN[name] / SECONDS_IN[unit]
        if abs(1 / known - 1 / period) * span < SAME_CYCLE:
            return known
    return float(f"{period:.{3 + int(math.log10(span / period))}g}")


def _strongest_cycle(first: Series, second: Series, least: float, removed: list[float]) -> SharedCycle | None:
    """Return the strongest cycle that stands out of both spectra and makes at least this correlation, or None."""
    shorter, longer = sorted([first.span, second.span])
    highest = min(MOST_CYCLES / longer, min(len(series.t) / series.span for series in (first, second)) / 2)
    if highest * shorter < 3 * FEWEST_NEIGHBOURS:
        return None
    spectra = [Spectrum.of(series.t, _less_slow_trend(series), highest) for series in (first, second)]
    finer = min(spectra, key=lambda spectrum: spectrum.step)
    joint = finer._replace(power=np.sqrt(spectra[0].at(finer.frequencies) * spectra[1].at(finer.frequencies)))
    for frequency in joint.peaks(FEWEST_CYCLES / shorter, highest, CANDIDATES + len(removed)):
        # A cycle whose strength varies leaves lines beside it, which no `season` takes off.
        is_removed = any(abs(frequency - 1 / period) * shorter < 2 for period in removed)
        height = float(joint.at(np.array(frequency)))
        contrasts = [
            spectrum.at(np.array(frequency)) / spectrum.continuum(frequency, 1 / series.span)
            for spectrum, series in zip(spectra, (first, second), strict=True)
        ]
        stands_out = max(contrasts) > CLEAR_CONTRAST and min(contrasts) > CONFIRMING_CONTRAST
        if stands_out and height >= least and not is_removed and _is_more_than_red_noise(first, second, frequency):
            return SharedCycle(1 / frequency, height)
    return None


def _is_more_than_red_noise(first: Series, second: Series, frequency: float) -> bool:
    """Test a slow cycle by likelihood. Red noise has more power there than the continuum of its faster neighbours."""
    if frequency * max(first.span, second.span) > FEWEST_NEIGHBOURS / CONTINUUM_REACH:
        return True
    gains = [sinusoid_gain(series, frequency) for series in (first, second)]
    return max(gains) > CLEAR_GAIN and min(gains) > CONFIRMING_CONTRAST


def _less_slow_trend(series: Series) -> Floats:
    """Return the weighted values less a parabola, which yearly gaps would otherwise pass off as a yearly cycle."""
    return series.u * Terms(series.t, None, "quadratic").residuals(series.x, series.u)
