"""Writing numbers as a paper would quote them."""

import numpy as np

from .types import Floats

NEGLIGIBLE_RATIO = 1e-9  # An error or a lag this small, relative to the values beside it, is rounding.
SMALLEST_QUOTED_CHANCE = 1e-6  # About 5σ. No model of the noise can be trusted further into its tail.


def with_error(value: float, error: float) -> str:
    """Write a value down to the second digit of its error."""
    if not np.isfinite(value) or not 0 < error < np.inf:
        return f"{value:.6g}" if error == 0 else f"{value:.3g} ± {error:.2g}"
    if error < NEGLIGIBLE_RATIO * abs(value):
        return f"{value:.9g}"
    decimals = max(0, 1 - int(np.floor(np.log10(error))))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def chance(probability: float) -> str:
    """Write a probability whose far tail rests on a model, and so is not to be taken at its word."""
    return f"< {SMALLEST_QUOTED_CHANCE:f}" if probability < SMALLEST_QUOTED_CHANCE else f"{probability:.2g}"


def p_value(value: float, n_resamples: int | None) -> str:
    """Write "p = 0.03"; or "p < 0.001", if none of `n_resamples` surrogates was as extreme as the data."""
    if n_resamples and value <= (1 + 1e-9) / (n_resamples + 1):
        return f"p < {np.format_float_positional(1 / n_resamples, 2, fractional=False, trim='-')}"
    return f"p = {np.format_float_positional(value, 2, fractional=False, trim='-')}"


def lag(value: float, among: Floats) -> str:
    """Write a lag to four digits; as 0, if it is only rounding beside the largest of the lags `among`."""
    is_rounding = abs(value) < NEGLIGIBLE_RATIO * np.abs(among).max(initial=0.0)
    return f"{0.0 if is_rounding else value:.4g}"


def lag_with_interval(values: tuple[float, float, float], among: Floats, unit: str, confidence_level: float) -> str:
    """Write `values` = (lag, low, high) as in "20.1 d (68%: 19.5 to 20.8)". `among` is as in `lag`."""
    value, low, high = (lag(one, among) for one in values)
    return f"{value} {unit} ({100 * confidence_level:g}%: {low} to {high})"


def three_digits(value: float) -> str:
    """Write a value to three digits, without an exponent unless it is very small or very large."""
    return f"{float(f'{value:.3g}'):g}"


def with_interval(values: tuple[float, float, float], unit: str, confidence_level: float) -> str:
    """Write `values` = (value, low, high) to three digits, as in "412 d (68%: 250 to inf)". `unit` may be empty."""
    value, low, high = map(three_digits, values)
    return f"{f'{value} {unit}'.strip()} ({100 * confidence_level:g}%: {low} to {high})"


def two_digits(length: float) -> float:
    """Round a length of time to what a user would type."""
    rounded = float(f"{length:.2g}")
    return int(rounded) if 10 <= rounded < 1e6 else rounded
