"""The checks of `fit_delay_model`, which judge the profile likelihood of the delay."""

from collections.abc import Callable

import numpy as np

from .._models.noise_fit import is_flaring, normal_scores
from .._prepare.series import Series
from .._utils.messages import Warnings
from ..exceptions import UnreliableWarning
from .known_input import KnownInputLikelihood
from .lag_zero import WITHOUT_SAME_TIME_PAIRS, shared_step, spike_warning
from .model_profile import DelayProfile
from .overlap import check_overlap
from .sensitivity import DELAY_NOT_RELIABLE, DelaySensitivity

# In log-likelihood, over the median lag. In simulations 95% of unrelated pairs stayed under 5.5, and 95% of those with
# a coupling of 0.5 passed 8.4.
MIN_DELAY_GAIN = 7.0
# The same for skewed series, once their values are normal scores. It is higher, since a flare keeps its sudden rise.
MIN_GAIN_OF_RANKS = 9.0
MODE_DEPTH = 3.1  # A mode ends where the log-likelihood is this far down: at 2.5 sigma, for a Gaussian.
MIN_MODE_PROBABILITY = 0.9  # A lone Gaussian mode holds 99% within that depth, so less than this means a rival.
BETTER_SIGN_GAIN = 3.0  # In log-likelihood: 20 times as likely.
# A delay is vague if its error is over both of these. They are judgements of when it rests on slow changes alone.
VAGUE_ERROR_IN_STEPS = 2.0
VAGUE_RELATIVE_ERROR = 0.15
SPIKE_WIDTH_IN_STEPS = 0.5  # A narrower mode at lag 0 holds no pairs but those with equal time stamps.

Refit = Callable[[Series, Series], DelayProfile]


def check_delay_model(
    profile: DelayProfile,
    sensitivity: DelaySensitivity,
    sign: int,
    opposite_log_likelihood: float,
    refit: Refit,
) -> Warnings:
    """Return all warnings of a fit.

    Parameters
    ----------
    profile : DelayProfile
        The finished profile likelihood.
    sensitivity : DelaySensitivity
        Its median delay and 68% interval.
    sign : 1 or -1
        The sign of the link that was fitted.
    opposite_log_likelihood : float
        The best that the other sign reaches.
    refit : callable
        From other values of x and y to their profile.
    """
    correlation = sensitivity.fitted.correlation
    causes = []
    sign_gain = opposite_log_likelihood - profile.log_likelihoods.max()
    if sign_gain > BETTER_SIGN_GAIN:
        causes.append(
            f"A link of the opposite sign fits better, by {sign_gain:.3g} in log-likelihood: "
            f"if that is the link you are after, use sign={-sign}."
        )
    if not profile.best.fit.has_converged:
        causes.append("The fit of the noise did not converge. Look at plot_aligned().")
    start, end = _main_mode(profile, min(correlation.typical_steps))
    causes += _faults_of_mode(profile, sensitivity, start, end)
    if profile.gain >= MIN_DELAY_GAIN:
        causes += check_overlap(correlation, sensitivity.delay, sensitivity.lags)
    if not causes:
        causes += _check_flares(profile, sensitivity, start, end, refit)

    found = sensitivity.check_outliers()
    cycle_warnings, _ = sensitivity.check_shared_cycle()
    found += cycle_warnings
    found += [UnreliableWarning(f"{DELAY_NOT_RELIABLE} {cause}") for cause in causes]
    if start < 0 < end and end - start < SPIKE_WIDTH_IN_STEPS * shared_step(correlation):
        found.append(spike_warning(WITHOUT_SAME_TIME_PAIRS))
    return found


def check_driver(sensitivity: DelaySensitivity) -> Warnings:
    """Check that a fitted response does not clearly come before its cause, as it does if x and y are swapped."""
    if not sensitivity.high + (sensitivity.high - sensitivity.delay) < 0:  # Two errors above the delay.
        return []
    cause = "y comes before x, but response=True takes x for the driver and y for its smoothed echo"
    return [UnreliableWarning(f"{DELAY_NOT_RELIABLE} {cause}. Pass the driver first: fit(y, x).")]


def _main_mode(profile: DelayProfile, time_step: float) -> tuple[float, float]:
    """Return the delays at the ends of the mode that holds the best one.

    The likelihood ripples as the two sets of times pass each other, so a dip of under two steps does not end a mode.
    """
    log_likelihoods = profile.log_likelihoods
    high = np.flatnonzero(log_likelihoods > log_likelihoods.max() - MODE_DEPTH)
    is_break = (np.diff(high) > 1) & (np.diff(profile.lags[high]) > 2 * time_step)
    modes = np.split(high, 1 + np.flatnonzero(is_break))
    main = next(mode for mode in modes if log_likelihoods.argmax() in mode)
    return float(profile.lags[main[0]]), float(profile.lags[main[-1]])


def _faults_of_mode(profile: DelayProfile, sensitivity: DelaySensitivity, start: float, end: float) -> list[str]:
    """Say whether the main mode, from `start` to `end`, is too low, has a rival, is too wide or is cut off."""
    gain = profile.gain
    if gain < MIN_DELAY_GAIN:
        return [
            f"The best delay gains only {gain:.2g} in log-likelihood over the median one, and unrelated series can "
            f"gain up to {MIN_DELAY_GAIN:g}. Either the link is weak, or the lags are too narrow to show it."
        ]
    causes = []
    is_inside = (profile.lags >= start) & (profile.lags <= end)
    probability = profile.probability[is_inside].sum()
    error = (sensitivity.high - sensitivity.low) / 2
    time_step = max(sensitivity.fitted.correlation.typical_steps)
    if probability < MIN_MODE_PROBABILITY:
        rival = profile.lags[~is_inside][profile.log_likelihoods[~is_inside].argmax()]
        causes.append(
            f"The main mode, from {start:.4g} to {end:.4g}, holds only {probability:.0%} of the probability, and has a "
            f"rival at {rival:.4g}. Look at plot()."
        )
    elif error > max(VAGUE_ERROR_IN_STEPS * time_step, VAGUE_RELATIVE_ERROR * abs(sensitivity.delay)):
        causes.append(
            f"It is known to ±{error:.2g} only, so it rests on slow changes, which y's own variation can mimic. Quote "
            "the interval, and not the value."
        )
    if is_inside[0] or is_inside[-1]:
        causes.append("The main mode reaches the end of the lags. Widen them.")
    return causes


def _check_flares(
    profile: DelayProfile, sensitivity: DelaySensitivity, start: float, end: float, refit: Refit
) -> list[str]:
    """Say so if the main mode, from `start` to `end`, is lost once skewed values are made Gaussian by their ranks.

    To a Gaussian model a flare is a great surprise, so it gains much by laying any flare of y on any flare of x. Of a
    known input the model assumes nothing, so that stays as it is.
    """
    correlation = sensitivity.fitted.correlation
    x, y = correlation.series
    is_skewed = [is_flaring(x.x) and not isinstance(profile.likelihood, KnownInputLikelihood), is_flaring(y.x)]
    if not any(is_skewed):
        return []
    x, y = (
        series._replace(x=normal_scores(series.x), err=None) if is_scored else series
        for series, is_scored in zip((x, y), is_skewed, strict=True)
    )
    scored = refit(x, y)
    margin = max(correlation.typical_steps)  # Ranks change the shape of a flare, and so move the mode a little.
    is_near = (scored.lags >= start - margin) & (scored.lags <= end + margin)
    near = np.r_[scored.log_likelihoods[is_near], np.interp(sensitivity.delay, scored.lags, scored.log_likelihoods)]
    gain = scored.gain - (scored.log_likelihoods.max() - near.max())
    if gain >= MIN_GAIN_OF_RANKS:
        return []
    return [
        f"It rests on a few flares, which unrelated series have too: on the ranks of the values, its gain in "
        f"log-likelihood falls from {profile.gain:.3g} to {max(gain, 0):.2g}. Check `significance`."
    ]
