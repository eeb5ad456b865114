"""The period of a series, or its several periods."""

import numpy as np

from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import Fitted, read_fitted
from .._input import parameters as read
from .._prepare.series import Series
from .._utils.messages import Warnings, issue
from .._utils.types import Duration
from .acf import acf_at_scale_of
from .cadence import MIN_CYCLES, Cadence
from .causes import check_bad_readings, check_drift, check_stray_times
from .checks import MIN_TIMES_FOR_SEARCH, Verdict, few_times_warning, judge_period, no_period_warning
from .choice import PeriodChoice
from .folding import fold
from .result import PeriodResult
from .several import Component, find_components, subtract_signal

MAX_ALTERNATIVES = 5  # Enough for the aliases on both sides, and a multiple.


def estimate_period(
    estimator: BaseCorrelationEstimator, *, min_period: Duration | None = None, max_period: Duration | None = None
) -> PeriodResult:
    """Find the period of the cycle with the most variance in one series, and say whether it can be trusted.

    Candidates from the periodogram are scored by the likelihood of up to eight harmonics jointly with red noise::

        x(t) = mean + Σ_k [a_k cos(2πkt/P) + b_k sin(2πkt/P)] + red noise + white noise

    That tells a signal from its aliases. Narrow dips or flares are fitted with a box, if the sampling resolves them.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted to one series. Give it the errors if you have them, and for several bands their labels as groups:
        each band then gets its own zero point and amplitude.
    min_period, max_period : float, duration or None, default=None
        The range of periods, as numbers in the estimator's `time_unit` or as durations. They are searched as given.
        By default it runs from two steps of even sampling, or else 1/30,000 of the span, up to half the span.

    Returns
    -------
    PeriodResult
        The `period` and its one-sigma `uncertainty`, in the estimator's `time_unit`; its `false_alarm_probability`
        and `alternatives`; and `reliable`, which is False if there are any `warnings`. Without a periodic signal the
        period is NaN, with a warning.

    See Also
    --------
    find_periods : Several periods in one series.
    periodogram : The Lomb-Scargle power at each frequency, to look at.
    fit_rotation_model : The period of a spotted star together with the timescale of its flicker.

    Notes
    -----
    The cost grows with the number of points, and with the span over `min_period`. For narrow eclipses in sparse data,
    use box least squares, which astropy has.

    A period is not reliable if noise could give it, if a rival is about as likely, if it lies at a limit of the range
    or the record holds under two cycles of it, or if it matches a peak of the spectral window of the time stamps.

    References
    ----------
    .. [1] Deeming (1975), Ap&SS 36, 137: the spectral window.
    .. [2] Kovács, Zucker & Mazeh (2002): box least squares.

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

    def search(series: Series) -> tuple[Verdict, Component | None]:
        cadence = Cadence.of(series.t)
        limits = read_frequency_limits(cadence, min_period, max_period, fitted.unit)
        if cadence.n_times < MIN_TIMES_FOR_SEARCH:
            return Verdict.none(few_times_warning(cadence.n_times)), None
        choice = PeriodChoice(series._replace(mean=0.0, deviation=1.0), cadence, *limits)
        cycle = choice.choose()
        return judge_period(choice, cycle, fitted.unit), Component.of(choice, cycle) if cycle.is_detected else None

    def search_again(changed: Series) -> Verdict:
        try:
            return search(changed)[0]
        except ValueError:  # Without its stray times, a series may be too short for the user's limits.
            return Verdict.none()

    verdict, component = search(series)
    residuals = subtract_signal(series, component.periodic) if component else series
    causes = check_stray_times(series, verdict, search_again, fitted.unit)
    causes = causes or check_bad_readings(fitted, verdict, search_again)
    causes = causes or check_drift(fitted, residuals, verdict, search_again)
    if component is None:
        return _result_without_period(fitted, verdict, causes)
    return _result(fitted, component, verdict, causes)


def find_periods(
    estimator: BaseCorrelationEstimator,
    *,
    n_periods: int = 5,
    min_period: Duration | None = None,
    max_period: Duration | None = None,
) -> list[PeriodResult]:
    """Find several periods in one series, as from planets, pulsations or ice ages.

    This is prewhitening. Each signal is fitted by up to eight harmonics jointly with red noise, and subtracted. The
    signals found so far are refitted together, and the search stops at the first that could be noise: at a false-alarm
    probability of 1% or more.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted to one series, best with errors.
    n_periods : int, default=5
        The most that are looked for.
    min_period, max_period : float, duration or None, default=None
        The range of periods, as numbers in the estimator's `time_unit` or as durations. They are searched as given.
        By default it runs from two steps of even sampling, or else 1/30,000 of the span, up to half the span.

    Returns
    -------
    list of PeriodResult
        The one with the most variance comes first. Each describes the series less the other signals, with its `period`
        and `uncertainty` in the estimator's `time_unit`, and its own `reliable`. Without a periodic signal the list is
        empty, with a warning.

    See Also
    --------
    estimate_period : The strongest period alone. It also checks for drifts, outliers and stray time stamps.
    periodogram : The Lomb-Scargle power at each frequency, to look at.

    Notes
    -----
    Each period costs one search of the whole range. Frequencies closer than one cycle over the record count as one
    signal whose amplitude or phase varies.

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
    if cadence.n_times < MIN_TIMES_FOR_SEARCH:
        issue([few_times_warning(cadence.n_times)])
        return []
    components = find_components(series, cadence, *limits, count)
    if not components:
        issue([no_period_warning(*limits, fitted.unit)])
    return [_result(fitted, one, judge_period(one.choice, one.cycle, fitted.unit), []) for one in components]


def read_frequency_limits(
    cadence: Cadence, min_period: Duration | None, max_period: Duration | None, unit: str
) -> tuple[float, float]:
    """Return the lowest and the highest frequency to search, in cycles per `unit`, for the periods that a user gave."""
    shortest = read.read_optional_span(min_period, "min_period", unit)
    longest = read.read_optional_span(max_period, "max_period", unit)
    if shortest is None and longest is None:
        return MIN_CYCLES / cadence.span, max(1 / cadence.shortest_period, 2 * MIN_CYCLES / cadence.span)
    lower, upper = shortest or cadence.shortest_period, longest or cadence.span / MIN_CYCLES
    if lower >= upper:
        raise ValueError(
            f"min_period ({lower:g}{'' if shortest else ', by default'}) must be under max_period "
            f"({upper:g}{'' if longest else ', by default half the span'}). Give both to search such periods."
        )
    return 1 / upper, 1 / lower


def _result_without_period(fitted: Fitted, verdict: Verdict, causes: Warnings) -> PeriodResult:
    """Issue the warnings, and return a result that shows the estimator's own correlogram."""
    curve = fitted.correlogram(advise=False)
    return PeriodResult(
        period=np.nan,
        uncertainty=np.nan,
        height=np.nan,
        peaks=np.empty(0),
        correlogram=curve,
        alternatives=verdict.rivals[:MAX_ALTERNATIVES],
        _folding=None,
        false_alarm_probability=verdict.false_alarm,
        warnings=fitted.issue([*causes, *verdict.warnings, *curve.warnings]),
    )


def _result(fitted: Fitted, component: Component, verdict: Verdict, causes: Warnings) -> PeriodResult:
    """Issue the warnings, and return the result for one cycle."""
    curve, peaks = acf_at_scale_of(verdict.period, fitted, component.choice)
    return PeriodResult(
        period=verdict.period,
        uncertainty=verdict.uncertainty,
        height=float(np.interp(verdict.period, curve.lags, curve.correlation)),
        peaks=peaks,
        correlogram=curve,
        alternatives=verdict.rivals[:MAX_ALTERNATIVES],
        _folding=fold(fitted, component.choice, component.cycle),
        false_alarm_probability=verdict.false_alarm,
        warnings=fitted.issue([*verdict.warnings, *causes]),
    )
