"""`decluster` and the user's own weights, in everything that has weights."""

import pickle

import numpy as np
import pandas as pd
import pytest
from reference import (
    ARTEFACTS_ALLOWED,
    assert_close,
    declustering,
    double_sum,
    nights_with_bursts,
    random_series,
    readings_then_logger,
    red_noise,
    warnings_of,
)
from sklearn.model_selection import GridSearchCV, KFold

import nufftcf_sklearn as cf
from nufftcf_sklearn._estimators import score
from nufftcf_sklearn._prepare.weights import declustering_weights
from nufftcf_sklearn._uncertainty.block_length import correlation_time
from nufftcf_sklearn._uncertainty.fr_rss import _resample_points
from nufftcf_sklearn._utils.statistics import weighted_quantile

recommended = cf.CorrelationEstimator.recommended
LAGS = np.array([-30, -1, 0, 0.02, 1, 7.5, 200])


def bursty(seed=0, timescale=40):
    rng = np.random.default_rng(seed)
    t = nights_with_bursts(rng)
    return t, rng.normal(red_noise(t, timescale, rng), 0.1)


def series_of(estimator):
    return estimator._fitted.correlation.series[0]


@pytest.mark.parametrize("origin", [0, 2459000.5])
@pytest.mark.parametrize("length", [1e-5, 0.01, 1, 3.3, 1e6])
def test_declustering_weights_are_the_plain_sum(origin, length):
    t = origin + np.sort(np.r_[bursty()[0], 50, 50, 50, 51])
    np.testing.assert_allclose(declustering_weights(t, length), declustering(t, length), rtol=1e-10)


@pytest.mark.parametrize("size", [1, 2, 11, 4097, 50_000])
@pytest.mark.parametrize("fraction", [0, 0.05, 0.5, 0.9])
@pytest.mark.parametrize("n_distinct", [1, 3, 10**9])
def test_the_weighted_quantile(size, fraction, n_distinct):
    rng = np.random.default_rng(size)
    values = rng.integers(n_distinct, size=size).astype(float)
    assert weighted_quantile(values, np.full(size, 0.3), fraction) == np.quantile(values, fraction, method="lower")
    counts = np.where(rng.random(size) < 0.001, 3000, rng.integers(1, 4, size))  # A sample misses the heavy ones.
    counts[values == values.max()] = 1
    expected = np.quantile(values.repeat(counts), fraction, method="lower")
    assert weighted_quantile(values, counts.astype(float), fraction) == expected


@ARTEFACTS_ALLOWED
@pytest.mark.parametrize("normalization", ["lag0", "variance", "pearson"])
@pytest.mark.parametrize(
    ("kernel", "method"),
    [
        ("gaussian", "nufft"),
        ("gaussian", "realspace"),
        ("rectangle", "fft"),
        ("rectangle", "realspace"),
        ("hann", "auto"),
    ],
)
@pytest.mark.parametrize("is_cross", [False, True])
def test_all_weights_multiply_in_every_back_end(normalization, kernel, method, is_cross):
    rng = np.random.default_rng(1)
    t = np.sort(np.r_[rng.choice(600, 250, replace=False), 100 + np.arange(200) / 64])
    x, y = rng.normal(red_noise(t, 20, rng), 0.3, (2, len(t)))
    given = {"x_err": rng.uniform(0.1, 2, len(t)), "x_weights": rng.lognormal(0, 1, len(t)) * 1e-6 ** (t > 500)}
    data = (t, x, t, y) if is_cross else (t, x)
    given |= {"y_err": given["x_err"]} if is_cross else {}
    settings = {"kernel": kernel, "normalization": normalization, "bin_width": 1.3, "decluster": 2}
    fitted = cf.CorrelationEstimator(method=method, weights="inverse_variance", **settings).fit(*data, **given)
    expected, pair_count = double_sum(LAGS, *data, **given, **settings)
    for estimator in fitted, pickle.loads(pickle.dumps(fitted)):
        result = estimator.correlogram(LAGS)
        assert_close(result.correlation, expected)
        np.testing.assert_allclose(result.pair_count, pair_count, rtol=1e-5)


@pytest.mark.parametrize(
    "kind", [cf.CorrelationEstimator, cf.InterpolatedCorrelationEstimator, cf.FourierCorrelationEstimator]
)
def test_equal_weights_and_a_short_length_change_nothing(kind):
    t, x = random_series()
    plain, weighted = kind().fit(t, x), kind(decluster=1e-9).fit(t, x, x_weights=np.full(len(t), 7))
    np.testing.assert_allclose(weighted.correlogram().to_frame(), plain.correlogram().to_frame(), atol=1e-9)


@pytest.mark.parametrize("kind", [cf.InterpolatedCorrelationEstimator, cf.FourierCorrelationEstimator])
def test_the_other_estimators_decluster(kind):
    t, x = bursty()
    by_length, by_hand = kind(decluster=1).fit(t, x), kind().fit(t, x, x_weights=declustering(t, 1))
    if kind is cf.FourierCorrelationEstimator:
        by_hand = kind(bin_width=by_length.bin_width_).fit(t, x, x_weights=declustering(t, 1))
    found, _ = warnings_of(
        lambda: (by_length.transform([5, 10]), by_hand.fit_transform(t, x, lags=[5, 10], x_weights=declustering(t, 1)))
    )
    assert_close(*found)
    is_first = np.diff(t, prepend=-1) > 0.01
    assert_close(found[0], kind().fit(t[is_first], x[is_first]).transform([5, 10]), 0.03)


def test_the_automatic_width_and_kernel_see_past_a_logger():
    t = readings_then_logger()
    x = red_noise(t, 200, np.random.default_rng(0))
    plain, declustered = recommended().fit(t, x), recommended(decluster="14D").fit(t, x)
    assert (plain.kernel_, plain.bin_width_) == ("rectangle", 0.125)
    assert (declustered.kernel_, declustered.bin_width_) == ("rectangle", pytest.approx(7))
    assert cf.CorrelationEstimator(decluster=14).fit(t, x).bin_width_ == pytest.approx(7, rel=0.06)


def test_a_trend_is_fitted_under_the_weights():
    t, x = bursty()
    u = declustering(t, 1)
    residuals = x - np.polyval(np.polyfit(t, x, 1, w=np.sqrt(u)), t)
    series = series_of(recommended(decluster=1, detrend="linear").fit(t, x))
    assert_close(series.x * series.deviation, residuals)


@pytest.mark.parametrize("detrend", [None, "linear"])
def test_a_quiet_burst_makes_no_outliers_of_the_rest(detrend):
    rng = np.random.default_rng(0)
    t = np.r_[np.arange(200.0), 200 + np.arange(6000) / 1e4]
    x = np.r_[rng.normal(size=200), rng.normal(0, 0.01, 6000)]
    recommended(decluster=1, detrend=detrend).fit(t, x)  # Without an OutlierWarning.
    x[50] = 30
    fitted = recommended(decluster=1, clip=5, detrend=detrend).fit(t, x)
    assert fitted.n_clipped_ == 1
    assert_close(series_of(fitted).declustering, declustering(np.delete(t, 50), 1))


def test_the_dilution_is_a_weighted_mean():
    t, x = bursty()
    err, u = np.where(np.abs(t - 101) < 1, 0.9, 0.1), declustering(t, 1)
    expected = 1 - np.average(err**2, weights=u) / np.cov(x, aweights=u, ddof=0)
    assert recommended(decluster=1).fit(t, x, x_err=err).dilution_ == pytest.approx(expected)


def test_the_structure_function_follows_the_weights():
    t, x = bursty()
    u, gaps = declustering(t, 1), t - t[:, None]
    weights = np.outer(u, u) * np.exp(-0.5 * (gaps - 1) ** 2) * (gaps != 0)
    expected = np.average((x - x[:, None]) ** 2, weights=weights)
    assert_close(cf.structure_function(recommended(decluster=1, bin_width=1).fit(t, x), [1]).squared, [expected])


def test_a_pool_standardises_together_under_the_weights():
    curves = [(t, x + offset) for offset, (t, x) in enumerate([bursty(), random_series(100, 1000)])]
    pool = cf.PooledCorrelationEstimator(recommended(decluster=1), standardize="together").fit(curves)
    record = pool._fitted.correlation.as_one_record(np.zeros(1)).series[0]
    assert_close([np.average(record.x**power, weights=record.u) for power in (1, 2)], [0, 1])
    assert len(record.declustering) == len(record.t)


def test_replicates_keep_the_weights_and_their_scale():
    series = series_of(recommended(decluster=1).fit(*bursty(), x_err=0.1))
    for u in next(_resample_points(series, False, [16], np.random.default_rng(0))).u:
        ratios = (u / series.u)[u > 0]
        assert ratios == pytest.approx(ratios[0])
        assert u.sum() == pytest.approx(u @ u)


def test_the_blocks_are_as_long_as_the_whole_record_needs():
    assert 20 < correlation_time(series_of(recommended(decluster=1).fit(*bursty()))) < 80


def test_a_logger_is_no_drift():
    t = readings_then_logger()
    for seed in range(5):
        fitted = recommended(decluster=14).fit(t, red_noise(t, 50, np.random.default_rng(seed)))
        band = cf.bootstrap(fitted, [98], n_resamples=200, random_state=0)
        assert not band.warnings
        assert abs(band.correlation[0] - np.exp(-98 / 50)) < 3 * band.standard_error[0] < 0.25


@pytest.mark.parametrize("most_pairs", [10**6, 5000])
def test_the_score_weighs_its_pairs(most_pairs, monkeypatch):
    monkeypatch.setattr(score, "MOST_SCORED_PAIRS", most_pairs)
    (t, x), (s, y) = bursty(0), bursty(1)
    given = np.random.default_rng(0).uniform(0.5, 2, len(s))
    fitted = cf.CorrelationEstimator(decluster=1, bin_width=2, max_lag=20).fit(t, x)
    gaps = s - s[:, None]
    i, j = np.nonzero((gaps > 0) & (gaps <= 20))
    curve = cf.CorrelationEstimator(decluster=1, bin_width=2, normalization="variance", same_time_pairs=False)
    z, u = (y - series_of(fitted).mean) / series_of(fitted).deviation, given * declustering(s, 1)
    expected = -np.average((z[i] * z[j] - curve.fit(t, x).transform(gaps[i, j])) ** 2, weights=u[i] * u[j])
    assert fitted.score(s, y, x_weights=given) == pytest.approx(expected, rel=1e-6 if most_pairs > len(i) else 0.03)


def test_a_search_splits_the_weights():
    t, x = random_series()
    weights = np.where(np.arange(len(t)) % 2, 1.0, 0.0)
    search = GridSearchCV(recommended(), {"bin_width": [0.5, 9]}, cv=KFold(3), error_score="raise")
    assert search.fit(t, x, x_weights=weights).best_params_ == {"bin_width": 0.5}
    assert search.best_estimator_.n_dropped_ == len(t) / 2


def test_features_of_a_burst_are_those_of_one_exposure():
    curves = [(t, x, np.where(np.abs(t - 101) < 1, 0.5, 0.1)) for t, x in map(bursty, range(4))]
    single = [tuple(column[np.diff(t, prepend=-1) > 0.01] for column in (t, x, err)) for t, x, err in curves]
    whole = cf.CorrelationFeatures(decluster=0.5).set_output(transform="pandas").fit(curves)
    thinned = cf.CorrelationFeatures(lags=whole.lags_, bin_width=whole.bin_width_, relative_width=0.1)
    assert 0.8 < whole.lags_[0] < 1.1
    columns = ["efolding_time", "step_correlation", "step_median", "dilution"]
    expected = thinned.set_output(transform="pandas").fit_transform(single)[columns]
    pd.testing.assert_frame_equal(whole.transform(curves)[columns], expected, rtol=0.06)


def test_the_period_search_ignores_decluster():
    t, _ = bursty()
    x = np.random.default_rng(0).normal(np.sin(2 * np.pi * t / 8.9), 0.3)
    plain, declustered = (
        warnings_of(
            lambda length=length: cf.CorrelationFeatures(
                lags=[1], summaries=False, min_period=2, cycle=True, decluster=length
            ).fit_transform([(t, x)])
        )[0]
        for length in (None, 1)
    )
    np.testing.assert_allclose(declustered[:, 1:], plain[:, 1:], rtol=1e-5, atol=1e-7)
    result, _ = warnings_of(lambda: cf.estimate_period(recommended(decluster=1).fit(t, x)))
    assert result.period == pytest.approx(8.9, rel=1e-3)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([1, 1, -2, 1], "x_weights holds negative weights, down to -2"),
        ([1, np.inf, 1, 1], "x_weights must be finite"),
        ([1, np.nan, 1, 1], "x_weights must be finite"),
        ([0, 0, 0, 0], "x_weights are all zero"),
        ([1, 1, 1], "t and x_weights differ in length: 4 and 3"),
        ([0, 0, 0, 1], "too few points: 1"),
        (2.0, "x_weights must be one-dimensional"),
        (list("abcd"), "x_weights must hold numbers"),
    ],
)
def test_bad_weights(weights, cause):
    with pytest.raises(ValueError, match=cause):
        recommended().fit([0, 1, 2, 3], [1, 3, 2, 5], x_weights=weights)


def test_weights_of_a_series_that_is_not_there():
    with pytest.raises(ValueError, match="y_weights was given without a second series"):
        recommended().fit([0, 1, 2, 3], [1, 3, 2, 5], y_weights=[1, 1, 1, 1])


@pytest.mark.parametrize("length", [0, -1, np.nan, np.inf, True, "auto", [1, 2], "-3D"])
def test_a_bad_length(length):
    for call in recommended(decluster=length).fit, lambda curve: cf.CorrelationFeatures(decluster=length).fit([curve]):
        with pytest.raises(ValueError, match="decluster must be None or a positive number or duration"):
            call(random_series())
