"""Which columns are taken from a table, and what is said about its rows."""

import io

import numpy as np
import pandas as pd
import pytest
from reference import assert_close, random_series

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, CorrelationWarning, group_curves

T, X = random_series()
NOISE, ERR = np.random.default_rng(5).normal(size=300), np.linspace(0.1, 0.2, 300)
DATES, ZEROS = pd.Timestamp("2001") + pd.to_timedelta(T, "D"), np.zeros(300, int)


def table(time, value, error=None, others="", **more):
    columns = dict.fromkeys(others.split(), NOISE) | more | {time: DATES if "dat" in time.lower() else T, value: X}
    return pd.DataFrame(columns | ({error: ERR} if error else {}))


CASES = {
    "ZTF": ("hjd", "mag", "magerr", "ra dec chi limitmag magzp magzprms", {"mjd": T - 9, "oid": 7, "catflags": 0}),
    "ZTF alerts": ("jd", "magpsf", "sigmapsf", "magap sigmagap mag_zp diffmaglim", {"fid": 1}),
    "Rubin": ("midpointMjdTai", "psfFlux", "psfFluxErr", "apFlux apFluxErr ra raErr", {"psfFlux_flag": False}),
    "Gaia": ("time", "flux", "flux_error", "mag flux_over_error", {"transit_id": range(300), "band": "G"}),
    "Gaia, wide": ("g_transit_time", "g_transit_flux", "g_transit_flux_error", "bp_obs_time bp_flux g_transit_mag", {}),
    "Kepler": ("TIME", "PDCSAP_FLUX", "PDCSAP_FLUX_ERR", "TIMECORR SAP_FLUX SAP_FLUX_ERR", {"SAP_QUALITY": ZEROS}),
    "ASAS-SN": ("HJD", "mag", "mag_err", "FWHM Limit flux(mJy) flux_err", {"Camera": "bd", "UT Date": "2014-05-01.5"}),
    "AAVSO": ("JD", "Magnitude", "Uncertainty", "Airmass Cmag", {"HJD": np.nan, "HQuncertainty": np.nan, "Band": "V"}),
    "PLAsTiCC": ("mjd", "flux", "flux_err", "", {"object_id": 615, "passband": 2, "detected": NOISE > 0}),
    "temperature": ("Datum", "value", None, "T E", {}),
    "temperature as the value": ("date", "T", None, "", {}),
    "remarks": ("date", "head", None, "", {"Remarks": "dry", "Unnamed: 3": np.nan, "id": range(300)}),
    "a zero point": ("mjd", "brightness", None, "", {"mag_zp": 25.0}),
    "qualified": ("time_days", "mag_auto", "magerr_auto", "seeing other", {}),
    "a bare e": ("t", "y", "e", "", {}),
    "blank bands": ("mjd", "mag", None, "", {"filter": np.resize(["g", "", None], 300)}),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", CASES)
def test_usual_tables_are_read_without_a_word(case):
    time, value, error, others, more = CASES[case]
    fitted = CorrelationEstimator(bin_width=1).fit(table(time, value, error, others, **more))
    assert fitted.columns_ == [{"time": time, "value": value, "error": error}]
    assert_close(fitted.transform([3, 6]), CorrelationEstimator(bin_width=1).fit(T, X).transform([3, 6]))


@pytest.mark.parametrize(
    ("data", "columns", "message"),
    [
        (table("date", "P", "E"), None, r"any of \['P', 'E'\].*columns="),
        (table("date", "p_mm", "e_mm"), None, "value column is ambiguous"),
        ({"T": NOISE, "P": X}, None, "time column is ambiguous"),
        ({"mjd": T, "hjd": 2 * T, "mag": X}, None, "time column is ambiguous"),
        ({"date": DATES, "time": ["12:00"] * 300, "head": X}, None, "time of day"),
        (pd.read_csv(io.StringIO("date;head\n2001-01-01;3")), None, "sep=';'"),
        ({"JD": T, "Magnitude": ["<13.5", *X[1:].astype(str)], "Cmag": NOISE}, None, "a limit"),
        (table("mjd", "mag"), {"value": "flux"}, "value='flux' is not a column"),
        (table("mjd", "mag"), {"flux": "mag"}, "keys among"),
        (table("mjd", "mag"), {"time": "mjd", "value": "mjd"}, "of its own"),
        ((T, X), {"time": "mjd"}, "no table"),
    ],
)
def test_an_unsafe_guess_is_refused(data, columns, message):
    with pytest.raises(ValueError, match=message):
        CorrelationEstimator(columns=columns).fit(data)


def test_each_table_may_have_its_own_names():
    names = [{"time": "a", "value": "b", "error": "c"}, {"time": "mjd", "value": "mag", "error": None}]
    fitted = CorrelationEstimator(columns=[names[0], {"error": None}]).fit(table(*"abc"), table("mjd", "mag", "err"))
    assert fitted.columns_ == names


def test_two_tables_agree_on_a_clock():
    fitted = CorrelationEstimator().fit(table("mjd", "mag", hjd=T + 2400000.5), table("mjd", "mag"))
    assert [names["time"] for names in fitted.columns_] == ["mjd", "mjd"]


ODD = {
    "'filtercode' holds several bands": table("mjd", "mag", filtercode=np.resize(["zg", "zr"], 300)),
    "'diaObjectId' holds several objects": table("mjd", "mag", diaObjectId=np.resize([4, 5], 300)),
    "'well' holds several objects": table("date", "head", well=np.resize([4, 5], 300)).set_index(["well", "date"]),
    "100 of 300 rows are flagged in 'QUALITY'": table("time", "flux", QUALITY=np.resize([0, 0, 128], 300)),
    "150 of 300 rows are flagged in 'upper_limit'": table("time", "flux", upper_limit=np.resize([True, False], 300)),
    "times of day in the column 'Tijd'": table("Datum", "head", Tijd="12:30"),
    "'mag_foo' is taken for the value": table("mjd", "mag_foo", others="bar"),
    "only because": table("time", "flux", flux_err=np.where(T < 300, ERR, np.nan)),
    "float32": pd.DataFrame({"jd": (T + 2459000).astype("f4"), "mag": X}),
}


@pytest.mark.parametrize("message", ODD)
def test_every_entry_point_warns_once(message):
    features = CorrelationFeatures(n_jobs=2)
    calls = [lambda: CorrelationEstimator().fit(ODD[message]), lambda: features.fit_transform([ODD[message]] * 20)]
    if message != "only because":  # group_curves drops nothing.
        calls.append(lambda: group_curves(ODD[message].assign(key=1), "key"))
    for call in calls:
        with pytest.warns(CorrelationWarning, match=message) as caught:
            call()
        assert len(caught) == 1


def test_units_in_the_headers_are_compared():
    with pytest.warns(CorrelationWarning, match=r"'Age \[kyr BP\]' and 'age_yr' state different units"):
        CorrelationEstimator().fit(table("Age [kyr BP]", "CO2"), table("age_yr", "deuterium"))


def test_an_empty_error_column_means_no_errors():
    for fitted in (
        CorrelationEstimator().fit(table("t", "flux", err=np.nan)),
        CorrelationEstimator().fit(T, X, x_err=np.nan),
    ):
        assert (fitted.n_dropped_, fitted.dilution_) == (0, None)
