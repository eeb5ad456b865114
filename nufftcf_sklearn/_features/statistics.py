"""The columns of ``statistics=True``: the distribution of the values in their own units, and colours."""

import numpy as np

from .._prepare.packed import PackedCurves
from .._utils.ragged import sort_each
from .._utils.types import Floats

STATISTIC_NAMES = ("mean", "std", "skew", "kurtosis", "median", "range_90", "range_50", "mean_offset", "reduced_chi2")
COLOUR_NAMES = ("mean_difference", "std_ratio")


def describe_values(curves: PackedCurves) -> Floats:
    """Return the columns of STATISTIC_NAMES, in the shape (n_curves, 9), for curves from which nothing was removed.

    The moments follow the defaults of numpy and scipy: ddof 0, and a kurtosis of 0 for a Gaussian.
    """
    if not len(curves):
        return np.empty((0, len(STATISTIC_NAMES)))
    curves = curves.compact()
    _, z, _, z_err = curves.points  # In deviations from the mean.
    starts, sizes = curves.entries["start"], curves.sizes
    mean, std = curves.entries["mean"], curves.entries["deviation"]

    def total(values: Floats) -> Floats:
        return np.add.reduceat(values, starts)

    ordered = sort_each(z, sizes)
    ranks = np.outer([0.05, 0.25, 0.5, 0.75, 0.95], sizes - 1)
    below = starts + ranks.astype(np.int64)
    q05, q25, q50, q75, q95 = ordered[below] + ranks % 1 * (ordered[below + 1] - ordered[below])
    with np.errstate(all="ignore"):  # Without errors, or with one of 0, there is no χ².
        weights = 1 / z_err**2
        weighted_mean = total(weights * z) / total(weights)
        reduced_chi2 = total(weights * (z - weighted_mean.repeat(sizes)) ** 2) / (sizes - 1)
    squares = z * z
    skewness = total(squares * z) / sizes
    kurtosis = total(squares * squares) / sizes - 3
    median = mean + std * q50
    range_90 = std * (q95 - q05)
    range_50 = std * (q75 - q25)
    mean_offset = -q50  # (mean - median) / std
    return np.column_stack([mean, std, skewness, kurtosis, median, range_90, range_50, mean_offset, reduced_chi2])


def describe_colours(statistics: Floats) -> Floats:
    """Return COLOUR_NAMES for each band and the next, given `describe_values` in the shape (n_objects, n_bands, 9)."""
    mean, std = statistics[..., 0], statistics[..., 1]
    colours = np.stack([mean[:, :-1] - mean[:, 1:], std[:, :-1] / std[:, 1:]], axis=2)
    return colours.reshape(len(statistics), len(COLOUR_NAMES) * (statistics.shape[1] - 1))
