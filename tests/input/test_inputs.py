"""Data as users hold it."""

import datetime as dt

import astropy.units as u
import numpy as np
import pandas as pd
import polars as pl
import pytest
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time, TimeDelta
from astropy.timeseries import TimeSeries
from astropy.utils.masked import Masked
from reference import ARTEFACTS_ALLOWED, assert_close, noisy_wave

from nufftcf_sklearn import CorrelationEstimator

HOURS = np.sort(np.random.default_rng(0).choice(24 * 330, 300, replace=False))
T, LAGS = HOURS / 24, np.arange(0, 20, 0.5)
X, ERR = noisy_wave(T), 0.1 + T / 300
DATES = pd.Timestamp("2021-01-01") + pd.to_timedelta(HOURS, "h")
ZONED = DATES.tz_localize("UTC").tz_convert("Europe/Amsterdam")
LAST = np.arange(301) == 300
T1, X1 = np.append(T, 5.5), np.append(X, 99.0)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def correlate(*data, lags=LAGS, errors=None, **options):
    return CorrelationEstimator(**{"bin_width": 0.5} | options).fit(*data, **errors or {}).transform(lags)


TIMES = {
    "list": list(T),
    "strided": np.repeat(T, 2)[::2],
    "read-only": read_only(T),
    "big-endian column": T.astype(">f8")[:, None],
    "Julian dates": T + 2459000.5,
    "datetime64[h]": DATES.to_numpy().astype("M8[h]"),
    "pandas": pd.Series(DATES),
    "pandas zoned": ZONED,
    "pandas arrow": pd.Series(DATES).astype("timestamp[ns][pyarrow]"),
    "pandas periods": DATES.to_period("h"),
    "polars": pl.Series(DATES.to_numpy().astype("M8[us]")),
    "polars zoned": pl.Series(DATES.to_numpy().astype("M8[us]")).dt.convert_time_zone("Europe/Amsterdam"),
    "Python zoned": list(ZONED.to_pydatetime()),
    "ISO with offsets": [stamp.isoformat() for stamp in ZONED],
    "ISO bytes": np.array([stamp.isoformat() for stamp in DATES], dtype="S"),
    "timedeltas": [dt.timedelta(hours=int(hour)) for hour in HOURS],
    "Time": Time(59000 + T, format="mjd", scale="tdb"),
    "list of Time": list(Time(59000 + T, format="mjd")),
    "TimeDelta": TimeDelta(HOURS * u.hour),
    "Quantity": HOURS * 60 * u.min,
}
VALUES = {
    "tiny": X * 1e-300,
    "huge": X * 1e300,
    "large mean": X + 1e8,
    "float32": X.astype("f4"),
    "integers": np.rint(X * 1e9).astype(int),
    "Quantity": X * u.mJy,
    "polars": pl.Series(X),
}
WITH_ONE_MISSING = {
    "NaN time": (np.append(T, np.nan), X1),
    "None": (T1, [*X, None]),
    "pd.NA": (T1, pd.array([*X, pd.NA], dtype="Float64")),
    "polars null": (T1, pl.Series([*X, None])),
    "NaT": (DATES.append(pd.DatetimeIndex([pd.NaT])), X1),
    "None among dates": ([*DATES.to_pydatetime(), None], X1),
    "masked time": (np.ma.array(T1, mask=LAST), X1),
    "MaskedColumn": (T1, MaskedColumn(X1, mask=LAST)),
    "masked Quantity": (T1, Masked(X1 * u.Jy, mask=LAST)),
    "masked Time": (Time(np.ma.array(59000 + T1, mask=LAST), format="mjd"), X1),
    "NaN error": ((T1, X1, np.append(ERR, np.nan)),),
}
CURVES = {
    "tuple": (T, X, ERR),
    "array": np.c_[T, X, ERR],
    "dict": {"HJD": T, "Mag": X, "Mag_Err": ERR, "airmass": T},
    "pandas": pd.DataFrame({"date": DATES, "value": X, "error": ERR}),
    "pandas with a time index": pd.DataFrame({"flux": X, "flux_err": ERR}, DATES),
    "polars": pl.DataFrame({"mjd": T, "mag": X, "magerr": ERR}),
    "structured": np.rec.fromarrays([T, X, ERR], names="TIME,FLUX,FLUX_ERR"),
    "Table": Table({"t": T, "mag": X, "e_mag": ERR}),
    "errors in another unit": QTable({"time": HOURS * u.hour, "flux": X * u.Jy, "flux_err": 1000 * ERR * u.mJy}),
    "TimeSeries": TimeSeries(
        time=Time(59000 + T, format="mjd"), data={"flux": X, "flux_err": ERR, "sap_flux": T, "sap_flux_err": T}
    ),
}


@pytest.mark.parametrize("form", TIMES)
def test_times(form):
    assert_close(correlate(TIMES[form], X), correlate(T, X))


@pytest.mark.parametrize("form", VALUES)
def test_values(form):
    assert_close(correlate(T, VALUES[form]), correlate(T, X))


@pytest.mark.parametrize("form", WITH_ONE_MISSING)
def test_missing_points_are_dropped_and_counted(form):
    fitted = CorrelationEstimator(bin_width=0.5).fit(*WITH_ONE_MISSING[form])
    assert fitted.n_dropped_ == 1
    assert_close(fitted.transform(LAGS), correlate(T, X))


@pytest.mark.parametrize("form", CURVES)
def test_one_object_with_errors(form):
    expected = correlate(T, X, errors={"x_err": ERR}, weights="inverse_variance")
    assert_close(correlate(CURVES[form], weights="inverse_variance"), expected)


@pytest.mark.parametrize(
    "data",
    [
        (DATES, X, (DATES + pd.Timedelta("3D")).to_numpy().astype("M8[s]")[9:], X[9:]),
        (pd.Series(X, DATES), pd.Series(X, DATES + pd.Timedelta("3D")).iloc[9:]),
        ({"t": T, "flux": X}, (T[9:] + 3, X[9:])),
        (Time(59000 + T, format="mjd", scale="tai"), X, Time(59003 + T[9:], format="mjd", scale="tai").tt, X[9:]),
    ],
    ids=["dates", "Series", "curves", "time scales"],
)
def test_two_series_share_an_origin(data):
    assert_close(correlate(*data), correlate(T, X, T[9:] + 3, X[9:]))


@pytest.mark.parametrize("origin", [np.datetime64("2024-05-06T07:08:09", "ns"), 1_700_000_000_000_000_000])
def test_nanosecond_steps_survive(origin):
    assert_close(correlate(origin + HOURS, X, lags=24 * LAGS, bin_width=12, time_unit="ns"), correlate(T, X))


def test_durations_as_parameters():
    options = {"bin_width": dt.timedelta(hours=12), "max_lag": 3 * u.week, "time_unit": "h"}
    assert_close(correlate(DATES, X, lags=pd.to_timedelta(LAGS, "D"), **options), correlate(T, X))
    assert CorrelationEstimator(**options).fit(DATES, X).bin_width_ == 12


def test_the_users_arrays_are_neither_changed_nor_kept():
    t, x = T.copy(), X.copy()
    fitted = CorrelationEstimator(bin_width=0.5, method="realspace").fit(t, x)
    assert_close(x, X, 0)
    t[:] = x[:] = 0
    assert_close(fitted.transform(LAGS), correlate(T, X))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ((T, X[1:]), {}, "t and x differ in length: 300 and 299"),
        ((T, X, T, X[1:]), {}, "s and y differ in length"),
        ((T[:1], X[:1]), {}, "too few points"),
        ((T, X * np.nan), {}, "x has 300 missing"),
        ((T, X, T, np.full(300, 0.1)), {}, "y is constant"),
        ((0 * T, X), {}, "t is constant"),
        ((T1, np.append(X, np.inf)), {}, "x holds an infinite"),
        ((T, X + 0j), {}, "x holds complex"),
        ((T, X), {"errors": {"x_err": -ERR}}, "x_err holds negative"),
        ((T, X), {"errors": {"y_err": ERR}}, "y_err was given without"),
        ((T, X, ERR), {}, "s was given without y"),
        ((DATES, X, T, X), {}, "t holds dates but s does not"),
        ((["03/04/2021", "04/05/2021"], [1, 2]), {}, "day first or with the month first"),
        ((T * u.m, X), {}, "not a unit of time"),
        (({"mjd": T, "flux": X, "mag": X},), {}, r"any of \['flux', 'mag'\].*columns="),
        ((pd.Series(X),), {}, "no time index"),
        ((T, X), {"weights": "inverse_variance"}, "pass x_err"),
        ((T, X), {"kernel": "box"}, "kernel must be one of 'gaussian', 'rectangle', 'hann'"),
        ((T, X), {"method": "fast"}, "method must be one of"),
        ((T, X), {"normalization": None}, "normalization must be one of"),
        ((T, X), {"time_unit": "month"}, "time_unit must be one of"),
        ((T, X), {"bin_width": -1}, "bin_width must be"),
        ((T, X), {"max_lag": np.nan}, "max_lag must be"),
        ((T, X), {"min_pairs": -1}, "min_pairs must be"),
        ((T, X), {"same_time_pairs": "no"}, "same_time_pairs must be"),
        ((T, X), {"eps": 0}, "eps must be"),
        ((T, X), {"N1": 1.5}, "N1 must be"),
        ((T, X), {"n_jobs": 0}, "n_jobs must be"),
        ((T, X), {"lags": [np.inf]}, "lags must be finite"),
        ((T, X), {"lags": DATES}, "lags must be numbers or durations"),
    ],
)
def test_errors_name_the_cause(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        correlate(*data, **options)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (((T + 2459000).astype("f4"), X), "float32"),
        ((T + 59000, X, T + 2459000, X), "t runs from 590.* and s runs from 24590"),
        ((DATES.strftime("%Y%m%d").astype(int), X), "YYYYMMDD"),
        ((DATES, X, ZONED, X), "time zone"),
        (({"mjd": T, "mag": X, "band": np.resize(["g", "r"], 300)},), "several bands"),
    ],
)
@ARTEFACTS_ALLOWED
def test_likely_misreadings_warn(data, message):
    with pytest.warns(UserWarning, match=message):
        correlate(*data)
