"""Recover the 12-day rotation of a simulated star from four seasons of nightly photometry."""

import matplotlib.pyplot as plt
import numpy as np

from nufftcf_sklearn import CorrelationEstimator, bootstrap, estimate_period
from nufftcf_sklearn.datasets import make_rotating_star

star = make_rotating_star(random_state=0)
acf = CorrelationEstimator.recommended().fit({"time": star.t, "flux": star.x, "error": star.x_err})
rotation = estimate_period(acf)
print(f"{len(star.t)} points, back end {acf.method_}")
print(f"Period: {rotation.period:.3f} ± {rotation.uncertainty:.3f} d (simulated: 12 d)")

figure, (top, bottom) = plt.subplots(2, figsize=(8, 5.5), layout="constrained")
acf.plot_series(top)
lags = np.arange(1, 50)
bottom.plot(lags, star.correlation(lags), "k--", linewidth=1, label="Truth")
bottom.axvline(rotation.period, color="C3", linewidth=1, label=f"Period {rotation.period:.2f} d")
bootstrap(acf, lags, random_state=0).plot(bottom)
figure.savefig("quickstart.png", dpi=110)
print("Saved quickstart.png")
