"""Many small correlations: features of a survey, and FR/RSS replicates."""

from functools import partial

import nufftcf
import numpy as np
import observations
from measure import duration, seconds, table

from nufftcf_sklearn import CorrelationEstimator, CorrelationFeatures, bootstrap
from nufftcf_sklearn.datasets import make_blazar_pair, make_light_curves

LAGS = np.arange(-100.0, 200)


def survey():
    if not observations.FOLDER:
        return "3,641 simulated curves", [curve[:2] for curve in make_light_curves(3641, random_state=0)[0]]
    return "3,641 EROS curves", [curve[:2] for curve in observations.eros()[0]]


def pair():
    if not observations.FOLDER:
        data = make_blazar_pair(n_days=4700, random_state=0)
        return "a simulated pair", [(data.t, data.x, data.x_err), (data.s, data.y, data.y_err)]
    return "NGC 5548", [tuple(curve.T) for curve in observations.agn("NGC5548")]


def loop_over_nufftcf(function, curves, count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        data = []
        for t, x, err in curves:
            kept, times_drawn = np.unique(rng.integers(len(t), size=len(t)), return_counts=True)
            data += [t[kept], rng.normal(x[kept], err[kept] / np.sqrt(times_drawn))]
        function(LAGS, *data, 0.5)


def rows():
    def row(name, job, peer):
        one, two = (seconds(partial(job, n_jobs), 1.0) for n_jobs in (1, 2))
        return name, *map(duration, (one, two, peer)), f"{peer / one:.0f}", f"{one / two:.2f}"

    (name, curves), lags = survey(), np.arange(1.0, 50)
    features = partial(CorrelationFeatures, lags=lags, bin_width=0.5, normalization="variance", summaries=False)
    peer = seconds(lambda: [nufftcf.compute_acf_gaussian_realspace(lags, t, x, 0.5) for t, x in curves])
    yield row(f"{name}, 49 lags", lambda n_jobs: features(n_jobs=n_jobs).fit_transform(curves), peer)

    defaults = [seconds(partial(CorrelationFeatures(n_jobs=n_jobs).fit_transform, curves), 2) for n_jobs in (1, 2)]
    yield f"{name}, `CorrelationFeatures()`", *map(duration, defaults), "", "", f"{defaults[0] / defaults[1]:.2f}"

    name, both = pair()
    functions = nufftcf.compute_ccf_gaussian_realspace, nufftcf.compute_ccf_gaussian_nufft
    each = min(seconds(partial(loop_over_nufftcf, function, both, 20)) for function in functions) / 20

    def resample(count, n_jobs):
        fitted = CorrelationEstimator(bin_width=0.5).fit(*both)
        return bootstrap(fitted, LAGS, scheme="fr_rss", n_resamples=count, random_state=0, n_jobs=n_jobs)

    for count in (1000, 20_000):
        yield row(f"{count:,} FR/RSS replicates of {name}, 300 lags", partial(resample, count), count * each)


def run():
    table(
        "batches", ["Job", "One worker", "Two", "Loop over nufftcf", "nufftcf over one worker", "One over two"], rows()
    )
