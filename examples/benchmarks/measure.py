"""Clocks, test series and the plain double sum, for the parts of the benchmark."""

import json
import subprocess
import sys
import time

import numpy as np
from manual import write_table

LAGS = np.arange(366.0)


def seconds(job, budget=0.6):
    """Return the shortest of as many runs as fit the budget, and at least three unless they are very slow.

    The first run may compile, so one is never enough.
    """
    times = []
    while (len(times) < 3 and sum(times[1:]) < 30 * budget) or (sum(times[1:]) < budget and len(times) < 200):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def series(sampling, n, density=0.6, seed=0):
    """Return times with `density` points a day on average, and noisy values with a period of 12 days."""
    rng, span = np.random.default_rng(seed), n / density
    if sampling == "random":
        t = rng.uniform(0, span, n)
    elif sampling == "regular":
        t = np.arange(n) / density
    elif sampling == "lattice":
        t = rng.choice(int(n / 0.6), n, replace=False) * (0.6 / density)
    elif sampling == "seasons":
        t = 365.25 * rng.integers(0, span // 365 + 1, n) + rng.uniform(0, min(span, 120), n)
    else:  # Bursts of 200 points within an hour.
        t = rng.choice(rng.uniform(0, span, n // 200 + 1), n) + rng.uniform(0, 1 / 24, n)
    t.sort()
    return t, np.sin(2 * np.pi * t / 12) + rng.normal(size=n)


def double_sum(lags, t, x, kernel, normalization, width=0.5):
    """Sum every pair within 12 widths of each lag, with numpy alone."""
    x, means = (x - x.mean()) / x.std(), []
    for lag in np.r_[0.0, lags]:
        lows, highs = (np.searchsorted(t, t + lag + side * 12 * width) for side in (-1, 1))
        total = count = 0.0
        for step in range((highs - lows).max()):
            i = np.flatnonzero(lows + step < highs)
            z = (t[lows[i] + step] - t[i] - lag) / width
            weights = np.exp(-0.5 * z**2) if kernel == "gaussian" else np.abs(z) <= 1
            total, count = total + np.sum(weights * x[i] * x[lows[i] + step]), count + weights.sum()
        means.append(total / count)
    return np.array(means[1:]) / (means[0] if normalization == "lag0" else 1)


def in_new_process(module, call, **options):
    """Evaluate `call` in a fresh interpreter that has imported `module`, and return what it gives."""
    code = f"import sys, json; sys.path[:] = {sys.path!r}; import {module}; print(json.dumps({module}.{call}))"
    done = subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.PIPE, text=True, **options)
    return json.loads(done.stdout.splitlines()[-1])


def added_megabytes(job):
    """Return how far `job` raises the resident memory of this process, which Linux alone reports."""

    def status(field):
        with open("/proc/self/status") as lines:
            return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024

    if sys.platform != "linux":
        return float("nan")
    with open("/proc/self/clear_refs", "w") as file:
        file.write("5")  # Resets the high-water mark.
    before = status("VmRSS")
    job()
    return status("VmHWM") - before


def duration(value):
    return f"{value:.3g} s" if value >= 0.9995 else f"{value * 1e3:.3g} ms"


def table(name, header, rows):
    write_table("performance.md", name, header, rows)
