from functools import partial

import numpy as np
import pytest
from reference import assert_close

from nufftcf_sklearn import CorrelationEstimator, datasets


@pytest.mark.parametrize("name", datasets.__all__)
def test_seeded(name):
    def values(seed):
        data = getattr(datasets, name)(random_state=seed)
        return (data[0][0][1] if isinstance(data, tuple) else data.x).tolist()

    assert values(1) == values(1) != values(2)


@pytest.mark.parametrize(
    "make",
    [
        *(partial(datasets.make_benchmark_series, "exponential", sampling) for sampling in (1, 2, np.arange(2000))),
        partial(datasets.make_benchmark_series, "sine"),
        partial(datasets.make_shifted_pair, delay=20),
        partial(datasets.make_coupled_pair, 0.5, 20),
        datasets.make_rotating_star,
    ],
)
def test_the_stated_correlation_is_the_true_one(make):
    lags, estimates = np.arange(1.0, 40, 3), []
    for seed in range(40):
        data = make(random_state=seed)
        columns = [data.t, data.get("signal", data.x), data.get("s"), data.get("y")]
        estimates.append(CorrelationEstimator(bin_width=0.1, normalization="variance").fit(*columns).transform(lags))
    assert_close(np.mean(estimates, axis=0), data.correlation(lags), 0.06)


def test_the_gamma_rays_follow_and_are_skewed():
    data, lags = datasets.make_blazar_pair(35, random_state=0), np.arange(-100.0, 100)
    fitted = CorrelationEstimator(normalization="pearson").fit(data.t, data.x, data.s, data.y)
    assert lags[fitted.transform(lags).argmax()] == pytest.approx(35, abs=3)
    assert data.y.mean() > 1.05 * np.median(data.y)


def test_the_samplings_are_as_described():
    one, two, three = (np.diff(datasets.make_benchmark_series(sampling=k, random_state=0).t) for k in (1, 2, 3))
    assert {1, 14, 30} <= set(one)
    assert two.max() > 1090
    assert 500 < len(three) < 600
    assert three.min() > 0
