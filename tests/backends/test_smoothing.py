"""The short cuts to the Gaussian's weights, against numpy's exponential."""

import numpy as np
import pytest

from nufftcf_sklearn._backends.kernels import LONGEST_REACH, Kernel
from nufftcf_sklearn._backends.spectral.frames import Layout
from nufftcf_sklearn._backends.spectral.gridding import gridding_transform, smooth


@pytest.mark.parametrize("width", [1e-170, 0.7, 1e170])
def test_weights_hold_far_into_the_tail_and_end_at_the_reach(width):
    z = np.linspace(-60, 60, 1201) + 0.01
    expected = np.where(np.abs(z) <= LONGEST_REACH, np.exp(-0.5 * z**2), 0.0)
    np.testing.assert_allclose(Kernel.GAUSSIAN.weights(z * width, width, LONGEST_REACH * width), expected, rtol=1e-12)


@pytest.mark.parametrize("n_rows", [1, 2, 5])
@pytest.mark.parametrize("width", [0.36, 3.0, 200.0], ids=["narrow", "wide", "wider than the table"])
def test_smoothing_is_the_weighted_sum_over_the_periodic_table(width, n_rows):
    rng = np.random.default_rng(0)
    table, table_error, offset, step = rng.normal(size=(n_rows, 400)), rng.random((n_rows, 1)), -3.1, 0.25
    lags = np.r_[rng.uniform(-90, 90, 30), offset, offset + step / 2, -91.0, 1e300]
    values, error = smooth(table, table_error, (offset, step, -90.0, 90.0), (1 / width, width, 9 * width), lags)
    nodes = np.arange(-10_000, 10_000)
    weights = np.exp(-0.5 * ((offset + step * nodes[:, None] - lags[:-2]) / width) ** 2) / width
    np.testing.assert_allclose(values[:, :-2], table[:, nodes % 400] @ weights, rtol=0, atol=1e-11)
    assert (error[:, :-2] == table_error).all()
    assert (values[:, -2:] == 0).all() and np.isinf(error[:, -2:]).all()


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-12), (np.float32, 1e-5)])
@pytest.mark.parametrize("n_rows", [1, 2, 3, 4, 9])
@pytest.mark.parametrize("size", [8, 64], ids=["narrower than the Gaussian", "wide"])
def test_spreading_is_the_sum_of_periodic_gaussians(size, n_rows, dtype, tolerance):
    rng = np.random.default_rng(0)
    step, width = 0.25, 0.4
    positions, rows = np.r_[0.0, rng.uniform(0, size * step, 20)], rng.normal(size=(n_rows, 21))
    nodes = step * np.arange(-3 * size, 4 * size)
    weights = np.exp(-0.5 * ((nodes - positions[:, None]) / width) ** 2).reshape(21, -1, size).sum(axis=1)
    spectra = gridding_transform(Layout(size, step, 0.0, 1.0), width, 8.0, dtype)(positions, rows)
    np.testing.assert_allclose(np.fft.irfft(spectra), rows @ weights, rtol=0, atol=tolerance)
