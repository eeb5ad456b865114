"""xarray, cftime and pint; collections of curves; and what is refused."""

import numpy as np
import pandas as pd
import pint
import polars as pl
import pytest
import xarray as xr
from astropy.table import Table
from reference import assert_close, noisy_wave, random_series

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, CorrelationWarning, bootstrap, group_curves

(T, X), LAGS = random_series(), [3.0, 6.0]
Y, DATES = noisy_wave(T, 9), pd.Timestamp("2001") + pd.to_timedelta(T, "D")
ARRAY = xr.DataArray(X, {"time": DATES}, name="head")
LONG = pd.DataFrame({"star": np.repeat([9, 10], 300), "band": "g", "mjd": np.tile(T, 2), "mag": np.r_[X, Y]})


class Foreign:
    """Like a stingray Lightcurve, it turns into its values when it is taken for an array."""

    time = T

    def __len__(self):
        return len(X)

    def __getitem__(self, index):
        return X[index]


class WithUnits(np.ndarray):
    units = object()


class Collection:
    """Like a LightCurveCollection, it has a length and items, and no __iter__."""

    def __len__(self):
        return 2

    def __getitem__(self, index):
        return [Table({"time": T, "flux": x}) for x in (X, Y)][index]


def correlate(*data, lags=LAGS, **options):
    return CorrelationEstimator(**{"bin_width": 1} | options).fit(*data).transform(lags)


@pytest.mark.parametrize(
    "data",
    [
        (ARRAY,),
        (ARRAY.to_dataset(),),
        (ARRAY.expand_dims(site=["a"]),),
        (ARRAY.time, ARRAY),
        (ARRAY, ARRAY),
        (ARRAY, ARRAY.to_dataframe()),
        (xr.DataArray(X, {"mjd": ("row", T)}, "row"),),
        (xr.DataArray(T), xr.DataArray(X)),
        (pint.Quantity(24 * T, "hour"), pint.Quantity(X, "m")),
    ],
)
def test_one_curve(data):
    assert_close(correlate(*data), correlate(T, X))


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "standard"])
def test_model_calendars_count_their_own_days(calendar):
    days = xr.date_range("2003-12-01", periods=300, calendar=calendar, use_cftime=True)
    assert_close(correlate(xr.DataArray(X, {"time": days})), correlate(np.arange(300), X))
    with pytest.raises(ValueError, match="different calendars"):
        correlate(days, X, xr.date_range("2004", periods=300, calendar="julian", use_cftime=True), X)


def test_pint_errors_are_converted():
    fitted = CorrelationEstimator().fit(T, pint.Quantity(X, "m"), x_err=pint.Quantity(50, "cm"))
    assert fitted.dilution_ == pytest.approx(1 - 0.25 / X.var())


@pytest.mark.parametrize("width", ["1D", "24h", "1 day", "23h60min", "8.64e4 s", pint.Quantity(24, "hour")])
def test_durations(width):
    assert_close(correlate(T, X, bin_width=width, lags=["-72h", "6 days"]), correlate(T, X))


def test_undecoded_times_are_pointed_out():
    with pytest.warns(CorrelationWarning, match="time_unit='h'"):
        correlate(xr.DataArray(X, {"time": ("time", T, {"units": "hours since 2000-01-01"})}))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ((Foreign(), Foreign()), {}, r"Foreign, whose times are not read.*curve\.time"),
        ((Foreign(),), {}, "Foreign"),
        ((T.view(WithUnits), X), {}, "WithUnits"),
        ((xr.concat([ARRAY, ARRAY], "site").T,), {}, r"\.sel"),
        ((T, X), {"bin_width": "1M"}, "no unit of fixed length"),
        ((T, X), {"bin_width": "wide"}, "bin_width must be"),
        ((T, np.ones(300)), {}, "events"),
        ((T, X), {"lags": range(10**8)}, "over the limit"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        correlate(*data, **options)


@pytest.mark.parametrize(("n_lags", "n_resamples"), [(1, 10**9), (10**6, 1000), (3 * 10**6, 2)])
def test_resampling_that_cannot_fit_is_refused(n_lags, n_resamples):
    with pytest.raises(ValueError, match="over the limit"):
        bootstrap(CorrelationEstimator().fit(T, X), np.ones(n_lags), n_resamples=n_resamples)


COLLECTIONS = {
    "dict": lambda: {"first": (T, X), "second": pd.Series(Y, DATES)},
    "pandas groupby": lambda: LONG.groupby("star"),
    "polars groupby": lambda: pl.from_pandas(LONG).group_by("star"),
    "grouped Table": lambda: Table.from_pandas(LONG).group_by("star"),
    "groupby of an index": lambda: LONG.set_index(["star", "mjd"])["mag"].groupby("star"),
    "sequence": Collection,
    "wide frame": lambda: pd.DataFrame([X, Y], columns=DATES),
    "wide frame of Julian dates": lambda: pd.DataFrame([X, Y], columns=T),
    "DataArrays": lambda: [ARRAY, ARRAY.copy(data=Y)],
    "2-D DataArray": lambda: xr.concat([ARRAY, ARRAY.copy(data=Y)], "site").T,
    "ids from the index": lambda: group_curves(LONG.set_index(["star", "mjd"]), ["star", "band"])[0],
}


@pytest.mark.parametrize("name", COLLECTIONS)
def test_collections(name):
    features = CorrelationFeatures(lags=LAGS, bin_width=1)
    assert_close(features.fit_transform(COLLECTIONS[name]()), features.fit_transform([(T, X), (T, Y)]))


@pytest.mark.parametrize(
    "collection",
    [
        LONG.set_index(["star", "mjd"])[["mag"]],
        LONG.set_index(["star", "mjd"])["mag"],
        LONG.drop(columns="band").rename(columns={"mjd": "midpointMjdTai"}),
        pd.DataFrame({"a": X, "b": Y}, DATES),
        [Foreign(), Foreign()],
    ],
)
def test_observations_are_never_read_as_curves(collection):
    with pytest.raises((TypeError, ValueError), match=r"group_curves|Foreign"):
        CorrelationFeatures().fit(collection)


def test_group_curves_takes_errors_and_several_ids():
    curves, ids = group_curves(LONG.assign(s=0.1), ["star", "band"], error="s")
    assert (ids.tolist(), curves[1][2][0]) == ([(9, "g"), (10, "g")], 0.1)
    assert len(group_curves(LONG.assign(err=0.1), "star", error=False)[0][0]) == 2
