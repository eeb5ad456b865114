"""Measure a reverberation delay.

Usage: agn_delay.py [CONTINUUM LINE], two text files with columns of time in days, flux and error.
Without files it takes a simulated pair with a delay of 20 days.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

from nufftcf_sklearn import CrossCorrelationEstimator, estimate_delay, significance
from nufftcf_sklearn.datasets import make_blazar_pair

if len(sys.argv) > 1:
    first, second = (np.loadtxt(path) for path in sys.argv[1:])
else:
    pair = make_blazar_pair(delay=20, random_state=0)
    first, second = (pair.t, pair.x, pair.x_err), (pair.s, pair.y, pair.y_err)

# Two curves from the same spectra share their calibration errors, so pairs from one exposure are left out.
ccf = CrossCorrelationEstimator(bin_width=2, normalization="pearson", same_time_pairs=False).fit(first, second)
lags = np.arange(-100, 150, 0.5)
test, delay = significance(ccf, lags, random_state=0), estimate_delay(ccf, lags, random_state=0)
print(test, delay, sep="\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
test.plot(left)
delay.plot(right)
figure.savefig("agn_delay.png")
print("Saved agn_delay.png")
