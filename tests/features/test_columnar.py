"""A collection that is joined into one long table gives what its curves give one by one."""

import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from reference import assert_close, warnings_of

from nufftcf_sklearn import CorrelationFeatures, PooledCorrelationEstimator, group_curves
from nufftcf_sklearn._input.collections import list_curves
from nufftcf_sklearn._input.points import Points
from nufftcf_sklearn._prepare.packed import PackedCurves
from nufftcf_sklearn._prepare.series import auto_bin_width, make_series
from nufftcf_sklearn._utils.ragged import argsort_each, sort_each
from nufftcf_sklearn.exceptions import OutlierWarning


def survey(n_objects, has_faults=True):
    """Return a shuffled long table. The first few objects have something to drop, refuse or warn of."""
    rng = np.random.default_rng(0)
    ids = np.arange(n_objects).repeat(rng.integers(30, 60, n_objects))
    t = rng.uniform(0, 100, len(ids))
    table = pd.DataFrame({"id": ids, "mjd": t, "mag": np.sin(t / 3) + 0.1 * rng.normal(size=len(t)), "mag_err": 0.1})
    table["band"], table["quality"] = rng.choice(["g", "r"], len(t)), 0
    if has_faults:
        table.loc[[1, 70], "mag"] = np.nan
        table.loc[ids == 2, "mjd"] = t[ids == 2].round()
        table.loc[ids == 3, "mag"] = 4.0
        table.loc[ids == 4, "mag_err"] = np.nan
        table.loc[(ids == 5) & (t < 40), "mag_err"] = np.nan
        table.loc[np.isin(ids, [6, 7]) & (t < 20), "quality"] = 8
        table.loc[(ids == 8) & (t < 20), "mag"] = -99.0
        table.loc[(ids == 9) & (t < 20), "mjd"] = np.inf
    return table.sample(frac=1, random_state=0)


def lists(table):
    return table.groupby("id").agg(list)


FORMS = {
    "groupby": lambda table: table.groupby("id"),
    "lists": lists,
    "arrays": lambda table: lists(table).map(np.array),
    "Arrow": lambda table: pa.Table.from_pandas(lists(table), preserve_index=False),
    "polars": lambda table: pl.from_pandas(table).group_by("id").agg(pl.all()).sort("id"),
}


@pytest.mark.parametrize("is_dated", [False, True])
@pytest.mark.parametrize(
    "options", [{}, {"bands": ["r", "g"]}, {"columns": {"group": "band"}}, {"decluster": 2}], ids=str
)
@pytest.mark.parametrize("form", FORMS)
def test_one_pass_gives_the_rows_and_warnings_of_single_tables(form, options, is_dated):
    table = survey(12)
    if is_dated:
        table["mjd"] = pd.Timestamp("2020") + pd.to_timedelta(table["mjd"].replace(np.inf, np.nan), "D").dt.round("s")
    X = FORMS[form](table)
    assert list_curves(X, {}).joined() is not None or (form == "arrays" and is_dated)
    features = CorrelationFeatures(lags=[2, 9], statistics=True, min_period=5, **options)
    expected, said = warnings_of(lambda: features.fit_transform([curve for _, curve in table.groupby("id")]))
    for n_jobs in 1, 2:
        rows, found = warnings_of(lambda n_jobs=n_jobs: features.set_params(n_jobs=n_jobs).fit_transform(X))
        assert_close(rows, expected, 1e-7)
        assert sorted(map(str, found)) == sorted(map(str, said))


@pytest.mark.parametrize(
    "form", [*FORMS.values(), lambda table: group_curves(table, group="band")[0]], ids=[*FORMS, "tuples"]
)
def test_the_python_calls_do_not_grow_with_the_objects(form):
    def count_calls(n_objects):
        X, calls = form(survey(n_objects, has_faults=False)), []
        features = CorrelationFeatures(lags=[2], statistics=True, bands=["g", "r"]).fit(X)
        features.transform(X)
        sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame))
        try:
            features.transform(X)
        finally:
            sys.setprofile(None)
        return len(calls)

    assert count_calls(480) - count_calls(160) < 10 * 320


def test_a_dated_curve_does_not_depend_on_the_others():
    steps = np.random.default_rng(0).integers(1, 9, 50).cumsum().astype("m8[ns]")
    curves = [(np.datetime64(year, "ns") + steps, np.sin(steps.astype(float) / 9)) for year in ("1980", "2020")]
    rows = CorrelationFeatures(lags=[10, 30], time_unit="ns").fit_transform(curves)
    assert_close(rows[1], rows[0], 1e-9)


def test_a_curve_that_cannot_be_joined_is_named():
    cells = lists(survey(5, has_faults=False).drop(columns="band"))
    cells.at[1, "mag"], cells.at[3, "mjd"] = cells.at[1, "mag"][1:], None
    rows, (warning,) = warnings_of(lambda: CorrelationFeatures(lags=[2]).fit_transform(cells))
    assert np.isnan(rows).all(axis=1).tolist() == [False, True, False, True, False] and "Curve 1" in str(warning)
    cells.at[4, "mag"] = [*cells.at[4, "mag"][1:], "dry"]
    with pytest.raises(ValueError, match=r"Curve 4.*'dry'"):
        CorrelationFeatures(lags=[2]).fit_transform(cells)


def test_two_long_tables_pair_by_id_in_any_order():
    table = survey(6, has_faults=False).drop(columns="band")
    later = table.assign(mjd=table["mjd"] + 5)
    pool = PooledCorrelationEstimator().fit(table.groupby("id"), later.groupby("id", sort=False))
    expected = PooledCorrelationEstimator().fit(*(dict(list(one.groupby("id"))) for one in (table, later)))
    assert_close(pool.transform([0, 5]), expected.transform([0, 5]))


def test_rows_without_a_key_belong_to_no_curve():
    table = survey(4, has_faults=False).drop(columns="band")
    features = CorrelationFeatures(lags=[2]).set_output(transform="pandas")
    expected = features.fit_transform(table.groupby("id"))
    table["id"] = table["id"].where(table["id"] != 1)
    assert_close(features.transform(table.groupby("id")).to_numpy(), expected.to_numpy()[[0, 2, 3]])
    assert_close(features.transform(table.groupby("id", dropna=False)).to_numpy(), expected.to_numpy()[[0, 2, 3, 1]])


@pytest.mark.parametrize("sizes", [[5, 0, 9, 1], [1] * 20 + [300]], ids=["alike", "one is long"])
def test_sorting_each_curve(sizes):
    values = np.random.default_rng(0).normal(size=sum(sizes))
    expected = np.concatenate([np.sort(part) for part in np.split(values, np.cumsum(sizes))])
    assert_close(sort_each(values, np.array(sizes)), expected, 0)
    assert_close(values[argsort_each(values, np.array(sizes))], expected, 0)


def test_the_widths_of_packed_curves_are_the_widths_of_single_ones():
    rng = np.random.default_rng(0)
    times = [np.array([0.0, 3]), *(np.sort(rng.integers(0, n, 40)) / 365.25 + 2000 for n in (5, 60, 5000))]
    curves = [make_series(Points(t, rng.normal(size=len(t)))) for t in times]
    assert_close(PackedCurves.of(curves).auto_bin_widths(), list(map(auto_bin_width, curves)), 1e-14)


def test_events_are_no_outliers_but_bad_readings_are():
    t, rng = np.arange(100.0), np.random.default_rng(0)
    transients = [(t, rng.normal(size=100) + 90 * np.exp(-np.abs(t - peak))) for peak in (20, 50, 70)]
    spoiled = (t, rng.normal(size=100) + 50 * (t == 9) - 50 * (t == 60))
    features = CorrelationFeatures(lags=[1])
    assert not warnings_of(lambda: features.fit_transform([*transients, spoiled]))[1]
    _, (warning,) = warnings_of(lambda: features.fit_transform([transients[0], spoiled, spoiled]))
    assert isinstance(warning, OutlierWarning) and warning.fix == {"clip": 5}


@pytest.mark.parametrize("names", [["instances", "timepoints"], [None, None]])
@pytest.mark.parametrize("n_variables", [1, 3])
def test_the_advice_for_a_panel_can_be_run(names, n_variables):
    index = pd.MultiIndex.from_product([range(4), range(30)], names=names)
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(120, n_variables)), index).add_prefix("var_")
    with pytest.raises(ValueError, match="group_curves") as caught:
        CorrelationFeatures().fit(X)
    objects = eval(str(caught.value).split(" pass ")[1].removesuffix("."))
    assert_close(
        CorrelationFeatures().fit_transform(objects), CorrelationFeatures().fit_transform(X["var_0"].unstack())
    )
