"""How often the intervals cover and the tests raise a false alarm, also where their assumptions fail."""

from functools import partial

import numpy as np
from report import repeat, write_table
from scipy.ndimage import gaussian_filter1d

from nufftcf_sklearn import CorrelationEstimator, bootstrap, datasets, estimate_delay, estimate_period, significance

write = partial(write_table, "uncertainty.md")
LAGS = np.array([3.0, 5, 10, 20, 40])


def red_noise(t, timescale, rng):
    """The generator's noise has a correlation time of 10, so stretch the time axis. t must be sorted."""
    return datasets.make_benchmark_series(sampling=t * 10 / timescale, random_state=rng).x


def block_trial(span, slow_share, trend, normalization, seed):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, span, int(0.41 * span)))
    x = np.sqrt(1 - slow_share) * red_noise(t, 10, rng) + np.sqrt(slow_share) * red_noise(t, 1000, rng)
    truth = (1 - slow_share) * np.exp(-LAGS / 10) + slow_share * np.exp(-LAGS / 1000)
    fitted = CorrelationEstimator(bin_width=0.5, normalization=normalization).fit(t, x + trend * t / span)
    result, pairs = bootstrap(fitted, LAGS, n_resamples=400, random_state=seed), fitted.correlogram(LAGS).pair_count
    naive = abs(result.correlation - truth) < 1.96 / np.sqrt(pairs)
    return np.mean((result.low <= truth) & (truth <= result.high)), naive.mean()


def block_rows():
    for name, case in {
        "365 correlation times": (3650, 0, 0, "lag0"),
        'The same, `"pearson"`': (3650, 0, 0, "pearson"),
        "100 correlation times": (1000, 0, 0, "lag0"),
        "Short: 30 correlation times": (300, 0, 0, "lag0"),
        "Long memory: 30% of the variance lasts 1,000 d": (3650, 0.3, 0, "lag0"),
        "A trend of two deviations over the record": (3650, 0, 2, "lag0"),
    }.items():
        yield name, *(f"{hits.mean():.0%}" for hits in repeat(partial(block_trial, *case), 300))


def smooth_noise(t, rng):
    return np.interp(t, np.arange(1000), gaussian_filter1d(rng.normal(size=1000), 8, mode="wrap")) * 5


NOISES = {
    "Red noise, 15 d": lambda t, rng: red_noise(t, 15, rng),
    "Red noise, 300 d": lambda t, rng: red_noise(t, 300, rng),
    "Noise smoothed over 8 d": smooth_noise,
    "Red noise on a trend of four deviations": lambda t, rng: red_noise(t, 15, rng) + t / 150,
}


def alarm_trial(noise, seed):
    rng = np.random.default_rng(seed)
    t, s = np.sort(rng.uniform(0, 600, (2, 200)))
    x, y = (rng.normal(NOISES[noise](times, rng), 0.1) for times in (t, s))
    fitted = CorrelationEstimator(bin_width=2, normalization="pearson").fit(t, x, s, y, x_err=0.1, y_err=0.1)
    test = partial(significance, fitted, np.arange(-60, 61, 2), n_resamples=99, random_state=seed)
    alarms = [test(null=null).global_p_value <= 0.05 for null in ("red_noise", "white")]
    return *alarms, np.isfinite(estimate_period(CorrelationEstimator().fit(t, x)).period)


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
    write("alarms", ["Unrelated series of", '`null="red_noise"`', '`null="white"`', "A period is reported"], rows)
    write("delay", ["Coupling ρ", "Coverage", "Median half-width [d]", "68% of the errors are under [d]"], delay_rows())
