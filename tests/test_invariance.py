"""One data set has one answer, whatever its entry point, container, unit, origin, row order and number of workers."""

import threading
from functools import partial

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_close, double_sum, red_noise, warnings_of

import nufftcf_sklearn as cf
from nufftcf_sklearn.exceptions import DriftWarning, OutlierWarning, ReadingWarning

recommended = cf.CorrelationEstimator.recommended
LAGS = np.array([1.0, 2.5, 6])
PER_DAY = {"D": 1, "h": 24, "s": 86400}
CONTAINERS = {
    "tuple": lambda frame: (frame["time"].to_numpy(), frame["value"].to_numpy()),
    "dict": lambda frame: {name: frame[name].to_numpy() for name in frame},
    "pandas": lambda frame: frame,
    "series": lambda frame: frame.set_index("time")["value"],
    "polars": pl.from_pandas,
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "astropy": Table.from_pandas,
}


def long_table(curve):
    is_unnamed = isinstance(curve, (tuple, pd.Series))
    t, x = (
        (curve if isinstance(curve, tuple) else (curve.index, curve)) if is_unnamed else (curve["time"], curve["value"])
    )
    return {"id": np.zeros(len(t)), "time": t, "value": x}


def features(curves, lags, **settings):
    return cf.CorrelationFeatures(lags=lags, summaries=False, min_pairs=0.5, **settings).fit_transform(curves)[0]


def estimator(**settings):
    return cf.CorrelationEstimator(normalization="pearson", **settings)


def split(curve, settings):
    return cf.group_curves(long_table(curve), time_unit=settings["time_unit"])[0]


def stacked(x, y, settings):
    columns = [long_table(curve)[name] for curve in (x, y) for name in ("time", "value")]
    return cf.stack(*columns, time_unit=settings["time_unit"])


def pool(*sides, **settings):
    return cf.PooledCorrelationEstimator(estimator(**settings)).fit(*sides)


AUTO = {
    "fit": lambda x, lags, **settings: estimator(**settings).fit(x).transform(lags),
    "features": lambda x, lags, **settings: features([x], lags, **settings),
    "pool": lambda x, lags, **settings: pool([x], **settings).transform(lags),
    "group_curves": lambda x, lags, **settings: features(split(x, settings), lags, **settings),
    "matrix": lambda x, lags, **settings: cf.correlation_matrix(estimator(**settings), [x], lags).correlation[0, 0],
}
CROSS = {
    "fit": lambda x, y, lags, **settings: estimator(**settings).fit(x, y).transform(lags),
    "stack": lambda x, y, lags, **settings: estimator(**settings).fit(*stacked(x, y, settings)).transform(lags),
    "pool": lambda x, y, lags, **settings: pool([x], [y], **settings).transform(lags),
    "group_curves": lambda x, y, lags, **settings: pool(split(x, settings), split(y, settings), **settings).transform(
        lags
    ),
    "matrix": lambda x, y, lags, **settings: cf.correlation_matrix(estimator(**settings), [x, y], lags).correlation[
        0, 1
    ],
}


@given(
    seed=st.integers(0, 99),
    container=st.sampled_from(list(CONTAINERS)),
    unit=st.sampled_from(list(PER_DAY)),
    origin=st.sampled_from([0.0, 59000.0, pd.Timestamp("2020-03-01"), pd.Timedelta("400D")]),
    is_shuffled=st.booleans(),
    has_sentinel=st.booleans(),
    n_jobs=st.sampled_from([None, 2]),
    decluster=st.sampled_from([None, 0.7]),
)
def test_every_route_gives_the_same_values_and_warnings(
    seed, container, unit, origin, is_shuffled, has_sentinel, n_jobs, decluster
):
    rng = np.random.default_rng(seed)
    t, s = np.sort(rng.integers(0, 24 * 60, (2, 150)), axis=1) / 24 + [[0], [9]]  # Whole hours, some of them twice.
    x, y = red_noise(t, 4, rng) + 0.1 * rng.normal(size=150), red_noise(s, 4, rng) + 0.1 * rng.normal(size=150)
    if has_sentinel:
        x[::30] = -99.0

    def as_held(days, values):
        times = (
            (origin + days) * PER_DAY[unit]
            if isinstance(origin, float)
            else origin + pd.to_timedelta(np.rint(24 * days), "h")
        )
        frame = pd.DataFrame({"time": times, "value": values})
        return CONTAINERS[container](frame.sample(frac=1, random_state=seed) if is_shuffled else frame)

    settings = {"bin_width": 0.4 * PER_DAY[unit], "time_unit": unit, "n_jobs": n_jobs}
    settings["decluster"] = decluster and decluster * PER_DAY[unit]
    for routes, data in (AUTO, [(t, x)]), (CROSS, [(t, x), (s, y)]):
        expected = double_sum(LAGS, *sum(data, ()), bin_width=0.4, normalization="pearson", decluster=decluster)[0]
        for name, route in routes.items():
            held = [as_held(*one) for one in data]
            found, said = warnings_of(partial(route, *held, LAGS * PER_DAY[unit], **settings))
            assert_close(found, expected, 2e-6)
            of_data = [warning for warning in said if isinstance(warning, (OutlierWarning, ReadingWarning))]
            assert ["holds the value -99 at 5 of" in str(warning) for warning in of_data] == [True] * has_sentinel, name


@given(
    seed=st.integers(0, 99),
    holder=st.sampled_from([np.asarray, list, pd.Series, pl.Series, pa.array]),
    unit=st.sampled_from(list(PER_DAY)),
    origin=st.sampled_from([0.0, 2459000.0]),
    scale=st.sampled_from([1e-200, 1.0, 1e200]),
    decluster=st.sampled_from([None, 0.7]),
    is_stacked=st.booleans(),
)
def test_weights_follow_their_rows_on_any_route(seed, holder, unit, origin, scale, decluster, is_stacked):
    rng = np.random.default_rng(seed)
    t, s = rng.integers(0, 24 * 60, (2, 150)) / 24  # Unsorted, and some of them twice.
    x, y = np.sin(np.array([t, s]) / 3) + 0.5 * rng.normal(size=(2, 150))
    u, v = rng.uniform(0.1, 3, (2, 150)) * (rng.random((2, 150)) > 0.1)
    options = {"x_weights": u[u > 0], "y_weights": v[v > 0], "decluster": decluster, "normalization": "pearson"}
    expected = double_sum(LAGS, t[u > 0], x[u > 0], s[v > 0], y[v > 0], bin_width=0.4, **options)

    per_day = PER_DAY[unit]
    t, s = (origin + t) * per_day, (origin + s) * per_day
    data, weights = (t, x, s, y), {"x_weights": holder(scale * u), "y_weights": holder(v)}
    if is_stacked:
        data, weights = cf.stack(*data), {"x_weights": holder(cf.stack(t, u, s, v)[1])}
    fitted = estimator(bin_width=0.4 * per_day, decluster=decluster and decluster * per_day, time_unit=unit)
    found, _ = warnings_of(lambda: fitted.fit(*data, **weights).correlogram(LAGS * per_day))
    assert_close(found.correlation, expected[0], 2e-6)
    np.testing.assert_allclose(found.pair_count, expected[1], rtol=1e-5)
    assert fitted.n_dropped_ == (u == 0).sum() + (v == 0).sum()


def test_equal_times_in_any_order_give_the_same_features_and_replicates():
    rng = np.random.default_rng(0)
    t = np.repeat(np.arange(200.0), 3)
    x = rng.normal(size=600)
    order = rng.permutation(600)
    rows = (
        cf.CorrelationFeatures(lags=[1, 2]).set_output(transform="pandas").fit_transform([(t, x), (t[order], x[order])])
    )
    assert_close(rows.iloc[1].to_numpy(), rows.iloc[0].to_numpy(), 1e-12)
    assert abs(rows["step_skew"][0]) < 0.25  # In order of value, it would be about -0.9.
    one, other = (
        cf.bootstrap(recommended().fit(t[rows], x[rows]), [1], scheme="fr_rss", n_resamples=9, random_state=0)
        for rows in (slice(None), order)
    )
    assert_close(one.samples, other.samples, 1e-12)


def test_steps_too_fine_for_1970_keep_their_digits_and_say_so():
    times = np.datetime64("2020-01-01", "ns") + np.arange(9) * np.timedelta64(10, "ns")
    with pytest.warns(ReadingWarning, match="too fine"):
        (curve,), _ = cf.group_curves({"id": np.zeros(9), "time": times, "value": np.arange(9.0)}, time_unit="ns")
    assert_close(curve[0], 10 * np.arange(9.0), 1e-9)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("time (a.u.)", "D"),
        ("time (US)", "D"),
        ("time (W Europe)", "D"),
        ("time [s since trigger]", "s"),
        ("Age (cal yr BP)", "yr"),
    ],
)
def test_a_remark_in_a_header_is_no_unit(header, unit):
    assert recommended().fit({header: np.arange(30.0), "flux": np.sin(np.arange(30))}).time_unit_ == unit


def test_headers_that_disagree_get_one_warning_on_any_route():
    t = np.arange(50.0)
    curves = [{f"time [{unit}]": t, "flux": np.sin(t)} for unit in "hhhhhhhd"]
    calls = [
        lambda: recommended().fit(curves[0], curves[-1]),
        lambda: cf.PooledCorrelationEstimator().fit(curves),
        *(lambda n=n: cf.CorrelationFeatures(lags=[1], n_jobs=n).fit_transform(curves) for n in (1, 2)),
    ]
    texts = [[str(warning) for warning in warnings_of(call)[1]] for call in calls]
    assert texts == [texts[0][:1]] * 4
    assert "different units" in texts[0][0]


@pytest.mark.parametrize(
    ("times", "step"),
    [(np.round(59000 + np.arange(500) / 24, 5), 1 / 24), (np.cumsum(14.0 + (np.arange(500) % 90 == 9)), 14)],
)
def test_nearly_even_times_give_the_textbook_acf(times, step):
    x = red_noise(np.arange(500.0), 2, np.random.default_rng(0))
    fitted = recommended().fit(times, x)
    assert fitted.bin_width_ == pytest.approx(step / 2, rel=1e-5)
    assert_close(fitted.transform([1e-12, step]), [1, np.corrcoef(x[1:], x[:-1])[0, 1]])


def test_the_automatic_width_follows_the_unit():
    t = np.flatnonzero(np.random.default_rng(1).random(2000) < 0.9).astype(float)
    days, years = (cf.CorrelationEstimator().fit(times, np.sin(t)).bin_width_ for times in (t, 2000 + t / 365.25))
    assert years * 365.25 == pytest.approx(days)


@pytest.mark.parametrize("n_points", [12, 100])
def test_a_pool_is_judged_on_all_its_objects_in_any_order(n_points):
    rng = np.random.default_rng(0)
    t = np.arange(float(n_points))
    curves = [(np.arange(150.0), rng.normal(size=150))] + [
        (t, 4 * t / n_points + rng.normal(size=n_points)) for _ in range(40)
    ]
    one, other = (
        warnings_of(
            lambda some=some: cf.significance(
                cf.PooledCorrelationEstimator().fit(some), [1, 2], n_resamples=32, random_state=0
            )
        )[0]
        for some in (curves, curves[::-1])
    )
    assert isinstance(one.warnings[0], DriftWarning)
    assert list(map(str, one.warnings)) == list(map(str, other.warnings))
    assert_close(one.high, other.high, 1e-9)


@pytest.mark.parametrize("standardize", ["each", "together"])
def test_short_records_of_red_noise_are_not_significant(standardize):
    t = np.arange(10.0)
    p_values = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        fitted = cf.PooledCorrelationEstimator(standardize=standardize).fit(
            [(t, red_noise(t, 3, rng)) for _ in range(150)]
        )
        p_values.append(
            warnings_of(partial(cf.significance, fitted, [1, 2, 3], n_resamples=63, random_state=0))[0].global_p_value
        )
    assert np.median(p_values) > 0.2


def test_a_matrix_gives_a_warning_once_on_any_number_of_threads():
    curves = [(t, np.sin(t)) for t in np.sort(np.random.default_rng(0).uniform(0, 500, (5, 600)))]
    results = [
        warnings_of(lambda n=n: cf.correlation_matrix(recommended(N1=64), curves, [3], n_jobs=n))[0] for n in (1, 2)
    ]
    assert [[warning.fix for warning in result.warnings] for result in results] == [[{"N1": None}]] * 2


@pytest.mark.parametrize(
    ("config", "n_jobs", "n_started"), [({"n_jobs": 2}, None, 1), ({"backend": "sequential"}, 2, 0), ({}, None, 0)]
)
def test_an_estimator_follows_the_configuration_of_joblib(config, n_jobs, n_started, monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda thread: (started.append(thread), start(thread))[1])
    t = np.sort(np.random.default_rng(0).uniform(0, 2e5, 200_000))
    with joblib.parallel_config(**config):
        cf.CorrelationEstimator(n_jobs=n_jobs, max_lag=99).fit(t, np.sin(t))
    assert len(started) == n_started


@pytest.mark.parametrize("name", ["$a_b^$", "_first"])
def test_names_stay_text_in_plots(name):
    t = np.arange(50.0)
    ax = (
        recommended()
        .fit(pd.DataFrame({"time": t, name: np.sin(t)}), x_groups=np.where(t < 25, name, "b"))
        .plot_series()
    )
    ax.figure.canvas.draw()
    assert len(ax.get_legend().get_texts()) == 3
    assert ax.get_ylabel().replace("\\", "").endswith(name)
