"""How well a fitted curve predicts the products of held-out pairs."""

import numpy as np

from .._backends.problem import Problem
from .._correlation.kernel import KernelCorrelation
from .._input.points import Points
from .._prepare.preparation import Preparation, subtract_and_clip
from .._prepare.series import Series
from .._utils.messages import Warnings
from .._utils.statistics import robust_deviation
from .._utils.types import Floats, Integers
from ..exceptions import ReadingWarning, UnreliableWarning

MOST_SCORED_PAIRS = 50_000  # As `score` documents. It bounds the cost of a fold, whatever its length.
FEWEST_TO_PREPARE = 20  # A smaller fold cannot tell its outliers.
GOLDEN = (5**0.5 - 1) / 2  # The fractional parts of its multiples fill [0, 1) evenly, and never repeat.


def prepare_held_out(points: Points, trained: Series, preparation: Preparation) -> Points:
    """Return held-out points in the deviations of the trained series, less the terms that can be fitted on them.

    Their `weights` are the sampling weights.
    """
    preparation = preparation._replace(weights="uniform")
    if len(points.t) < FEWEST_TO_PREPARE or points.t[0] == points.t[-1] or not robust_deviation(points.x):
        preparation = preparation._replace(clip=None)
    x = points.x
    if len(x) and preparation.changes(points):
        kept, x, _ = subtract_and_clip(points, preparation)
        points = points.take(kept)
    weights = preparation.sampling_weights(points)
    if len(x) and trained.removal is not None:  # The trained mean is then a mean of residuals, and of no use here.
        x = x - np.average(x, weights=weights)
    return points._replace(x=(x - trained.mean) / trained.deviation, weights=weights)


def score_pairs(problem: Problem, held_out: list[Points]) -> float:
    """Return -⟨(x_i y_j - C(s_j - t_i))²⟩ over the weighted held-out pairs, or NaN if there is none.

    C is the variance-normalised correlation of the training data in `problem`. `held_out` has the points of each of its
    series, as `prepare_held_out` returns them.
    """
    first, second = held_out[0], held_out[-1]
    if not len(first.t) or not len(second.t):
        return np.nan
    longest = problem.settings.max_lag
    if longest is None:
        longest = (max(first.t[-1], second.t[-1]) - min(first.t[0], second.t[0])) / 4
    i, j, weights = _held_out_pairs(first, second, longest, not problem.is_auto)
    if not len(i):
        return np.nan
    gaps, gap_indices = np.unique(second.t[j] - first.t[i], return_inverse=True)
    plain = problem.with_same_time_pairs(False).replace(normalization="variance", max_lag=float(np.abs(gaps).max()))
    if plain.settings.method in ("realspace", "fft"):  # Any exact back end gives the same curve.
        plain = plain.replace(method="auto", N1=None)
    curve, _ = KernelCorrelation.fit(plain, len(gaps)).correlate(gaps)
    predicted = np.nan_to_num(curve)[gap_indices]
    return -float(np.average((first.x[i] * second.x[j] - predicted) ** 2, weights=weights))


def _held_out_pairs(
    first: Points, second: Points, longest: float, both_signs: bool
) -> tuple[Integers, Integers, Floats]:
    """Return the indices (i, j) of the pairs whose gap s[j] - t[i] is in (0, longest], or of `both_signs`.

    With them comes the weight of each pair. More than MOST_SCORED_PAIRS are thinned evenly, without random numbers.
    A pair is then picked in proportion to its weight, so that the pairs of a burst do not crowd out the others.
    """
    t, s = first.t, second.t
    u, v = (np.ones(len(one.t)) if one.weights is None else one.weights for one in (first, second))
    bounds = [(np.searchsorted(s, t, "right"), np.searchsorted(s, t + longest, "right"))]
    if both_signs:
        bounds.append((np.searchsorted(s, t - longest), np.searchsorted(s, t)))
    # Each row is a point of the first series, with a range of partners in the second.
    lows, highs = (np.concatenate(side) for side in zip(*bounds, strict=True))
    ends = np.cumsum(highs - lows)
    if ends[-1] <= MOST_SCORED_PAIRS:
        rows = np.repeat(np.arange(len(ends)), highs - lows)
        i, j = rows % len(t), highs[rows] - (ends[rows] - np.arange(ends[-1]))
        return i, j, u[i] * v[j]
    partner_weight = np.append(0.0, np.cumsum(v))
    row_weight = np.tile(u, len(bounds))
    weight_ends = np.cumsum(row_weight * (partner_weight[highs] - partner_weight[lows]))
    # A plain stride would beat against regular sampling, and see the same few gaps again and again.
    picks = np.arange(MOST_SCORED_PAIRS)
    marks = (picks + picks * GOLDEN % 1) * (weight_ends[-1] / MOST_SCORED_PAIRS)
    rows = np.searchsorted(weight_ends, marks, "right")
    within_row = partner_weight[highs[rows]] - (weight_ends[rows] - marks) / row_weight[rows]
    j = np.clip(np.searchsorted(partner_weight, within_row, "right") - 1, lows[rows], highs[rows] - 1)
    return rows % len(t), j, np.ones(len(j))


def check_held_out_groups(points: Points, trained: Series) -> Warnings:
    """Check that held-out points have groups if the trained series had."""
    message = (
        "The estimator was fitted with groups, but the held-out points come without, so their zero points stay "
        "in the score. In a search, pass a table with columns={'group': ...}."
    )
    return [ReadingWarning(message)] if trained.groups is not None and points.groups is None else []


def check_score(score: float, max_lag: float | None) -> Warnings:
    """Say why a score is NaN."""
    within = "a quarter of their span" if max_lag is None else f"max_lag={max_lag:g}"
    message = (
        f"The held-out points have no pair within {within}, so the score is NaN. Raise max_lag, or use fewer folds."
    )
    return [UnreliableWarning(message)] if np.isnan(score) else []
