"""The checks of a noise model: its intervals, its rivals, and whether it leaves white noise."""

import math

import numpy as np
from scipy import fft
from scipy.special import chdtr, chdtrc

from .._models.least_squares import DEPENDENT_ROW_SQUARES
from .._models.noise_fit import evaluate
from .._models.record import RecordFit
from .._utils.messages import Warnings
from .._utils.types import Floats, Integers
from ..exceptions import UnreliableWarning
from .candidates import Candidates

# In log-likelihood. A wrong model gains this much with a chance under exp(−4), or 2%, and one more parameter in 0.5%.
CLEAR_GAIN = 4.0
WHITENESS_FALSE_ALARM = 0.001
# On a long record any model fails a test. It passes if the past predicts less than this fraction of what it leaves.
MIN_PREDICTABLE_VARIANCE = 0.01
MAX_VARIANCE_OF_OVERSTATED = 0.8  # Of the whitened values. Errors that are up to 10% too large stay above it.


def check_bounds(intervals: dict[str, tuple[float, float]], has_converged: bool) -> Warnings:
    """Warn of the ends that the data do not bound, given the interval of each parameter by its public name."""
    found: Warnings = []
    if not has_converged:
        found.append(UnreliableWarning("The fit of the noise model has not converged, so it may not be the best one."))
    is_open = {name: (low == 0, high == math.inf) for name, (low, high) in intervals.items()}
    name = next(iter(intervals))
    if is_open["amplitude"][0] or all(is_open[name]):
        message = f"The data do not bound the {name}: they can hardly be told from white noise."
    elif name == "slope" and any(is_open[name]):
        side, limit = ("below", "flatter than 0.5") if is_open[name][0] else ("above", "steeper than 3.5")
        message = f"The data do not bound the slope from {side}: it may be {limit}, where the model ends."
    elif is_open[name][1]:
        message = (
            f"The data do not bound the {name} from above: the record is too short to show that the variation levels "
            f"off. Quote {name}_low as a lower limit."
        )
    elif is_open[name][0]:
        message = (
            f"The data do not bound the {name} from below: the points are too far apart to resolve it. "
            f"Quote {name}_high as an upper limit."
        )
    elif is_open["amplitude"][1]:
        message = "The data do not bound the amplitude from above. Quote amplitude_low as a lower limit."
    else:
        return found
    return [*found, UnreliableWarning(message)]


def check_rivals(fit: RecordFit, candidates: Candidates) -> Warnings:
    """Warn if another model fits clearly better. The low-pass, which users cannot ask for, must beat all."""
    is_power_law = fit.noise.slope > 0
    rivals = {}
    if is_power_law:
        rivals["The damped model", "Try model='damped'."] = candidates.damped
    if not is_power_law or fit.limits.lower.slope == fit.limits.upper.slope:
        power_law = candidates.power_law()
        advice = "Try slope=None." if is_power_law else "Try model='power_law'."
        rivals[f"A power law of slope {power_law.noise.slope:.1f}", advice] = power_law
    if not candidates.has_jitter:
        with_jitter = Candidates(candidates.record, candidates.data)
        slope = fit.noise.slope if fit.limits.lower.slope == fit.limits.upper.slope else None
        advice = "The errors may be too small: try jitter=True."
        rivals["A model with extra white noise", advice] = (
            with_jitter.power_law(slope) if is_power_law else with_jitter.damped
        )
    (name, advice), rival = max(rivals.items(), key=lambda item: item[1].log_likelihood)
    to_beat = rival if rival.log_likelihood > fit.log_likelihood + CLEAR_GAIN else fit
    if candidates.smooth.log_likelihood > to_beat.log_likelihood + CLEAR_GAIN:
        name, rival = "Damped noise with a low-pass", candidates.smooth
        advice = "The series is smoother at short lags than this model, or it has a cycle."
    gain = rival.log_likelihood - fit.log_likelihood
    if not gain > CLEAR_GAIN:
        return []
    message = f"Another model of the noise fits clearly better. {name} gains {gain:.0f} in log-likelihood. {advice}"
    return [UnreliableWarning(message)]


def ljung_box(values: Floats, n_lags: int) -> float:
    """Return n (n + 2) Σ r_k² / (n − k) over the lags k = 1 to `n_lags`, counted in points (Ljung & Box 1978).

    For n independent `values`, it follows the χ² law with `n_lags` degrees of freedom.
    """
    n = len(values)
    size = fft.next_fast_len(n + n_lags, real=True)
    products = fft.irfft(np.abs(fft.rfft(values - values.mean(), size)) ** 2, size)
    acf = products[1 : n_lags + 1] / products[0]
    return float(n * (n + 2) * np.sum(acf**2 / (n - np.arange(1, n_lags + 1))))


def check_scatter(whitened: Floats, n_free: int) -> Warnings:
    """Warn if the `whitened` values, which have `n_free` degrees of freedom, scatter too little."""
    squares = float(whitened @ whitened)
    if squares < MAX_VARIANCE_OF_OVERSTATED * n_free and chdtr(n_free, squares) < WHITENESS_FALSE_ALARM:
        message = (
            f"The whitened values have a variance of {squares / n_free:.2g}, and not 1. The stated errors are probably "
            "too large, which hides variation: fit without them, and the jitter takes their place."
        )
        return [UnreliableWarning(message)]
    return []


def _independent_values(fit: RecordFit, edges: Integers) -> Floats:
    """Return the whitened values, rid of two correlations that even the right model leaves. `edges` part the curves.

    Fitting the terms has removed the noise along each of them, so new noise is put there. And a pool keeps its objects
    in the order of their values, so they are shuffled.
    """
    rng = np.random.default_rng(0)  # One series gets one verdict.
    data = fit.data
    rows = np.empty(data.rows.shape)
    evaluate(data, np.array(fit.noise), rows, np.empty(len(data.samples.t)))
    terms, values = rows[:-1], rows[-1]  # The terms are now orthogonal within each stretch.
    squares = np.add.reduceat(terms**2, data.edges[:-1], axis=1)
    coefficients = rng.standard_normal(squares.shape) / np.sqrt(
        np.where(squares > DEPENDENT_ROW_SQUARES, squares, np.inf)
    )
    values += (terms * coefficients.repeat(np.diff(data.edges), axis=1)).sum(axis=0)
    new_places = rng.permutation(len(edges) - 1).repeat(np.diff(edges))
    return np.asarray(values[np.argsort(new_places, kind="stable")])


def check_whiteness(fit: RecordFit, edges: Integers) -> Warnings:
    """Warn if the whitened values are correlated. `edges`, of shape (n_curves + 1,), are where the curves start."""
    whitened = _independent_values(fit, edges)
    n = len(whitened)
    n_lags = min(int(2 * math.sqrt(n)), n // 4)
    # Two outliers would make a correlation at the lag between them.
    statistic = ljung_box(np.clip(whitened, -3, 3), n_lags)
    is_large = (statistic - n_lags) / n > MIN_PREDICTABLE_VARIANCE
    if not (is_large and chdtrc(n_lags, statistic) < WHITENESS_FALSE_ALARM):
        return []
    message = (
        "The whitened values are not white, so the model misses something, such as a cycle or a second timescale. "
        "Look at plot(), and remove a known cycle with season=."
    )
    return [UnreliableWarning(message)]
