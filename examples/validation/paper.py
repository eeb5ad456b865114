"""The experiments of Campagne's nufftcf paper, over many realisations."""

from functools import partial

import numpy as np
import observations
from manual import write_table
from report import repeat, spread

from nufftcf_sklearn import CorrelationEstimator, datasets, estimate_period, fit_rotation_model

write = partial(write_table, "validation.md")
ACF_ERRORS = {"sine": (0.03, 0.05, 0.04), "exponential": (0.08, 0.11, 0.07)}
PEAKS = {0.1: 0.167, 0.2: 0.255, 0.3: 0.351, 0.5: 0.539, 0.7: 0.724, 0.95: 0.962}
FAR_NOISE = {0.2: 0.047, 0.3: 0.045, 0.5: 0.041, 0.7: 0.038, 0.95: 0.042}
LONG_RECORD_BIAS = {0.2: "-0.030", 0.95: "-0.008"}
CCF_LAGS = np.arange(1.0, 181)


def correlate(data, lags, **options):
    estimator = CorrelationEstimator(bin_width=0.5, max_lag=lags.max(), **options)
    return estimator.fit(data.t, data.x, data.get("s"), data.get("y")).transform(lags)


def acf_error(process, sampling, seed):
    data, lags = datasets.make_benchmark_series(process, sampling, random_state=seed), np.arange(1.0, 366)
    errors = (correlate(data, lags, normalization=name) - data.correlation(lags) for name in ("lag0", "pearson"))
    return [len(data.t), *(np.sqrt(np.nanmean(error**2)) for error in errors)]


def acf_rows():
    samplings = {"1": 1, "2": 2, "3, simulated dates": 3}
    if observations.FOLDER:
        samplings = {"1": 1, "2": 2, "3, real dates": observations.monitoring_dates()}
    for process, published in ACF_ERRORS.items():
        for (name, sampling), value in zip(samplings.items(), published, strict=True):
            size, lag0, pearson = repeat(partial(acf_error, process, sampling), 100)
            yield f"{process} {name}", f"{size.mean():.0f}", value, spread(lag0), spread(pearson)


def found_delay(process, delay, seed):
    data = datasets.make_shifted_pair(process, delay, random_state=seed)
    return [CCF_LAGS[correlate(data, CCF_LAGS, normalization=name).argmax()] for name in ("lag0", "pearson")]


def delay_rows():
    for process in ("exponential", "sine"):
        for delay in (20, 60, 120):
            yield process, delay, *(spread(found, 1) for found in repeat(partial(found_delay, process, delay), 100))


def peak(coupling, n_days, seed):
    data = datasets.make_coupled_pair(coupling, n_days=n_days, random_state=seed)
    curve = correlate(data, CCF_LAGS)
    near = abs(CCF_LAGS[curve.argmax()] - 60) <= 5
    return curve.max(), correlate(data, CCF_LAGS, kernel="rectangle").max(), near, curve[abs(CCF_LAGS - 60) > 50].std()


def peak_tables():
    short, long = ({rho: repeat(partial(peak, rho, n_days), 100) for rho in PEAKS} for n_days in (3650, 36_500))
    write(
        "peaks",
        ["ρ", "Paper, Gaussian", "Gaussian", "Rectangle", "Peak within 5 d of the delay"],
        [(rho, PEAKS[rho], spread(each[0]), spread(each[1]), f"{each[2].mean():.0%}") for rho, each in short.items()],
    )
    rows = [
        [
            *(rho, f"{PEAKS[rho] - rho:.3f}", spread(short[rho][0] - rho), noise, spread(short[rho][3])),
            *(LONG_RECORD_BIAS.get(rho, ""), spread(long[rho][0] - rho), spread(long[rho][3])),
        ]
        for rho, noise in FAR_NOISE.items()
    ]
    header = ["ρ", "Bias, paper", "Bias", "Noise, paper", "Noise", "Bias ×10, paper", "Bias ×10", "Noise ×10"]
    write("bias", header, rows)


def taper_rows():
    for kernel in ("rectangle", "hann"):
        yield kernel, spread(repeat(partial(taper_error, kernel), 50), 4)


def taper_error(kernel, seed):
    t = np.random.default_rng(seed).uniform(0, 3650, 1500)
    data = datasets.make_benchmark_series(sampling=t, random_state=seed)
    tapered, exact = (correlate(data, CCF_LAGS, kernel=kernel, method=method) for method in ("nufft", "realspace"))
    return np.abs(tapered - exact).max()


def star(seed):
    data = datasets.make_rotating_star(random_state=seed)
    fitted = CorrelationEstimator(bin_width=0.5).fit(data.t, data.x, x_err=data.x_err)
    period = estimate_period(fitted)
    model = fit_rotation_model(fitted, np.arange(1, 15))
    return period.period, fitted.dilution_, model.dilution, model.timescale, period.uncertainty, model.timescale_error


def star_rows():
    period, dilution, fitted_dilution, timescale, period_error, timescale_error = repeat(star, 200)
    yield "Period [d]", 12, 12, spread(period), f"{np.median(period_error):.3f}"
    yield "κ from the errors", "", 0.954, spread(dilution), ""
    yield "κ from the fit", "", "0.938 ± 0.019", spread(fitted_dilution), ""
    yield "τn [d]", 3.5, "4.09 ± 0.38", spread(timescale, 2), f"{np.median(timescale_error):.2f}"
    yield "Median τn [d]", 3.5, "", f"{np.median(timescale):.2f}", ""
    for count, published in ((20, "3.60 ± 0.24"), (200, "")):
        mean, error = timescale[:count].mean(), timescale[:count].std(ddof=1) / count**0.5
        yield f"Mean τn of {count} realisations ± its error [d]", 3.5, published, f"{mean:.2f} ± {error:.2f}", ""


def run():
    write("acf", ["Series", "Points", "Paper", '`"lag0"`', '`"pearson"`'], acf_rows())
    write("delays", ["Process", "Delay [d]", 'Found, `"lag0"`', 'Found, `"pearson"`'], delay_rows())
    peak_tables()
    write_table("choosing.md", "taper", ["Kernel", "Largest error over 180 lags"], taper_rows())
    write("star", ["Quantity", "Injected", "Paper", "Ours", "Our median stated error"], star_rows())
