"""The likelihood of a response to a driver that is known at all times, such as daily rain.

Each value of x holds over its own time step, and y is a regression on the filtered x, with red noise w of its own:

    y(s) = terms + a · ∫ exp(−d/S)/S · x(s − onset − d) dd + w(s) + white noise          over d ≥ 0, with a ≥ 0

The delay is the mean of that response, onset + S. The joint model would instead take x as samples of a process that
goes on varying between them, and put much of a rough x down to noise.
"""

import copy
import math
from typing import NamedTuple, Self

import numpy as np

from .._models.least_squares import DEPENDENT_ROW_SQUARES, orthogonalize
from .._models.noise_fit import Limits, NoiseFit, Observations, fit_red_noise, log_likelihood, maximize, samples_of
from .._models.noise_process import Noise, whiten
from .._prepare.series import Series, merge_equal_times, typical_step
from .._utils.jit import compiled
from .._utils.types import Floats
from .._utils.workers import stop_if_abandoned
from .model_likelihood import MIN_INITIAL_JITTER, DelayModel, linear_terms

# What makes x a candidate for a known input.
STEP_TOLERANCE = 0.15  # Relative. A step within this of the median is a usual one; calendar months differ by a tenth.
MIN_USUAL_STEPS = 0.7  # As a fraction of all steps. With more missing values, too much of the input is unknown.
# Half the mean square of x's change over one step, less its stated errors, in units of its variance. Under this, what
# red noise does between two points is under a thousandth of the variance of a slow response, and both models agree.
MIN_ROUGHNESS = 0.1
MAX_STEPS_FROM_INPUT = 3  # A point of y that is further from all points of x is left out: its input is unknown.
MIN_POINTS = 20  # Of y: a few for each parameter.

SHORTEST_SMOOTHING_IN_STEPS = 0.01  # As good as none.
SMOOTHING_RATIO = 3.0  # Between the lengths that are first tried. The nearest then correlates over 0.96 with the truth.
ONSETS_PER_LAG = 4  # At most, in the first search.
N_GUESSES = 3
MOST_LENGTHS = 100  # That a scan evaluates. Even over four decades, neighbours then differ by a tenth only.
ONSET_PRECISION_IN_STEPS = 0.05
VALUES_AT_ONCE = 1_000_000  # An array of so many takes 8 MB.


class KnownInput(NamedTuple):
    """x as a step function, which is 0, its mean, in its gaps and outside its record.

    Attributes
    ----------
    starts : ndarray of shape (n_cells,)
        The sorted times from which each level holds. The last holds for ever.
    levels : ndarray of shape (n_cells,)
    step : float
        The usual time step.
    """

    starts: Floats
    levels: Floats
    step: float

    @classmethod
    def of(cls, series: Series) -> "KnownInput":
        """Let each value hold up to halfway to its neighbours, or for half a step beside a gap."""
        step = typical_step(series)
        t, (sums, counts) = merge_equal_times(series.t, np.vstack([series.x, np.ones(len(series.t))]))
        follows_gap = np.diff(t, prepend=-np.inf) > 1.5 * step
        starts = np.where(follows_gap, t - step / 2, (t + np.roll(t, 1)) / 2)
        before_gap = np.flatnonzero(np.roll(follows_gap, -1))
        starts = np.insert(starts, before_gap + 1, t[before_gap] + step / 2)
        return cls(starts, np.insert(sums / counts, before_gap + 1, 0.0), step)

    def filtered(self, times: Floats, smoothing: float) -> Floats:
        """Return the input after an exponential low-pass of length `smoothing`, at `times` of any shape."""
        at_starts = np.empty(len(self.starts))
        _low_pass(self.starts, self.levels, smoothing, at_starts)
        cells = np.maximum(self.starts.searchsorted(times, "right") - 1, 0)
        elapsed = np.maximum(times - self.starts[cells], 0)
        levels = self.levels[cells]
        return np.asarray(levels + (at_starts[cells] - levels) * _fading(elapsed, smoothing))


def _fading(elapsed: Floats, smoothing: float) -> Floats:
    """Return exp(−elapsed/smoothing), but no number so small that arithmetic with it is slow."""
    return np.exp(-np.minimum(elapsed / smoothing, 100.0))


@compiled
def _low_pass(starts: Floats, levels: Floats, smoothing: float, at_starts: Floats) -> None:
    """Write the filtered step function at the start of each of its cells. All arrays have the shape (n_cells,)."""
    output = at_starts[0] = 0.0
    width = decay = 0.0
    for cell in range(len(starts) - 1):
        if starts[cell + 1] - starts[cell] != width:  # Most cells are as wide as the one before.
            width = starts[cell + 1] - starts[cell]
            decay = math.exp(-width / smoothing)
        output = decay * output + (1 - decay) * levels[cell]
        at_starts[cell + 1] = output


def points_with_known_input(first: Series, second: Series) -> Series | None:
    """Return the points of y around which x is known; None unless x is rough and evenly sampled, and they are many."""
    step = typical_step(first)
    is_usual = np.abs(np.diff(first.t) / step - 1) < STEP_TOLERANCE
    if is_usual.mean() < MIN_USUAL_STEPS:
        return None
    roughness = np.mean(np.diff(first.x)[is_usual] ** 2) / 2 - np.mean(samples_of(first).stated)
    reach = MAX_STEPS_FROM_INPUT * step
    has_input = first.t.searchsorted(second.t + reach) > first.t.searchsorted(second.t - reach)
    if roughness < MIN_ROUGHNESS or len(np.unique(second.t[has_input])) < MIN_POINTS:
        return None
    return second.cut(has_input)


class KnownInputLikelihood:
    """The DelayLikelihood of `sign` times y given x, for delays between the ends of the sorted `lags`.

    In its models, the Noise is y's own. Only `smoothing` belongs to the response, whose onset is `delay − smoothing`.
    """

    def __init__(self, first: Series, second: Series, sign: int, lags: Floats) -> None:
        self.input = KnownInput.of(first)
        self.second = second
        terms = linear_terms(second)
        self.data = Observations.of(samples_of(second), np.vstack([terms, sign * second.x]), len(terms))
        self.limits = Limits.of(second.t, smooth=False)
        self.lags = lags
        # A response may begin with its cause, wherever the lags start. Time stamps may mark either end of their step.
        self.earliest_onset = min(float(lags[0]), 0.0) - 2 * self.input.step
        self.shortest_smoothing = SHORTEST_SMOOTHING_IN_STEPS * self.input.step
        self.unrelated = fit_red_noise(self.data).noise
        self.guesses = self.search_onsets()
        self.timescale = self.guesses[0].fit.noise.smoothing

    def fit(self, delay: float, starts: list[DelayModel]) -> DelayModel:
        variants = [noise for model in starts for noise in self._variants(model, delay)]
        noise = self._fit_onset(delay, max(variants, key=lambda noise: self._log_likelihood(delay, noise)))
        own = noise._replace(smoothing=0.0)
        # A parameter that starts where it has no effect would stay there.
        other_start = self.unrelated._replace(jitter=max(self.unrelated.jitter, MIN_INITIAL_JITTER))
        fitted = maximize(self.observations(delay, noise.smoothing), [own, other_start], self.limits)
        noise = fitted.noise._replace(smoothing=noise.smoothing)
        return DelayModel(NoiseFit(noise, self._log_likelihood(delay, noise), fitted.has_converged), delay)

    def scan(self, model: DelayModel, lags: Floats) -> Floats:
        noise = model.fit.noise
        onset = max(model.delay - noise.smoothing, self.earliest_onset)
        is_after = lags > onset + self.shortest_smoothing
        sudden = self._log_likelihoods(lags[~is_after], noise._replace(smoothing=self.shortest_smoothing))
        log_likelihoods = np.r_[sudden, self._scan_lengths(onset, lags[is_after] - onset, noise)]
        is_allowed = lags - noise.smoothing >= self.earliest_onset
        shifted = self._log_likelihoods(lags[is_allowed], noise)
        log_likelihoods[is_allowed] = np.maximum(log_likelihoods[is_allowed], shifted)
        return log_likelihoods

    def with_opposite_sign(self) -> Self:
        opposite = copy.copy(self)
        opposite.data = self.data._replace(rows=np.vstack([self.data.rows[:-1], -self.data.rows[-1]]))
        opposite.guesses = opposite.search_onsets()
        return opposite

    def observations(self, delay: float, smoothing: float) -> Observations:
        """Return y with two more terms: what is left of the input before the record, and last the filtered input."""
        response = self.input.filtered(self.second.t - (delay - smoothing), smoothing)
        *terms, values = self._without_response(smoothing).rows
        return self.data._replace(rows=np.vstack([*terms, response, values]))

    def _without_response(self, smoothing: float) -> Observations:
        """Return y with a term for the input before the record, which is unknown and fades as any other."""
        t = self.second.t
        before_record = _fading(t - t[0], smoothing)
        return self.data._replace(rows=np.vstack([self.data.rows[:-1], before_record, self.data.rows[-1]]))

    def _log_likelihoods(self, delays: Floats, noise: Noise) -> Floats:
        """Return the log-likelihood of one shape of response at each of the `delays`, with the best amplitude a ≥ 0.

        A whitened response r adds (r·e)²/(2 r·r), where r and the values e have both lost their fit by the terms.
        """
        own, smoothing = noise._replace(smoothing=0.0), noise.smoothing
        data = self._without_response(smoothing)
        t = data.samples.t
        n_terms = len(data.rows) - 1
        gains = []
        for batch in np.array_split(delays, len(delays) * len(t) // VALUES_AT_ONCE + 1):
            stop_if_abandoned()
            rows = np.vstack([data.rows, self.input.filtered(t - (batch[:, None] - smoothing), smoothing)])
            whiten(data.samples, own, rows, np.empty(len(t)))
            squares = np.empty(n_terms + 1)
            orthogonalize(rows[: n_terms + 1], 0, len(t), squares)
            is_kept = squares[:-1] > DEPENDENT_ROW_SQUARES
            basis = rows[:n_terms][is_kept] / np.sqrt(squares[:-1][is_kept, None])
            residuals, responses = rows[n_terms], rows[n_terms + 1 :]
            responses -= (responses @ basis.T) @ basis
            norms = np.maximum(np.einsum("ij,ij->i", responses, responses), DEPENDENT_ROW_SQUARES)
            gains.append(np.maximum(responses @ residuals, 0) ** 2 / (2 * norms))
        return log_likelihood(data, own) + np.concatenate(gains)

    def _scan_lengths(self, onset: float, lengths: Floats, noise: Noise) -> Floats:
        """Return the log-likelihood of responses with one onset and these sorted `lengths`, in which it is smooth."""
        nodes = lengths if len(lengths) <= MOST_LENGTHS else np.geomspace(lengths[0], lengths[-1], MOST_LENGTHS)
        at_nodes = [self._log_likelihood(onset + length, noise._replace(smoothing=length)) for length in nodes.tolist()]
        return np.interp(lengths, nodes, at_nodes) if len(lengths) else lengths

    def _log_likelihood(self, delay: float, noise: Noise) -> float:
        return float(self._log_likelihoods(np.array([delay]), noise)[0])

    def _variants(self, model: DelayModel, delay: float) -> list[Noise]:
        """Return the parameters of a model to try at another delay: with the same onset, and with the same length."""
        noise = model.fit.noise
        lengths = noise.smoothing + (delay - model.delay), noise.smoothing
        return [self._with_smoothing(noise, delay, smoothing) for smoothing in lengths]

    def _with_smoothing(self, noise: Noise, delay: float, smoothing: float) -> Noise:
        """Return the parameters with the allowed length of a response that is nearest to `smoothing`."""
        return noise._replace(smoothing=max(min(smoothing, delay - self.earliest_onset), self.shortest_smoothing))

    def _fit_onset(self, delay: float, noise: Noise) -> Noise:
        """Move the onset at a fixed mean delay, in ever smaller strides: the likelihood is as rough in it as x is."""
        best = self._log_likelihood(delay, noise)
        stride = max(noise.smoothing / 4, self.input.step)
        while stride > ONSET_PRECISION_IN_STEPS * self.input.step:
            trials = [self._with_smoothing(noise, delay, noise.smoothing + change) for change in (-stride, stride)]
            value, trial = max((self._log_likelihood(delay, trial), trial) for trial in trials)
            if value > best:
                best, noise = value, trial
            else:
                stride /= 2
        return noise

    def search_onsets(self) -> list[DelayModel]:
        """Try all onsets for a few lengths of the response, with the noise of y alone; return the best few first."""
        step, lags = self.input.step, self.lags
        spacing = max(step, typical_step(self.second) / 2, float(np.median(np.diff(lags))) / ONSETS_PER_LAG)
        onsets = spacing * np.arange(math.ceil(self.earliest_onset / spacing), max(lags[-1] / spacing, 0) + 1)
        longest = max(min(lags[-1] - self.earliest_onset, self.second.span), step)
        n_lengths = math.ceil(math.log(2 * longest / step, SMOOTHING_RATIO)) + 1
        found = []
        for smoothing in np.geomspace(step / 2, longest, n_lengths).tolist():
            noise = self.unrelated._replace(smoothing=smoothing)
            log_likelihoods = self._log_likelihoods(onsets + smoothing, noise)
            best = int(log_likelihoods.argmax())
            found.append((log_likelihoods[best], DelayModel(NoiseFit(noise, -np.inf), onsets[best] + smoothing)))
        return [model for _, model in sorted(found, key=lambda pair: -pair[0])[:N_GUESSES]]
