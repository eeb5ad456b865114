"""Whether a series changes, over its whole record, by more than stationary red noise would.

The series is averaged into a few hundred bins, so that the cost does not grow with its length. Slow terms are then
judged by how much they add to the likelihood of red noise whose memory is short beside the record.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtri

from .._models.red_noise import successive_squares, whiten
from .._prepare.series import Series
from .._prepare.terms import polynomial
from .._prepare.weights import robust_deviation
from .._runtime.jit import compiled
from .._runtime.types import Floats, Integers, Mask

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
WHITE_SHARES = np.array([1e-4, 0.01, 0.1, 0.4, 0.9])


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


def find_drift(series: Series) -> Drift | None:
    """Return None if the series passes for stationary."""
    if len(series.t) < FEWEST_POINTS:
        return None
    bins = _average(series)
    short = bins.length / FEWEST_TIMESCALES / 2.0 ** np.arange(6)
    constant, line, cubic = (np.ascontiguousarray(polynomial(bins.t, degree).T) for degree in (0, 1, 3))
    stretch = bins.segment + np.cumsum(_jumps(bins.x))
    steps = (stretch == np.unique(stretch)[:, None]).astype(float)
    null, slow_share = _likelihood(bins, constant, short), _share(bins, cubic)
    gains = {}
    for kind, terms in ("trend", line), ("memory", cubic), ("steps", steps):
        if len(terms) > 1 and (share := _share(bins, terms)) >= LEAST_SHARE:
            # As the terms use up the bins, twice the gain outgrows its χ² law.
            gain = (_likelihood(bins, terms, short) - null) * (1 - (len(terms) + 3) / len(bins.t))
            gains[kind, share] = gain - chdtri(len(terms) - 1, FALSE_ALARM) / 2
    if gains and max(gains.values()) > 0:
        return Drift(*max(gains, key=gains.__getitem__), bins.length)
    if (
        slow_share >= MEMORY_SHARE
        and _likelihood(bins, constant, short[0] * 3.0 ** np.arange(1, 4)) > null + MEMORY_GAIN
    ):
        return Drift("memory", slow_share, bins.length)
    return None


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
    changes, marks = medians[JUMP_BINS:] - medians[:-JUMP_BINS], np.zeros(len(x), bool)
    sizes, limit = np.abs(changes), JUMP_DEVIATIONS * robust_deviation(changes)
    while sizes.max() > limit > 0 and marks.sum() < MOST_SEGMENTS:
        # The change lies somewhere between the two windows' outer ends: at the largest single step.
        start = int(sizes.argmax())
        place = start + 1 + int(np.abs(np.diff(x[start : start + 2 * JUMP_BINS])).argmax())
        marks[place], sizes[start], sizes[max(place - 2 * JUMP_BINS, 0) : place] = True, 0.0, 0.0
    return marks


def _share(bins: _Bins, terms: Floats) -> float:
    """Return the share of the series' variance that the rows of `terms` fit."""
    rows = np.vstack([terms, bins.x]) * np.sqrt(bins.weight)
    return float(bins.weight @ bins.x**2 - successive_squares(rows)[-1])


def _likelihood(bins: _Bins, terms: Floats, timescales: Floats) -> float:
    """Return the largest log-likelihood of a fit of `terms`, over red noise of any size and of these timescales."""
    return _best_on_grid(bins.t, 1 / (len(bins.t) * bins.weight), np.vstack([terms, bins.x]), timescales, WHITE_SHARES)


@compiled
def _best_on_grid(t: Floats, noise: Floats, rows: Floats, timescales: Floats, white_shares: Floats) -> float:
    best = -np.inf
    for timescale in timescales:
        for white in white_shares:
            whitened = rows.copy()
            log_determinant = whiten(t, white * noise, 1 - white, timescale, whitened)
            left = successive_squares(whitened)[-1] + 1e-30
            best = max(best, -0.5 * (log_determinant + len(t) * math.log(left)))
    return best
