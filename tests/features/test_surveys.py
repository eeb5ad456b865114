"""Multi-band surveys: ids, bands, statistics, nested tables and the cache of periods."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from astropy.table import Table
from reference import assert_close, warnings_of
from scipy.stats import kurtosis, skew
from sklearn import config_context
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, fit_noise_model, group_curves
from nufftcf_sklearn._features import period_columns
from nufftcf_sklearn._prepare import collection

IDS = [11, 12, 13, 14]
PERIODS = dict(zip(IDS, [3.1, 5.3, 7.7, 11.9], strict=True))


def observe(star, band, level):
    rng = np.random.default_rng([star, level])
    t = np.sort(rng.uniform(0, 120, 60))
    mag = level + np.sin(2 * np.pi * t / PERIODS[star]) + 0.1 * rng.normal(size=60)
    return pd.DataFrame({"id": star, "band": band, "mjd": t, "mag": mag, "mag_err": rng.uniform(0.05, 0.2, 60)})


# Star 13 has no r.
LONG = pd.concat(
    [observe(star, *band) for star in IDS for band in [("g", 18), ("r", 16)][: 1 + (star != 13)]], ignore_index=True
)
IN_G = LONG[LONG["band"] == "g"]
FEATURES = CorrelationFeatures.recommended(lags=[2, 4]).set_output(transform="pandas")


def records():
    return [curve.drop(columns="id").to_dict("records") for _, curve in LONG.groupby("id")]


def nested_frame():
    return pytest.importorskip("nested_pandas").NestedFrame.from_flat(LONG, base_columns=[], on="id", name="lc")


FORMS = {
    "groupby": lambda: LONG.groupby("id"),
    "shuffled": lambda: LONG.sample(frac=1, random_state=0).groupby("id"),
    "tuples": lambda: group_curves(LONG, group="band")[0],
    "frame": lambda: group_curves(LONG, group="band", as_frame=True)[0],
    "frame, other names": lambda: group_curves(
        LONG.set_axis(["id", "Set", "a", "b", "c"], axis=1), time="a", value="b", error="c", group="Set", as_frame=True
    )[0],
    "bytes": lambda: Table.from_pandas(LONG.assign(band=LONG["band"].astype("S2"))).group_by("id"),
    "Arrow": lambda: pa.array(records()),
    "Arrow, sliced chunks": lambda: pa.table(
        {"z": [0.1] * 4, "lc": pa.chunked_array([pa.array(records())[:1], pa.array(records())[1:]])}
    ),
    "Arrow in pandas": lambda: pa.table({"lc": records()}).to_pandas(types_mapper=pd.ArrowDtype),
    "dicts in pandas": lambda: pa.table({"lc": records()}).to_pandas(),
    "polars": lambda: pl.DataFrame({"lc": records()}),
    "polars, struct of lists": lambda: pl.DataFrame(
        {"lc": [curve.drop(columns="id").to_dict("list") for _, curve in LONG.groupby("id")]}
    ),
    "a space in the name": lambda: pa.table({"light curve": records()}),
    "null records in polars": lambda: pl.from_arrow(pa.table({"lc": [[None, *curve] for curve in records()]})),
    "null records in pandas": lambda: pd.DataFrame({"lc": [[None, *curve] for curve in records()]}),
    "records that lack keys": lambda: pd.DataFrame(
        {"lc": [[{"mjd": 1.0}, *curve, {"mjd": 2.0}] for curve in records()]}
    ),
    "dotted": lambda: LONG.groupby("id").agg(list).add_prefix("lc."),
    "nested-pandas": nested_frame,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_each_band_gets_the_columns_that_it_would_alone(form):
    both = clone(FEATURES).set_params(bands=["g", "r"]).fit_transform(form())
    for band in "gr":
        alone = clone(FEATURES).fit_transform(LONG[LONG["band"] == band].groupby("id")).reindex(IDS)
        assert_close(both[[f"{band}_{name}" for name in alone]].to_numpy(), alone.to_numpy(), 1e-9)
    assert_close(both["g_r_mean_difference"].to_numpy(), (both["g_mean"] - both["r_mean"]).to_numpy())
    assert_close(both["g_r_std_ratio"].to_numpy(), (both["g_std"] / both["r_std"]).to_numpy())


def test_dotted_names_choose_among_nested_columns():
    table = pa.table({"ztf": records(), "other": records()[::-1]})
    columns = {"time": "other.mjd", "value": "other.mag"}
    found = clone(FEATURES).set_params(bands=["g"], columns=columns).fit_transform(table)
    assert_close(found["g_mean"].to_numpy(), IN_G.groupby("id")["mag"].mean().to_numpy()[::-1])


@pytest.mark.parametrize("options", [{}, {"detrend": "linear", "clip": 1.3}])
def test_statistics_are_those_of_the_values_before_any_removal(options):
    curves = group_curves(IN_G)[0]
    found = clone(FEATURES).set_params(**options).fit_transform(curves).loc[:, "mean":"reduced_chi2"]
    for (_, x, err), row in zip(curves, found.to_numpy(), strict=True):
        lowest, lower, median, upper, highest = np.percentile(x, [5, 25, 50, 75, 95])
        chi2 = np.sum((x - np.average(x, weights=err**-2)) ** 2 / err**2) / (len(x) - 1)
        spreads = highest - lowest, upper - lower, (x.mean() - median) / x.std(), chi2
        assert_close(row, [x.mean(), x.std(), skew(x), kurtosis(x), median, *spreads], 1e-9)
    assert clone(FEATURES).fit_transform([curves[0][:2]])["reduced_chi2"].isna().all()


@pytest.mark.filterwarnings("ignore::nufftcf_sklearn.CorrelationWarning")  # A sinusoid is no damped walk.
@pytest.mark.parametrize("options", [{}, {"detrend": "linear"}, {"columns": {"group": "band"}}, {"decluster": 3}])
def test_the_walk_is_the_noise_model_of_the_prepared_curve(options):
    table = LONG if "columns" in options else IN_G
    rows = clone(FEATURES).set_params(**options).fit_transform(table.groupby("id"))
    alone = fit_noise_model(CorrelationEstimator(**options).fit(table[table["id"] == 14]), jitter=False)
    assert list(rows.loc[14, ["drw_timescale", "drw_amplitude"]]) == pytest.approx(
        [alone.timescale, alone.amplitude], 0.02
    )
    plain = clone(FEATURES).set_params(drw=False, **options).fit_transform(table.groupby("id"))
    assert rows.iloc[:, : plain.shape[1]].equals(plain)


def test_short_curves_are_filled_and_nothing_is_infinite():
    t, x, err = group_curves(IN_G)[0][0]
    curves = [(t[:4], x[:4], err[:4]), (t, x, 0 * err), (t, 1e300 * x / 20, 1e-300 * err), (t, x, 1e200 * err)]
    rows = clone(FEATURES).set_params(fill_value=-9).fit_transform(curves)
    assert np.isfinite(rows).all(axis=None) and (rows["drw_timescale"][:2] == -9).tolist() == [True, False]


def test_the_period_comes_once_from_all_bands_together():
    features = clone(FEATURES).set_params(bands="all", min_period=1, cycle=True)
    rows = features.fit_transform(LONG.groupby("id"))
    assert features.bands_ == ["g", "r"]
    assert list(rows.filter(like="cycle_period")) == ["cycle_period"]
    assert rows["cycle_period"].to_dict() == pytest.approx(PERIODS, rel=0.01)
    grouped = clone(features).set_params(bands=None).fit_transform(group_curves(LONG, group="band")[0])
    assert_close(rows.loc[:, "period":].to_numpy(), grouped.loc[:, "period":].to_numpy(), 1e-5)


def test_lags_are_learned_from_single_bands():
    learned = CorrelationFeatures(bands="all").fit(LONG.groupby("id")).lags_
    assert_close(learned, CorrelationFeatures().fit(LONG.groupby(["id", "band"])).lags_, 0)


def test_clean_bands_take_the_compiled_pass(monkeypatch):
    curves = group_curves(LONG, group="band")[0]
    features = CorrelationFeatures(lags=[2], bands=["g", "r"]).fit(curves)
    monkeypatch.delattr(collection, "clean_and_validate")
    assert features.transform(curves).shape == (4, 22)


def test_an_unusable_band_is_named_on_any_number_of_workers():
    table = pd.concat([LONG, observe(13, "r", 16)[:1]])
    for n_jobs in 1, 2:
        features = clone(FEATURES).set_params(bands=["g", "r"], n_jobs=n_jobs)
        rows, (warning,) = warnings_of(lambda features=features: features.fit_transform(table.groupby("id")))
        assert "Curve (13, 'r'): x has too few points" in str(warning)
        assert np.isfinite(rows.loc[13, "g_mean"])


@pytest.mark.parametrize(
    ("bands", "curves", "message"),
    [
        ("gr", LONG, "a list"),
        (["g", "g"], LONG, "different"),
        (["G"], LONG, r"are \['g', 'r'\]"),
        (["g"], LONG.drop(columns="band"), "needs a band"),
    ],
)
def test_bad_bands_are_refused(bands, curves, message):
    with pytest.raises(ValueError, match=message):
        CorrelationFeatures(bands=bands).fit(curves.groupby("id"))


@pytest.mark.parametrize(
    "form",
    [IN_G.groupby("id"), dict(list(IN_G.groupby("id"))), group_curves(IN_G, as_frame=True)[0]],
    ids=["groupby", "dict", "frame"],
)
def test_rows_keep_their_ids(form):
    assert list(clone(FEATURES).fit_transform(form).index) == IDS
    with config_context(transform_output="pandas"):
        assert list(CorrelationFeatures(lags=[2]).fit(form).transform(form).index) == IDS
    assert type(CorrelationFeatures(lags=[2]).fit_transform(form)) is np.ndarray


def test_a_frame_keeps_several_ids_and_the_unit_of_its_dates():
    dated = LONG.assign(mjd=pd.Timestamp("2020") + pd.to_timedelta(LONG["mjd"], "D"))
    frame, _ = group_curves(dated, id=["id", "band"], time_unit="h", as_frame=True)
    assert frame.index.names == ["id", "band"]
    found = CorrelationFeatures(lags=["2D"], summaries=False).fit_transform(frame)
    assert_close(found, CorrelationFeatures(lags=[2], summaries=False).fit_transform(LONG.groupby(["id", "band"])))


def test_memory_searches_each_curve_once_and_changes_no_value(tmp_path, monkeypatch):
    curves, calls, describe = group_curves(IN_G)[0], [], period_columns.describe_period
    plain = CorrelationFeatures(lags=[2], min_period=1)
    monkeypatch.setattr(period_columns, "describe_period", lambda *data: (calls.append(1), describe(*data))[1])
    pipeline = make_pipeline(clone(plain).set_params(memory=tmp_path), DummyClassifier())
    GridSearchCV(pipeline, {"correlationfeatures__bin_width": [0.5, 1, 2]}, cv=2).fit(curves, [0, 1, 0, 1])
    assert len(calls) == len(curves)
    for options in {}, {"min_period": 6}, {"cycle": True}, {"detrend": "linear"}:
        expected = clone(plain).set_params(**options).fit_transform(curves)
        assert_close(clone(plain).set_params(memory=str(tmp_path), **options).fit_transform(curves), expected, 0)
