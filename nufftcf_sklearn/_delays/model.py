"""`fit_delay_model`: the delay between two series, from the likelihood of one model of both."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import read_fitted
from .._input import parameters as read
from .._prepare.preparation import prepare_with_fix
from .._utils.messages import Fix
from .._utils.types import UserData
from .._utils.workers import announce_long_call, in_threads, progress_bar
from .lags import read_delay_lags
from .model_checks import MIN_DELAY_GAIN, check_delay_model, check_driver
from .model_choice import DelaySearch
from .model_likelihood import JointLikelihood
from .model_profile import DelayProfile, coarse_lags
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
    sign: Literal[1, -1] = 1,
    response: bool = False,
    n_jobs: int | None = None,
    progress: bool = False,
) -> DelayModelResult:
    """Find how much later y is than x, by the likelihood of one model of both series.

    The model for a delay τ is::

        x(t) = z(t) + white noise          y(s) = a · z(s − τ) + w(s) + white noise

    The shared signal z is red noise, which may be smooth. w is red noise of y's own, such as microlensing. The white
    noise is the stated errors plus a fitted jitter. The means and the subtracted terms are integrated out, and all
    other parameters are fitted at each τ. With a flat prior, that profile likelihood gives the probability of τ.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted to two series, best with errors. Only its prepared series are used, so any estimator will do.
    lags : array-like of shape (n_lags,), optional
        The delays to search, as numbers in the estimator's `time_unit` or as durations. All are equally likely
        beforehand. Their step should be under the time in which the signal changes; they are made finer where the
        probability is. By default they cover the range of ``estimator.correlogram()``, one width apart.
    confidence_level : float, default=0.68
        The probability between `low` and `high`.
    sign : {1, -1}, default=1
        -1 if y falls when x rises.
    response : bool, default=False
        True if y is a smoothed echo of x, as from a broad-line region or an aquifer. y then starts to answer after
        some time and fades exponentially, and the delay is the mean of that response. Otherwise the delay of such an
        echo is near its peak, and so shorter.
    n_jobs : int or None, default=None
        The number of threads: -1 for all cores, and None for one unless `joblib.parallel_config` sets more. The
        result does not depend on it.
    progress : bool, default=False
        Show a progress bar, which needs tqdm.

    Returns
    -------
    DelayModelResult
        The median `delay` with `low` and `high`, in the estimator's `time_unit`; the `probability` of each lag; and
        `reliable`, which is False if there are any `warnings`.

    See Also
    --------
    estimate_delay : A delay from the peak of the cross-correlation. It assumes no model, and takes pools.
    significance : Whether unrelated series could correlate as well.

    Notes
    -----
    A Kalman filter gives the likelihood at a cost that is linear in the number of points. The estimator's weights play
    no part in it.

    With `response`, an x that is rough and evenly sampled, such as daily rain, is a *known input*: each value
    holds over its time step, and y is a regression on the filtered x, with red-noise errors. Missing values of x then
    count as its mean, and points of y outside its record are left out. If it matters whether the roughness is only
    noise, both models are fitted, and the known input is kept if it predicts y clearly better.

    The delay is not reliable if it gains little over other delays, has a rival, is vague, or lies at the end of the
    lags; if the seasons of the two series do not overlap there; if it rests on a few flares, on outliers or on a
    shared cycle; or if the other sign fits better.

    References
    ----------
    .. [1] Zu, Kochanek & Peterson (2011), ApJ 735, 80: an echo of a damped random walk.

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
    link_sign = read.read_sign(sign)
    response = read.read_flag(response, "response")
    n_jobs = read.read_n_jobs(n_jobs)

    with progress_bar(None, "fit", read.read_flag(progress, "progress")) as advance:
        n_points = len(first.t) + len(second.t)
        map_tasks = partial(_map_on_threads, n_jobs, n_points, advance)

        def announce(likelihood: JointLikelihood) -> None:
            n_passes = PASSES_FOR_ALL_FITS + PASSES_PER_LAG * len(coarse_lags(lags, likelihood.timescale))
            seconds = FILTER_SECONDS_PER_POINT * n_points * n_passes
            announce_long_call(seconds, n_jobs, progress, "Fitting the delay model", "a narrower range of lags")

        search = DelaySearch(lags, link_sign, response, map_tasks, announce)
        profile = search.profile(first, second)
        refit = partial(search.profile_like, profile)

        def measure_after(fix: Fix) -> DelayAfterFix | None:
            x, y = (prepare_with_fix(series, fitted.preparation, fix) for series in (first, second))
            if x is None or y is None:
                return None
            refitted = refit(x, y)
            return DelayAfterFix(refitted.quantiles([0.5])[0], lambda: refitted.gain >= MIN_DELAY_GAIN)

        opposite = DelayProfile(profile.likelihood.with_opposite_sign(), lags, map_tasks)
        low, delay, high = profile.quantiles([(1 - VERDICT_LEVEL) / 2, 0.5, (1 + VERDICT_LEVEL) / 2])
        sensitivity = DelaySensitivity(fitted, lags, delay, low, high, measure_after)
        found = check_delay_model(profile, sensitivity, link_sign, opposite.approximate_maximum(), refit)
        found += check_driver(sensitivity) if response else []

    low, high = profile.quantiles([(1 - level) / 2, (1 + level) / 2])
    return DelayModelResult(
        delay=delay,
        low=low,
        high=high,
        gain=profile.gain,
        lags=profile.lags,
        probability=profile.probability,
        confidence_level=level,
        time_unit=fitted.unit,
        _model=store_model(profile.likelihood, profile.best, first, link_sign, fitted.captions),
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
