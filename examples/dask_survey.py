"""Extract features on a Dask cluster: from curves in memory, and from Parquet files that need not fit in it."""

import tempfile
from pathlib import Path

import dask.dataframe as dd
import joblib
import pandas as pd
from distributed import Client

from nufftcf_sklearn import CorrelationFeatures
from nufftcf_sklearn.datasets import make_light_curves


def simulate_survey(n_objects):
    """Return a long table with one row for each observation, in the bands g and r."""
    curves, _ = make_light_curves(2 * n_objects, random_state=0)
    return pd.concat(
        pd.DataFrame({"id": number // 2, "band": "gr"[number % 2], "mjd": t, "mag": x, "mag_err": err})
        for number, (t, x, err) in enumerate(curves)
    )


def main(folder):
    survey = simulate_survey(100)
    # Fit once, on a sample, so that all partitions get the same columns.
    features = CorrelationFeatures.recommended(bands=["g", "r"]).set_output(transform="pandas")
    sample = features.fit_transform(survey[survey["id"] < 25].groupby("id"))
    with joblib.parallel_config(backend="dask"):
        print("Through joblib:", features.transform(survey.groupby("id")).shape)

    # Each file holds all rows of its objects, and so does each partition.
    for number, part in survey.groupby(survey["id"] // 25):
        part.to_parquet(folder / f"survey_{number}.parquet", index=False)
    partitions = dd.read_parquet(folder / "survey_*.parquet", split_row_groups=False)
    rows = partitions.map_partitions(lambda part: features.transform(part.groupby("id")), meta=sample[:0])
    rows.to_parquet(folder / "features")
    print("Over Parquet partitions:", pd.read_parquet(folder / "features").shape)


if __name__ == "__main__":
    with Client(n_workers=2, host="127.0.0.1", dashboard_address=None), tempfile.TemporaryDirectory() as name:
        main(Path(name))
