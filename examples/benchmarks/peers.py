"""Time, memory and error beside nufftcf, pastas and pyZDCF, which are called as black boxes."""

import contextlib
import io
import tempfile
from functools import partial

import nufftcf
import numpy as np
import pandas as pd
from measure import LAGS, added_megabytes, double_sum, duration, in_new_process, seconds, series, table

from nufftcf_sklearn import CorrelationEstimator

# The kernel, the series, and the faster of nufftcf's estimators for it.
CASES = {
    "Gaussian, 1e3 random": ("gaussian", ("random", 1000), "nufft"),
    "Gaussian, 1e4 random": ("gaussian", ("random", 10_000), "nufft"),
    "Gaussian, 1e5 random": ("gaussian", ("random", 100_000), "nufft"),
    "Gaussian, 2e4 in ten years": ("gaussian", ("random", 20_000, 5.5), "nufft"),
    "Gaussian, 1e6 daily": ("gaussian", ("regular", 1_000_000, 1), "fft"),
    "Rectangle, 1e5 random": ("rectangle", ("random", 100_000), "realspace"),
    "Rectangle, 1e5 in ten years": ("rectangle", ("random", 100_000, 27.4), "realspace"),
    "Rectangle, 1e5 daily with gaps": ("rectangle", ("lattice", 100_000), "realspace"),
}


def ours(t, x, kernel, family=None, n_jobs=2):
    return CorrelationEstimator(kernel=kernel, bin_width=0.5, n_jobs=n_jobs).fit(t, x).transform(LAGS)


def with_nufftcf(t, x, kernel, family):
    return getattr(nufftcf, f"compute_acf_{kernel}_{family}")(LAGS, t, x, 0.5)[0]


def with_pastas(t, x, kernel, family=None):
    import pastas

    dated = pd.Series(x, pd.Timestamp("1970") + pd.to_timedelta(t, "D"))
    values = pastas.stats.acf(dated, lags=LAGS[1:], bin_method=kernel, bin_width=0.5, min_obs=0)
    return np.r_[np.nan, values]


def with_pyzdcf(t, x, kernel=None, family=None, second=None, n_runs=2):
    """Return the lags that it chose, and the correlation there."""
    from pyzdcf import pyzdcf

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        for name, (times, values) in {"a": (t, x), "b": second or (t, x)}.items():
            np.savetxt(f"{folder}/{name}", np.c_[times, values, np.full(len(times), 0.01)], delimiter=",")
        options = {"autocf": second is None, "prefix": "out", "uniform_sampling": False, "omit_zero_lags": True}
        options |= {"minpts": 0, "num_MC": n_runs, "lc1_name": "a", "lc2_name": "b"}
        result = pyzdcf(input_dir=f"{folder}/", output_dir=f"{folder}/", intr=False, parameters=options, sep=",")
    return result["tau"].to_numpy(), result["dcf"].to_numpy()


LIBRARIES = {"ours": ours, "nufftcf": with_nufftcf, "pastas": with_pastas}
LARGEST = {"pastas": 10_000}


def measure(case, library):
    """Return seconds, megabytes, and the largest error at six lags."""
    kernel, shape, family = CASES[case]
    call, (t, x) = partial(LIBRARIES[library], kernel=kernel, family=family), series(*shape)
    call(t[:300], x[:300])
    memory, took = added_megabytes(partial(call, t, x)), seconds(partial(call, t, x), 1.0)
    picks = [1, 2, 6, 12, 100, 363]
    normalization = "lag0" if library == "ours" or (library, family) == ("nufftcf", "nufft") else "variance"
    error = np.abs(call(t, x)[picks] - double_sum(LAGS[picks], t, x, kernel, normalization)).max()
    return took, memory, float(error)


def rows():
    for case, (kernel, shape, _) in CASES.items():
        ours(*series(*shape), kernel)  # This compiles into the cache, which would otherwise count as memory.
        for library in LIBRARIES:
            if shape[1] <= LARGEST.get(library, np.inf):
                took, memory, error = in_new_process("peers", f"measure({case!r}, {library!r})")
                if library == "ours":
                    base = took
                ratio = f"{took / base:.0f}" if took > 9.5 * base else f"{took / base:.2g}"
                yield case * (library == "ours"), library, duration(took), ratio, f"{memory:.0f} MB", f"{error:.0e}"


def run():
    table("peers", ["Series", "Library", "Time", "Over ours", "Peak memory added", "Error"], rows())
