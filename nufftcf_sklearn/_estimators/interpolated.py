"""InterpolatedCorrelationEstimator: its parameters. The computation is in _correlation/interpolated.py."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from .._correlation.interface import Correlation
from .._correlation.interpolated import SIDES, InterpolatedCorrelation, Interpolation
from .._input import parameters as read
from .._prepare.series import Series
from .._utils.pickling import public
from .._utils.types import (
    Columns,
    Detrend,
    Duration,
    Season,
    TimeUnit,
    Weighting,
)
from .base import BaseCorrelationEstimator


@public
class InterpolatedCorrelationEstimator(BaseCorrelationEstimator):
    """The interpolated cross-correlation function of reverberation mapping (Gaskell & Peterson 1987).

    At the lag τ, y is interpolated linearly at each time t_i + τ that lies within its record, and the result is ::

        r(τ) = Pearson's r of the pairs (x_i, y(t_i + τ)).

    By default that is averaged with its mirror image, in which x is interpolated. Nothing is extrapolated. A positive
    lag means that y is later than x.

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
        "inverse_variance" weighs a point by 1/(err² + V), where V is the variance that the errors do not explain.
    time_unit : str, default="D"
        The unit in which dates and durations become numbers, and which plain numbers are taken to have: from "ns" to
        "Gyr", such as "s", "h", "D" or "yr". A unit in the header of plain times takes the place of the default.
    detrend : "linear", "quadratic", float, duration or None, default=None
        Remove that polynomial; or, given a length L, slow variation: a cubic spline with knots L apart.
    season : float, duration, list of them or None, default=None
        Remove three harmonics of each of these periods, or as many as the sampling resolves.
    clip : float or None, default=None
        Leave out points more than this many robust deviations from the fit of trend, seasons and zero points.
    columns : dict, list of two dicts or None, default=None
        For tables: the names of any of the "time", "value", "error" and "group" columns. The rest are found by their
        usual names. ``"error": None`` ignores errors, and ``"infer": False`` ends all guessing.
    decluster : float, duration or None, default=None
        Given a length L, points closer than L share one vote, so that a burst or a logger does not outweigh the rest
        of the record. Point i gets the weight 1 / Σ_j max(0, 1 − |t_j − t_i|/L).

    Attributes
    ----------
    time_unit_ : str
        The unit of all lags, widths and results.
    columns_ : list of dict
        For each table, the columns that were taken.
    n_dropped_, n_clipped_ : int
        The points of both series that were left out: for a missing number or a weight of 0, and by `clip`.
    dilution_ : float or None
        κ, the factor by which measurement noise lowers the correlation away from lag 0. None without errors.

    See Also
    --------
    CorrelationEstimator : Interpolates nothing. Prefer it for series that are rough from point to point.
    estimate_delay : The centroid of the peak, with its interval.
    fit_delay_model : A delay by likelihood. More precise if both series are red noise.

    Notes
    -----
    It suits curves that are smooth from one point to the next, and needs no width. Across a long gap the line invents
    values, so set `max_gap` for data in seasons. `bootstrap` takes it with ``scheme="fr_rss"`` only.

    References
    ----------
    Gaskell & Peterson (1987). Welsh (1999, PASP 111, 1347) shows how trends bias its peak.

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
        interpolate: Literal["both", "x", "y"] = "both",
        max_gap: Duration | None = None,
        local_trend: bool = False,
        min_pairs: float = 3,
        weights: Weighting = "uniform",
        time_unit: TimeUnit = "D",
        columns: Columns = None,
        detrend: Detrend = None,
        season: Season = None,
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
