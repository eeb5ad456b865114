"""significance."""

import numpy as np
import pytest
from reference import fit_pair, random_series

from nufftcf_sklearn import CorrelationEstimator, significance

LAGS = np.arange(40.0, 81)


@pytest.mark.filterwarnings("ignore:[xy] has ")  # One or two of so many records seem to drift.
def test_only_the_red_null_holds_its_size_on_red_noise():
    def rejected(coupling, null):
        fits = (fit_pair(coupling, seed, 700) for seed in range(30))
        return np.mean(
            [significance(f, LAGS, null=null, n_resamples=99, random_state=0).global_p_value <= 0.05 for f in fits]
        )

    assert rejected(0, "red_noise") <= 0.15
    assert rejected(0, "white") >= 0.4
    assert rejected(0.9, "red_noise") == 1


def test_lag_zero_of_an_acf_is_not_significant():
    fitted = CorrelationEstimator().fit(random_series()[0], np.random.default_rng(0).normal(size=300))
    result = significance(fitted, [0, 5, 1e4], null="white", n_resamples=99, random_state=0)
    assert result.p_values[0] == 1
    assert np.isnan(result.p_values[2])
    assert result.global_p_value > 0.05
