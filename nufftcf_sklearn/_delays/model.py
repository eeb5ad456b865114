"""`fit_delay_model`: the delay between two series, from the likelihood of one model of both."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import read_fitted
from .._input import parameters as read
from .._prepare.preparation import prepare_with_fix
from .._utils.messages import Fix
from .._utils.types import UserData
from .._utils.workers import announce_long_call, in_threads, progress_bar
from .lags import read_delay_lags
from .model_checks import MIN_DELAY_GAIN, check_delay_model
from .model_likelihood import InitialGuesses, at_delay, joint_observations
from .model_profile import DelayProfile, coarse_lags, profile_delay
from .model_result import DelayModelResult, store_model
from .sensitivity import VERDICT_LEVEL, DelayAfterFix, DelaySensitivity

# Rough costs. They only decide whether threads are worth starting, and whether a long call is announced.
FILTER_SECONDS_PER_POINT = 4e-8  # Of one pass of the Kalman filter.
PASSES_PER_TASK = 40  # Of the filter, for one fit.
PASSES_FOR_ALL_FITS = 1500
PASSES_PER_LAG = 10  # One for each model that scans all delays.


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
        map_tasks = partial(_map_on_threads, n_jobs, n_points, advance)

        def measure_after(fix: Fix) -> DelayAfterFix | None:
            x, y = (prepare_with_fix(series, fitted.preparation, fix) for series in (first, second))
            if x is None or y is None:
                return None
            refitted = profile_delay(
                joint_observations(x, y, sign, response), InitialGuesses(x, y, response), lags, map_tasks
            )
            return DelayAfterFix(refitted.quantiles([0.5])[0], lambda: refitted.gain >= MIN_DELAY_GAIN)

        guesses = InitialGuesses(first, second, response)
        n_passes = PASSES_FOR_ALL_FITS + PASSES_PER_LAG * len(coarse_lags(lags, guesses.timescale))
        seconds = FILTER_SECONDS_PER_POINT * n_points * n_passes
        announce_long_call(seconds, n_jobs, progress, "Fitting the delay model", "a narrower range of lags")
        profile = profile_delay(joint_observations(first, second, sign, response), guesses, lags, map_tasks)
        opposite = DelayProfile(joint_observations(first, second, -sign, response), guesses, lags, map_tasks)
        low, delay, high = profile.quantiles([(1 - VERDICT_LEVEL) / 2, 0.5, (1 + VERDICT_LEVEL) / 2])
        sensitivity = DelaySensitivity(fitted, lags, delay, low, high, measure_after)
        found = check_delay_model(profile, sensitivity, sign, opposite.approximate_maximum())

    low, high = profile.quantiles([(1 - level) / 2, (1 + level) / 2])
    best = profile.best
    return DelayModelResult(
        delay=delay,
        low=low,
        high=high,
        gain=profile.gain,
        lags=profile.lags,
        probability=profile.probability,
        confidence_level=level,
        time_unit=fitted.unit,
        _model=store_model(at_delay(profile.data, best.delay), best.fit.noise, first, fitted.captions),
        warnings=fitted.issue(found),
    )


def _map_on_threads(
    n_jobs: int | None,
    n_points: int,
    advance: Callable[[int], object],
    work: Callable[[Any], Any],
    tasks: Sequence[Any],
) -> list[Any]:
    """Do the fits or scans of series with `n_points` in all, and `advance` the progress bar."""
    seconds = FILTER_SECONDS_PER_POINT * PASSES_PER_TASK * n_points * len(tasks)
    results = list(in_threads(work, tasks, n_jobs, seconds))
    advance(len(tasks))
    return results
