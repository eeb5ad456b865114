"""The likelihood of each delay between two series, with all else about them fitted anew at that delay.

A fit costs some fifty evaluations, and a fitted model holds over a range of delays. So the profile is the upper
envelope of a few models, and only the delays that carry probability get a fit of their own.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import maximum_filter1d

from .._models.least_squares import independent_rows
from .._models.noise_fit import (
    Limits,
    NoiseFit,
    Observations,
    fit_noise,
    log_likelihood,
    maximize,
    observations_of,
    samples_of,
)
from .._models.noise_process import Noise, Samples, covariance, driver_variance
from .._prepare.series import Series, typical_step
from .._utils.statistics import cell_widths
from .._utils.types import Floats, Integers
from .._utils.workers import stop_if_abandoned

MOST_TERMS = 8  # Of each series. A larger removal is taken as done, and only the mean is integrated out.
FIRST_COUPLINGS = (0.4, 0.8)  # The correlations of y with z that the first scans assume.
N_SPREAD, N_MODES = 3, 5
# A delay this far under the best has under a thousandth of its likelihood, and needs no fit of its own.
NEGLIGIBLE = 7.0
MOST_FITS_IN_A_ROUND, MOST_ROUNDS = 24, 12
# A long list of delays is first searched in strides, of which this many fit into the time in which the signal changes.
# The likelihood rises towards a mode over about that time, so no mode is stepped over.
STRIDES_PER_TIMESCALE, FEWEST_COARSE_LAGS = 2, 300
LARGEST_CELL = 0.06  # Delays are halved until none holds more of the probability than this.

# From a function and a list of its arguments to the list of its results, which may be computed side by side.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def pair_of(first: Series, second: Series, sign: int, is_response: bool) -> Observations:
    """Return both series as one set of observations, each beside its own terms. y is multiplied by `sign`."""
    t, stated, relative = (
        np.concatenate(both) for both in zip(samples_of(first)[:3], samples_of(second)[:3], strict=True)
    )
    terms = block_diag(_terms(first), _terms(second))
    samples = Samples(t, stated, relative, len(first.t), 0.0, is_response)
    return Observations.of(samples, np.vstack([terms, np.r_[first.x, sign * second.x]]), len(terms))


def _terms(series: Series) -> Floats:
    terms = series.terms()
    return independent_rows(terms.design) if terms.count <= MOST_TERMS else np.ones((1, len(series.t)))


def at_delay(data: Observations, delay: float) -> Observations:
    return data._replace(samples=data.samples._replace(delay=float(delay)))


class Guesses:
    """The limits of the parameters, and where to start, from the noise of each series alone."""

    def __init__(self, first: Series, second: Series, is_response: bool) -> None:
        of_x, of_y = Limits.of(first.t, smooth=True), Limits.of(second.t, smooth=False)
        x_step, y_step = typical_step(first), typical_step(second)
        x, y = (fit_noise(observations_of(series)).noise for series in (first, second))
        self.timescale = min(x.timescale + x.smoothing, y.timescale + y.smoothing)
        # Slow variation is too rare in a record to compare, so the size of y against x is that of their changes.
        lag = min(x.timescale, y.timescale, 10 * y_step)
        same_size = math.sqrt(_wander(y, lag) / _wander(x, lag))
        self.limits = Limits(
            _joined(of_x.lower, 1e-3 * same_size, of_y.lower), _joined(of_x.upper, 1e3 * same_size, of_y.upper)
        )

        # A parameter that starts where it has no effect would stay there.
        x = x._replace(smoothing=max(x.smoothing, x_step / 3), jitter=max(x.jitter, 1e-3))
        y = y._replace(timescale=y.timescale + 2 * y.smoothing, jitter=max(y.jitter, 1e-3))
        slow = y._replace(variance=1.0, timescale=10 * second.span)
        starts = [_joined(x, same_size, slow)]
        for share in FIRST_COUPLINGS:
            starts.append(_joined(x, share * same_size, y._replace(variance=(1 - share**2) * y.variance)))
        for length in np.geomspace(y_step, max(y.timescale, y_step), 3 * is_response).tolist():
            echo = x._replace(variance=x.variance / (1 + length / x.timescale), smoothing=length)
            rest = y._replace(variance=0.2 * y.variance)
            starts.append(_joined(echo, math.sqrt(0.8 * y.variance / echo.variance), rest))
        clipped = (Noise(*np.clip(start, *self.limits).tolist()) for start in starts)
        self.starts = [Model(NoiseFit(noise, -np.inf)) for noise in clipped]


def _joined(shared: Noise, coupling: float, own: Noise) -> Noise:
    return shared._replace(
        coupling=coupling, own_variance=own.variance, own_timescale=own.timescale, own_jitter=own.jitter
    )


def _wander(noise: Noise, lag: float) -> float:
    """Return half the variance of the change of the signal over a lag."""
    return noise.variance - float(covariance(np.array([lag]), *noise[:3])[0])


class Model(NamedTuple):
    """The noise that was fitted at one delay, or a guess that holds for any."""

    fit: NoiseFit
    delay: float = np.nan

    def carried_to(self, delay: float, is_response: bool) -> list[Noise]:
        """Return it as it is; and for a response, also stretched to this mean with its onset kept where it was."""
        noise = self.fit.noise
        smoothing = noise.smoothing + (delay - self.delay)
        if not is_response or not smoothing > 0 or delay == self.delay:
            return [noise]
        variance = driver_variance(*noise[:3]) / driver_variance(1.0, noise.timescale, smoothing)
        coupling = noise.coupling * math.sqrt(noise.variance / variance)
        return [noise, noise._replace(variance=variance, smoothing=smoothing, coupling=coupling)]


class DelayProfile:
    """The log-likelihood at each delay, and the model that gives it."""

    def __init__(self, data: Observations, guesses: Guesses, lags: Floats, each: Mapper) -> None:
        """Start with the coarse ones of the sorted `lags`. `complete` adds the others."""
        lags = coarse_lags(lags, guesses.timescale)
        self.data = data
        self.guesses = guesses
        self.each = each
        self.lags = lags.copy()
        self.heights = np.full(len(lags), -np.inf)
        self.models: list[Model] = []
        self.model_of = np.zeros(len(lags), np.int64)  # The place in `models` of the best model at each delay.
        self.has_own_fit = np.zeros(len(lags), bool)

    @property
    def cells(self) -> Floats:
        """The range of delays that each stands for."""
        return cell_widths(self.lags)

    @property
    def probability(self) -> Floats:
        masses = np.exp(self.heights - self.heights.max()) * self.cells
        return np.asarray(masses / masses.sum())

    @property
    def best(self) -> Model:
        """The best of the models that were fitted."""
        return max(self.models, key=lambda model: model.fit.log_likelihood)

    def quantiles(self, shares: Sequence[float]) -> list[float]:
        probability = self.probability
        return list(np.interp(shares, np.cumsum(probability) - probability / 2, self.lags).tolist())

    def glance(self) -> float:
        """Return about the height of the best mode, from one scan and one fit."""
        start = self.guesses.starts[len(FIRST_COUPLINGS)]
        (scan,) = self._scan([start], [np.arange(len(self.lags))])
        return self._fit([(int(scan.argmax()), self.guesses.starts)])[0].fit.log_likelihood

    def survey(self) -> None:
        """Find the modes: scan with the guesses, fit at the peaks of each scan, and scan again with what was fitted."""
        everywhere = np.arange(len(self.lags))
        starts = self.guesses.starts
        scans = self._scan(starts, [everywhere] * len(starts))
        tasks = [(int(scan.argmax()), [start]) for scan, start in zip(scans, starts, strict=True)]
        spread = np.linspace(0, len(self.lags) - 1, 2 * N_SPREAD + 1)[1::2].astype(int)
        tasks += [(place, starts) for place in spread]
        self._scan(self._fit(tasks), [everywhere] * len(tasks))

    def refine(self) -> None:
        """Fit at the modes and wherever there is probability, and make the delays finer there."""
        self._fit_and_spread(self._modes(), reach=max(2, len(self.lags) // 20))
        for _ in range(MOST_ROUNDS):
            is_split = self._split_heavy_cells()
            wanted = np.flatnonzero((self.heights > self.heights.max() - NEGLIGIBLE) & ~self.has_own_fit)
            if not len(wanted) and not is_split:
                return
            stride = len(wanted) // MOST_FITS_IN_A_ROUND + 1
            self._fit_and_spread(wanted[stride // 2 :: stride], reach=stride + 1)
            self.has_own_fit[wanted] = True

    def _modes(self) -> Integers:
        """Return the places of the highest few maxima, none of which is a mere ripple on another."""
        size = max(1, len(self.lags) // 50)
        highest_near = maximum_filter1d(self.heights, 2 * size + 1, mode="nearest")
        places = np.flatnonzero(self.heights == highest_near)
        return places[np.argsort(-self.heights[places])[:N_MODES]]

    def _fit_and_spread(self, places: Integers, reach: int) -> None:
        """Fit at these places, and try each fit on the delays within `reach` places of its own."""
        fits = self._fit([(place, [self.models[self.model_of[place]], self.best]) for place in places])
        self._scan(fits, [np.arange(max(place - reach, 0), min(place + reach + 1, len(self.lags))) for place in places])

    def _fit(self, tasks: list[tuple[int, list[Model]]]) -> list[Model]:
        self.has_own_fit[[place for place, _ in tasks]] = True
        work = partial(_fit_at, self.data, self.guesses.limits)
        return self.each(work, [(self.lags[place], starts) for place, starts in tasks])

    def _scan(self, models: list[Model], places: list[Integers]) -> list[Floats]:
        """Evaluate each model at its places, and keep it where it is the best so far."""
        tasks = [(model, self.lags[some]) for model, some in zip(models, places, strict=True)]
        scans = self.each(partial(_scan_with, self.data), tasks)
        for model, some, heights in zip(models, places, scans, strict=True):
            is_better = heights > self.heights[some]
            self.heights[some[is_better]] = heights[is_better]
            self.model_of[some[is_better]] = len(self.models)
            self.models.append(model)
        return scans

    def _split_heavy_cells(self) -> bool:
        """Put a new delay on each side of those that hold much of the probability; tell whether there were any."""
        is_heavy = self.probability > LARGEST_CELL
        before = np.flatnonzero(is_heavy[:-1] | is_heavy[1:])
        self._insert((self.lags[before] + self.lags[before + 1]) / 2)
        return bool(len(before))

    def _insert(self, lags: Floats, heights: Floats | None = None) -> None:
        """Add sorted delays within the range. Unless their `heights` are given, try the model of each neighbour."""
        after = self.lags.searchsorted(lags)
        new = after + np.arange(len(lags))
        neighbours = np.column_stack([self.model_of[after - 1], self.model_of[after]])
        self.lags = np.insert(self.lags, after, lags)
        self.heights = np.insert(self.heights, after, -np.inf if heights is None else heights)
        self.model_of = np.insert(self.model_of, after, neighbours[:, 0])
        self.has_own_fit = np.insert(self.has_own_fit, after, self.has_own_fit[after - 1] & self.has_own_fit[after])
        if heights is None:
            numbers = np.unique(neighbours).tolist()
            self._scan(
                [self.models[number] for number in numbers],
                [new[(neighbours == number).any(axis=1)] for number in numbers],
            )

    def add_near_modes(self, lags: Floats) -> None:
        """Add those of all the `lags` that were stepped over beside a mode, where a narrow top may hide."""
        skipped = np.setdiff1d(lags, self.lags)
        after = self.lags.searchsorted(skipped)
        modes = self._modes()
        self._insert(skipped[np.isin(after, modes) | np.isin(after - 1, modes)])

    def complete(self, lags: Floats) -> None:
        """Add the rest of the `lags`: evaluated where they may hold probability, and elsewhere interpolated."""
        skipped = np.setdiff1d(lags, self.lags)
        after = self.lags.searchsorted(skipped)
        may_count = np.maximum(self.heights[after - 1], self.heights[after]) > self.heights.max() - 2 * NEGLIGIBLE
        self._insert(skipped[may_count])
        self._insert(skipped[~may_count], np.interp(skipped[~may_count], self.lags, self.heights))


def coarse_lags(lags: Floats, timescale: float) -> Floats:
    """Return some of the sorted delays, with both ends, close enough to find a signal that changes in `timescale`."""
    stride = min(timescale / STRIDES_PER_TIMESCALE / np.diff(lags).max(), len(lags) / FEWEST_COARSE_LAGS)
    return np.union1d(lags[:: max(1, int(stride))], lags[-1:])


def profile_delay(data: Observations, guesses: Guesses, lags: Floats, each: Mapper) -> DelayProfile:
    """Return the profile likelihood at the sorted `lags` and finer ones near its top, searched from coarse to fine."""
    profile = DelayProfile(data, guesses, lags, each)
    profile.survey()
    profile.add_near_modes(lags)
    profile.refine()
    profile.complete(lags)
    return profile


def _fit_at(data: Observations, limits: Limits, task: tuple[float, list[Model]]) -> Model:
    delay, models = task
    starts = [noise for model in models for noise in model.carried_to(delay, data.samples.is_response)]
    return Model(maximize(at_delay(data, delay), starts, limits), delay)


def _scan_with(data: Observations, task: tuple[Model, Floats]) -> Floats:
    model, lags = task
    heights = np.empty(len(lags))
    for place, lag in enumerate(lags.tolist()):
        stop_if_abandoned()
        noises = model.carried_to(lag, data.samples.is_response)
        heights[place] = max(log_likelihood(at_delay(data, lag), noise) for noise in noises)
    return heights
