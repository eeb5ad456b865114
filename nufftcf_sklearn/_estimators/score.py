"""How well a fitted curve predicts the products of held-out pairs."""

import numpy as np

from .._backends.problem import Problem
from .._correlation.kernel import KernelCorrelation
from .._input.cleaning import Points
from .._runtime.types import Floats, Integers

MAX_PAIRS = 50_000
GOLDEN = (5**0.5 - 1) / 2


def held_out_pairs(t: Floats, s: Floats, longest: float, both_signs: bool) -> tuple[Integers, Integers]:
    """List the pairs at different times within `longest`; if there are too many, an even, fixed share of them."""
    bounds = [(np.searchsorted(s, t, "right"), np.searchsorted(s, t + longest, "right"))]
    if both_signs:
        bounds.append((np.searchsorted(s, t - longest), np.searchsorted(s, t)))
    lows, highs = (np.concatenate(side) for side in zip(*bounds, strict=True))
    ends = np.cumsum(highs - lows)
    picks = np.arange(min(ends[-1], MAX_PAIRS))
    if ends[-1] > MAX_PAIRS:
        # A plain stride would beat against regular sampling, and see the same few gaps again and again.
        picks = ((picks + picks * GOLDEN % 1) * (ends[-1] / MAX_PAIRS)).astype(np.int64)
    rows = np.searchsorted(ends, picks, "right")
    return rows % len(t), highs[rows] - (ends[rows] - picks)


def score_pairs(problem: Problem, held_out: list[Points]) -> float:
    """Return minus the mean squared difference, or 0 if the held-out points form no pair."""
    first, second = held_out[0], held_out[-1]
    if not len(first.t) or not len(second.t):
        return 0.0
    longest = problem.settings.max_lag
    if longest is None:
        longest = (max(first.t[-1], second.t[-1]) - min(first.t[0], second.t[0])) / 4
    i, j = held_out_pairs(first.t, second.t, longest, not problem.is_auto)
    if not len(i):
        return 0.0
    x = (first.x[i] - problem.first.mean) / problem.first.deviation
    y = (second.x[j] - problem.second.mean) / problem.second.deviation
    gaps, places = np.unique(second.t[j] - first.t[i], return_inverse=True)
    plain = problem.replace(normalization="variance", same_time_pairs=False, max_lag=float(np.abs(gaps).max()))
    if plain.settings.method in ("realspace", "fft"):  # Any exact back end gives the same curve.
        plain = plain.replace(method="auto", N1=None)
    curve, _ = KernelCorrelation.fit(plain, len(gaps)).correlate(gaps)
    return -float(np.mean((x * y - np.nan_to_num(curve)[places]) ** 2))
