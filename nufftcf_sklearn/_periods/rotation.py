"""The rotation model of Campagne's nufftcf paper: κ[w cos(2πτ/P) + (1 − w) exp(−τ/τn)]."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from .._estimators.fitted import read_fitted
from .._estimators.kernel import CorrelationEstimator
from .._input import parameters as read
from .._uncertainty.blocks import TimeBlocks
from .._utils import plots, quoting
from .._utils.pickling import public
from .._utils.result import LagResult
from .._utils.types import Duration, Floats, UserData
from .estimate import estimate_period

N_ROTATION_REPLICATES = 512  # They give each error to 3%.
MIN_ROTATION_LAGS, MAX_ROTATION_LAGS = 8, 100  # By default: twice the parameters, and enough to draw two cycles.
PARAMETER_NAMES = ("period", "timescale", "weight", "dilution")
LOWER_BOUNDS, UPPER_BOUNDS = (0.5, 1e-6, 0.0, 0.0), (2.0, np.inf, 1.0, np.inf)  # Times are in starting periods.
STARTING_TIMESCALES = (0.05, 0.3, 2.0)  # Well under a period, near it and over it, since the fit has local minima.


@public
@dataclass(frozen=True, repr=False, eq=False)
class RotationResult(LagResult):
    """The fit of κ[w cos(2πτ/P) + (1 − w) exp(−τ/τn)], as returned by `fit_rotation_model`.

    Attributes
    ----------
    period, timescale, weight, dilution : float
        P, τn, w and κ.
    period_error, timescale_error, weight_error, dilution_error : float
        One sigma, from a block bootstrap, since the residuals at neighbouring lags are far from independent.
    lags, correlation : ndarray of shape (n_lags,)
        The values that were fitted.
    time_unit : str
        The estimator's unit of time.
    warnings : tuple of CorrelationWarning
        The warnings that the call gave.
    """

    period: float
    timescale: float
    weight: float
    dilution: float
    period_error: float
    timescale_error: float
    weight_error: float
    dilution_error: float

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the correlation and the model, and return the axes. `style` goes to the line of the data."""
        ax = plots.correlation(ax, self.lags, self.correlation, self.time_unit, {"label": "Data"} | style)
        lags = np.linspace(min(0.0, self.lags.min()), self.lags.max(), 1000)
        unit = plots.unit_label(self.time_unit)
        label = f"Model: P = {self.period:.4g} {unit}, τn = {self.timescale:.3g} {unit}"
        ax.plot(lags, rotation_acf(lags, *(getattr(self, name) for name in PARAMETER_NAMES)), color="C3", label=label)
        plots.legend(ax)
        return ax

    def _key_numbers(self) -> dict[str, str]:
        return {
            name: quoting.with_error(getattr(self, name), getattr(self, f"{name}_error")) for name in PARAMETER_NAMES
        }

    def _summary(self) -> str:
        parts = (f"{name}={text}" for name, text in self._key_numbers().items())
        return f"{', '.join(parts)}, time_unit={self.time_unit!r}"


def fit_rotation_model(
    estimator: CorrelationEstimator, lags: UserData = None, *, period: Duration | None = None
) -> RotationResult:
    """Fit rotation, red noise and measurement noise to the autocorrelation of a spotted star.

    The model, fitted by least squares, is::

        ACF(τ) = κ [w cos(2πτ/P) + (1 − w) exp(−τ/τn)]

    P is the `period`, τn the `timescale` of the red noise, w the `weight` of the rotation in the star's own variance,
    and κ the `dilution` by measurement noise.

    Parameters
    ----------
    estimator : CorrelationEstimator
        Fitted to one series, with a width well under the period and the timescale.
    lags : array-like of shape (n_lags,), optional
        Numbers in the estimator's `time_unit`, or durations. One or two periods serve best, since the model lets the
        rotation last for ever; the default is two. The noise spike at lag 0 is no part of the model, so same-time pairs
        and lags under one width are left out.
    period : float, duration or None, default=None
        Hold the period at this value. None fits it, starting from `estimate_period`.

    Returns
    -------
    RotationResult
        The four parameters, each with its one-sigma error. Times are in the estimator's `time_unit`.

    See Also
    --------
    estimate_period : The period alone, more precisely and with a verdict.

    Notes
    -----
    Residuals at neighbouring lags are far from independent, so the errors come from a block bootstrap with a fixed
    seed, carried through the linearised fit.

    References
    ----------
    .. [1] Campagne, "nufftcf: Fast Auto- and Cross-Correlation Function Estimation for Irregularly-Sampled Time Series
       via the Non-Uniform FFT".

    Examples
    --------
    >>> from nufftcf_sklearn import CorrelationEstimator, datasets
    >>> star = datasets.make_rotating_star(period=12, random_state=0)
    >>> round(fit_rotation_model(CorrelationEstimator().fit(star.t, star.x)).period)
    12
    """
    fitted = read_fitted(estimator)
    unit = fitted.unit
    problem = fitted.correlation.pair_problem("fit_rotation_model")
    fitted.only_series("fit_rotation_model")
    start = read.read_optional_span(period, "period", unit)
    is_period_held = start is not None
    if start is None:
        estimate = estimate_period(estimator)  # It issues its own warnings.
        start = estimate.period
        if np.isnan(start):
            raise ValueError("The series shows no periodic signal; pass period= to fit the model all the same.")
    width = problem.settings.width
    if lags is None:
        lags = np.linspace(0, 2 * start, int(np.clip(2 * start / width, MIN_ROTATION_LAGS, MAX_ROTATION_LAGS)) + 1)
    lags = read.read_lag_list(lags, unit)
    blocks = TimeBlocks(problem.with_same_time_pairs(False), lags, None)
    correlation = blocks.estimate()
    used = np.isfinite(correlation) & (np.abs(lags) >= width)
    if used.sum() <= len(PARAMETER_NAMES):
        raise ValueError(f"lags must hold at least 5 with pairs, beyond one width from 0; got {used.sum()}.")
    lags, correlation = lags[used], correlation[used]
    replicates = blocks.seeded_replicates(N_ROTATION_REPLICATES)[:, used]
    values, errors = _fit_parameters(lags / start, correlation, replicates, is_period_held)
    units = np.array([start, start, 1, 1])
    warnings = fitted.issue([]) if is_period_held else estimate.warnings
    return RotationResult(
        lags, correlation, unit, *(values * units).tolist(), *(errors * units).tolist(), warnings=warnings
    )


def _fit_parameters(
    lags: Floats, correlation: Floats, replicates: Floats, is_period_held: bool
) -> tuple[Floats, Floats]:
    """Return the values and the errors of PARAMETER_NAMES.

    Lags and times are in units of the starting period, so that all parameters are near 1. The errors are the scatter of
    the `replicates` of the correlation, of shape (n_replicates, n_lags), carried through the linearised fit.
    """
    held = [1.0] if is_period_held else []
    free = slice(len(held), None)

    def residuals(parameters: Floats) -> Floats:
        return rotation_acf(lags, *held, *parameters) - correlation

    starts = ([1.0, timescale, 0.5, 0.9][free] for timescale in STARTING_TIMESCALES)
    fits = (least_squares(residuals, start, bounds=(LOWER_BOUNDS[free], UPPER_BOUNDS[free])) for start in starts)
    best = min(fits, key=lambda fit: fit.cost)
    with np.errstate(all="ignore"):
        shifts = np.nan_to_num(replicates - correlation) @ np.linalg.pinv(best.jac, 1e-30).T
    return np.r_[held, best.x], np.r_[np.zeros(len(held)), shifts.std(axis=0, ddof=1)]


def rotation_acf(lags: Floats, period: float, timescale: float, weight: float, dilution: float) -> Floats:
    """Return κ[w cos(2πτ/P) + (1 − w) exp(−|τ|/τn)] at each lag τ."""
    return dilution * (weight * np.cos(2 * np.pi * lags / period) + (1 - weight) * np.exp(-np.abs(lags) / timescale))
