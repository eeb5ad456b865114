"""estimate_period and fit_rotation_model."""

import warnings

import numpy as np
import pytest
from reference import assert_close, messages_of, red_noise

from nufftcf_sklearn import CorrelationEstimator, estimate_period, fit_rotation_model
from nufftcf_sklearn._models.noise_process import Noise
from nufftcf_sklearn._periods.harmonics import RIDGE, Fit, solve
from nufftcf_sklearn._periods.signal import Signal
from nufftcf_sklearn.datasets import make_benchmark_series, make_rotating_star

RNG = np.random.default_rng(0)
SPACE = np.arange(0, 80, 0.04)
GROUND = np.flatnonzero((np.arange(700) % 365 < 240) & (RNG.random(700) < 0.7)).astype(float)
GROUND += RNG.uniform(-0.08, 0.08, len(GROUND))


def wave(t, period):
    return np.cos(2 * np.pi * t / period)


def flares(t):
    starts = np.random.default_rng(1).choice(t, 30)
    return sum(25 * np.exp(-abs(t - start) / 0.06) * (t >= start) for start in starts)


def fit(t, x, noise=0.1, **options):
    return CorrelationEstimator(**options).fit(t, x + noise * np.random.default_rng(2).normal(size=len(t)))


def dips(t, period, width, phase=0.3):
    return -np.exp(-0.5 * (((t / period + phase) % 1 - 0.5) / width) ** 2)


SPARSE = np.sort(RNG.choice(3000, 60, replace=False)) + RNG.normal(0, 0.07, 60)
SECTORS = np.r_[np.arange(0, 27, 1 / 48), np.arange(730, 757, 1 / 48) + 0.003]
SIGNALS = {
    "transits": (SPACE, dips(SPACE, 13.1, 0.004), 13.1),
    "an eccentric binary": (SPACE, dips(SPACE, 6.1, 0.006) + 0.7 * dips(SPACE, 6.1, 0.008, 0.65), 6.1),
    "unequal eclipses": (SPACE, 3 * dips(SPACE, 3.7, 0.012) + dips(SPACE, 3.7, 0.012, 0.8), 3.7),
    "a sawtooth from a survey": (SPARSE, 3 * (SPARSE / 0.5673 % 1), 0.5673),
    "two sectors": (SECTORS, wave(SECTORS, 3.05), 3.05),
    "opposite spots": (SPACE, -np.maximum(wave(SPACE, 5.3), -0.8 * wave(SPACE, 5.3)), 5.3),
    "opposite spots from the ground": (GROUND, wave(GROUND, 5.65) + 0.3 * wave(GROUND, 11.3), 11.3),
    "eclipses": (SPACE, -(np.maximum(wave(SPACE, 3.7), -0.98 * wave(SPACE, 3.7)) ** 40), 3.7),
    "flares": (SPACE, wave(SPACE, 3.1) + flares(SPACE), 3.1),
    "two unequal flares": (SPACE, -dips(SPACE, 7.7, 0.01) - 0.7 * dips(SPACE, 7.7, 0.01, 0.8), 7.7),
    "two signals": (SPACE, wave(SPACE, 5.61) + 0.7 * wave(SPACE, 9.554), 5.61),
    "three cycles": (SPACE, wave(SPACE, 25), 25),
    "nightly": (GROUND, wave(GROUND, 7.3), 7.3),
    "a few nights": (GROUND, wave(GROUND, 2.7), 2.7),
    "shorter than its alias": (GROUND, wave(GROUND, 1.3), 1.3),
    "under a day": (GROUND, wave(GROUND, 0.61), 0.61),
    "whole days": (GROUND.round(), wave(GROUND.round(), 9.4), 9.4),
}


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.filterwarnings("ignore:x owes .* of its variance", "ignore:.*A broader peak")
def test_period_is_found(name):
    t, x, period = SIGNALS[name]
    result = estimate_period(fit(t, x))
    assert result.period == pytest.approx(period, rel=0.02)
    assert abs(result.period - period) < 5 * result.uncertainty < 0.2 * period


@pytest.mark.parametrize("options", [{"kernel": "rectangle"}, {"normalization": "pearson"}, {"bin_width": 0.05}])
def test_the_star_under_any_settings(options):
    star = make_rotating_star(random_state=0)
    result = estimate_period(CorrelationEstimator(**options).fit(star.t, star.x))
    assert result.period == pytest.approx(12, abs=0.05)
    assert 0.4 < result.height < 0.8
    assert len(repr(result)) < 70
    assert result.plot().get_xlabel() == "Lag [d]"


@pytest.mark.parametrize("x", [0 * GROUND, GROUND, make_benchmark_series(sampling=GROUND, random_state=0).x])
def test_no_period_is_said(x):
    assert "No periodic signal" in messages_of(lambda: estimate_period(fit(GROUND, x)))
    with warnings.catch_warnings(action="ignore"):
        result = estimate_period(fit(GROUND, x))
    assert np.isnan([result.period, result.uncertainty, result.height]).all()
    assert (result.plot().get_title(), result.plot().get_legend()) == ("No periodic signal", None)
    with pytest.raises(ValueError, match="no period to fold"):
        result.plot_folded()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_transits_of_a_restless_star():
    x = 0.5 * dips(SPACE, 9.3, 0.004) + red_noise(SPACE, 60, np.random.default_rng(2))
    assert estimate_period(fit(SPACE, x, 0.05), max_period=12).period == pytest.approx(9.3, rel=0.01)


@pytest.mark.filterwarnings("ignore:The signal is at best quasi-periodic")  # The other period passes for noise.
def test_limits_choose_between_two_periods():
    fitted = fit(SPACE, wave(SPACE, 1.37) + wave(SPACE, 9.1))
    assert estimate_period(fitted, max_period=2).period == pytest.approx(1.37, rel=0.02)
    assert estimate_period(fitted, min_period=np.timedelta64(5, "D")).period == pytest.approx(9.1, rel=0.02)
    with pytest.raises(ValueError, match="min_period"):
        estimate_period(fitted, min_period=3, max_period=2)


def test_two_series_are_refused():
    fitted = CorrelationEstimator().fit(SPACE, SPACE, SPACE, SPACE)
    with pytest.raises(ValueError, match="one series"):
        estimate_period(fitted)
    with pytest.raises(ValueError, match="one series"):
        fit_rotation_model(fitted, np.arange(9))


@pytest.mark.parametrize("period", [None, 12])
def test_rotation_model_recovers_a_long_record(period):
    star = make_rotating_star(n_days=30_000, random_state=0)
    fitted = CorrelationEstimator(bin_width=0.2).fit(star.t, star.x, x_err=star.x_err)
    result = fit_rotation_model(fitted, np.arange(15), period=period)
    truth = {"period": 12, "timescale": 3.5, "weight": 0.561 / (0.561 + 0.55**2), "dilution": fitted.dilution_}
    for name, value in truth.items():
        error = getattr(result, f"{name}_error")
        assert abs(getattr(result, name) - value) <= 3.5 * error < 0.3 * value
    assert (result.period_error == 0) == (period is not None)
    assert "timescale=3." in repr(result)
    assert len(result.plot().get_legend().get_texts()) == 2


@pytest.mark.filterwarnings("ignore:x has ")
def test_a_year_on_a_steep_trend():
    t = 1958 + np.arange(700) / 12
    assert estimate_period(fit(t, 0.013 * (t - 1900) ** 2 + 3 * wave(t, 1))).period == pytest.approx(1, abs=1e-3)


def test_bands_share_a_period_but_no_zero_point_or_amplitude():
    band = np.arange(60) % 4
    x = 5 * band + (1 + band) * (wave(SPARSE, 0.61) + 0.4 * wave(SPARSE + 0.1, 0.305) + 0.1 * RNG.normal(size=60))
    result = estimate_period(CorrelationEstimator().fit(SPARSE, x, x_groups=band))
    assert result.period == pytest.approx(0.61, abs=1e-4)
    assert len(result.plot_folded().lines) == 8


def test_the_uncertainty_of_a_sinusoid_is_the_textbook_one():
    t = np.sort(RNG.uniform(0, 500, 400))
    results = [
        estimate_period(CorrelationEstimator().fit(t, wave(t, 0.7) + noise), min_period=0.5)
        for noise in RNG.normal(0, 0.5, (20, 400))
    ]
    expected = np.sqrt(6 / 400) * 0.5 / (np.pi * 500) * 0.7**2
    assert 0.95 < np.median([result.uncertainty for result in results]) / expected < 1.3
    assert sum(abs(result.period - 0.7) < 2 * result.uncertainty for result in results) >= 17


def test_fringes_widen_the_uncertainty_and_a_far_alias_gets_a_warning():
    result = estimate_period(fit(SECTORS, wave(SECTORS, 3.05), noise=3))
    assert 2.001 * result.uncertainty >= abs(result.alternatives[0][0] - result.period) > 0.01
    t = SPARSE.round() + 0.1 * (SPARSE - SPARSE.round()) + 1e-4 * SPARSE % 0.05
    assert "about as likely" in messages_of(lambda: estimate_period(fit(t, wave(t, 0.9), noise=0.4)))


def test_the_harmonic_fit_is_weighted_least_squares():
    t, noise = SPARSE - 1500, RNG.uniform(0.5, 2, 60)
    signal = Signal(t, wave(t, 2.2) + RNG.normal(size=60), noise, np.ones((1, 60)), np.ones(60))
    waves = [part(2 * np.pi * k * t / 2.2) for k in (1, 2) for part in (np.cos, np.sin)]
    design, covariance = np.array([t**0, *waves]), 0.7 * np.exp(-abs(t - t[:, None]) / 40) + np.diag(0.3 * noise)
    weighted = design @ np.linalg.inv(covariance)
    expected = np.linalg.solve(weighted @ design.T + RIDGE * np.diag([0, 1, 1, 4, 4]), weighted @ signal.x)
    assert_close(
        solve(signal, Fit(0.0, 1 / 2.2, 2, Noise(0.7, 40.0, 0.0, 0.3))).residuals, signal.x - expected @ design, 1e-9
    )
