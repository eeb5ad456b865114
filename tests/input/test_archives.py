"""Tables as archives hand them out, and the kinds of misreading that they have shown."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from astropy import units
from reference import assert_close, follow_advice, random_series, warnings_of
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, group_curves
from nufftcf_sklearn._input.infer.archives import ARCHIVES, find_archive
from nufftcf_sklearn._input.infer.vocabulary import key_of
from nufftcf_sklearn.exceptions import ReadingWarning

T, X = random_series(120)
ERR, LAGS, ESTIMATOR = np.linspace(0.1, 0.3, 120), [3.0, 12.0], CorrelationEstimator.recommended
EXPECTED = ESTIMATOR().fit(T, X, x_err=ERR)
# The time, the value and the error, and then columns that must be passed over, with a value that means no fault.
HEADERS = [
    ("MJD uJy duJy", {"m": 17.0, "dm": 0.1, "F": "o", "err": 0, "chi/N": 1.0}),
    ("MJD m dm", {"F": "o", "err": 0}),
    ("jd magpsf sigmapsf", {"magap": 17.0, "sigmagap": 0.1, "fid": 1}),
    ("jd forcediffimflux forcediffimfluxunc", {"procstatus": 0, "zpdiff": 26.0}),
    ("hmjd mag magerr", {"catflags": 0, "clrcoeff": 0.1}),
    ("obsTime psfFlux psfFluxErr", {"apFlux": 1.0, "apFluxErr": 1.0, "infoFlag": np.arange(120)}),
    ("expMidptMJD psfDiffFlux psfDiffFluxErr", {"band": "r"}),
    ("mjd w1mpro w1sigmpro", {"w2mpro": 9.0, "w2sigmpro": 0.1, "qual_frame": np.resize([10, 5], 120)}),
    ("time flux flux_error", {"mag": 15.0, "flux_over_error": 9.0, "other_flags": np.arange(120)}),
    ("g_transit_time g_transit_flux g_transit_flux_error", {"g_transit_mag": 15.0, "rejected_by_photometry": False}),
    ("TIME SAP_FLUX KSPSAP_FLUX_ERR", {"KSPSAP_FLUX": 1.0, "SAP_BKG": 3.0}),
    ("TIME SAP_FLUX DET_FLUX_ERR", {"DET_FLUX": 1.0}),
    ("TIME PDCSAP_FLUX PDCSAP_FLUX_ERR", {"SAP_FLUX": 1.0, "SAP_FLUX_ERR": 1.0}),
    ("HJD mag mag_err", {"Camera": "bb", "flux": 1.0, "flux_err": 1.0}),
    ("MJD FLUXCAL FLUXCALERR", {"FLT": "g"}),
    ("time mnvel errvel", {"tel": "j"}),
    ("t vel errvel", {"Unnamed: 0": np.arange(120)}),
    ("jd mag mag_err", {"cam": "bb", "flux": 1.0, "flux_err": 1.0, "quality": "G"}),
    ("MJD unforced_mag unforced_mag_error", {"unforced_mag_status": "positive", "forced_ujy": 9.0}),
    ("TIME RATE ERROR", {"FRACEXP": ERR}),
    ("TIME RATE1 ERROR1", {"XAX_E": 5.0, "FRACEXP": ERR}),
    ("JulianDate Photon_Flux Photon_Flux_Error", {"TS": ERR}),
    ("MJD FLUXCAL FLUXCALERR", {"MAG": 20.0, "MAGERR": 0.1}),
    ("jd forcediffimfluxap forcediffimfluxuncap", {"infobitssci": 0}),
    ("jd magapbig sigmagapbig", {"isdiffpos": "t"}),
    ("TIME RATE ERROR", {"XAX_E": ERR}),
    ("TIME RATE ERROR", {"TIMEDEL": ERR}),
    ("obsStartMJD psFlux psFluxErr", {"totFlux": ERR, "totFluxErr": 1.0, "filterName": "i"}),
]


def table_of(names, others):
    return pd.DataFrame(dict(zip(names.split(), (T, X, ERR), strict=True)) | others)


@pytest.mark.parametrize(("names", "others"), HEADERS, ids=[names for names, _ in HEADERS])
def test_each_archive_is_read_without_a_word(names, others):
    fitted = ESTIMATOR().fit(table_of(names, others))
    assert list(fitted.columns_[0].values()) == names.split()
    assert fitted.dilution_ == pytest.approx(EXPECTED.dilution_)


def test_each_archive_has_a_header_here():
    found = {find_archive(set(map(key_of, [*names.split(), *others]))).name for names, others in HEADERS}
    assert found == {archive.name for archive in ARCHIVES}


@pytest.mark.parametrize(
    ("header", "flag", "bad"), [(0, "err", 3), (7, "qual_frame", 0), (9, "rejected_by_photometry", True)]
)
def test_a_flag_means_what_its_archive_says(header, flag, bad):
    table = table_of(*HEADERS[header])
    table.loc[:6, flag] = bad
    with pytest.warns(ReadingWarning, match=f"7 of 120 rows are flagged in '{flag}'"):
        ESTIMATOR().fit(table)


@pytest.mark.parametrize("edges", [("time_min", "time_max"), ("tstart", "tstop"), ("mjd_start", "mjd_end")])
def test_a_bin_stands_at_its_middle(edges):
    half = np.linspace(0.1, 3, 120)
    fitted = ESTIMATOR().fit(dict(zip(edges, (T - half, T + half), strict=True)) | {"flux": X})
    assert_close(fitted.transform(LAGS), EXPECTED.transform(LAGS))
    assert fitted.time_unit_ == "D"


@pytest.mark.parametrize("name", ["tel", "instrument", "phot_filter"])
def test_instruments_and_bands_get_a_zero_point_by_the_fix(name):
    table = {"time": T, "value": X + 9 * (T > 200), name: np.where(T > 200, "a", "b")}
    _, fitted = follow_advice(ESTIMATOR(), lambda estimator: estimator.fit(table), ReadingWarning)
    assert_close(fitted.transform(LAGS), EXPECTED.transform(LAGS), 0.05)


@pytest.mark.parametrize("name", ["subject", "patient_id"])
def test_objects_are_never_advised_to_be_groups(name):
    _, (warning,) = warnings_of(lambda: ESTIMATOR().fit({"time": T, "value": X, name: np.arange(120) % 4}))
    assert "PooledCorrelationEstimator" in str(warning) and not warning.fix


def test_units_in_headers_and_in_text():
    fitted = pickle.loads(pickle.dumps(ESTIMATOR(bin_width="500yr").fit({"Age (ka)": T, "value": X})))
    assert (fitted.time_unit_, fitted.bin_width_) == ("kyr", 0.5)
    widths = [ESTIMATOR(bin_width=text, time_unit="s").fit(T, X).bin_width_ for text in ("2Ms", "2ms")]
    assert widths == [2e6, 2e-3]
    celsius = ESTIMATOR().fit(T, X * units.deg_C, x_err=ERR * units.K)
    assert celsius.dilution_ == pytest.approx(EXPECTED.dilution_)
    assert ESTIMATOR().fit({"date": T, "Level": X, "Standard error": ERR}).columns_[0]["error"] == "Standard error"


@pytest.mark.parametrize("style", ["%Y/%m/%d", "%d %b %Y", "%d.%m.%Y", "%m/%d/%Y"])
def test_dates_that_can_be_read_in_one_way(style):
    dates = pd.date_range("2020", periods=120, freq="3D")
    assert_close(ESTIMATOR().fit(dates.strftime(style), X).transform(LAGS), ESTIMATOR().fit(dates, X).transform(LAGS))


def test_a_limit_that_switches_to_fluxes_is_told():
    table = table_of("HJD mag mag_err", {"Camera": "bb", "flux": -X, "flux_err": ERR}).astype({"mag": str})
    table.loc[3, "mag"] = ">17.0"
    warning, fitted = follow_advice(ESTIMATOR(), lambda estimator: estimator.fit(table), ReadingWarning)
    assert "turns a cross-correlation over" in str(warning) and fitted.columns_[0]["value"] == "flux"


def test_short_arrow_floats_are_too_coarse_for_julian_dates():
    with pytest.warns(ReadingWarning, match="float32"):
        ESTIMATOR().fit(pd.Series(2459000 + T).astype("float32[pyarrow]"), X)


def test_a_null_key_is_the_last_group():
    table = pl.DataFrame({"id": ["b", None, "a"] * 40, "time": T, "value": X})
    features = CorrelationFeatures(lags=[12], bin_width=3)
    expected = features.fit_transform([(T[start::3], X[start::3]) for start in (2, 0, 1)])
    assert_close(features.fit_transform(table.group_by("id")), expected)


def test_grouped_curves_keep_their_bands_through_a_pipeline():
    band, periods = np.resize(["g", "r"], 120), [12, 24] * 6
    table = pd.concat(
        pd.DataFrame(
            {"id": k, "mjd": T, "mag": random_series(120, seed=0, period=period)[1] + 9 * (band == "g"), "band": band}
        )
        for k, period in enumerate(periods)
    )
    curves, _ = group_curves(table, group="band")
    features = CorrelationFeatures(lags=[12], bin_width=1, summaries=False)
    assert features.fit_transform(curves)[0, 0] == pytest.approx(
        ESTIMATOR(bin_width=1).fit(T, X).transform(12), abs=0.05
    )
    assert cross_val_score(make_pipeline(features, RandomForestClassifier(5)), curves, periods, cv=2).min() == 1
