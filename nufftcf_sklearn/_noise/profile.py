"""Intervals from the profile likelihood: the values of one parameter that some setting of the others still supports."""

import math

from .._models.noise_fit import Limits, NoiseFit, Observations, maximize

FIRST_STEP = 2.5  # Over √n_points, in the logarithm: about the smallest standard error that a timescale can have.
MAX_GROWTH = 6.0  # Of the distance from the maximum, in one step of the search.
TOLERANCE = 0.03  # Relative, in the root of the drop. A last interpolation then leaves far less.
MAX_EVALUATIONS = 20  # For one end. Three or four are usual.
# At a jitter near 0 the likelihood is flat in its logarithm, and a fit would not leave. So each starts from at least
# this fraction of the variance of the innovations, over √n_points: a third of the jitter's standard error.
JITTER_LIFT = 0.5


class Profile:
    """The profile likelihood about the maximum `best`.

    Attributes
    ----------
    highest : NoiseFit
        The best fit seen so far. It is not `best` if that was only a local maximum.
    """

    def __init__(self, data: Observations, best: NoiseFit, limits: Limits, innovation_variance: float) -> None:
        self.data = data
        self.best = self.highest = best
        self.limits = limits
        self.root_n = math.sqrt(len(data.samples.t))
        self.least_jitter = JITTER_LIFT * innovation_variance / self.root_n

    def interval(self, name: str, drop: float) -> tuple[float, float]:
        """Return where the log-likelihood has fallen by `drop`, below and above the best value of a field of Noise.

        An end that is not reached within the limits is 0 or infinity.
        """
        best, lower, upper = (getattr(noise, name) for noise in (self.best.noise, *self.limits))
        target = math.sqrt(2 * drop)
        below = self._distance(name, -1, math.log(best / lower), target, FIRST_STEP * target / self.root_n)
        guess = below if 0 < below < math.inf else FIRST_STEP * target / self.root_n
        above = self._distance(name, 1, math.log(upper / best), target, guess)
        return best * math.exp(-below), best * math.exp(above)

    def _distance(self, name: str, direction: int, room: float, target: float, guess: float) -> float:
        """Return how far the logarithm of a parameter goes until √(2 · drop) reaches `target`, or inf if over `room`.

        That root is nearly linear in the logarithm, so the secant method needs few fits.
        """
        inner = (0.0, 0.0)  # The distance and the root of the farthest point known to lie inside the interval.
        outer = None
        start = self.best
        distance = guess
        for _ in range(MAX_EVALUATIONS):
            distance = min(distance, room)
            fit = self._fit_at(name, getattr(self.best.noise, name) * math.exp(direction * distance), start)
            root = math.sqrt(2 * max(self.best.log_likelihood - fit.log_likelihood, 0.0))
            previous = inner
            if root >= target:
                outer = (distance, root)
            elif distance == room:
                return math.inf
            else:
                inner, start = (distance, root), fit
            (near, near_root), (far, far_root) = (inner, outer) if outer else (previous, inner)
            fraction = (target - near_root) / (far_root - near_root) if far_root > near_root else math.inf
            estimate = min(near + fraction * (far - near), MAX_GROWTH * far)
            if abs(root - target) < TOLERANCE * target and estimate < min(room, 1.2 * distance):
                return estimate
            # Within a bracket, keep off its ends: on a bent profile the secant would creep along one of them.
            distance = near + min(max(fraction, 0.1), 0.9) * (far - near) if outer else estimate
        return distance

    def _fit_at(self, name: str, value: float, start: NoiseFit) -> NoiseFit:
        """Return the best fit with one parameter held at `value`."""
        noise = start.noise._replace(jitter=max(start.noise.jitter, self.least_jitter))
        if not noise.slope and noise.timescale > self.limits.time_step:
            # The changes from point to point fix the ratio of the variance to the timescale far better than either.
            factor = value / getattr(noise, name)
            noise = noise._replace(variance=noise.variance * factor, timescale=noise.timescale * factor)
        fit = maximize(self.data, [noise], self.limits.holding(**{name: value}))
        if fit.log_likelihood > self.highest.log_likelihood:
            self.highest = fit
        return fit
