"""The three normalisations, and how far an error in the sums can move each."""

import numpy as np

from .._backends.problem import XX, XY, YY, Settings, Sums, W, X, Y
from .._runtime.jit import glance
from .._runtime.types import Floats, Mask

NORMALIZATIONS = ("lag0", "variance", "pearson")
SMALLEST_VARIANCE = 1e-6
# A pair count that is min_pairs but for rounding is enough.
COUNT_SLACK = 1e-9


def has_pairs(pair_count: Floats, min_pairs: float) -> Mask:
    return pair_count > min_pairs * (1 - COUNT_SLACK)


def lag0_scale(first: Floats, second: Floats) -> Floats:
    """Return √(A_x A_y) from each series' sums with itself at lag 0; NaN unless both stand clear of rounding."""
    with np.errstate(all="ignore"):
        of_x, of_y = first[XY] / first[W], second[XY] / second[W]
        return np.where(np.minimum(of_x, of_y) >= SMALLEST_VARIANCE, np.sqrt(of_x) * np.sqrt(of_y), np.nan)


def _moments(sums: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the covariance and the two variances of the pairs."""
    means = sums / sums[W]
    return means[XY] - means[X] * means[Y], means[XX] - means[X] ** 2, means[YY] - means[Y] ** 2


def normalize(sums: Floats, settings: Settings, scale: Floats | float = 1.0) -> Floats:
    """Turn sums of shape (n_sums, ...) into correlations. `scale` is that of "lag0", else 1."""
    defined = has_pairs(sums[W], settings.min_pairs)
    if settings.normalization != "pearson":
        return np.asarray(sums[XY] / np.where(defined, sums[W] * scale, np.nan))
    with np.errstate(all="ignore"):
        covariance, var_x, var_y = _moments(sums)
        defined &= np.minimum(var_x, var_y) >= SMALLEST_VARIANCE
        return np.where(defined, np.clip(covariance / np.sqrt(var_x * var_y), -1, 1), np.nan)


def in_doubt(sums: Sums, settings: Settings, scale: float, tolerance: float) -> Mask:
    """Mark the lags at which the error of the sums could move the correlation by `tolerance`, or make it NaN."""
    values, error = sums
    if settings.normalization != "pearson":
        doubt, least = np.empty(values.shape[1:], bool), settings.min_pairs * (1 - COUNT_SLACK)
        _mark_doubtful_means(values.ravel(), error.ravel(), least, scale, tolerance, doubt.ravel())
        return doubt
    with np.errstate(all="ignore"):
        _, var_x, var_y = _moments(values)
        means = np.abs(values / values[W])
        moved = (error + means * error[W]) / values[W]
        # A bound for the covariance and for both variances.
        shift = moved[[XY, XX, YY]].max(axis=0) + 2 * (means[X] + means[Y]) * np.maximum(moved[X], moved[Y])
        variance = np.minimum(var_x, var_y)
        sure = (2 * shift < tolerance * variance) | (variance + shift < SMALLEST_VARIANCE)
    sure &= has_pairs(values[W] - error[W], settings.min_pairs)
    return has_pairs(values[W] + error[W], settings.min_pairs) & ~sure


@glance
def _mark_doubtful_means(sums: Floats, error: Floats, least: float, scale: float, tolerance: float, out: Mask) -> None:
    """Do the work of `in_doubt` for the plain mean product. The rows W and XY come end to end."""
    for k in range(len(out)):
        count, count_error = sums[k], error[k]
        shift = error[len(out) + k] + abs(sums[len(out) + k] / count) * count_error
        is_sure = (
            (shift < tolerance * scale * count) & (count_error < tolerance * count) & (count - count_error > least)
        )
        out[k] = (count + count_error > least) & ~is_sure
