"""How long a well remembers, and how it answers to rain.

Usage: groundwater_well.py [HEAD RAIN], two CSV files with a column of dates and one of values.
Without files it takes a simulated well that drains in 60 days.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from nufftcf_sklearn import AutoCorrelationEstimator, CrossCorrelationEstimator, bootstrap

if len(sys.argv) > 1:
    head, rain = (pd.read_csv(path) for path in sys.argv[1:])
else:
    rng, days = np.random.default_rng(0), pd.date_range("1985", "2025")
    rain = pd.Series(rng.gamma(0.4, 5, len(days)), days)
    head = rain.ewm(alpha=1 / 60).mean().iloc[365:].sample(frac=1 / 10, random_state=0)

memory = AutoCorrelationEstimator(bin_width=pd.Timedelta(days=5)).fit(head)
response = CrossCorrelationEstimator(bin_width=pd.Timedelta(days=2), normalization="pearson").fit(rain, head)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
bootstrap(memory, np.arange(0, 550, 5), random_state=0).plot(left).set_title("Head with itself")
result = bootstrap(response, np.arange(-60, 250, 2), random_state=0)
result.plot(right).set_title("Head after rain")
print(result.to_frame().loc[[-10, 10, 60, 120]].round(3))
figure.savefig("groundwater_well.png")
print("Saved groundwater_well.png")
