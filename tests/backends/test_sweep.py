"""The sweep loses no pair and counts none twice, wherever its buffer fills and its passes end."""

import numpy as np
import pytest
from reference import assert_close, double_sum, noisy_wave, random_series

from nufftcf_sklearn._backends.kernels import KERNELS
from nufftcf_sklearn._backends.problem import Channels, Settings, W, Windows
from nufftcf_sklearn._backends.realspace import sweep
from nufftcf_sklearn._correlation.normalization import normalize
from nufftcf_sklearn._input.points import Points
from nufftcf_sklearn._prepare.series import make_series


def assert_is_the_double_sum(lags, t, s, kernel="gaussian", **options):
    x, y = noisy_wave(t), noisy_wave(s, 1)
    settings = Settings(KERNELS[kernel], **options)
    sums = sweep.sweep_each([[make_series(Points(t, x))], [make_series(Points(s, y))]], settings, lags, 0.7, 0.0)[:, 0]
    checked = slice(None, None, len(lags) // 50 + 1)
    correlation, pair_count = double_sum(lags[checked], t, x, s, y, bin_width=0.7, kernel=kernel, **options)
    assert_close(normalize(sums, settings)[checked], correlation)
    assert_close(sums[W, checked], pair_count)


@pytest.mark.parametrize("capacity", [1, 7, 40, 41, 1600], ids="{} pairs".format)
@pytest.mark.parametrize("same_time_pairs", [True, False])
@pytest.mark.parametrize(
    ("kernel", "normalization"), [("gaussian", "variance"), ("gaussian", "pearson"), ("hann", "pearson")]
)
def test_a_buffer_may_fill_within_a_run_or_at_its_end(kernel, normalization, same_time_pairs, capacity, monkeypatch):
    monkeypatch.setattr(sweep, "_capacity", lambda n_lags: capacity)
    t = random_series(40, 30)[0].round(1)
    options = {"normalization": normalization, "same_time_pairs": same_time_pairs}
    assert_is_the_double_sum(np.arange(-30.0, 31), t, t, kernel, **options)


@pytest.mark.parametrize(("n_partners", "is_split"), [(1500, True), (4, False)])
def test_very_many_lags_take_several_passes_if_each_has_pairs_to_pay_for_it(n_partners, is_split):
    t, s = random_series(300, 3000)[0], random_series(n_partners, 3000, seed=1)[0]
    lags = np.linspace(-600, 600, 3 * sweep.LAGS_PER_PASS)
    end, *_ = sweep._next_pass(t, s, lags, np.full(len(lags), 5.0), 0)
    assert end == (sweep.LAGS_PER_PASS if is_split else len(lags))
    assert_is_the_double_sum(lags, t, s, normalization="variance")


@pytest.mark.parametrize(
    ("width", "lags", "n_pairs"), [(1e-310, [0.0, 1e-309], 30), (1e308, [-1e308, 1e308], 900)], ids=["tiny", "huge"]
)
def test_windows_at_the_ends_of_the_range_of_floats_stay_within_the_buffer(width, lags, n_pairs):
    points = Channels(np.arange(30.0), np.ones((2, 30)))
    windows = Windows(np.array(lags), np.full(2, width), np.full(2, 1.5 * width))
    assert sweep.sweep(points, points, Settings(KERNELS["rectangle"]), windows, True)[W, 0] == n_pairs
