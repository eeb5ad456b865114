"""Measure a reverberation delay with the interpolated CCF, and check it with the ZDCF.

Usage: agn_delay.py [CONTINUUM LINE], two text files with columns of time in days, flux and error.
They may have a header, in which case the columns are found by their names.
Without files it takes a simulated pair with a delay of 20 days.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from common.files import exit_on_bad_input, read_table

from nufftcf_sklearn import CorrelationEstimator, InterpolatedCorrelationEstimator, estimate_delay, significance, zdcf
from nufftcf_sklearn.datasets import make_blazar_pair

if len(sys.argv) not in (1, 3):
    sys.exit(__doc__)
if len(sys.argv) == 3:
    first, second = map(read_table, sys.argv[1:])
else:
    pair = make_blazar_pair(delay=20, n_days=600, random_state=0)
    first, second = (pair.t, pair.x, pair.x_err), (pair.s, pair.y, pair.y_err)

with exit_on_bad_input():
    ccf = InterpolatedCorrelationEstimator(max_gap=60, detrend="linear").fit(first, second)
lags = np.arange(-50, 100, 0.5)
test, delay = significance(ccf, lags, random_state=0), estimate_delay(ccf, lags, random_state=0)
# Two curves from the same spectra share their calibration errors, so pairs from one exposure are left out.
binned = zdcf(CorrelationEstimator(same_time_pairs=False, detrend="linear").fit(first, second))
print(test, delay, binned.peak(lags[0], lags[-1]), sep="\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
binned.plot(test.plot(left), label="ZDCF").set_xlim(lags[0], lags[-1])
delay.plot(right)
figure.savefig("agn_delay.png")
print("Saved agn_delay.png")
