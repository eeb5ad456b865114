"""The same code on a real Dask cluster, on loopback."""

import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, get_task_stream
from reference import assert_close

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, bootstrap
from nufftcf_sklearn.datasets import make_light_curves

CURVES = make_light_curves(24, random_state=0)[0]


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as c,
    ):
        yield c


def test_joblib_back_end(client):
    features, fitted = CorrelationFeatures().fit(CURVES), CorrelationEstimator().fit(CURVES[0])

    def work():
        draws = bootstrap(fitted, [2, 3], scheme="fr_rss", n_resamples=99, random_state=0).samples
        return np.append(features.transform(CURVES), draws)

    with joblib.parallel_config(backend="dask"), get_task_stream(client) as stream:
        remote = work()
    assert stream.data
    assert_close(remote, work(), 1e-12)


@pytest.mark.usefixtures("client")
def test_parquet_partitions(tmp_path):
    survey = pd.DataFrame(CURVES, columns=["mjd", "mag", "mag_err"], index=range(100, 124))
    for part in range(3):
        survey.iloc[8 * part : 8 * part + 8].to_parquet(tmp_path / f"{part}.parquet", index=True)
    features = CorrelationFeatures().set_output(transform="pandas").fit(survey)
    columns = dict.fromkeys(features.get_feature_names_out(), float)
    result = dd.read_parquet(tmp_path).map_partitions(features.transform, meta=columns).compute()
    assert list(result.index) == list(survey.index)
    assert_close(result.to_numpy(), features.transform(survey).to_numpy(), 1e-12)
