"""`fit_noise_model`: the timescale or the spectral slope of a series, and its amplitude, by maximum likelihood."""

import math
from numbers import Real
from typing import Literal

import numpy as np
from scipy.special import chdtri

from .._estimators.base import QueriedEstimator
from .._estimators.fitted import read_fitted
from .._input import parameters as read
from .._models.noise_fit import (
    FINE_GAIN,
    MIN_DEGREES_OF_FREEDOM,
    MIN_NOISE_VARIANCE,
    evaluate,
    innovations,
    log_likelihood,
    maximize,
)
from .._models.noise_process import effective_size
from .._models.power_law import SLOPE_RANGE
from .._models.record import Record, RecordFit, degrees_of_freedom
from .._prepare.packed import PackedCurves
from .._utils.statistics import median
from .candidates import Candidates
from .checks import check_bounds, check_rivals, check_scatter, check_whiteness
from .profile import Profile
from .result import NoiseModelResult

MODELS = ("damped", "power_law")
MISSED_GAIN = 0.05  # A profile that rises by this much in log-likelihood shows that the maximum was a local one.
MAX_RESTARTS = 3


def fit_noise_model(
    estimator: QueriedEstimator,
    *,
    model: Literal["damped", "power_law"] = "damped",
    series: Literal["x", "y"] = "x",
    jitter: bool = True,
    slope: float | None = None,
    confidence_level: float = 0.68,
) -> NoiseModelResult:
    """Measure the correlation time or the spectral slope of a series, and its amplitude, by maximum likelihood.

    The values are modelled as a Gaussian process, plus their stated errors, plus extra white noise (the jitter):

        "damped"      covariance(τ) = amplitude² · exp(−|τ| / timescale)
        "power_law"   spectrum(f) ∝ f^−slope, for periods of up to ten times the span

    The mean, and any trend, season or zero point that the estimator removes, are integrated out of the likelihood.

    Parameters
    ----------
    estimator : correlation estimator
        Fitted. It supplies the series, its errors and the removed terms. Its kernel, width and weights play no part.
        The objects of a `PooledCorrelationEstimator` share one model; with ``standardize="each"``, each has a mean and
        a scale of its own.
    model : "damped" or "power_law", default="damped"
        "damped" is the Ornstein-Uhlenbeck process: the damped random walk of astronomers, and the AR(1) process of
        hydrologists. "power_law" has no timescale, and suits blazars and climate records.
    series : "x" or "y", default="x"
        Which series to fit, if the estimator has two.
    jitter : bool, default=True
        Whether to allow white noise beyond the stated errors. Most papers on quasars allow none. A series without
        errors always gets it.
    slope : float, optional
        Hold the slope of the power law at this value, from 0.5 to 3.5. By default it is fitted within that range.
    confidence_level : float, default=0.68
        The probability that an interval covers the true value.

    Returns
    -------
    NoiseModelResult
        The parameters with their intervals, in the units of the data and the estimator's `time_unit`.

    Raises
    ------
    ValueError
        If the series has fewer than five points, or fewer than four beyond the terms that were removed.

    See Also
    --------
    structure_function : The variation at each lag, without a model.
    significance : Takes the result as its `null`.
    CorrelationFeatures : With ``drw=True``, the damped model of each of many curves, far faster and without intervals.

    Notes
    -----
    A Kalman filter gives the likelihood, so time and memory grow linearly with the number of points. The power law is
    a sum of Matérn-3/2 processes whose timescales are a factor of four apart. It has one more for each factor of four
    between the span and the time step, and takes some ten times as long. The checks fit it in every call.

    The result is not `reliable` if the data do not bound a parameter, if another model fits clearly better, or if the
    whitened values are clearly not white or scatter too little.

    An interval holds the values at which the profile likelihood lies within χ²₁(confidence_level)/2 of its maximum.
    That assumes Gaussian values: for flares, fit the logarithm. Timescales are searched from a hundredth of the median
    time step to ten spans. A record must be some ten timescales long to measure one well.

    References
    ----------
    Kelly, Bechtold & Siemiginowska (2009), ApJ 698, 895, and MacLeod et al. (2010), ApJ 721, 1014: the damped random
    walk of quasars.

    Examples
    --------
    >>> from nufftcf_sklearn import CorrelationEstimator, datasets
    >>> data = datasets.make_benchmark_series(random_state=0)  # Red noise with a correlation time of 10 d.
    >>> noise = fit_noise_model(CorrelationEstimator().fit(data.t, data.x))
    >>> round(noise.timescale), noise.reliable
    (10, True)
    """
    fitted = read_fitted(estimator)
    read.read_choice(model, "model", MODELS)
    side = "xy".index(read.read_choice(series, "series", ("x", "y")))
    jitter = read.read_flag(jitter, "jitter")
    slope = _read_slope(slope, model)
    level = read.read_fraction(confidence_level, "confidence_level")
    if side >= len(fitted.correlation.sides):
        raise ValueError("series='y' needs an estimator fitted to two series, and this one has 1.")

    record = Record(PackedCurves.of(fitted.correlation.sides[side]), fitted.correlation.shares_standardization)
    data = record.observations(record.series, keep_all=True)
    n_free = degrees_of_freedom(data)
    if n_free.sum() < MIN_DEGREES_OF_FREEDOM:
        n_points = len(record.series.t)
        needed = n_points + MIN_DEGREES_OF_FREEDOM - n_free.sum()
        raise ValueError(f"fit_noise_model needs at least {needed} points, and {series} has {n_points}.")
    has_errors = data.samples.stated.any() and bool(record.curves.entries["has_errors"].all())
    candidates = Candidates(record, data, has_jitter=jitter or not has_errors)
    fit = candidates.damped if model == "damped" else candidates.power_law(slope)

    drop = chdtri(1, 1 - level) / 2
    if record.is_each_standardized:  # The profile holds the scales fixed, which overstates its curvature by so much.
        drop *= 1 + 2 / n_free.mean()
    fit, intervals = _profile(fit, drop)
    deviation = _deviation(record, fit, n_free)
    noise = fit.noise
    whitened = innovations(fit.data, noise)
    found = check_bounds(intervals, fit.has_converged)
    found += (
        check_scatter(whitened, int(n_free.sum()))
        or check_rivals(fit, candidates)
        or check_whiteness(fit, record.edges)
    )

    no_interval = (None, None)
    timescale_low, timescale_high = intervals.get("timescale", no_interval)
    slope_low, slope_high = intervals.get("slope", no_interval if slope is None else (slope, slope))
    amplitude_low, amplitude_high = (deviation * end for end in intervals["amplitude"])
    return NoiseModelResult(
        model=model,
        timescale=None if noise.slope else noise.timescale,
        timescale_low=timescale_low,
        timescale_high=timescale_high,
        amplitude=deviation * math.sqrt(noise.variance),
        amplitude_low=amplitude_low,
        amplitude_high=amplitude_high,
        slope=slope or noise.slope or None,
        slope_low=slope_low,
        slope_high=slope_high,
        jitter=deviation * math.sqrt(noise.jitter) if noise.jitter > 2 * MIN_NOISE_VARIANCE else 0.0,
        effective_size=effective_size(fit.data.samples, noise),
        confidence_level=level,
        time_unit=fitted.unit,
        _state={
            "noise": noise._asdict(),
            "deviation": deviation,
            "curves": [curve.dump() for curve in record.curves],
            "shares_standardization": record.shares_standardization,
            "stated": fit.data.samples.stated,
            "whitened": whitened,
            "value_name": fitted.captions[side].value if fitted.captions else None,
        },
        warnings=fitted.issue(found),
    )


def _read_slope(slope: object, model: str) -> float | None:
    if slope is None:
        return None
    if model != "power_law":
        raise ValueError(f"slope={slope!r} needs model='power_law': the damped model has no slope.")
    low, high = SLOPE_RANGE
    if isinstance(slope, bool) or not isinstance(slope, Real) or not low <= float(slope) <= high:
        raise ValueError(
            f"slope must be None or a number from {low} to {high}, for a spectrum f^-slope; got {slope!r}."
        )
    return float(slope)


def _profile(fit: RecordFit, drop: float) -> tuple[RecordFit, dict[str, tuple[float, float]]]:
    """Return the fit, improved if its profile finds a higher maximum, and the intervals by their public names.

    The amplitude comes last, and is in the units of the standardised values.
    """
    data, limits = fit.data, fit.limits
    names = [name for name in ("timescale", "slope") if getattr(limits.lower, name) < getattr(limits.upper, name)]
    variances = np.empty(len(data.samples.t))
    first = evaluate(data, np.array(fit.noise), np.empty(data.rows.shape), variances)
    start = fit.noise
    for _ in range(MAX_RESTARTS):
        best = maximize(data, [start], limits, FINE_GAIN)
        # A fit only creeps towards a jitter of 0.
        without_jitter = best.noise._replace(jitter=limits.lower.jitter)
        if (value := log_likelihood(data, without_jitter)) >= best.log_likelihood:
            best = best._replace(noise=without_jitter, log_likelihood=value)
        profile = Profile(data, best, limits, median(variances))
        intervals = {name: profile.interval(name, drop) for name in [*names, "variance"]}
        if profile.highest.log_likelihood < best.log_likelihood + MISSED_GAIN:
            break
        start = profile.highest.noise
    low, high = map(math.sqrt, intervals.pop("variance"))
    if "timescale" in intervals and intervals["timescale"][1] == math.inf:
        high = math.inf  # The amplitude grows with the timescale, and only the limit of the search has stopped it.
    improved = fit.log_likelihood + best.log_likelihood - first
    fit = fit._replace(noise=best.noise, log_likelihood=improved, has_converged=best.has_converged)
    return fit, intervals | {"amplitude": (low, high)}


def _deviation(record: Record, fit: RecordFit, n_free: np.ndarray) -> float:
    """Return the unit of the fitted values in the data's units; the root mean square, if each curve has its own."""
    deviations = record.curves.entries["deviation"] * fit.scales
    largest = float(deviations.max())
    if not record.is_each_standardized:
        return largest
    return largest * math.sqrt(np.average((deviations / largest) ** 2, weights=n_free))
