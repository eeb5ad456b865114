"""What the features are worth on two surveys of variable stars."""

import warnings

import numpy as np
import observations
from manual import write_table
from scipy.stats import kurtosis, skew
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score

from nufftcf_sklearn import CorrelationFeatures

FEATURES = {
    "`lags=range(1, 50), summaries=False`": CorrelationFeatures(lags=range(1, 50), summaries=False),
    "`summaries=False`": CorrelationFeatures(summaries=False),
    "The defaults": CorrelationFeatures(),
    "`min_period=1/12`": CorrelationFeatures(min_period=1 / 12, n_jobs=-1),
    "`min_period=1/12, cycle=True`": CorrelationFeatures(min_period=1 / 12, cycle=True, n_jobs=-1),
}
# Which of the last row's columns to keep.
PARTS = {
    "Its `cycle_period` alone": "^cycle_period$",
    "Its period and cycle columns alone": "period|power|harmonic|^cycle|^phase|^residual",
}


def accuracies(curves, labels):
    moments = np.array([(x.std(), skew(x), kurtosis(x)) for _, x, _ in curves])
    tables = [features.set_output(transform="pandas").fit_transform(curves) for features in FEATURES.values()]
    tables = [moments[:, :0], *tables, *(tables[-1].filter(regex=kept) for kept in PARTS.values())]
    folds, forest = (
        RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0),
        RandomForestClassifier(random_state=0),
    )
    return [
        f"{cross_val_score(forest, np.c_[moments, table], labels, cv=folds, n_jobs=-1).mean():.1%}" for table in tables
    ]


def run():
    warnings.filterwarnings("ignore", "Curve .* hold")  # Eclipses are wild points.
    if observations.FOLDER:
        curves, stars = observations.eros()
        rows = zip(
            ["None", *FEATURES, *PARTS],
            accuracies(curves, stars["type"]),
            accuracies(*observations.asas(10)),
            strict=True,
        )
        write_table("scikit-learn.md", "accuracy", ["Correlation features", "EROS", "ASAS"], rows)
