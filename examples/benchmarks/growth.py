"""Inference at a usual size and at ten times that; and how far the short cuts of resampling move a replicate."""

import itertools
from contextlib import suppress
from functools import partial

import numpy as np
from measure import added_megabytes, duration, in_new_process, seconds, table
from scipy.signal import lfilter

import nufftcf_sklearn as cf
from nufftcf_sklearn._correlation.interface import Replicates
from nufftcf_sklearn._estimators.fitted import read_fitted
from nufftcf_sklearn._utils.statistics import nan_std

LAGS = np.arange(-60, 61.0)
RESAMPLING = {"n_resamples": 199, "random_state": 0}
recommended = cf.CorrelationEstimator.recommended


def echo(n_points, is_daily=False, timescale=15):
    """Return red noise and its echo 20 d later, as two curves with errors and 0.6 points a day."""
    rng, span = np.random.default_rng(0), int(n_points / 0.6)
    grid, kept = np.arange(-30, span + 1, 0.25), np.exp(-0.25 / timescale)
    signal = lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=len(grid)))
    times = (rng.choice(span, n_points, replace=False) if is_daily else rng.uniform(0, span, n_points) for _ in "ts")
    return [
        (t, rng.normal(np.interp(t - delay, grid, signal), 0.2), np.full(n_points, 0.2))
        for t, delay in zip(map(np.sort, times), (0, 20), strict=True)
    ]


def delay_of(estimator, n_points, is_daily=False):
    return partial(cf.estimate_delay, estimator.fit(*echo(n_points, is_daily)), LAGS, **RESAMPLING)


def on_pool(call, n_objects, lags=range(1, 21)):
    rng = np.random.default_rng(0)
    curves = [(np.sort(rng.uniform(0, 50, 30)), rng.normal(size=30)) for _ in range(n_objects)]
    return partial(call, cf.PooledCorrelationEstimator(standardize="together").fit(curves), lags, **RESAMPLING)


def noise_model(model, n_points):
    return partial(cf.fit_noise_model, recommended().fit(echo(n_points)[0]), model=model)


def refused_bootstrap(*arguments, **options):
    with suppress(ValueError):
        cf.bootstrap(*arguments, **options)
        raise AssertionError("This job was meant to be over the limit.")


JOBS = {
    "`estimate_delay`, 1e4 random times": (10_000, partial(delay_of, recommended())),
    "The same, daily with gaps": (10_000, partial(delay_of, recommended(), is_daily=True)),
    "The same, interpolated": (10_000, partial(delay_of, cf.InterpolatedCorrelationEstimator())),
    "`bootstrap`, 1e4 objects of 30 points": (10_000, partial(on_pool, cf.bootstrap)),
    "Refusing that at 1e4 lags": (10_000, partial(on_pool, refused_bootstrap, lags=np.linspace(0, 50, 10_000))),
    "`significance`, 3e3 such objects": (3000, partial(on_pool, cf.significance)),
    "`fit_noise_model`, 2e4 points": (20_000, partial(noise_model, "damped")),
    "The same, power law": (20_000, partial(noise_model, "power_law")),
}


def measure(name, size):
    """Return the seconds of a job, and the megabytes that it adds once all is compiled."""
    usual_size, make = JOBS[name]
    if refused_bootstrap not in make.args:  # A smaller job would not be refused.
        make(usual_size // 5)()
    job = make(size)
    memory = added_megabytes(job)
    return seconds(job, 0.1), memory


def growth_rows():
    for name, (size, _) in JOBS.items():
        (small, _), (large, memory) = (in_new_process("growth", f"measure({name!r}, {n})") for n in (size, 10 * size))
        yield name, duration(small), duration(large), f"{large / small:.1f}", f"{memory:.0f} MB"


def relative_errors(n_points, longest_lag, width, timescale, n_series, **settings):
    """Return the way in which 32 subsets are correlated, and their errors over their scatter at each lag."""
    rng, lags = np.random.default_rng(0), np.linspace(1, longest_lag, 60)
    curves = [curve[:2] for curve in echo(n_points, timescale=timescale)[:n_series]]
    estimator = cf.CorrelationEstimator(bin_width=width, **settings)
    replicator = read_fitted(estimator.fit(*curves)).correlation.replicator(lags)
    kept = rng.random((32, n_series, n_points)) < 0.63
    quick = replicator.correlate(
        [Replicates(np.tile(x, (32, 1)), 1.0 * kept[:, side]) for side, (_, x) in enumerate(curves)]
    )
    subsets = ([(t[mask], x[mask]) for (t, x), mask in zip(curves, masks, strict=True)] for masks in kept)
    exact = np.array([estimator.fit(*subset).transform(lags) for subset in subsets])
    has_scatter = (np.isfinite(exact).sum(axis=0) > 16) & (nan_std(exact) > 1e-6)
    return getattr(replicator, "method", "list"), (
        (quick - exact)[:, has_scatter] / nan_std(exact)[has_scatter]
    ).ravel()


def replicate_rows():
    errors = {"list": [], "nufft": [], "realspace": []}
    sizes = (60, 40, 0.1), (60, 40, 3), (300, 60, 0.6), (3000, 10, 0.6), (3000, 1000, 0.6)  # Points, lag, width.
    for size, timescale, n_series, kernel, normalization in itertools.product(
        sizes, (1, 100), (1, 2), ("gaussian", "hann"), ("lag0", "pearson")
    ):
        way, found = relative_errors(*size, timescale, n_series, kernel=kernel, normalization=normalization)
        errors[way].append(np.abs(found[np.isfinite(found)]))
    for way, name in ("list", "A list of the pairs"), ("nufft", "New fits"):
        found = np.concatenate(errors[way])
        yield (
            name,
            *(
                f"{100 * size:.2g}%" if size < 0.1 else f"{size:.0%}"
                for size in (np.median(found), np.quantile(found, 0.99), found.max())
            ),
        )


def run():
    table("growth", ["Job", "Time", "At ten times the size", "Ratio", "Peak memory added there"], growth_rows())
    table("replicates", ["Replicates from", "Median", "99th percentile", "Largest"], replicate_rows())
