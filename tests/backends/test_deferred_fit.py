"""Without max_lag, a long series is fitted for long lags only when they are asked for."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import finufft
import numpy as np
import pytest
from reference import assert_close, follow_advice, noisy_wave

from nufftcf_sklearn import CorrelationEstimator
from nufftcf_sklearn._backends import choice
from nufftcf_sklearn._backends.spectral import fft, nufft
from nufftcf_sklearn.exceptions import CorrelationWarning

T = np.sort(np.random.default_rng(0).choice(60_000, 20_000, replace=False)).astype(float)
X, SHORT, LONG = noisy_wave(T), np.arange(2.0, 300, 7), np.array([5.0, 1500, -30_000.5])


@pytest.fixture(params=[fft, nufft], ids=["fft", "nufft"])
def counted(request, monkeypatch):
    """Give a fitted estimator, and the list of the sizes of all its transforms."""
    sizes, fit = [], request.param.fit

    def recording(*arguments):
        sizes.append((backend := fit(*arguments)).spectra.size)
        return backend

    monkeypatch.setattr(request.param, "fit", recording)
    if request.param is fft:
        return CorrelationEstimator(bin_width=0.5, method="fft").fit(T, X), sizes
    monkeypatch.setattr(choice, "_precise_lattice", lambda problem: None)  # "auto" then takes the NUFFT.
    return CorrelationEstimator(bin_width=0.5).fit(T, X), sizes


def test_the_spectrum_is_extended_once(counted):
    (fitted, sizes), exact = counted, CorrelationEstimator(bin_width=0.5, method="realspace").fit(T, X)
    assert_close(fitted.transform(np.append(SHORT, 1e9)), exact.transform(np.append(SHORT, 1e9)))
    assert sizes[0] < fitted.N1_ / 3
    assert len(sizes) == 1
    with ThreadPoolExecutor(6) as pool:
        assert_close(list(pool.map(fitted.transform, [LONG] * 12)), [exact.transform(LONG)] * 12)
    assert_close(pickle.loads(pickle.dumps(fitted)).transform(LONG), exact.transform(LONG))
    assert sizes[1:] == [fitted.N1_]


def test_the_attributes_are_those_of_a_fit_for_all_lags(counted, monkeypatch):
    restored = pickle.loads(pickle.dumps(counted[0]))
    monkeypatch.setattr(choice, "SPANS_WORTH_DEFERRING", np.inf)
    eager = CorrelationEstimator(**restored.get_params()).fit(T, X)
    for name in ("padded_domain_", "N1_", "frequencies_", "spectrum_"):
        np.testing.assert_allclose(getattr(restored, name), getattr(eager, name), rtol=1e-12)


def test_fit_transform_covers_its_own_lags(counted):
    fitted, sizes = counted
    fitted.fit_transform(T, X, lags=[2500])
    assert len(sizes) == 2
    assert sizes[1] < fitted.N1_


@pytest.mark.parametrize("max_lag", [None, 50])
def test_an_explicit_nufft_puts_nothing_off(max_lag, monkeypatch):
    calls, execute = [], finufft.Plan.execute
    monkeypatch.setattr(finufft.Plan, "execute", lambda *job, **options: calls.append(1) or execute(*job, **options))
    fitted = CorrelationEstimator(bin_width=0.5, method="nufft", max_lag=max_lag).fit(T, X)
    n_in_fit, stored = len(calls), pickle.dumps(fitted)
    assert n_in_fit
    assert "spectrum_" in dir(fitted)
    assert fitted.spectrum_.shape == (fitted.N1_ // 2 + 1,)
    assert fitted.spectrum_.tobytes() in stored
    assert_close(fitted.transform(LONG), CorrelationEstimator(bin_width=0.5).fit(T, X).transform(LONG))
    assert (len(calls), len(pickle.dumps(fitted))) == (n_in_fit, len(stored))


@pytest.mark.parametrize("options", [{"method": "fft"}, {"method": "realspace"}, {"kernel": "hann"}])
def test_an_N1_without_a_nufft_is_said_to_be_ignored(options):
    estimator = CorrelationEstimator(N1=4096, **options)
    warning, _ = follow_advice(estimator, lambda unfitted: unfitted.fit(T[:200], X[:200]), CorrelationWarning)
    assert str(warning).startswith("N1=4096 is ignored")
