"""What the features are worth on two surveys of variable stars, and on supernovae in four bands."""

import warnings
from functools import partial

import numpy as np
import observations
from manual import write_table
from measure import duration, seconds
from scipy.stats import kurtosis, skew
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score

from nufftcf_sklearn import CorrelationFeatures, group_curves

BANDS = list("griz")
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


def accuracy(table, labels):
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0)
    return f"{cross_val_score(RandomForestClassifier(random_state=0), table, labels, cv=folds, n_jobs=-1).mean():.1%}"


def accuracies(curves, labels):
    moments = np.array([(x.std(), skew(x), kurtosis(x)) for _, x, _ in curves])
    tables = [features.set_output(transform="pandas").fit_transform(curves) for features in FEATURES.values()]
    tables = [moments[:, :0], *tables, *(tables[-1].filter(regex=kept) for kept in PARTS.values())]
    return [accuracy(np.c_[moments, table], labels) for table in tables]


def light_curve_features(curves):
    """Return the function that extracts, for each band, the features of light-curve that fit no model to a curve."""
    import light_curve as lc

    kinds = (
        "Amplitude AndersonDarlingNormal BeyondNStd Cusum Eta EtaE ExcessVariance InterPercentileRange Kurtosis "
        "LinearFit LinearTrend MaximumSlope Mean MeanVariance Median MedianAbsoluteDeviation "
        "MedianBufferRangePercentage PercentAmplitude ReducedChi2 Skew StandardDeviation StetsonK WeightedMean"
    )
    extractor = lc.Extractor(*(getattr(lc, kind)(bands=BANDS) for kind in kinds.split()))
    return partial(
        extractor.many, [(t, x, err, band.astype(str)) for t, x, err, band in curves], fill_value=np.nan, n_jobs=1
    )


def supernova_rows():
    table, labels = observations.supernovae()
    curves, ids = group_curves(table.sort_values("mjd"), group="band")
    plain, full = (
        CorrelationFeatures(bands=BANDS, statistics=option).set_output(transform="pandas") for option in (False, True)
    )
    jobs = {
        '`bands=list("griz")`': partial(plain.fit_transform, curves),
        "... with `statistics=True`": partial(full.fit_transform, curves),
        "light-curve, 23 features that fit no model": light_curve_features(curves),
    }
    for name, job in jobs.items():
        found = job()
        finite = np.where(np.abs(found) < 1e30, found, np.nan)  # The forest works in float32.
        yield name, found.shape[1], accuracy(finite, labels[ids]), duration(seconds(job))
        if job.func == full.fit_transform:
            alone = found.drop(columns=plain.get_feature_names_out())
            yield "... its statistics alone", alone.shape[1], accuracy(alone, labels[ids]), ""


def run():
    warnings.filterwarnings("ignore", "Curve .* (holds|owes)")  # Eclipses are outliers.
    if observations.FOLDER:
        curves, stars = observations.eros()
        rows = zip(
            ["None", *FEATURES, *PARTS],
            accuracies(curves, stars["type"]),
            accuracies(*observations.asas(10)),
            strict=True,
        )
        write_table("scikit-learn.md", "accuracy", ["Correlation features", "EROS", "ASAS"], rows)
        write_table(
            "scikit-learn.md", "supernovae", ["Features", "Columns", "Accuracy", "Time, one core"], supernova_rows()
        )
