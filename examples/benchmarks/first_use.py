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
}


def measure(name):
    marks, data = [time.perf_counter()], series(CALLS[name][0], 3000)
    for module in ("finufft", "numba", "scipy.fft", "sklearn.base"):
        importlib.import_module(module)
    marks.append(time.perf_counter())
    package = importlib.import_module("nufftcf_sklearn")
    marks.append(time.perf_counter())
    package.CorrelationEstimator(**CALLS[name][1]).fit(*data).transform(LAGS)
    return marks[1] - marks[0], marks[2] - marks[1], time.perf_counter() - marks[2]


def rows():
    for name in CALLS:
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            cold, warm = (in_new_process("first_use", f"measure({name!r})", env=environment) for _ in range(2))
        yield name, *map(duration, (warm[0], warm[1], cold[2], warm[2]))


def run():
    table(
        "first_use",
        ["Back end", "Import of dependencies", "Our import", "First call, cold", "First call, warm"],
        rows(),
    )
