"""What the columns of an archive mean, on every route by which a table can come in."""

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.table import QTable
from reference import assert_close, warnings_of

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, PooledCorrelationEstimator, group_curves

RNG = np.random.default_rng(3)
T, ROW = 59000 + np.sort(RNG.uniform(0, 200, 200)), np.arange(200)
WAVE, ZERO_POINT = np.sin(2 * np.pi * T / 23), RNG.uniform(25, 27, 200)
MAG, FLUX = 15 + 0.3 * WAVE, 300 * WAVE
SIZE, COUNTS = 23.9 - 2.5 * np.log10(abs(FLUX)), FLUX * 10 ** (0.4 * (ZERO_POINT - 23.9))
MANY, FEW = ROW % 4 == 0, ROW % 40 == 0
LAGS, SETTINGS = [5.0, 11.5], {"bin_width": 1, "normalization": "pearson"}


def without(is_missing, values):
    return np.where(is_missing, np.nan, values)


def alerts(**columns):
    return {"jd": T, "magpsf": MAG, "sigmapsf": 0.1} | columns


def sky_patrol(**columns):
    return {"jd": T, "cam": "bi", "mag": MAG, "mag_err": 0.1, "flux": 9 - WAVE, "flux_err": 0.1} | columns


# A table, the values that it means, and a part of its one warning, if it gets any.
CASES = {
    "a sign in another column": (alerts(magpsf=SIZE, isdiffpos=np.where(FLUX > 0, "t", "f")), FLUX, "'isdiffpos'"),
    "a sign as a number": (alerts(magpsf=SIZE, isdiffpos=np.sign(FLUX)), FLUX, "read as fluxes"),
    "a few negative fluxes": (alerts(isdiffpos=np.where(FEW, "0", "1")), without(FEW, MAG), "5 of 200"),
    "no negative flux": (alerts(isdiffpos="t"), MAG, None),
    "a sign on the magnitude": ({"MJD": T, "m": np.sign(FLUX) * SIZE, "dm": 0.1, "F": "o"}, FLUX, "minus sign"),
    "magnitudes about zero": ({"MJD": T, "m": WAVE, "dm": 0.1, "F": "o"}, WAVE, None),
    "zero points": ({"jd": T, "forcediffimflux": COUNTS, "forcediffimfluxunc": 9.0, "zpdiff": ZERO_POINT}, FLUX, None),
    "zero points and sentinels in alerts": (
        {"jd": T, "forcediffimflux": np.where(FEW, -99999, COUNTS), "magzpsci": np.where(ROW == 1, -999, ZERO_POINT)},
        without(FEW | (ROW == 1), FLUX),
        None,
    ),
    "zero points of apertures": ({"jd": T, "forcediffimfluxap": COUNTS, "zpdiff": ZERO_POINT}, FLUX, None),
    "a sign of a big aperture": ({"jd": T, "magapbig": SIZE, "isdiffpos": np.sign(FLUX)}, FLUX, "read as fluxes"),
    "a broker's sign": ({"mjd": T, "mag": SIZE, "e_mag": 0.1, "isdiffpos": np.sign(FLUX)}, FLUX, "read as fluxes"),
    "a failed correction": (
        {"mjd": T, "mag_corr": np.where(FEW, 100, MAG), "e_mag_corr": 0.1},
        without(FEW, MAG),
        None,
    ),
    "limits without errors": (
        {"mjd": T, "w1mpro": np.where(MANY, 17, MAG), "w1sigmpro": without(MANY, 0.1)},
        without(MANY, MAG),
        "50 of 200 values in 'w1mpro' are limits",
    ),
    "limits by a code": (sky_patrol(mag_err=np.where(FEW, 99.999, 0.1)), without(FEW, MAG), None),
    "magnitudes as text": (sky_patrol(mag=MAG.astype(str)), MAG, None),
    "failed fluxes": (
        sky_patrol(mag=np.where(FEW, ">17", MAG.astype(str)), flux_err=np.where(FEW, 99.99, 0.1)),
        without(FEW, 9 - WAVE),
        "holds text",
    ),
    "limits as text": (
        {
            "Julian Date": T,
            "Photon Flux [0.1-100 GeV]": np.where(FEW, "< 2e-8", MAG.astype(str)),
            "Photon Flux Error": np.where(FEW, "-", "0.1"),
        },
        without(FEW, MAG),
        None,
    ),
    "sentinels": (
        {"obsTime": np.where(ROW == 1, -999, T), "psfFlux": np.where(FEW, -999, FLUX), "psfFluxErr": 1 - 1000 * FEW},
        without(FEW | (ROW == 1), FLUX),
        None,
    ),
    "the end of an object": (
        {"MJD": np.where(ROW == 199, -777, T), "FLUXCAL": FLUX, "MAG": SIZE, "FLT": np.where(ROW == 199, "-", "g")},
        without(ROW == 199, FLUX),
        None,
    ),
}


def features_of(curves):
    return CorrelationFeatures(lags=LAGS, summaries=False, min_pairs=0.5, **SETTINGS).fit_transform(curves)[0]


ROUTES = {
    "fit": lambda table: CorrelationEstimator(**SETTINGS).fit(table).transform(LAGS),
    "no errors": lambda table: CorrelationEstimator(columns={"error": None}, **SETTINGS).fit(table).transform(LAGS),
    "pool": lambda table: PooledCorrelationEstimator(CorrelationEstimator(**SETTINGS)).fit([table]).transform(LAGS),
    "features": lambda table: features_of([table]),
    "long table": lambda table: features_of(group_curves(table.assign(id=1))[0]),
    "table of lists": lambda table: features_of(pd.DataFrame([{name: table[name].to_numpy() for name in table}] * 2)),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("case", CASES)
def test_a_table_is_read_as_its_archive_means_it(case, route):
    table, meant, message = CASES[case]
    correlation, found = warnings_of(lambda: ROUTES[route](pd.DataFrame(table)))
    assert_close(correlation, CorrelationEstimator(**SETTINGS).fit(T, meant).transform(LAGS))
    assert [message in str(warning) for warning in found] == [True] * (message is not None)


def test_errors_follow_their_values_into_microjansky():
    (((_, flux, err),), _), _ = warnings_of(lambda: group_curves(pd.DataFrame(CASES["zero points"][0]).assign(id=1)))
    assert_close(flux, FLUX)
    assert_close(err / flux, 9 / COUNTS)
    table = pd.DataFrame(CASES["a sign as a number"][0]).assign(id=1)
    (((_, flux, err),), _), _ = warnings_of(lambda: group_curves(table))
    assert_close(flux, FLUX)
    assert_close(err / abs(flux), np.full(200, 0.0921), 1e-4)


def test_each_object_of_a_long_table_keeps_its_own_kind_of_values():
    tables = [pd.DataFrame(CASES[case][0]) for case in ("a sign in another column", *["a few negative fluxes"] * 9)]
    (curves, _), (warning,) = warnings_of(lambda: group_curves(pd.concat(tables, keys=range(10), names=["id", None])))
    assert "the 1 curves with many" in str(warning)
    assert_close(curves[0][1], FLUX)
    np.testing.assert_array_equal(curves[1][1], without(FEW, MAG))


@pytest.mark.parametrize(("value", "error"), [("magpsf_corr", "sigmapsf_corr"), ("mag_corr", "e_mag_corr")])
def test_an_error_of_100_is_missing(value, error):
    assert CorrelationEstimator().fit({"mjd": T, value: MAG, error: np.where(FEW, 100, 0.1)}).n_dropped_ == 5


def test_the_archive_is_the_one_that_knows_the_value():
    table = pd.DataFrame(alerts(forcediffimflux=COUNTS, magzpsci=ZERO_POINT))
    fitted = CorrelationEstimator(columns={"value": "forcediffimflux"}, **SETTINGS).fit(table)
    assert_close(fitted.transform(LAGS), CorrelationEstimator(**SETTINGS).fit(T, FLUX).transform(LAGS))


def test_quantities_with_limits():
    table = QTable({"mjd": T, "w1mpro": MAG * units.mag, "w1sigmpro": without(FEW, 100) * units.mmag})
    fitted = CorrelationEstimator().fit(table)
    assert fitted.n_dropped_ == 5
    assert fitted.dilution_ == pytest.approx(CorrelationEstimator().fit(T, without(FEW, MAG), x_err=0.1).dilution_)


def test_nothing_but_limits_is_no_curve():
    with pytest.raises(ValueError, match="200 of 200 values in 'w4mpro' are limits"):
        CorrelationEstimator().fit(pd.DataFrame({"mjd": T, "w4mpro": MAG, "w4sigmpro": np.nan}))


def test_rows_that_end_objects_show_that_there_are_several():
    table = {"MJD": np.where(ROW % 100 == 99, -777, T), "FLUXCAL": FLUX}
    _, (warning,) = warnings_of(lambda: CorrelationEstimator().fit(table))
    assert "several objects" in str(warning) and "-777" in str(warning)
    assert not warnings_of(lambda: group_curves(table | {"id": ROW // 100}))[1]


GAIA = {"g_transit_time": T, "g_transit_flux": FLUX, "bp_flux": FLUX}
WISE = {"mjd": T, "w1mpro": MAG, "w2mpro": MAG}


@pytest.mark.parametrize(
    ("table", "value", "n_flagged"),
    [
        ({"jd": T, "forcediffimflux": FLUX, "procstatus": np.where(FEW, "56,57", "57")}, "forcediffimflux", 5),
        (GAIA | {"photometry_flag_af9_reject": MANY, "photometry_flag_bp_reject": FEW}, "g_transit_flux", 0),
        (GAIA | {"variability_flag_g_reject": MANY, "photometry_flag_bp_reject": FEW}, "bp_flux", 5),
        ({"jd": T, "forcediffimflux": FLUX, "infobitssci": np.where(FEW, 2**25, MANY)}, "forcediffimflux", 5),
        ({"midPointTai": T, "psFlux": FLUX, "psfFlux_flag": FEW, "apFlux_flag": MANY, "shape_flag": MANY}, "psFlux", 5),
        (WISE | {"cc_flags": np.where(FEW, "0H00", "0000")}, "w1mpro", 0),
        (WISE | {"cc_flags": np.where(FEW, "0H00", "0000")}, "w2mpro", 5),
        ({"midpointMjdTai": T, "psfDiffFlux": FLUX, "psfFlux_flag": FEW, "detector": ROW % 9}, "psfDiffFlux", 0),
    ],
)
def test_a_flag_counts_only_for_the_values_that_it_concerns(table, value, n_flagged):
    _, found = warnings_of(lambda: CorrelationEstimator(columns={"value": value}).fit(table))
    assert [str(warning).split(" rows")[0] for warning in found] == [f"{n_flagged} of 200"] * bool(n_flagged)
