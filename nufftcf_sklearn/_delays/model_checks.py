"""The verdict on a delay from a likelihood."""

import numpy as np

from .._prepare.series import typical_step
from .._utils.messages import warn
from ..exceptions import UnreliableWarning
from .centroid_checks import warn_of_spike_at_zero
from .model_likelihood import DelayProfile
from .sensitivity import NOT_RELIABLE, DelaySensitivity

# Over the median lag. 95% of unrelated pairs stay under 5.5, and 95% of those with a coupling of 0.5 pass 8.4.
LEAST_GAIN = 7.0
# A mode ends where the log-likelihood is this far down: at 2.5 sigma, for a Gaussian.
MODE_DEPTH = 3.1
LEAST_MASS = 0.9
BETTER_SIGN = 3.0  # In log-likelihood: 20 times as likely.
# A delay is vague if its error is over this many time steps, and over this share of the delay.
VAGUE_STEPS, VAGUE_SHARE = 2.0, 0.15
SPIKE_IN_STEPS = 0.5


def gain_of(profile: DelayProfile) -> float:
    """Return the log-likelihood of the best delay over that of the median one, on an even grid."""
    order = np.argsort(profile.heights)
    covered = np.cumsum(profile.cells[order])
    return float(profile.heights.max() - profile.heights[order[covered.searchsorted(covered[-1] / 2)]])


def check_delay_model(profile: DelayProfile, effects: DelaySensitivity, sign: int, opposite: float) -> None:
    """Warn of each doubt. `opposite` is the best log-likelihood with the other sign."""
    effects.check_outliers()
    effects.check_shared_cycle()
    if opposite > profile.heights.max() + BETTER_SIGN:
        warn(
            UnreliableWarning,
            f"{NOT_RELIABLE} A link of the opposite sign fits better, by {opposite - profile.heights.max():.3g} in "
            f"log-likelihood: if that is the link you are after, use sign={-sign}.",
        )
    if not profile.best.fit.has_settled:
        warn(UnreliableWarning, f"{NOT_RELIABLE} The fit of the noise did not converge. Look at plot_aligned().")
    steps = sorted(map(typical_step, effects.subject.series))
    start, end = _main_mode(profile, steps[0])
    lags = profile.lags
    probability = profile.probability
    is_inside = (lags >= start) & (lags <= end)
    if (gain := gain_of(profile)) < LEAST_GAIN:
        warn(
            UnreliableWarning,
            f"{NOT_RELIABLE} The best delay gains only {gain:.2g} in log-likelihood over the median one, and unrelated "
            f"series can gain up to {LEAST_GAIN:g}. Either the link is weak, or the lags are too narrow to show it.",
        )
    elif (mass := probability[is_inside].sum()) < LEAST_MASS:
        rival = lags[~is_inside][profile.heights[~is_inside].argmax()]
        warn(
            UnreliableWarning,
            f"{NOT_RELIABLE} The main mode, from {start:.4g} to {end:.4g}, holds only {mass:.0%} of the probability, "
            f"and has a rival at {rival:.4g}. Look at plot().",
        )
    elif (sigma := (effects.high - effects.low) / 2) > max(VAGUE_STEPS * steps[-1], VAGUE_SHARE * abs(effects.delay)):
        warn(
            UnreliableWarning,
            f"{NOT_RELIABLE} It is known to ±{sigma:.2g} only, so it rests on slow changes, which y's own variation "
            "can mimic. Quote the interval, and not the value.",
        )
    if gain >= LEAST_GAIN and (is_inside[0] or is_inside[-1]):
        warn(UnreliableWarning, f"{NOT_RELIABLE} The main mode reaches the end of the lags. Widen them.")
    warn_of_spike_at_zero(effects.subject.correlation, start, end, SPIKE_IN_STEPS, has_setting=False)


def _main_mode(profile: DelayProfile, step: float) -> tuple[float, float]:
    """Return the ends of the mode that holds the best delay.

    The likelihood ripples as the two sets of times pass each other, so a dip of under two steps does not end a mode.
    """
    places = np.flatnonzero(profile.heights > profile.heights.max() - MODE_DEPTH)
    is_apart = (np.diff(places) > 1) & (np.diff(profile.lags[places]) > 2 * step)
    runs = np.split(places, 1 + np.flatnonzero(is_apart))
    run = next(run for run in runs if profile.heights.argmax() in run)
    return float(profile.lags[run[0]]), float(profile.lags[run[-1]])
