"""What is no period of the source: the schedule and separate lines. What hides one: drifts and stray times."""

import numpy as np
import pytest
from reference import red_noise, warnings_of

from nufftcf_sklearn import CorrelationEstimator, estimate_period, find_periods
from nufftcf_sklearn._periods.cadence import Cadence
from nufftcf_sklearn._periods.schedule import match_schedule
from nufftcf_sklearn.datasets import make_rotating_star
from nufftcf_sklearn.exceptions import DriftWarning, OutlierWarning

RNG = np.random.default_rng(0)
DAYS = np.sort(RNG.choice(np.flatnonzero(np.arange(1500) % 365 < 240), 300, replace=False))
NIGHTS = DAYS + 0.3 - DAYS % 365.25 / 2000 + RNG.normal(0, 0.04, 300)
RANDOM = np.sort(RNG.uniform(0, 1500, 300))
VISITS = 11.0 * np.arange(150) + RNG.normal(0, 1.5, 150)
SUMMERS = np.flatnonzero(np.arange(1500) % 365 < 240).astype(float)
NOISE = RNG.normal(size=9000)


def wave(t, period, phase=0.0):
    return np.sin(2 * np.pi * t / period + phase)


def period_of(t, x, noise=0.2, limits=None, **params):
    estimator = CorrelationEstimator(**params)
    return warnings_of(lambda: estimate_period(estimator.fit(t, x + noise * NOISE[: len(t)]), **limits or {}))[0]


def texts(result):
    return " ".join(map(str, result.warnings))


@pytest.mark.parametrize(
    ("t", "period", "name"),
    [
        (NIGHTS, 0.9986, "it is a day"),
        (NIGHTS, 0.5, "1/2 of a day"),
        (NIGHTS, 3.998, "4 days"),
        (NIGHTS, 29.5, "it is the lunar month"),
        (NIGHTS, 1.035, "daily alias of the lunar month"),
        (NIGHTS, 365.0, "it is a cycle of 3"),
        (NIGHTS, 182.6, "1/2 of a cycle of 3"),
        (VISITS, 33.0, "3 times a cycle of 11"),
    ],
)
def test_a_period_of_the_schedule_is_not_reliable(t, period, name):
    result = period_of(t, wave(t, period), limits={"min_period": 0.4})
    assert result.period == pytest.approx(period, rel=0.01)
    assert name in texts(result)


def test_the_moon_is_found_in_any_unit_of_time():
    assert "lunar month" in texts(period_of(24 * NIGHTS, wave(NIGHTS, 29.53), time_unit="h"))


@pytest.mark.parametrize(
    ("t", "period"),
    [(RANDOM, 1.0), (RANDOM, 29.53), (SUMMERS, 4.0), (SUMMERS, 365.0), (NIGHTS, 4.1), (NIGHTS, 28.0)],
)
def test_other_periods_and_other_sampling_stay_reliable(t, period):
    assert period_of(t, wave(t, period)).reliable


def test_multiples_of_the_harmonics_of_a_day_are_no_rota():
    assert match_schedule(NIGHTS, Cadence.of(NIGHTS), 2 / 3, "D") is None


def test_rounded_times_are_not_even_sampling():
    t = np.sort(np.r_[NIGHTS, NIGHTS + 0.02]).round(2)
    assert "4 days" in texts(period_of(t, wave(t, 4.0)))


TIDES = {
    "a weak line at 3/2": ({12.4206: 1.0, 12.0: 0.6, 8.2804: 0.08}, 4000),
    "a line near the second harmonic": ({23.9345: 1.0, 12.0: 0.55}, 4080),
    "a line near half the frequency": ({12.0: 1.0, 23.9345: 0.55}, 4080),
    "a weak line among strong ones": ({12.4206: 1.0, 23.9345: 0.4, 25.8193: 0.3, 24.833: 0.03}, 4000),
}


@pytest.mark.parametrize("name", TIDES)
def test_separate_lines_are_not_one_cycle(name):
    lines, hours = TIDES[name]
    t = np.arange(float(hours))
    x = sum(amplitude * wave(t, period, period) for period, amplitude in lines.items())
    fitted = CorrelationEstimator(time_unit="h").fit(t, x + 0.05 * NOISE[:hours])
    found, _ = warnings_of(lambda: [estimate_period(fitted), *find_periods(fitted, n_periods=2)])
    first, second, *_ = lines
    assert [result.period for result in found] == pytest.approx([first, first, second], abs=0.01)


def test_one_line_at_three_halves_warns_and_does_not_double_the_period():
    t = np.arange(4000.0)
    result = period_of(t, wave(t, 12.42) + 0.1 * wave(t, 8.28, 1.0), 0.05)
    assert result.period == pytest.approx(12.42, abs=0.01)
    assert "odd and even" in texts(result)


@pytest.mark.parametrize("seed", range(3))
def test_a_sentinel_value_leaves_no_wrong_period_reliable(seed):
    star = make_rotating_star(period=12, random_state=seed)
    magnitudes = 14 + star.x / 100
    magnitudes[::60] = 99.99
    with pytest.warns(UserWarning):
        result = estimate_period(CorrelationEstimator().fit(star.t, magnitudes, x_groups=star.t < 700))
    (warning,) = (warning for warning in result.warnings if isinstance(warning, OutlierWarning))
    assert not result.reliable and "99.99" in str(warning)
    fixed = estimate_period(CorrelationEstimator(**warning.fix).fit(star.t, magnitudes, x_groups=star.t < 700))
    assert fixed.reliable and fixed.period == pytest.approx(12, rel=0.01)


def test_a_stray_time_is_named_if_it_hides_the_period():
    t = 2_455_000 + RANDOM
    result = period_of(np.r_[0, t[1:]], wave(t, 3.3))
    assert "stray time stamp: 1 of the 300" in texts(result)
    assert "a period of 3.3" in texts(result)
    early = np.r_[-2000, RANDOM[1:]]
    assert period_of(early, wave(early, 3.3)).reliable


@pytest.mark.parametrize("seed", range(3))
def test_steps_between_sectors_are_named_and_a_fix_leaves_the_right_period(seed):
    t = np.concatenate([27.5 * sector + np.arange(0, 26, 0.1) for sector in (0, 1, 4, 5, 8)])
    x = 0.1 * wave(t, 4.1) + np.repeat(np.random.default_rng(seed).normal(size=5), len(t) // 5)
    (drift,) = (warning for warning in period_of(t, x, 0.02).warnings if isinstance(warning, DriftWarning))
    assert "steps" in str(drift) and "x_groups" in str(drift)
    if drift.fix:
        fixed = period_of(t, x, 0.02, **drift.fix)
        assert fixed.reliable and fixed.period == pytest.approx(4.1, rel=0.01)


def test_a_drift_over_noise_is_named_without_a_fix():
    result = period_of(RANDOM, RANDOM / 300)
    (drift,) = (warning for warning in result.warnings if isinstance(warning, DriftWarning))
    assert "may be hidden" in str(drift) and not drift.fix


def test_detrending_does_not_make_a_reliable_period():
    assert "longer than detrend=100" in texts(
        period_of(RANDOM, wave(RANDOM, 130) + 0.1 * red_noise(RANDOM, 50, np.random.default_rng(0)), detrend=100)
    )
