"""Let the data choose bin_width, for one series and for two."""

from sklearn.model_selection import GridSearchCV

from nufftcf_sklearn import CorrelationEstimator, stack
from nufftcf_sklearn.datasets import make_coupled_pair, make_rotating_star

WIDTHS = {"bin_width": [0.25, 0.5, 1, 2, 4, 8, 16]}

# The default folds are contiguous, so the points must be in time order.
for period in (5, 60):
    star = make_rotating_star(period, random_state=0)
    search = GridSearchCV(CorrelationEstimator.recommended(max_lag=50), WIDTHS).fit(star.t, star.x)
    print(f"A star with a period of {period} d:", search.best_params_)

pair = make_coupled_pair(0.7, delay=20, random_state=0)
search = GridSearchCV(CorrelationEstimator.recommended(max_lag=50), WIDTHS).fit(*stack(pair.t, pair.x, pair.s, pair.y))
best = search.best_estimator_.correlogram(range(-50, 51))
print("Two series, 20 d apart:", search.best_params_, "with the peak at", best.lags[best.correlation.argmax()])
