"""A prepared series as the noise model takes it."""

import math
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from ..._prepare.series import Series
from ..._runtime.types import Floats
from ..least_squares import independent_rows
from .fitting import Observations
from .process import Samples

FLARING_SKEWNESS = 1.0
TERMS_PER_STRETCH = 16
MOST_POINTS_IN_STRETCHES = 50_000  # These fix the parameters to a per cent or two.


def samples_of(series: Series) -> Samples:
    return Samples.of_one(series.t, None if series.err is None else series.err**2)


def observations_of(series: Series) -> Observations:
    """Return the series beside the terms that have been taken off it, which are integrated out.

    A series with many terms is cut into stretches with few, each with its own coefficients: the cost stays linear.
    """
    terms = series.terms()
    if terms.count <= 2 * TERMS_PER_STRETCH:
        rows = independent_rows(terms.design)
        return Observations.of(samples_of(series), np.vstack([rows, series.x]), len(rows))
    size = math.ceil(len(series.t) * TERMS_PER_STRETCH / terms.count)
    stride = size * math.ceil(len(series.t) / MOST_POINTS_IN_STRETCHES)
    places = np.arange(len(series.t))
    kept = series.cut(places % stride < size)
    edges = np.append(np.arange(0, len(kept.t) - size // 2, size), len(kept.t))
    blocks = [independent_rows(kept.cut(slice(*bounds)).terms().design) for bounds in pairwise(edges)]
    n_terms = max(map(len, blocks))
    rows = np.hstack([np.pad(block, [(0, n_terms - len(block)), (0, 0)]) for block in blocks])
    return Observations(samples_of(kept), np.vstack([rows, kept.x]), n_terms, edges)


def is_flaring(x: Floats) -> bool:
    """Tell whether the values are so lopsided that they should count by their ranks."""
    centred = x - x.mean()
    squares = centred * centred
    return bool(abs(np.mean(squares * centred)) > FLARING_SKEWNESS * squares.mean() ** 1.5)


def normal_scores(x: Floats) -> Floats:
    """Return standard normal values in the order of x. Equal values share one."""
    _, places, counts = np.unique(x, return_inverse=True, return_counts=True)
    return np.asarray(ndtri((np.cumsum(counts) - counts / 2) / len(x))[places])
