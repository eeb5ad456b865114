"""The delay between two series, from the likelihood of one model of both."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from .._estimators.base import BaseCorrelationEstimator
from .._estimators.fitted import read_fitted
from .._estimators.trials import Fix, prepared_again
from .._input import parameters as read
from .._utils.messages import keeps_warnings
from .._utils.types import UserData
from .._utils.workers import in_threads, progress_bar
from .centroid import read_delay_lags
from .model_checks import check_delay_model, gain_of
from .model_likelihood import DelayProfile, Guesses, at_delay, pair_of, profile_delay
from .model_result import DelayModelResult, store_model
from .sensitivity import ONE_SIGMA, DelaySensitivity

SECONDS_PER_POINT_OF_A_TASK = 1e-6  # About 40 passes of the filter.


@keeps_warnings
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
    if len(fitted.correlation.series) != 2 or fitted.correlation.is_auto:
        raise ValueError("fit_delay_model needs an estimator fitted to two series, as in fit(t, x, s, y).")
    first, second = fitted.correlation.series
    lags = read_delay_lags(fitted, lags)
    level = read.read_fraction(confidence_level, "confidence_level")
    sign = read.read_sign(sign)
    response = read.read_flag(response, "response")
    n_jobs = read.read_n_jobs(n_jobs)

    with progress_bar(None, "fit", read.read_flag(progress, "progress")) as advance:
        each = partial(_map, n_jobs, len(first.t) + len(second.t), advance)

        def delay_after(fix: Fix) -> float | None:
            x, y = (prepared_again(series, fitted.preparation, fix) for series in (first, second))
            if x is None or y is None:
                return None
            return profile_delay(pair_of(x, y, sign, response), Guesses(x, y, response), lags, each).quantiles([0.5])[0]

        guesses = Guesses(first, second, response)
        profile = profile_delay(pair_of(first, second, sign, response), guesses, lags, each)
        opposite = DelayProfile(pair_of(first, second, -sign, response), guesses, lags, each).glance()
        low, delay, high = profile.quantiles([(1 - ONE_SIGMA) / 2, 0.5, (1 + ONE_SIGMA) / 2])
        check_delay_model(
            profile, DelaySensitivity(fitted.subject(lags), delay, low, high, delay_after), sign, opposite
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
    )


def _map(
    n_jobs: int | None,
    n_points: int,
    advance: Callable[[int], object],
    work: Callable[[Any], Any],
    tasks: Sequence[Any],
) -> list[Any]:
    results = list(in_threads(work, tasks, n_jobs, SECONDS_PER_POINT_OF_A_TASK * n_points * len(tasks)))
    advance(len(tasks))
    return results
