"""Extract features on a Dask cluster: from curves in memory, and from Parquet files that need not fit in it."""

import tempfile
from pathlib import Path

import dask.dataframe as dd
import joblib
import pandas as pd
from distributed import Client

from nufftcf_sklearn import CorrelationFeatures, group_curves
from nufftcf_sklearn.datasets import make_light_curves


def simulate_survey(n_objects):
    """Return a long table with one row for each observation, in the bands g and r."""
    curves, _ = make_light_curves(2 * n_objects, random_state=0)
    return pd.concat(
        pd.DataFrame({"id": number // 2, "band": "gr"[number % 2], "mjd": t, "mag": x, "mag_err": err})
        for number, (t, x, err) in enumerate(curves)
    )


def main(folder):
    # One row for each object, with list-valued columns: no object is split between partitions.
    objects, _ = group_curves(simulate_survey(100), group="band", as_frame=True)
    # Fit once, on a sample, so that all partitions get the same columns.
    features = CorrelationFeatures(bands=["g", "r"], statistics=True, n_jobs=-1).set_output(transform="pandas")
    features.fit(objects[:25])
    with joblib.parallel_config(backend="dask"):
        print("Through joblib:", features.transform(objects).shape)

    for start in range(0, len(objects), 25):
        objects.iloc[start : start + 25].to_parquet(folder / f"survey_{start:03}.parquet", index=True)
    columns = dict.fromkeys(features.get_feature_names_out(), float)
    partitions = dd.read_parquet(folder / "survey_*.parquet")
    partitions.map_partitions(features.set_params(n_jobs=1).transform, meta=columns).to_parquet(folder / "features")
    print("Over Parquet partitions:", pd.read_parquet(folder / "features").shape)


if __name__ == "__main__":
    with Client(n_workers=2, host="127.0.0.1", dashboard_address=None), tempfile.TemporaryDirectory() as name:
        main(Path(name))
