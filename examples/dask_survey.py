"""Extract features on a Dask cluster: from curves in memory, and from Parquet files that need not fit in it."""

import tempfile
from pathlib import Path

import dask.dataframe as dd
import joblib
import pandas as pd
from distributed import Client

from nufftcf_sklearn import CorrelationFeatures
from nufftcf_sklearn.datasets import make_light_curves


def main(folder):
    curves, _ = make_light_curves(200, random_state=0)
    # Fit once, on a sample, so that all partitions get the same columns.
    features = CorrelationFeatures(n_jobs=-1).set_output(transform="pandas").fit(curves[:50])
    with joblib.parallel_config(backend="dask"):
        print("Through joblib:", features.transform(curves).shape)

    # One row for each object, with list-valued columns: no object is split between partitions.
    survey = pd.DataFrame(curves, columns=["mjd", "mag", "mag_err"])
    for start in range(0, len(survey), 50):
        survey.iloc[start : start + 50].to_parquet(folder / f"survey_{start:03}.parquet", index=True)
    columns = dict.fromkeys(features.get_feature_names_out(), float)
    partitions = dd.read_parquet(folder / "survey_*.parquet")
    partitions.map_partitions(features.set_params(n_jobs=1).transform, meta=columns).to_parquet(folder / "features")
    print("Over Parquet partitions:", pd.read_parquet(folder / "features").shape)


if __name__ == "__main__":
    with Client(n_workers=2, host="127.0.0.1", dashboard_address=None), tempfile.TemporaryDirectory() as name:
        main(Path(name))
