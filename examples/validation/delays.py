"""Delays of real and simulated objects, beside the published and the true ones."""

import warnings
from functools import partial
from itertools import pairwise

import numpy as np
import observations
from manual import write_table
from report import each

from nufftcf_sklearn import CorrelationEstimator, InterpolatedCorrelationEstimator, estimate_delay, zdcf

write = partial(write_table, "validation.md")


def quoted(delay):
    return f"{delay.centroid:.1f} ({delay.low:.1f} to {delay.high:.1f}){'' if delay.reliable else ' ?'}"


def ngc5548_years():
    """Cut the record at the longest gap near each anniversary of the end of its first campaign."""
    t = np.sort(np.vstack(observations.agn("NGC5548"))[:, 0])
    near = [np.abs(t[:-1] - 47830 - 365.25 * year) < 45 for year in range(12)]
    cuts = [t[np.argmax(np.diff(t) * chosen)] + 0.01 for chosen in near]
    return list(pairwise([t[0] - 1, *cuts, t[-1] + 1]))


def ngc5548_row(bounds):
    curves, lags = observations.agn("NGC5548", *bounds), np.arange(-50, 100, 0.5)
    kernel = CorrelationEstimator(bin_width=2, normalization="pearson", same_time_pairs=False).fit(*curves)
    fits = InterpolatedCorrelationEstimator().fit(*curves), kernel
    peak = "{:.1f} ({:.1f} to {:.1f})".format(*zdcf(kernel).peak(-50, 100))
    return (
        f"{bounds[0]:.0f} to {bounds[1]:.0f}",
        *(quoted(estimate_delay(fitted, lags, random_state=0)) for fitted in fits),
        peak,
    )


def lens_delay(n_resamples, table):
    fitted = InterpolatedCorrelationEstimator(max_gap=60, local_trend=True).fit(*observations.images(table))
    return estimate_delay(fitted, np.arange(-200, 201), n_resamples=n_resamples, random_state=0)


def write_lenses():
    truths, tables = zip(*observations.catalogue("lenses"), strict=True)
    rows = []
    for truth, delay in zip(truths, each(partial(lens_delay, 1000), tables), strict=True):
        covered = (
            "yes" if delay.low - slack <= truth.delay <= delay.high + slack else "no" for slack in (0, truth.sigma)
        )
        rows.append((truth.id.replace("_", " "), f"{truth.delay} ± {truth.sigma}", quoted(delay), *covered))
    write("lenses", ["Pair", "Published [d]", "Ours [d]", "Interval holds it", "Within its error"], rows)


def write_challenge():
    truths, tables = zip(*observations.catalogue("tdc1"), strict=True)
    delays, true = each(partial(lens_delay, 500), tables), np.array([truth.delay for truth in truths])
    found, low, high, reliable = (
        np.array([getattr(d, name) for d in delays]) for name in ("centroid", "low", "high", "reliable")
    )
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Some regions hold no draw.
        inside = [d.samples[(d.samples >= d.region[0]) & (d.samples <= d.region[1])] for d in delays]
        scatter, agreement = np.array([(draws.std(), len(draws) / 500) for draws in inside]).T
    close, covered = np.abs(found - true) <= np.maximum(3, 0.1 * np.abs(true)), (low <= true) & (true <= high)
    rows = [(name, kept.sum(), f"{close[kept].mean():.0%}", f"{covered[kept].mean():.0%}") for name, kept in
            (("All", np.ones(len(true), bool)), ("Reliable", reliable), ("Not reliable", ~reliable))]  # fmt: skip
    write("challenge", ["Pairs", "Number", "Within 10% or 3 d", "The 68% interval holds the truth"], rows)

    def measures(name, sigma, kept):
        long = np.abs(true) > 10
        kept, error = kept & long, found - true
        precision, bias = np.mean(sigma[kept] / np.abs(true[kept])), np.mean(error[kept] / true[kept])
        return (
            name,
            f"{kept.sum() / long.sum():.0%}",
            f"{np.mean((error / sigma)[kept] ** 2):.2f}",
            f"{precision:.1%}",
            f"{bias:.1%}",
        )

    rows = [
        measures("Reliable; σ is half the interval", (high - low) / 2, reliable),
        measures("Reliable; σ is the scatter of the draws within `region`", scatter, reliable),
        measures("The same, if σ is under a tenth of the delay", scatter, reliable & (scatter < 0.1 * np.abs(found))),
        measures(
            "Any with 40% of the draws within `region`, and such a σ",
            scatter,
            (agreement > 0.4) & (scatter < 0.1 * np.abs(found)),
        ),
    ]
    write("measures", ["Submitted", "Share", "χ²", "Precision", "Bias"], rows)


def run():
    if observations.FOLDER:
        header = ["JD − 2,400,000", "Interpolated, centroid", "Gaussian kernel, centroid", "ZDCF, peak"]
        write("ngc5548", header, each(ngc5548_row, ngc5548_years()))
        write_lenses()
        write_challenge()
