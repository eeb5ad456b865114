"""Which of the two likelihoods a delay gets: the joint one, or for a response the one of a known input."""

from collections.abc import Callable
from typing import NamedTuple

from .._models.noise_fit import MIN_NOISE_MODEL_GAIN, fit_red_noise, observations_of
from .._prepare.series import Series
from .._utils.types import Floats
from .known_input import KnownInputLikelihood, points_with_known_input
from .model_likelihood import JointLikelihood, log_likelihood_of_y
from .model_profile import DelayProfile, TaskMapper, profile_delay
from .sensitivity import VERDICT_LEVEL


class DelaySearch(NamedTuple):
    """The settings of one call of `fit_delay_model`, with which any values of x and y can be fitted.

    Attributes
    ----------
    lags : ndarray of shape (n_lags,)
        Sorted, in the unit of the times.
    sign : 1 or -1
    is_response : bool
    map_tasks : callable
        Runs the fits and the scans.
    announce : callable
        Is told of a joint likelihood before the search, which may be long.
    """

    lags: Floats
    sign: int
    is_response: bool
    map_tasks: TaskMapper
    announce: Callable[[JointLikelihood], None]

    def profile(self, first: Series, second: Series) -> DelayProfile:
        """Return the profile likelihood of the delay, under the model that suits these series.

        Should the roughness of x be noise that y does not see, a known input would lengthen the delay by about the
        correlation time of x. If that is within the error, it is safe. Otherwise it must predict y clearly better.
        """
        driven = points_with_known_input(first, second) if self.is_response else None
        if driven is None:
            return self._joint(first, second)
        known = self._known_input(first, driven)
        low, high = known.quantiles([(1 - VERDICT_LEVEL) / 2, (1 + VERDICT_LEVEL) / 2])
        red = fit_red_noise(observations_of(first)).noise
        if red.variance * red.timescale < (high - low) / 2:
            return known
        joint = self._joint(first, second)
        gain = known.best.fit.log_likelihood - log_likelihood_of_y(first, driven, self.sign, joint.best)
        return known if gain > MIN_NOISE_MODEL_GAIN else joint

    def profile_like(self, other: DelayProfile, first: Series, second: Series) -> DelayProfile:
        """Return the profile of changed values, under the same model as the `other` one if that still applies."""
        if isinstance(other.likelihood, KnownInputLikelihood) and (driven := points_with_known_input(first, second)):
            return self._known_input(first, driven)
        return profile_delay(JointLikelihood(first, second, self.sign, self.is_response), self.lags, self.map_tasks)

    def _joint(self, first: Series, second: Series) -> DelayProfile:
        likelihood = JointLikelihood(first, second, self.sign, self.is_response)
        self.announce(likelihood)
        return profile_delay(likelihood, self.lags, self.map_tasks)

    def _known_input(self, first: Series, driven: Series) -> DelayProfile:
        return profile_delay(KnownInputLikelihood(first, driven, self.sign, self.lags), self.lags, self.map_tasks)
