"""Signs that the lags, the kernel or the normalisation, and not the data, have shaped a correlation."""

import math

import numpy as np

from .._backends.problem import Problem
from .._backends.spectral.nufft import check_mode_count
from .._correlation.interface import Correlation
from .._correlation.normalization import has_pairs
from .._input.cleaning import check_time_resolution
from .._prepare.packed import PackedCurves
from .._utils.messages import Fix, Warnings, spell
from .._utils.types import Floats
from ..exceptions import DriftWarning, NormalizationWarning, ReadingWarning, SameTimeWarning, UnreliableWarning

# These limits are judgements of what would mislead a reader of the plot. docs/warnings.md measures what they catch.
# "lag0" divides by a scale under 1. If that exceeds SMALL_SCALE, it inflates by under 18% and is not to blame.
SMALL_SCALE = 0.85
# Under TINY_SCALE, most of a correlation over STRONG is the division's doing, even if it stays near 1.
TINY_SCALE = 0.25
STRONG = 0.75
# A lag with fewer pairs than this passes 1 by chance, so it must go far past 1, and not just well past.
PAIRS_TO_TRUST = 20.0
WELL_PAST_ONE = 1.2
FAR_PAST_ONE = 1.5
LARGEST_SAME_TIME_EFFECT = 0.1  # About the scatter of a lag with 100 pairs.
LARGE_POOL_BIAS = 0.1  # Records of white noise have it at ten points.
MOST_LAGS_CHECKED = 1000  # So that the check stays quicker than the query.
ALMOST_ONE = 1 - 1e-9  # A lag of one step may fall short of it by rounding.


def check_fit(correlation: Correlation, storage_step: float, unit: str) -> Warnings:
    """Return the warnings of a new fit. `storage_step` is the resolution of its times, if they came as float32."""
    found = check_time_resolution(storage_step, correlation.width, unit)
    if (settings := correlation.kernel_settings).N1 is not None:
        longest = max(
            (series for _, series in correlation.checked_objects), key=lambda series: series[0].span + series[-1].span
        )
        found += check_mode_count(Problem(longest[0], longest[-1], settings))
    if math.isnan(correlation.scale):
        fix = _unscaled(correlation)
        message = (
            f"normalization='lag0' is undefined: at bin_width={correlation.width:g} a series' mean product with itself "
            f"at lag 0 is negative or next to 0. Use {spell(fix)}, or a smaller width."
        )
        found.append(NormalizationWarning(message, fix=fix))
    return found


def _unscaled(correlation: Correlation) -> Fix:
    """Return the fix for what "lag0" does. A Fourier estimator has no Pearson's r."""
    return {"normalization": "pearson" if "normalization" in correlation.options else "variance"}


def check_pair_count(correlation: Correlation, lags: Floats, values: Floats, pair_count: Floats) -> Warnings:
    """Say why the correlation is NaN at every lag, if it is. The three arrays have the shape (n_lags,)."""
    if not len(lags) or not math.isnan(values[0]):
        return []
    if np.count_nonzero(has_pairs(pair_count, correlation.min_pairs)):
        if correlation.normalization != "pearson" or not np.isnan(values).all():
            return []  # If "lag0" is undefined, `fit` has said so.
        advice = "Use a larger bin_width, or normalization='variance'." if "kernel" in correlation.options else ""
        cause = "Pearson's r is NaN at every lag: among the pairs at each, the values of one series are all the same."
        return [UnreliableWarning(f"{cause} {advice}".strip())]
    ranges = (
        f"{name} runs from {times.min():.10g} to {times.max():.10g}"
        for name, times in zip("ts", correlation.time_ranges, strict=False)
    )
    origins = "" if correlation.is_auto else " and the origins (JD or MJD)"
    remedy = f", or widen bin_width, which is {correlation.width:.3g}" if "kernel" in correlation.options else ""
    cause = f"No lag from {lags.min():g} to {lags.max():g} has enough pairs: {' and '.join(ranges)}"
    return [ReadingWarning(f"{cause}. Check the units{origins}{remedy}.")]


def check_short_records(pool: Correlation, values: Floats, harmless: float = LARGE_POOL_BIAS) -> Warnings:
    """Check whether subtracting the mean of each object biases the correlation `values` by more than `harmless`.

    More objects do not shrink this bias. With v the variance of a record's mean, it is about v (1 − r) for an ACF and
    v r for a CCF. That is a lower limit, since what the objects differ by in their means is lost too.
    """
    if pool.n_objects == 1 or pool.shares_standardization:
        return []
    variance_of_mean = float(np.mean([_variance_of_mean(PackedCurves.of(side)) for side in pool.sides]))
    factors = 1 - values if pool.is_auto else np.abs(values)
    bias = variance_of_mean * min(1.0, float(np.fmax.reduce(factors, initial=0.0)))
    if not bias > harmless:
        return []
    message = (
        f"The records are so short that subtracting the mean of each lowers the correlation by about {bias:.1g}, or by "
        "more if their means differ for good. If all objects share their zero point and their units, use "
        "standardize='together'."
    )
    return [DriftWarning(message)]


def _variance_of_mean(curves: PackedCurves) -> float:
    """Half the difference between the means of two independent halves scatters as much as the mean of the whole."""
    curves = curves.compact()
    _, x, u, _ = curves.points
    starts, ends = curves.bounds
    weight, total = np.append(0.0, np.cumsum(u)), np.append(0.0, np.cumsum(u * x))
    middles = weight.searchsorted((weight[starts] + weight[ends]) / 2, "right") - 1
    middles = np.clip(middles, starts + 1, ends - 1)
    first, second = ((total[b] - total[a]) / (weight[b] - weight[a]) for a, b in ((starts, middles), (middles, ends)))
    return float(np.mean((first - second) ** 2) / 4)


def check_artefacts(correlation: Correlation, lags: Floats, values: Floats, pair_count: Floats) -> Warnings:
    """Check the answer to one query for what the normalisation or the same-time pairs have made of it.

    `lags`, the correlation `values` and their `pair_count` have the shape (n_lags,).
    """
    found: Warnings = []
    if correlation.normalization == "lag0":
        found += _check_inflation(correlation, values, pair_count)
    if correlation.same_time_pairs:
        found += _check_same_time_pairs(correlation, lags, values, pair_count)
    return found


def _check_same_time_pairs(correlation: Correlation, lags: Floats, values: Floats, pair_count: Floats) -> Warnings:
    distances = np.abs(lags)
    near = (distances <= correlation.reach).nonzero()[0]
    if len(near) > MOST_LAGS_CHECKED:  # The lags nearest to 0 have the most weight.
        near = near[distances[near] >= min(2 * correlation.width, *correlation.typical_steps) * ALMOST_ONE]
        near = near[distances[near].argsort()[:MOST_LAGS_CHECKED]]
    largest, worst = LARGEST_SAME_TIME_EFFECT, None
    for index in near.tolist():  # The lags are few, and so plain floats are the quicker.
        lag, value = lags.item(index), values.item(index)
        if not _is_between_moments(correlation, abs(lag)):
            continue
        effect = correlation.same_time_effect(lag, value, pair_count.item(index))
        # A cross-correlation turns over if y does, as from fluxes to magnitudes. There, an artefact adds to its size.
        inflation = -effect if value < 0 and not correlation.is_auto else effect
        if inflation > largest:
            largest, worst = inflation, (lag, effect)
    if worst is None:
        return []
    lag, effect = worst
    fix = {"same_time_pairs": "auto" if correlation.is_auto else False}
    message = (
        f"Pairs with equal time stamps {'raise' if effect > 0 else 'lower'} the correlation at lag {lag:g} by "
        f"{largest / correlation.scale:.2f}, through the tail of the kernel. Leave them out with {spell(fix)}."
    )
    return [SameTimeWarning(message, fix=fix)]


def _is_between_moments(correlation: Correlation, distance: float) -> bool:
    """Tell whether a lag of this size asks for pairs of different moments: from two widths or one typical step on."""
    if distance >= 2 * correlation.width * ALMOST_ONE:  # This and the next spare finding the typical steps.
        return True
    return distance > 0 and distance >= min(correlation.typical_steps) * ALMOST_ONE


def _check_inflation(correlation: Correlation, values: Floats, pair_count: Floats) -> Warnings:
    """Check whether "lag0" has taken the correlation well past ±1, or made most of it."""
    sizes = np.abs(values)
    scale = correlation.scale
    is_scaled = scale < SMALL_SCALE
    limit = STRONG if scale < TINY_SCALE else WELL_PAST_ONE if is_scaled else FAR_PAST_ONE
    if not np.count_nonzero(sizes > limit):
        return []
    largest = np.fmax.reduce(sizes)  # It skips NaN, in a fraction of the time that nanmax takes.
    fix = _unscaled(correlation)
    is_clear = (is_scaled and largest > FAR_PAST_ONE) or (sizes[pair_count >= PAIRS_TO_TRUST] > limit).any()
    if not is_clear or not (is_scaled or fix["normalization"] == "pearson"):  # "variance" undoes only the division.
        return []
    cause = "the pairs at that lag vary more than the series"
    if is_scaled:
        cause = "points within one width of each other disagree"
    message = (
        f"normalization='lag0' multiplies all lags by {1 / scale:.2g}, and the result reaches ±{largest:.3g}: "
        f"{cause}. Use {spell(fix)}{', or a smaller bin_width' if is_scaled else ''}."
    )
    return [NormalizationWarning(message, fix=fix)]
