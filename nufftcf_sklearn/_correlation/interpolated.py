"""The interpolated cross-correlation function (Gaskell & Peterson 1987)."""

from typing import Any, NamedTuple

import numpy as np

from .._backends.interpolation import FREE, N_POOLED, interpolated_sums
from .._backends.problem import Settings, W, channels
from .._backends.realspace.planning import partners
from .._input.arrays import DataFault
from .._prepare.series import Series, common_width, merge_equal_times
from .._utils.messages import Fix
from .._utils.types import Floats
from .._utils.workers import SECONDS_BETWEEN_INTERRUPTS, stop_if_abandoned
from .interface import Correlation, Replicates, Replicator, Sides, standardized
from .normalization import has_pairs, normalize

SIDES = ("both", "x", "y")
SECONDS_PER_SEGMENT = 8e-9  # Roughly, for one point to pass one segment of the other series' broken line.


class Interpolation(NamedTuple):
    """The checked parameters of an interpolated correlation."""

    interpolate: str
    max_gap: float | None
    local_trend: bool
    min_pairs: float


class InterpolatedCorrelation(Correlation):
    """Pearson's r of the points of one series against the broken line through the other."""

    normalization = "pearson"

    def __init__(self, series: list[Series], settings: Interpolation) -> None:
        self.sides = [[one] for one in series]
        self.settings = settings
        self.min_pairs = settings.min_pairs
        self.width = common_width(series)
        self.season_edges = _season_edges(series, settings.max_gap)

    def correlate(self, lags: Floats) -> tuple[Floats, Floats]:
        correlation, count = self.correlate_values(lags, [Replicates.of(one) for one in self.series])
        return correlation[0], count[0]

    def correlate_values(self, lags: Floats, values: list[Replicates]) -> tuple[Floats, Floats]:
        """Return the correlation and the pair count of each replicate, in the shape (n_replicates, n_lags)."""
        sums = self._sums_each_way(lags, values)
        # Each way needs two points for a variance; the limit on the pairs is for their mean.
        correlation = normalize(sums, Settings(normalization="pearson", min_pairs=1e-6))
        count = sums[W].mean(axis=0)
        return np.where(has_pairs(count, self.min_pairs), correlation.mean(axis=0), np.nan), np.maximum(count, 0.0)

    def free_pairs(self, lags: Floats, pair_count: Floats) -> Floats:
        if not self.settings.local_trend:
            return pair_count
        sums = self._sums_each_way(lags, [Replicates.of(one) for one in self.series])
        return np.asarray(sums[FREE, :, 0].mean(axis=0))

    def _sums_each_way(self, lags: Floats, values: list[Replicates]) -> Floats:
        """Return the sums in the shape (7, n_ways, n_replicates, n_lags)."""
        first, second = (self.series[0].t, values[0]), (self.series[-1].t, values[-1])
        ways = {"y": (first, second, lags), "x": (second, first, -lags)}
        chosen = [way for side, way in ways.items() if self.settings.interpolate in (side, "both")]
        return np.stack([self._sums(*way) for way in chosen], axis=1)

    def _sums(self, points: tuple[Floats, Replicates], line: tuple[Floats, Replicates], lags: Floats) -> Floats:
        """Return sums of shape (7, n_replicates, n_lags), with `line` interpolated at the shifted times of `points`."""
        t, (x, u) = points
        s, (totals, weights) = merge_equal_times(line[0], channels(*line[1], 2)[::-1])
        distinct, lag_indices = np.unique(lags, return_inverse=True)
        sums = np.zeros((N_POOLED + 1, len(x), len(distinct)))
        options = self.season_edges, self.settings.local_trend, self.time_slack
        # No signal stops a compiled loop, so a long job takes its lags in several calls.
        parts = _split_lags(t, s, distinct)
        for row in range(len(x)):
            kept = weights[row] > 0
            y = totals[row][kept] / weights[row][kept]
            taken = np.flatnonzero(u[row] > 0)
            data = t[taken], x[row][taken], u[row][taken], s[kept], y
            for part in parts:
                stop_if_abandoned()
                sums[:, row, part] = interpolated_sums(*data, distinct[part], *options)
        return sums[:, :, lag_indices]

    def replicator(self, lags: Floats) -> Replicator:
        return _InterpolatedReplicator(self, lags)

    @property
    def options(self) -> dict[str, Any]:
        return {"local_trend": self.settings.local_trend, "max_gap": self.settings.max_gap}

    def as_pearson(self, sides: Sides, lags: Floats, fix: Fix) -> Correlation:
        changes = {name: fix[name] for name in self.options if name in fix}
        return InterpolatedCorrelation([side[0] for side in sides], self.settings._replace(**changes))

    def dump(self) -> dict[str, Any]:
        return {"settings": self.settings._asdict()}


class _InterpolatedReplicator(NamedTuple):
    correlation: InterpolatedCorrelation
    lags: Floats

    def correlate(self, values: list[Replicates]) -> Floats:
        return self.correlation.correlate_values(self.lags, [standardized(replicates) for replicates in values])[0]

    @property
    def seconds(self) -> float:
        series = self.correlation.series
        return len(series) * _seconds_needed(series[0].t, series[-1].t, np.sort(self.lags))


def _seconds_needed(t: Floats, s: Floats, lags: Floats) -> float:
    """Estimate the time to interpolate a line with corners at `s` at the times `t` plus each of the sorted `lags`."""
    n_segments = partners(t, s, lags[0], lags[-1]) + 1
    return SECONDS_PER_SEGMENT * len(t) * min(len(lags), n_segments)


def _split_lags(t: Floats, s: Floats, lags: Floats) -> list[slice]:
    """Halve the sorted `lags` until each part takes no longer than a user waits for Ctrl-C."""

    def split(start: int, stop: int) -> list[slice]:
        if stop - start == 1 or _seconds_needed(t, s, lags[start:stop]) < SECONDS_BETWEEN_INTERRUPTS:
            return [slice(start, stop)]
        return split(start, (start + stop) // 2) + split((start + stop) // 2, stop)

    return split(0, len(lags)) if len(lags) else []


def _season_edges(series: list[Series], max_gap: float | None) -> Floats:
    """Return the middles of the gaps longer than `max_gap` in the times of all series, between two infinities."""
    if max_gap is None:
        return np.array([-np.inf, np.inf])
    t = np.sort(np.concatenate([one.t for one in series]))
    gaps = np.flatnonzero(np.diff(t) > max_gap)
    edges = np.r_[-np.inf, (t[gaps] + t[gaps + 1]) / 2, np.inf]
    for one, name in zip(series, "xy", strict=False):
        season_sizes = np.diff(np.unique(one.t).searchsorted(edges))
        if season_sizes.max() < 3:
            raise DataFault(
                f"max_gap={max_gap:g} leaves {name} no season of three points; it must exceed the usual step."
            )
    return edges
