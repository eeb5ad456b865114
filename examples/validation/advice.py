"""Whether warnings can be trusted: how often each kind is given, what goes unwarned, and what its fix does."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import observations
from calibration import red_noise
from delays import ngc5548_years
from manual import write_table
from report import each
from sklearn.base import clone

from nufftcf_sklearn import CorrelationEstimator, InterpolatedCorrelationEstimator, estimate_delay, estimate_period

N_TRIALS, DELAY = 200, 20.0
RECOMMENDED, INTERPOLATED = CorrelationEstimator.recommended(), InterpolatedCorrelationEstimator()


class Question(NamedTuple):
    answer: Callable  # From a fitted estimator to a number, and its one-sigma error or 0.
    tolerance: Callable  # From the truth to the largest error that still counts as right.
    allows_half: bool = False  # Two equal eclipses look like one at half of the period.


def delay_within(lowest, highest, step=1.0):
    lags = np.arange(lowest, highest + step, step)

    def answer(fitted):
        delay = estimate_delay(fitted, lags, n_resamples=128, random_state=0)
        return delay.centroid, (delay.high - delay.low) / 2

    return Question(answer, lambda truth: max(3, 0.1 * abs(truth)))


def correlation_at(lag):
    return Question(lambda fitted: (float(fitted.correlogram([lag]).correlation[0]), 0), lambda truth: 0.2)


PERIOD = Question(lambda fitted: (estimate_period(fitted).period, 0), lambda truth: 0.01 * truth)


def echo(seed, added=lambda t, rng: 0.0, coupling=1.0):
    """Red noise with a correlation time of 15 days at 400 times in five years, and its echo at other times."""
    rng = np.random.default_rng(seed)
    t, s = np.sort(rng.uniform(0, 1826, (2, 400)))
    times, places = np.unique(np.r_[t, s - DELAY], return_inverse=True)
    x, y = np.split(red_noise(times, 15, rng)[places], 2)
    y = coupling * y + np.sqrt(1 - coupling**2) * red_noise(s, 15, rng)
    return [(at, rng.normal(values, 0.1) + added(at, rng), np.full(400, 0.1)) for at, values in ((t, x), (s, y))], DELAY


def short_campaign(seed):
    """Forty days, with 200 points in each series, of a signal that is about as slow as that."""
    rng = np.random.default_rng(seed)
    t, s = np.sort(rng.uniform(0, 40, (2, 200)))
    times, indices = np.unique(np.r_[t, s - 10], return_inverse=True)
    x, y = np.split(rng.normal(red_noise(times, 25, rng)[indices], 0.06), 2)
    return [(t, x), (s, y)], 10.0


def shared_errors(seed):
    rng, t = np.random.default_rng(seed), np.arange(0.0, 1600, 4)
    signal, shared = red_noise(np.arange(-DELAY, 1600, 4), 15, rng), rng.normal(0, 1.3, len(t))
    return [(t, signal[5:] + shared), (t, signal[:-5] + shared)], DELAY


def red_noise_at(times, timescale, lag, seed):
    """Red noise at the times that `times` draws, and its true ACF at one lag."""
    rng = np.random.default_rng(seed)
    t = np.sort(times(rng))
    return [(t, rng.normal(red_noise(t, timescale, rng), 0.1))], np.exp(-lag / timescale) / 1.01


def with_bursts(rng):
    """Nightly times, and two nights with 150 exposures each."""
    nights = np.flatnonzero((np.arange(1500) % 365 < 240) & (rng.random(1500) < 0.3))
    return np.append(rng.normal(nights, 0.05), rng.integers(20, 200) + np.r_[0.1:0.17:150j, 1.1:1.17:150j])


def weekdays(seed):
    t = np.flatnonzero(np.arange(700) % 7 < 5)
    return [(t, np.random.default_rng(seed).normal(size=len(t)))], 0.0


def flaring_echo(seed):
    curves, delay = echo(seed)
    return [(t[::2], np.exp(x[::2])) for t, x, _ in curves], delay


def two_telescopes(seed):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 900, 80))
    is_north = t % 365 < 180
    value = rng.normal(np.sin(2 * np.pi * t / 7.3), 0.3) + 4 * is_north
    return [{"time": t, "value": value, "telescope": np.where(is_north, "north", "south")}], 7.3


def simulations():
    """Yield a name, the estimator, the question, the kind of warning, and the function that makes a case."""
    delay = delay_within(-60, 100)
    added = {
        "on trends": ("Drift", lambda t, rng: rng.normal(0, 8) * t / 1826),
        "on slow swings": ("Drift", lambda t, rng: 3 * np.sin(t / 400 + rng.uniform(0, 6.3))),
        "on yearly cycles": ("SharedCycle", lambda t, rng: 3 * np.sin(2 * np.pi * (t / 365.25 + rng.random()))),
        "with 2% of outliers": ("Outlier", lambda t, rng: rng.normal(0, 20, len(t)) * (rng.random(len(t)) < 0.02)),
    }
    yield "Delay of an echo with no flaw", RECOMMENDED, delay, "any", echo
    for name, (kind, flaw) in added.items():
        yield f"... {name}", RECOMMENDED, delay, kind, partial(echo, added=flaw)
    yield "... with errors that both share", RECOMMENDED, delay, "SameTime", shared_errors
    yield "... at a coupling of 0.3", RECOMMENDED, delay, "Unreliable", partial(echo, coupling=0.3)
    yield "Delay in a short campaign", RECOMMENDED, delay_within(-30, 30, 0.25), "any", short_campaign
    yield (
        "ACF with two nights of bursts",
        RECOMMENDED,
        correlation_at(2),
        "Sampling",
        partial(red_noise_at, with_bursts, 40, 2),
    )
    sparse = partial(red_noise_at, lambda rng: rng.uniform(0, 30_000, 3000), 1, 0.5)
    yield "ACF of a signal far faster than its sampling", RECOMMENDED, correlation_at(0.5), "Sampling", sparse
    plain = CorrelationEstimator()
    yield "ACF of white noise on weekdays, plain defaults", plain, correlation_at(1), "SameTime", weekdays
    yield "Delay of flares, plain defaults", plain, delay, "Normalization", flaring_echo
    yield "Period from two telescopes", RECOMMENDED, PERIOD, "Reading", two_telescopes


def real_cases():
    """Yield the same, with a list of cases for the function."""
    published = {"NGC5548": 20.0, "Mrk335": 14.0, "3C120": 25.6}
    ends = {"NGC5548": ngc5548_years()[0][1]}
    agn = [(observations.agn(name, end=ends.get(name, np.inf)), delay) for name, delay in published.items()]
    yield "Delays of AGN, interpolated", INTERPOLATED, delay_within(-50, 100), "Drift", agn
    for name, folder in ("real lenses", "lenses"), ("the challenge's lenses", "tdc1"):
        cases = [(observations.images(table), truth.delay) for truth, table in observations.catalogue(folder)]
        yield f"Delays of {name}, interpolated", INTERPOLATED, delay_within(-200, 200), "Drift", cases
    lenses = [*observations.catalogue("lenses"), *observations.catalogue("tdc1")]
    cases = agn + [(observations.images(table), truth.delay) for truth, table in lenses]
    yield "All those delays, with `recommended()`", RECOMMENDED, delay_within(-200, 200), "Sampling", cases
    stars = observations.catalogue("stripe82")
    in_g = [([table[table["band"] == "g"]], truth.period) for truth, table in stars]
    yield "Periods of RR Lyrae stars in g", RECOMMENDED, PERIOD, "Unreliable", in_g
    mixed = [([table], truth.period) for truth, table in stars[::2]]
    yield "... with five bands in one table", RECOMMENDED, PERIOD, "Reading", mixed
    for survey, cases in observations.binaries().items():
        question = Question(PERIOD.answer, lambda truth: 0.002 * truth, allows_half=True)
        yield (
            f"Periods of {survey} stars, as downloaded",
            RECOMMENDED,
            question,
            "any",
            [([table], period) for period, table in cases],
        )
    default_lags = Question(lambda fitted: (fitted.correlogram().correlation[0], 0), lambda truth: 1)
    curves = [*observations.asas()[0], *observations.eros()[0][::5], *(data[0] for data, _ in in_g)]
    survey = [([curve], np.nan) for curve in curves]
    yield "ACFs of survey stars, plain defaults", CorrelationEstimator(), default_lags, "any", survey
    yield "... with `recommended()`", RECOMMENDED, default_lags, "any", survey
    yield "... for their sampling", RECOMMENDED, default_lags, "Sampling", survey
    quasars = [([table], np.nan) for _, table in observations.catalogue("quasars")]
    yield "ACFs of quasars", RECOMMENDED, default_lags, "Sampling", quasars
    dates = [np.array(curve["mjd"] if hasattr(curve, "columns") else curve[0]) for curve in curves]
    cases = [partial(red_noise_at, lambda rng, t=t: t, 30, 10, seed) for seed, t in enumerate(dates)]
    yield "ACF of red noise on the dates of those stars", RECOMMENDED, correlation_at(10), "Sampling", cases


def ask(estimator, question, data):
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        answer = question.answer(clone(estimator).fit(*data))
    return answer, [warning.message for warning in caught]


def after_all_fixes(estimator, question, data, answer, given):
    """Return the answer after up to three rounds of applying every fix, as a user who trusts them would."""
    for _ in range(3):
        if not (fix := {name: value for warning in given[::-1] for name, value in warning.fix.items()}):
            break
        estimator = clone(estimator).set_params(**fix)
        answer, given = ask(estimator, question, data)
    return answer


def trial(estimator, question, kind, case):
    """Return whether this kind was given and whether any was; then the error and whether it is wrong, twice.

    The second pair is after the fix of this kind, and NaN if there is none. Last is whether all fixes leave it wrong.
    """
    data, truth = case() if callable(case) else case
    answer, given = ask(estimator, question, data)
    of_kind = [warning for warning in given if kind in ("any", type(warning).__name__.removesuffix("Warning"))]
    if np.isnan(truth):
        return bool(of_kind), bool(given), *[np.nan] * 5

    def judged(value, sigma):
        error = min(abs(value - truth), abs(2 * value - truth)) if question.allows_half else abs(value - truth)
        error = np.nan_to_num(error, nan=np.inf)
        return error, error > np.fmax(question.tolerance(truth), 2 * sigma)

    fix = next((warning.fix for warning in of_kind if warning.fix), None)
    after = judged(*ask(clone(estimator).set_params(**fix), question, data)[0]) if fix else (np.nan, np.nan)
    return (
        bool(of_kind),
        bool(given),
        *judged(*answer),
        *after,
        judged(*after_all_fixes(estimator, question, data, answer, given))[1],
    )


def row(name, estimator, question, kind, cases):
    outcomes = np.array(each(partial(trial, estimator, question, kind), cases), float).T
    of_kind, warned, error, is_wrong, error_after, is_wrong_after, is_wrong_at_last = outcomes
    start = name, len(cases), kind, f"{of_kind.mean():.0%}"
    if np.isnan(error).all():
        return *start, "", "", "", ""
    missed, fixed = f"{is_wrong[warned == 0].sum():.0f} of {np.sum(warned == 0)}", ~np.isnan(error_after)
    lost = f"{is_wrong_at_last[is_wrong == 0].sum():.0f} of {np.sum(is_wrong == 0)}"
    if not fixed.any():
        return *start, missed, "", "", lost
    closer = f"{np.sum(error_after < error)} of {fixed.sum()}"
    return *start, missed, closer, f"{is_wrong[fixed].sum():.0f}, then {is_wrong_after[fixed].sum():.0f}", lost


def run():
    if observations.FOLDER:
        simulated = [(*start, [partial(make, seed) for seed in range(N_TRIALS)]) for *start, make in simulations()]
        header = [
            "Question",
            "Cases",
            "Kind",
            "Given",
            "Unwarned, and wrong",
            "Its fix comes closer",
            "Wrong before and after it",
            "Right answers lost to the fixes",
        ]
        write_table("warnings.md", "advice", header, (row(*case) for case in [*simulated, *real_cases()]))
