"""All pairs of many series, and a pool of many short ones."""

import itertools
from functools import partial

import numpy as np
from measure import added_megabytes, duration, in_new_process, seconds, series, table

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, PooledCorrelationEstimator, correlation_matrix

LAGS, SETTINGS = np.arange(-60, 61.0), {"bin_width": 0.5, "normalization": "variance"}


def curves_of(count, n_points=2000):
    return [series("random", n_points, 2000 / 3650, seed) for seed in range(count)]


def measure_matrix(count):
    job = partial(correlation_matrix, CorrelationEstimator(**SETTINGS), lags=LAGS)
    curves = curves_of(count)
    job(curves[:20])
    memory = added_megabytes(partial(job, curves))
    return seconds(partial(job, curves), 2), memory


def rows():
    estimator = CorrelationEstimator(max_lag=60, **SETTINGS)
    pairs = list(itertools.combinations_with_replacement(curves_of(40), 2))
    of_pair = seconds(lambda: [estimator.fit(*pair).transform(LAGS) for pair in pairs], 2) / len(pairs)
    for count in (40, 400):
        took, memory = in_new_process("many", f"measure_matrix({count})")
        loop, result = of_pair * count * (count + 1) / 2, 16 * count**2 * len(LAGS) / 2**20
        memories = f"{memory:.0f} MB, of which the result is {result:.0f}"
        yield f"All pairs of {count} series", duration(took), memories, "Our loop", duration(loop), f"{loop / took:.3g}"
    curves, lags = curves_of(10_000, 30), np.arange(1.0, 30)
    pooled = PooledCorrelationEstimator(CorrelationEstimator(**SETTINGS))
    took = seconds(lambda: pooled.fit(curves).transform(lags), 2)
    features = seconds(partial(CorrelationFeatures(lags=lags, summaries=False, **SETTINGS).fit_transform, curves), 2)
    yield (
        "A pool of 10,000 short curves",
        duration(took),
        "",
        "Their features",
        duration(features),
        f"{features / took:.2g}",
    )


def run():
    table("many", ["Job", "Ours", "Peak memory added", "Baseline", "Its time", "Over ours"], rows())
