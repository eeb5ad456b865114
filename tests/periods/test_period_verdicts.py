"""The verdict on a period, several periods, and the periodogram."""

import numpy as np
import pandas as pd
import pytest
from astropy.timeseries import LombScargle
from reference import assert_close, follow_advice, red_noise, warnings_of
from scipy.ndimage import gaussian_filter1d

from nufftcf_sklearn import CorrelationEstimator, Periodogram, estimate_period, find_periods, periodogram
from nufftcf_sklearn._periods.cadence import Cadence
from nufftcf_sklearn.exceptions import DriftWarning

T = np.sort(np.random.default_rng(0).uniform(0, 600, 200))
NOISE = np.random.default_rng(1).normal(size=4000)
SECTOR = np.arange(0, 26.6, 1 / 48)


def wave(t, period, phase=0.0):
    return np.sin(2 * np.pi * t / period + phase)


def period_of(t, x, noise=0.1, **limits):
    fitted = warnings_of(lambda: CorrelationEstimator().fit(t, x + noise * NOISE[: len(t)]))[0]
    return warnings_of(lambda: estimate_period(fitted, **limits))[0]


def warning_texts(result):
    assert not result.reliable
    return " ".join(map(str, result.warnings))


def test_limits_are_searched_as_given():
    given = period_of(SECTOR, wave(SECTOR, 15), max_period=20)
    assert given.period == pytest.approx(15, rel=0.02)
    assert "1.8 cycles" in warning_texts(given)
    assert "move max_period" in warning_texts(period_of(SECTOR, wave(SECTOR, 15)))
    days = np.arange(300.0)
    assert "about as likely" in warning_texts(period_of(days, wave(days, 7), min_period=0.5))
    assert period_of(days, wave(days, 0.7), min_period=0.6, max_period=0.9).period == pytest.approx(0.7, abs=1e-3)
    with pytest.raises(ValueError, match="half the span"):
        period_of(SECTOR, SECTOR, min_period=20)


@pytest.mark.parametrize("size", [2, 3, 7, 9, 14])
@pytest.mark.parametrize("times", [T, np.arange(20.0)], ids=["uneven", "even"])
def test_too_few_points_give_a_reason(size, times):
    result = period_of(times[:size], wave(times[:size], 4.3), 0.001)
    assert "time stamps" in warning_texts(result) or "No periodic signal" in warning_texts(result)


def test_short_noise_has_no_period():
    noises = np.random.default_rng(0).normal(size=(40, 17))
    assert sum(np.isfinite(period_of(T[::12], x).period) for x in noises) <= 1


def test_smooth_noise_seldom_gets_a_period_and_has_an_honest_false_alarm_probability():
    grids = gaussian_filter1d(np.random.default_rng(0).normal(size=(60, 600)), 8)
    results = [period_of(T, np.interp(T, np.arange(600), grid / grid.std())) for grid in grids]
    assert sum(np.isfinite(result.period) for result in results) <= 25
    assert sum(result.false_alarm_probability <= 0.05 for result in results) <= 6
    assert sum(result.reliable for result in results) <= 1


def test_flaring_noise_has_no_reliable_period():
    results = [period_of(T, np.exp(1.5 * red_noise(T, 15, np.random.default_rng(seed)))) for seed in range(60)]
    assert not any(result.reliable for result in results)


def test_the_double_of_a_plain_period_is_no_rival():
    results = [period_of(T, wave(T, 3.7) + x, 0) for x in np.random.default_rng(0).normal(size=(60, 200))]
    doubled = [r for r in results if any(abs(rival - 7.4) < 0.1 and odds > 0.01 for rival, odds in r.alternatives)]
    assert len(doubled) > 5 and np.mean([result.reliable for result in doubled]) > 0.8


def test_a_faint_line_is_found_but_not_reliable():
    results = [period_of(T, size * wave(T, 3.7), 1.0) for size in np.linspace(0.5, 1, 25)]
    faint = [result for result in results if 1e-4 < result.false_alarm_probability < 1e-3]
    assert faint and all("Noise alone" in warning_texts(result) for result in faint)


def test_a_few_flares_are_no_train():
    t, rng = np.arange(0, 40, 0.04), np.random.default_rng(0)
    for starts in rng.uniform(0, 40, (25, 4)):
        x = sum(rng.uniform(1, 9) * np.exp(-abs(t - start) / 0.1) for start in starts)
        assert not period_of(t, x).reliable


def test_the_cycle_with_the_most_variance_beats_a_sharp_line():
    t, rng = np.arange(4000.0), np.random.default_rng(0)
    x = (1 + 0.3 * red_noise(t, 500, rng)) * wave(t, 365.25) + 0.22 * wave(t, 13.62) + 0.4 * red_noise(t, 60, rng)
    assert period_of(t, x, 0.3).period == pytest.approx(365.25, rel=0.02)


def test_a_faint_line_under_red_noise_is_found_with_a_warning():
    t = np.arange(3000.0)
    result = period_of(t, red_noise(t, 40, np.random.default_rng(0)) + 0.05 * wave(t, 3.3), 0.01)
    assert result.period == pytest.approx(3.3, rel=0.001)
    assert "A broader peak" in warning_texts(result)


def test_cycles_that_may_alternate_get_a_warning():
    t = np.sort(np.random.default_rng(0).uniform(0, 600, 500))
    result = period_of(t, np.exp(-(((t / 2.1 % 1 - 0.5) / 0.1) ** 2)) * (1 + 0.065 * (-1) ** (t // 2.1)))
    assert result.period == pytest.approx(4.2, rel=0.01) or "period of 4.2" in warning_texts(result)


def test_the_uncertainty_sees_a_wandering_phase():
    t, hits = np.arange(0, 200, 0.2), 0
    for seed in range(20):
        result = period_of(t, wave(t, 3.0, 0.4 * red_noise(t, 15, np.random.default_rng(seed))))
        hits += abs(result.period - 3) < 2 * result.uncertainty
    assert hits >= 15


def test_the_cadence_of_bursts_gaps_and_lattices():
    nights = np.sort(np.random.default_rng(0).choice(900, 150, replace=False)).astype(float)
    assert Cadence.of(nights).alias == pytest.approx(1)
    assert not Cadence.of(np.sort(np.add.outer(T, [0, 0.01, 0.02]).ravel() + 0.001 * NOISE[:600])).resolves(1 / 2)
    assert Cadence.of(np.r_[SECTOR, 700 + SECTOR]).covered == pytest.approx(54, abs=1)


def test_several_periods_with_their_harmonics_and_no_more():
    x = 2 * wave(T, 11.3) + 0.8 * wave(T, 5.65, 1) + wave(T, 2.71) + 0.5 * wave(T, 47) + 0.2 * NOISE[:200]
    fitted = CorrelationEstimator().fit(T, x)
    found = find_periods(fitted)
    assert [result.period for result in found] == pytest.approx([11.3, 2.71, 47], rel=0.005)
    assert all(result.reliable and np.std(result.folded().eval("value - model")) < 0.22 for result in found)
    assert len(find_periods(fitted, n_periods=2)) == 2
    with pytest.warns(UserWarning, match="No periodic signal"):
        assert find_periods(CorrelationEstimator().fit(T, NOISE[:200])) == []


def test_a_drift_that_hides_a_period_has_a_fix():
    t = np.sort(np.random.default_rng(2).uniform(0, 600, 50))
    x = 30 * np.cos((t / 200) ** 1.5) + 0.5 * wave(t, 3.3) + 0.1 * NOISE[:50]
    _, fixed = follow_advice(
        CorrelationEstimator(), lambda e: estimate_period(e.fit(t, x), min_period=1, max_period=20), DriftWarning
    )
    assert fixed.period == pytest.approx(3.3, rel=0.001)


def test_the_folded_table_is_in_the_units_of_the_data():
    band = np.resize(["g", "r"], 200)
    mag = 14 + (band == "g") * (1 + 0.2 * wave(T, 7.3)) + 0.3 * wave(T, 7.3) + T / 900 + 0.01 * NOISE[:200]
    table = pd.DataFrame(
        {"date": pd.Timestamp("2020") + pd.to_timedelta(T, "D"), "mag": mag, "err": 0.01, "band": band}
    )
    folded = estimate_period(CorrelationEstimator(columns={"group": "band"}, detrend="linear").fit(table)).folded()
    assert list(folded) == ["time", "phase", "value", "model", "error", "group"]
    assert (folded["time"] - table["date"]).abs().max() < pd.Timedelta("1ms")
    assert list(folded["group"]) == list(band)
    assert_close(folded[["value", "error"]].to_numpy(), table[["mag", "err"]].to_numpy(), 1e-9)
    assert np.std(folded["value"] - folded["model"]) < 0.04


@pytest.mark.parametrize("t", [T, np.arange(200.0)], ids=["uneven", "even"])
def test_the_periodogram_is_the_floating_mean_one(t):
    x, err = 5 + 0.1 * wave(t, 7.3) + NOISE[:200], np.linspace(1, 3, 200)
    result = periodogram(CorrelationEstimator(weights="inverse_variance").fit(t, x, x_err=err), min_period=2.01)
    assert_close(result.power, LombScargle(t, x, err).power(result.frequencies, method="cython"), 1e-8)
    assert 2.01 <= result.periods.min() < result.periods.max() <= np.ptp(t) / 2


def test_a_plot_of_a_million_frequencies_keeps_its_peaks():
    power = np.random.default_rng(0).uniform(0, 0.1, 10**6)
    power[[5, 777_777]] = 0.8, 0.9
    line, peak = Periodogram(np.linspace(1e-3, 20, 10**6), power, "D").plot().lines
    assert peak.get_ydata() == 0.9
    assert len(line.get_ydata()) < 7000
    assert np.sort(line.get_ydata())[-2:].tolist() == [0.8, 0.9]


def test_the_periodogram_shows_the_false_alarm_level_of_white_noise():
    result = periodogram(CorrelationEstimator().fit(T, NOISE[:200]), min_period=0.5)
    expected = LombScargle(T, NOISE[:200]).false_alarm_level(0.01, maximum_frequency=2)
    level = result.plot().lines[-1]
    assert level.get_ydata()[0] == pytest.approx(expected, rel=1e-3)
    assert "white" in level.get_label()
    del vars(result)["_white_noise_level"]  # As in a pickle of release 0.3.0.
    assert len(result.plot().lines) == 2


def test_a_flare_does_not_flatten_the_folded_curve():
    x = wave(SECTOR, 3.1)
    x[[400, 401]] = 300, 100
    ax = period_of(SECTOR, x).plot_folded()
    assert np.ptp(ax.get_ylim()) < 8
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert "2 off the scale" in lines
    assert np.ptp(lines["Binned means"]) == pytest.approx(2, abs=0.15)


def test_the_folded_curve_keeps_its_eclipses():
    eclipses = -np.exp(-0.5 * ((SECTOR / 3.1 % 1 - 0.5) / 0.005) ** 2)
    ax = period_of(SECTOR, eclipses, 0.01).plot_folded()
    assert ax.lines[0].get_ydata().min() < -0.95


def test_a_cycle_that_the_refit_shows_to_be_noise_is_dropped():
    t, rng = np.arange(4000.0), np.random.default_rng([4177, 144, 1])
    yearly = (1 + 0.3 * red_noise(t, 500, rng)) * np.sin(2 * np.pi * t / 365.25)
    x = yearly + 0.22 * np.sin(2 * np.pi * t / 13.62) + 0.4 * red_noise(t, 60, rng) + 0.3 * rng.normal(size=len(t))
    results, _ = warnings_of(lambda: find_periods(CorrelationEstimator().fit(t, x)))
    assert [result.period for result in results] == pytest.approx([365.25, 13.62], rel=0.01)
