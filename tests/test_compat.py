import inspect
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from reference import KERNELS, assert_close, double_sum, noisy_wave, random_series

from nufftcf_sklearn import compat

NAMES = [name for name in compat.__all__ if re.match("compute_.cf_(gaussian|rectangle)", name)]
LAGS = np.arange(0.0, 25)


def data_for(name):
    (t, x), (s, y) = random_series(600), random_series(500, seed=1)
    if name.endswith("_fft"):
        t, s = t.round(), s.round()
    return (t, x, s, y) if "ccf" in name else (t, x)


@pytest.mark.parametrize("name", NAMES)
def test_c_and_b_are_the_papers(name):
    _, kind, kernel, method = name.split("_")
    function, data = pickle.loads(pickle.dumps(getattr(compat, name))), data_for(name)
    normalization = "variance" if kind == "acf" and method != "nufft" else "lag0"
    expected, count = double_sum(LAGS, *data, bin_width=0.8, kernel=kernel, normalization=normalization)
    c, b = function(LAGS, *data, bin_width=0.8)
    tolerance = 0.02 if (kernel, method) == ("rectangle", "nufft") else 1e-6
    assert_close(c, expected, tolerance)
    np.testing.assert_allclose(b, count / (0.8 * np.sqrt(2 * np.pi) if kernel == "gaussian" else 1), tolerance)


@pytest.mark.parametrize("name", [name for name in NAMES if "realspace" in name])
def test_real_space_agrees_with_nufftcf(name):
    lags, peer = np.append(LAGS, 9999), pytest.importorskip("nufftcf")
    ours, theirs = (getattr(module, name)(lags, *data_for(name)) for module in (compat, peer))
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", [name for name in compat.__all__ if name != "utils"])
def test_signatures_are_those_of_nufftcf(name):
    def arguments(module):
        return [(p.name, p.default) for p in inspect.signature(getattr(module, name)).parameters.values()]

    assert arguments(compat) == arguments(pytest.importorskip("nufftcf"))


def test_regular_fft_is_pearson_at_whole_steps():
    t = 0.1 * np.arange(200)
    x = noisy_wave(t, period=1.3)
    c, b = compat.compute_acf_regular_fft([0.1, 0.32, 5, 99], t, x)
    assert_close(c, [*(np.corrcoef(x[k:], x[:-k])[0, 1] for k in (1, 3, 50)), np.nan])
    assert b.tolist() == [199, 197, 150, 1e-16]


def test_helpers():
    assert compat.default_N1(100, 50.0, [1, -7.3]) == 4134
    assert_close(compat.standardize([1, np.nan, 3]), [-1, np.nan, 1])
    series = pd.Series([1, 2, 3], pd.to_datetime(["2020-01-01 00:00", "2020-01-03 00:00", "2020-01-05 12:00"]))
    assert compat.t_numeric_of(series).tolist() == [0, 2, 4.5]


@pytest.mark.parametrize("kernel", ["gaussian", "rectangle"])
def test_raw_sums_are_the_plain_ones(kernel):
    t, x, s, y = data_for("ccf")
    area, x = 0.8 * np.sqrt(2 * np.pi) if kernel == "gaussian" else 1, x + 3
    for suffix, b_data, c_data, (u, v) in (
        ("", [t], [t, LAGS, x], (t, x)),
        ("_cross", [t, s], [t, x, s, y, LAGS], (s, y)),
    ):
        weights = KERNELS[kernel]((u - t[:, None] - LAGS[:, None, None]) / 0.8) / area
        assert_close(getattr(compat, f"compute_b_{kernel}{suffix}")(*b_data, LAGS, 0.8), weights.sum(axis=(1, 2)))
        assert_close(getattr(compat, f"compute_c_{kernel}{suffix}")(*c_data, 0.8), x @ weights @ v)


@pytest.mark.parametrize("name", NAMES)
def test_a_constant_series_gives_nan_and_its_pair_count(name):
    function, data = getattr(compat, name), data_for(name)
    c, b = function(LAGS, *data[:-1], 0 * data[-1] + 3)
    assert np.isnan(c).all()
    np.testing.assert_allclose(b, function(LAGS, *data)[1], 1e-6)


def test_utils():
    assert compat.utils.effective_span(50, [1, -7]) == 64
    assert_close(compat.utils.padded_angular_map([10, 35, 60], 10, 50, 100), np.pi * np.array([0.5, 1, 1.5]))
    assert np.isnan(compat.utils.standardize([2, 2])).all()
