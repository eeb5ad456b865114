"""The checks that give a `SamplingWarning`. The one for a dense stretch is here; `narrowing.py` has the other."""

from typing import NamedTuple

import numpy as np

from .._prepare.density import DenseStretch
from .._utils.messages import Warnings, spell
from .._utils.plots import unit_label
from .._utils.types import Floats, Mask
from ..exceptions import SamplingWarning
from .fitted import Fitted
from .narrowing import check_width

SMALLEST_CHANGE = 0.03  # Of the correlation. A smaller change does not show in a plot.
CHANGE_IN_SIGMAS = 2.0  # Chance alone may pass this at one of many lags, but declustering then does no harm.
FEWEST_PAIRS = 10.0  # Pearson's r of fewer pairs says next to nothing.
MOST_LAGS_COMPARED = 200


class Change(NamedTuple):
    """Pearson's r at one lag, without declustering and with it."""

    lag: float
    before: float
    after: float

    def describe(self, unit: str) -> str:
        """Write the change as what a setting does."""
        at_lag = f"Pearson's r at lag {self.lag:.4g} {unit_label(unit)}"
        if np.isnan(self.before):
            return f"gives {at_lag} a value, {self.after:.2f}"
        return f"takes {at_lag} from {self.before:.2f} to {self.after:.2f}"


def check_sampling(fitted: Fitted, lags: Floats, lacks_interval: Mask | bool = False) -> Warnings:
    """Return the warning of a dense stretch or else of too wide a kernel, if either changes the result at `lags`.

    `lacks_interval` marks the lags whose pairs lie in one block of the bootstrap, which is an effect too.
    """
    if not len(lags):
        return []
    if (dense := find_unweighted_stretch(fitted)) is None:
        return check_width(fitted, lags)
    name, stretch = dense
    fix = {"decluster": stretch.usual_step}
    stride = len(lags) // MOST_LAGS_COMPARED + 1
    compared, lacks_interval = lags[::stride], np.broadcast_to(lacks_interval, lags.shape)[::stride]
    if (declustered := fitted.after_fix(fix, compared)) is None:
        return []
    if np.abs(lags).max() < declustered.width and fitted.correlation.are_default_lags(lags):
        # The dense stretch has set the default lags too, and they end before the rest of the record has any pairs.
        compared, lacks_interval = 2 * declustered.width * np.arange(1.0, 4), True
    before, _ = fitted.as_pearson(compared).correlate(compared)
    after, pair_count = declustered.correlate(compared)
    shortest = declustered.width / 2 if declustered.is_auto else 0.0
    change = largest_change(compared, before, after, pair_count, shortest, lacks_interval)
    if change is None:
        return []
    advice = f"Give each stretch of time one vote with {spell(fix)}: that {change.describe(fitted.unit)}."
    return [SamplingWarning(f"{describe_stretch(name, stretch)}. {advice}", fix=fix)]


def find_unweighted_stretch(fitted: Fitted) -> tuple[str, DenseStretch] | None:
    """Return the name of a series with a dense stretch and that stretch, unless the user has set `decluster`."""
    if fitted.preparation.decluster is not None:
        return None
    found = [(name, one) for name, one in zip("xy", fitted.correlation.dense_stretches, strict=False) if one]
    return max(found, key=lambda item: item[1].usual_step, default=None)


def describe_stretch(name: str, stretch: DenseStretch) -> str:
    """Write the cause of the warning, for the series that messages call `name`."""
    percent = np.format_float_positional(100 * stretch.fraction, 2, fractional=False, trim="-")
    return f"A dense stretch outvotes the rest of {name}: in effect, the pairs come from {percent}% of the record"


def largest_change(
    lags: Floats, before: Floats, after: Floats, pair_count: Floats, shortest: float, is_changed: Mask | bool = False
) -> Change | None:
    """Return the lag at which declustering changes Pearson's r most, or None if no change exceeds the noise.

    Parameters
    ----------
    lags, before, after, pair_count : ndarray of shape (n_lags,)
        The correlation without and with declustering, and the pair count with it.
    shortest : float
        Shorter lags are not compared: only the dense stretch resolves them, so they are its to decide.
    is_changed : ndarray of shape (n_lags,) or bool
        Marks lags that count as changed, whatever their values.
    """
    is_measured = (np.abs(lags) >= shortest) & (pair_count >= FEWEST_PAIRS) & np.isfinite(after)
    noise = (1 - after**2) / np.sqrt(np.maximum(pair_count, FEWEST_PAIRS))
    excess = np.abs(after - before) / np.maximum(SMALLEST_CHANGE, CHANGE_IN_SIGMAS * noise)
    counts = is_measured & ((excess > 1) | np.isnan(before) | is_changed)
    if not counts.any():
        return None
    worst = np.where(counts, np.nan_to_num(excess), -1).argmax()
    return Change(float(lags[worst]), float(before[worst]), float(after[worst]))
