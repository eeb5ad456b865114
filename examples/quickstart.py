"""Recover the 12-day rotation of a simulated star from four seasons of nightly photometry."""

import matplotlib.pyplot as plt
import numpy as np

from nufftcf_sklearn import CorrelationEstimator, bootstrap, estimate_period
from nufftcf_sklearn.datasets import make_rotating_star

star = make_rotating_star(random_state=0)
acf = CorrelationEstimator(bin_width=0.5).fit(star.t, star.x, x_err=star.x_err)
rotation = estimate_period(acf)
print(f"{len(star.t)} points, back end {acf.method_}")
print(f"Period: {rotation.period:.3f} ± {rotation.uncertainty:.3f} d (simulated: 12 d)")

figure, (top, bottom) = plt.subplots(2, figsize=(8, 5.5), layout="constrained")
top.errorbar(star.t, star.x, star.x_err, fmt=".", markersize=3, linewidth=0.5)
top.set(xlabel="Time [d]", ylabel="Flux")
lags = np.arange(0, 50, 0.25)
bootstrap(acf, lags, random_state=0).plot(bottom)
bottom.plot(lags, star.correlation(lags), "k--", linewidth=1, label="Truth")
bottom.axvline(rotation.period, color="C3", linewidth=1, label=f"Period {rotation.period:.2f} d")
bottom.set_ylim(top=1.3)
bottom.legend(ncols=3, loc="upper right")
figure.savefig("quickstart.png", dpi=110)
print("Saved quickstart.png")
