import pickle

import numpy as np
import pandas as pd
import pytest
from reference import ARTEFACTS_ALLOWED, KERNELS, assert_close, double_sum, random_series, red_noise, warnings_of

from nufftcf_sklearn import (
    CorrelationEstimator,
    InterpolatedCorrelationEstimator,
    PooledCorrelationEstimator,
    correlation_matrix,
    estimate_delay,
)
from nufftcf_sklearn._backends.spectral import all_pairs
from nufftcf_sklearn._correlation import matrix
from nufftcf_sklearn.exceptions import NormalizationWarning, ReadingWarning

LAGS = np.array([30.0, -17.3, 0, 0.4, 1.5, -4, 1.5, 450, -5000])


def curves_of(sampling, count=4):
    rng = np.random.default_rng(3)
    if sampling == "random":
        times = [np.sort(rng.uniform(20 * k, 400, 150)) for k in range(count)]
    else:
        times = [np.flatnonzero(rng.random(200) < 0.7) + 7.0 * k for k in range(count)]
    return [(t + 58000, 3 * k + red_noise(t, 5, rng), rng.uniform(0.1, 0.9, len(t))) for k, t in enumerate(times)]


def check(curves, lags, **options):
    result = correlation_matrix(CorrelationEstimator(**options), curves, lags, n_jobs=2)
    errors = (lambda a, b: {"x_err": a[2], "y_err": b[2]}) if "weights" in options else lambda a, b: {}
    expected = [[double_sum(lags, *a[:2], *b[:2], **errors(a, b), **options) for b in curves] for a in curves]
    assert_close(result.correlation, np.array(expected)[:, :, 0])
    assert_close(result.pair_count, np.array(expected)[:, :, 1], 1e-4)


@ARTEFACTS_ALLOWED
@pytest.mark.parametrize("same_time_pairs", [True, False])
@pytest.mark.parametrize("normalization", ["lag0", "variance", "pearson"])
@pytest.mark.parametrize(
    ("sampling", "kernel", "method"),
    [("random", "gaussian", "nufft"), ("random", "hann", "auto"), *(("lattice", kernel, "fft") for kernel in KERNELS)],
)
def test_every_entry_is_the_double_sum(monkeypatch, sampling, kernel, method, normalization, same_time_pairs):
    monkeypatch.setattr(matrix, "VALUES_PER_TILE", 3000)  # Several tiles, and mirror images.
    options = {"kernel": kernel, "method": method, "normalization": normalization, "same_time_pairs": same_time_pairs}
    for lags in (LAGS, LAGS[:6]):
        check(curves_of(sampling), lags, bin_width=1.5, **options)


@ARTEFACTS_ALLOWED
def test_weights_and_lags_with_next_to_no_pairs():
    options = {"method": "nufft", "weights": "inverse_variance", "min_pairs": 1e-4, "normalization": "variance"}
    check(curves_of("random"), np.arange(300.0, 400, 7), bin_width=0.3, **options)


@pytest.mark.parametrize(("sampling", "options"), [("random", {"bin_width": 2}), ("lattice", {})])
def test_each_series_is_transformed_once_and_no_pair_is_summed_again(monkeypatch, sampling, options):
    transforms, rfft = [], all_pairs.rfft
    monkeypatch.setattr(all_pairs, "rfft", lambda *args, **kwargs: transforms.append(1) or rfft(*args, **kwargs))
    monkeypatch.setattr(matrix, "KernelCorrelation", None)
    correlation_matrix(CorrelationEstimator.recommended(**options), curves_of(sampling, 8), np.arange(-20, 21))
    assert len(transforms) == 8


def test_dates_share_one_origin_and_peaks_are_those_of_estimate_delay():
    signal, days = red_noise(np.arange(600.0), 4, np.random.default_rng(0)), pd.date_range("2020", periods=600)
    wells = {
        name: pd.Series(signal, days + pd.Timedelta(days=delay)) for name, delay in zip("abc", (0, 3, -8), strict=True)
    }
    estimator, lags = CorrelationEstimator.recommended(), np.arange(20, -21, -1)
    result = pickle.loads(pickle.dumps(correlation_matrix(estimator, pd.DataFrame(wells).T, lags)))
    assert result.ids == list("abc")
    assert result.peak_lags.tolist() == [[0, 3, -8], [-3, 0, -11], [8, 11, 0]]
    assert result.peak_lags[1, 2] == estimate_delay(estimator.fit(wells["b"], wells["c"]), lags, n_resamples=32).peak
    assert_close(result.peak_heights, np.ones((3, 3)))
    assert result.to_frame().loc[("a", "b", 3.0), "correlation"] == pytest.approx(1)
    assert [label.get_text() for label in result.plot(values="peak_heights").get_yticklabels()] == list("abc")


def test_a_few_large_products_are_no_peak():
    t, x = random_series(400)
    x[[0, -1]] = 4
    lags = np.r_[np.arange(1, 18.0), t[-1] - t[0]]
    result = correlation_matrix(CorrelationEstimator(normalization="variance"), [(t, x)] * 2, lags)
    assert result.correlation[0, 1].argmax() == len(lags) - 1
    assert result.peak_lags[0, 1] in (1, 12)


def test_an_unusable_curve_is_named_and_gets_nan():
    curves = {"a": random_series(), "flat": (np.arange(9.0), np.ones(9)), "c": random_series(seed=1), "none": None}
    result, (warning,) = warnings_of(lambda: correlation_matrix(CorrelationEstimator.recommended(), curves, [1, 2]))
    assert isinstance(warning, ReadingWarning) and "'flat'" in str(warning) and "'none'" in str(warning)
    assert result.warnings == (warning,)
    assert np.isfinite(result.peak_lags).tolist() == np.outer([1, 0, 1, 0], [1, 0, 1, 0]).astype(bool).tolist()


def test_an_artefact_of_the_settings_names_its_pair():
    t, rng = np.arange(400.0), np.random.default_rng(0)
    noise = rng.normal(size=400)
    curves = {"a": (t, rng.normal(size=400)), "b": (t, noise), "c": (t + 9, noise)}
    result = warnings_of(lambda: correlation_matrix(CorrelationEstimator(bin_width=0.3), curves, [9]))[0]
    assert not result.warnings
    curves = {
        name: (np.repeat(t[::2], 2), np.repeat(x[::2], 2) * 0.4 + np.resize([1, -1], 400))
        for name, (t, x) in curves.items()
    }
    with pytest.warns(NormalizationWarning, match="'b', 'c'"):
        correlation_matrix(CorrelationEstimator(bin_width=0.3), curves, [9])


@pytest.mark.parametrize(
    ("estimator", "curves", "n_lags", "message"),
    [
        (CorrelationEstimator(), [random_series(3)] * 20_000, 100, "20,000 curves and 100 lags.*over the limit"),
        (CorrelationEstimator(), [], 3, "empty"),
        (CorrelationEstimator(), [None, None], 3, "None of the 2"),
        (InterpolatedCorrelationEstimator(), [random_series()], 3, "must be a CorrelationEstimator"),
    ],
)
def test_bad_arguments_are_refused(estimator, curves, n_lags, message):
    with pytest.raises((TypeError, ValueError), match=message):
        correlation_matrix(estimator, curves, np.arange(n_lags))


def test_a_curve_on_another_origin_is_named():
    t, x = random_series()
    with pytest.warns(ReadingWarning, match="'far', 'a'.*JD or MJD"):
        correlation_matrix(
            CorrelationEstimator.recommended(), {"a": (t, x), "b": (t, x), "far": (t + 2400000.5, x)}, [1]
        )


@pytest.mark.parametrize(
    "form",
    [
        lambda table: table,
        lambda table: table.set_index("date"),
        lambda table: table.astype({"date": str}).to_dict("list"),
        lambda table: table.assign(Year=2020, Month=table["date"].dt.month, Day=table["date"].dt.day).drop(
            columns="date"
        ),
    ],
)
def test_a_wide_table_is_a_collection_of_stations(form):
    x = np.random.default_rng(0).normal(size=210)
    table = pd.DataFrame({"date": pd.date_range("2020", periods=200), "A": x[9:209], "B": x[7:207], "C": x[4:204]})
    table.loc[5, "B"] = np.nan
    result = correlation_matrix(CorrelationEstimator.recommended(), form(table), range(-8, 9))
    assert (result.ids, result.peak_lags[0].tolist()) == (["A", "B", "C"], [0, 2, 5])
    assert PooledCorrelationEstimator().fit(form(table)).ids_ == ["A", "B", "C"]


def test_a_station_without_readings_is_named_and_the_others_are_kept():
    x = np.random.default_rng(0).normal(size=52)
    table = pd.DataFrame({"date": pd.date_range("2020", periods=50), "A": x[2:], "B": x[:50], "C": None})
    with pytest.warns(UserWarning, match="1 of 3 curves are unusable.*'C'"):
        result = correlation_matrix(CorrelationEstimator.recommended(), table, range(-4, 5))
    assert result.peak_lags[0, 1] == 2
    assert np.isnan(result.correlation[2]).all()


@pytest.mark.parametrize(
    "more", [{"well": [1, 1, 2, 2]}, {"head_err": 0.1}, {"date": pd.to_datetime(["2020", "2021"] * 2)}]
)
def test_a_long_table_is_not_taken_for_a_wide_one(more):
    table = pd.DataFrame(
        {"date": pd.date_range("2020", periods=4), "head": [1.0, 2, 4, 3], "rain": [0.0, 1, 0, 2]} | more
    )
    with pytest.raises(ValueError, match="group_curves"):
        correlation_matrix(CorrelationEstimator(), table, [1])
