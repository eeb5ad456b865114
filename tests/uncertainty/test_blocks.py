"""Sums by block."""

import numpy as np
import pytest
from reference import assert_close, random_series

from nufftcf_sklearn import CorrelationEstimator
from nufftcf_sklearn._estimators.fitted import read_fitted
from nufftcf_sklearn._uncertainty.blocks import TimeBlocks

NORMALIZATIONS = ["lag0", "variance", "pearson"]


@pytest.mark.parametrize("cross", [False, True])
@pytest.mark.parametrize("normalization", NORMALIZATIONS)
def test_blocks_add_up_to_the_estimate(normalization, cross):
    data = (*random_series(), *random_series(200, 250, seed=1))[: 2 + 2 * cross]
    fitted, lags = CorrelationEstimator(normalization=normalization).fit(*data), np.array([-7.0, 0, 3, 50])
    blocks = TimeBlocks(read_fitted(fitted).correlation.problem, lags, 30.0)
    assert_close(blocks.estimate(), fitted.transform(lags))
