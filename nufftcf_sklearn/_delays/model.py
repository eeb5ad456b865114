"""The delay between two series, from the likelihood of one model of both."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import read_fitted
from .._input import parameters as read
from .._prepare.preparation import prepared_again
from .._utils.messages import Fix, Warnings
from .._utils.types import UserData
from .._utils.workers import announce_long_call, in_threads, progress_bar
from ..exceptions import UnreliableWarning
from .centroid import read_delay_lags
from .centroid_checks import WITHOUT_SAME_TIME_PAIRS, shared_step, spike_warning
from .model_likelihood import DelayProfile, Guesses, at_delay, coarse_lags, pair_of, profile_delay
from .model_result import DelayModelResult, store_model
from .sensitivity import NOT_RELIABLE, ONE_SIGMA, DelayAfterFix, DelaySensitivity

SECONDS_PER_POINT = 4e-8  # Of one pass of the Kalman filter.
PASSES_PER_TASK, PASSES_FOR_FITS, SCANS = 40, 1500, 10  # Roughly: for one fit, for all fits, and over the lags.
# Over the median lag. 95% of unrelated pairs stay under 5.5, and 95% of those with a coupling of 0.5 pass 8.4.
LEAST_GAIN = 7.0
# A mode ends where the log-likelihood is this far down: at 2.5 sigma, for a Gaussian.
MODE_DEPTH = 3.1
LEAST_MASS = 0.9
BETTER_SIGN = 3.0  # In log-likelihood: 20 times as likely.
# A delay is vague if its error is over this many time steps, and over this share of the delay.
VAGUE_STEPS, VAGUE_SHARE = 2.0, 0.15
SPIKE_IN_STEPS = 0.5


def fit_delay_model(
    estimator: BaseCorrelationEstimator,
    lags: UserData = None,
    *,
    confidence_level: float = 0.68,
    sign: int = 1,
    response: bool = False,
    n_jobs: int | None = None,
    progress: bool = False,
) -> DelayModelResult:
    """Find how much later y is than x, by the likelihood of one model of both series.

    x is red noise, which may be smooth. y is a scaled and delayed copy of it, plus red noise of its own, such as
    microlensing. Each has its errors and further white noise. The idea is that of Press, Rybicki & Hewitt (1992), Zu
    et al. (2011) and Hojjati et al. (2013). The cost is linear in the number of points.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted to two series, best with errors. Only its prepared series are used, so any estimator will do.
    lags : array-like of shape (n_lags,), optional
        The delays to search, all equally likely beforehand. Their step should be under the time in which the signal
        changes; they are made finer where the probability is. The default is that of `estimate_delay`.
    confidence_level : float, default=0.68
    sign : 1 or -1, default=1
        -1 if y falls when x rises.
    response : bool, default=False
        True if y is a smoothed echo of x, as from a broad-line region or an aquifer. y then starts to answer after
        some time and fades exponentially, and the delay is the mean of that response. Otherwise the delay of such an
        echo is near its peak, and so shorter.
    n_jobs : int or None, default=None
        Threads. The result does not depend on it.
    progress : bool, default=False
        Show a tqdm bar.

    Returns
    -------
    DelayModelResult

    Examples
    --------
    >>> from nufftcf_sklearn import CorrelationEstimator, datasets
    >>> pair = datasets.make_coupled_pair(0.7, delay=20, n_days=600, random_state=0)
    >>> result = fit_delay_model(CorrelationEstimator().fit(pair.t, pair.x, pair.s, pair.y), range(-60, 61))
    >>> round(result.delay), result.reliable
    (20, True)
    """
    fitted = read_fitted(estimator)
    if len(fitted.correlation.series) != 2:
        raise ValueError("fit_delay_model needs an estimator fitted to two series, as in fit(t, x, s, y).")
    first, second = fitted.correlation.series
    lags = read_delay_lags(fitted, lags)
    level = read.read_fraction(confidence_level, "confidence_level")
    sign = read.read_sign(sign)
    response = read.read_flag(response, "response")
    n_jobs = read.read_n_jobs(n_jobs)

    with progress_bar(None, "fit", read.read_flag(progress, "progress")) as advance:
        n_points = len(first.t) + len(second.t)
        each = partial(_map, n_jobs, n_points, advance)

        def delay_after(fix: Fix) -> DelayAfterFix | None:
            x, y = (prepared_again(series, fitted.preparation, fix) for series in (first, second))
            if x is None or y is None:
                return None
            again = profile_delay(pair_of(x, y, sign, response), Guesses(x, y, response), lags, each)
            return DelayAfterFix(again.quantiles([0.5])[0], lambda: gain_of(again) >= LEAST_GAIN)

        guesses = Guesses(first, second, response)
        n_passes = PASSES_FOR_FITS + SCANS * len(coarse_lags(lags, guesses.timescale))
        seconds = SECONDS_PER_POINT * n_points * n_passes
        announce_long_call(seconds, n_jobs, progress, "Fitting the delay model", "a narrower range of lags")
        profile = profile_delay(pair_of(first, second, sign, response), guesses, lags, each)
        opposite = DelayProfile(pair_of(first, second, -sign, response), guesses, lags, each).glance()
        low, delay, high = profile.quantiles([(1 - ONE_SIGMA) / 2, 0.5, (1 + ONE_SIGMA) / 2])
        found = check_delay_model(
            profile, DelaySensitivity(fitted, lags, delay, low, high, delay_after), sign, opposite
        )

    low, high = profile.quantiles([(1 - level) / 2, (1 + level) / 2])
    best = profile.best
    return DelayModelResult(
        delay=delay,
        low=low,
        high=high,
        gain=gain_of(profile),
        lags=profile.lags,
        probability=profile.probability,
        confidence_level=level,
        time_unit=fitted.unit,
        _model=store_model(at_delay(profile.data, best.delay), best.fit.noise, first, fitted.captions),
        warnings=fitted.issue(found),
    )


def _map(
    n_jobs: int | None,
    n_points: int,
    advance: Callable[[int], object],
    work: Callable[[Any], Any],
    tasks: Sequence[Any],
) -> list[Any]:
    results = list(in_threads(work, tasks, n_jobs, SECONDS_PER_POINT * PASSES_PER_TASK * n_points * len(tasks)))
    advance(len(tasks))
    return results


def gain_of(profile: DelayProfile) -> float:
    """Return the log-likelihood of the best delay over that of the median one, on an even grid."""
    order = np.argsort(profile.heights)
    covered = np.cumsum(profile.cells[order])
    return float(profile.heights.max() - profile.heights[order[covered.searchsorted(covered[-1] / 2)]])


def check_delay_model(profile: DelayProfile, sensitivity: DelaySensitivity, sign: int, opposite: float) -> Warnings:
    """Return all warnings. `opposite` is the best log-likelihood with the other sign."""
    correlation = sensitivity.fitted.correlation
    causes = []
    if opposite > profile.heights.max() + BETTER_SIGN:
        causes.append(
            f"A link of the opposite sign fits better, by {opposite - profile.heights.max():.3g} in log-likelihood: "
            f"if that is the link you are after, use sign={-sign}."
        )
    if not profile.best.fit.has_settled:
        causes.append("The fit of the noise did not converge. Look at plot_aligned().")
    steps = sorted(correlation.typical_steps)
    start, end = _main_mode(profile, steps[0])
    lags = profile.lags
    is_inside = (lags >= start) & (lags <= end)
    sigma = (sensitivity.high - sensitivity.low) / 2
    if (gain := gain_of(profile)) < LEAST_GAIN:
        causes.append(
            f"The best delay gains only {gain:.2g} in log-likelihood over the median one, and unrelated series can "
            f"gain up to {LEAST_GAIN:g}. Either the link is weak, or the lags are too narrow to show it."
        )
    elif (mass := profile.probability[is_inside].sum()) < LEAST_MASS:
        rival = lags[~is_inside][profile.heights[~is_inside].argmax()]
        causes.append(
            f"The main mode, from {start:.4g} to {end:.4g}, holds only {mass:.0%} of the probability, and has a rival "
            f"at {rival:.4g}. Look at plot()."
        )
    elif sigma > max(VAGUE_STEPS * steps[-1], VAGUE_SHARE * abs(sensitivity.delay)):
        causes.append(
            f"It is known to ±{sigma:.2g} only, so it rests on slow changes, which y's own variation can mimic. Quote "
            "the interval, and not the value."
        )
    if gain >= LEAST_GAIN and (is_inside[0] or is_inside[-1]):
        causes.append("The main mode reaches the end of the lags. Widen them.")
    found = sensitivity.check_outliers() + sensitivity.check_shared_cycle()[0]
    found += [UnreliableWarning(f"{NOT_RELIABLE} {cause}") for cause in causes]
    is_spike = start < 0 < end and end - start < SPIKE_IN_STEPS * shared_step(correlation)
    return [*found, spike_warning(WITHOUT_SAME_TIME_PAIRS)] if is_spike else found


def _main_mode(profile: DelayProfile, step: float) -> tuple[float, float]:
    """Return the ends of the mode that holds the best delay.

    The likelihood ripples as the two sets of times pass each other, so a dip of under two steps does not end a mode.
    """
    places = np.flatnonzero(profile.heights > profile.heights.max() - MODE_DEPTH)
    is_apart = (np.diff(places) > 1) & (np.diff(profile.lags[places]) > 2 * step)
    runs = np.split(places, 1 + np.flatnonzero(is_apart))
    run = next(run for run in runs if profile.heights.argmax() in run)
    return float(profile.lags[run[0]]), float(profile.lags[run[-1]])
