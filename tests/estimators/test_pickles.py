"""Stored estimators. The fixture of a released format is never written again."""

import copy
import io
import pickle
from pathlib import Path

import joblib
import pytest
from reference import ARTEFACTS_ALLOWED, assert_close, random_series

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, estimate_period
from nufftcf_sklearn._estimators import pickles

FIXTURES = sorted(Path(__file__).parents[1].glob("fixtures/format_*.pickle"))
T, X = random_series(80)
LAGS = [0, 1.5, 7, 30]


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.stem)
@ARTEFACTS_ALLOWED
def test_released_pickles_open(path):
    for estimator, parameters, query, expected in pickle.loads(path.read_bytes()):
        assert parameters.items() <= estimator.get_params().items()
        assert_close(estimator.transform(query), expected)


def test_the_current_format_has_a_fixture():
    assert f"format_{pickles.FORMAT}" in [path.stem for path in FIXTURES]


def test_a_newer_format_is_refused(monkeypatch):
    stored = pickle.dumps(CorrelationEstimator().fit(T, X))
    monkeypatch.setattr(pickles, "FORMAT", pickles.FORMAT - 1)
    with pytest.raises(ValueError, match="upgrade"):
        pickle.loads(stored)


def test_a_pickle_names_no_module_of_the_layout():
    found = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(f"{module}.{name}")
            return super().find_class(module, name)

    fitted = [CorrelationEstimator(method="nufft").fit(T, X, T, X), CorrelationFeatures().fit([(T, X)])]
    fitted += [fitted[0].correlogram([3]), estimate_period(CorrelationEstimator().fit(T, X))]
    Recorder(io.BytesIO(pickle.dumps(fitted))).load()
    assert {name for name in found if not name.startswith("numpy")} == {"nufftcf_sklearn._restore"}


def test_loading_does_not_transform_again(monkeypatch):
    fitted = CorrelationEstimator(method="nufft").fit(T, X, x_err=0.2)
    monkeypatch.delattr("nufftcf_sklearn._backends.spectral.nufft.sum_spectra")
    restored = pickle.loads(pickle.dumps(fitted))
    assert_close(restored.transform(LAGS), fitted.transform(LAGS), 0)
    assert (restored.N1_, restored.dilution_) == (fitted.N1_, fitted.dilution_)


@pytest.mark.parametrize("method", ["nufft", "realspace", "fft"])
def test_copies_and_memory_maps(method, tmp_path):
    fitted = CorrelationEstimator(method=method).fit(T.round(), X)
    joblib.dump(fitted, tmp_path / "stored")
    for other in (copy.deepcopy(fitted), joblib.load(tmp_path / "stored", mmap_mode="r")):
        assert_close(other.transform(LAGS), fitted.transform(LAGS), 0)
    assert pickle.loads(pickle.dumps(CorrelationEstimator(method=method))).method == method
