"""How a well responds to rain once the seasons are removed, and whether a model of it leaves white residuals.

Usage: groundwater_well.py [HEAD RAIN], two CSV files with a column of dates and one of values. Rain must be daily.
Without files it takes a simulated well that drains in 60 days.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common.files import exit_on_bad_input, read_table

from nufftcf_sklearn import CorrelationEstimator, bootstrap, group_curves, significance


def read_series(path):
    """Return the values in a file by their dates. The library finds the columns, and refuses ambiguous dates."""
    table = read_table(path)
    if table.shape[1] == table.select_dtypes("number").shape[1] == 2:
        sys.exit(f"{path} has no column of dates, such as 2024-01-31 or 31.01.2024, but only numbers.")
    with exit_on_bad_input(path):
        ((days, values, *_),), _ = group_curves(table.assign(file=0), id="file")  # Dates become days since 1970.
    return pd.Series(values, pd.to_datetime(days, unit="D").round("s")).dropna().sort_index()


if len(sys.argv) not in (1, 3):
    sys.exit(__doc__)
if len(sys.argv) == 3:
    head, rain = map(read_series, sys.argv[1:])
else:
    rng, days = np.random.default_rng(0), pd.date_range("1985", "2025")
    winter = np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365.25)
    rain = pd.Series(rng.gamma(0.4, 5 + winter), days)
    level = rain.ewm(alpha=1 / 60).mean() + 0.8 * winter + rng.normal(0, 0.05, len(days))
    head = level.iloc[365:].sample(frac=1 / 10, random_state=0).sort_index()

with exit_on_bad_input():
    response = CorrelationEstimator.recommended(bin_width="2D", season="1yr").fit(rain, head)
result = bootstrap(response, np.arange(-60, 250, 2), random_state=0)
print(result.to_frame().loc[[-10, 10, 60, 120]].round(3))


def residuals(drain_time):
    """Return the head minus its best fit by a reservoir that drains in `drain_time` days."""
    daily = rain.resample("D").mean().ewm(alpha=1 / drain_time).mean()
    observed = head[head.index.normalize().isin(daily.index)]
    stored = daily[observed.index.normalize()].set_axis(observed.index)
    # Take the slope from the anomalies, so that the seasons do not set it.
    anomalies = [values - values.groupby(values.index.month).transform("mean") for values in (stored, observed)]
    return observed - np.polyfit(*anomalies, 1)[0] * stored


# White residuals have no correlation at any lag.
figure, axes = plt.subplots(1, 3, figsize=(14, 4), layout="constrained")
result.plot(axes[0]).set_title("Head after rain")
for drain_time, ax in zip((10, 60), axes[1:], strict=True):
    acf = CorrelationEstimator.recommended(bin_width="5D", season="1yr")
    test = significance(acf.fit(residuals(drain_time)), np.arange(10, 200, 10), null="white", random_state=0)
    print(f"Residuals of a {drain_time}-day reservoir are {'' if test.global_p_value > 0.01 else 'not '}white")
    test.plot(ax).set_title(f"Residuals of a {drain_time}-day reservoir")
figure.savefig("groundwater_well.png")
print("Saved groundwater_well.png")
