"""Whether a series changes, over its whole record, by more than stationary red noise would.

The series is averaged into a few hundred bins, so that the cost does not grow with its length. Slow terms are then
judged by how much they add to the likelihood of red noise whose memory is short beside the record.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtri

from .._prepare.series import Series
from .._prepare.terms import polynomial
from .._utils.statistics import median, robust_deviation
from .._utils.types import Floats, Integers, Mask
from .least_squares import residual_sum_of_squares
from .noise_fit import Observations, fit_noise, fit_red_noise, is_flaring, normal_scores
from .noise_process import Samples

CAUSES = {"trend": "a trend", "steps": "steps in its level", "memory": "variation as slow as its record"}
N_BINS, FEWEST_POINTS = 192, 20
# A record of fewer correlation times than this cannot show that it is stationary.
FEWEST_TIMESCALES = 25
FALSE_ALARM = 0.002  # For each test, by the χ² law. At a memory near the limit the real rate is some times higher.
# A drift with less of the variance moves no correlation by more than about this.
LEAST_SHARE = 0.05
# Memory longer than the limit counts if it adds this log-likelihood, and if the slow terms hold this much.
MEMORY_GAIN, MEMORY_SHARE = 2.5, 0.15
GAP_IN_STEPS, MOST_SEGMENTS = 8, 24
JUMP_BINS, JUMP_DEVIATIONS = 5, 4.5
SLOW_DEGREES = (3, 7)  # Polynomials that draw one swing over the record, and two or three.


class Drift(NamedTuple):
    kind: str  # "trend", "steps" or "memory".
    share: float  # Of the variance.
    length: float  # Of the record, less most of its long gaps.


class _Bins(NamedTuple):
    t: Floats
    x: Floats
    weight: Floats  # They add up to 1.
    segment: Integers  # Which stretch between long gaps each lies in.
    length: float  # The span; but long gaps may no more than double the time that has data.


def find_drift(series: Series, least_share: float = LEAST_SHARE) -> Drift | None:
    """Return None if the series passes for stationary, or its drift has a smaller share of the variance."""
    if len(series.t) < FEWEST_POINTS:
        return None
    if is_flaring(series.x):  # A flare would pass for a change of level.
        series = series._replace(x=normal_scores(series.x))
    bins = _average(series)
    short = bins.length / FEWEST_TIMESCALES
    constant, line, *slow = (polynomial(bins.t, degree).T for degree in (0, 1, *SLOW_DEGREES))
    stretch = bins.segment + np.cumsum(_jumps(bins.x))
    steps = (stretch == np.unique(stretch)[:, None]).astype(float)
    kinds = [("trend", line), *(("memory", terms) for terms in slow), ("steps", steps)]
    suspects = {Drift(kind, _share(bins, terms), bins.length): terms for kind, terms in kinds if len(terms) > 1}
    suspects = {drift: terms for drift, terms in suspects.items() if drift.share >= least_share}
    if not suspects:
        return None
    null = _likelihood(bins, constant, short)
    margins = {}
    for drift, terms in suspects.items():
        # As the terms use up the bins, twice the gain outgrows its χ² law.
        gain = (_likelihood(bins, terms, short) - null) * (1 - (len(terms) + 3) / len(bins.t))
        margins[drift] = gain - chdtri(len(terms) - 1, FALSE_ALARM) / 2
    if max(margins.values()) > 0:
        return max(margins, key=margins.__getitem__)
    share = _share(bins, slow[0])
    if share >= max(MEMORY_SHARE, least_share) and _likelihood(bins, constant, bins.length) > null + MEMORY_GAIN:
        return Drift("memory", share, bins.length)
    return None


def find_common_drift(sample: Sequence[tuple[float, Series]]) -> Drift | None:
    """Return the drift of some curves together, each given with the fraction of the points that it stands for."""
    drifts = [(weight, drift) for weight, series in sample if (drift := find_drift(series))]
    total = sum(weight * drift.share for weight, drift in drifts)
    if total < LEAST_SHARE:
        return None
    by_kind = {kind: sum(weight * drift.share for weight, drift in drifts if drift.kind == kind) for kind in CAUSES}
    return Drift(max(by_kind, key=by_kind.__getitem__), total, median(np.array([drift.length for _, drift in drifts])))


def sinusoid_gain(series: Series, frequency: float) -> float:
    """Return the log-likelihood that a sinusoid adds to a line and red noise of any timescale, which may be smooth.

    The series is averaged into N_BINS bins, so this is for frequencies of up to a few tens of cycles in the record.
    """
    bins = _average(series)
    samples = Samples.of_one(bins.t, relative=1 / (len(bins.t) * bins.weight))
    line = polynomial(bins.t, 1).T
    waves = np.cos(2 * np.pi * frequency * bins.t), np.sin(2 * np.pi * frequency * bins.t)
    # The line is integrated out, and the sinusoid fitted.
    without, with_it = (
        fit_noise(Observations.of(samples, np.vstack([line, *more, bins.x]), 2)) for more in ((), waves)
    )
    return with_it.log_likelihood - without.log_likelihood


def _average(series: Series) -> _Bins:
    """Average runs of equally many points, none of which crosses a long gap."""
    steps = np.diff(series.t)
    usual = np.quantile(steps[:: len(steps) // 4096 + 1], 0.9)
    gaps = np.flatnonzero(steps > max(GAP_IN_STEPS * usual, series.span / 2000))
    gaps = np.sort(gaps[np.argsort(-steps[gaps])[: min(MOST_SEGMENTS, len(steps) // 8) - 1]])
    starts = np.union1d(np.linspace(0, len(series.t), N_BINS, endpoint=False).astype(int), gaps + 1)
    weight, t, x = (np.add.reduceat(series.u * values, starts) for values in (1.0, series.t - series.t[0], series.x))
    covered = max(series.span - steps[gaps].sum(), 1e-6 * series.span)
    return _Bins(
        t / weight, x / weight, weight / weight.sum(), np.searchsorted(gaps, starts), min(series.span, 2 * covered)
    )


def _jumps(x: Floats) -> Mask:
    """Mark the bins at which the level changes, for good, by far more than it does elsewhere."""
    medians = np.median(sliding_window_view(x, JUMP_BINS), axis=1)
    changes = medians[JUMP_BINS:] - medians[:-JUMP_BINS]
    marks = np.zeros(len(x), bool)
    sizes = np.abs(changes)
    limit = JUMP_DEVIATIONS * robust_deviation(changes)
    while sizes.max() > limit > 0 and marks.sum() < MOST_SEGMENTS:
        # The change lies somewhere between the two windows' outer ends: at the largest single step.
        start = int(sizes.argmax())
        place = start + 1 + int(np.abs(np.diff(x[start : start + 2 * JUMP_BINS])).argmax())
        marks[place] = True
        sizes[start] = 0.0
        sizes[max(place - 2 * JUMP_BINS, 0) : place] = 0.0
    return marks


def _share(bins: _Bins, terms: Floats) -> float:
    """Return the share of the series' variance that the rows of `terms` fit."""
    rows = np.vstack([terms, bins.x]) * np.sqrt(bins.weight)
    return float(bins.weight @ bins.x**2 - residual_sum_of_squares(rows))


def _likelihood(bins: _Bins, terms: Floats, longest: float) -> float:
    """Return the largest log-likelihood of a fit of `terms`, beside red noise with a timescale of `longest` at most."""
    samples = Samples.of_one(bins.t, relative=1 / (len(bins.t) * bins.weight))
    return fit_red_noise(Observations.of(samples, np.vstack([terms, bins.x]), 0), longest).log_likelihood
