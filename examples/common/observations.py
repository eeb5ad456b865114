"""The public observations that the benchmarks and the validation use. They are not part of the project.

NUFFTCF_DATA names their folder; docs/validation.md credits their sources.
"""

import io
import json
import os
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(os.environ["NUFFTCF_DATA"]) if os.environ.get("NUFFTCF_DATA") else None
# The features of the light-curve package that fit no model, with which ours are compared.
LIGHT_CURVE_FEATURES = (  # noqa: SIM905
    "Amplitude AndersonDarlingNormal BeyondNStd Cusum Eta EtaE ExcessVariance InterPercentileRange Kurtosis "
    "LinearFit LinearTrend MaximumSlope Mean MeanVariance Median MedianAbsoluteDeviation "
    "MedianBufferRangePercentage PercentAmplitude ReducedChi2 Skew StandardDeviation StetsonK WeightedMean"
).split()


def agn(name, start=-np.inf, end=np.inf):
    """Return the continuum and the line as arrays with columns of time, flux and error."""
    curves = (np.loadtxt(FOLDER / "agn" / f"{name}{part}.txt") for part in ("Conti", "Hbeta"))
    return [curve[(curve[:, 0] > start) & (curve[:, 0] < end)] for curve in curves]


def eros():
    """Return the curves in the blue band as (t, x, err), and a table with the `type` and `period` of each."""
    curves, stars = [], []
    for part in ("train", "test"):
        rows = pd.read_csv(FOLDER / "eros" / f"{part}_varlength_features.csv.gz")
        cells = rows[["time_points_b", "light_points_b", "error_points_b"]].map(json.loads).map(np.array)
        curves += cells.itertuples(index=False, name=None)
        stars.append(pd.read_csv(FOLDER / "eros" / f"{part}.csv"))
    stars = pd.concat(stars, ignore_index=True)
    return curves, stars.assign(period=stars["period"] / stars["div_period"])


def asas(least_members=1):
    """Return the curves as (t, x, err), and their classes."""
    stars = pd.read_csv(FOLDER / "asas" / "asas_training_set_classes.dat")
    stars = stars.groupby("class").filter(lambda members: len(members) >= least_members)
    with tarfile.open(FOLDER / "asas" / "asas_training_set.tar.gz") as archive:
        texts = {Path(entry.name).stem: archive.extractfile(entry).read() for entry in archive if entry.isfile()}
    arrays = (np.loadtxt(io.BytesIO(texts[Path(str(name)).stem]), delimiter=",") for name in stars["filename"])
    return [tuple(array.T) for array in arrays], list(stars["class"])


def catalogue(name):
    """Return (published values, table) for each object of "stripe82", "quasars", "hyades", "lenses" or "tdc1"."""
    tables = dict(list(pd.read_csv(FOLDER / name / "curves.csv.gz").groupby("id")))
    return [(row, tables[row.id].drop(columns="id")) for row in pd.read_csv(FOLDER / name / "truth.csv").itertuples()]


def binaries():
    """Return (period, table) for each star by its survey. ZTF's flagged rows are dropped, as its manual advises."""
    stars = {"ZTF": [], "ATLAS": [], "ASAS-SN": []}
    for name, period in pd.read_csv(FOLDER / "binaries" / "truth.csv").itertuples(index=False):
        table = pd.read_csv(FOLDER / "binaries" / f"{name}.csv.gz")
        if "catflags" in table:
            stars["ZTF"].append((period, table[table["catflags"] == 0]))
        else:
            stars["ATLAS" if "uJy" in table or "dm" in table else "ASAS-SN"].append((period, table))
    return stars


def supernovae():
    """Return the long table of all observations, and the class of each id."""
    folder = FOLDER / "supernovae"
    return pd.read_csv(folder / "curves.csv.gz"), pd.read_csv(folder / "truth.csv", index_col="id")["label"]


def images(table):
    """Return the two curves of a lens as (t, x, err)."""
    return [(table["time"], table[f"mag_{image}"], table[f"err_{image}"]) for image in "ab"]


def kepler(number):
    from astropy.io import fits

    rows = fits.getdata(next((FOLDER / "kepler").glob(f"*{number}*")), 1)
    return rows["TIME"], rows["PDCSAP_FLUX"]


def rain_and_head():
    return [pd.read_csv(FOLDER / "groundwater" / f"{name}_nb1.csv") for name in ("rain", "head")]


def monitoring_dates():
    return pd.to_datetime(pd.read_csv(FOLDER / "groundwater" / "test_index.csv", header=None)[0])
