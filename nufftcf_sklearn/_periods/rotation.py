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
from .._utils.types import Floats, UserData
from .estimate import estimate_period

N_RESAMPLES = 512
MOST_DEFAULT_LAGS = 100
NAMES = ("period", "timescale", "weight", "dilution")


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
    warnings : tuple of CorrelationWarning
        Those that the call gave.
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
        ax.plot(lags, rotation_acf(lags, *(getattr(self, name) for name in NAMES)), color="C3", label=label)
        plots.legend(ax)
        return ax

    def _key_numbers(self) -> dict[str, str]:
        return {name: quoting.with_error(getattr(self, name), getattr(self, f"{name}_error")) for name in NAMES}

    def _summary(self) -> str:
        parts = (f"{name}={text}" for name, text in self._key_numbers().items())
        return f"{', '.join(parts)}, time_unit={self.time_unit!r}"


def fit_rotation_model(
    estimator: CorrelationEstimator, lags: UserData = None, *, period: UserData = None
) -> RotationResult:
    """Fit κ[w cos(2πτ/P) + (1 − w) exp(−τ/τn)] to an autocorrelation: rotation, red noise and measurement noise.

    Parameters
    ----------
    estimator : CorrelationEstimator
        Fitted to one series, with a width well under the period and the timescale.
    lags : array-like of shape (n_lags,), optional
        One or two periods serve best, since the model lets the rotation last for ever; the default is two. The noise
        spike at lag 0 is no part of the model, so same-time pairs and lags under one width are left out.
    period : float, duration or None, default=None
        Hold the period at this value. None fits it, starting from `estimate_period`.

    Returns
    -------
    RotationResult
    """
    fitted = read_fitted(estimator)
    unit = fitted.unit
    problem = fitted.correlation.pair_problem("fit_rotation_model")
    fitted.only_series("fit_rotation_model")
    fixed = read.read_optional_span(period, "period", unit)
    guess = None if fixed else estimate_period(estimator)  # It issues its own warnings.
    if np.isnan(start := guess.period if guess else fixed or np.nan):
        raise ValueError("The series shows no periodic signal; pass period= to fit the model all the same.")
    if lags is None:
        lags = np.linspace(0, 2 * start, int(np.clip(2 * start / problem.settings.width, 8, MOST_DEFAULT_LAGS)) + 1)
    lags = read.read_lag_list(lags, unit)
    blocks = TimeBlocks(problem.with_same_time_pairs(False), lags, None)
    correlation = blocks.estimate()
    used = np.isfinite(correlation) & (np.abs(lags) >= problem.settings.width)
    if used.sum() <= len(NAMES):
        raise ValueError(f"lags must hold at least 5 with pairs, beyond one width from 0; got {used.sum()}.")
    lags, correlation = lags[used], correlation[used]
    held = [1.0] if fixed else []

    def residuals(free: Floats) -> Floats:  # With times in units of the first period, all parameters are near 1.
        return rotation_acf(lags / start, *held, *free) - correlation

    lower, upper = [0.5, 1e-6, 0, 0][len(held) :], [2, np.inf, 1, np.inf][len(held) :]
    first_guesses = ([1.0, timescale, 0.5, 0.9][len(held) :] for timescale in (0.05, 0.3, 2.0))
    best = min(
        (least_squares(residuals, free, bounds=(lower, upper)) for free in first_guesses), key=lambda fit: fit.cost
    )
    samples = blocks.fixed_resamples(N_RESAMPLES)[:, used]
    with np.errstate(all="ignore"):
        shifts = np.nan_to_num(samples - correlation) @ np.linalg.pinv(best.jac, 1e-30).T
    units = np.array([start, start, 1, 1])
    values, errors = np.r_[held, best.x] * units, np.r_[np.zeros(len(held)), shifts.std(axis=0, ddof=1)] * units
    return RotationResult(
        lags,
        correlation,
        unit,
        *values.tolist(),
        *errors.tolist(),
        warnings=guess.warnings if guess else fitted.issue([]),
    )


def rotation_acf(lags: Floats, period: float, timescale: float, weight: float, dilution: float) -> Floats:
    """Return κ[w cos(2πτ/P) + (1 − w) exp(−|τ|/τn)] at each lag τ."""
    return dilution * (weight * np.cos(2 * np.pi * lags / period) + (1 - weight) * np.exp(-np.abs(lags) / timescale))
