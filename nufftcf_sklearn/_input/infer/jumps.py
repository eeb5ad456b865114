"""Telling from its contents whether a column labels instruments or bands, whatever it is called.

It does if neighbours in time differ far more across a change of label than points of one label that are as far apart.
Flags, months, bin numbers and rounded quantities also have few distinct values, and a zero point for each of those
would remove the signal. So the test errs towards "no".
"""

from collections.abc import Hashable

import numpy as np
from scipy.special import bdtrc

from ..._utils.statistics import median
from ..._utils.types import Floats, Integers, Mask, UserData
from ..arrays import as_array, is_instance
from ..contents import first_rows

MAX_LABELS = 20  # More than the instruments of any one study; a column with more values holds a quantity.
MIN_ROWS_PER_LABEL = 5  # Fewer give no median of the differences within a label.
SAMPLED_ROWS = 3 * MAX_LABELS  # Enough to see that most columns have too many values.
# Zero points must differ by this many median differences within a label, which is 4.8 σ for Gaussian noise.
# Cutting evenly spread values into bins gives 3.4, since the median difference within a bin is 0.29 of its width.
MIN_OFFSET = 5.0
MAX_FALSE_ALARM = 1e-3 / MAX_LABELS  # For one offset. The largest of up to MAX_LABELS is tested.
# A zero point shows at every change, unlike a programme that watches eclipses. At MIN_OFFSET, noise hides half of the
# offset in 5% of the changes; the rest of the margin is for outliers.
MIN_FRACTION_OF_JUMPS = 0.8
# Steps in time count as equal within this fraction, which covers months of 28 to 31 days.
STEP_TOLERANCE = 0.12


def has_few_values(column: UserData) -> bool:
    """Tell quickly whether a column could hold labels: its first rows have few distinct values."""
    if is_instance(column, "astropy.utils", "ShapedLikeNDArray"):  # Times and coordinates, which are slow to convert.
        return False
    try:
        array, _ = as_array(first_rows(column, SAMPLED_ROWS))
    except ValueError:  # Lists of unequal length, in a column that nobody has asked for.
        return False
    if array.ndim != 1 or array.dtype.kind not in "iufOUST":
        return False
    if array.dtype.kind == "O":  # Its entries may be of any type, and need not be comparable.
        return len(set(map(str, array))) <= MAX_LABELS and all(isinstance(item, Hashable) for item in array)
    return len({item for item in array.tolist() if item == item}) <= min(MAX_LABELS, len(array) // 2)


def marks_zero_points(t: Floats, x: Floats, labels: Integers) -> bool:
    """Tell whether the values of one curve jump where its label changes.

    `t` and `x` are finite, in any order. `labels` has the index of each point's label, or -1. All have the shape (n,).
    """
    counts = np.bincount(labels + 1, minlength=1)[1:]
    common = np.flatnonzero(counts >= MIN_ROWS_PER_LABEL)
    if len(common) < 2 or np.count_nonzero(counts) > MAX_LABELS:
        return False
    rows = np.flatnonzero(np.append(counts, 0)[labels] >= MIN_ROWS_PER_LABEL)
    rows = rows[np.lexsort([x[rows], labels[rows], t[rows]])]
    return _has_offset(t[rows], x[rows], np.searchsorted(common, labels[rows])) and not _is_rounded_quantity(x, labels)


def _has_offset(t: Floats, x: Floats, labels: Integers) -> bool:
    """Split the labels where their zero points differ most, and test that offset. `t` is sorted."""
    n_labels = labels.max() + 1
    steps = np.diff(x)
    is_change = labels[1:] != labels[:-1]
    # Most columns end here, at little cost: not even the largest jump stands out.
    if not is_change.all() and np.abs(steps[is_change]).max() < MIN_OFFSET * median(np.abs(steps[~is_change])):
        return False
    zero_points = _fit_zero_points(labels[:-1][is_change], labels[1:][is_change], steps[is_change], n_labels)
    levels = np.sort(zero_points)
    widest = np.diff(levels).argmax()
    offset = levels[widest + 1] - levels[widest]
    is_high = zero_points[labels] > levels[widest]
    crossings = np.flatnonzero(is_high[1:] != is_high[:-1])
    rises = np.where(is_high[crossings], -steps[crossings], steps[crossings])  # From the low side to the high one.
    if not len(rises) or np.mean(rises > offset / 2) < MIN_FRACTION_OF_JUMPS:
        return False

    # A change of year or of night often falls in a gap, across which the values differ more in any case.
    lag = median(t[crossings + 1] - t[crossings])
    ordinary = []
    scatter = 0.0
    for label in range(n_labels):
        differences = _differences_at_lag(t[labels == label], x[labels == label], lag)
        if not differences.any():  # A label of one constant value describes a sentinel or a dry day.
            return False
        resolution = differences[differences > 0].min()  # Rounded values may have a median difference of 0.
        scatter = max(scatter, median(differences), resolution)
        if offset < MIN_OFFSET * scatter:
            return False
        ordinary.append(differences)
    return (
        _is_significant(rises, np.concatenate(ordinary))
        and not _is_threshold(x, is_high, scatter)
        and not _follows_calendar(t, labels)
    )


def _fit_zero_points(before: Integers, after: Integers, jumps: Floats, n_labels: int) -> Floats:
    """Return the zero points whose differences best match the median jump from each label to each other."""
    transitions = before * n_labels + after
    order = np.lexsort([jumps, transitions])
    distinct, starts, counts = np.unique(transitions[order], return_index=True, return_counts=True)
    medians = (jumps[order[starts + (counts - 1) // 2]] + jumps[order[starts + counts // 2]]) / 2
    identity = np.eye(n_labels)
    design = identity[distinct % n_labels] - identity[distinct // n_labels]
    weights = np.sqrt(counts)
    return np.linalg.lstsq(design * weights[:, None], medians * weights, rcond=None)[0]


def _differences_at_lag(t: Floats, x: Floats, lag: float) -> Floats:
    """Return |x_j - x_i| from each point to the first that is at least `lag` later. `t` is sorted.

    If the record is too short for that, the difference across half of it is extrapolated as a straight line would be.
    """
    span = t[-1] - t[0]
    stretch = 2 * lag / span if 0 < span < 2 * lag else 1.0
    partners = np.maximum(np.searchsorted(t, t + lag / stretch), np.arange(1, len(t) + 1))
    has_partner = partners < len(t)
    return stretch * np.abs(x[partners[has_partner]] - x[has_partner])


def _is_significant(jumps: Floats, ordinary: Floats) -> bool:
    """Tell whether half of the jumps are larger than draws from the ordinary differences would be: a binomial test."""
    typical = np.median(jumps)
    if typical > 2 * ordinary.max():  # One change of instrument is too few for any test by ranks.
        return True
    chance_of_one = (np.count_nonzero(ordinary >= typical) + 1) / (len(ordinary) + 1)
    return bool(bdtrc((len(jumps) - 1) // 2, len(jumps), chance_of_one) < MAX_FALSE_ALARM)


def _is_threshold(x: Floats, is_high: Mask, scatter: float) -> bool:
    """Tell labels that were made by cutting the values at a threshold: their ranges touch, but do not overlap."""
    return bool(0 <= x[is_high].min() - x[~is_high].max() < scatter / 2)


def _is_rounded_quantity(x: Floats, labels: Integers) -> bool:
    """Tell labels with which the mean value only rises or only falls. Of four instruments, one order in twelve does."""
    counts = np.bincount(labels + 1)[1:]
    means = np.bincount(labels + 1, x)[1:][counts > 0] / counts[counts > 0]
    return len(means) >= 4 and abs(np.sign(np.diff(means)).sum()) == len(means) - 1


def _follows_calendar(t: Floats, labels: Integers) -> bool:
    """Tell the like of months, hours and weekends: in evenly sampled data, a label that returns at even intervals."""
    has_commonest = labels == np.bincount(labels).argmax()
    returns = t[1:][has_commonest[1:] & ~has_commonest[:-1]]
    return len(returns) > 2 and _is_mostly_even(t) and _is_mostly_even(returns)


def _is_mostly_even(t: Floats) -> bool:
    steps = np.diff(t)
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= STEP_TOLERANCE * usual) > 2 / 3)
