"""Each warning has its kind, its fix helps, and a result keeps it."""

import pickle
import warnings
from functools import partial

import numpy as np
import pytest
from reference import echo, follow_advice, random_series, red_noise, warnings_of
from sklearn.base import clone

import nufftcf_sklearn as cf
from nufftcf_sklearn._delays.sensitivity import DelaySensitivity
from nufftcf_sklearn._estimators.fitted import read_fitted
from nufftcf_sklearn._uncertainty.shared_cycle import find_shared_cycles
from nufftcf_sklearn.datasets import make_coupled_pair
from nufftcf_sklearn.exceptions import (
    DriftWarning,
    NormalizationWarning,
    OutlierWarning,
    SameTimeWarning,
    SharedCycleWarning,
    UnreliableWarning,
)

RESAMPLING = {"n_resamples": 64, "random_state": 0}
LAGS = np.arange(-30.0, 70)
DAYS = np.arange(1000.0)
WHITE = np.random.default_rng(0).normal(size=1000)
ESTIMATORS = [cf.CorrelationEstimator(), cf.CorrelationEstimator.recommended(), cf.InterpolatedCorrelationEstimator()]


def times(span, count, seed=1):
    return np.sort(np.random.default_rng(seed).uniform(0, span, (2, count)))


def delay_of(*data, lags=LAGS):
    return lambda estimator: cf.estimate_delay(estimator.fit(*data), lags, **RESAMPLING)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_a_drift_that_moves_the_delay_is_fixed_and_both_values_are_quoted(estimator):
    t, x, s, y = echo(*times(1500, 600), 20)
    job = delay_of(t, x + 3 * np.sin(t / 150), s, y + 3 * np.sin((s - 60) / 150), lags=np.arange(-60.0, 121))
    warning, fixed = follow_advice(estimator, job, DriftWarning)
    assert warning.fix == {"detrend": 360}
    assert fixed.centroid == pytest.approx(20, abs=1)
    if estimator.get_params().get("normalization") != "lag0":
        before = warnings_of(lambda: job(clone(estimator)))[0]
        assert f"from {before.centroid:.4g} to {fixed.centroid:.4g}" in str(warning)


def test_a_drift_that_moves_nothing_gets_no_warning():
    t, x, s, y = echo(*times(3000, 1500), 20, timescale=5)
    fitted = cf.InterpolatedCorrelationEstimator().fit(t, x + t / 1500, s, y)
    assert cf.estimate_delay(fitted, LAGS, **RESAMPLING).reliable
    with pytest.warns(DriftWarning, match="^x has a trend"):
        cf.significance(fitted, LAGS, **RESAMPLING)


def swinging_seasons(amplitude):
    t = times(3000, 900, 2)[0]
    t, x, s, y = echo(t[t % 365 < 260], t[t % 365 < 260], 20, 30)
    x, y = x + amplitude * np.sin(t / 300), y + amplitude * np.sin((s - 150) / 200)
    return delay_of(t, x + amplitude * t / 1000, s, y + amplitude * s / 1000, lags=np.arange(-150.0, 200))


def test_seasons_get_a_line_in_each():
    warning, fixed = follow_advice(cf.InterpolatedCorrelationEstimator(), swinging_seasons(2), DriftWarning)
    assert warning.fix["local_trend"]
    assert 15 < warning.fix["max_gap"] < 105
    assert fixed.centroid == pytest.approx(20, abs=1.5)


def test_a_drift_that_red_noise_could_make_is_named_but_not_fixed():
    t = times(3000, 900, 2)[0]
    t, x, s, y = echo(t[t % 365 < 260], t[t % 365 < 260], 20, 30)
    job = delay_of(t, x + 1.5 * np.sin(t / 200), s, y + 1.5 * np.sin((s - 150) / 200), lags=np.arange(-150.0, 200))
    with pytest.warns(DriftWarning, match="local_trend=True.* is not safe") as caught:
        job(cf.InterpolatedCorrelationEstimator())
    assert caught[0].message.fix == {}


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_a_shared_year_is_named_exactly_under_any_normalisation(estimator):
    t, x, s, y = echo(*times(4000, 1200), 15, timescale=8)
    year = 2 * np.pi / 365.25
    job = delay_of(t, x + 2 * np.sin(year * t), s, y + 2 * np.sin(year * (s - 110)), lags=np.arange(-60.0, 250, 2))
    warning, fixed = follow_advice(estimator, job, SharedCycleWarning)
    assert warning.fix == {"season": 365.25}
    assert fixed.centroid == pytest.approx(15, abs=2)


def test_two_shared_cycles_are_fixed_at_once():
    data = [(t, np.sin(t / 3) + np.sin(t / 11) + WHITE) for t in times(2000, 1000)]
    warning, _ = follow_advice(
        cf.CorrelationEstimator(), lambda e: cf.significance(e.fit(*data), LAGS, **RESAMPLING), SharedCycleWarning
    )
    assert sorted(warning.fix["season"]) == pytest.approx([6 * np.pi, 22 * np.pi], rel=0.003)


def test_outliers_that_move_a_delay_make_it_unreliable():
    t, x, s, y = echo(*times(1000, 400), 20)
    x[40::60] = y[s.searchsorted(t[40::60] + 45)] = (20 + np.arange(6)) * np.resize([1, -1], 6)
    warning, fixed = follow_advice(cf.InterpolatedCorrelationEstimator(), delay_of(t, x, s, y), OutlierWarning)
    before = warnings_of(lambda: delay_of(t, x, s, y)(cf.InterpolatedCorrelationEstimator()))[0]
    assert any(isinstance(kept, OutlierWarning) for kept in before.warnings)
    assert (warning.fix, round(fixed.centroid)) == ({"clip": 5}, 20)


@pytest.mark.parametrize(
    "x",
    [
        WHITE + 40 * (DAYS % 250 < 4) * np.cos(np.pi * DAYS / 250),
        WHITE - (DAYS % 100 == 7) * (30 + DAYS / 100),
        np.where(DAYS % 5 < 3, 99.99, WHITE),
        np.where(DAYS % 100 == 7, 99.99, WHITE - 8 * (DAYS % 50 == 3)),
    ],
    ids=["runs", "one side", "most", "a sentinel and eclipses"],
)
def test_clipping_is_no_fix_where_it_would_harm_or_fail(x):
    with pytest.warns(OutlierWarning) as caught:
        cf.CorrelationEstimator().fit(DAYS, x)
    assert caught[0].message.fix == {}


@pytest.mark.parametrize(("code", "is_sentinel"), [(-200, True), (-1, True), (0, False), (0.05, False)])
def test_a_code_on_many_rows_is_a_sentinel_but_a_dry_day_is_not(code, is_sentinel):
    flow = np.where(DAYS % 6 == 0, code, 0.1 + np.random.default_rng(0).gamma(1, 60, 1000))
    for call in (
        lambda: cf.CorrelationEstimator().fit(DAYS, flow),
        lambda: cf.CorrelationFeatures().fit_transform([(DAYS, flow)]),
    ):
        assert [f"the value {code} at 167" in str(warning) for warning in warnings_of(call)[1]] == [True] * is_sentinel


def short_campaign(seed):
    rng = np.random.default_rng(seed)
    t, s = np.sort(rng.uniform(0, 40, (2, 200)))
    times, indices = np.unique(np.r_[t, s - 10], return_inverse=True)
    x, y = np.split(red_noise(times, 25, rng)[indices] + 0.06 * rng.normal(size=400), 2)
    return t, x, s, y


def test_the_slow_part_of_the_signal_is_no_drift():
    results = []
    for seed in range(16):
        job = delay_of(*short_campaign(seed), lags=np.arange(-30, 30, 0.25))
        first, issued = warnings_of(partial(job, cf.CorrelationEstimator.recommended()))
        fix = {name: value for warning in issued for name, value in warning.fix.items()}
        last, _ = warnings_of(partial(job, cf.CorrelationEstimator.recommended(**fix)))
        results += [(last.centroid, first.reliable)] * (abs(first.centroid - 10) < 1)
    delays, is_reliable = np.transpose(results)
    assert np.abs(delays - 10).max() < 1
    assert is_reliable.sum() >= 11


def test_a_few_bumps_of_red_noise_are_no_shared_cycle():
    for seed in range(40):
        fitted = cf.CorrelationEstimator.recommended(detrend="linear").fit(*short_campaign(seed))
        assert find_shared_cycles(read_fitted(fitted), np.arange(-20.0, 20)) == ([], {}), seed


def test_a_cycle_that_is_all_that_the_series_share_is_not_removed_blindly():
    rng = np.random.default_rng(0)
    data = [
        (t, 3 * np.sin(2 * np.pi * (t - shift) / 365.25) + red_noise(t, 10, rng))
        for t, shift in zip(times(4000, 900), (0, 40), strict=True)
    ]
    result, (warning, *_) = warnings_of(
        partial(delay_of(*data, lags=np.arange(-90.0, 180, 2)), cf.CorrelationEstimator.recommended())
    )
    assert result.centroid == pytest.approx(40, abs=8)
    assert (type(warning), warning.fix) == (SharedCycleWarning, {})
    assert "phase lag" in str(warning)


def gauges(persistence):
    rng = np.random.default_rng(0)
    days = np.arange(5000.0)
    storms = np.convolve(rng.gamma(0.4, 5, 5000), [1, persistence])[:-1]
    return [(days, storms * rng.gamma(3, 1 / 3, 5000)) for _ in "xy"]


@pytest.mark.parametrize(("persistence", "is_reliable"), [(0.3, True), (0.0, False)])
def test_a_real_peak_at_lag_zero_gets_no_fix(persistence, is_reliable):
    result, _ = warnings_of(
        partial(delay_of(*gauges(persistence), lags=range(-10, 11)), cf.CorrelationEstimator.recommended())
    )
    assert (result.peak, result.reliable) == (0, is_reliable)
    assert not any(warning.fix for warning in result.warnings)


def test_a_peak_beside_the_emptied_lag_is_not_reliable():
    with pytest.warns(UnreliableWarning, match="borders on lag 0"):
        delay_of(*gauges(0.3), lags=range(-10, 11))(cf.CorrelationEstimator.recommended(same_time_pairs=False))


@pytest.mark.parametrize("sign", [1, -1])
def test_shared_errors_hide_an_echo_without_turning_it_over(sign):
    t, x, s, y = echo(np.arange(4000.0), np.arange(4000.0), 20)
    shared = 1.6 * np.random.default_rng(1).normal(size=4000)
    job = delay_of(t, x + shared, s, y + sign * shared)
    result = (
        job(cf.CorrelationEstimator.recommended())
        if sign < 0
        else follow_advice(cf.CorrelationEstimator.recommended(), job, SameTimeWarning)[1]
    )
    assert result.centroid == pytest.approx(20, abs=2)


def test_a_shift_under_a_tenth_of_a_step_is_no_cause():
    fitted = read_fitted(cf.CorrelationEstimator().fit(DAYS, WHITE, DAYS, WHITE))
    sensitivity = DelaySensitivity(fitted, LAGS, 5.0, 4.99, 5.01, lambda fix: None)
    assert [sensitivity.is_moved(other) for other in (5.09, 5.11)] == [False, True]


def test_the_peak_of_a_plateau_is_its_middle():
    t, x = 7 * DAYS[:300], red_noise(DAYS[:302], 4, np.random.default_rng(0))
    result = delay_of(t, x[2:], t, x[:-2], lags=range(-70, 71))(cf.CorrelationEstimator.recommended())
    assert (result.peak_low, result.peak, result.peak_high) == (14, 14, 14)


def test_mixed_bands_reach_every_result_and_its_pickle():
    t, x, s, y = echo(*times(1000, 400), 20)
    with pytest.warns(UserWarning, match="several bands"):
        fitted = cf.CorrelationEstimator.recommended().fit(
            {"time": t, "flux": x, "band": np.resize(["g", "r"], 400)}, (s, y)
        )
    result = cf.estimate_delay(pickle.loads(pickle.dumps(fitted)), LAGS, **RESAMPLING)
    assert not result.reliable
    assert [warning.fix for warning in result.warnings] == [
        warning.fix for warning in fitted.correlogram([20]).warnings
    ]


@pytest.mark.parametrize("normalization", ["lag0", "variance", "pearson"])
@pytest.mark.parametrize("options", [{}, {"kernel": "rectangle", "bin_width": 1}, {"kernel": "hann", "bin_width": 2}])
def test_self_pairs_on_weekdays(normalization, options):
    weekdays = DAYS % 7 < 5
    estimator = cf.CorrelationEstimator(normalization=normalization, **options)
    _, fixed = follow_advice(estimator, lambda e: e.fit(DAYS[weekdays], WHITE[weekdays]).transform(1), SameTimeWarning)
    assert abs(fixed) < 0.2


@pytest.mark.parametrize(("sign", "change"), [(1, "raise"), (-1, "lower")])
def test_shared_errors_are_seen_whether_y_is_a_flux_or_a_magnitude(sign, change):
    fitted = cf.CorrelationEstimator(bin_width=0.5, normalization="variance").fit(DAYS, WHITE, DAYS, sign * WHITE)
    with pytest.warns(SameTimeWarning, match=f"{change} the correlation at lag 1 by 0.1"):
        fitted.transform([1])


@pytest.mark.parametrize(("longest", "is_advised"), [(60, True), (900, False)])
def test_knots_are_advised_only_if_they_are_wider_than_the_lags(longest, is_advised):
    t = times(1826, 400)[0]
    x = red_noise(t, 15, np.random.default_rng(0)) + 3 * np.cos(t / 145)
    fitted = cf.CorrelationEstimator.recommended().fit(t, x)
    warning = warnings_of(lambda: cf.significance(fitted, np.arange(5, longest, 5), **RESAMPLING))[0].warnings[0]
    assert isinstance(warning, DriftWarning)
    assert bool(warning.fix) == is_advised
    if is_advised:
        assert not cf.significance(fitted.set_params(**warning.fix).fit(t, x), [5, longest], **RESAMPLING).warnings


def test_an_undefined_normalisation_and_a_small_grid_have_their_fixes():
    def job(estimator):
        return estimator.fit(DAYS, WHITE).transform(30)

    assert np.isfinite(follow_advice(cf.CorrelationEstimator(kernel="rectangle", bin_width=2e3), lambda e: e.fit(
        DAYS, WHITE).transform(1500), NormalizationWarning)[1])  # fmt: skip
    assert follow_advice(cf.CorrelationEstimator(N1=64), job, UnreliableWarning)[0].fix == {"N1": None}


def test_a_result_keeps_its_warnings_whatever_the_filters():
    with warnings.catch_warnings(action="ignore"):
        result = cf.CorrelationEstimator().fit(DAYS, WHITE).correlogram([0, 1, 2])
    (kept,) = pickle.loads(pickle.dumps(result)).warnings
    assert (type(kept), kept.fix) == (SameTimeWarning, {"same_time_pairs": "auto"})
    assert "SameTimeWarning" in repr(result)
    assert "equal time stamps" in result._repr_html_()
    assert list(result.to_frame()) == ["correlation", "pair_count"]


def test_a_warning_points_at_the_line_of_the_user():
    with pytest.warns(SameTimeWarning) as caught:
        cf.CorrelationEstimator().fit(DAYS, WHITE).correlogram([1])
    assert caught[0].filename == __file__


def test_features_give_one_typed_warning_for_each_check():
    t, x = random_series()
    curves = [(t, np.where(np.arange(300) % 40, x, sentinel)) for sentinel in (99.99, -999)]
    curves.append((t, x + (np.arange(300) == 5) * 80))
    _, issued = warnings_of(lambda: cf.CorrelationFeatures(lags=[3]).fit_transform(curves))
    assert [str(warning)[:26] for warning in issued] == ["Curve 0 (and 1 more): x ho"]  # One bright point gets none.
    assert [(type(warning), warning.fix) for warning in issued] == [(OutlierWarning, {"clip": 5})]


def test_a_shared_cycle_gets_no_advice_on_its_own_peak():
    pair = make_coupled_pair(0.9, delay=20, n_days=2000, random_state=0)
    x, y = pair.x + 3 * np.sin(pair.t / 58.13), pair.y + 3 * np.sin((pair.s - 90) / 58.13)
    fitted = cf.CorrelationEstimator.recommended().fit(pair.t, x, pair.s, y)
    _, given = warnings_of(lambda: cf.estimate_delay(fitted, range(-100, 200), n_resamples=64, random_state=0))
    assert [warning.fix for warning in given] == [{"season": 365.25}]


def test_failed_exposures_are_clipped_and_the_eclipses_stay():
    flux, err = 1000 + WHITE - 30 * (DAYS % 40 == 3), np.ones(1000)
    flux[7::200], err[7::200] = 1e9, 1e8
    flux[7::200] *= np.arange(1, 6)
    _, (warning,) = warnings_of(lambda: cf.CorrelationEstimator().fit(DAYS, flux, x_err=err))
    fitted, said = warnings_of(lambda: cf.CorrelationEstimator(**warning.fix).fit(DAYS, flux, x_err=err))
    assert (warning.fix, fitted.n_clipped_) == ({"clip": 100}, 5)
    assert not any(left.fix for left in said)


def test_a_few_bad_readings_on_both_sides_do_not_make_it_safe_to_clip_eclipses():
    x = WHITE + 5.9 * (DAYS % 25 == 3) * np.resize([1, 1, -1], 1000)
    x[7::200] = [90, -80, 70, -95, 85]
    with pytest.warns(OutlierWarning, match="long tail") as caught:
        cf.CorrelationEstimator().fit(DAYS, x)
    assert caught[0].message.fix == {}
