"""The correlation for other values and weights."""

import numpy as np
import pytest
from reference import assert_close, double_sum, noisy_wave, random_series

from nufftcf_sklearn import CorrelationEstimator
from nufftcf_sklearn._correlation import pair_list
from nufftcf_sklearn._correlation.interface import Values
from nufftcf_sklearn._estimators.fitted import read_fitted

NORMALIZATIONS = ["lag0", "variance", "pearson"]


@pytest.mark.parametrize("most_pairs", [0, 10**7], ids=["refitted", "listed"])
@pytest.mark.parametrize("on_lattice", [False, True])
@pytest.mark.parametrize("normalization", NORMALIZATIONS)
@pytest.mark.parametrize("kernel", ["gaussian", "rectangle", "hann"])
def test_a_replicate_is_the_correlation_of_its_points(kernel, normalization, on_lattice, most_pairs, monkeypatch):
    monkeypatch.setattr(pair_list, "MOST_PAIRS", most_pairs)
    t, s = (times.round() if on_lattice else times for times, _ in (random_series(), random_series(seed=1)))
    options = {"kernel": kernel, "normalization": normalization, "bin_width": 1.3, "same_time_pairs": False}
    fitted, lags = read_fitted(CorrelationEstimator(**options).fit(t, t, s, s)), np.array([5.0, -3, 0, 20])
    x, y, kept = noisy_wave(t, 2), noisy_wave(s, 3), np.arange(300) % 3 > 0
    values = [Values(x[None], 1.0 * kept[None]), Values(y[None], np.ones((1, 300)))]
    exact = on_lattice or kernel == "rectangle" or not most_pairs
    expected = double_sum(lags, t[kept], x[kept], s, y, **options)[0]
    assert_close(fitted.correlation.replicator(lags).correlate(values)[0], expected, 1e-6 if exact else 3e-3)
