"""The checks that give a `SamplingWarning`. The one for a dense stretch is here; `narrowing.py` has the other."""

from typing import NamedTuple

import numpy as np

from .._correlation.peaks import weighted_by_pairs
from .._prepare.density import DenseStretch
from .._utils.messages import Warnings, spell
from .._utils.plots import unit_label
from .._utils.types import Floats, Mask
from ..exceptions import SamplingWarning
from .fitted import Fitted
from .narrowing import check_width

# A change is measured in errors of the declustered correlation. No error counts as smaller than this, since a change of
# a few hundredths does not show in a plot.
SMALLEST_ERROR = 0.015
# A few lags are read one by one, and so a change of SINGLE_CHANGE errors at any of them counts.
FEW_LAGS, SINGLE_CHANGE = 10, 2.0
# Many lags are read as a curve, and some of them change by chance. It must change by CURVE_CHANGE errors throughout (in
# the root mean square), or by that and by GROSS_CHANGE at a short lag, from which timescales and delays are read.
CURVE_CHANGE, GROSS_CHANGE, SHORT_LAG_IN_WIDTHS = 4.5, 0.3, 30
# In an ACF, a burst hides correlation: its points differ by noise alone. So a gross change must bring out this much.
STRONG_CORRELATION = 0.5
FEWEST_PAIRS = 10.0  # Pearson's r of fewer pairs says next to nothing.
MOST_LAGS_COMPARED = 100  # Of the shortest, and as many of all.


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


def check_sampling(
    fitted: Fitted, lags: Floats, values: Floats, pair_count: Floats, lacks_interval: Mask | bool = False
) -> Warnings:
    """Return the warning of a dense stretch or else of too wide a kernel, if either changes the result at `lags`.

    `values` and `pair_count` are that result, of shape (n_lags,). `lacks_interval` marks the lags whose pairs lie in
    one block of the bootstrap, which is an effect too.
    """
    if not len(lags):
        return []
    if (dense := find_unweighted_stretch(fitted)) is None:
        if fitted.correlation.is_auto:
            return check_width(fitted, lags)
        best_supported = np.nan_to_num(np.abs(weighted_by_pairs(values, pair_count))).argmax()
        return check_width(fitted, lags, float(lags[best_supported]))
    name, stretch = dense
    fix = {"decluster": stretch.usual_step}
    by_size = np.abs(lags).argsort()
    chosen = np.union1d(by_size[:MOST_LAGS_COMPARED], by_size[:: len(lags) // MOST_LAGS_COMPARED + 1])
    compared, lacks_interval = lags[chosen], np.broadcast_to(lacks_interval, lags.shape)[chosen]
    if (declustered := fitted.after_fix(fix, compared)) is None:
        return []
    if np.abs(lags).max() < declustered.width and fitted.correlation.are_default_lags(lags):
        # The dense stretch has set the default lags too, and they end before the rest of the record has any pairs.
        compared, lacks_interval = 2 * declustered.width * np.arange(1.0, 4), False
    before, _ = fitted.as_pearson(compared).correlate(compared)
    after, pairs_after = declustered.correlate(compared)
    change = find_change(compared, before, after, pairs_after, declustered.width, declustered.is_auto)
    if change is not None:
        effect = change.describe(fitted.unit)
    elif np.any(lacks_interval & (pairs_after >= FEWEST_PAIRS)):
        effect = "spreads the pairs over the blocks of the bootstrap"
    else:
        return []
    advice = f"Give each stretch of time one vote with {spell(fix)}: that {effect}."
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


def find_change(
    lags: Floats, before: Floats, after: Floats, pair_count: Floats, width: float, is_auto: bool
) -> Change | None:
    """Return the clearest change that declustering makes to Pearson's r, or None if it changes no conclusion.

    Parameters
    ----------
    lags, before, after, pair_count : ndarray of shape (n_lags,)
        The correlation without and with declustering, and the pair count with it.
    width : float
        The width that the declustered points resolve. Far shorter lags of an ACF are the dense stretch's to decide.
    is_auto : bool
    """
    is_resolved = (np.abs(lags) >= width / 2) | (not is_auto)
    is_measured = is_resolved & (pair_count >= FEWEST_PAIRS) & np.isfinite(after)
    if not is_measured.any():
        return None
    lags, before, after, pair_count = (column[is_measured] for column in (lags, before, after, pair_count))
    if np.isnan(before).mean() > 0.5:  # The dense stretch has made the automatic width too narrow for the rest.
        shown = np.isnan(before).argmax()
    else:
        sizes = np.nan_to_num(np.abs(after - before))
        in_errors = sizes / np.maximum(SMALLEST_ERROR, (1 - after**2) / np.sqrt(pair_count))
        shown = in_errors.argmax()
        is_gross = (np.abs(lags) <= SHORT_LAG_IN_WIDTHS * width) & (sizes > GROSS_CHANGE) & (in_errors > CURVE_CHANGE)
        is_gross &= (after > STRONG_CORRELATION) | (not is_auto)
        is_throughout = np.mean(in_errors**2) > CURVE_CHANGE**2
        is_single = len(is_measured) <= FEW_LAGS and in_errors[shown] > SINGLE_CHANGE
        if not (is_single or is_throughout or is_gross.any()):
            return None
    return Change(float(lags[shown]), float(before[shown]), float(after[shown]))
