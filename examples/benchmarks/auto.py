"""How near method="auto" comes to the fastest exact back end, and to nufftcf, over a grid of problems."""

import itertools
import warnings
from functools import partial
from unittest import mock

import nufftcf
import numpy as np
from measure import LAGS, duration, seconds, series, table

from nufftcf_sklearn import CorrelationEstimator, significance
from nufftcf_sklearn._correlation.pair_list import ListedReplicator

SAMPLINGS = ("random", "seasons", "bursts", "lattice")
GRID = list(itertools.product(SAMPLINGS, (200, 2000, 20_000), (0.05, 0.6, 20), (0.02, 0.5, 4.0)))
VARIANTS = list(itertools.product((False, True), (365.0, None), ("lag0", "lag0", "pearson")))


def problems():
    """Cross the grid with the kernels, and give each problem one seeded choice of the other options."""
    rng = np.random.default_rng(0)
    for (sampling, n, density, width), kernel in itertools.product(GRID, ("gaussian", "rectangle", "hann")):
        cross, max_lag, normalization = VARIANTS[rng.integers(len(VARIANTS))]
        data = series(sampling, n, density) + (series(sampling, n, density, seed=1) if cross else ())
        options = {"kernel": kernel, "bin_width": width, "max_lag": max_lag, "normalization": normalization}
        yield f"{sampling}, n={n}, {density}/d, {'CCF' if cross else 'ACF'}", data, options, sampling == "lattice"


def time_methods(data, options, on_lattice):
    lags = LAGS if len(data) == 2 else LAGS - 183
    methods = ["auto", "realspace"] + ["nufft"] * (options["kernel"] == "gaussian") + ["fft"] * on_lattice
    if options["max_lag"] is None and np.ptp(data[0]) > 1e6 * options["bin_width"] and "nufft" in methods:
        methods.remove("nufft")  # Gigabytes, where real space takes a fraction of a second.
    times = {}
    for method in methods * 2:  # Twice in turn, since the first to run pays for fresh memory.
        if times.get(method, 0) < 0.2:
            job = partial(CorrelationEstimator(method=method, **options).fit_transform, *data, lags=lags)
            times[method] = min(seconds(job, 0.02), times.get(method, np.inf))
    # nufftcf has no Hann kernel, and its Gaussian takes minutes on the densest problems.
    neighbours = np.sum(np.searchsorted(data[0], data[0] + 6 * options["bin_width"]) - np.arange(len(data[0])))
    if options["kernel"] == "rectangle" or (options["kernel"] == "gaussian" and neighbours < 100_000):
        for method in ("realspace", "nufft"):
            peer = getattr(nufftcf, f"compute_{'acf' if len(data) == 2 else 'ccf'}_{options['kernel']}_{method}")
            took = seconds(partial(peer, lags, *data, options["bin_width"]), 0.01)
            times["nufftcf"] = min(took, times.get("nufftcf", np.inf))
    return times


def replicate_ratios():
    """Yield, for each problem, the time of `significance` over that with the better way to make replicates forced."""
    for sampling, n, longest in itertools.product(SAMPLINGS, (200, 3000), (10, 100, 1000)):
        fitted = CorrelationEstimator.recommended(bin_width=0.5).fit(*series(sampling, n), *series(sampling, n, seed=1))
        job = partial(significance, fitted, np.arange(-longest, longest + 1.0), null="white", n_resamples=128)
        times = [seconds(job, 0.1)]
        for cost in (0.0, np.inf):  # The list of pairs always, and never.
            with mock.patch.object(ListedReplicator, "cost", return_value=cost):
                times.append(seconds(job, 0.1))
        yield times[0] / min(times)


def ratio_row(name, ratios):
    return name, len(ratios), f"{np.median(ratios):.2f}", f"{np.sum(ratios > 1.5)} over 1.5", f"{ratios.max():.2f}"


def run():
    results = []
    with warnings.catch_warnings(action="ignore"):  # Some problems have no pairs at some lags.
        for name, data, options, on_lattice in problems():
            times = time_methods(data, options, on_lattice)
            peer = times.pop("nufftcf", np.nan) / times["auto"]
            chosen = CorrelationEstimator(**options).fit(*data).method_
            results.append((times["auto"] / min(times.values()), peer, name, options, chosen, times))
    ratios, peers = np.array([result[:2] for result in results]).T
    rows = [
        ratio_row('`"auto"` over the fastest back end', ratios),
        ratio_row("The chosen way to make replicates over the faster", np.array(list(replicate_ratios()))),
        (
            'nufftcf over `"auto"`',
            np.isfinite(peers).sum(),
            f"{np.nanmedian(peers):.1f}",
            f"{np.sum(peers < 1)} under 1",
            f"{np.nanmin(peers):.2f}",
        ),
    ]
    table("auto", ["Ratio of times", "Problems", "Median", "Misses", "Worst"], rows)
    for ratio, peer, name, options, chosen, times in results:
        if ratio > 1.5 or peer < 1:
            print(name, [*options.values()], chosen, {k: duration(v) for k, v in times.items()}, f"nufftcf {peer:.2f}")
