"""The Ornstein-Uhlenbeck model."""

import numpy as np
import pytest
from reference import random_series

from nufftcf_sklearn._models.red_noise import RedNoise, fit_red_noise
from nufftcf_sklearn._prepare.series import Series


def test_red_noise_likelihood_is_the_gaussian_one():
    t, x = random_series(60)
    model, err = RedNoise(0.8, 9.0, 0.05), np.linspace(0.1, 0.5, 60)
    covariance = 0.8 * np.exp(-abs(t - t[:, None]) / 9) + np.diag(err**2 + 0.05)
    inverse = np.linalg.inv(covariance)
    rest = x - inverse.sum(axis=0) @ x / inverse.sum()
    expected = -0.5 * (np.linalg.slogdet(covariance)[1] + rest @ inverse @ rest + np.log(inverse.sum()))
    assert model.log_likelihood(Series(t, x, np.ones(60), err), np.ones((1, 60))) == pytest.approx(expected)


def test_red_noise_fit_recovers_its_draws():
    series, model = (
        Series(*random_series(20_000, 30_000), np.ones(20_000), np.full(20_000, 0.3)),
        RedNoise(0.7, 12, 0.2),
    )
    drawn = series._replace(x=model.draw(series, 1, np.random.default_rng(0))[0])
    assert fit_red_noise(drawn) == pytest.approx(model, rel=0.12)
