"""Import time, and the first call with a cold and a warm numba cache."""

import importlib
import os
import tempfile
import time

from measure import LAGS, duration, in_new_process, series, table

CALLS = {
    "nufft": ("random", {"method": "nufft"}),
    "fft": ("lattice", {"method": "fft"}),
    "realspace": ("random", {"method": "realspace"}),
    "auto": ("random", {}),
    "auto, rectangle": ("random", {"kernel": "rectangle"}),
    "A notebook": ("lattice", None),
}


def notebook(package):
    """Run each kind of inference, and the features with a period search."""
    datasets, lags = importlib.import_module("nufftcf_sklearn.datasets"), range(99)
    pair = datasets.make_coupled_pair(0.9, delay=20, n_days=600, random_state=0)
    ccf = package.CorrelationEstimator.recommended().fit(pair.t, pair.x, pair.s, pair.y)
    for call in package.estimate_delay, package.significance, package.bootstrap:
        call(ccf, lags, random_state=0)
    curves, _ = datasets.make_light_curves(9, random_state=0)
    package.CorrelationFeatures(min_period=1, cycle=True).fit_transform(curves)


def measure(name):
    """Return the seconds of the import, and of the first call."""
    sampling, settings = CALLS[name]
    data, start = series(sampling, 3000), time.perf_counter()
    package = importlib.import_module("nufftcf_sklearn")
    imported = time.perf_counter()
    if settings is None:
        notebook(package)
    else:
        package.CorrelationEstimator(**settings).fit(*data).transform(LAGS)
    return imported - start, time.perf_counter() - imported


def rows():
    for name in CALLS:
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            cold, warm = (in_new_process("first_use", f"measure({name!r})", env=environment) for _ in range(2))
        yield name, *map(duration, (warm[0], cold[1], warm[1]))


def run():
    table("first_use", ["Call", "Import", "First call, cold", "First call, warm"], rows())
