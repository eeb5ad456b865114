"""The estimator as a scikit-learn object."""

import pickle

import numpy as np
import pytest
from reference import assert_close, double_sum, noisy_wave, random_series
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from nufftcf_sklearn import AutoCorrelationEstimator, CorrelationEstimator, CrossCorrelationEstimator, stack

T, X = random_series()


def test_parameters_and_clone():
    estimator = CorrelationEstimator(kernel="hann").set_params(bin_width=2).fit(T, X)
    copy = clone(estimator)
    assert copy.get_params() == estimator.get_params()
    assert repr(copy) == "CorrelationEstimator(bin_width=2, kernel='hann')"
    for query in (copy.transform, copy.correlogram, copy.score):
        with pytest.raises(NotFittedError):
            query([1.0])


def test_parameters_take_effect_at_the_next_fit():
    estimator = CorrelationEstimator(bin_width=1).fit(T, X)
    before = estimator.transform([3, 4])
    assert_close(estimator.set_params(bin_width=5, normalization="pearson").transform([3, 4]), before, 0)


def test_a_failed_fit_changes_nothing():
    fresh, fitted = CorrelationEstimator(method="fft"), CorrelationEstimator().fit(T, X)
    before = fitted.transform([3])
    with pytest.raises(ValueError, match="lattice"):
        fresh.fit(T, X)
    with pytest.raises(ValueError, match="constant"):
        fitted.fit(T, 0 * X)
    assert vars(fresh) == fresh.get_params()
    assert fitted.transform([3]) == before


def test_subclasses_require_one_series_or_two():
    with pytest.raises(ValueError, match="one series"):
        AutoCorrelationEstimator().fit(T, X, T, X)
    with pytest.raises(ValueError, match="two series"):
        CrossCorrelationEstimator().fit(T, X)


def test_a_positive_lag_means_y_is_later():
    lags = np.arange(-5.0, 6)
    assert lags[CrossCorrelationEstimator().fit(T, X, T + 3, X).transform(lags).argmax()] == 3


@pytest.mark.parametrize("method", ["nufft", "realspace"])
@pytest.mark.parametrize("shape", [(), (0,), (4,), (2, 3)])
def test_transform_keeps_the_shape(shape, method):
    assert CorrelationEstimator(method=method).fit(T, X).transform(np.ones(shape)).shape == shape


def test_auto_width():
    days = np.r_[np.arange(100.0), np.arange(300.0, 400)]
    assert CorrelationEstimator().fit(days, noisy_wave(days)).bin_width_ == 0.5
    assert CorrelationEstimator().fit(days, noisy_wave(days), 7 * days, noisy_wave(days)).bin_width_ == 3.5
    steps = np.diff(T)
    assert CorrelationEstimator().fit(T, X).bin_width_ == pytest.approx(
        steps[steps <= np.percentile(steps, 90)].mean() / 2
    )


def test_spectrum_and_dilution():
    fitted = CorrelationEstimator(method="nufft").fit(T, X, x_err=0.5)
    assert fitted.frequencies_[fitted.spectrum_.real.argmax()] == pytest.approx(1 / 12, abs=1e-3)
    assert len(fitted.spectrum_) == fitted.N1_ // 2 + 1
    assert np.ptp(fitted.padded_domain_) > 2 * np.ptp(T)
    assert fitted.dilution_ == pytest.approx(1 - 0.25 / X.var())
    plain = CorrelationEstimator(method="realspace").fit(T, X)
    assert [plain.padded_domain_, plain.N1_, plain.frequencies_, plain.spectrum_, plain.dilution_] == [None] * 5


def test_correlogram_has_default_lags_a_frame_and_a_plot():
    days = np.arange(100.0)
    result = CorrelationEstimator(max_lag=3).fit(days, noisy_wave(days), days, noisy_wave(days, 1)).correlogram()
    assert result.lags.tolist() == [-3, -2, -1, 0, 1, 2, 3]
    assert list(result.to_frame()) == ["correlation", "pair_count"]
    assert repr(result) == "Correlogram(7 lags from -3 to 3 d, 7 with a value)"
    assert result.plot().get_xlabel() == "Lag [d]"


def test_an_undefined_lag0_gives_nan_and_a_warning():
    with pytest.warns(UserWarning, match="lag0' is undefined"):
        fitted = CorrelationEstimator(kernel="rectangle", bin_width=1).fit(np.arange(50), np.arange(50) % 2)
    assert np.isnan(fitted.transform([1, 2])).all()


def test_a_pipeline_is_pointed_to_the_features():
    with pytest.raises(TypeError, match="CorrelationFeatures"):
        make_pipeline(CorrelationEstimator(), Ridge()).fit(T, X)


@pytest.mark.parametrize("max_lag", [None, 9.0])
def test_score_is_its_definition(max_lag):
    t, x = T[-30:], (X[-30:] - X[:-30].mean()) / X[:-30].std()
    i, j = np.nonzero((t[:, None] < t) & (t - t[:, None] <= (max_lag or np.ptp(t) / 4)))
    options = {"bin_width": 0.3, "normalization": "variance", "same_time_pairs": False}
    curve = np.nan_to_num(double_sum(t[j] - t[i], T[:-30], X[:-30], **options)[0])
    fitted = CorrelationEstimator(bin_width=0.3, max_lag=max_lag).fit(T[:-30], X[:-30])
    assert fitted.score(T[-30:], X[-30:]) == pytest.approx(-np.mean((x[i] * x[j] - curve) ** 2), abs=1e-6)


def test_score_is_finite_and_repeatable():
    fitted, long = CorrelationEstimator(bin_width=1e-7).fit(T, X), random_series(3000)
    with pytest.warns(UserWarning, match="no pair"):
        assert np.isnan([fitted.score([1.0], [2.0]), fitted.score([1.0], [np.nan])]).all()
    assert -np.inf < fitted.score(*long) == fitted.score(*long) < 0


def test_grid_search_follows_the_period():
    def best(estimator, *data):
        return GridSearchCV(estimator, {"bin_width": [0.02, 0.3, 3, 30]}).fit(*data).best_params_["bin_width"]

    assert best(CorrelationEstimator(max_lag=30), *random_series(500, 1500, period=4)) == 0.3
    pair = stack(*random_series(500, 1500, period=60), *random_series(400, 1500, seed=1, period=60))
    assert best(CrossCorrelationEstimator(max_lag=60), *pair) == 3


def test_stack_loses_nothing():
    (s, y), lags, errors = random_series(200, seed=1), np.arange(-9.0, 9), (0.1 + T / 400, np.full(200, 0.3))
    estimator = CorrelationEstimator(weights="inverse_variance")
    expected = estimator.fit(T, X, s, y, x_err=errors[0], y_err=errors[1]).transform(lags)
    stacked = estimator.fit(*stack(T, X, s, y), x_err=stack(T, errors[0], s, errors[1])[1])
    assert_close(stacked.transform(lags), expected, 1e-12)


def test_the_spectrum_is_the_plain_sum_up_to_its_highest_frequency():
    t, x = random_series(200)
    fitted = pickle.loads(pickle.dumps(CorrelationEstimator(method="nufft", bin_width=2).fit(t, x)))
    modes = np.exp(-2j * np.pi * np.outer(fitted.frequencies_, t)) @ ((x - x.mean()) / x.std())
    assert_close(fitted.spectrum_[:-1], np.abs(modes[:-1]) ** 2, 1e-4)
