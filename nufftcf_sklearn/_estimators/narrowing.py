"""The check that the automatic width does not hide the signal.

That width follows the time steps, and knows nothing of the values. But uneven times have some pairs far closer than the
typical step, so a narrower kernel can show faster variation. After a quick look, a ladder of narrower widths is tried
on a sample of the pairs.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._backends.problem import W
from .._backends.realspace.sweep import sweep_each
from .._correlation.interface import Correlation, Sides
from .._correlation.normalization import normalize
from .._prepare.series import Series
from .._utils.messages import Warnings, spell
from .._utils.plots import unit_label
from .._utils.quoting import two_digits
from .._utils.types import Floats, Mask
from ..exceptions import SamplingWarning
from .fitted import Fitted

LADDER = 0.5 ** np.arange(9)  # The widths that are tried, as fractions of the automatic one.
# A narrower width counts if it changes r by so much, and has so many pairs. The first limits hold for a peak, and for a
# lag that the user has asked for although it is under two widths.
CLEAR_CHANGE, ENOUGH_PAIRS = 0.1, 30.0
# The others hold for an ACF on the lags that the width does resolve, from 0 on. What the narrower width shows lies
# between those lags, where nobody has asked, and so it must be beyond doubt.
LARGE_CHANGE, PLENTY_OF_PAIRS = 0.3, 200.0
FLATTENED_PEAK = 0.25  # A peak that has lost this fraction of its height is about twice as wide as it should be.
CHANGE_IN_SIGMAS = 4.0  # With N_BLOCKS, chance passes this in one comparison of a thousand.
QUICK_LOOK_SIGMAS = 3.0  # Milder, since the quick look has only the pairs of neighbours.
MOST_LAGS_TRIED = 16
N_BLOCKS = 16  # For the jackknife. Pairs share points and come in clumps, so their number does not give the error.
POINTS_PER_BLOCK = 1024  # Of the sparser series. It bounds the cost on a long record.
PARTNERS_PER_BLOCK = 8192


class Probes(NamedTuple):
    """Lags to try, and the smallest change and the fewest pairs that count, which broadcast to (n_widths, n_lags)."""

    lags: Floats
    smallest_change: Floats | float = CLEAR_CHANGE
    fewest_pairs: Floats | float = ENOUGH_PAIRS


class Trial(NamedTuple):
    """Pearson's r under each width of the LADDER.

    Attributes
    ----------
    probes : Probes
    correlation, pair_count : ndarray of shape (n_widths, n_lags)
    jackknifed : ndarray of shape (n_blocks, n_widths, n_lags)
        The correlation without each block in turn.
    """

    probes: Probes
    correlation: Floats
    pair_count: Floats
    jackknifed: Floats

    def changes_from(self, rung: int, strictness: float = 1.0) -> Floats:
        """Return how each width changes the correlation from the width `rung`, in the shape (n_widths, n_lags).

        It is 0 unless the width is narrower, has pairs enough, and changes r clearly. `strictness` scales that limit.
        """
        change = self.correlation - self.correlation[rung]
        n_blocks = len(self.jackknifed)
        error = np.sqrt(n_blocks - 1) * (self.jackknifed - self.jackknifed[:, [rung]]).std(axis=0)
        is_narrower = np.arange(len(LADDER))[:, None] > rung
        limit = strictness * np.maximum(self.probes.smallest_change, CHANGE_IN_SIGMAS * error)
        is_clear = (self.pair_count >= self.probes.fewest_pairs) & (np.abs(change) > limit)
        return np.where(is_narrower & is_clear, change, 0.0)


def check_width(fitted: Fitted, lags: Floats, peak: float | None = None, is_delay: bool = False) -> Warnings:
    """Check whether a narrower kernel gives a clearly different ACF at short lags, or a much sharper peak.

    `lags`, of shape (n_lags,), are the lags of the result. `peak` is the lag of the peak to try, which `is_delay` if
    the user has asked for one. Without a peak, an ACF is tried at its short lags.
    """
    correlation = fitted.correlation
    if "kernel" not in correlation.options or "bin_width" not in correlation.kernel_settings.automatic:
        return []
    probes = _short_lags(correlation, lags) if peak is None else _lags_at_peak(correlation, lags, peak)
    if not len(probes.lags):
        return []
    # Errors that two series share would pass for a sharp peak at lag 0, and draw a delay to it.
    same_time_pairs = correlation.same_time_pairs and not correlation.is_auto and not is_delay
    trial = _try_widths(correlation, probes, same_time_pairs)
    is_relevant: Mask | bool = True
    if peak is not None:  # Only a gain in height counts: where the peak is, and in the direction in which it points.
        height = np.nan_to_num(trial.correlation[0])
        sign = np.sign(height[np.abs(height).argmax()])
        is_relevant = (1 - FLATTENED_PEAK) * sign * trial.correlation > np.abs(height).max()
    changes = np.abs(trial.changes_from(0)) * is_relevant
    if not changes.any():
        return []
    # The widest kernel that no narrower one improves on, by limits half as strict.
    rung = next(k for k in range(1, len(LADDER)) if not trial.changes_from(k, strictness=0.5).any())
    fix = {"bin_width": two_digits(correlation.width * LADDER[rung])}
    shown = np.where(changes.any(axis=0), np.nan_to_num(np.abs(trial.correlation[rung] - trial.correlation[0])), -1)
    worst = shown.argmax()
    before, after = trial.correlation[[0, rung], worst]
    unit = unit_label(fitted.unit)
    cause = f"The automatic width, {correlation.width:.3g} {unit}, smooths over faster variation"
    effect = f"takes Pearson's r at lag {probes.lags[worst]:.3g} {unit} from {before:.2f} to {after:.2f}"
    if _keeps_pairs(fitted, lags, fix["bin_width"]):
        return [SamplingWarning(f"{cause}. Resolve it with {spell(fix)}: that {effect}.", fix=fix)]
    return [SamplingWarning(f"{cause}. {spell(fix)} {effect}, but leaves most of these lags too few pairs.")]


def _short_lags(correlation: Correlation, lags: Floats) -> Probes:
    """Return the lags at which to try an ACF. There may be none."""
    width = correlation.width
    distances = np.abs(lags)
    is_unresolved = distances < 1.999 * width
    if not is_unresolved.any() or not _varies_within_width(correlation):
        return Probes(np.empty(0))
    is_zero = distances <= width * LADDER[-1]
    asked = np.unique(distances[is_unresolved & ~is_zero])
    asked = asked[:: len(asked) // MOST_LAGS_TRIED + 1]
    if not is_zero.any():
        return Probes(asked)
    # Each narrower width is also tried at the first of the default lags that it would have, and at no other of those.
    between = 2 * width * LADDER[1:]
    smallest_change = np.repeat([CLEAR_CHANGE, LARGE_CHANGE], [len(asked), len(between)])
    at_own_lag = np.where(np.eye(len(LADDER))[:, 1:], PLENTY_OF_PAIRS, np.inf)
    fewest_pairs = np.hstack([np.full((len(LADDER), len(asked)), ENOUGH_PAIRS), at_own_lag])
    return Probes(np.append(asked, between), smallest_change, fewest_pairs)


def _varies_within_width(correlation: Correlation) -> bool:
    """Take a quick look: do the closest neighbours correlate otherwise than all neighbours within two widths?"""
    steps, differences = correlation.steps(0, "t"), correlation.steps(0, "x")
    stride = len(steps) // (N_BLOCKS * POINTS_PER_BLOCK) | 1  # Odd, lest it beat against visits in pairs.
    steps, differences = steps[::stride], differences[::stride]
    is_near = (steps > 0) & (steps <= 2.001 * correlation.width)
    steps, halved_squares = steps[is_near], differences[is_near] ** 2 / 2  # The mean of these is 1 - r.
    for fraction in LADDER:
        of_closest = halved_squares[steps <= 1.001 * fraction * correlation.width]
        if len(of_closest) < ENOUGH_PAIRS / 2:
            break
        noise = of_closest.mean() * np.sqrt(2 / len(of_closest) - 2 / len(steps))
        if abs(of_closest.mean() - halved_squares.mean()) > max(CLEAR_CHANGE / 2, QUICK_LOOK_SIGMAS * noise):
            return True
    return False


def _lags_at_peak(correlation: Correlation, lags: Floats, peak: float) -> Probes:
    """Return the lags at which to try a peak. There may be none."""
    width = correlation.width
    (earlier, top, later), _ = correlation.correlate(peak + 2 * width * np.array([-1.0, 0.0, 1.0]))
    # A peak that has fallen so little at two widths is too broad to owe its shape to the kernel.
    is_broad = min(earlier * top, later * top) > (1 - FLATTENED_PEAK) * top**2
    near = np.unique(lags[np.abs(lags - peak) <= width]) if not is_broad else np.empty(0)
    return Probes(near[:: len(near) // MOST_LAGS_TRIED + 1])


def _try_widths(correlation: Correlation, probes: Probes, same_time_pairs: bool) -> Trial:
    """Correlate a sample of the pairs at the probes' lags, under each width of the LADDER."""
    settings = correlation.kernel_settings._replace(
        normalization="pearson", min_pairs=0.5, same_time_pairs=same_time_pairs, same_time_at_zero=False
    )
    all_widths, all_lags = np.meshgrid(correlation.width * LADDER, probes.lags, indexing="ij")
    sums = sweep_each(_sample(correlation, probes.lags), settings, all_lags.ravel(), 0.0, all_widths.ravel())
    by_block = sums.reshape(*sums.shape[:2], *all_lags.shape)
    total = by_block.sum(axis=1)
    return Trial(probes, normalize(total, settings), total[W], normalize(total[:, None] - by_block, settings))


def _sample(correlation: Correlation, lags: Floats) -> Sides:
    """Return pairs of curves whose pairs of points stand for all: stretches of a record, or of a pool's objects."""
    record = correlation.as_one_record(lags)
    first, second = record.series[0], record.series[-1]
    earliest, latest = lags.min() - record.reach, lags.max() + record.reach
    if len(first.t) <= len(second.t):
        return _stretches(first, second, earliest, latest)
    return _stretches(second, first, -latest, -earliest)[::-1]


def _stretches(sparse: Series, dense: Series, earliest: float, latest: float) -> Sides:
    """Return stretches of equal weight of `sparse`, and for each the points of `dense` within these lags of it."""
    weight = np.cumsum(sparse.u)
    edges = np.append(np.unique(weight.searchsorted(weight[-1] * np.arange(N_BLOCKS) / N_BLOCKS)), len(weight))
    stretches, partners = [], []
    for start, end in pairwise(edges.tolist()):
        stretch = sparse.cut(slice(start, min(end, start + POINTS_PER_BLOCK)))
        low, high = dense.t.searchsorted([stretch.t[0] + earliest, stretch.t[-1] + latest]).tolist()
        low = min(low, len(dense.t) - 1)  # A stretch without partners gets one that is out of reach.
        stretches.append(stretch)
        partners.append(dense.cut(slice(low, max(high, low + 1), (high - low) // PARTNERS_PER_BLOCK + 1)))
    return stretches, partners


def _keeps_pairs(fitted: Fitted, lags: Floats, width: float) -> bool:
    """Tell whether at least half of the lags that have a value keep one at this width. Default lags follow it."""
    correlation = fitted.correlation
    if correlation.are_default_lags(lags):
        return True
    lags = lags[:: len(lags) // MOST_LAGS_TRIED**2 + 1]
    narrower = correlation.as_pearson(correlation.sides, lags, {"bin_width": width})
    before, after = (np.isfinite(one.correlate(lags)[0]).sum() for one in (correlation, narrower))
    return bool(2 * after >= before)
