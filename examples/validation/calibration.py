"""How often the intervals cover and the tests raise a false alarm, also where their assumptions fail."""

import itertools
from functools import partial

import numpy as np
from manual import write_table
from report import repeat
from scipy.ndimage import gaussian_filter1d

from nufftcf_sklearn import (
    CorrelationEstimator,
    PooledCorrelationEstimator,
    bootstrap,
    datasets,
    estimate_delay,
    estimate_period,
    fit_delay_model,
    significance,
)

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
        "Slow variation: 30% of the variance lasts 1,000 d": (3650, 0.3, 0, {}),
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
    "Flares: the exponential of red noise": lambda t, rng: np.exp(1.5 * red_noise(t, 15, rng)),
}


def alarm_trial(noise, seed):
    rng = np.random.default_rng(seed)
    t, s = np.sort(rng.uniform(0, 600, (2, 200)))
    x, y = (rng.normal(NOISES[noise](times, rng), 0.1) for times in (t, s))
    fitted = CorrelationEstimator(bin_width=2, normalization="pearson").fit(t, x, s, y, x_err=0.1, y_err=0.1)
    test = partial(significance, fitted, np.arange(-60, 61, 2), n_resamples=99, random_state=seed)
    alarms = [test(null=null).global_p_value <= 0.05 for null in ("red_noise", "white")]
    period = estimate_period(CorrelationEstimator().fit(t, x))
    return *alarms, period.false_alarm_probability <= 0.05, period.reliable


def period_trial(shape, noise, seed):
    rng = np.random.default_rng(seed)
    t, period = np.sort(rng.uniform(0, 600, 150)), np.exp(rng.uniform(0, 3))
    phases = t / period + rng.random()
    x = np.sin(2 * np.pi * phases) if shape == "Sinusoid" else 3 * np.minimum(phases % 1 / 0.2, (1 - phases % 1) / 0.8)
    x += 0.5 * (rng.normal(size=len(t)) if noise == "white" else rng.normal(red_noise(t, 15, rng), 0.3))
    result = estimate_period(CorrelationEstimator().fit(t, x))
    return result.reliable, abs(result.period - period) < 2 * result.uncertainty


def period_rows():
    for shape, noise in itertools.product(["Sinusoid", "Sawtooth"], ["white", "red"]):
        reliable, covered = repeat(partial(period_trial, shape, noise), 300)
        yield f"{shape} in {noise} noise", f"{reliable.mean():.0%}", f"{covered[reliable > 0].mean():.0%}"


def pool_trial(n_points, span, timescale, standardize, seed):
    rng = np.random.default_rng(seed)
    times = np.sort(rng.uniform(0, span, (2, 40, n_points)))
    curves, others = ([(t, red_noise(t, timescale, rng)) for t in side] for side in times)
    pooled, lags = PooledCorrelationEstimator(standardize=standardize), timescale * np.array([0.3, 0.6])
    band = bootstrap(pooled.fit(curves), lags, n_resamples=200, random_state=seed)
    truth = np.exp(-lags / timescale)
    test = significance(pooled.fit(curves, others), np.linspace(-1, 1, 7) * span / 3, n_resamples=99, random_state=seed)
    return np.mean((band.low <= truth) & (truth <= band.high)), bool(band.warnings), test.global_p_value <= 0.05


def pool_rows():
    for name, case in {"10 points in 2 correlation times": (10, 10, 5), "100 points in 40": (100, 400, 10)}.items():
        for standardize in ("each", "together"):
            rates = repeat(partial(pool_trial, *case, standardize), 300).mean(axis=1)
            yield name, f'`"{standardize}"`', *(f"{rate:.0%}" for rate in rates)


def rows_trial(density, seed):
    """Return the error from resampling rows, the error of the block bootstrap, and the estimate itself."""
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 3650, int(density * 3650)))
    x, estimator = red_noise(t, 10, rng), CorrelationEstimator.recommended(bin_width=0.5)
    picks = rng.integers(len(t), size=(40, len(t)))
    by_rows = np.std([estimator.fit_transform(t[rows], x[rows], lags=LAGS) for rows in picks], axis=0, ddof=1)
    blocks = bootstrap(estimator.fit(t, x), LAGS, n_resamples=200, random_state=seed)
    return by_rows, blocks.standard_error, blocks.correlation


def resampled_rows():
    for density in (0.2, 0.4, 1, 3):
        *errors, estimates = repeat(partial(rows_trial, density), 300).swapaxes(0, 1)
        yield density, *(f"{np.mean(of_one.mean(axis=1) / estimates.std(axis=1)):.2f}" for of_one in errors)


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
    rng = np.random.default_rng(seed)
    delay = rng.uniform(
        10, 30
    )  # A whole number of days would let the shifted times coincide, which flatters the model.
    data = datasets.make_coupled_pair(coupling, delay, n_days=600, random_state=rng)
    fitted = CorrelationEstimator(bin_width=2, normalization="pearson")
    fitted.fit(data.t, rng.normal(data.x, 0.1), data.s, rng.normal(data.y, 0.1), x_err=0.1, y_err=0.1)
    lags = np.arange(-20, 60, 0.5)
    peak, model = estimate_delay(fitted, lags, n_resamples=200, random_state=seed), fit_delay_model(fitted, lags)
    return peak.low <= delay <= peak.high, peak.centroid - delay, model.low <= delay <= model.high, model.delay - delay


def delay_rows():
    for coupling in (1.0, 0.95, 0.7, 0.5):
        cells = [
            (f"{hits.mean():.0%}", f"{np.nanpercentile(abs(errors), 68):.2f}")
            for hits, errors in repeat(partial(delay_trial, coupling), 300).reshape(2, 2, -1)
        ]
        yield coupling, *cells[0], *cells[1]


def alarm_rows():
    for noise in NOISES:
        yield noise, *(f"{alarms.mean():.1%}" for alarms in repeat(partial(alarm_trial, noise), 300))


def run():
    write("blocks", ["Record", "Block bootstrap", "±1.96/√pairs"], block_rows())
    write("rows", ["Points a day", "Resampling rows", "`bootstrap`"], resampled_rows())
    header = ["Unrelated series of", '`null="red_noise"`', '`null="white"`', "Period: false alarm", "Period: reliable"]
    write("alarms", header, alarm_rows())
    write("removal", ["Both series have", "Fix", "False alarms, left in", "Removed"], removal_rows())
    write_bias()
    header = ["Coupling ρ", "Peak: coverage", "Peak: error [d]", "Model: coverage", "Model: error [d]"]
    write("delay", header, delay_rows())
    write("periods", ["Signal", "Reliable", "Of those, 2σ holds the period"], period_rows())
    header = ["40 objects, each of", "`standardize`", "Coverage", "With a warning", "False alarms"]
    write_table("many-series.md", "pools", header, pool_rows())
