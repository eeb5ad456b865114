"""Public observations, straight from pandas or astropy. They are not part of the project: see NUFFTCF_DATA."""

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import Table

from nufftcf_sklearn import CorrelationEstimator, estimate_delay, estimate_period


def test_hbeta_follows_the_continuum_of_ngc5548_by_20_days(data_folder):
    curves = (np.loadtxt(data_folder / "agn" / f"NGC5548{part}.txt") for part in ("Conti", "Hbeta"))
    fitted = CorrelationEstimator(bin_width=2, method="nufft").fit(*(c[c[:, 0] < 47810] for c in curves))
    result = estimate_delay(fitted, np.arange(-20, 60, 0.25), n_resamples=100, random_state=0)
    assert fitted.method_ == "nufft"
    assert result.centroid == pytest.approx(20, abs=3)


@pytest.mark.parametrize(("name", "decluster"), [("head_nb1", None), ("B32C0609001", 14)])
def test_groundwater_has_a_season(data_folder, name, decluster):
    fitted = CorrelationEstimator(decluster=decluster).fit(pd.read_csv(data_folder / "groundwater" / f"{name}.csv"))
    half_year, year = fitted.transform(pd.to_timedelta([182, 365], "D"))
    assert year > half_year + 0.1
    assert fitted.correlogram().correlation[0] == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:The signal is at best quasi-periodic", "ignore:x has steps")  # One quarter has.
@pytest.mark.parametrize(
    ("star", "period", "slack"), [("9726699", 0.5926, 0.001), ("10002792", 1.165, 0.02), ("1430163", 3.88, 0.58)]
)
def test_kepler_periods(data_folder, star, period, slack):
    table = Table(fits.getdata(next((data_folder / "kepler").glob(f"*{star}*")), 1))
    fitted = CorrelationEstimator().fit(table["TIME", "PDCSAP_FLUX"])
    assert fitted.n_dropped_ == np.isnan(table["PDCSAP_FLUX"]).sum()
    assert estimate_period(fitted).period == pytest.approx(period, abs=slack)


def test_ice_cores_show_the_glacial_cycle(data_folder):
    co2 = pd.read_csv(data_folder / "paleo" / "EPICA_Dome_C_CO2.csv", skiprows=13)
    ice = pd.read_csv(data_folder / "paleo" / "edc3deuttemp2007.csv")
    lags = np.arange(60.0, 150)
    for curve, per_kyr in ((co2, 1), (ice[["Age", "Deuterium"]], 1000)):
        acf = CorrelationEstimator().fit(curve).transform(lags * per_kyr)
        assert 80 < lags[acf.argmax()] < 125
