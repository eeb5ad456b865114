"""The period of a series, or its several periods."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._backends.problem import Problem
from .._correlation.kernel import KernelCorrelation
from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import Correlogram, Fitted, read_fitted
from .._input import parameters as read
from .._models.least_squares import residual_sum_of_squares
from .._models.spectrum import vertex
from .._prepare.preparation import measured_values
from .._prepare.series import Series
from .._utils.messages import Warnings, issue
from .._utils.types import Floats, Integers, UserData
from .checks import check_drift, check_period, few_points_warning, no_period_warning
from .choice import Cycle, PeriodChoice, at_phases
from .harmonics import frequency_error
from .result import PeriodResult
from .search import Cadence
from .several import Component, find_components, without

FEWEST_POINTS = 8
MOST_ALTERNATIVES = 5
# A rival within this share of the period is one of its fringes, and counts towards the uncertainty unless it is this
# unlikely.
CLOSE, RULED_OUT = 0.05, 0.005
LAGS_PER_PERIOD, MOST_PEAKS = 24, 24
NARROWEST, WIDEST = (
    1 / 24,
    1 / 7,
)  # In periods. A narrower kernel leaves the peaks noisy, and a wider one flattens them.
FADED = 0.3  # The series of peaks ends at the first that has under this share of the height of the highest.


def estimate_period(
    estimator: BaseCorrelationEstimator, *, min_period: UserData = None, max_period: UserData = None
) -> PeriodResult:
    """Find the period of the cycle with the most variance in one series, and say whether it can be trusted.

    Candidates from the periodogram are scored by a fit of up to eight harmonics beside red noise, which tells a signal
    from its aliases. Narrow dips or flares are fitted with a box.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted to one series. Give it the errors if you have them, and for several bands their labels as groups:
        each band then gets its own zero point and amplitude.
    min_period, max_period : float, duration or None, default=None
        They are searched as given. By default the range is from two steps of even sampling, or else 1/30,000 of the
        span, up to half the span.

    Returns
    -------
    PeriodResult
        Without a periodic signal its period is NaN, with a warning.

    Examples
    --------
    >>> import numpy as np
    >>> from nufftcf_sklearn import CorrelationEstimator
    >>> rng = np.random.default_rng(0)
    >>> t = rng.uniform(0, 300, 600)
    >>> result = estimate_period(CorrelationEstimator().fit(t, np.sin(2 * np.pi * t / 7.3) + rng.normal(size=600)))
    >>> round(result.period, 1), result.reliable
    (7.3, True)
    """
    fitted = read_fitted(estimator)
    series = fitted.only_series("estimate_period")
    cadence = Cadence.of(series.t)
    limits = read_frequency_limits(cadence, min_period, max_period, fitted.unit)
    if cadence.n_times < FEWEST_POINTS:
        return _no_period(fitted, [], 1.0, [few_points_warning(cadence.n_times, "No periodic signal stands out.")])

    def measure(series: Series) -> float | None:
        found = PeriodChoice(series, cadence, *limits).choose()
        return 1 / found.fit.frequency if found.is_detected else None

    choice = PeriodChoice(series._replace(mean=0.0, deviation=1.0), cadence, *limits)
    found = choice.choose()
    if not found.is_detected:
        causes = [*check_drift(fitted, series, None, np.nan, measure), no_period_warning(choice, fitted.unit)]
        candidates = [(found.fit.frequency, 0.0), *found.rivals][:MOST_ALTERNATIVES]
        return _no_period(fitted, candidates, choice.false_alarm_probability(found), causes)
    component = Component.of(choice, found, 1.0)
    result = _describe(fitted, component)
    of_drift = check_drift(fitted, without(series, component.periodic), result.period, result.uncertainty, measure)
    return replace(result, warnings=fitted.issue([*result.warnings, *of_drift]))


def find_periods(
    estimator: BaseCorrelationEstimator, *, n_periods: int = 5, min_period: UserData = None, max_period: UserData = None
) -> list[PeriodResult]:
    """Find several periods in one series, such as those of planets, pulsations or ice ages.

    Each signal is taken off with its harmonics, and those found so far are refitted together. The search stops at the
    first signal that could be noise.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted to one series.
    n_periods : int, default=5
        The most that are looked for.
    min_period, max_period
        As in `estimate_period`.

    Returns
    -------
    list of PeriodResult
        The one with the most variance comes first. Each describes the series less the other signals. Without a
        periodic signal the list is empty, with a warning.

    Examples
    --------
    >>> import numpy as np
    >>> from nufftcf_sklearn import CorrelationEstimator
    >>> rng = np.random.default_rng(0)
    >>> t = rng.uniform(0, 300, 300)
    >>> x = np.sin(2 * np.pi * t / 7.3) + 2 * np.sin(2 * np.pi * t / 1.9) + 0.5 * rng.normal(size=300)
    >>> [round(result.period, 1) for result in find_periods(CorrelationEstimator().fit(t, x))]
    [1.9, 7.3]
    """
    fitted = read_fitted(estimator)
    series = fitted.only_series("find_periods")
    count = read.read_count(n_periods, "n_periods", 1)
    cadence = Cadence.of(series.t)
    limits = read_frequency_limits(cadence, min_period, max_period, fitted.unit)
    if cadence.n_times < FEWEST_POINTS:
        issue([few_points_warning(cadence.n_times, "No periodic signal stands out.")])
        return []
    components = find_components(series, cadence, *limits, count)
    if not components:
        issue([no_period_warning(PeriodChoice(series, cadence, *limits), fitted.unit)])
    results = [_describe(fitted, component) for component in components]
    return [replace(result, warnings=fitted.issue(list(result.warnings))) for result in results]


def read_frequency_limits(
    cadence: Cadence, min_period: UserData, max_period: UserData, unit: str
) -> tuple[float, float]:
    """Return the lowest and the highest frequency to search."""
    shortest = read.read_optional_span(min_period, "min_period", unit)
    longest = read.read_optional_span(max_period, "max_period", unit)
    if shortest is None and longest is None:
        return 2 / cadence.span, max(1 / cadence.shortest_period, 4 / cadence.span)
    lower, upper = shortest or cadence.shortest_period, longest or cadence.span / 2
    if lower >= upper:
        raise ValueError(
            f"min_period ({lower:g}{'' if shortest else ', by default'}) must be under max_period "
            f"({upper:g}{'' if longest else ', by default half the span'}). Give both to search such periods."
        )
    return 1 / upper, 1 / lower


def _no_period(
    fitted: Fitted, candidates: list[tuple[float, float]], false_alarm: float, found: Warnings
) -> PeriodResult:
    curve = fitted.correlogram(advise=False)
    return PeriodResult(
        np.nan,
        np.nan,
        np.nan,
        np.empty(0),
        curve,
        _as_periods(candidates),
        None,
        false_alarm,
        warnings=fitted.issue([*found, *curve.warnings]),
    )


def _describe(fitted: Fitted, component: Component) -> PeriodResult:
    """Measure the period that was chosen, and check it. The result's warnings are not issued yet."""
    choice, found, _ = component
    period = 1 / found.fit.frequency
    uncertainty = frequency_error(choice.signal, found.fit) * period**2
    rivals = _as_periods(sorted(found.rivals + _exact_aliases(choice, found), key=lambda rival: -rival[1]))
    fringes = [abs(rival - period) for rival, odds in rivals if abs(rival / period - 1) < CLOSE and odds > RULED_OUT]
    uncertainty = max(uncertainty, max(fringes, default=0.0) / 2)
    false_alarm = choice.false_alarm_probability(found)
    curve, peaks = acf_at_scale_of(period, fitted, choice)
    return PeriodResult(
        period=float(period),
        uncertainty=float(uncertainty),
        height=float(np.interp(period, curve.lags, curve.correlation)),
        peaks=peaks,
        correlogram=curve,
        alternatives=rivals[:MOST_ALTERNATIVES],
        _folding=_fold(fitted, choice, found),
        false_alarm_probability=false_alarm,
        warnings=tuple(check_period(choice, found, period, uncertainty, false_alarm, rivals)),
    )


def _as_periods(rivals: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Turn frequencies and log-likelihoods into periods and likelihoods."""
    return [(1 / frequency, math.exp(min(odds, 700.0))) for frequency, odds in rivals]


def _exact_aliases(choice: PeriodChoice, found: Cycle) -> list[tuple[float, float]]:
    """Return the nearest frequencies in the range that even sampling cannot tell from this one at all."""
    frequency = found.fit.frequency
    alias = choice.cadence.alias
    if choice.highest <= alias / 2 * (1 + 1e-9):
        return []
    below, above = frequency // alias * alias, -(-frequency // alias) * alias
    mirrors = {2 * below - frequency, below + above - frequency, 2 * above - frequency}
    return [(other, 0.0) for other in mirrors if choice.lowest <= other <= choice.highest]


def _fold(fitted: Fitted, choice: PeriodChoice, found: Cycle) -> dict[str, Any]:
    """Return the points and the fit in the data's units, as `PeriodResult` stores them."""
    (series,) = fitted.correlation.series
    signal = choice.untamed
    values = measured_values(series, fitted.removed[0])
    shape = choice.shape(found)
    sizes: Floats = series.deviation * choice.series.deviation * signal.scales
    periodic = at_phases(shape, signal.t * found.fit.frequency)
    gains = np.ones(len(periodic))
    if series.groups is not None:  # The scatter of a band gives its amplitude only roughly.
        gains = _gains_by_group(series.groups, periodic, signal.x)
    rows = np.vstack([signal.fixed, signal.x - gains * periodic])
    residual_sum_of_squares(rows)
    # What was removed before the cycle was known has taken a little of the cycle with it.
    left = sizes * rows[-1] if series.removal is None else series.terms().residuals(sizes * rows[-1], series.u)
    sizes = sizes * gains
    return {
        "t": series.t,
        "values": values,
        "errors": None if series.err is None else series.err * series.deviation,
        "groups": series.groups,
        "background": values - sizes * periodic - left,  # All that is fitted beside this cycle.
        "sizes": sizes,
        "shape": shape,
        "caption": fitted.captions[0]._asdict(),
    }


def _gains_by_group(groups: Integers, periodic: Floats, x: Floats) -> Floats:
    """Return, for each point, the slope of x on the cycle in its group. One more point of slope 1 steadies each."""
    centred = periodic - (np.bincount(groups, periodic) / np.maximum(np.bincount(groups), 1))[groups]
    prior = periodic.var()
    return np.asarray(((np.bincount(groups, centred * x) + prior) / (np.bincount(groups, centred**2) + prior))[groups])


def acf_at_scale_of(period: float, fitted: Fitted, choice: PeriodChoice) -> tuple[Correlogram, Floats]:
    """Return the curve and the lags of its peaks, for the values with their flares drawn in.

    It has the estimator's own kernel and normalisation, if the estimator has those.
    """
    settings = fitted.correlation.kernel_settings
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
