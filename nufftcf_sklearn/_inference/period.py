"""The period of a series."""

import math
from typing import NamedTuple

import numpy as np

from .._backends.problem import Problem, Settings
from .._correlation.kernel import KernelCorrelation
from .._diagnostics.stationarity import warn_of_drifts
from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import Fitted, read_fitted
from .._input import parameters as read
from .._models.cadence import Cadence
from .._models.harmonics import Fit, Signal, Solution, frequency_error, solve
from .._models.period_choice import PeriodChoice, Periodicity
from .._models.periodogram import power_of, transform_at
from .._results import plots
from .._results.correlogram import Correlogram
from .._runtime.messages import keeps_warnings, warn
from .._runtime.types import Floats, UserData
from ..exceptions import UnreliableWarning
from .peaks import PeakSeries, at_scale_of
from .period_result import Folding, PeriodResult

FEWEST_POINTS = 8
MOST_ALTERNATIVES = 5
# A rival within this share of the period is one of its fringes, and counts towards the uncertainty unless it is this
# unlikely. Any other gets a warning if it is this likely.
CLOSE, RULED_OUT, ABOUT_AS_LIKELY = 0.05, 0.005, 0.1
# A signal evolves if its line leaves this share of its power beside it, and that is this far above white noise.
SIDEBAND_SHARE, SIDEBAND_CONTRAST = 0.02, 10.0
LEAST_DRIFT = 0.25  # The search allows for red noise and a parabola, so a smaller drift does not trouble it.


@keeps_warnings
def estimate_period(
    estimator: BaseCorrelationEstimator, *, min_period: UserData = None, max_period: UserData = None
) -> PeriodResult:
    """Find the period of one series.

    Candidates from the periodogram are scored by a fit of up to eight harmonics beside red noise, which tells a signal
    from its aliases. For spots that evolve, the period is then measured on the peaks of the autocorrelation.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted to one series. Give it the errors if you have them, and for several bands their labels as groups:
        each band then gets its own zero point and amplitude.
    min_period, max_period : float, duration or None, default=None
        By default, from two steps of even sampling, or else 1/30,000 of the span, up to half the span.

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
    >>> acf = CorrelationEstimator().fit(t, np.sin(2 * np.pi * t / 7.3) + rng.normal(size=600))
    >>> round(estimate_period(acf).period, 1)
    7.3
    """
    fitted = read_fitted(estimator)
    if not fitted.correlation.is_auto:
        raise ValueError("estimate_period needs an estimator fitted to one series, and this one has two.")
    (series,), unit = fitted.correlation.series, fitted.unit
    cadence = Cadence.of(series.t)
    shortest = read.read_optional_span(min_period, "min_period", unit) or cadence.shortest_period
    longest = min(read.read_optional_span(max_period, "max_period", unit) or np.inf, series.span / 2)
    if shortest >= longest:
        raise ValueError(f"min_period ({shortest:g}) must be under max_period and half the span ({longest:g}).")
    if longest > 2 / cadence.alias:  # Past this, every period has a longer one that fits exactly as well.
        shortest = max(shortest, 2 / cadence.alias)
    choice = PeriodChoice(series, cadence, 1 / longest, 1 / shortest)
    found = choice.choose() if cadence.n_times >= FEWEST_POINTS else None
    if found is None or not found.is_detected:
        warn_of_drifts(fitted.subject(np.zeros(1)), "a period may be hidden", 0.0)
        warn(
            UnreliableWarning,
            f"No periodic signal stands out from red noise between {shortest:.4g} and {longest:.4g} "
            f"{plots.unit_label(unit)}.",
        )
        candidates = [] if found is None else _alternatives([(found.fit.frequency, 0.0), *found.rivals])
        return PeriodResult(np.nan, np.nan, np.nan, np.empty(0), fitted.correlogram(advise=False), candidates, None)
    return _describe(fitted, choice, found)


def _describe(fitted: Fitted, choice: PeriodChoice, found: Periodicity) -> PeriodResult:
    """Measure the period that was chosen, and warn of what is doubtful about it."""
    series, signal, fit = choice.series, choice.signal, found.fit
    period, solution = 1 / fit.frequency, solve(signal, fit)
    uncertainty = frequency_error(signal, fit) * math.sqrt(found.excess) * period**2
    acf = _measure_acf(fitted, choice, period)
    if len(acf.peaks) and not found.is_boxed and _evolves(signal, fit, solution, choice.cadence):
        period, uncertainty = acf.spacing, acf.spacing_error

    alternatives = _alternatives(found.rivals)
    close = [
        abs(1 / rival - period) / 2
        for rival, odds in found.rivals
        if abs(rival * period - 1) < CLOSE and odds > math.log(RULED_OUT)
    ]
    uncertainty = max([uncertainty, *close])
    _warn_of_doubts(found, [rival for rival in alternatives if abs(rival[0] - period) > 2.001 * uncertainty], period)

    shape = solve(choice.untamed, fit)
    folding = Folding(
        signal.t,
        shape.periodic + shape.residuals,
        series.groups,
        fit.frequency,
        None if found.is_boxed else shape.amplitudes,
    )
    height = float(np.interp(period, acf.curve.lags, acf.curve.correlation))
    return PeriodResult(float(period), float(uncertainty), height, acf.peaks, acf.curve, alternatives, folding)


class _Acf(NamedTuple):
    """The autocorrelation over the first multiples of a period, and its peaks if they can be trusted."""

    curve: Correlogram
    peaks: Floats = np.empty(0)
    spacing: float = np.nan
    spacing_error: float = np.nan


def _measure_acf(fitted: Fitted, choice: PeriodChoice, period: float) -> _Acf:
    """Use the estimator's own kernel and normalisation if it has them, on the values with their flares drawn in."""
    settings, tamed = (
        Settings(width=fitted.correlation.width, normalization="pearson"),
        choice.series._replace(x=choice.signal.x),
    )
    if isinstance(fitted.correlation, KernelCorrelation):
        settings = fitted.correlation.problem.settings
    if not choice.cadence.follows(1 / period):
        problem, lags = at_scale_of(Problem(tamed, tamed, settings), period)
        values, pair_count = KernelCorrelation.fit(problem, len(lags)).correlate(lags)
        return _Acf(Correlogram(lags, values, fitted.unit, pair_count))
    peaks = PeakSeries(Problem(tamed, tamed, settings), period, choice.cadence.covered)
    curve, (spacing, error, lags) = Correlogram(peaks.lags, peaks.curves[0], fitted.unit, peaks.pair_count), peaks.fit()
    # Peaks that a trend or the sampling has moved disagree with the spectrum by more than its resolution.
    agrees = abs(spacing - period) < max(0.5 * period**2 / choice.cadence.covered, 2 * error) and error > 0
    return _Acf(curve, lags, spacing, error) if agrees else _Acf(curve)


def _alternatives(rivals: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Turn frequencies and log-likelihoods into periods and likelihoods."""
    return [(1 / frequency, math.exp(odds)) for frequency, odds in rivals[:MOST_ALTERNATIVES]]


def _evolves(signal: Signal, fit: Fit, solution: Solution, cadence: Cadence) -> bool:
    """Tell whether the amplitude or the phase changes over the record, which leaves power beside the line."""
    strongest = int(np.abs(solution.amplitudes).argmax())
    beside = fit.frequency * (strongest + 1) + np.linspace(-3, 3, 13) / cadence.covered
    power = power_of(transform_at(signal.t, solution.residuals, beside), len(signal.t)).max()
    white = 2 * solution.residuals.var() / len(signal.t)
    return bool(power > max(SIDEBAND_SHARE * abs(solution.amplitudes[strongest]) ** 2 / 2, SIDEBAND_CONTRAST * white))


def _warn_of_doubts(found: Periodicity, far_rivals: list[tuple[float, float]], period: float) -> None:
    if found.is_doubtful:
        warn(
            UnreliableWarning,
            "The signal is at best quasi-periodic: smooth noise without any period can give such a peak.",
        )
    if far_rivals and far_rivals[0][1] > ABOUT_AS_LIKELY:
        warn(
            UnreliableWarning,
            f"A period of {far_rivals[0][0]:.6g} is about as likely as {period:.6g}. See `alternatives`; if you know "
            "which is plausible, choose with min_period and max_period.",
        )
