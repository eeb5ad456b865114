"""InterpolatedCorrelationEstimator: its parameters. The computation is in _correlation/interpolated.py."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .._correlation.interface import Correlation
from .._correlation.interpolated import SIDES, InterpolatedCorrelation, Interpolation
from .._input import parameters as read
from .._prepare.series import Series
from .._utils.pickling import public
from .._utils.types import Duration, UserData
from .base import BaseCorrelationEstimator


@public
class InterpolatedCorrelationEstimator(BaseCorrelationEstimator):
    """The interpolated cross-correlation function of reverberation mapping (Gaskell & Peterson 1987).

    At each lag, one series is interpolated linearly at the shifted times of the other, and Pearson's r is taken of
    those pairs. Nothing is extrapolated. A positive lag means that y is later than x. It suits curves that are
    smooth from one point to the next, and needs no width.

    Parameters
    ----------
    interpolate : "both", "x" or "y", default="both"
        Which series is interpolated. "both" is the mean of the two r, and of the two counts of points.
    max_gap : float, duration or None, default=None
        A longer gap, in the times of both series together, ends a season. Nothing is interpolated across it.
    local_trend : bool, default=False
        At each lag, subtract a straight line in time from both series wherever a season of x meets one of y. This
        removes drifts that differ between them, such as microlensing, and treats the shared signal alike in both.
    min_pairs : float, default=3
        Lags with fewer points get NaN.
    weights : "uniform" or "inverse_variance", default="uniform"
        As in `CorrelationEstimator`.
    time_unit : str, default="D"
        As in `CorrelationEstimator`.
    detrend, season, clip, columns : optional
        As in `CorrelationEstimator`.
    decluster : float, duration or None, default=None
        Given a length L, points closer than L share one vote, so that a burst or a logger does not outweigh the rest
        of the record. Point i gets the weight 1 / Σ_j max(0, 1 − |t_j − t_i|/L).

    Attributes
    ----------
    time_unit_, columns_, n_dropped_, n_clipped_, dilution_
        As in `CorrelationEstimator`.

    Examples
    --------
    >>> import numpy as np
    >>> t, s = np.random.default_rng(0).uniform(0, 200, (2, 150))
    >>> ccf = InterpolatedCorrelationEstimator().fit(t, np.sin(t / 9), s, np.sin((s - 5) / 9))
    >>> int(ccf.transform(np.arange(20)).argmax())
    5
    """

    def __init__(
        self,
        *,
        interpolate: str = "both",
        max_gap: UserData = None,
        local_trend: bool = False,
        min_pairs: float = 3,
        weights: str = "uniform",
        time_unit: str = "D",
        columns: Any = None,
        detrend: UserData = None,
        season: UserData = None,
        clip: float | None = None,
        decluster: Duration | None = None,
    ) -> None:
        self.interpolate = interpolate
        self.max_gap = max_gap
        self.local_trend = local_trend
        self.min_pairs = min_pairs
        self.weights = weights
        self.time_unit = time_unit
        self.columns = columns
        self.detrend = detrend
        self.season = season
        self.clip = clip
        self.decluster = decluster

    def _read_method(self, unit: str, longest_lag: float | None) -> Callable[[list[Series]], Correlation]:
        settings = Interpolation(
            read.read_choice(self.interpolate, "interpolate", SIDES),
            read.read_optional_span(self.max_gap, "max_gap", unit),
            read.read_flag(self.local_trend, "local_trend"),
            read.read_non_negative(self.min_pairs, "min_pairs"),
        )
        return partial(InterpolatedCorrelation, settings=settings)

    def _load_correlation(self, series: list[Series], stored: dict[str, Any]) -> Correlation:
        return InterpolatedCorrelation(series, Interpolation(**stored["settings"]))
