"""The chance that noise alone gives a peak as strong as a fit's, anywhere in the range searched.

At one frequency, a sinusoid raises the log-likelihood of noise by z with a chance of exp(−z). Among M independent
frequencies the chance is 1 − exp(−M exp(−z)).
"""

import math

import numpy as np

from .._models.noise_fit import MIN_NOISE_MODEL_GAIN
from .._models.spectrum import CONTINUUM_REACH, FEWEST_NEIGHBOURS, OVERSAMPLING, Spectrum
from .._utils.types import Floats
from .cadence import Cadence
from .harmonics import Fit, fit_at, fit_noise_shape, max_harmonics, refine, solve
from .signal import Signal

DETECTION_FALSE_ALARM = 0.01  # Under this, a period is reported.
# Among the ten or so frequencies of a broad hump, the highest is seldom this far above their level.
MIN_HUMP_CONTRAST = 9.0
FITTED_PARAMETERS = 6  # Of a sinusoid and its noise. With few more points than that, a gain means less.
MANY_NEIGHBOURS = 500  # So many independent frequencies give a continuum to some 6%, without those in between.


class FalseAlarms:
    """The tests of fits to one signal against its `null`, the fit of noise alone, for a search over `frequencies`."""

    def __init__(self, signal: Signal, cadence: Cadence, frequencies: tuple[float, float], null: Fit) -> None:
        self.signal = signal
        self.cadence = cadence
        self.null = null
        lowest, highest = frequencies
        self.log_range = math.log(highest / lowest)

    def test(self, fit: Fit) -> tuple[float, bool]:
        """Return a fit's false-alarm probability, and whether it counts as detected.

        No model has the right spectrum everywhere, so a line must stand out both from the null and from the spectrum
        around it. A hump of quasi-periodic power is detected too, though it fails the second test.
        """
        gain = self._gain(fit.score - self.null.score)
        against_null = self.of_gain(gain, fit.frequency)
        if fit.noise.variance == 0:
            return against_null, against_null < DETECTION_FALSE_ALARM
        excess = self._local_excess(fit)
        against_neighbours = self._against_neighbours(fit, excess)
        stands_out = against_neighbours < DETECTION_FALSE_ALARM or gain > MIN_HUMP_CONTRAST * excess
        return max(against_null, against_neighbours), against_null < DETECTION_FALSE_ALARM and stands_out

    def against_smooth_noise(self, fit: Fit) -> float:
        """Return a fit's false-alarm probability under red noise with a low-pass; 0 if the series is no such noise."""
        if self.null.noise.variance == 0:
            return 0.0
        signal = self.signal
        smooth_null = fit_at(signal, fit_noise_shape(signal, red=self.null.noise), 0.0, 0)
        if smooth_null.score < self.null.score + MIN_NOISE_MODEL_GAIN:
            return 0.0
        red = fit.noise if fit.noise.variance else self.null.noise
        smooth_noise = fit_noise_shape(signal, fit.frequency, fit.n_harmonics, red)
        (smooth,) = refine(signal, smooth_noise, [fit.frequency], max_harmonics(signal), 0)
        return self.of_gain(self._gain(max(smooth.score, fit.score) - smooth_null.score), fit.frequency)

    def of_gain(self, gain: float, frequency: float) -> float:
        """Return the false-alarm probability of a peak whose chance at its own frequency is exp(−gain)."""
        # Each octave gets as many of the false alarms, so the few long periods need less than the many short.
        n_trials = 2 * (1 + frequency * self.cadence.span * self.log_range)
        return -math.expm1(-n_trials * math.exp(-max(gain, 0.0)))

    def _gain(self, score_difference: float) -> float:
        """Turn a difference of scores into minus the logarithm of its chance at one frequency."""
        freedom = len(self.signal.t) - len(self.signal.fixed)
        # The first harmonic's penalty is given back, since the number of trials pays for the search.
        return (score_difference + math.log(freedom)) * max(0.0, 1 - FITTED_PARAMETERS / freedom)

    def _against_neighbours(self, fit: Fit, excess: float) -> float:
        contrast = self._gain(fit.score - fit_at(self.signal, fit.noise, 0.0, 0).score) / excess
        n_neighbours = max(FEWEST_NEIGHBOURS, fit.frequency * self.cadence.covered * CONTINUUM_REACH)
        # Over the mean of n other exponential powers, one exceeds c with a chance of (1 + c/n)^−n.
        return self.of_gain(n_neighbours * math.log1p(max(contrast, 0.0) / n_neighbours), fit.frequency)

    def _local_excess(self, fit: Fit) -> float:
        """Return the factor by which the residuals exceed the fit's model of the noise, around its frequency."""
        covered = self.cadence.covered
        innovations = solve(self.signal, fit).innovations
        oversampling = 1 if fit.frequency * covered > MANY_NEIGHBOURS else OVERSAMPLING
        spectrum = spectrum_around(self.signal.t, innovations, fit.frequency, covered, oversampling)
        white_level = 2 * float(np.mean(innovations**2)) / len(innovations)
        return max(1.0, spectrum.continuum(fit.frequency, 1 / covered) / white_level)


def spectrum_around(
    t: Floats, x: Floats, frequency: float, covered: float, oversampling: int = OVERSAMPLING
) -> Spectrum:
    """Return the spectrum of x far enough to give its continuum at a frequency. `covered` is as in Cadence."""
    return Spectrum.of(t, x, (1 + CONTINUUM_REACH) * frequency + FEWEST_NEIGHBOURS / covered, oversampling)
