"""Delays of real and simulated objects, beside the published and the true ones."""

from functools import partial
from itertools import pairwise

import numpy as np
import observations
from manual import write_table
from report import each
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


def ngc5548_row(bounds):
    curves, lags = observations.agn("NGC5548", *bounds), np.arange(-50, 100, 0.5)
    kernel = CorrelationEstimator.recommended(bin_width=2, same_time_pairs=False).fit(*curves)
    peaks = (
        estimate_delay(fitted, lags, random_state=0)
        for fitted in (InterpolatedCorrelationEstimator().fit(*curves), kernel)
    )
    return (
        f"{bounds[0]:.0f} to {bounds[1]:.0f}",
        *map(quoted, peaks),
        "{:.1f} ({:.1f} to {:.1f})".format(*zdcf(kernel).peak(-50, 100)),
        quoted(fit_delay_model(kernel, lags, response=True)),
    )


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


def write_echoes():
    lags = np.arange(-50, 100, 0.5)
    agn = [("NGC5548", 47810, "about 20"), ("Mrk335", np.inf, "14.0 ± 0.9"), ("3C120", np.inf, "25.6 ± 2.4")]
    cases = [
        (name, published, InterpolatedCorrelationEstimator(), observations.agn(name, end=end), lags)
        for name, end, published in agn
    ]
    cases.append(("Well nb1", "", CorrelationEstimator.recommended(), observations.rain_and_head(), range(-100, 300)))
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
    if observations.FOLDER:
        write_echoes()
        header = ["JD − 2,400,000", "Interpolated, centroid", "Kernel, centroid", "ZDCF, peak", "Model, mean response"]
        write("ngc5548", header, each(ngc5548_row, ngc5548_years()))
        write_lenses()
        write_challenge()
