"""Measure the delay between two images of a lensed quasar, through microlensing and seasonal gaps.

Usage: lens_delay.py [FILE], a CSV file with the columns time (in days), mag_a, err_a, mag_b and err_b.
Without a file it takes a simulated lens in which image b is 47 days late.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common.files import exit_on_bad_input, read_table

from nufftcf_sklearn import InterpolatedCorrelationEstimator, estimate_delay, fit_delay_model
from nufftcf_sklearn.datasets import make_benchmark_series

if len(sys.argv) > 2:
    sys.exit(__doc__)
if len(sys.argv) == 2:
    lens = read_table(sys.argv[1]).rename(columns=lambda name: name.lower().replace(" ", "_"))
else:
    rng = np.random.default_rng(0)
    t = np.array([day for day in range(0, 2900, 3) if day % 365 < 230 and rng.random() < 0.8], float)
    # The generator's correlation time is 10 days, so a tenth of the times gives one of 100.
    quasar = 0.2 * make_benchmark_series(sampling=np.arange(-47, 2900) / 10, random_state=0).x
    microlensing = 0.5 * np.sin(t / 600)
    a, b = rng.normal([quasar[t.astype(int) + 47], quasar[t.astype(int)] + microlensing + 1], 0.02)
    lens = pd.DataFrame({"time": t, "mag_a": a, "err_a": 0.02, "mag_b": b, "err_b": 0.02})

# The model fits the microlensing. For the peak of the CCF, local_trend subtracts it within each season.
columns = [{"value": f"mag_{image}", "error": f"err_{image}"} for image in "ab"]
with exit_on_bad_input():
    ccf = InterpolatedCorrelationEstimator(max_gap=60, local_trend=True, columns=columns).fit(lens, lens)
lags = np.arange(-200, 201)
model, peak = fit_delay_model(ccf, lags), estimate_delay(ccf, lags, random_state=0)
print(model, peak, sep="\n")

figure, axes = plt.subplots(1, 3, figsize=(14, 4.5), width_ratios=[5, 2, 3], layout="constrained")
model.plot_aligned(axes[0])
model.plot(axes[1])
peak.plot(axes[2])
figure.savefig("lens_delay.png")
print("Saved lens_delay.png")
