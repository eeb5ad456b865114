"""Every back end against the double sum and closed forms."""

from unittest import mock

import numpy as np
import pytest
from reference import ARTEFACTS_ALLOWED, assert_close, double_sum, noisy_wave, random_series

from nufftcf_sklearn import CorrelationEstimator
from nufftcf_sklearn._backends import choice

pytestmark = ARTEFACTS_ALLOWED
LAGS = np.r_[0, 1, 2, 3, 0.37, -0.8, 7.25, -12, 19.5, 44, -90, 260, 5000.0]
SAMPLINGS = {
    "random": lambda rng: rng.uniform(0, 300, 150),
    "lattice": lambda rng: rng.integers(0, 300, 150).astype(float),
    "nightly": lambda rng: 2459000 + rng.choice(300, 150, replace=False) + rng.normal(0, 0.03, 150),
    "burst": lambda rng: np.r_[rng.uniform(0, 300, 60), rng.uniform(100, 100.02, 130)],
    "dense": lambda rng: rng.uniform(0, 6, 250),
}


def exact_methods(sampling, kernel):
    return ["auto", "realspace"] + ["nufft", "gridding"] * (kernel == "gaussian") + ["fft"] * (sampling == "lattice")


def fit_with(method, *data, errors=None, **options):
    """Fit with this method. "gridding" is the NUFFT that "auto" takes where that is the cheapest."""
    if method != "gridding":
        return CorrelationEstimator(method=method, **options).fit(*data, **errors or {})
    with mock.patch.multiple(choice, seconds_needed=lambda *job: np.inf, _precise_lattice=lambda problem: None):
        fitted = fit_with("auto", *data, errors=errors, **options)
    assert fitted.method_ == "nufft"
    return fitted


@pytest.mark.parametrize("plain", [True, False], ids=["plain", "weighted without same-time pairs"])
@pytest.mark.parametrize("cross", [False, True], ids=["acf", "ccf"])
@pytest.mark.parametrize("normalization", ["lag0", "variance", "pearson"])
@pytest.mark.parametrize("kernel", ["gaussian", "rectangle", "hann"])
@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_double_sum(sampling, kernel, normalization, cross, plain):
    rng = np.random.default_rng(1)
    data, errors = [], {}
    for seed, name in enumerate(["x_err", "y_err"][: 1 + cross]):
        t = SAMPLINGS[sampling](rng) + 0.25 * seed * plain
        data += [t, noisy_wave(t, seed)]
        errors[name] = None if plain else rng.uniform(0.05, 2, len(t))
    options = {"kernel": kernel, "bin_width": 0.7, "normalization": normalization, "same_time_pairs": plain}
    expected, counts = double_sum(LAGS, *data, **errors, **options)
    for method in exact_methods(sampling, kernel):
        for max_lag in (None, 8):
            weights = "uniform" if plain else "inverse_variance"
            fitted = fit_with(method, *data, errors=errors, max_lag=max_lag, weights=weights, **options)
            result = fitted.correlogram(LAGS)
            assert_close(result.correlation, expected)
            np.testing.assert_allclose(result.pair_count, counts, rtol=1e-6, atol=1e-3)


@pytest.mark.parametrize("cross", [False, True])
@pytest.mark.parametrize("normalization", ["lag0", "pearson"])
@pytest.mark.parametrize("method", ["nufft", "gridding", "fft"])
def test_blocks_join_up_across_seasons(method, normalization, cross):
    rng = np.random.default_rng(2)
    days = np.arange(150_000.0)
    days = days[(days % 50_000 < 21_000) | (days % 50_000 == 40_000)]
    t, s = days[rng.random(len(days)) < 0.7], days[rng.random(len(days)) < 0.4][500:] + 0.5
    data = (t, noisy_wave(t), s, noisy_wave(s, 1))[: 2 + 2 * cross]
    options, lags = {"bin_width": 0.6, "normalization": normalization, "max_lag": 40}, np.linspace(-45, 45, 61)
    fitted = fit_with(method, *data, **options)
    assert np.ptp(fitted.padded_domain_) < 21_000
    assert_close(fitted.transform(lags), CorrelationEstimator(method="realspace", **options).fit(*data).transform(lags))


@pytest.mark.parametrize("cross", [False, True])
@pytest.mark.parametrize("width", [0.04, 0.35, 4.1])
@pytest.mark.parametrize("kernel", ["rectangle", "hann"])
def test_even_lags_equal_uneven_ones(kernel, width, cross):
    data = (*random_series(5000, 900), *random_series(4000, 700, seed=1))[: 2 + 2 * cross]
    errors = {"x_err": 0.1 + data[1] ** 2, "y_err": 0.2 if cross else None}
    options = {"kernel": kernel, "bin_width": width, "normalization": "pearson", "weights": "inverse_variance"}
    fitted, lags = CorrelationEstimator(**options).fit(*data, **errors), 0.7 * np.arange(300, -100, -1)
    assert_close(fitted.transform(lags), fitted.transform(np.append(lags, np.pi))[:-1], 1e-9)


@pytest.mark.parametrize("method", ["nufft", "realspace"])
def test_a_lag_with_few_pairs_beside_a_burst(method):
    t = np.r_[np.linspace(0, 1e-3, 900), 50, 53.2, 56.6, 90]
    x, lags = noisy_wave(t), np.array([0, 3.0, 3.2, 3.4, 3.6, 6.6])
    fitted = CorrelationEstimator(method=method, bin_width=0.5).fit(t, x)
    assert_close(fitted.transform(lags), double_sum(lags, t, x, bin_width=0.5)[0])


@pytest.mark.parametrize("method", ["nufft", "realspace", "fft"])
def test_a_gaussian_kernel_damps_a_cosine_and_lag0_undoes_it(method):
    t, lags, omega, width = np.arange(0, 24_000, 0.5), np.linspace(0, 30, 13), 2 * np.pi / 12, 1.5
    estimator = CorrelationEstimator(method=method, bin_width=width, max_lag=30)
    assert_close(estimator.fit_transform(t, np.sin(omega * t), lags=lags), np.cos(omega * lags), 1e-3)
    damped = estimator.set_params(normalization="variance").fit_transform(t, np.sin(omega * t), lags=lags)
    assert_close(damped, np.cos(omega * lags) * np.exp(-((omega * width) ** 2) / 2), 1e-3)


@pytest.mark.parametrize("method", ["realspace", "fft"])
@pytest.mark.parametrize("unit", [1, 0.1, 1 / 24, 86400])
@pytest.mark.parametrize(("size", "origin"), [(200, 0), (3000, 0), (3000, -1500), (3000, 2459000.5)])
def test_pairs_on_the_edge_of_a_rectangle_count(method, unit, size, origin):
    t, steps = np.arange(size), np.arange(1, size // 7)
    estimator = CorrelationEstimator(kernel="rectangle", bin_width=unit, method=method)
    counts = estimator.fit(origin + t * unit, noisy_wave(t)).correlogram(steps * unit).pair_count
    assert counts.tolist() == (3 * (size - steps)).tolist()


@pytest.mark.parametrize("min_pairs", [0, 1e-12, 25])
@pytest.mark.parametrize("method", ["nufft", "realspace"])
def test_min_pairs(method, min_pairs):
    (t, x), lags = random_series(40), np.linspace(0, 60, 50)
    options = {"bin_width": 0.1 if min_pairs < 1 else 3, "min_pairs": min_pairs}
    fitted = CorrelationEstimator(method=method, **options).fit(t, x)
    assert_close(fitted.transform(lags), double_sum(lags, t, x, **options)[0])


@pytest.mark.parametrize(("kernel", "tolerance"), [("rectangle", 0.02), ("hann", 0.005)])
def test_tapered_kernels_are_close(kernel, tolerance):
    (t, x), lags = random_series(800, 1000), np.arange(30.0)
    fitted = CorrelationEstimator(kernel=kernel, bin_width=0.5, method="nufft").fit(t, x)
    assert_close(fitted.transform(lags), double_sum(lags, t, x, kernel=kernel, bin_width=0.5)[0], tolerance)


def test_n1_and_eps_are_honoured():
    (t, x), lags = random_series(), np.arange(30.0)
    expected = double_sum(lags, t, x, bin_width=0.5)[0]

    def fit(**options):
        return CorrelationEstimator(method="nufft", bin_width=0.5, **options).fit(t, x)

    assert fit(N1=10_001).N1_ == 10_001
    assert_close(fit(N1=10_001).transform(lags), expected)
    assert fit(eps=1e-4).N1_ < fit().N1_ < fit(eps=1e-20).N1_
    assert_close(fit(eps=1e-4).transform(lags), expected, 1e-2)
    assert_close(fit(eps=1e-20).transform(lags), expected, 1e-10)
    with pytest.warns(UserWarning, match="N1=100 is too small"):
        coarse = fit(N1=100)
    assert coarse.N1_ == 100
    assert np.abs(coarse.transform(lags) - expected).max() > 0.1


@pytest.mark.parametrize(
    "t",
    [
        np.cumsum(np.tile([2, 3, 7], 40)) * 0.1,
        2459000.5 + np.arange(120) / 1440,
        np.r_[0, 10**6 + np.arange(119.0)] / 24,
    ],
    ids=["no two neighbours", "minutes as Julian dates", "a long first gap"],
)
def test_lattices_are_found(t):
    x, width = noisy_wave(np.arange(120.0)), np.diff(t).min()
    lags = width * np.arange(0, 9, 0.75)
    fitted = CorrelationEstimator(method="fft", bin_width=width, max_lag=lags[-1]).fit(t, x)
    assert_close(fitted.transform(lags), double_sum(lags, t, x, bin_width=width)[0])


def test_times_near_a_lattice_are_not_snapped():
    t = np.arange(3000) * 0.0204 + 1e-6 * np.sin(np.arange(3000) / 300)
    assert CorrelationEstimator().fit(t, noisy_wave(t)).method_ != "fft"
    with pytest.raises(ValueError, match="lattice"):
        CorrelationEstimator(method="fft").fit(t, noisy_wave(t))


@pytest.mark.parametrize(
    ("t", "options", "method"),
    [
        (np.arange(20_000.0), {}, "fft"),
        (random_series(20_000, 3000)[0], {}, "nufft"),
        (random_series(20_000, 3000)[0], {"kernel": "rectangle"}, "realspace"),
        (random_series(100, 3000)[0], {"bin_width": 0.01}, "realspace"),
    ],
)
def test_auto_picks_by_cost(t, options, method):
    assert CorrelationEstimator(**options).fit(t, noisy_wave(t)).method_ == method


@pytest.mark.parametrize("method", ["nufft", "fft"])
def test_a_stray_time_is_refused_or_skipped(method):
    t, lags = np.r_[np.arange(200.0), 1e11], np.arange(10.0)
    x = noisy_wave(t)
    with pytest.raises(ValueError, match="over the limit"):
        CorrelationEstimator(method=method).fit(t, x)
    expected = double_sum(lags, t, x, bin_width=0.5)[0]
    assert_close(CorrelationEstimator().fit(t, x).transform(lags), expected)
    assert_close(CorrelationEstimator(method=method, max_lag=10).fit(t, x).transform(lags), expected)
