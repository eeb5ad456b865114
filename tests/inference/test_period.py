"""estimate_period and fit_rotation_model."""

import numpy as np
import pytest

from nufftcf_sklearn import CorrelationEstimator, estimate_period, fit_rotation_model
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


SIGNALS = {
    "opposite spots": (SPACE, -np.maximum(wave(SPACE, 5.3), -0.8 * wave(SPACE, 5.3)), 5.3),
    "opposite spots from the ground": (GROUND, wave(GROUND, 5.65) + 0.3 * wave(GROUND, 11.3), 11.3),
    "eclipses": (SPACE, -(np.maximum(wave(SPACE, 3.7), -0.98 * wave(SPACE, 3.7)) ** 40), 3.7),
    "flares": (SPACE, wave(SPACE, 3.1) + flares(SPACE), 3.1),
    "three cycles": (SPACE, wave(SPACE, 25), 25),
    "nightly": (GROUND, wave(GROUND, 7.3), 7.3),
    "a few nights": (GROUND, wave(GROUND, 2.7), 2.7),
    "shorter than its alias": (GROUND, wave(GROUND, 1.3), 1.3),
    "under a day": (GROUND, wave(GROUND, 0.61), 0.61),
    "whole days": (GROUND.round(), wave(GROUND.round(), 9.4), 9.4),
}


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.filterwarnings("ignore:.* points of x hold")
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
    with pytest.warns(UserWarning, match="No periodic signal"):
        result = estimate_period(fit(GROUND, x))
    assert np.isnan([result.period, result.uncertainty, result.height]).all()
    assert "No periodic" in result.plot().get_legend().get_texts()[0].get_text()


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
