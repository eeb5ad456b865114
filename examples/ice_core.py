"""Correlate two records of an ice core, in which the young layers are sampled far more densely than the old ones.

Usage: ice_core.py [FILE FILE], such as the deuterium and the CO2 of EPICA Dome C. Each is a table with a column "Age",
whose first other column holds the values. Ages are in years, unless their header says "ka" or "kyr".
Without files it takes two simulated records, whose true correlation at lag 0 is 0.85.
"""

import re
import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common.files import exit_on_bad_input, read_table

from nufftcf_sklearn import CorrelationEstimator, CorrelationWarning, bootstrap
from nufftcf_sklearn.datasets import make_benchmark_series


def read_record(path):
    """Return a table of the ages in kyr and the values."""
    table = read_table(path)
    ages = [name for name in table if re.match("age", name, re.IGNORECASE)]
    if not ages or table.shape[1] < 2:
        sys.exit(f"{path} needs a column whose name starts with 'Age', and one of values. It has {list(table)}.")
    age, value = ages[0], next(name for name in table if name != ages[0])
    name = re.sub(r"[$_{}]", "", value)  # Without any LaTeX.
    is_in_kyr = re.search(r"\b(ka|kyrs?)\b", age.replace("_", " "), re.IGNORECASE)
    print(f"{path}: {table[value].count()} values of {name}, with ages in {'kyr' if is_in_kyr else 'years'}")
    with exit_on_bad_input(path):
        return pd.DataFrame({"Age [kyr]": table[age].astype(float) / (1 if is_in_kyr else 1000), name: table[value]})


def simulate_records():
    rng, grid = np.random.default_rng(1), np.arange(0, 800, 0.01)
    climate, other = (make_benchmark_series(sampling=grid, random_state=seed).x for seed in (1, 2))
    for name, values, n_points in ("Deuterium", climate, 4000), ("CO2", 0.85 * climate + 0.527 * other, 1800):
        ages = np.cumsum(np.geomspace(1, 130, n_points) * rng.uniform(0.5, 1.5, n_points))
        ages *= 800 / ages[-1]
        yield pd.DataFrame({"Age [kyr]": ages, name: np.interp(ages, grid, values)})


if len(sys.argv) not in (1, 3):
    sys.exit(__doc__)
records = list(map(read_record, sys.argv[1:])) or list(simulate_records())
lags = np.arange(-30, 30.1, 0.5)

# Fit, read the warnings, and apply their fixes until none is left. A fix is safe to apply blindly.
estimator = CorrelationEstimator.recommended()
bands, applied = [], {}
for _ in range(4):
    with exit_on_bad_input():
        estimator.set_params(**applied).fit(*records)
    with warnings.catch_warnings(action="ignore", category=CorrelationWarning):  # The result keeps them.
        bands.append(bootstrap(estimator, lags, random_state=0))
    at_zero = bands[-1].to_frame().loc[0]
    print(f"\nWith {applied or 'no fix'}: r = {at_zero.correlation:.2f} ({at_zero.low:.2f} to {at_zero.high:.2f})")
    print(*(f"- {warning}" for warning in bands[-1].warnings), sep="\n")
    fix = {name: value for warning in bands[-1].warnings for name, value in warning.fix.items()}
    if not fix:
        break
    applied |= fix

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4.6), layout="constrained")
estimator.plot_series(left)
right.plot(lags, bands[0].correlation, color="0.55", linestyle="--", label="Before any fix")
bands[-1].plot(right, label=", ".join(f"{name}={value}" for name, value in applied.items()) or "As measured")
right.set_title("With its 95% interval. Ages run backwards: at a positive lag, the second record leads", size="small")
figure.savefig("ice_core.png")
print("\nSaved ice_core.png")
