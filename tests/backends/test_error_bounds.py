"""The quick test of all lags at once never passes sums that the test of each lag would doubt."""

import numpy as np

from nufftcf_sklearn._backends.problem import Settings, Sums
from nufftcf_sklearn._correlation.normalization import find_imprecise, is_precise_throughout


def test_sums_that_are_precise_throughout_have_no_lag_in_doubt():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(2000):
        settings, scale = Settings(min_pairs=rng.choice([0, 0.5, 3])), rng.uniform(0.01, 1)
        count = settings.min_pairs + 10 ** rng.uniform(-9, 2) * rng.uniform(-0.1, 1, 3)
        sums = Sums(np.array([count, count * rng.normal(0, 3, 3)]), 10 ** rng.uniform(-12, -4) * rng.random((2, 3)))
        verdicts.append(is_precise_throughout(sums, settings, scale))
        if verdicts[-1]:
            assert (count > sums.error[0]).all()
            assert not find_imprecise(sums, settings, scale, settings.tolerance).any()
    assert 0.1 < np.mean(verdicts) < 0.9
