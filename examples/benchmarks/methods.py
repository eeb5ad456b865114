"""The other estimators, surrogates, the period search and the features, each beside a baseline."""

import importlib.util
import time
import warnings
from functools import partial

import nifty_ls
import numpy as np
import observations
from batches import pair
from measure import LAGS, added_megabytes, duration, in_new_process, seconds, series, table
from peers import with_pyzdcf

import nufftcf_sklearn as cf


def interpolated():
    (name, curves), lags, rng = pair(), np.arange(-50, 100, 0.5), np.random.default_rng(0)
    (t, x, _), (s, y, _) = (np.array(curve)[:, rng.random(len(curve[0])) < 0.63] for curve in curves)
    draw = seconds(
        lambda: [np.corrcoef(x, np.interp(t + lag, s, y)) + np.corrcoef(y, np.interp(s - lag, t, x)) for lag in lags]
    )
    ours = seconds(lambda: cf.estimate_delay(cf.InterpolatedCorrelationEstimator().fit(*curves), lags))
    yield f"Interpolated delay of {name}, 1,000 replicates at 300 lags", ours, "numpy, lag by lag", 1000 * draw


def delay_model():
    curves, lags = observations.images(observations.catalogue("lenses")[0][1]), np.arange(-200, 201)
    fitted = cf.InterpolatedCorrelationEstimator(max_gap=60, local_trend=True).fit(*curves)
    ours, peak = (seconds(partial(method, fitted, lags)) for method in (cf.fit_delay_model, cf.estimate_delay))
    yield f"`fit_delay_model` on a lens of {len(curves[0][0])} nights, 401 lags", ours, "Our `estimate_delay`", peak


def removal():
    took, memory = in_new_process("methods", "largest_removal()")
    yield f"`detrend=200, season=365.25, clip=5`, 1e6 points ({memory:.0f} MB added)", took, "", np.nan


def declustering():
    data = series("random", 1_000_000)
    ours, plain = (seconds(partial(cf.CorrelationEstimator(decluster=length).fit, *data)) for length in (2, None))
    yield "A fit with `decluster=2`, 1e6 random times", ours, "Our plain fit", plain


def largest_removal():
    estimator, data = cf.CorrelationEstimator(detrend=200, season=365.25, clip=5), series("random", 1_000_000)
    estimator.fit(*series("random", 20_000))
    memory = added_megabytes(partial(estimator.fit, *data))
    return seconds(partial(estimator.fit, *data)), memory


def z_transformed():
    first, second = series("random", 1000), series("random", 1000, seed=1)
    ours = seconds(
        lambda: cf.zdcf(cf.CorrelationEstimator().fit(first, second, x_err=0.01, y_err=0.01), n_resamples=100)
    )
    peer = np.nan
    if importlib.util.find_spec("pyzdcf"):
        with_pyzdcf(first[0][:50], first[1][:50])
        peer = once(partial(with_pyzdcf, *first, second=second, n_runs=100))
    yield "ZDCF of two curves of 1,000 points, 100 Monte Carlo runs", ours, "pyZDCF", peer
    took, memory = in_new_process("methods", "largest_zdcf()")
    yield f"ZDCF of two curves of 10,000 points ({memory / 1024:.1f} GB added)", took, "", np.nan


def once(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def largest_zdcf():
    fitted, took = cf.CorrelationEstimator().fit(series("random", 10_000), series("random", 10_000, seed=1)), []
    memory = added_megabytes(lambda: took.append(once(partial(cf.zdcf, fitted))))
    return took[0], memory


def fourier():
    for spectrum in ("sinc", "lomb_scargle"):
        estimator = cf.FourierCorrelationEstimator(spectrum=spectrum, bin_width=0.5)
        yield (
            f'`spectrum="{spectrum}"`, 1e5 points',
            seconds(partial(estimator.fit_transform, *series("random", 100_000), lags=LAGS)),
            "",
            np.nan,
        )


def surrogates():
    t, x = series("regular", 18_000, 720)
    t, lags, estimator = t + 1e-4 * np.sin(t), np.linspace(0, 10, 1000), cf.CorrelationEstimator(max_lag=10)
    refit = seconds(partial(estimator.fit_transform, t, x, lags=lags))
    yield (
        "1,000 surrogates of a TESS sector at 1,000 lags",
        seconds(partial(cf.significance, estimator, lags)),
        "1,000 of our own fits",
        1000 * refit,
    )


def periods():
    tables = [table.sort_values("mjd") for _, table in observations.catalogue("stripe82")[:20]]
    curves = [tuple(table.loc[table["band"] == "g", ["mjd", "mag", "err"]].to_numpy().T.copy()) for table in tables]
    grid = {"fmin": 1 / 1.2, "fmax": 5, "nterms": 3, "nthreads": 1}
    peer = seconds(
        lambda: [nifty_ls.lombscargle(t - t[0], x, err, Nf=int(42 * np.ptp(t)), **grid) for t, x, err in curves]
    )
    ours = seconds(
        lambda: [cf.estimate_period(cf.CorrelationEstimator().fit(c), min_period=0.2, max_period=1.2) for c in curves]
    )
    yield "Period of an RR Lyrae star, one band, 0.2 to 1.2 d", ours / 20, "nifty-ls, 3 terms", peer / 20
    estimator = cf.CorrelationEstimator(columns={"group": "band"})
    yield (
        "The same star, five bands, no range",
        seconds(lambda: [cf.estimate_period(estimator.fit(table)) for table in tables]) / 20,
        "",
        np.nan,
    )


def features():
    for name, curves in ("EROS", observations.eros()[0][::10]), ("ASAS", observations.asas()[0][::10]):
        ours = seconds(partial(cf.CorrelationFeatures(min_period=1 / 12, cycle=True).fit_transform, curves)) / len(
            curves
        )
        yield (
            f"Features of an {name} curve, with `cycle=True`",
            ours,
            "cesium, 73 features",
            with_cesium(curves[:10]) / 10,
        )


def with_cesium(curves):
    if not importlib.util.find_spec("cesium"):
        return np.nan
    warnings.filterwarnings("ignore", category=FutureWarning, module="cesium")
    from cesium import features, featurize

    names = features.GENERAL_FEATS + features.LOMB_SCARGLE_FEATS
    times, values, errors = map(list, zip(*curves, strict=True))
    job = partial(featurize.featurize_time_series, features_to_use=names, scheduler="synchronous")
    job(times[:1], values[:1], errors[:1])
    return once(partial(job, times, values, errors))


def rows():
    on_real_data = (delay_model, periods, features) if observations.FOLDER else ()
    for part in (interpolated, z_transformed, fourier, surrogates, removal, declustering, *on_real_data):
        for job, ours, baseline, theirs in part():
            yield (
                job,
                duration(ours),
                *(("",) * 3 if np.isnan(theirs) else (baseline, duration(theirs), f"{theirs / ours:.3g}")),
            )


def run():
    table("methods", ["Job", "Ours", "Baseline", "Its time", "Over ours"], rows())
