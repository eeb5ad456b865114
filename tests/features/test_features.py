import numpy as np
import pandas as pd
import polars as pl
import pytest
from astropy.table import Table
from reference import assert_close, double_sum, random_series, warnings_of
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import (
    check_transformer_get_feature_names_out,
    check_transformer_get_feature_names_out_pandas,
    parametrize_with_checks,
)

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, group_curves
from nufftcf_sklearn._prepare import collection
from nufftcf_sklearn._prepare.packed import PackedCurves
from nufftcf_sklearn.datasets import make_light_curves

CURVES = [random_series(n, seed=n, period=period) for n, period in [(150, 7), (220, 12), (650, 30)]]
LAGS = np.array([1.0, 4, -2.5, 0, 40])
LONG = pd.concat(pd.DataFrame({"id": name, "mjd": t, "mag": x}) for name, (t, x) in zip("abc", CURVES, strict=True))


def padded():
    array = np.full((3, 650, 2), np.nan)
    for row, curve in zip(array, CURVES, strict=True):
        row[: len(curve[0])] = np.transpose(curve)
    return array


def object_array():
    array = np.empty(3, dtype=object)
    array[:] = CURVES
    return array


CONTAINERS = {
    "arrays": lambda: [np.transpose(curve) for curve in CURVES],
    "lists": lambda: [[list(t), list(x)] for t, x in CURVES],
    "dicts": lambda: [{"time": t, "flux": x} for t, x in CURVES],
    "dated Series": lambda: [pd.Series(x, pd.Timestamp("2020") + pd.to_timedelta(t, "D")) for t, x in CURVES],
    "Tables": lambda: [Table({"time": t, "flux": x}) for t, x in CURVES],
    "generator": lambda: iter(CURVES),
    "object array": object_array,
    "Series of curves": lambda: pd.Series(CURVES),
    "column of curves": lambda: pd.DataFrame({"curve": CURVES}),
    "padded": padded,
    "masked": lambda: np.ma.array(np.nan_to_num(padded()), mask=np.isnan(padded())),
    "pandas": lambda: LONG.groupby("id", as_index=False).agg(list),
    "polars": lambda: pl.from_pandas(LONG).group_by("id", maintain_order=True).agg("mjd", "mag"),
    "long table": lambda: group_curves(LONG.sample(frac=1, random_state=0))[0],
}


@pytest.mark.filterwarnings("ignore:.*curves are unusable")
@parametrize_with_checks(
    [CorrelationFeatures(), CorrelationFeatures(lags=[1, 2], min_period=2, fill_value=0, cycle=True)]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("relative_width", [0, 0.2])
@pytest.mark.parametrize("normalization", ["lag0", "variance", "pearson"])
@pytest.mark.parametrize("kernel", ["gaussian", "rectangle", "hann"])
def test_acf_columns_equal_the_double_sum(kernel, normalization, relative_width):
    options = {"kernel": kernel, "normalization": normalization, "relative_width": relative_width}
    options |= {"bin_width": 0.7, "min_pairs": 3}
    curves = [*CURVES, (CURVES[2][0].round(), CURVES[2][1])]
    expected = [double_sum(LAGS + 0.01, *curve, **options)[0] for curve in curves]
    for method in ["auto", "realspace"] + ["nufft"] * (kernel == "gaussian"):
        features = CorrelationFeatures(lags=LAGS + 0.01, summaries=False, method=method, **options)
        assert_close(features.fit_transform(curves), expected)
    assert_close(features.set_params(method="fft").fit_transform(curves[3:]), expected[3:])


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_equals_the_estimator(container):
    single = CorrelationEstimator(normalization="pearson", min_pairs=3)
    expected = [single.fit(*curve).transform(LAGS) for curve in CURVES]
    assert_close(CorrelationFeatures(lags=LAGS, summaries=False).fit_transform(CONTAINERS[container]()), expected)


def test_evenly_sampled_rows():
    rows = np.random.default_rng(0).normal(size=(4, 50))
    features = CorrelationFeatures(lags=[3], kernel="rectangle", bin_width=0.1, summaries=False)
    assert_close(features.fit_transform(rows)[:, 0], [np.corrcoef(row[3:], row[:-3])[0, 1] for row in rows])


def test_a_row_depends_on_its_own_curve_alone():
    features = CorrelationFeatures(min_period=1).fit(CURVES)
    together = features.transform(CURVES * 9)
    assert_close([features.transform([curve])[0] for curve in CURVES], together[:3], 1e-12)
    assert_close(features.set_params(n_jobs=2).transform(CURVES * 9), together, 1e-12)
    assert features.transform([]).shape == (0, together.shape[1])


def test_learned_lags_are_logarithmic():
    t = np.arange(400.0)
    features = CorrelationFeatures().fit([(t, np.sin(t))])
    assert features.lags_[0] == 1
    assert 160 < features.lags_[-1] <= 200
    assert_close(features.lags_[1:] / features.lags_[:-1], 1 + 2 * features.relative_width_, 0.01)


def test_summaries_of_a_sinusoid():
    t = np.arange(0, 2000, 0.1)
    features = CorrelationFeatures(lags=np.arange(0.1, 15, 0.1), min_period=1).set_output(transform="pandas")
    row = features.fit_transform([(t, np.sin(2 * np.pi * t / 10), np.full(len(t), 0.5))]).iloc[0]
    expected = {
        "efolding_time": 10 * np.arccos(1 / np.e) / (2 * np.pi),
        "first_zero": 2.5,
        "first_peak_lag": 10,
        "first_peak_height": 1,
        "acf_min": -1,
        "acf_roughness": 0.04,
        "step_correlation": np.cos(2 * np.pi / 100),
        "step_median": 2 * np.pi / 100,
        "step_skew": 0,
        "dilution": 0.5,
        "period": 10,
        "period_power": 1,
        "harmonic2_power": 0,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, abs=0.005)


def test_shape_of_a_cycle():
    t = 0.37 + np.arange(0, 2000, 0.1)
    x = np.cos(2 * np.pi * t / 10) + 0.4 * np.cos(4 * np.pi * t / 10 + 1)
    assert_close(CorrelationFeatures(lags=[1], min_period=1).fit_transform([(t, x)])[0, -2:], [0.4, 1], 0.01)


def test_data_faults_are_filled_and_counted():
    t, x = CURVES[0]
    curves = [CURVES[0], None, ([], []), (t, 0 * x), (t, x[1:]), (t, x + np.inf), CURVES[1]]
    features = CorrelationFeatures(fill_value=-9, min_period=2)
    with pytest.warns(UserWarning, match="5 of 7 curves.*Curve 1") as caught:
        rows = features.fit_transform(curves)
    assert len(caught) == 1
    assert (rows == -9).all(axis=1).tolist() == [False, *[True] * 5, False]
    with pytest.raises(ValueError, match="Curve 2: x is constant"):
        features.set_params(on_error="raise").transform([*CURVES[:2], curves[3]])


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        ([CURVES[0], {"a": [1, 2], "b": [3, 4]}], {"lags": [1]}, "Curve 1: The time column is ambiguous"),
        (CURVES, {"method": "fft"}, "Curve 0: .*lattice"),
        (LONG, {}, "group_curves"),
        (CURVES[0], {}, "one curve"),
        ([x for _, x in CURVES], {}, "each needs its times"),
        ([None], {}, "at least one usable curve"),
        (CURVES, {"lags": [1, 1]}, "twice"),
        (CURVES, {"lags": "log"}, "lags must be"),
        (CURVES, {"on_error": "skip"}, "on_error must be one of"),
        (CURVES, {"relative_width": -1}, "relative_width"),
    ],
)
def test_other_faults_raise(X, options, message):
    with pytest.raises(ValueError, match=message):
        CorrelationFeatures(**options).fit_transform(X)


def test_named_output_and_two_bands():
    table = LONG.groupby("id").agg(list)
    table = table.add_suffix("_g").join(table.add_suffix("_r"))
    features = CorrelationFeatures(lags=[1, 2.5], summaries=False)
    bands = make_column_transformer((features, ["mjd_g", "mag_g"]), (features, ["mjd_r", "mag_r"]))
    result = bands.set_output(transform="pandas").fit_transform(table)
    assert list(result.index) == ["a", "b", "c"]
    assert [name.split("__")[1] for name in result] == ["acf_1", "acf_2.5"] * 2
    assert features.set_output(transform="polars").fit_transform(CURVES).columns == ["acf_1", "acf_2.5"]


def test_group_curves_names_what_is_wrong():
    assert group_curves(LONG)[1].tolist() == ["a", "b", "c"]
    with pytest.raises(ValueError, match="id='name' is not a column"):
        group_curves(LONG, "name")
    with pytest.raises(ValueError, match="missing ids"):
        group_curves(LONG.assign(id=LONG["id"].where(LONG["mag"] > 0)))


def test_progress_bar(capsys):
    CorrelationFeatures(progress=True).fit_transform(CURVES)
    assert "3/3" in capsys.readouterr().err


def test_features_separate_the_simulated_classes():
    pipeline = make_pipeline(CorrelationFeatures(min_period=1), RandomForestClassifier(50, random_state=0))
    assert cross_val_score(pipeline, *make_light_curves(90, random_state=0), cv=3).mean() > 0.85


@pytest.mark.parametrize(
    "check", [check_transformer_get_feature_names_out, check_transformer_get_feature_names_out_pandas]
)
def test_input_features_are_checked(check):
    check("CorrelationFeatures", CorrelationFeatures(lags=[1]))


def test_cycle_columns_of_a_known_shape():
    t = np.sort(np.random.default_rng(0).uniform(0, 300, 2000))
    phase, features = 2 * np.pi * t / 0.73, CorrelationFeatures(lags=[1], min_period=0.2, cycle=True)
    x = np.cos(phase + 0.3) + 0.4 * np.cos(2 * (phase + 0.3) + 1) + 0.2 * np.sin(2 * np.pi * t / 2.63)
    rows = features.set_output(transform="pandas").fit_transform([(t, x), (t + 77, 15 + x / 100)])
    expected = {"cycle_period": 0.73, "cycle_ratio2": 0.4, "cycle_sin2": np.sin(1), "cycle_cos2": np.cos(1)}
    expected |= {"cycle_ratio3": 0, "cycle_left": 0.04 / 1.2, "cycle_odd_share": 0, "residual_period": 2.63}
    assert rows.iloc[0][list(expected)].to_dict() == pytest.approx(expected, abs=0.015)
    assert_close(rows.iloc[1], rows.iloc[0], 1e-4)
    plain = features.set_params(cycle=False).fit_transform([(t, x)])
    assert rows.iloc[:1, : plain.shape[1]].equals(plain)


def test_a_stray_time_costs_the_period_columns_only():
    (t, x), features = CURVES[1], CorrelationFeatures(lags=[1, 4], bin_width=1, min_period=0.1, cycle=True)
    with pytest.warns(UserWarning, match="Curve 0: Its period columns get fill_value.*stray"):
        row = features.set_output(transform="pandas").fit_transform([(np.r_[t[:-1], 2.4e6], x)]).iloc[0]
    assert row[["acf_1", "step_skew", "period", "cycle_period"]].isna().tolist() == [False, False, True, True]


def test_the_fast_path_gives_the_rows_and_warnings_of_the_general_one(monkeypatch):
    rng = np.random.default_rng(0)
    curves = [
        (np.sort(rng.uniform(0, 200, n)), rng.normal(size=n), rng.uniform(0.1, 0.5, n)) for n in range(20, 140, 10)
    ]
    curves[0] = *curves[0][:2], np.nan * curves[0][2]
    curves[8][2][5] = np.nan
    curves[9][0][4] = curves[9][0][5]
    curves[1][0][:] = curves[1][0][::-1].copy()
    curves[2][1][3] = np.nan
    curves[3][1][[4, 9]] = -99.0
    curves[4][1][7] = 40.0
    curves[5][2][0] = -1.0
    curves[6][1][:] = 2.0
    curves[7] = 20210101.0 + np.arange(28), rng.normal(size=28), np.ones(28)
    features = CorrelationFeatures(lags=[3, 9], min_period=4)
    rows, warnings = warnings_of(lambda: features.fit_transform(curves))
    monkeypatch.setattr(collection, "_pack_clean_curves", lambda curves: (np.empty(0, int), PackedCurves.of([]), []))
    listed_rows, listed_warnings = warnings_of(lambda: features.fit_transform([list(curve) for curve in curves]))
    assert_close(rows, listed_rows, 1e-9)
    assert list(map(str, warnings)) == list(map(str, listed_warnings)) and len(warnings) == 3
