"""Each fast path runs on the data that it is for, and gives the right sums there.

A result alone cannot show that, since a slower path gives the same one.
"""

import numpy as np
import pytest
from reference import ARTEFACTS_ALLOWED, assert_close, double_sum, noisy_wave, random_series

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, PooledCorrelationEstimator
from nufftcf_sklearn._backends import choice
from nufftcf_sklearn._backends.realspace import backend, bursts, intervals, planning, sweep
from nufftcf_sklearn._backends.spectral import gridding, nufft

pytestmark = ARTEFACTS_ALLOWED
PATHS = {
    "comb": (backend, "comb_sums"),
    "scan": (intervals, "scan_edges"),
    "binning": (intervals, "_bin_pairs"),
    "own window": (backend, "add_own_window"),
    "compression": (bursts, "_compress"),
    "sweep": (sweep, "_sweep"),
    "gridding": (gridding, "spread"),
    "finufft": (nufft, "type_1_plan"),
    "last resort": (backend.RealSpace, "plain_sums"),
}
EVEN_LAGS = np.arange(1.0, 201)
UNEVEN_LAGS = np.geomspace(1, 200, 200)
FEW_LAGS = np.array([0, 0.5, 3.1, 7.9])


@pytest.fixture
def calls(monkeypatch):
    """Give a dict that gains, for each path that runs, the list of the arguments of its calls."""
    found = {}

    def record(path, function):
        def recording(*arguments, **keywords):
            found.setdefault(path, []).append(arguments)
            return function(*arguments, **keywords)

        return recording

    for path, (owner, name) in PATHS.items():
        monkeypatch.setattr(owner, name, record(path, getattr(owner, name)))
    return found


@pytest.mark.parametrize("normalization", ["variance", "pearson"])
@pytest.mark.parametrize(
    ("kernel", "span", "lags", "paths"),
    [
        ("rectangle", 400, EVEN_LAGS, {"comb"}),
        ("hann", 250, EVEN_LAGS, {"comb"}),
        ("rectangle", 8, FEW_LAGS, {"scan"}),
        ("hann", 8, FEW_LAGS, {"scan"}),
        ("rectangle", 4000, UNEVEN_LAGS, {"binning"}),
        ("gaussian", 8, FEW_LAGS, {"compression", "sweep"}),
        ("gaussian", 4000, FEW_LAGS, {"sweep"}),
    ],
    ids=["comb", "Hann comb", "scan", "Hann scan", "binning", "compression", "no bursts"],
)
def test_real_space_takes_the_loop_that_suits_the_data(calls, kernel, span, lags, paths, normalization):
    t, x = random_series(1500, span)
    options = {"kernel": kernel, "bin_width": 0.9, "normalization": normalization}
    found = CorrelationEstimator(method="realspace", **options).fit(t, x).transform(lags)
    assert set(calls) == paths
    checked = slice(None, None, len(lags) // 4)
    assert_close(found[checked], double_sum(lags[checked], t, x, **options)[0], 1e-8)


def test_the_sweep_gets_the_compressed_bursts(calls):
    t = np.r_[np.linspace(0, 0.01, 1000), np.linspace(5, 5.01, 1000)]
    CorrelationEstimator(method="realspace", bin_width=0.5, normalization="variance").fit(t, noisy_wave(t)).transform(5)
    assert [len(times) for times, *_ in calls["sweep"]] == [2 * bursts.NODES_PER_BURST]


def test_a_small_rectangle_is_summed_without_counting_its_pairs(calls, monkeypatch):
    monkeypatch.delattr(planning, "partners")
    (t, x), lags = random_series(150), np.array([3.0, 1e300, 0, -7.5, 450, 12])
    options = {"kernel": "rectangle", "bin_width": 2.0}
    found = CorrelationEstimator(**options).fit(t, x).transform(lags)
    assert set(calls) == {"own window", "binning"}
    assert_close(found[lags < 1e3], double_sum(lags[lags < 1e3], t, x, **options)[0], 1e-10)
    assert np.isnan(found[1])


@pytest.mark.parametrize(
    ("options", "path"), [({}, "gridding"), ({"N1": 10_001}, "finufft"), ({"method": "nufft"}, "finufft")]
)
def test_auto_grids_the_gaussian_without_finufft(calls, options, path):
    CorrelationEstimator(bin_width=0.5, **options).fit(*random_series(1000)).transform(EVEN_LAGS)
    assert set(calls) == {path}


@pytest.mark.parametrize("t", [random_series(40_000, 40_000)[0], np.arange(40_000.0)], ids=["nufft", "fft"])
def test_a_long_series_is_fitted_for_short_lags_first(monkeypatch, t):
    whole_fits, spectral = [], choice.DeferredFit.spectral
    monkeypatch.setattr(choice.DeferredFit, "spectral", lambda self: whole_fits.append(1) or spectral(self))
    fitted = CorrelationEstimator().fit(t, noisy_wave(t))
    fitted.transform(EVEN_LAGS)
    assert not whole_fits
    fitted.transform(30_000)
    assert whole_fits


@pytest.mark.parametrize("kernel", ["gaussian", "rectangle", "hann"])
def test_small_curves_are_swept_together(calls, kernel):
    curves, lags = [random_series(40 + 3 * seed, 100, seed) for seed in range(48)], np.array([9.0, 1, 4.5])
    options = {"kernel": kernel, "bin_width": 1.5, "normalization": "pearson", "min_pairs": 3}
    rows = CorrelationFeatures(lags=lags, summaries=False, **options).fit_transform(curves)
    assert set(calls) == {"sweep"}
    curves_per_call = [bounds.shape[1] for _, _, _, _, bounds, *_ in calls.pop("sweep")]
    assert sum(curves_per_call) == len(curves)
    assert min(curves_per_call) > 1
    assert_close(rows, [double_sum(lags, *curve, **options)[0] for curve in curves])
    pool = PooledCorrelationEstimator(CorrelationEstimator(**options)).fit(curves)
    pool.transform(lags)
    assert {bounds.shape[1] for _, _, _, _, bounds, *_ in calls["sweep"]} == {len(curves)}
