"""The three normalisations, and how far an error in the sums can move each.

With ⟨·⟩ the kernel-weighted mean over the pairs at a lag, such as ⟨xy⟩ = XY / W:

    "variance"  ⟨xy⟩
    "lag0"      ⟨xy⟩ / √(A_x A_y), where A is ⟨xy⟩ of a series with itself at lag 0
    "pearson"   (⟨xy⟩ - ⟨x⟩⟨y⟩) / √((⟨x²⟩ - ⟨x⟩²)(⟨y²⟩ - ⟨y⟩²))
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._backends.problem import ROUNDING, XX, XY, YY, Settings, Sums, W, X, Y
from .._utils.types import Floats, Mask

NORMALIZATIONS = ("lag0", "variance", "pearson")
# Relative to the whole series' variance. To divide by less would magnify the error of the sums over a million times.
NEGLIGIBLE_VARIANCE = 1e-6
# A pair count that is min_pairs but for rounding is enough.
COUNT_SLACK = 1e-9


def has_pairs(pair_count: Floats, min_pairs: float) -> Mask:
    """Mark the pair counts that reach `min_pairs`."""
    return pair_count > min_pairs * (1 - COUNT_SLACK)


def divisor(normalization: str, sums_at_lag_0: Iterable[Floats]) -> Any:
    """Return what the mean product is divided by: √(A_x A_y) for "lag0", and else 1.

    `sums_at_lag_0` yields the sums of x, and then of any y, with itself at lag 0, each of shape (n_sums, ...). It is
    read for "lag0" only, so pass a generator. The result is NaN unless both A stand clear of rounding.
    """
    if normalization != "lag0":
        return 1.0
    both = list(sums_at_lag_0)
    if both[0].ndim == 1:  # For one correlation, plain floats take a fifth of the time.
        of_x, of_y = (sums.item(XY) / (sums.item(W) or math.nan) for sums in (both[0], both[-1]))
        return of_x**0.5 * of_y**0.5 if of_x >= NEGLIGIBLE_VARIANCE and of_y >= NEGLIGIBLE_VARIANCE else math.nan
    with np.errstate(all="ignore"):
        means = [sums[XY] / sums[W] for sums in both]
        of_x, of_y = means[0], means[-1]
        is_defined = (of_x >= NEGLIGIBLE_VARIANCE) & (of_y >= NEGLIGIBLE_VARIANCE)
        return np.where(is_defined, of_x**0.5 * of_y**0.5, np.nan)


def subtract_same_time(sums: Sums, totals: Floats, weights: Floats) -> Sums:
    """Subtract the same-time pairs from sums of shape (n_sums, ..., n_lags), and add the rounding to their error.

    `totals`, of shape (n_sums, ...), are the sums over those pairs, and `weights` is the kernel at each lag.
    """
    shared = totals[..., None] * weights
    return Sums(sums.values - shared, sums.error + 1024 * ROUNDING * (np.abs(shared) + shared[W]))


def squared_differences(sums: Floats) -> Floats:
    """Return the sum of (y - x)² over the pairs, from all six sums. Rounding cannot make it negative."""
    return np.asarray(np.maximum(sums[XX] + sums[YY] - 2 * sums[XY], 0.0))


def _moments(sums: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the covariance and the two variances of the pairs."""
    count = sums[W]
    mean_x, mean_y = sums[X] / count, sums[Y] / count
    return sums[XY] / count - mean_x * mean_y, sums[XX] / count - mean_x**2, sums[YY] / count - mean_y**2


def normalize(sums: Floats, settings: Settings, scale: Floats | float = 1.0) -> Floats:
    """Turn sums of shape (n_sums, ...) into correlations. `scale` is the `divisor`."""
    defined = has_pairs(sums[W], settings.min_pairs)
    if settings.normalization != "pearson":
        return np.asarray(sums[XY] / np.where(defined, sums[W] * scale, np.nan))
    with np.errstate(all="ignore"):
        covariance, var_x, var_y = _moments(sums)
        defined &= np.minimum(var_x, var_y) >= NEGLIGIBLE_VARIANCE
        return np.where(defined, np.clip(covariance / np.sqrt(var_x * var_y), -1, 1), np.nan)


@np.errstate(all="ignore")
def find_imprecise(sums: Sums, settings: Settings, scale: float, tolerance: Floats | float) -> Mask:
    """Mark the lags at which the error of the sums could move the correlation by `tolerance`, or make it NaN.

    `sums` holds values and error bounds of shape (n_sums, ...), and the mask has the shape (...). `scale` is the
    `divisor`, or a lower bound on it.
    """
    values, error = sums
    count, count_error = values[W], error[W]
    if settings.normalization == "pearson":
        sure = _is_sure_of_pearson(sums, tolerance)
    else:
        sure = _is_sure_of_mean(count, count_error, np.abs(values[XY]), error[XY], scale, tolerance)
    sure &= has_pairs(count - count_error, settings.min_pairs)
    return has_pairs(count + count_error, settings.min_pairs) & ~sure


def _is_sure_of_pearson(sums: Sums, tolerance: Floats | float) -> Mask:
    """Mark where r is good to `tolerance` by first-order error propagation, or is NaN whatever the error."""
    values, error = sums
    _, var_x, var_y = _moments(values)
    means = np.abs(values / values[W])
    moved = (error + means * error[W]) / values[W]
    # A bound for the covariance and for both variances.
    shift = moved[[XY, XX, YY]].max(axis=0) + 2 * (means[X] + means[Y]) * np.maximum(moved[X], moved[Y])
    variance = np.minimum(var_x, var_y)
    return np.asarray((2 * shift < tolerance * variance) | (variance + shift < NEGLIGIBLE_VARIANCE))


def _is_sure_of_mean(
    count: Any, count_error: Any, product_size: Any, product_error: Any, scale: float, tolerance: Floats | float
) -> Any:
    """Return whether W and XY / (W scale) are both good to `tolerance`, from W, |XY| and their errors."""
    shift = product_error * count + product_size * count_error  # Over W², this is the error of XY / W.
    return (shift < (tolerance * scale) * count * count) & (count_error < tolerance * count)


def is_precise_throughout(sums: Sums, settings: Settings, scale: float) -> bool:
    """Return True if a quick bound shows that every lag has enough pairs and that none is `find_imprecise`.

    It sets the largest error against the smallest pair count, which takes less time than a look at each lag.
    """
    values, error = sums
    if settings.normalization == "pearson" or not values.size:
        return False
    count = float(values[W].item(values[W].argmin()))
    if not count > settings.min_pairs:
        return False
    largest_error, largest_product = _largest(error), _largest(np.abs(values[XY]))
    is_sure = _is_sure_of_mean(count, largest_error, largest_product, largest_error, scale, settings.tolerance)
    return bool(is_sure and count - largest_error > settings.min_pairs)


def _largest(values: Floats) -> float:
    """Return `values.max()`, in a quarter of its time for a few hundred values."""
    return float(values.item(values.argmax()))
