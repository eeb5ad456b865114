"""What the features are worth on two surveys of variable stars."""

import io
import json
import os
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
from report import write_table
from scipy.stats import kurtosis, skew
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score

from nufftcf_sklearn import CorrelationFeatures

FEATURES = {
    "None": None,
    "`lags=range(1, 50), summaries=False`": CorrelationFeatures(lags=range(1, 50), summaries=False),
    "`summaries=False`": CorrelationFeatures(summaries=False),
    "The defaults": CorrelationFeatures(),
    "`min_period=1/12`": CorrelationFeatures(min_period=1 / 12, n_jobs=-1),
}


def read_eros(folder):
    curves, labels = [], []
    for part in ("train", "test"):
        rows = pd.read_csv(folder / f"{part}_varlength_features.csv.gz")
        cells = rows[["time_points_b", "light_points_b", "error_points_b"]].map(json.loads).map(np.array)
        curves += cells.itertuples(index=False, name=None)
        labels += list(pd.read_csv(folder / f"{part}.csv")["type"])
    return curves, labels


def read_asas(folder):
    stars = pd.read_csv(folder / "asas_training_set_classes.dat").groupby("class").filter(lambda own: len(own) >= 10)
    with tarfile.open(folder / "asas_training_set.tar.gz") as archive:
        texts = {Path(entry.name).stem: archive.extractfile(entry).read() for entry in archive if entry.isfile()}
    arrays = (np.loadtxt(io.BytesIO(texts[Path(str(name)).stem]), delimiter=",") for name in stars["filename"])
    return [tuple(array.T) for array in arrays], list(stars["class"])


def accuracy(features, curves, labels):
    columns = np.array([(x.std(), skew(x), kurtosis(x)) for _, x, _ in curves])
    if features is not None:
        columns = np.hstack([columns, features.fit_transform(curves)])
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0)
    return cross_val_score(RandomForestClassifier(random_state=0), columns, labels, cv=folds, n_jobs=-1).mean()


def run():
    if folder := os.environ.get("NUFFTCF_DATA"):
        surveys = read_eros(Path(folder, "eros")), read_asas(Path(folder, "asas"))
        rows = ((name, *(f"{accuracy(each, *survey):.1%}" for survey in surveys)) for name, each in FEATURES.items())
        write_table("scikit-learn.md", "accuracy", ["Correlation features", "EROS", "ASAS"], rows)
