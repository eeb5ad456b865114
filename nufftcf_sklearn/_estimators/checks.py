"""Signs that the lags, the kernel or the normalisation, and not the data, have shaped a correlation."""

import math
from functools import cached_property

import numpy as np

from .._correlation.fourier import FourierCorrelation
from .._correlation.interface import Correlation
from .._correlation.kernel import KernelMean
from .._correlation.normalization import has_pairs
from .._prepare.series import typical_step
from .._utils.messages import warn
from .._utils.types import Floats
from ..exceptions import NormalizationWarning, ReadingWarning, SameTimeWarning

# Over this scale the division is not to blame, and only a large value that many pairs bear out gets a warning.
SMALL_SCALE = 0.85
# A lag of a few pairs passes 1 by chance, so it must go further than one with many.
WELL_PAST_ONE, FAR_PAST_ONE, MANY_PAIRS = 1.2, 1.5, 20.0
# Under this scale, most of a strong correlation is the normalisation's doing, even if it stays near 1.
TINY_SCALE, STRONG = 0.25, 0.75
LARGEST_SAME_TIME_EFFECT = 0.1
MOST_LAGS_CHECKED = 1000


def warn_if_lag0_is_undefined(correlation: Correlation) -> None:
    if isinstance(correlation, KernelMean) and math.isnan(correlation.scale):
        warn(
            NormalizationWarning,
            f"normalization='lag0' is undefined: at bin_width={correlation.width:g} a series' mean product with itself "
            "at lag 0 is negative or next to 0. Use normalization='pearson', or a smaller width.",
            {"normalization": "pearson"},
        )


def warn_if_no_lag_has_pairs(correlation: Correlation, lags: Floats, values: Floats, pair_count: Floats) -> None:
    if not len(lags) or not math.isnan(values[0]) or np.count_nonzero(has_pairs(pair_count, correlation.min_pairs)):
        return
    ranges = (
        f"{name} runs from {series.t[0]:.10g} to {series.t[-1]:.10g}"
        for name, series in zip("t" if correlation.is_auto else "ts", correlation.series, strict=False)
    )
    origins = "" if correlation.is_auto else " and the origins (JD or MJD)"
    warn(
        ReadingWarning,
        f"No lag from {lags.min():g} to {lags.max():g} has enough pairs: {' and '.join(ranges)}. "
        f"Check the units{origins}.",
    )


class ArtefactCheck:
    """The checks of each query. It keeps what they share, so that a repeated query stays quick."""

    def __init__(self, correlation: Correlation) -> None:
        self.correlation = correlation

    def __call__(self, lags: Floats, values: Floats, pair_count: Floats) -> None:
        correlation = self.correlation
        if isinstance(correlation, KernelMean):
            if correlation.normalization == "lag0":
                _warn_of_inflation(values, pair_count, correlation.scale, "pearson")
            if correlation.same_time_pairs:
                self._warn_of_same_time_pairs(correlation, lags, values, pair_count)
        # A Fourier estimator has no Pearson's r, so it can cure only what the division has done.
        elif isinstance(correlation, FourierCorrelation) and correlation.scale < SMALL_SCALE:
            _warn_of_inflation(values, pair_count, correlation.scale, "variance")

    @cached_property
    def _shortest_distinct_lag(self) -> float:
        """From one typical step or two widths on, a user means the pairs of different moments."""
        return min(2 * self.correlation.width, *map(typical_step, self.correlation.series)) * (1 - 1e-9)

    def _warn_of_same_time_pairs(
        self, correlation: KernelMean, lags: Floats, values: Floats, pair_count: Floats
    ) -> None:
        """Measure the effect on the product of standardised values, which no normalisation has scaled."""
        count, products = correlation.same_time_totals
        distances = np.abs(lags)
        near = ((distances >= self._shortest_distinct_lag) & (distances <= correlation.reach)).nonzero()[0]
        if len(near) > MOST_LAGS_CHECKED:  # Those nearest to 0 have the most weight.
            near = near[distances[near].argsort()[:MOST_LAGS_CHECKED]]
        if not count or not len(near):
            return
        kernel = correlation.settings.kernel
        weights = kernel.weights(lags[near], correlation.width, correlation.reach)
        effects = []
        # The lags are few, and so plain floats are the quicker.
        for weight, pairs, value in zip(
            weights.tolist(), pair_count[near].tolist(), values[near].tolist(), strict=True
        ):
            share = count * weight / max(pairs, 1e-300)
            found = value * correlation.scale
            # A lag that has no other pairs owes them its whole value.
            effect = (products / count - found) * share / (1 - share) if share < 0.999 else found
            effects.append(0.0 if math.isnan(effect) else effect)
        if (largest := max(effects)) > LARGEST_SAME_TIME_EFFECT:
            cure = "auto" if correlation.is_auto else False
            warn(
                SameTimeWarning,
                f"Pairs with equal time stamps raise the correlation at lag {lags[near[effects.index(largest)]]:g} by "
                f"{largest / correlation.scale:.2f}, through the tail of the kernel. "
                f"Leave them out with same_time_pairs={cure!r}.",
                {"same_time_pairs": cure},
            )


def _warn_of_inflation(values: Floats, pair_count: Floats, scale: float, cure: str) -> None:
    """Warn if dividing by `scale`, as "lag0" does, has taken the correlation well past ±1, or made most of it."""
    sizes = np.abs(values)
    is_scaled = scale < SMALL_SCALE
    limit = STRONG if scale < TINY_SCALE else WELL_PAST_ONE if is_scaled else FAR_PAST_ONE
    if not np.count_nonzero(sizes > limit):
        return
    largest = np.nanmax(sizes)
    if (is_scaled and largest > FAR_PAST_ONE) or (sizes[pair_count >= MANY_PAIRS] > limit).any():
        cause = "the pairs at that lag vary more than the series"
        if is_scaled:
            cause = "points within one width of each other disagree"
        warn(
            NormalizationWarning,
            f"normalization='lag0' multiplies all lags by {1 / scale:.2g}, and the result reaches ±{largest:.3g}: "
            f"{cause}. Use normalization={cure!r}{', or a smaller bin_width' if is_scaled else ''}.",
            {"normalization": cure},
        )
