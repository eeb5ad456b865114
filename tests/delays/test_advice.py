"""Each warning has its kind, its fix helps, and a result keeps it."""

import pickle
import warnings

import numpy as np
import pytest
from reference import echo, follow_advice, random_series, red_noise, warnings_of
from sklearn.base import clone

import nufftcf_sklearn as cf
from nufftcf_sklearn.datasets import make_coupled_pair
from nufftcf_sklearn.exceptions import (
    DriftWarning,
    NormalizationWarning,
    OutlierWarning,
    SameTimeWarning,
    SharedCycleWarning,
    UnreliableWarning,
)

DRAWS = {"n_resamples": 64, "random_state": 0}
LAGS = np.arange(-30.0, 70)
DAYS = np.arange(1000.0)
WHITE = np.random.default_rng(0).normal(size=1000)
ESTIMATORS = [cf.CorrelationEstimator(), cf.CorrelationEstimator.recommended(), cf.InterpolatedCorrelationEstimator()]


def times(span, count, seed=1):
    return np.sort(np.random.default_rng(seed).uniform(0, span, (2, count)))


def delay_of(*data, lags=LAGS):
    return lambda estimator: cf.estimate_delay(estimator.fit(*data), lags, **DRAWS)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_a_drift_that_moves_the_delay_is_cured_and_both_values_are_quoted(estimator):
    t, x, s, y = echo(*times(1500, 600), 20)
    job = delay_of(t, x + 3 * np.sin(t / 150), s, y + 3 * np.sin((s - 60) / 150), lags=np.arange(-60.0, 121))
    warning, cured = follow_advice(estimator, job, DriftWarning)
    assert warning.fix == {"detrend": 360}
    assert cured.centroid == pytest.approx(20, abs=1)
    if estimator.get_params().get("normalization") != "lag0":
        before = warnings_of(lambda: job(clone(estimator)))[0]
        assert f"from {before.centroid:.4g} to {cured.centroid:.4g}" in str(warning)


def test_a_drift_that_moves_nothing_gets_no_warning():
    t, x, s, y = echo(*times(3000, 1500), 20, timescale=5)
    fitted = cf.InterpolatedCorrelationEstimator().fit(t, x + t / 1500, s, y)
    assert cf.estimate_delay(fitted, LAGS, **DRAWS).reliable
    with pytest.warns(DriftWarning, match="^x has a trend"):
        cf.significance(fitted, LAGS, **DRAWS)


def test_seasons_are_cured_by_a_line_in_each():
    t = times(3000, 900, 2)[0]
    t, x, s, y = echo(t[t % 365 < 260], t[t % 365 < 260], 20, 30)
    job = delay_of(t, x + 1.5 * np.sin(t / 200), s, y + 1.5 * np.sin((s - 150) / 200), lags=np.arange(-150.0, 200))
    warning, cured = follow_advice(cf.InterpolatedCorrelationEstimator(), job, DriftWarning)
    assert warning.fix["local_trend"]
    assert 15 < warning.fix["max_gap"] < 105
    assert cured.centroid == pytest.approx(20, abs=1.5)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_a_shared_year_is_named_exactly_under_any_normalisation(estimator):
    t, x, s, y = echo(*times(4000, 1200), 15, timescale=8)
    year = 2 * np.pi / 365.25
    job = delay_of(t, x + 2 * np.sin(year * t), s, y + 2 * np.sin(year * (s - 110)), lags=np.arange(-60.0, 250, 2))
    warning, cured = follow_advice(estimator, job, SharedCycleWarning)
    assert warning.fix == {"season": 365.25}
    assert cured.centroid == pytest.approx(15, abs=2)


def test_two_shared_cycles_are_cured_at_once():
    data = [(t, np.sin(t / 3) + np.sin(t / 11) + WHITE) for t in times(2000, 1000)]
    warning, _ = follow_advice(
        cf.CorrelationEstimator(), lambda e: cf.significance(e.fit(*data), LAGS, **DRAWS), SharedCycleWarning
    )
    assert sorted(warning.fix["season"]) == pytest.approx([6 * np.pi, 22 * np.pi], rel=0.003)


def test_wild_points_that_move_a_delay_make_it_unreliable():
    t, x, s, y = echo(*times(1000, 400), 20)
    x[40::60] = y[s.searchsorted(t[40::60] + 45)] = 20 + np.arange(6)
    warning, cured = follow_advice(cf.InterpolatedCorrelationEstimator(), delay_of(t, x, s, y), OutlierWarning)
    before = warnings_of(lambda: delay_of(t, x, s, y)(cf.InterpolatedCorrelationEstimator()))[0]
    assert any(isinstance(kept, OutlierWarning) for kept in before.warnings)
    assert (warning.fix, round(cured.centroid)) == ({"clip": 5}, 20)


@pytest.mark.parametrize(
    "x", [WHITE - 40 * (DAYS % 250 < 4) * (1 + DAYS / 1000), np.where(DAYS % 5 < 3, 99.99, WHITE)], ids=["runs", "most"]
)
def test_clipping_is_not_advised_where_it_would_harm_or_fail(x):
    with pytest.warns(OutlierWarning) as caught:
        cf.CorrelationEstimator().fit(DAYS, x)
    assert caught[0].message.fix == {}
    assert "clip=" not in str(caught[0].message)


@pytest.mark.parametrize("normalization", ["lag0", "variance", "pearson"])
@pytest.mark.parametrize("options", [{}, {"kernel": "rectangle", "bin_width": 1}, {"kernel": "hann", "bin_width": 2}])
def test_self_pairs_on_weekdays(normalization, options):
    weekdays = DAYS % 7 < 5
    estimator = cf.CorrelationEstimator(normalization=normalization, **options)
    _, cured = follow_advice(estimator, lambda e: e.fit(DAYS[weekdays], WHITE[weekdays]).transform(1), SameTimeWarning)
    assert abs(cured) < 0.2


@pytest.mark.parametrize(("longest", "is_advised"), [(60, True), (900, False)])
def test_knots_are_advised_only_if_they_are_wider_than_the_lags(longest, is_advised):
    t = times(1826, 400)[0]
    x = red_noise(t, 15, np.random.default_rng(0)) + 3 * np.cos(t / 145)
    fitted = cf.CorrelationEstimator.recommended().fit(t, x)
    warning = warnings_of(lambda: cf.significance(fitted, np.arange(5, longest, 5), **DRAWS))[0].warnings[0]
    assert isinstance(warning, DriftWarning)
    assert bool(warning.fix) == is_advised
    if is_advised:
        assert not cf.significance(fitted.set_params(**warning.fix).fit(t, x), [5, longest], **DRAWS).warnings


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
    _, said = warnings_of(lambda: cf.CorrelationFeatures(lags=[3]).fit_transform(curves))
    assert [str(warning)[:26] for warning in said] == ["Curve 0 (and 1 more): x ho", "Curve 2: x owes 97% of its"]
    assert all(isinstance(warning, OutlierWarning) and warning.fix == {"clip": 5} for warning in said)


def test_a_shared_cycle_gets_no_advice_on_its_own_peak():
    pair = make_coupled_pair(0.9, delay=20, n_days=2000, random_state=0)
    x, y = pair.x + 3 * np.sin(pair.t / 58.13), pair.y + 3 * np.sin((pair.s - 90) / 58.13)
    fitted = cf.CorrelationEstimator.recommended().fit(pair.t, x, pair.s, y)
    _, given = warnings_of(lambda: cf.estimate_delay(fitted, range(-100, 200), n_resamples=64, random_state=0))
    assert [warning.fix for warning in given] == [{"season": 365.25}]
