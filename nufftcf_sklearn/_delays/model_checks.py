"""The checks of `fit_delay_model`, which judge the profile likelihood of the delay."""

import numpy as np

from .._utils.messages import Warnings
from ..exceptions import UnreliableWarning
from .lag_zero import WITHOUT_SAME_TIME_PAIRS, shared_step, spike_warning
from .model_profile import DelayProfile
from .sensitivity import DELAY_NOT_RELIABLE, DelaySensitivity

# In log-likelihood, over the median lag. In simulations 95% of unrelated pairs stayed under 5.5, and 95% of those with
# a coupling of 0.5 passed 8.4.
MIN_DELAY_GAIN = 7.0
MODE_DEPTH = 3.1  # A mode ends where the log-likelihood is this far down: at 2.5 sigma, for a Gaussian.
MIN_MODE_PROBABILITY = 0.9  # A lone Gaussian mode holds 99% within that depth, so less than this means a rival.
BETTER_SIGN_GAIN = 3.0  # In log-likelihood: 20 times as likely.
# A delay is vague if its error is over both of these. They are judgements of when it rests on slow changes alone.
VAGUE_ERROR_IN_STEPS = 2.0
VAGUE_RELATIVE_ERROR = 0.15
SPIKE_WIDTH_IN_STEPS = 0.5  # A narrower mode at lag 0 holds no pairs but those with equal time stamps.


def check_delay_model(
    profile: DelayProfile, sensitivity: DelaySensitivity, sign: int, opposite_log_likelihood: float
) -> Warnings:
    """Return all warnings of a fit.

    Parameters
    ----------
    profile : DelayProfile
        The finished profile likelihood.
    sensitivity : DelaySensitivity
        Its median delay and 68% interval.
    sign : 1 or -1
        That of the link which was fitted.
    opposite_log_likelihood : float
        The best that the other sign reaches.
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

    found = sensitivity.check_outliers()
    cycle_warnings, _ = sensitivity.check_shared_cycle()
    found += cycle_warnings
    found += [UnreliableWarning(f"{DELAY_NOT_RELIABLE} {cause}") for cause in causes]
    if start < 0 < end and end - start < SPIKE_WIDTH_IN_STEPS * shared_step(correlation):
        found.append(spike_warning(WITHOUT_SAME_TIME_PAIRS))
    return found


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
