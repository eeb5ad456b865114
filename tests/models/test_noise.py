"""The noise model, against dense matrices."""

import numpy as np
import pytest
from reference import assert_close
from scipy.integrate import quad

from nufftcf_sklearn._delays.model_result import posterior_means
from nufftcf_sklearn._models.noise_fit import Limits, Observations, fit_noise, log_likelihood, observations_of
from nufftcf_sklearn._models.noise_process import Noise, Samples, effective_size, simulate_in_place
from nufftcf_sklearn._models.power_law import matern_terms
from nufftcf_sklearn._prepare.series import Series

RNG = np.random.default_rng(0)
T, S = np.sort(RNG.uniform(0, 90, (2, 40)).round(), axis=1)  # Some time stamps are equal.
VALUES = RNG.normal(size=80)


def of_signal(gaps, noise):
    d, slow, fast = abs(gaps), noise.timescale, noise.smoothing
    if fast == 0:
        return noise.variance * np.exp(-d / slow)
    if fast == slow:
        return noise.variance * (1 + d / slow) * np.exp(-d / slow)
    return noise.variance * (slow * np.exp(-d / slow) - fast * np.exp(-d / fast)) / (slow - fast)


def of_driver(gaps, noise):
    return noise.variance * (1 + noise.smoothing / noise.timescale) * np.exp(-abs(gaps) / noise.timescale)


def driver_with_signal(gap, noise):
    """The signal is the driver's past, weighted by the low-pass."""

    def weighted(age):
        return np.exp(-age / noise.smoothing) / noise.smoothing * of_driver(gap - age, noise)

    return quad(weighted, 0, max(gap, 0))[0] + quad(weighted, max(gap, 0), np.inf)[0]


def dense_likelihood(covariance, terms, values):
    rows = np.linalg.solve(factor := np.linalg.cholesky(covariance), np.vstack([terms, values]).T)
    left = np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=None)[1][0]
    return -0.5 * (2 * np.log(factor.diagonal()).sum() + left + np.linalg.slogdet(rows[:, :-1].T @ rows[:, :-1])[1])


@pytest.mark.parametrize("smoothing", [0.0, 2.0, 9.0, 9.001, 30.0], ids=lambda value: f"smoothing {value}")
@pytest.mark.parametrize("stated", [np.zeros(40), RNG.uniform(0.01, 0.2, 40)], ids=["no errors", "errors"])
def test_likelihood_and_simulations_of_one_series(smoothing, stated):
    noise, samples = Noise(0.8, 9.0, smoothing, 0.05), Samples.of_one(T, stated)
    covariance = of_signal(T - T[:, None], noise) + np.diag(stated + 0.05)
    data = Observations.of(samples, np.array([T**0, T, VALUES[:40]]), 2)
    assert log_likelihood(data, noise) == pytest.approx(dense_likelihood(covariance, [T**0, T], VALUES[:40]), abs=1e-7)
    simulate_in_place(samples, noise, simulated := np.eye(40))
    assert_close(simulated.T @ simulated, covariance, 1e-9)


@pytest.mark.parametrize(("smoothing", "is_response"), [(0.0, False), (9.0, False), (3.0, False), (3.0, True)])
def test_likelihood_and_posterior_means_of_a_pair(smoothing, is_response):
    noise = Noise(0.8, 9.0, smoothing, 0.05, 1.3, 0.4, 25.0, 0.02)
    shifted = S - 7 + smoothing * is_response
    xx = (of_driver if is_response else of_signal)(T - T[:, None], noise) + 0.06 * np.eye(40)
    to_x = np.vectorize(lambda gap: (driver_with_signal if is_response else of_signal)(gap, noise))
    xy = 1.3 * to_x(shifted - T[:, None])
    own = 0.4 * np.exp(-abs(S - S[:, None]) / 25)
    yy = 1.3**2 * of_signal(S - S[:, None], noise) + own + 0.03 * np.eye(40)
    covariance, means = np.block([[xx, xy], [xy.T, yy]]), np.kron(np.eye(2), np.ones(40))
    samples = Samples(np.r_[T, S], np.full(80, 0.01), np.ones(80), 40, 7.0, is_response)
    data = Observations.of(samples, np.vstack([means, VALUES]), 2)
    assert log_likelihood(data, noise) == pytest.approx(dense_likelihood(covariance, means, VALUES), abs=1e-5)
    residuals, shared, own_mean = posterior_means(data, noise, shifted)
    weights = np.linalg.solve(covariance, residuals)
    assert_close(means @ weights, [0, 0])
    assert_close(own_mean, own @ weights[40:])
    assert_close(1.3 * shared + own_mean + 0.03 * weights[40:], residuals[40:])


@pytest.mark.parametrize("truth", [Noise(0.7, 12.0, 0.0, 0.2), Noise(0.9, 20.0, 4.0, 0.02)], ids=["rough", "smooth"])
@pytest.mark.parametrize("detrend", [None, 400.0])
def test_a_fit_recovers_its_simulations_and_takes_the_low_pass_only_if_it_is_there(truth, detrend):
    rng = np.random.default_rng(1)
    t, x = np.sort(rng.uniform(0, 30_000, 20_000)), rng.normal(size=(1, 20_000))
    simulate_in_place(Samples.of_one(t, np.full(20_000, 0.01)), truth, x)
    series = Series(t, x[0], np.ones(20_000), np.full(20_000, 0.1), removal=(detrend, ()))
    fit = fit_noise(observations_of(series))
    assert fit.has_converged
    assert fit.noise == pytest.approx(truth, rel=0.2)


def of_power_law(gaps, noise):
    timescales, variances = matern_terms(noise.variance, noise.timescale, noise.smoothing, noise.slope)
    return sum(of_signal(gaps, Noise(v, scale, scale)) for scale, v in zip(timescales, variances, strict=True))


def power_law(t, slope):
    return Limits.of_power_law(t, np.ptp(t)).lower._replace(variance=0.8, jitter=0.05, slope=slope)


@pytest.mark.parametrize("slope", [0.5, 1.7, 3.5])
def test_likelihood_and_simulations_of_a_power_law(slope):
    stated = np.linspace(0, 0.2, 40)
    noise, samples = power_law(T, slope), Samples.of_one(T, stated)
    covariance = of_power_law(T - T[:, None], noise) + np.diag(stated + 0.05)
    data = Observations.of(samples, np.array([T**0, T, VALUES[:40]]), 2)
    assert log_likelihood(data, noise) == pytest.approx(dense_likelihood(covariance, [T**0, T], VALUES[:40]), abs=1e-7)
    simulate_in_place(samples, noise, simulated := np.eye(40))
    assert_close(simulated.T @ simulated, covariance, 1e-9)


@pytest.mark.parametrize("slope", [0.8, 1.5, 2.5, 3.2])
def test_the_terms_add_up_to_a_power_law_with_the_stated_variance_within_the_record(slope):
    t = np.arange(1500.0)
    noise = power_law(t, slope)
    timescales, variances = matern_terms(noise.variance, noise.timescale, noise.smoothing, slope)
    frequencies = np.geomspace(1 / 1500, 0.05, 50)
    spectrum = (variances * timescales / (1 + (2 * np.pi * np.outer(frequencies, timescales)) ** 2) ** 2).sum(axis=1)
    assert -np.polyfit(np.log(frequencies), np.log(spectrum), 1)[0] == pytest.approx(slope, abs=0.03)
    covariance = of_power_law(t - t[:, None], noise)
    assert covariance[0, 0] - covariance.mean() == pytest.approx(noise.variance, rel=0.005)


@pytest.mark.parametrize("noise", [Noise(0.8, 9.0, 0.0, 0.05), Noise(0.8, 9.0, 2.0, 0.05), power_law(T, 0.9)])
def test_the_effective_size_is_the_double_sum(noise):
    stated = np.linspace(0, 0.2, 40)
    covariance = (of_power_law if noise.slope else of_signal)(T - T[:, None], noise) + np.diag(stated + 0.05)
    expected = 40**2 / (covariance / covariance.diagonal().mean()).sum()
    assert effective_size(Samples.of_one(T, stated), noise) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "noise", [Noise(0.8, 9.0, 2.0, 0.05), power_law(np.arange(400.0), 2.0)], ids=["smooth", "power law"]
)
def test_stretches_are_independent_and_blind_to_the_spline_that_was_subtracted(noise):
    t, x = np.arange(400.0), np.random.default_rng(0).normal(size=400)
    series = Series(t, x, np.ones(400), removal=(7.3, ()))
    data = observations_of(series)
    assert len(data.edges) > 3
    residuals = series._replace(x=series.terms().residuals(x, series.u))
    assert log_likelihood(observations_of(residuals), noise) == pytest.approx(log_likelihood(data, noise), abs=1e-3)
    covariance = (of_power_law if noise.slope else of_signal)(t - t[:, None], noise) + 0.05 * np.eye(400)
    expected = 0
    for part in map(slice, data.edges[:-1], data.edges[1:]):
        terms = data.rows[:-1, part]
        expected += dense_likelihood(covariance[part, part], terms[terms.any(axis=1)], x[part])
    assert log_likelihood(data, noise) == pytest.approx(expected, abs=1e-5)
