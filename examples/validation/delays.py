"""Delays of real and simulated objects, beside the published and the true ones."""

from functools import partial
from itertools import pairwise

import numpy as np
import observations
import pandas as pd
import pastas
from manual import write_table
from report import each
from scipy.signal import lfilter
from sklearn.base import clone

from nufftcf_sklearn import (
    CorrelationEstimator,
    DelayModelResult,
    InterpolatedCorrelationEstimator,
    estimate_delay,
    fit_delay_model,
    zdcf,
)

write = partial(write_table, "validation.md")
NGC5548_METHODS = ("Interpolated, centroid", "Kernel, centroid", "ZDCF, peak", "Model, mean response")


def quoted(result):
    """Write a result of either method."""
    delay = result.delay if isinstance(result, DelayModelResult) else result.centroid
    return f"{delay:.1f} ({result.low:.1f} to {result.high:.1f}){'' if result.reliable else ' ?'}"


def ngc5548_years():
    """Cut the record at the longest gap near each anniversary of the end of its first campaign."""
    t = np.sort(np.vstack(observations.agn("NGC5548"))[:, 0])
    near = [np.abs(t[:-1] - 47830 - 365.25 * year) < 45 for year in range(12)]
    cuts = [t[np.argmax(np.diff(t) * chosen)] + 0.01 for chosen in near]
    return list(pairwise([t[0] - 1, *cuts, t[-1] + 1]))


def ngc5548_delays(bounds):
    """Return the delay, the ends of its interval and the verdict of each of NGC5548_METHODS, for one year."""
    curves, lags = observations.agn("NGC5548", *bounds), np.arange(-50, 100, 0.5)
    kernel = CorrelationEstimator.recommended(bin_width=2, same_time_pairs=False).fit(*curves)
    peaks = (
        estimate_delay(fitted, lags, random_state=0)
        for fitted in (InterpolatedCorrelationEstimator().fit(*curves), kernel)
    )
    model = fit_delay_model(kernel, lags, response=True)
    return [
        *((peak.centroid, peak.low, peak.high, peak.reliable) for peak in peaks),
        (*zdcf(kernel).peak(-50, 100), np.nan),
        (model.delay, model.low, model.high, model.reliable),
    ]


def write_ngc5548():
    delay, low, high, reliable = np.array(each(ngc5548_delays, ngc5548_years()), float).T
    rows = [
        (
            name,
            f"{np.median(delay[row]):.1f} ± {np.median(high[row] - low[row]) / 2:.1f}",
            f"{np.abs(delay[row] - delay[0]).max():.0f}" if row else "",
            "" if np.isnan(reliable[row, 0]) else f"{reliable[row].sum():.0f}",
        )
        for row, name in enumerate(NGC5548_METHODS)
    ]
    write("ngc5548", ["Method", "Median delay and error", "Farthest from the first", "Reliable years"], rows)


def red_noise(n_steps, timescale, rng):
    """Return an Ornstein-Uhlenbeck process of variance 1 at even steps, with its timescale in steps."""
    kept = np.exp(-1 / timescale)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=n_steps), zi=[kept * rng.normal()])[0]


def reservoir(values, mean_delay):
    """Return the exponential response to evenly spaced values that has this mean delay, in steps."""
    return lfilter([1 / (1 + mean_delay)], [1, -mean_delay / (1 + mean_delay)], values)


def disc(rng, is_nightly=False):
    grid, driver = np.arange(-50, 300, 0.05), red_noise(7000, 400, rng)
    t, s = np.tile(np.arange(300.0), (2, 1)) if is_nightly else np.sort(rng.uniform(0, 300, (2, 250)))
    seen = np.interp(t, grid, driver), np.interp(s, grid, reservoir(driver, 60))
    return [(times, rng.normal(x, 0.1), np.full(len(x), 0.1)) for times, x in zip((t, s), seen, strict=True)]


def well(rng):
    rain, visits = rng.gamma(0.4, 5, 10_000), np.arange(1500, 10_000, 14)
    head = reservoir(rain, 150)[visits]
    head = rng.normal(head / head.std() + 0.5 * red_noise(len(visits), 50 / 14, rng), 0.1)
    return (np.arange(len(rain)), rain), (visits, head)


def unrelated_flares(rng):
    curves = []
    for t in np.sort(rng.uniform(0, 600, (2, 200))):
        flux = np.interp(t, np.arange(0, 600, 0.1), np.exp(1.5 * red_noise(6000, 150, rng)))
        curves.append((t, rng.normal(flux, 0.05), np.full(len(t), 0.05)))
    return curves


def model_trial(simulate, lags, response, seed):
    fitted = CorrelationEstimator().fit(*simulate(np.random.default_rng(seed)))
    result = fit_delay_model(fitted, lags, response=response)
    return result.delay, result.low, result.high, result.reliable


def write_responses():
    cases = {
        "A disc's echo, random times": (disc, 3, np.arange(-20, 30, 0.25)),
        "The same, nightly": (partial(disc, is_nightly=True), 3, np.arange(-20, 30, 0.25)),
        "A well, with daily rain": (well, 150, np.arange(0, 450, 5)),
        "Unrelated flaring curves": (unrelated_flares, None, np.arange(-100, 101)),
    }
    rows = []
    for name, (simulate, truth, lags) in cases.items():
        trials = each(partial(model_trial, simulate, lags, truth is not None), range(100))
        delay, low, high, reliable = np.transpose(trials)
        found = (truth, f"{np.median(delay):.1f}", f"{np.mean((low < truth) & (truth < high)):.0%}") if truth else ()
        rows.append((name, *(found or ("",) * 3), f"{reliable.mean():.0%}"))
    write("responses", ["Simulation", "Mean delay", "Median found", "Coverage", "Reliable"], rows)


def echo_row(case):
    """Measure an echo in each way, and follow the advice of the first."""
    name, published, estimator, data, lags = case
    first = estimate_delay(estimator.fit(*data), lags, random_state=0)
    fix, after = next((warning.fix for warning in first.warnings if warning.fix), {}), ""
    if fix:
        cured = estimate_delay(clone(estimator).set_params(**fix).fit(*data), lags, random_state=0)
        after = f"{quoted(cured)}, with `{', '.join(f'{key}={value!r}' for key, value in fix.items())}`"
    estimator.set_params(**{key: value for key, value in fix.items() if key == "season"}).fit(*data)
    models = (fit_delay_model(estimator, lags, response=response) for response in (False, True))
    return name, published, quoted(first), after, *map(quoted, models)


def with_pastas():
    """Quote the time of pastas's exponential response to rain, with red noise and without three yearly harmonics."""
    rain, head = (
        table.set_index(pd.to_datetime(table["date"]))[table.columns[1]] for table in observations.rain_and_head()
    )

    def anomalies(series):
        phases = 2 * np.pi * series.index.to_julian_date().to_numpy() / 365.25
        design = np.column_stack([wave(order * phases) for order in range(4) for wave in (np.cos, np.sin)])
        return series - design @ np.linalg.lstsq(design, series.to_numpy(), rcond=None)[0]

    model = pastas.Model(anomalies(head))
    pastas.StressModel(model, anomalies(rain), pastas.Exponential(), "rain", settings="prec")
    pastas.ArNoiseModel(model)
    model.solve(report=False)
    return "pastas: {optimal:.0f} ± {stderr:.0f}".format(**model.parameters.loc["rain_a"])


def write_echoes():
    lags = np.arange(-50, 100, 0.5)
    agn = [("NGC5548", 47810, "about 20"), ("Mrk335", np.inf, "14.0 ± 0.9"), ("3C120", np.inf, "25.6 ± 2.4")]
    cases = [
        (name, published, InterpolatedCorrelationEstimator(), observations.agn(name, end=end), lags)
        for name, end, published in agn
    ]
    cases.append(
        ("Well nb1", with_pastas(), CorrelationEstimator.recommended(), observations.rain_and_head(), range(-100, 300))
    )
    header = ["Object", "Published", "`estimate_delay`", "After its fix", "`fit_delay_model`", "With `response=True`"]
    write("echoes", header, each(echo_row, cases))


def lens_delays(table):
    fitted, lags = (
        InterpolatedCorrelationEstimator(max_gap=60, local_trend=True).fit(*observations.images(table)),
        np.arange(-200, 201),
    )
    return estimate_delay(fitted, lags, n_resamples=500, random_state=0), fit_delay_model(fitted, lags)


def write_lenses():
    truths, tables = zip(*observations.catalogue("lenses"), strict=True)
    rows = [
        (truth.id.replace("_", " "), f"{truth.delay} ± {truth.sigma}", *map(quoted, results))
        for truth, results in zip(truths, each(lens_delays, tables), strict=True)
    ]
    write("lenses", ["Pair", "Published [d]", "`estimate_delay` [d]", "`fit_delay_model` [d]"], rows)


def challenge_column(true, found, results):
    low, high, reliable = (np.array([getattr(one, name) for one in results]) for name in ("low", "high", "reliable"))
    error, sigma = found - true, (high - low) / 2
    close = np.abs(error) <= np.maximum(3, 0.1 * np.abs(true))
    is_long = np.abs(true) > 10
    sent = is_long & reliable & (sigma < 0.1 * np.abs(found))
    return {
        "Close: within 10% or 3 d": f"{close.mean():.0%}",
        "The 68% interval holds the truth": f"{np.mean((low <= true) & (true <= high)):.0%}",
        "Reliable": f"{reliable.mean():.0%}",
        "Close, of the reliable": f"{close[reliable].mean():.0%}",
        "Submitted": f"{sent.sum() / is_long.sum():.0%}",
        "χ²": f"{np.mean((error[sent] / sigma[sent]) ** 2):.2f}",
        "Precision": f"{np.mean(sigma[sent] / np.abs(true[sent])):.1%}",
        "Bias": f"{np.mean(error[sent] / true[sent]):.1%}",
    }


def write_challenge():
    truths, tables = zip(*observations.catalogue("tdc1"), strict=True)
    true = np.array([truth.delay for truth in truths])
    peaks, models = zip(*each(lens_delays, tables), strict=True)
    of_peaks = challenge_column(true, np.array([peak.centroid for peak in peaks]), peaks)
    of_models = challenge_column(true, np.array([model.delay for model in models]), models)
    rows = ((name, of_peaks[name], of_models[name]) for name in of_peaks)
    write("challenge", ["Of 150 pairs", "`estimate_delay`", "`fit_delay_model`"], rows)


def run():
    write_responses()
    if observations.FOLDER:
        write_echoes()
        write_ngc5548()
        write_lenses()
        write_challenge()
