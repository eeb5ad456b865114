"""The recommended settings, and the default lags."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from reference import assert_close, double_sum, fit_pair, random_series, red_noise, warnings_of
from sklearn.model_selection import GridSearchCV

import nufftcf_sklearn as cf
from nufftcf_sklearn._correlation.interface import Replicates
from nufftcf_sklearn._estimators.fitted import read_fitted
from nufftcf_sklearn.datasets import make_rotating_star

RNG = np.random.default_rng(0)
DAYS = np.arange(600.0)
X = red_noise(DAYS, 3, RNG)
LAGS = np.array([0, 0.2, 1, -1, 7])


def test_even_sampling_with_gaps_gives_the_textbook_acf():
    series = pd.Series(X, pd.bdate_range("2010", periods=600))[RNG.random(600) < 0.9]
    fitted = cf.CorrelationEstimator.recommended().fit(series)
    assert (fitted.kernel_, fitted.bin_width_) == ("rectangle", 0.5)
    assert_close(fitted.transform([0, 1, 7]), [series.asfreq("D").autocorr(lag) for lag in (0, 1, 7)])


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ((DAYS[RNG.random(600) < 0.3],), {}),
        ((DAYS + RNG.uniform(0, 0.1, 600),), {}),
        ((DAYS, DAYS[::14]), {}),
        ((DAYS,), {"method": "nufft"}),
    ],
    ids=[
        "sparse on a lattice",
        "a tenth of a step off a lattice",
        "one series is sparse",
        "the NUFFT would not be exact",
    ],
)
def test_otherwise_the_kernel_is_the_gaussian(data, options):
    curves = [(t, np.sin(t)) for t in data]
    assert cf.CorrelationEstimator.recommended(**options).fit(*curves).kernel_ == "gaussian"


@pytest.mark.parametrize("method", ["nufft", "realspace", "fft"])
@pytest.mark.parametrize("normalization", ["lag0", "pearson"])
def test_same_time_pairs_count_at_lag_zero_only(method, normalization):
    t, options = np.sort(RNG.choice(DAYS, 600)), {"bin_width": 1.0, "normalization": normalization}
    with_them, without = (double_sum(LAGS, t, X, same_time_pairs=kept, **options)[0] for kept in (True, False))
    expected = np.where(LAGS == 0, with_them, without)
    fitted = cf.CorrelationEstimator(same_time_pairs="auto", method=method, **options).fit(t, X)
    assert_close(pickle.loads(pickle.dumps(fitted)).transform(LAGS), expected)
    correlation = read_fitted(fitted).correlation
    assert_close(correlation.replicator(LAGS).correlate([Replicates.of(correlation.series[0])])[0], expected, 1e-4)
    assert_close(cf.bootstrap(fitted, LAGS, n_resamples=200, random_state=0).samples.mean(axis=0), expected, 0.03)


def test_two_series_keep_their_same_time_pairs():
    assert cf.CorrelationEstimator.recommended().fit(DAYS, X, DAYS, 2 * X).transform(0) == pytest.approx(1)


def test_lags_may_be_left_out():
    fitted, draws = fit_pair(n_days=1500, normalization="pearson"), {"n_resamples": 32, "random_state": 0}
    assert_close(cf.significance(fitted, **draws).lags, fitted.correlogram().lags, 0)
    assert_close(cf.bootstrap(fitted, **draws).lags, fitted.correlogram().lags, 0)
    assert cf.estimate_delay(fitted, **draws).centroid == pytest.approx(60, abs=1)
    star = make_rotating_star(random_state=0)
    assert cf.fit_rotation_model(cf.CorrelationEstimator().fit(star.t, star.x)).lags.max() == pytest.approx(24, abs=0.1)


def test_showing_an_estimator_starts_no_fit():
    fitted = cf.CorrelationEstimator().fit(*random_series(30_000, 50_000))
    size = len(pickle.dumps(fitted))
    assert "bin_width" in fitted._repr_html_() or "method" in fitted._repr_html_()
    assert len(pickle.dumps(fitted)) == size
    assert len(fitted.spectrum_) == len(fitted.frequencies_)
    assert "spectrum_" in dir(fitted)


def test_score_reads_the_columns_of_the_fit():
    table = {"time": DAYS, "a": X, "b": X[::-1] ** 2}
    fitted = cf.CorrelationEstimator(columns={"value": "a"}).fit(table)
    before = fitted.score(table)
    fitted.columns["value"] = "b"
    assert pickle.loads(pickle.dumps(fitted)).score(table) == before


def test_a_candidate_without_pairs_does_not_win_a_search():
    t = 14.0 * np.arange(200)
    search = GridSearchCV(cf.CorrelationEstimator.recommended(), {"max_lag": [10, 100]})
    _, said = warnings_of(lambda: search.fit(t, np.sin(t / 40)))
    assert search.best_params_ == {"max_lag": 100}
    assert "no pair within max_lag=10," in str(said[0])


def test_stack_takes_the_tables_that_fit_takes():
    dates = pd.date_range("2020", periods=200)
    x = np.sin(np.arange(200) / 3)
    rain = pd.DataFrame({"date": dates, "rain": x, "rain_err": np.where(np.arange(200) == 7, np.nan, 0.1)})
    head = pd.Series(x[20:] ** 3, dates[20:] + pd.Timedelta("4D"))
    expected = cf.CorrelationEstimator.recommended().fit(rain, head).transform([0, 4])
    assert_close(cf.CorrelationEstimator.recommended().fit(*cf.stack(rain, head)).transform([0, 4]), expected, 1e-9)
    with pytest.raises(ValueError, match="two series"):
        cf.stack(dates, x)


def test_recommended_shows_its_parameters():
    shown = inspect.signature(cf.AutoCorrelationEstimator.recommended).parameters
    assert (
        cf.CorrelationEstimator.recommended().get_params().items()
        <= {name: one.default for name, one in shown.items()}.items()
    )
