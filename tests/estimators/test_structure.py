import numpy as np
import pytest
from reference import KERNELS, random_series

from nufftcf_sklearn import (
    CorrelationEstimator,
    InterpolatedCorrelationEstimator,
    PooledCorrelationEstimator,
    structure_function,
)

LAGS = np.array([0.2, 1, -3, 10, 100])


def plain(curves, kernel, widths, subtract_noise):
    pairs = [(t - t[:, None], (x - x[:, None]) ** 2 - subtract_noise * (e**2 + e[:, None] ** 2)) for t, x, e in curves]
    gaps, terms = np.hstack([np.reshape(of_one, (2, -1)) for of_one in pairs])
    weights = [KERNELS[kernel]((gaps - lag) / width) * (gaps != 0) for lag, width in zip(LAGS, widths, strict=True)]
    return [np.average(terms, weights=of_lag) for of_lag in weights]


@pytest.mark.parametrize("subtract_noise", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
def test_it_is_the_mean_squared_difference_in_the_units_of_the_data(kernel, subtract_noise):
    curves = []
    for seed, (n, size) in enumerate([(700, 1e-3), (90, 5e-3)]):
        t, x = random_series(n, seed=seed)
        curves.append((t.round(1), 20 * seed + size * x, size * np.linspace(0.1, 0.4, n)))
    estimator = CorrelationEstimator(kernel=kernel, bin_width=0.55)
    pools = [PooledCorrelationEstimator(estimator, standardize=how).fit(curves) for how in ("each", "together")]
    for fitted, data in [(estimator.fit(curves[0]), curves[:1]), *((pool, curves) for pool in pools)]:
        result = structure_function(fitted, LAGS, relative_width=0.1234, subtract_noise=subtract_noise)
        expected = plain(data, kernel, np.maximum(0.55, 0.1234 * np.abs(LAGS)), subtract_noise)
        np.testing.assert_allclose(result.squared, expected, rtol=1e-5)


def test_a_smooth_series_keeps_its_digits_at_short_lags():
    t = np.sort(np.random.default_rng(0).uniform(0, 1000, 2500))
    result = structure_function(CorrelationEstimator(bin_width=0.5).fit(t, t), np.arange(300.0))
    gaps = (t - t[:, None]).ravel()
    expected = np.average(gaps**2, weights=KERNELS["gaussian"]((gaps - 1) / 0.5) * (gaps != 0))
    assert result.squared[1] == pytest.approx(expected, rel=1e-6)


def test_default_lags_are_logarithmic_and_the_plot_too():
    walk = np.random.default_rng(0).normal(size=20_000).cumsum()
    result = structure_function(CorrelationEstimator.recommended().fit({"time": np.arange(20_000), "head [m]": walk}))
    assert (result.lags[0], result.lags[-1]) == (1, 9999) and len(result.lags) < 60
    assert result.squared[:10] == pytest.approx(result.lags[:10], rel=0.1)
    ax = result.plot()
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log") and "head [m]" in ax.get_ylabel()
    assert list(result.to_frame()) == ["squared", "pair_count"]


def test_it_needs_one_series_and_errors_to_subtract_noise():
    t, x = random_series()
    assert np.isfinite(structure_function(InterpolatedCorrelationEstimator().fit(t, x)).squared).all()
    with pytest.raises(ValueError, match="needs the errors"):
        structure_function(CorrelationEstimator().fit(t, x), subtract_noise=True)
    with pytest.raises(ValueError, match="one series"):
        structure_function(CorrelationEstimator().fit(t, x, t, x))
