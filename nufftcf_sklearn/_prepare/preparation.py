"""From clean points to a Series: trends, seasons, zero points and outliers are removed together."""

from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._input import parameters as read
from .._input.arrays import DataFault
from .._input.cleaning import MIN_POINTS
from .._input.points import Points
from .._utils.messages import Fix
from .._utils.statistics import MAD_TO_SIGMA, median, weighted_quantile
from .._utils.types import Floats, Mask
from .series import Series, make_series
from .terms import DEGREES, Terms, season_waves
from .weights import WEIGHTS, declustering_weights, point_weights, product

# Each round drops only the points within this factor of the worst, which may have dragged the fit off its neighbours.
CLIP_STEP = 3.0
MAX_CLIP_ROUNDS = 30  # CLIP_STEP to this power is 2e14, which is near the range that float64 resolves.
# Residuals this small, as a fraction of the range of the data, are rounding: about the square root of float64's step.
NEGLIGIBLE_RESIDUALS = 1e-8
SAMPLED_POINTS = 10_000  # Enough to see that a season is resolved, at little cost. If not, all points are tried.
# The fraction of the variance of white noise that the terms must leave. Below it, the residuals show the spline's own
# pattern more than the data's.
MIN_RESIDUAL_FRACTION = 0.1


class Preparation(NamedTuple):
    """The checked parameters that say how each series is prepared."""

    weights: str = "uniform"
    detrend: str | float | None = None
    seasons: tuple[float, ...] = ()
    clip: float | None = None
    decluster: float | None = None

    @classmethod
    def read(cls, estimator: Any, unit: str) -> "Preparation":
        """Check an estimator's `detrend`, `season`, `clip`, `decluster` and any `weights`.

        Durations become numbers in `unit`.
        """
        weights = read.read_choice(getattr(estimator, "weights", "uniform"), "weights", WEIGHTS)
        detrend = estimator.detrend
        season = estimator.season
        clip = estimator.clip
        if detrend is not None and not (isinstance(detrend, str) and detrend in DEGREES):
            detrend = read.read_span(detrend, "detrend", unit, other="None, 'linear', 'quadratic'")
        if season is None:
            periods: Any = []
        else:
            periods = season if isinstance(season, (list, tuple)) or np.ndim(season) > 0 else [season]
        seasons = tuple(read.read_span(period, "season", unit, other="None, a list") for period in periods)
        if clip is not None and (isinstance(clip, bool) or not isinstance(clip, Real) or not 1 <= float(clip) < np.inf):
            raise ValueError(f"clip must be None or a number of deviations, 1 or more; got {clip!r}.")
        decluster = read.read_optional_span(estimator.decluster, "decluster", unit)
        return cls(weights, detrend, seasons, None if clip is None else float(clip), decluster)

    def sampling_weights(self, points: Points) -> Floats | None:
        """Return the user's weights times the weights of `decluster`, or None if there are neither."""
        return product(points.weights, declustering_weights(points.t, self.decluster))

    def changes(self, points: Points) -> bool:
        """Tell whether more is to be done to these points than weighing and standardising."""
        return self.clip is not None or self.fits_terms(points)

    def fits_terms(self, points: Points) -> bool:
        """Tell whether a trend, a season or zero points are to be subtracted."""
        return self.detrend is not None or bool(self.seasons) or points.groups is not None


class Removed(NamedTuple):
    """What preparing has removed from one series, in the units of the data."""

    baseline: Floats | None = None  # The fit of all terms, at the points that were kept.
    clipped_t: Floats = np.empty(0)
    clipped_x: Floats = np.empty(0)


def measured_values(series: Series, removed: Removed) -> Floats:
    """Return the values of the points that were kept, in the units of the data and with the baseline added back."""
    return series.x * series.deviation + series.mean + (0.0 if removed.baseline is None else removed.baseline)


def prepare(points: Points, preparation: Preparation) -> tuple[Series, Removed]:
    """Subtract the terms, clip, weigh and standardise one series.

    `points` must be finite and in time order. Returns the series to correlate, and what was removed from it. Raises a
    DataFault if the terms cannot be fitted, or leave nothing.
    """
    removed = Removed()
    kept = points
    residuals = points.x
    if preparation.changes(points):
        _check_terms(points, preparation)
        is_kept, residuals, weights = subtract_and_clip(points, preparation)
        kept = points.take(is_kept)
        _check_remainder(kept, residuals, preparation)
        baseline = kept.x - residuals if preparation.fits_terms(points) else None
        removed = Removed(baseline, points.t[~is_kept], points.x[~is_kept])
        declustering = declustering_weights(kept.t, preparation.decluster)
    else:
        declustering = declustering_weights(points.t, preparation.decluster)
        weights = point_weights(points.x, points.err, preparation.weights, product(points.weights, declustering))
    series = make_series(kept._replace(x=residuals) if kept is not points else points, weights)
    if weights is not None:
        series = series._replace(given_weights=kept.weights, declustering=declustering)
    if removed.baseline is not None:
        series = series._replace(removal=(preparation.detrend, preparation.seasons), groups=kept.groups)
    return series, removed


def prepare_with_fix(series: Series, preparation: Preparation, fix: Fix) -> Series | None:
    """Return the series with a fix applied, or None if a fit with that fix would be refused.

    `preparation` is what made `series`. Of a warning's `fix`, only `detrend`, `season`, `clip` and `decluster` count.
    A fix never removes less, so this starts from what the first removal has left. Points that were clipped stay
    out, and only a `clip` in the fix clips again; a new fit could differ in a few points near the limit.
    """
    if not {"detrend", "season", "clip", "decluster"} & set(fix):
        return series
    detrend = fix.get("detrend", preparation.detrend)
    seasons = fix.get("season", preparation.seasons)
    changed = preparation._replace(
        detrend=float(detrend) if isinstance(detrend, int) else detrend,
        seasons=(seasons,) if isinstance(seasons, float) else tuple(seasons),
        clip=fix.get("clip"),
        decluster=float(fix["decluster"]) if "decluster" in fix else preparation.decluster,
    )
    points = Points(
        series.t, series.x, series.err, series.groups, time_scale=series.time_scale, weights=series.given_weights
    )
    try:
        again, _ = prepare(points, changed)
    except DataFault:
        return None
    return again._replace(
        mean=series.mean + again.mean * series.deviation, deviation=again.deviation * series.deviation
    )


def subtract_and_clip(points: Points, preparation: Preparation) -> tuple[Mask, Floats, Floats | None]:
    """Fit the trend, seasons and zero points jointly by least squares, without the outliers, and subtract them.

    Returns
    -------
    is_kept : ndarray of shape (n,)
        False for the points that were clipped.
    residuals : ndarray of shape (n_kept,)
        In the units of the data.
    weights : ndarray of shape (n_kept,), or None if they are uniform
    """
    if not preparation.fits_terms(points):
        distances, limit = _distances_and_limit(points.x, points, preparation)
        kept = distances <= limit
        points = points.take(kept)
        return (
            kept,
            points.x,
            point_weights(points.x, points.err, preparation.weights, preparation.sampling_weights(points)),
        )
    kept, residuals, weights = _clipped_fit(points, preparation)
    if kept[0] and kept[-1]:
        return kept, residuals[kept], weights
    # The knots are centred on the record, which has lost an end.
    return kept, *_clipped_fit(points.take(kept), preparation._replace(clip=None))[1:]


def _clipped_fit(points: Points, preparation: Preparation) -> tuple[Mask, Floats, Floats | None]:
    """Mark the points within `clip` robust deviations of a fit that leaves out the others, and return that fit too."""
    terms = Terms(points.t, points.groups, preparation.detrend, preparation.seasons)
    kept = np.ones(len(points.t), bool)
    residuals, weights = _fit(terms, points, kept, preparation)
    ceiling = np.inf
    for _ in range(0 if preparation.clip is None else MAX_CLIP_ROUNDS):
        distances, limit = _distances_and_limit(residuals, points, preparation)
        ceiling = min(ceiling, distances[kept].max()) / CLIP_STEP
        within = distances <= max(limit, ceiling)
        if (within != kept).any():
            kept = within
            residuals, weights = _fit(terms, points, kept, preparation)
        elif ceiling <= limit:
            break
    return kept, residuals, weights


def clipping_distances(values: Floats, sampling_weights: Floats | None = None) -> tuple[Floats, float]:
    """Return how far each of the values is from their median, and the robust deviation in which `clip` is stated.

    Both follow any sampling weights, or else a dense and quiet stretch would make outliers of all other points.
    """
    middle = median if sampling_weights is None else partial(weighted_quantile, weights=sampling_weights, fraction=0.5)
    distances = np.abs(values - middle(values))
    return distances, MAD_TO_SIGMA * middle(distances)


def _distances_and_limit(residuals: Floats, points: Points, preparation: Preparation) -> tuple[Floats, float]:
    """Return how far each residual is from their median, and the largest distance that `clip` allows."""
    distances, deviation = clipping_distances(residuals, preparation.sampling_weights(points))
    if not deviation > 0:
        raise DataFault(f"clip cannot be used on {points.names.x}: over half of its values are equal.")
    return distances, (preparation.clip or np.inf) * deviation


def _fit(terms: Terms, points: Points, used: Mask, preparation: Preparation) -> tuple[Floats, Floats | None]:
    """Return the residuals of all points from a fit to the `used` ones, and the weights of the used points."""
    x = points.x - median(points.x)
    kept = points if used.all() else points.take(used)
    sampling_weights = preparation.sampling_weights(kept)

    def residuals_under(weights: Floats | None) -> Floats:
        all_weights = np.zeros(len(x))
        all_weights[used] = 1.0 if weights is None else weights
        return terms.residuals(x, all_weights)

    weights = point_weights(kept.x, None, "uniform", sampling_weights)
    residuals = residuals_under(weights)
    # Weights by the errors allow for the variance that is left after the removal, and so need that first fit.
    if preparation.weights != "uniform":
        weights = point_weights(residuals[used], kept.err, preparation.weights, sampling_weights)
        residuals = residuals_under(weights)
    return residuals, weights


def _check_terms(points: Points, preparation: Preparation) -> None:
    """Raise for a season or a group that these points cannot fit."""
    names = points.names
    span = points.t[-1] - points.t[0]
    # The last point stands for one more step, and 365 days pass for a year of 365.25.
    longest_season = 1.001 * span * (1 + 1 / (len(points.t) - 1))
    sample = points.t[:: len(points.t) // SAMPLED_POINTS + 1]
    for period in preparation.seasons:
        if period > longest_season:
            raise DataFault(f"season={period:g} is longer than the record of {names.x}, which spans {span:g}.")
        if not any(len(season_waves(t, period)) for t in (sample, points.t)):
            raise DataFault(f"season={period:g} cannot be seen: all points of {names.x} lie at one phase of it.")
    if points.groups is not None and points.labels is not None:
        sizes = np.bincount(points.groups)
        alone = points.labels[: len(sizes)][sizes == 1].tolist()
        if alone:
            raise DataFault(
                f"{names.groups} has groups of one point, which their zero point would erase: {alone[:5]}"
                f"{f' and {len(alone) - 5} more' if len(alone) > 5 else ''}. Drop those points, or merge the groups."
            )


def _check_remainder(points: Points, residuals: Floats, preparation: Preparation) -> None:
    """Raise if the removal has left no variation, or next to no degrees of freedom."""
    given = {"detrend": preparation.detrend, "season": preparation.seasons or None, "clip": preparation.clip}
    causes = [f"{name}={value!r}" for name, value in given.items() if value is not None]
    if points.groups is not None:
        causes.append(points.names.groups)
    is_empty = len(points.t) < MIN_POINTS or points.t[0] == points.t[-1]
    is_empty = is_empty or not np.ptp(residuals) > NEGLIGIBLE_RESIDUALS * np.ptp(points.x)
    if not is_empty and isinstance(preparation.detrend, float):
        is_empty = _residual_fraction(points, preparation.detrend, preparation.seasons) < MIN_RESIDUAL_FRACTION
    if is_empty:
        raise DataFault(f"Nothing is left of {points.names.x} after {' and '.join(causes)}: remove less.")


def _residual_fraction(points: Points, knot_spacing: float, seasons: tuple[float, ...]) -> float:
    """Return about the fraction of the variance of white noise that the terms leave."""
    cells = np.floor((points.t - points.t[0]) / knot_spacing)
    n_cells = 1 + np.count_nonzero(np.diff(cells))
    if 8 * n_cells < len(points.t):  # Each cell has at most four splines, so the terms are under half of the points.
        return 0.5
    noise = np.random.default_rng(0).standard_normal((4, len(points.t)))
    terms = Terms(points.t, points.groups, knot_spacing, seasons)
    return float(terms.residuals(noise, np.ones(len(points.t))).var())
