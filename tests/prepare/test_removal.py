"""Trends, seasons, zero points and outliers against plain least squares and closed forms."""

import pickle

import numpy as np
import pytest
from reference import assert_close, double_sum, red_noise
from scipy.interpolate import make_lsq_spline

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, CorrelationWarning, stack
from nufftcf_sklearn._estimators.fitted import read_fitted
from nufftcf_sklearn._prepare import terms

RNG = np.random.default_rng(0)
T = np.sort(RNG.uniform(0, 1500, 600))
X, LABELS, LAGS = red_noise(T, 4, RNG), RNG.choice(["a", "b", "c"], 600), np.array([2.0, 5, 30])
OFFSETS = 5.0 * (LABELS == "a") - 2 * (LABELS == "b")


def residuals(t, x, fit=None, **options):
    series = read_fitted(CorrelationEstimator(**options).fit(t, x, **fit or {})).correlation.series[0]
    return series.x * series.deviation + series.mean


@pytest.mark.parametrize("largest_dense", [0, 10**9], ids=["sparse", "dense"])
def test_all_terms_are_fitted_together(largest_dense, monkeypatch):
    monkeypatch.setattr(terms, "LARGEST_DENSE", largest_dense)
    waves = [wave(2 * np.pi * k * T / period) for wave in (np.cos, np.sin) for k in (1, 2, 3) for period in (365, 29.5)]
    design = np.column_stack([T, T**2 / 1e3, *waves, *(label == LABELS for label in "abc")])
    x = X + OFFSETS + T / 100
    expected = x - design @ np.linalg.lstsq(design, x, rcond=None)[0]
    options = {"detrend": "quadratic", "season": ["365D", 29.5]}
    assert_close(residuals(T, x, {"x_groups": LABELS}, **options), expected, 1e-8)
    fitted = CorrelationEstimator(bin_width=1, **options).fit(T, x, x_groups=LABELS)
    for estimator in fitted, pickle.loads(pickle.dumps(fitted)):
        assert_close(estimator.transform(LAGS), double_sum(LAGS, T, expected, bin_width=1)[0])
    features = CorrelationFeatures(lags=LAGS, bin_width=1, summaries=False, columns={"group": "site"}, **options)
    row = pickle.loads(pickle.dumps(features.fit([]))).transform([{"time": T, "flux": x, "site": LABELS}])[0]
    assert_close(row, double_sum(LAGS, T, expected, bin_width=1, normalization="pearson")[0])


def test_the_fit_follows_the_weights_and_they_ignore_the_trend():
    err, options = np.where(T < 700, 0.1, 3), {"detrend": "linear", "weights": "inverse_variance"}
    series = read_fitted(CorrelationEstimator(**options).fit(T, X + T, x_err=err)).correlation.series[0]
    assert_close([series.u * series.x @ T / 1e6], [0], 1e-10)
    assert_close(residuals(T, X + T, {"x_err": err}, **options), residuals(T, X, {"x_err": err}, **options))


def test_the_spline_is_the_least_squares_one():
    t = np.r_[0, T[1:-1], 1500]
    spline = make_lsq_spline(t, X, np.r_[[0] * 3, np.arange(0, 1501, 100), [1500] * 3])
    assert_close(residuals(t, X, detrend=100), X - spline(t), 1e-3)


@pytest.mark.parametrize("phase", [0, 1, 2])
def test_the_spline_keeps_short_periods_and_removes_long_ones(phase):
    t = np.arange(0, 3000, 0.5)
    t = np.r_[t[t % 365 < 250], 1e9]
    kept = [residuals(t, np.sin(2 * np.pi * t / period + phase), detrend=40).std() * 2**0.5 for period in (40, 320)]
    assert kept[0] > 0.9
    assert kept[1] < 0.05
    assert_close(residuals(T, X + 1e3 * T, detrend=40), residuals(T, X, detrend=40))


def test_harmonics_that_the_sampling_hides_are_left_out():
    assert [len(terms.season_waves(np.arange(0, 120.0, step), 12)) for step in (1, 3, 6, 12)] == [6, 3, 1, 0]


@pytest.mark.parametrize("options", [{}, {"detrend": "linear"}, {"detrend": 60}, {"season": 365}])
def test_clipping_equals_never_having_had_the_outliers(options):
    wild = np.arange(600) % 41 == 9
    x = X + (T / 30 if "detrend" in options else 0)
    fitted = CorrelationEstimator(clip=5, **options).fit(T, np.where(wild, np.resize([-999, 99.99], 600), x))
    assert (fitted.n_clipped_, fitted.n_dropped_) == (wild.sum(), 0)
    assert_close(fitted.transform(LAGS), CorrelationEstimator(**options).fit(T[~wild], x[~wild]).transform(LAGS))


@pytest.mark.parametrize(
    ("x", "fit", "options", "message"),
    [
        (X, {}, {"season": 2000}, "season=2000 is longer than the record"),
        (X, {}, {"season": [365, -1]}, "season must be"),
        (X, {}, {"detrend": "cubic"}, "detrend must be"),
        (X, {}, {"detrend": True}, "detrend must be"),
        (X, {}, {"detrend": 0.5}, "Nothing is left of x after detrend=0.5"),
        (3 * T, {}, {"detrend": "linear"}, "Nothing is left of x after detrend='linear'"),
        (OFFSETS, {"x_groups": LABELS}, {}, "Nothing is left of x after x_groups"),
        (X, {"x_groups": np.arange(len(X)).clip(max=len(X) // 2)}, {}, r"x_groups has groups of one point.*\[0, 1"),
        (X, {"x_groups": [None] * 200 + [*LABELS[200:]]}, {}, "x_groups has no label for 200 points"),
        (X, {"x_groups": LABELS[1:]}, {}, "t and x_groups differ in length"),
        (X, {"y_groups": LABELS}, {}, "y_groups was given without"),
        (X, {}, {"clip": 0}, "clip must be"),
        (np.maximum(X, 1), {}, {"clip": 5}, "clip cannot be used"),
    ],
)
def test_bad_values_name_their_argument(x, fit, options, message):
    with pytest.raises(ValueError, match=message):
        CorrelationEstimator(**options).fit(T, x, **fit)


def test_the_score_is_free_of_what_was_removed():
    def score(x):
        estimator = CorrelationEstimator(detrend="linear", season=100, max_lag=20)
        return estimator.fit(T[:400], x[:400], x_groups=LABELS[:400]).score(T[400:], x[400:], x_groups=LABELS[400:])

    assert score(X + OFFSETS + T + np.sin(2 * np.pi * T / 100)) == pytest.approx(score(X))
    with pytest.warns(CorrelationWarning, match="held-out points come without"):
        CorrelationEstimator().fit(T, X, x_groups=LABELS).score(T, X)


def test_stacked_series_are_each_treated_on_their_own():
    estimator = CorrelationEstimator(detrend="linear")
    assert_close(estimator.fit(*stack(T, X + T, T, X - T)).transform(LAGS), estimator.fit(T, X).transform(LAGS))


def test_plot_series_shows_the_data_as_they_were():
    x = np.where(np.arange(600) == 7, 999, X + T / 100)
    ax = CorrelationEstimator(detrend="linear", clip=5).fit(T, x, T, X).plot_series()
    data, removed, clipped = ax.lines
    assert_close(data.get_ydata(), np.delete(x, 7))
    assert np.nanmax(removed.get_ydata()) == pytest.approx(15, abs=0.5)
    assert (clipped.get_xdata().tolist(), len(ax.figure.axes)) == ([T[7]], 2)
