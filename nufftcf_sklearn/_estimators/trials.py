"""Trying a cure: the same data under other settings, always as Pearson's r."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from .._backends.problem import Problem, Settings
from .._correlation.interface import Correlation, Sides
from .._correlation.interpolated import InterpolatedCorrelation
from .._correlation.kernel import KernelCorrelation, KernelMean
from .._correlation.pooled import PooledCorrelation
from .._input.arrays import DataFault
from .._input.points import Points
from .._prepare.preparation import Preparation, prepare
from .._prepare.series import Series, standardized_together
from .._utils.types import Floats

# The arguments of `set_params` that a warning advises.
Fix = Mapping[str, Any]


def prepared_again(series: Series, preparation: Preparation, fix: Fix) -> Series | None:
    """Return a series as a fit with this fix would prepare it, or None if that fit would be refused.

    A fix only ever removes more, so it can start from what the first removal has left.
    """
    if not {"detrend", "season", "clip"} & set(fix):
        return series
    detrend, seasons = fix.get("detrend", preparation.detrend), fix.get("season", preparation.seasons)
    changed = preparation._replace(
        detrend=float(detrend) if isinstance(detrend, int) else detrend,
        seasons=(seasons,) if isinstance(seasons, float) else tuple(seasons),
        clip=fix.get("clip"),
    )
    try:
        again, _ = prepare(Points(series.t, series.x, series.err, series.groups, time_scale=series.time_scale), changed)
    except DataFault:
        return None
    return again._replace(
        mean=series.mean + again.mean * series.deviation, deviation=again.deviation * series.deviation
    )


class Subject:
    """A fitted correlation, and the lags at which an answer is asked of it."""

    def __init__(self, correlation: Correlation, preparation: Preparation, unit: str, lags: Floats) -> None:
        self.correlation = correlation
        self.series = correlation.series
        self.preparation = preparation
        self.unit = unit
        self.lags = lags

    @cached_property
    def pearson(self) -> Correlation:
        """The correlation on which all checks measure, so that no verdict depends on the normalisation."""
        if self.correlation.normalization == "pearson":
            return self.correlation
        return self._as_pearson(self.correlation.sides, {})

    def tried(self, fix: Fix) -> Correlation | None:
        """Return Pearson's r after a fix, or None if a fit with it would be refused."""
        objects = [
            [prepared_again(curve, self.preparation, fix) for curve in curves]
            for curves in zip(*self.correlation.sides, strict=True)
        ]
        sides: Sides = list(zip(*filter(all, objects), strict=True))
        if isinstance(self.correlation, PooledCorrelation) and self.correlation.is_together:
            sides = list(map(standardized_together, sides))
        try:
            return self._as_pearson(sides, fix) if sides else None
        except DataFault:
            return None

    def _as_pearson(self, sides: Sides, fix: Fix) -> Correlation:
        correlation = self.correlation
        series = [side[0] for side in sides]
        if isinstance(correlation, InterpolatedCorrelation):
            changes = {name: fix[name] for name in ("local_trend", "max_gap") if name in fix}
            return InterpolatedCorrelation(series, correlation.settings._replace(**changes))
        settings = Settings(width=correlation.width)  # A Fourier estimator has no Pearson's r of its own.
        if isinstance(correlation, KernelMean):
            settings = correlation.settings
        problem = Problem(series[0], series[-1], settings).for_lags(self.lags).replace(normalization="pearson")
        if "same_time_pairs" in fix:
            problem = problem.with_same_time_pairs(fix["same_time_pairs"])
        if isinstance(correlation, PooledCorrelation):
            return PooledCorrelation(sides, problem.settings, correlation.is_together)
        return KernelCorrelation.fit(problem, len(self.lags))
