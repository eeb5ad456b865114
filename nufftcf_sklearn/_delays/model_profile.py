"""The profile likelihood of the delay between two series: its maximum over all other parameters, at each delay.

A fit costs some fifty evaluations, and a fitted model holds over a range of delays. So the profile is the upper
envelope of a few models, and only the delays that carry probability get a fit of their own.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._utils.statistics import cell_widths
from .._utils.types import Floats, Integers
from .model_likelihood import DelayLikelihood, DelayModel

N_EVEN_FITS = 3  # Spread over the delays, for a mode that none of the initial guesses shows.
N_MODES_FITTED = 5  # A judgement: enough for the main mode and its nearest aliases.
# A delay this far under the best has under a thousandth of its likelihood, and needs no fit of its own.
NEGLIGIBLE_LOG_LIKELIHOOD = 7.0
MAX_CELL_PROBABILITY = 0.06  # Cells of the grid are split until none holds more, so a 68% interval has over ten.
MAX_FITS_PER_ROUND = 24  # About as many as a mode then has delays. The others take a neighbour's model.
MAX_REFINEMENTS = 12  # Each halves the step near the mode, so together they divide it by 4,096.
# A long list of delays is first searched in strides, of which this many fit into the time in which the signal changes.
# The likelihood rises towards a mode over about that time, so no mode is stepped over.
STRIDES_PER_TIMESCALE = 2
MIN_COARSE_LAGS = 300  # Scanning fewer saves little beside the cost of the fits.

# From a function and a list of its arguments to the list of its results, which may be computed side by side.
TaskMapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def profile_delay(likelihood: DelayLikelihood, lags: Floats, map_tasks: TaskMapper) -> "DelayProfile":
    """Return the profile likelihood at `lags` and at finer ones near its top, searched from coarse to fine.

    Parameters
    ----------
    likelihood : DelayLikelihood
    lags : ndarray of shape (n_lags,)
        Sorted, in the unit of the times.
    map_tasks : callable
        Runs the fits and the scans.
    """
    profile = DelayProfile(likelihood, lags, map_tasks)
    profile.find_modes()
    profile.add_lags_near_modes(lags)
    profile.refine()
    profile.add_remaining_lags(lags)
    return profile


def coarse_lags(lags: Floats, timescale: float) -> Floats:
    """Return some of the sorted delays, with both ends, close enough to find a signal that changes in `timescale`."""
    longest_stride = timescale / STRIDES_PER_TIMESCALE / np.diff(lags).max()
    stride = max(1, int(min(longest_stride, len(lags) / MIN_COARSE_LAGS)))
    return np.union1d(lags[::stride], lags[-1:])


class DelayProfile:
    """The best log-likelihood so far at each delay, and the model that gives it.

    It takes the arguments of `profile_delay`, and starts with the coarse ones of the lags, none of them evaluated.

    Attributes
    ----------
    lags, log_likelihoods : ndarray of shape (n_lags,)
    models : list of DelayModel
        All that were tried.
    model_index : ndarray of shape (n_lags,)
        The index in `models` of the best one at each delay.
    has_own_fit : ndarray of shape (n_lags,)
        Whether a model was fitted at this delay, or near enough.
    """

    def __init__(self, likelihood: DelayLikelihood, lags: Floats, map_tasks: TaskMapper) -> None:
        self.likelihood = likelihood
        self.map_tasks = map_tasks
        self.lags = coarse_lags(lags, likelihood.timescale)
        self.log_likelihoods = np.full(len(self.lags), -np.inf)
        self.models: list[DelayModel] = []
        self.model_index = np.zeros(len(self.lags), np.int64)
        self.has_own_fit = np.zeros(len(self.lags), bool)

    @property
    def probability(self) -> Floats:
        """The probability of the cell around each delay, under a flat prior. It sums to 1."""
        masses = np.exp(self.log_likelihoods - self.log_likelihoods.max()) * cell_widths(self.lags)
        return np.asarray(masses / masses.sum())

    @property
    def best(self) -> DelayModel:
        """The best of the models that were fitted."""
        return max(self.models, key=lambda model: model.fit.log_likelihood)

    @property
    def gain(self) -> float:
        """The log-likelihood of the best delay over the median delay's, as on an even grid."""
        order = np.argsort(self.log_likelihoods)
        covered = np.cumsum(cell_widths(self.lags)[order])
        median_index = order[covered.searchsorted(covered[-1] / 2)]
        return float(self.log_likelihoods.max() - self.log_likelihoods[median_index])

    def quantiles(self, fractions: Sequence[float]) -> list[float]:
        """Return the delays under which these fractions of the probability lie."""
        probability = self.probability
        cumulative = np.cumsum(probability) - probability / 2
        return list(np.interp(fractions, cumulative, self.lags).tolist())

    def approximate_maximum(self) -> float:
        """Return about the highest log-likelihood, from one scan and one fit."""
        (scan,) = self._scan(self.likelihood.guesses[:1], [np.arange(len(self.lags))])
        (model,) = self._fit([(int(scan.argmax()), self.likelihood.guesses)])
        return model.fit.log_likelihood

    def find_modes(self) -> None:
        """Scan with the guesses, fit at the peak of each scan and at a few other delays, and scan with those fits."""
        everywhere = np.arange(len(self.lags))
        guesses = self.likelihood.guesses
        scans = self._scan(guesses, [everywhere] * len(guesses))
        tasks = [(int(scan.argmax()), [guess]) for scan, guess in zip(scans, guesses, strict=True)]
        evenly_spread = np.linspace(0, len(self.lags) - 1, 2 * N_EVEN_FITS + 1)[1::2].astype(int)
        tasks += [(index, guesses) for index in evenly_spread]
        self._scan(self._fit(tasks), [everywhere] * len(tasks))

    def add_lags_near_modes(self, lags: Floats) -> None:
        """Add the `lags` that were stepped over beside a mode, where a narrow top may hide."""
        skipped = np.setdiff1d(lags, self.lags)
        right = self.lags.searchsorted(skipped)
        modes = self._modes()
        self._insert(skipped[np.isin(right, modes) | np.isin(right - 1, modes)])

    def refine(self) -> None:
        """Fit at the modes and wherever there is probability, and make the delays finer there."""
        self._fit_and_scan_nearby(self._modes(), reach=max(2, len(self.lags) // 20))
        for _ in range(MAX_REFINEMENTS):
            has_split = self._split_heavy_cells()
            is_probable = self.log_likelihoods > self.log_likelihoods.max() - NEGLIGIBLE_LOG_LIKELIHOOD
            unfitted = np.flatnonzero(is_probable & ~self.has_own_fit)
            if not len(unfitted) and not has_split:
                return
            stride = len(unfitted) // MAX_FITS_PER_ROUND + 1
            self._fit_and_scan_nearby(unfitted[stride // 2 :: stride], reach=stride + 1)
            self.has_own_fit[unfitted] = True

    def add_remaining_lags(self, lags: Floats) -> None:
        """Add the rest of the `lags`: evaluated where they may hold probability, and elsewhere interpolated."""
        skipped = np.setdiff1d(lags, self.lags)
        right = self.lags.searchsorted(skipped)
        higher_neighbour = np.maximum(self.log_likelihoods[right - 1], self.log_likelihoods[right])
        may_count = higher_neighbour > self.log_likelihoods.max() - 2 * NEGLIGIBLE_LOG_LIKELIHOOD
        self._insert(skipped[may_count])
        negligible = skipped[~may_count]
        self._insert(negligible, np.interp(negligible, self.lags, self.log_likelihoods))

    def _modes(self) -> Integers:
        """Return the indices of the highest few maxima, none of which is a mere ripple on another."""
        half_window = max(1, len(self.lags) // 50)
        highest_nearby = maximum_filter1d(self.log_likelihoods, 2 * half_window + 1, mode="nearest")
        maxima = np.flatnonzero(self.log_likelihoods == highest_nearby)
        return maxima[np.argsort(-self.log_likelihoods[maxima])[:N_MODES_FITTED]]

    def _fit_and_scan_nearby(self, indices: Integers, reach: int) -> None:
        """Fit at the delays with these indices, and try each fit on `reach` delays to each side."""
        fits = self._fit([(index, [self.models[self.model_index[index]], self.best]) for index in indices])
        nearby = [np.arange(max(index - reach, 0), min(index + reach + 1, len(self.lags))) for index in indices]
        self._scan(fits, nearby)

    def _fit(self, tasks: list[tuple[int, list[DelayModel]]]) -> list[DelayModel]:
        """Return one fit for each task, which is the index of a delay and the models to start from."""
        self.has_own_fit[[index for index, _ in tasks]] = True
        at_delays = [(self.lags[index], starts) for index, starts in tasks]
        return self.map_tasks(lambda task: self.likelihood.fit(*task), at_delays)

    def _scan(self, models: list[DelayModel], indices_by_model: list[Integers]) -> list[Floats]:
        """Return the log-likelihoods of each model at its own delays, and keep it where it is the best so far."""
        tasks = [(model, self.lags[indices]) for model, indices in zip(models, indices_by_model, strict=True)]
        scans = self.map_tasks(lambda task: self.likelihood.scan(*task), tasks)
        for model, indices, scan in zip(models, indices_by_model, scans, strict=True):
            is_better = scan > self.log_likelihoods[indices]
            self.log_likelihoods[indices[is_better]] = scan[is_better]
            self.model_index[indices[is_better]] = len(self.models)
            self.models.append(model)
        return scans

    def _split_heavy_cells(self) -> bool:
        """Put a new delay on each side of those that hold much of the probability; tell whether there were any."""
        is_heavy = self.probability > MAX_CELL_PROBABILITY
        left = np.flatnonzero(is_heavy[:-1] | is_heavy[1:])
        self._insert((self.lags[left] + self.lags[left + 1]) / 2)
        return bool(len(left))

    def _insert(self, lags: Floats, log_likelihoods: Floats | None = None) -> None:
        """Add sorted delays within the range. Without their `log_likelihoods`, try the model of each neighbour."""
        right = self.lags.searchsorted(lags)
        new_indices = right + np.arange(len(lags))
        neighbour_models = np.column_stack([self.model_index[right - 1], self.model_index[right]])
        is_between_fits = self.has_own_fit[right - 1] & self.has_own_fit[right]
        values = -np.inf if log_likelihoods is None else log_likelihoods
        self.lags = np.insert(self.lags, right, lags)
        self.log_likelihoods = np.insert(self.log_likelihoods, right, values)
        self.model_index = np.insert(self.model_index, right, neighbour_models[:, 0])
        self.has_own_fit = np.insert(self.has_own_fit, right, is_between_fits)
        if log_likelihoods is None:
            to_try = np.unique(neighbour_models).tolist()
            indices_by_model = [new_indices[(neighbour_models == index).any(axis=1)] for index in to_try]
            self._scan([self.models[index] for index in to_try], indices_by_model)
