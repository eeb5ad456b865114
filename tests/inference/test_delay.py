"""estimate_delay."""

import numpy as np
import pytest
from reference import fit_pair

from nufftcf_sklearn import CorrelationEstimator, estimate_delay
from nufftcf_sklearn._inference.delay import _centroid
from nufftcf_sklearn.datasets import make_shifted_pair

LAGS = np.arange(40.0, 81)


def test_delay_is_found_on_any_grid():
    data = make_shifted_pair(delay=60, random_state=0)
    fitted = CorrelationEstimator(bin_width=1, normalization="pearson").fit(data.t, data.x, data.s, data.y)
    for lags in (np.arange(40, 80, 0.25), np.r_[np.arange(80, 60, -0.05), np.arange(40, 60, 0.25)]):
        result = estimate_delay(fitted, lags, n_resamples=100, random_state=0)
        assert result.peak == pytest.approx(60, abs=0.3)
        assert result.centroid == pytest.approx(60, abs=0.3)
        assert result.low < result.centroid < result.high
        assert (len(result.samples), result.n_failed) == (100, 0)


@pytest.mark.parametrize("step", [0.1, 0.7, 1.0])
def test_centroid_of_a_lopsided_triangle(step):
    # It is above 0.8 from -2 to 4: a rectangle with its centre at 1, under a triangle with its centre at 2/3.
    lags = step * np.arange(-50, 90)
    centroid = _centroid(lags, np.minimum(1 + lags / 10, 1 - lags / 20))
    assert centroid == pytest.approx((4.8 * 1 + 0.6 * 2 / 3) / 5.4)


def test_a_peak_on_the_edge_fails():
    with pytest.warns(UserWarning, match="no clear peak"):
        result = estimate_delay(fit_pair(), np.arange(30.0, 58), n_resamples=50, random_state=0)
    assert np.isnan(result.centroid)
    assert result.n_failed == 50


@pytest.mark.filterwarnings("ignore:.*no clear peak")
def test_weak_peaks_have_more_height_bias():
    weak, strong = (estimate_delay(fit_pair(rho), LAGS, n_resamples=200, random_state=0) for rho in (0.1, 0.95))
    assert weak.height_bias > strong.height_bias >= 0
