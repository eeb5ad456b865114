"""Workers, threads and awkward installs."""

import errno
import gc
import importlib.util
import inspect
import os
import shutil
import subprocess
import sys
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import pytest
from numba import TypingError, njit
from numba.core import event
from numba.extending import is_jitted
from reference import assert_close, random_series

import nufftcf_sklearn
from nufftcf_sklearn import CorrelationEstimator, bootstrap, estimate_delay, significance
from nufftcf_sklearn._utils import jit

WORKERS = """
import multiprocessing, joblib, numpy as np
from nufftcf_sklearn import CorrelationEstimator
def job(method):
    t = np.random.default_rng(0).integers(0, 30_000, 20_000)
    return CorrelationEstimator(method=method, n_jobs=2).fit(t, np.sin(t)).transform(np.arange(400))
methods = ["nufft", "realspace", "fft"] * 2
expected = [job(method) for method in methods]
results = [joblib.Parallel(2, backend)(map(joblib.delayed(job), methods)) for backend in ("threading", "loky")]
if "fork" in multiprocessing.get_all_start_methods():
    with multiprocessing.get_context("fork").Pool(2) as pool:
        results.append(pool.map(job, methods))
print(max(np.abs(np.subtract(result, expected)).max() for result in results))
"""


def run(code, **options):
    return subprocess.run(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, text=True, timeout=300, **options
    ).stdout


def test_workers_agree_with_a_parent_that_has_computed():
    assert float(run(WORKERS)) < 1e-12


@pytest.mark.parametrize("options", [{"method": "nufft"}, {"method": "realspace"}, {"kernel": "rectangle"}])
def test_threads_do_not_change_the_result(options):
    data, lags = random_series(200_000, 400_000), np.arange(100.0)
    one, two = (CorrelationEstimator(max_lag=100, n_jobs=n, **options).fit(*data).transform(lags) for n in (1, 2))
    assert_close(one, two, 0)


@pytest.mark.parametrize("method", ["nufft", "realspace"])
def test_one_estimator_serves_many_threads(method):
    fitted = CorrelationEstimator(method=method, max_lag=50, same_time_pairs=False).fit(*random_series(2000))
    queries = [np.arange(60.0) + shift for shift in range(24)]
    with ThreadPoolExecutor(6) as pool:
        assert_close(list(pool.map(fitted.transform, queries)), [fitted.transform(lags) for lags in queries], 0)


def test_optional_packages_are_not_imported():
    blocked = ["pandas", "astropy", "polars", "pyarrow", "matplotlib", "tqdm", "dask", "xarray", "pint", "cftime"]
    code = f"""
import sys
class Block:
    def find_spec(self, name, *rest):
        if name in {blocked}:
            raise ImportError(name)
sys.meta_path.insert(0, Block())
from nufftcf_sklearn import CorrelationEstimator, compat, datasets
print(CorrelationEstimator().fit(["2020-01-01", "2020-01-02", "2020-01-04"], [1, 2, 4]).transform(0))
"""
    assert float(run(code)) == pytest.approx(1)


def test_runs_where_no_cache_can_be_written(tmp_path):
    # A file in the place of each folder stops root as well, which permissions would not.
    package = tmp_path / "nufftcf_sklearn"
    shutil.copytree(Path(nufftcf_sklearn.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(package.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    environment = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(home))
    code = "import nufftcf_sklearn as n; fitted = n.CorrelationEstimator().fit([0, 1, 3], [1, 2, 4])\n"
    code += "print(fitted.transform(0), n.__file__)"
    value, origin = run(code, cwd=tmp_path, env=environment).split(maxsplit=1)
    assert float(value) == pytest.approx(1)
    assert origin.startswith(str(tmp_path))


def test_an_upgrade_of_a_callee_reaches_its_cached_callers(tmp_path):
    package = tmp_path / "nufftcf_sklearn"
    shutil.copytree(Path(nufftcf_sklearn.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "callee.py").write_text("from ._utils.jit import compiled\n@compiled\ndef inner(): return 1")
    (package / "caller.py").write_text("from .callee import *\n@compiled\ndef outer(): return inner()")
    code = "from nufftcf_sklearn.caller import outer; print(outer(), len(outer.stats.cache_hits))"
    assert [run(code, cwd=tmp_path).split() for _ in range(2)] == [["1", "0"], ["1", "1"]]
    (package / "callee.py").write_text((package / "callee.py").read_text() + "00")
    assert run(code, cwd=tmp_path).split() == ["100", "0"]


@pytest.mark.filterwarnings("ignore:x and y share a cycle")
def test_resampling_never_touches_the_warning_filters(monkeypatch):
    fitted, lags = CorrelationEstimator(bin_width=1).fit(*random_series(period=40) * 2), np.r_[-12:13, 9999]
    calls = [(bootstrap, {"scheme": "fr_rss"}), (significance, {}), (estimate_delay, {})]
    expected = [repr(function(fitted, lags, n_resamples=32, random_state=0, **more)) for function, more in calls]
    with monkeypatch.context() as patch:  # Only now: numba uses it while it compiles.
        patch.delattr(warnings, "catch_warnings")
        found = [repr(function(fitted, lags, n_resamples=32, random_state=0, **more)) for function, more in calls]
    assert found == expected


def test_the_source_of_each_public_class_can_be_shown():
    for name in nufftcf_sklearn.__all__:
        if inspect.isclass(kind := getattr(nufftcf_sklearn, name)):
            assert f"class {name}" in inspect.getsource(kind)


def test_the_stamp_follows_the_source_in_a_zip_and_ignores_a_lock_file(tmp_path):
    folder = tmp_path / "package"
    folder.mkdir()
    (folder / "module.py").write_text("a = 1")
    (folder / ".#module.py").symlink_to("nowhere")
    with zipfile.ZipFile(tmp_path / "package.zip", "w") as archive:
        archive.write(folder / "module.py", "package/module.py")

    for root in folder, zipfile.Path(tmp_path / "package.zip", "package/"):
        assert list(jit._sources(root)) == [b"a = 1"]


def test_read_only_maps_compile_nothing_anew(tmp_path):
    def work(t, x, stored):
        fitted = [nufftcf_sklearn.CorrelationEstimator.recommended().fit(t, x), *stored]
        for estimator in fitted:
            estimator.transform(t[:5])
            nufftcf_sklearn.bootstrap(estimator, t[:5], scheme="fr_rss", n_resamples=2)
        nufftcf_sklearn.CorrelationFeatures(lags=t[:5]).fit_transform([(t, x)])
        modules = [module for name, module in sys.modules.items() if name.startswith("nufftcf_sklearn")]
        loops = [item for module in modules for item in vars(module).values() if is_jitted(item)]
        return {(loop.__name__, str(signature)) for loop in loops for signature in loop.signatures}

    t, x = random_series()
    stored = [
        nufftcf_sklearn.CorrelationEstimator.recommended(method=method).fit(t.round(), x) for method in ("nufft", "fft")
    ]
    stored += [
        nufftcf_sklearn.InterpolatedCorrelationEstimator().fit(t, x),
        nufftcf_sklearn.PooledCorrelationEstimator().fit([(t, x)]),
    ]
    joblib.dump((t, x, stored), tmp_path / "stored")
    assert work(t, x, stored) == work(*joblib.load(tmp_path / "stored", mmap_mode="r"))


@pytest.mark.parametrize("was_enabled", [True, False])
@pytest.mark.parametrize("is_ours", [True, False])
def test_the_garbage_collector_waits_for_our_compilations_only(is_ours, was_enabled):
    seen = []

    class Watcher(event.Listener):
        def on_start(self, compilation):
            seen.append(gc.isenabled())

        def on_end(self, compilation):
            pass

    loop = (jit.compiled if is_ours else njit)(eval("lambda x: x + 1"))  # Without a file, it is never cached.
    (gc.enable if was_enabled else gc.disable)()
    try:
        with event.install_listener("numba:compile", Watcher()):
            assert loop(1) == 2
            with pytest.raises(TypingError):
                loop("text")
        assert gc.isenabled() == was_enabled
    finally:
        gc.enable()
    assert set(seen) == {was_enabled and not is_ours}


@pytest.fixture
def load_loop(tmp_path):
    """Give a function that imports a small cached loop anew, as a new process would."""
    (tmp_path / "loop.py").write_text("from nufftcf_sklearn._utils.jit import compiled\n@compiled\ndef one(): return 1")

    def load():
        spec = importlib.util.spec_from_file_location("loop", tmp_path / "loop.py")
        sys.modules["loop"] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module.one

    yield load
    del sys.modules["loop"]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:100], lambda data: bytes(len(data))])
def test_a_damaged_cache_is_compiled_anew_and_mended(load_loop, suffix, damage):
    (first := load_loop())()
    (file,) = Path(first.stats.cache_path).glob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [(loop(), len(loop.stats.cache_hits)) for loop in (load_loop(), load_loop())] == [(1, 0), (1, 1)]


def test_a_full_disk_costs_the_cache_only(load_loop, monkeypatch):
    def refuse(*paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    loop = load_loop()
    monkeypatch.setattr(os, "replace", refuse)
    assert loop() == 1
    assert not list(Path(loop.stats.cache_path).glob("*.nb*"))
