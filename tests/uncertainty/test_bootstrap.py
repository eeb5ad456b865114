"""bootstrap."""

import numpy as np
import pytest
from reference import fit_pair, random_series

from nufftcf_sklearn import CorrelationEstimator, bootstrap

LAGS = np.arange(40.0, 81)
NORMALIZATIONS = ["lag0", "variance", "pearson"]


@pytest.mark.parametrize("normalization", NORMALIZATIONS)
def test_block_intervals_cover(normalization):
    hits, lags = [], np.array([0.0, 45, 55, 70])
    for seed in range(40):
        result = bootstrap(fit_pair(0.7, seed, normalization=normalization), lags, n_resamples=200, random_state=seed)
        truth = 0.7 * np.exp(-abs(lags - 60) / 10)
        hits.append((result.low < truth) & (truth < result.high))
    assert 0.88 < np.mean(hits) < 0.995


def test_standard_error_of_white_noise():
    t = np.arange(5000.0)
    fitted = CorrelationEstimator(kernel="rectangle").fit(t, np.random.default_rng(0).normal(size=5000))
    error = bootstrap(fitted, np.arange(1, 30), random_state=0).standard_error
    assert error.mean() == pytest.approx(5000**-0.5, rel=0.06)


def test_few_blocks_warn():
    with pytest.warns(UserWarning, match="Too few blocks"):
        bootstrap(fit_pair(n_days=300), LAGS, n_resamples=10)
    with pytest.warns(UserWarning, match="Too few blocks"):
        result = bootstrap(fit_pair(), LAGS, n_resamples=10, block_length=np.timedelta64(700, "D"))
    assert 700 <= result.block_length < 730


def test_fr_rss_makes_no_false_pairs():
    t, x = np.arange(400.0), np.random.default_rng(0).normal(size=400)
    fitted = CorrelationEstimator(kernel="rectangle", same_time_pairs=False).fit(t, x, x_err=0.1)
    samples = bootstrap(fitted, [0, 1], scheme="fr_rss", n_resamples=40, random_state=0).samples
    assert np.isnan(samples[:, 0]).all()
    assert np.isfinite(samples[:, 1]).all()


@pytest.mark.filterwarnings("ignore:x and y share a cycle")
def test_fr_rss_adds_the_errors_over_the_root_of_the_multiplicity():
    t, x = random_series(3000)
    x = x / x.std()
    options = {"kernel": "rectangle", "bin_width": 1e-9, "normalization": "pearson"}

    def at_zero(**errors):
        fitted = CorrelationEstimator(**options).fit(t, x, t, x, **errors)
        return bootstrap(fitted, [0], scheme="fr_rss", n_resamples=64, random_state=0).samples.mean()

    assert at_zero() == pytest.approx(1)
    # The mean of 1/k over a Poisson(1) count k, given that it is not 0.
    assert at_zero(x_err=1.0, y_err=1.0) == pytest.approx(1 / (1 + 0.767), abs=0.015)


@pytest.mark.parametrize("scheme", ["block", "fr_rss"])
def test_the_interval_of_a_statistic(scheme):
    band = bootstrap(fit_pair(normalization="pearson"), [55, 60, 65], scheme=scheme, n_resamples=200, random_state=0)
    value, low, high = band.interval(lambda lags, correlation: correlation[lags == 60][0])
    assert value == band.correlation[1]
    assert [low, high] == pytest.approx([band.low[1], band.high[1]], abs=1e-9 if scheme == "fr_rss" else 0.01)
    assert low < band.interval(lambda lags, correlation: correlation, 0.5)[1][1] < value
    with pytest.warns(UserWarning, match="NaN for"):
        band.interval(lambda lags, correlation: np.nan if correlation[1] > value else 1.0)
