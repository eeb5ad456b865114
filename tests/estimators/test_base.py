"""What every estimator gets from the base."""

import pickle

import numpy as np
import pandas as pd
import pytest
from reference import assert_close
from sklearn.base import clone

import nufftcf_sklearn as cf
from nufftcf_sklearn._correlation.interface import Replicates
from nufftcf_sklearn._estimators.fitted import read_fitted
from nufftcf_sklearn.datasets import make_coupled_pair

PAIR, LAGS = make_coupled_pair(0.9, 20, n_days=1200, random_state=0), np.arange(0.0, 40)
DATA = PAIR.t, PAIR.x, PAIR.s, PAIR.y
pytestmark = pytest.mark.parametrize(
    "estimator",
    [
        cf.CorrelationEstimator(bin_width=1),
        cf.InterpolatedCorrelationEstimator(local_trend=True),
        cf.FourierCorrelationEstimator(bin_width=1),
        cf.FourierCorrelationEstimator(bin_width=1, spectrum="sinc"),
    ],
    ids=repr,
)


def test_tables_preparation_and_pickles(estimator):
    estimator = clone(estimator).set_params(detrend="linear", columns={"value": "level"})
    tables = [{"date": pd.Timestamp("2000") + pd.to_timedelta(t, "D"), "level": x + t} for t, x in (DATA[:2], DATA[2:])]
    expected = clone(estimator).set_params(columns=None).fit_transform(*DATA, lags=LAGS)
    restored = pickle.loads(pickle.dumps(estimator.fit(*tables)))
    assert_close(restored.transform(LAGS), expected)
    assert restored.columns_[1]["value"] == "level"
    assert restored.transform(np.ones((2, 0))).shape == (2, 0)
    assert np.isfinite(restored.correlogram().correlation).any()


def test_a_replicate_is_the_correlation_of_its_points(estimator):
    kept = np.arange(len(PAIR.t)) % 3 > 0
    values = [Replicates(PAIR.x[None], 1.0 * kept[None]), Replicates(PAIR.y[None], np.ones((1, len(PAIR.s))))]
    found = read_fitted(clone(estimator).fit(*DATA)).correlation.replicator(LAGS).correlate(values)[0]
    assert_close(found, clone(estimator).fit(PAIR.t[kept], PAIR.x[kept], PAIR.s, PAIR.y).transform(LAGS), 1e-4)


@pytest.mark.filterwarnings("ignore:x has variation as slow")  # In this draw, a spline moves the delay by one sigma.
def test_each_estimator_serves_significance_delay_and_bootstrap(estimator):
    fitted, options = clone(estimator).fit(*DATA), {"n_resamples": 64, "random_state": 0}
    assert cf.significance(fitted, LAGS, **options).global_p_value < 0.02
    assert cf.estimate_delay(fitted, LAGS, **options).centroid == pytest.approx(20, abs=1)
    assert (cf.bootstrap(fitted, LAGS, scheme="fr_rss", **options).standard_error > 0).all()
    if not isinstance(fitted, cf.CorrelationEstimator):
        with pytest.raises(ValueError, match="scheme='fr_rss'"):
            cf.bootstrap(fitted, LAGS)
