"""Our values beside those of other libraries, and beside published measurements."""

import importlib.util

import nufftcf
import numpy as np
import observations
import pandas as pd
import pastas
from manual import write_table
from peers import with_pastas, with_pyzdcf
from statsmodels.tsa.stattools import acf

from nufftcf_sklearn import (
    CorrelationEstimator,
    datasets,
    estimate_period,
)

LAGS = np.arange(1.0, 101)
PERIODS = {9726699: "0.5926", 10002792: "1.165", 1430163: "3.88 ± 0.58"}


def peer_rows():
    def row(name, data, theirs, lags=LAGS, **options):
        ours = CorrelationEstimator(bin_width=0.5, **options).fit(data.t, data.x).transform(lags)
        errors = (np.sqrt(np.mean((values - data.correlation(lags)) ** 2)) for values in (ours, theirs))
        sampling = "daily" if data is daily else "random"
        settings = ", ".join(options.values())
        return name, sampling, settings, f"{np.abs(ours - theirs).max():.1g}", *(f"{error:.3f}" for error in errors)

    times = np.arange(3650), np.random.default_rng(0).uniform(0, 3650, 1500)
    daily, random = (datasets.make_benchmark_series(sampling=t, random_state=0) for t in times)
    plain = acf(daily.x, adjusted=True, nlags=100)[1:]
    yield row("statsmodels `acf(adjusted=True)`", daily, plain, kernel="rectangle", normalization="variance")
    regular = pastas.stats.acf(pd.Series(daily.x, pd.date_range("2000", periods=3650)), LAGS, bin_method="regular")
    yield row('pastas `"regular"`', daily, regular.to_numpy(), kernel="rectangle", normalization="pearson")
    for data in (daily, random):
        yield row('pastas `"gaussian"`', data, with_pastas(data.t, data.x, "gaussian")[1:101], normalization="variance")
    for method, normalization in (("realspace", "variance"), ("nufft", "lag0")):
        theirs = getattr(nufftcf, f"compute_acf_gaussian_{method}")(np.r_[0, LAGS], random.t, random.x)[0][1:]
        yield row(f"nufftcf, Gaussian {method}", random, theirs, normalization=normalization)
    if importlib.util.find_spec("pyzdcf"):
        lags, values = with_pyzdcf(random.t, random.x)
        yield row("pyZDCF, at its own lags", random, values[lags < 100], lags[lags < 100], normalization="pearson")


def published_rows():
    for star, published in PERIODS.items():
        found = estimate_period(CorrelationEstimator().fit(*observations.kepler(star)))
        yield f"KIC {star}", published, f"{found.period:.5f} ± {found.uncertainty:.5f}{'' if found.reliable else ' ?'}"


def run():
    header = ["Peer", "Sampling", "Our settings", "Largest difference", "RMS error, ours", "RMS error, peer"]
    write_table("validation.md", "peers", header, peer_rows())
    if observations.FOLDER:
        write_table("validation.md", "published", ["Star", "Published [d]", "Ours [d]"], published_rows())
