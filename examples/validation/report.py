"""Running many trials, and summing them up."""

import warnings

import numpy as np
from joblib import Parallel, delayed


def _quietly(trial, seed):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return trial(seed)


def each(function, items):
    """Return function(item) for each item, on all cores and without warnings."""
    return Parallel(-1)(delayed(_quietly)(function, item) for item in items)


def repeat(trial, count):
    """Return the results of trial(seed) for each seed, with the seeds along the last axis."""
    return np.array(each(trial, range(count)), dtype=float).T


def spread(values, digits=3):
    return f"{np.nanmean(values):.{digits}f} ± {np.nanstd(values, ddof=1):.{digits}f}"
