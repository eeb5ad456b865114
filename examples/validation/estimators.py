"""The estimators on ever more uneven sampling, after the comparison of Rehfeld et al. (2011)."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from calibration import red_noise
from manual import DOCS, write_table
from report import repeat

from nufftcf_sklearn import CorrelationEstimator, FourierCorrelationEstimator, InterpolatedCorrelationEstimator

N_POINTS, N_TRIALS, SKEWNESS = 1000, 300, [0, 0.5, 1, 1.5, 2, 2.4, 2.8]
COEFFICIENT, PERIOD, COUPLING, DELAY = 0.7, 20, 0.7, 3
LAGS, MEMORY = np.arange(1.0, 6), -1 / np.log(COEFFICIENT)
# The mean step is 1. The first three kernels have about the same variance, and the sinc has its zeros at whole steps.
KERNEL = partial(CorrelationEstimator, normalization="variance", same_time_pairs=False)
FOURIER = partial(FourierCorrelationEstimator, normalization="variance", bin_width=0.5)
ESTIMATORS = {
    "Gaussian": KERNEL(bin_width=0.25),
    "Rectangle": KERNEL(kernel="rectangle", bin_width=0.5),
    "Hann": KERNEL(kernel="hann", bin_width=0.7),
    "Sinc": FOURIER(spectrum="sinc"),
    "Lomb-Scargle": FOURIER(),
    "Gaussian, Pearson": KERNEL(bin_width=0.25, normalization="pearson"),
    "Interpolated": InterpolatedCorrelationEstimator(),
}


def times(skewness, rng):
    """Steps from a gamma distribution of mean 1, whose skewness is 2/√shape."""
    return np.cumsum(rng.gamma(4 / skewness**2, skewness**2 / 4, N_POINTS) if skewness else np.ones(N_POINTS))


def autoregressive(t, s, rng):
    return (t, red_noise(t, MEMORY, rng)), LAGS, COEFFICIENT**LAGS


def sinusoid(t, s, rng):
    return (t, np.sin(2 * np.pi * (t / PERIOD + rng.random()))), LAGS, np.cos(2 * np.pi * LAGS / PERIOD)


def coupled(t, s, rng):
    both, places = np.unique(np.r_[t, s - DELAY], return_inverse=True)
    x, echo = np.split(red_noise(both, MEMORY, rng)[places], 2)
    y = COUPLING * echo + np.sqrt(1 - COUPLING**2) * rng.normal(size=len(s))
    return (t, x, s, y), LAGS, COUPLING * COEFFICIENT ** np.abs(LAGS - DELAY)


PROCESSES = {"AR(1)": autoregressive, "Sinusoid": sinusoid, "Coupled pair": coupled}


def errors(process, skewness, seed):
    rng = np.random.default_rng(seed)
    data, lags, truth = PROCESSES[process](times(skewness, rng), times(skewness, rng), rng)
    return [estimator.fit_transform(*data, lags=lags) - truth for estimator in ESTIMATORS.values()]


def run():
    figure, axes = plt.subplots(2, 3, figsize=(11, 6), sharex=True, layout="constrained")
    columns = []
    for process, (top, bottom) in zip(PROCESSES, axes.T, strict=True):
        # The axes are skewness, lag, estimator and trial.
        found = np.array([repeat(partial(errors, process, skewness), N_TRIALS) for skewness in SKEWNESS])
        rms, bias = np.sqrt(np.mean(found**2, axis=(1, 3))), found.mean(axis=(1, 3))
        top.plot(SKEWNESS, rms, ".-", label=list(ESTIMATORS))
        top.set(title=process, ylim=(0, None))
        bottom.axhline(0, color="0.7", linewidth=0.8)
        bottom.plot(SKEWNESS, bias, ".-")
        bottom.set_xlabel("Skewness of the time steps")
        columns.append([f"{size:.3f} ({mean:+.3f})" for size, mean in zip(rms[-1], bias[-1], strict=True)])
    axes[0, 0].set_ylabel("RMS error")
    axes[1, 0].set_ylabel("Bias")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=7)
    figure.savefig(DOCS / "estimators.png", dpi=90)
    write_table("choosing.md", "estimators", ["Estimator", *PROCESSES], zip(ESTIMATORS, *columns, strict=True))
