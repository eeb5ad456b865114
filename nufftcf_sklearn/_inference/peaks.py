"""The series of peaks that a periodic signal leaves in its autocorrelation."""

from typing import NamedTuple

import numpy as np

from .._backends.problem import Problem, W
from .._models.periodogram import vertex
from .._resampling.blocks import Blocks
from .._runtime.missing import nan_std
from .._runtime.types import Floats

LAGS_PER_PERIOD, MOST_PEAKS = 24, 24
N_BLOCKS, N_RESAMPLES = 12, 128
# The series ends at the first peak that has faded to this share of the highest.
FADED = 0.3
# Around a peak, the thinnest lag needs this share of the pairs of the fullest, or the sampling shapes the peak.
EVEN_PAIRS = 0.4


class Peak(NamedTuple):
    order: int  # Which multiple of the period it is.
    places: Floats  # Its fractional index in each curve.
    prominence: float


def _spacings(peaks: list[Peak]) -> Floats:
    """Return, for each curve, the slope of a line through 0 and the peaks, weighted by their prominence."""
    orders, places, prominences = map(np.array, zip(*peaks, strict=True))
    leverage = orders * np.square(prominences)
    with np.errstate(all="ignore"):
        return np.nansum(leverage * places.T, axis=1) / (leverage * orders * np.isfinite(places).T).sum(axis=1)


def at_scale_of(problem: Problem, period: float) -> tuple[Problem, Floats]:
    """Return the settings and the lags with which to look at the first multiples of a period."""
    count = int(np.clip(problem.first.span / (2 * period), 1, MOST_PEAKS))
    lags = period / LAGS_PER_PERIOD * np.arange((count + 0.75) * LAGS_PER_PERIOD)
    # A narrower kernel leaves the peaks noisy, and a wider one flattens them.
    width = float(np.clip(problem.settings.width, period / 24, period / 7))
    return problem.for_lags(lags).replace(width=width).with_same_time_pairs(False), lags


class PeakSeries:
    """The ACF over the first multiples of a trial period: row 0 of `curves`, with block resamples below it."""

    def __init__(self, problem: Problem, period: float, covered: float) -> None:
        """`covered` is the span less its long gaps."""
        problem, self.lags = at_scale_of(problem, period)
        self.step, self.count = self.lags[1], len(self.lags) // LAGS_PER_PERIOD
        blocks = Blocks(problem, self.lags, covered / N_BLOCKS)
        self.curves = np.vstack([blocks.estimate(), blocks.fixed_resamples(N_RESAMPLES)])
        self.pair_count = blocks.pairs[W].sum(axis=0)

    def _is_even(self, lags: slice) -> bool:
        return bool(self.pair_count[lags].min() > EVEN_PAIRS * self.pair_count[lags].max())

    def fit(self) -> tuple[float, float, Floats]:
        """Return the period, its error and the lags of the peaks; NaN and no lags if no peak can be measured."""
        peaks: list[Peak] = []
        spacing = float(LAGS_PER_PERIOD)
        for order in range(1, self.count + 1):
            if (peak := self._measure(order, spacing)) is None:
                continue
            if np.isnan(peak.places[0]) or peak.prominence <= FADED * max((p.prominence for p in peaks), default=0.0):
                break
            peaks.append(peak)
            spacing = _spacings(peaks)[0]
        if not peaks:
            return np.nan, np.nan, np.empty(0)
        with np.errstate(all="ignore"):
            error = float(nan_std(_spacings(peaks)[1:]))
        return spacing * self.step, error * self.step, np.array([peak.places[0] for peak in peaks]) * self.step

    def _measure(self, order: int, spacing: float) -> Peak | None:
        """Return the peak near `order` times the spacing, or None if the pairs there are too few or too uneven."""
        near, whole = (_around(round(order * spacing), LAGS_PER_PERIOD // share) for share in (4, 2))
        values = self.curves[0, whole]
        if whole.stop > len(self.lags) or np.isnan(values).any() or not self._is_even(whole):
            return None
        top = len(values) // 2
        prominence = self.curves[0, near].max() - (values[:top].min() + values[top:].min()) / 2
        return Peak(order, self._summits(near), prominence)

    def _summits(self, near: slice) -> Floats:
        """Return the fractional index of the maximum of each curve; NaN if it is on the edge."""
        windows = np.nan_to_num(self.curves[:, near], nan=-1e9)
        tops = windows.argmax(axis=1)
        places = np.array([vertex(window, top) for window, top in zip(windows, tops, strict=True)])
        return np.where((tops > 0) & (tops < windows.shape[1] - 1), near.start + places, np.nan)


def _around(centre: int, half: int) -> slice:
    return slice(max(centre - half, 0), centre + half + 1)
