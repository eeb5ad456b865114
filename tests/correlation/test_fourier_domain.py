"""The sinc and Lomb-Scargle estimators against their definitions."""

import numpy as np
import pytest
from reference import assert_close, prepare, random_series

from nufftcf_sklearn import CorrelationEstimator, FourierCorrelationEstimator

(T, X), (S, Y) = random_series(200, 150), random_series(150, 100, seed=1)
LAGS = np.r_[0, np.random.default_rng(0).uniform(-140, 95, 20)]


def sinc_sums(lags, first, second):
    (t, x, u), (s, y, v) = first, second
    weights = np.sinc((s - t[:, None] - np.reshape(lags, (-1, 1, 1))) / 1.4) * np.outer(u, v)
    return x @ weights @ y, weights.sum(axis=(1, 2))


@pytest.mark.parametrize("normalization", ["lag0", "variance"])
@pytest.mark.parametrize("origin", [0, 2459000.5])
def test_sinc_is_the_double_sum(normalization, origin):
    both = prepare(T + origin, X, 0.1 + X**2), prepare(S + origin, Y, np.ones(150))
    (sums, count), scale = sinc_sums(LAGS, *both), np.sqrt(np.prod([np.divide(*sinc_sums(0, z, z)) for z in both]))
    fitted = FourierCorrelationEstimator(
        spectrum="sinc", bin_width=0.7, normalization=normalization, weights="inverse_variance"
    )
    result = fitted.fit(T + origin, X, S + origin, Y, x_err=0.1 + X**2, y_err=1).correlogram(LAGS)
    assert_close(result.pair_count, count, 1e-7)
    assert_close(result.correlation, sums / count / (scale if normalization == "lag0" else 1), 1e-9)


def test_lomb_scargle_is_the_integral():
    omega, both = np.pi / 1.4 * (np.arange(3000)[:, None] + 0.5) / 3000, (prepare(T, X, None), prepare(S, Y, None))

    def scargle(t, x, _):
        phase = np.angle(np.exp(2j * omega * t).sum(axis=1, keepdims=True)) / 2
        cosine, sine = (
            wave @ x / np.linalg.norm(wave, axis=1) for wave in (np.cos(omega * t - phase), np.sin(omega * t - phase))
        )
        return np.sqrt(len(t) / 2) * np.exp(-1j * phase[:, 0]) * (cosine - 1j * sine)

    sums = (scargle(*both[0]).conj() * scargle(*both[1]) @ np.exp(1j * omega * LAGS)).real / 3000
    fitted = FourierCorrelationEstimator(bin_width=0.7, normalization="variance").fit(T, X, S, Y)
    assert_close(fitted.transform(LAGS), sums / sinc_sums(LAGS, *both)[1], 2e-3)


def test_far_lags_are_nan_and_impossible_settings_are_refused():
    assert np.isnan(FourierCorrelationEstimator().fit(T, X).transform([3, 1e12])).tolist() == [False, True]
    with pytest.raises(ValueError, match="over the limit"):
        FourierCorrelationEstimator().fit(np.r_[T[1:], 1e10], X)
    with pytest.raises(ValueError, match="normalization must be"):
        FourierCorrelationEstimator(normalization="pearson").fit(T, X)
    with pytest.raises(ValueError, match="FourierCorrelationEstimator"):
        CorrelationEstimator(kernel="sinc").fit(T, X)
