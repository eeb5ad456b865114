"""Guesses are made once, say if they had a rival, are kept by `fit`, and can be turned off."""

import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from reference import assert_close, follow_advice, random_series, warnings_of

import nufftcf_sklearn as cf
from nufftcf_sklearn._input import reader
from nufftcf_sklearn.exceptions import ReadingWarning

T, X = random_series(200)
ROW, NOISE, LAGS = np.arange(200), np.random.default_rng(1).normal(size=200), [3.0, 12.0]
DATES = pd.date_range("2021-01-01 06:00", periods=200, freq="12h")
ESTIMATOR = cf.CorrelationEstimator.recommended
EXPECTED = ESTIMATOR().fit(T, X).transform(LAGS)


def said_by(call, *args, **kwargs):
    return [str(warning) for warning in warnings_of(lambda: call(*args, **kwargs))[1]]


@pytest.mark.parametrize("rival", ["sigma_t", "offset", "exposure", "sky_temperature", "well", "quality"])
def test_a_column_that_only_its_name_speaks_against_is_named(rival):
    table = {"time": T, rival: NOISE, "depth": X}
    warning, fitted = follow_advice(ESTIMATOR(), lambda estimator: estimator.fit(table), ReadingWarning)
    assert rival in str(warning) and warning.fix == {"columns": {"value": "depth"}}
    assert_close(fitted.transform(LAGS), EXPECTED)


@pytest.mark.parametrize(
    "others", [{"exposure": 30 + 0 * T}, {"id": ROW}, {"Unnamed: 0": 2 * ROW}, {"depth_err": NOISE**2}, {"flag": T < 0}]
)
def test_constants_codes_and_errors_are_no_rivals(others):
    assert not said_by(ESTIMATOR().fit, {"time": T, "depth": X} | others)


def test_an_age_beside_dates_is_a_guess():
    (text,) = said_by(ESTIMATOR().fit, {"age": T, "visit": DATES, "value": X})
    assert "'age' is taken for the time" in text and "'visit'" in text


@pytest.mark.parametrize("split", [lambda table: cf.group_curves(table)[0], lambda table: table.groupby("id")])
def test_what_is_constant_in_each_object_is_no_time(split):
    visits = pd.DataFrame({"id": ROW // 20, "age": 30.0 + ROW // 20, "value": X})
    assert "constant within each object" in said_by(cf.group_curves, visits)[0]
    features = cf.CorrelationFeatures(lags=[1])
    dated = visits.assign(seen=DATES).rename(columns={"value": "score"})
    assert_close(features.fit_transform(split(dated)), features.fit_transform(split(dated.drop(columns="age"))))


@pytest.mark.parametrize(
    ("value", "error", "other"),
    [
        ("水位", "水位_err", "温度_err"),
        ("уровень", "e_уровень", "e_расход"),
        ("ที่", "ที่ err", "ที้ err"),
        ("côte", "côte_err", "côté_err"),
    ],
)
def test_errors_are_matched_in_any_script(value, error, other):
    table = {"time": T, value: X, other: NOISE**2}
    taken = [ESTIMATOR(columns={"value": value}).fit(table | more).columns_[0]["error"] for more in ({}, {error: T})]
    assert taken == [None, error]


def test_a_word_among_times_as_text_is_the_one_that_is_named():
    with pytest.raises(ValueError, match="holds 'Total'"):
        ESTIMATOR().fit([*T[1:].astype(str), "Total"], X)


def test_a_usual_name_counts_beside_another_script():
    assert ESTIMATOR().fit({"时间 time": T, "Δmag": X, "other": NOISE}).columns_[0]["value"] == "Δmag"


@pytest.mark.parametrize(
    ("header", "unit"), [("year_day", "D"), ("HourOfYear", "D"), ("year_day (h)", "h"), ("year", "yr")]
)
def test_a_header_with_two_units_states_none(header, unit):
    assert ESTIMATOR(columns={"time": header}).fit({header: T, "value": X}).time_unit_ == unit


@pytest.mark.parametrize(
    "clock",
    [
        {"Hour": DATES.hour},
        {"hour_utc": 100 * DATES.hour},
        {"hh": DATES.hour, "min": 0 * ROW + 0},
        {"Tijd": DATES.time},
    ],
)
def test_hours_beside_dates_get_a_fix_that_joins_them(clock):
    table = pd.DataFrame({"Date": DATES.normalize(), "value": X} | clock)
    _, fitted = follow_advice(ESTIMATOR(), lambda estimator: estimator.fit(table), ReadingWarning)
    assert_close(fitted.transform([0.5, 2]), ESTIMATOR().fit(DATES, X).transform([0.5, 2]))


def test_hours_that_the_dates_hold_and_heart_rates_are_left_alone():
    assert not said_by(ESTIMATOR().fit, {"Date": DATES, "Hour": DATES.hour, "value": X})
    assert not said_by(ESTIMATOR().fit, {"Date": DATES.normalize(), "HR": 55 + ROW % 60, "value": X})
    assert not said_by(ESTIMATOR().fit, {"Date": DATES.normalize(), "hours": [*ROW[1:], "many"], "value": X})


@pytest.mark.parametrize(("f", "columns"), [("o", {"value": "m"}), (NOISE, {"value": "m"}), (1 + 0 * T, None)])
def test_short_names_alone_make_no_archive(f, columns):
    fitted = ESTIMATOR(columns=columns).fit(pd.DataFrame({"t": T, "m": X - 20 * np.sign(X), "dm": 0.1, "f": f}))
    assert_close(fitted.transform(LAGS), ESTIMATOR().fit(T, X - 20 * np.sign(X)).transform(LAGS))


GUESSABLE = pd.DataFrame({"id": 1, "Age (ka)": T, "magpsf": X, "sigmapsf": np.nan, "isdiffpos": "f", "fid": ROW % 2})
NAMED = {"time": "Age (ka)", "value": "magpsf", "infer": False}


def test_without_inference_a_table_is_its_arrays_on_every_route():
    fitted = ESTIMATOR(columns=NAMED).fit(GUESSABLE)
    assert (fitted.time_unit_, fitted.columns_[0]["error"]) == ("D", None)
    assert_close(fitted.transform(LAGS), EXPECTED)
    assert fitted.score(GUESSABLE) == ESTIMATOR().fit(T, X).score(T, X)
    assert_close(cf.PooledCorrelationEstimator(ESTIMATOR(columns=NAMED)).fit([GUESSABLE]).transform(LAGS), EXPECTED)
    expected = cf.CorrelationFeatures().fit_transform([(T, X)])
    assert_close(cf.CorrelationFeatures(columns=NAMED).fit_transform(GUESSABLE.groupby("id")), expected)
    assert_close(cf.CorrelationFeatures().fit_transform(cf.group_curves(GUESSABLE, **NAMED)[0]), expected)
    assert ESTIMATOR(columns={"infer": False}).fit(GUESSABLE.set_index("Age (ka)")["magpsf"]).time_unit_ == "D"


@pytest.mark.parametrize(("columns", "message"), [({"infer": False}, "time and the value"), ({"infer": 0}, "True or")])
def test_bad_requests_for_no_inference(columns, message):
    with pytest.raises(ValueError, match=message):
        ESTIMATOR(columns=columns).fit(GUESSABLE)


def curves(**columns):
    return [pd.DataFrame({"mjd": T, **columns})[start:] for start in range(3)]


def test_later_tables_are_held_to_the_schema_of_fit_after_a_pickle():
    first = curves(mag=X, mag_err=0.1, quality=0)
    stored = pickle.dumps([cf.CorrelationFeatures().fit(first), ESTIMATOR().fit(first[0])])
    assert b"_input" not in stored
    features, estimator = pickle.loads(stored)
    wider = curves(flux=NOISE, flux_err=1, MAG=X, mag_err=0.1)
    assert_close(features.transform(wider), features.transform(first), 0)
    assert estimator.score(wider[0]) == estimator.score(first[0])
    for later, lacking in (curves(flux=X), "'mag'"), (curves(airmass=X), "'mag'"), (curves(mag=X), "'mag_err'"):
        for call, data in (features.transform, later), (estimator.score, later[0]):
            (text,) = said_by(call, data)
            assert f"lacks the column {lacking}" in text
    with pytest.raises(ValueError, match=r"lacks the column 'mag'.*ambiguous"):
        features.transform(curves(a=X, b=NOISE))
    with pytest.raises(ValueError, match="score got 2 series"):
        estimator.score(*first[:2])


def test_a_later_table_without_the_zero_points_is_told():
    features = cf.CorrelationFeatures(lags=LAGS).fit(curves(forcediffimflux=X, zpdiff=26.0))
    assert "'zpdiff'" in said_by(features.transform, curves(forcediffimflux=X))[0]


def test_each_kind_of_table_is_inferred_once_and_from_its_longest(monkeypatch):
    tables = [
        *curves(mag=X, mag_err=np.nan)[:1],
        *curves(mag=X, mag_err=0.5)[1:],
        *curves(flux=X),
        curves(flux=X)[0][:0],
    ]
    calls, infer = [], reader.infer_schema
    monkeypatch.setattr(reader, "infer_schema", lambda table, *rest: calls.append(table) or infer(table, *rest))
    features = cf.CorrelationFeatures(lags=LAGS).set_output(transform="pandas").fit(tables)
    assert [len(table.columns["mjd"]) for table in calls] == [200, 200]
    assert (features.transform(tables[:-1])["dilution"] < 1).tolist() == [False, True, True, False, False, False]


@pytest.mark.parametrize("factor", [24, 365.25, 1000])
def test_two_records_in_two_units(factor):
    records = [(T * factor, X), (T[::2], X[::2])]
    calls = [
        lambda: ESTIMATOR().fit(*records),
        lambda: cf.PooledCorrelationEstimator().fit(*([one] for one in records)),
        lambda: cf.correlation_matrix(ESTIMATOR(), records, [0]),
    ]
    assert all(any("different units" in text for text in said_by(call)) for call in calls)


@pytest.mark.parametrize("short", [59000 + T / 1000, T[:8]], ids=["a campaign", "the first few points"])
def test_a_short_record_in_the_same_unit_is_left_alone(short):
    long = T + 59000 * (short[0] > 1000)
    assert not [text for text in said_by(ESTIMATOR().fit, long, X, short, X[: len(short)]) if "units" in text]


@pytest.mark.parametrize("n_chains", [2, 4, 32])
def test_steps_by_chains(n_chains):
    chains = np.cumsum(np.random.default_rng(0).normal(size=(300, n_chains)), axis=0)
    pool = cf.PooledCorrelationEstimator(standardize="together")
    assert any("transpose" in text for text in said_by(pool.fit, chains))
    short_walks = np.cumsum(np.random.default_rng(0).normal(size=(300, n_chains)), axis=1) + np.arange(300)[:, None]
    assert not any("transpose" in text for rows in (chains.T, short_walks) for text in said_by(pool.fit, rows))


LARGE = [2**60, 2**60 + 1] * 99 + [None, 2**60]
LABELS = {
    "Arrow dictionary": lambda: pa.array([one and str(one) for one in LARGE]).dictionary_encode(),
    "Arrow dictionaries": lambda: pa.chunked_array(
        [pa.array(part).dictionary_encode() for part in (LARGE[:1], LARGE[1:])]
    ),
    "Arrow": lambda: pa.array(LARGE),
    "Arrow in pandas": lambda: pd.Series(
        pa.array(LARGE).dictionary_encode(), dtype=pd.ArrowDtype(pa.dictionary(pa.int32(), pa.int64()))
    ),
    "nullable": lambda: pd.Series(LARGE, dtype="Int64"),
    "nullable array": lambda: pd.array(LARGE, "UInt64"),
    "categorical": lambda: pd.Series(LARGE, dtype="Int64").astype("category"),
    "categorical array": lambda: pd.Series(LARGE, dtype="Int64").astype("category").array,
    "polars": lambda: pl.Series(LARGE),
    "polars text": lambda: pl.Series(LARGE).cast(str),
    "polars categorical": lambda: pl.Series(LARGE).cast(str).cast(pl.Categorical),
    "list with NaN": lambda: [one or np.nan for one in LARGE],
}


@pytest.mark.parametrize("form", LABELS)
def test_null_and_large_labels_stay_apart(form):
    groups = np.append(ROW[:199] % 2, 0)
    fitted = ESTIMATOR().fit(T, X + 9 * groups, x_groups=LABELS[form]())
    expected = ESTIMATOR().fit(T, np.where(ROW == 198, np.nan, X), x_groups=groups)
    assert fitted.n_dropped_ == 1
    assert_close(fitted.transform(LAGS), expected.transform(LAGS))
    with pytest.raises(ValueError, match="missing ids"):
        cf.group_curves({"id": LABELS[form](), "time": T, "mag": X})


ZONED = DATES.tz_localize("UTC").tz_convert("Asia/Tokyo")


@pytest.mark.parametrize(
    "zoned",
    [
        pa.array(ZONED),
        pa.chunked_array([pa.array(ZONED)]).dictionary_encode(),
        pd.Series(pa.array(ZONED), dtype=pd.ArrowDtype(pa.array(ZONED).type)),
        pd.Series(ZONED, dtype="category"),
        xr.DataArray(X, {"time": ZONED}).time,
    ],
    ids=["Arrow", "dictionary", "Arrow in pandas", "categorical", "xarray"],
)
def test_zoned_against_naive_dates_warn_in_any_container(zoned):
    if isinstance(zoned, xr.DataArray) and not hasattr(zoned.dtype, "tz"):
        pytest.skip("This release of xarray keeps no time zones.")
    fitted, (warning,) = warnings_of(lambda: ESTIMATOR().fit(zoned, X, DATES, X))
    assert "time zone" in str(warning) and fitted.transform(0) == pytest.approx(1)
    assert not said_by(ESTIMATOR().fit, zoned, X, ZONED, X)


@pytest.mark.parametrize("separator", [";", "\t", " "])
@pytest.mark.parametrize(
    "call",
    [
        cf.group_curves,
        lambda table: ESTIMATOR().fit(table, table),
        lambda table: cf.stack(table, table),
        lambda table: cf.CorrelationFeatures().fit(table),
        lambda table: cf.correlation_matrix(ESTIMATOR(), table),
    ],
)
def test_a_wrong_separator_is_named_by_every_call(call, separator):
    text = pd.DataFrame({"id": ROW % 2, "time": T, "mag": X}).to_csv(sep=separator, index=False)
    with pytest.raises(ValueError, match="sep="):
        call(pd.read_csv(io.StringIO(text)))
