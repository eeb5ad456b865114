"""How the time grows with the number of points and of lags, and where the back ends cross."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from manual import DOCS
from measure import LAGS, added_megabytes, duration, in_new_process, seconds, series, table
from peers import ours, with_nufftcf
from scipy.fft import fft, next_fast_len

from nufftcf_sklearn import CorrelationEstimator


def time_of(method, data, lags=LAGS):
    estimator = CorrelationEstimator(method=method, bin_width=0.5)
    return seconds(partial(estimator.fit_transform, *data, lags=lags), 0.2)


def draw():
    figure, axes = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained", sharey=True)
    sizes, counts = [10**k * m for k in range(2, 6) for m in (1, 3)], [1, 10, 100, 1000, 10_000]
    densities, fixed = np.geomspace(0.001, 10, 9), series("random", 10_000)
    grids = [np.linspace(1, 365, count) for count in counts]
    for method in ("nufft", "realspace", "auto"):
        style = {"label": method, "marker": "."} | ({"color": "k", "linestyle": ":"} if method == "auto" else {})
        axes[0].loglog(sizes, [time_of(method, series("random", n)) for n in sizes], **style)
        axes[1].loglog(counts, [time_of(method, fixed, lags) for lags in grids], **style)
        axes[2].loglog(densities, [time_of(method, series("random", 10_000, d)) for d in densities], **style)
    peer = [seconds(partial(with_nufftcf, *series("random", n), "gaussian", "nufft"), 0.1) for n in sizes]
    axes[0].loglog(sizes, peer, ".-", color="C3", label="nufftcf 0.2.2")
    fitted = CorrelationEstimator(method="nufft", bin_width=0.5).fit(*fixed)
    again = [seconds(partial(fitted.transform, lags), 0.1) for lags in grids]
    axes[1].loglog(counts, again, ".--", color="C0", label="nufft, a repeated query")
    axes[0].set(xlabel="Points (0.6 a day, 366 lags)", ylabel="Fit and query [s]")
    axes[1].set(xlabel="Lags (10,000 points, 0.6 a day)")
    axes[2].set(xlabel="Points a day (10,000 points, 366 lags)")
    for ax in axes:
        ax.legend()
    figure.savefig(DOCS / "scaling.png", dpi=90)


def measure(n):
    """Return the seconds on one thread and on two, of a repeated query and of one FFT, and the megabytes."""
    t, x = series("random", n)
    ours(t[:1000], x[:1000], "gaussian")
    memory = added_megabytes(partial(ours, t, x, "gaussian"))
    one, two = (seconds(partial(ours, t, x, "gaussian", n_jobs=n_jobs), 1.5) for n_jobs in (1, 2))
    query = seconds(partial(CorrelationEstimator(bin_width=0.5).fit(t, x).transform, LAGS))
    return one, two, query, seconds(partial(fft, np.ones(next_fast_len(int(2 * np.ptp(t) / 0.5)), complex))), memory


def rows():
    for power in range(3, 8):
        one, two, query, transform, memory = in_new_process("scaling", f"measure(10**{power})")
        yield f"1e{power}", *map(duration, (one, two, query)), f"{one / transform:.1f}", f"{memory:.0f} MB"


def run():
    table(
        "scaling",
        ["Points", "One thread", "Two", "Repeated query", "One thread over one FFT", "Peak memory added"],
        rows(),
    )
    draw()
