"""The period of a series, from the peaks of its autocorrelation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._backends.problem import Problem
from .._estimators.fitted import read_fitted
from .._estimators.kernel import CorrelationEstimator
from .._input import parameters as read
from .._input.cleaning import Points
from .._models.frequency import Sinusoid, strongest_sinusoid, subharmonic_gain
from .._prepare.series import Series, make_series
from .._prepare.weights import robust_deviation
from .._results import plots
from .._results.correlogram import Correlogram
from .._runtime.messages import warn
from .._runtime.public import public
from .._runtime.types import Floats, UserData
from .peaks import PeakSeries

FLARE_SIGMAS = 4
MOST_CYCLES = 200_000
# Among the ten or so frequencies of a broad hump, the highest is seldom this far above their level.
LEAST_CONTRAST = 8.0
# The period is doubled or tripled if the peaks of the ACF alternate by this many errors, or if a sinusoid of that
# period has this gain, or on a like share of both.
ALTERNATION_SIGMAS, SUBHARMONIC_GAIN = 7.0, 10.0


@dataclass(frozen=True, repr=False, eq=False)
class PeriodResult:
    period: float
    uncertainty: float
    height: float
    peaks: Floats
    correlogram: Correlogram

    def plot(self, ax: Any = None) -> Any:
        """Draw the autocorrelation with its peaks marked, and return the matplotlib axes."""
        ax, curve = self.correlogram.plot(ax), self.correlogram
        label = f"Period {self._summary}" if np.isfinite(self.period) else "No periodic signal"
        ax.plot(self.peaks, np.interp(self.peaks, curve.lags, curve.correlation), "v", color="C3", label=label)
        ax.margins(y=0.15)
        ax.legend(loc="upper right")
        return ax

    @property
    def _summary(self) -> str:
        return f"{plots.with_error(self.period, self.uncertainty)} {plots.unit_label(self.correlogram.time_unit)}"

    def __repr__(self) -> str:
        found = f"period={self._summary}, height={self.height:.3g}"
        return f"PeriodResult({found if np.isfinite(self.period) else 'no periodic signal'})"


@public
def estimate_period(
    estimator: CorrelationEstimator, *, min_period: UserData = None, max_period: UserData = None
) -> PeriodResult:
    """Find the period of one series.

    Outliers such as flares are clipped. The frequency that red noise explains least gives a trial period, which is
    doubled or tripled if the peaks of the ACF alternate in height, as they do for spots on opposite sides. A line
    through the lags of the peaks then gives the period, and a block bootstrap its uncertainty.

    Parameters
    ----------
    estimator : CorrelationEstimator
        Fitted to one series. Its kernel and normalisation are used, at a width between 1/24 and 1/7 of the period.
    min_period, max_period : float, duration or None, default=None
        By default, a tenth of the median time step (two steps for even sampling) and half the span.

    Returns
    -------
    result
        With `period`, its one-sigma `uncertainty`, the `height` of the ACF there, the lags of the `peaks`, the
        `correlogram` in which they were found, and `plot(ax=None)`. Without a periodic signal the three numbers
        are NaN, with a warning. Where the sampling leaves no peak to measure, the period is that of the spectrum
        and `peaks` is empty.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> t = rng.uniform(0, 300, 600)
    >>> acf = CorrelationEstimator().fit(t, np.sin(2 * np.pi * t / 7.3) + rng.normal(size=600))
    >>> round(estimate_period(acf).period, 1)
    7.3
    """
    fitted = read_fitted(estimator)
    unit = fitted.unit
    if not fitted.correlation.is_auto:
        raise ValueError("estimate_period needs an estimator fitted to one series, and this one has two.")
    series = _without_flares(fitted.kernel_problem("estimate_period").first)
    shortest = read.read_optional_span(min_period, "min_period", unit) or _shortest_period(series)
    longest = min(read.read_optional_span(max_period, "max_period", unit) or np.inf, series.span / 2)
    if shortest >= longest:
        raise ValueError(f"min_period ({shortest:g}) must be under max_period and half the span ({longest:g}).")
    sinusoid = strongest_sinusoid(series, 1 / longest, 1 / shortest)
    if sinusoid is None or sinusoid.gain < max(sinusoid.needed, LEAST_CONTRAST * sinusoid.excess):
        warn(f"No periodic signal stands out from red noise between {shortest:.4g} and {longest:.4g} {unit}.")
        return PeriodResult(np.nan, np.nan, np.nan, np.empty(0), fitted.correlogram(advise=False))
    if sinusoid.gain < sinusoid.needed * sinusoid.excess:
        warn("The signal is at best quasi-periodic: smooth noise without any period can give such a peak.")
    multiple, peaks = _fundamental(
        Problem(series, series, fitted.kernel_problem("estimate_period").settings), sinusoid, longest
    )
    period, uncertainty, lags = peaks.fit()
    # Peaks that a trend or the sampling has moved disagree with the spectrum by more than its resolution.
    spectral = multiple / sinusoid.frequency
    if not abs(period - spectral) < max(0.5 * spectral**2 / series.span, 2 * uncertainty) or np.isnan(uncertainty):
        period, lags = spectral, np.empty(0)
        uncertainty = period * sinusoid.uncertainty / (sinusoid.frequency * series.span / 2)
    curve = Correlogram(peaks.lags, peaks.curves[0], unit, peaks.pair_count)
    height = float(np.interp(period, curve.lags, curve.correlation))
    return PeriodResult(float(period), float(uncertainty), height, lags, curve)


def _shortest_period(series: Series) -> float:
    """Uneven sampling sees far below its typical step; on a long record the search is bounded all the same."""
    step = float(np.median(np.diff(np.unique(series.t))))
    return max(step / 10, min(2 * step, series.span / MOST_CYCLES))


def _without_flares(series: Series) -> Series:
    middle, reach = np.median(series.x), FLARE_SIGMAS * robust_deviation(series.x) or np.inf
    clipped = make_series(Points(series.t, np.clip(series.x, middle - reach, middle + reach), series.err))
    return clipped._replace(u=series.u)


def _fundamental(problem: Problem, sinusoid: Sinusoid, longest: float) -> tuple[int, PeakSeries]:
    """Return which multiple of the sinusoid's period the series repeats at, and the peaks for it."""
    found = 1
    while True:
        period = found / sinusoid.frequency
        peaks = PeakSeries(problem, period)
        for multiple in (2, 3):
            excess, error = peaks.alternation(multiple)
            if multiple * period > longest or excess < error:
                continue
            gain = subharmonic_gain(problem.first, sinusoid, found * multiple)
            if gain / SUBHARMONIC_GAIN + (excess / error / ALTERNATION_SIGMAS if error > 0 else 0.0) > 1:
                found *= multiple
                break
        else:
            return found, peaks
