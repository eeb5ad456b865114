"""How often the intervals cover and the tests raise a false alarm, also where their assumptions fail."""

import warnings
from functools import partial

import numpy as np
from manual import write_table
from report import repeat
from scipy.ndimage import gaussian_filter1d

from nufftcf_sklearn import CorrelationEstimator, bootstrap, datasets, estimate_delay, estimate_period, significance

write = partial(write_table, "uncertainty.md")
LAGS = np.array([3.0, 5, 10, 20, 40])


def red_noise(t, timescale, rng):
    """The generator's noise has a correlation time of 10, so stretch the time axis. t must be sorted."""
    return datasets.make_benchmark_series(sampling=t * 10 / timescale, random_state=rng).x


def block_trial(span, slow_share, trend, options, seed):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, span, int(0.41 * span)))
    x = np.sqrt(1 - slow_share) * red_noise(t, 10, rng) + np.sqrt(slow_share) * red_noise(t, 1000, rng)
    truth = (1 - slow_share) * np.exp(-LAGS / 10) + slow_share * np.exp(-LAGS / 1000)
    fitted = CorrelationEstimator(bin_width=0.5, **options).fit(t, x + trend * t / span)
    result, pairs = bootstrap(fitted, LAGS, n_resamples=400, random_state=seed), fitted.correlogram(LAGS).pair_count
    naive = abs(result.correlation - truth) < 1.96 / np.sqrt(pairs)
    return np.mean((result.low <= truth) & (truth <= result.high)), naive.mean()


def block_rows():
    for name, case in {
        "365 correlation times": (3650, 0, 0, {}),
        'The same, `"pearson"`': (3650, 0, 0, {"normalization": "pearson"}),
        "100 correlation times": (1000, 0, 0, {}),
        "Short: 30 correlation times": (300, 0, 0, {}),
        "Long memory: 30% of the variance lasts 1,000 d": (3650, 0.3, 0, {}),
        "A trend of two deviations over the record": (3650, 0, 2, {}),
        'The same, with `detrend="linear"`': (3650, 0, 2, {"detrend": "linear"}),
    }.items():
        yield name, *(f"{hits.mean():.0%}" for hits in repeat(partial(block_trial, *case), 300))


def smooth_noise(t, rng):
    return np.interp(t, np.arange(1000), gaussian_filter1d(rng.normal(size=1000), 8, mode="wrap")) * 5


NOISES = {
    "Red noise, 15 d": lambda t, rng: red_noise(t, 15, rng),
    "Red noise, 300 d": lambda t, rng: red_noise(t, 300, rng),
    "Noise smoothed over 8 d": smooth_noise,
}


def alarm_trial(noise, seed):
    rng = np.random.default_rng(seed)
    t, s = np.sort(rng.uniform(0, 600, (2, 200)))
    x, y = (rng.normal(NOISES[noise](times, rng), 0.1) for times in (t, s))
    fitted = CorrelationEstimator(bin_width=2, normalization="pearson").fit(t, x, s, y, x_err=0.1, y_err=0.1)
    test = partial(significance, fitted, np.arange(-60, 61, 2), n_resamples=99, random_state=seed)
    alarms = [test(null=null).global_p_value <= 0.05 for null in ("red_noise", "white")]
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = np.isfinite(estimate_period(CorrelationEstimator().fit(t, x)).period)
    return *alarms, found, found and not caught


# What is added to red noise over five years, and the argument that takes it off.
ADDED = {
    "A trend of four deviations": (lambda t, rng: t / 450, {"detrend": "linear"}),
    "A slow swing of ±3 deviations": (lambda t, rng: 3 * np.sin(t / 400 + rng.uniform(0, 6.3)), {"detrend": 300}),
    "A yearly cycle of ±1.5": (
        lambda t, rng: 1.5 * np.sin(2 * np.pi * (t / 365.25 + rng.random())),
        {"season": 365.25},
    ),
}


def unrelated_pair(added, seed):
    rng = np.random.default_rng(seed)
    return [
        (t, rng.normal(red_noise(t, 15, rng), 0.1) + added(t, rng)) for t in np.sort(rng.uniform(0, 1826, (2, 400)))
    ]


def removal_trial(name, seed):
    (added, cure), lags = ADDED[name], np.arange(-90, 91, 3)
    estimators = (CorrelationEstimator(bin_width=2, normalization="pearson", **options) for options in ({}, cure))
    fits = (estimator.fit(*unrelated_pair(added, seed)) for estimator in estimators)
    return [significance(fitted, lags, n_resamples=99, random_state=seed).global_p_value <= 0.05 for fitted in fits]


def removal_rows():
    for name, (_, cure) in ADDED.items():
        argument = "`{}={!r}`".format(*next(iter(cure.items()))).replace("'", '"')
        yield name, argument, *(f"{alarms.mean():.1%}" for alarms in repeat(partial(removal_trial, name), 300))


def bias_trial(detrend, lags, seed):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 3650, 1500))
    return CorrelationEstimator(bin_width=0.5, detrend=detrend).fit(t, red_noise(t, 10, rng)).transform(lags)


def write_bias():
    lags = np.array([5, 10, 20, 50, 100, 300])
    rows = [("The truth", *(f"{value:.2f}" for value in np.exp(-lags / 10)))]
    for detrend in (None, "linear", 1000, 300, 100):
        means = repeat(partial(bias_trial, detrend, lags), 300).mean(axis=1)
        rows.append((f"`detrend={detrend!r}`".replace("'", '"'), *(f"{round(value, 2) + 0:.2f}" for value in means)))
    write("bias", ["Mean ACF at", *(f"{lag} d" for lag in lags)], rows)


def delay_trial(coupling, seed):
    rng, data = np.random.default_rng(seed), datasets.make_coupled_pair(coupling, 20, n_days=600, random_state=seed)
    fitted = CorrelationEstimator(bin_width=2, normalization="pearson")
    fitted.fit(data.t, rng.normal(data.x, 0.1), data.s, rng.normal(data.y, 0.1), x_err=0.1, y_err=0.1)
    result = estimate_delay(fitted, np.arange(-20, 60, 0.5), n_resamples=200, random_state=seed)
    return result.low <= 20 <= result.high, result.centroid, (result.high - result.low) / 2


def delay_rows():
    for coupling in (1.0, 0.95, 0.7, 0.5):
        hits, centroids, halves = repeat(partial(delay_trial, coupling), 300)
        scatter = np.nanpercentile(abs(centroids - 20), 68)
        yield coupling, f"{hits.mean():.0%}", f"{np.nanmedian(halves):.2f}", f"{scatter:.2f}"


def run():
    write("blocks", ["Record", "Block bootstrap", "±1.96/√pairs"], block_rows())
    rows = (
        (noise, *(f"{alarms.mean():.1%}" for alarms in repeat(partial(alarm_trial, noise), 300))) for noise in NOISES
    )
    write(
        "alarms",
        ["Unrelated series of", '`null="red_noise"`', '`null="white"`', "A period is reported", "Without a warning"],
        rows,
    )
    write("removal", ["Both series have", "Cure", "False alarms, left in", "Removed"], removal_rows())
    write_bias()
    write("delay", ["Coupling ρ", "Coverage", "Median half-width [d]", "68% of the errors are under [d]"], delay_rows())
