"""What the features are worth on two surveys of variable stars, on supernovae in four bands, and on quasars."""

import warnings
from functools import partial

import numpy as np
import observations
from manual import write_table
from measure import duration, seconds
from scipy.stats import kurtosis, skew
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import RepeatedStratifiedKFold, StratifiedGroupKFold, cross_val_score

from nufftcf_sklearn import CorrelationFeatures, group_curves

TWO_ROUNDS = RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0)
PEER = "light-curve, 23 features that fit no model"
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


def accuracy(table, labels, folds=TWO_ROUNDS):
    return f"{cross_val_score(RandomForestClassifier(random_state=0), table, labels, cv=folds, n_jobs=-1).mean():.1%}"


def accuracies(curves, labels):
    moments = np.array([(x.std(), skew(x), kurtosis(x)) for _, x, _ in curves])
    tables = [features.set_output(transform="pandas").fit_transform(curves) for features in FEATURES.values()]
    tables = [moments[:, :0], *tables, *(tables[-1].filter(regex=kept) for kept in PARTS.values())]
    return [accuracy(np.c_[moments, table], labels) for table in tables]


def light_curve_features(curves, **options):
    """Return the function that extracts the features of light-curve that fit no model to a curve."""
    import light_curve as lc

    extractor = lc.Extractor(*(getattr(lc, kind)(**options) for kind in observations.LIGHT_CURVE_FEATURES))
    return partial(extractor.many, curves, fill_value=np.nan, n_jobs=1)


def finite(table):
    return np.where(np.abs(table) < 1e30, table, np.nan)  # The forest works in float32.


def quasar_rows():
    """Tell quasars from RR Lyrae stars by 12 points of each, drawn three times, and without the mean magnitude."""
    rng = np.random.default_rng(0)
    quasars = [table for _, table in observations.catalogue("quasars")]
    stars = [table[table["band"] == "g"] for _, table in observations.catalogue("stripe82")]
    draws = [table.sample(min(12, len(table)), random_state=rng).sort_values("mjd") for table in 3 * (quasars + stars)]
    curves = [tuple(np.array([draw["mjd"], draw["mag"] - draw["mag"].mean(), draw["err"]])) for draw in draws]
    objects = np.tile(np.arange(len(quasars + stars)), 3)
    folds = list(StratifiedGroupKFold(5, shuffle=True, random_state=0).split(objects, objects < len(quasars), objects))
    jobs = {
        "The defaults": partial(CorrelationFeatures().fit_transform, curves),
        "`statistics=True`": partial(CorrelationFeatures(statistics=True).fit_transform, curves),
        "`recommended()`": partial(CorrelationFeatures.recommended().fit_transform, curves),
        PEER: light_curve_features(curves),
    }
    return {name: accuracy(finite(job()), objects < len(quasars), folds) for name, job in jobs.items()}


def supernova_rows():
    table, labels = observations.supernovae()
    curves, ids = group_curves(table.sort_values("mjd"), group="band")
    jobs = {
        "The defaults": partial(CorrelationFeatures(bands=BANDS).fit_transform, curves),
        "`statistics=True`": partial(CorrelationFeatures(bands=BANDS, statistics=True).fit_transform, curves),
        "`recommended()`": partial(CorrelationFeatures.recommended(bands=BANDS).fit_transform, curves),
        PEER: light_curve_features([(*curve[:3], curve[3].astype(str)) for curve in curves], bands=BANDS),
    }
    return {name: (accuracy(finite(job()), labels[ids]), duration(seconds(job))) for name, job in jobs.items()}


def short_efolding_times():
    """Return the fraction of the quasars with a published timescale over 100 d whose `efolding_time` is under 10 d."""
    published, tables = zip(*observations.catalogue("quasars"), strict=True)
    rows = CorrelationFeatures().set_output(transform="pandas").fit_transform(tables)
    return (rows["efolding_time"][[one.timescale > 100 for one in published]] < 10).mean()


def run_without_periods():
    quasars, supernovae = quasar_rows(), supernova_rows()
    header = ["Features", "Quasars", "Supernovae", "Time for the supernovae"]
    write_table("scikit-learn.md", "aperiodic", header, ((name, quasars[name], *supernovae[name]) for name in quasars))
    print(f"efolding_time is under 10 d for {short_efolding_times():.0%} of the quasars with a timescale over 100 d.")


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
        run_without_periods()
