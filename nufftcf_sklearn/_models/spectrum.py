"""The power spectrum of one series, in which periods are looked for: its peaks, and the level between them."""

import math
from typing import NamedTuple

import numpy as np

from .._backends.spectral.nufft import EPS_PER_MODE, type_1_plan
from .._input.arrays import DataFault
from .._utils.jit import compiled, vectorized
from .._utils.types import Complexes, Floats
from .._utils.workers import interruptibly

SECONDS_PER_FREQUENCY = 1e-7  # Roughly, for one transform.
OVERSAMPLING = 5  # Frequencies across a peak. The nearest then has 97% of its power.
MAX_FREQUENCIES = 50_000_000  # Their transform takes some gigabytes.
SEARCH_EPS, EXACT_EPS = 1e-6, 1e-12  # Of the NUFFT: to rank peaks, and for the power that users see.
# A continuum is taken from this fraction of the frequency on each side, over which red noise stays near its level, and
# from this many independent frequencies at least.
CONTINUUM_REACH, FEWEST_NEIGHBOURS = 0.5, 8


def _grid(t: Floats, highest: float, oversampling: int, lowest: float = 0.0) -> tuple[float, int]:
    """Return the step of the frequencies, and their number from 0 to `highest`. Those under `lowest` cost nothing."""
    step = 1 / (oversampling * float(t[-1] - t[0]))
    if not (needed := (highest - lowest) / step) < MAX_FREQUENCIES:
        raise DataFault(
            f"A span of {t[-1] - t[0]:g} needs {needed:.3g} frequencies to reach a period of {1 / highest:g}, "
            f"over the limit of {MAX_FREQUENCIES:.0e}. Look for a stray time stamp, or raise min_period."
        )
    return step, int(highest / step) + 1


def _rolled_transform(t: Floats, x: Floats, step: float, count: int, eps: float, first: int = 0) -> Complexes:
    """Return Σ x exp(-iω(t - t[0])) at `count` or more steps of frequency from `first`, with the halves swapped."""
    # Three sizes to an octave, so that curves of about one length share a plan.
    unit = 2 ** max(2, count.bit_length() - 4)
    half = next(size for size in (4, 5, 6, 8) if 2 * size * unit >= count) * unit
    phases = (t - t[0]) * (2 * math.pi * step)

    def transform() -> Complexes:
        nufft = type_1_plan(2 * half, max(eps, EPS_PER_MODE * 2 * half))
        nufft.setpts(phases)
        # FINUFFT gives modes from -half to half. Multiplying x by a wave moves them to the frequencies from `first` up.
        return np.asarray(nufft.execute(x * np.exp(-1j * (half + first) * phases)), np.complex128)

    return interruptibly(transform, SECONDS_PER_FREQUENCY * count)


def _rolled_power(modes: Complexes, count: int, scale: float) -> Floats:
    """Return the scaled squares of the first `count` modes in order of frequency, given them in the order of an FFT."""
    half = len(modes) // 2
    power = np.empty(count)
    _scaled_squares(modes[half:].view(float), scale, power[:half])
    _scaled_squares(modes[:half].view(float), scale, power[half:])
    return power


@vectorized
def _scaled_squares(parts: Floats, scale: float, out: Floats) -> None:
    """Fill `out` with scale |z|², for the first of the complex numbers z whose real and imaginary `parts` alternate."""
    for k in range(len(out)):
        out[k] = (parts[2 * k] * parts[2 * k] + parts[2 * k + 1] * parts[2 * k + 1]) * scale


class Spectrum(NamedTuple):
    """The power 2 |Σ x exp(-iωt)|² / n² at even steps from frequency 0.

    For even sampling and values of mean 0, that is the variance which a sinusoid explains.
    """

    step: float  # In cycles per unit of time.
    power: Floats  # Shape (n_frequencies,).

    @classmethod
    def up_to(cls, t: Floats, x: Floats, highest: float, oversampling: int = OVERSAMPLING) -> "Spectrum":
        """Transform sorted times and values of shape (n_points,), up to `highest` cycles per unit of time."""
        step, count = _grid(t, highest, oversampling)
        return cls(step, _rolled_power(_rolled_transform(t, x, step, count, SEARCH_EPS), count, 2 / len(t) ** 2))

    @classmethod
    def of(cls, t: Floats, x: Floats, highest: float, oversampling: int = OVERSAMPLING) -> "Spectrum":
        """As `up_to`, but far enough to show the whole of a peak at `highest`."""
        return cls.up_to(t, x, highest + 1 / (t[-1] - t[0]), oversampling)

    @property
    def frequencies(self) -> Floats:
        return self.step * np.arange(float(len(self.power)))

    def at(self, frequencies: Floats) -> Floats:
        """Return the power at any frequencies, by linear interpolation."""
        return np.asarray(np.interp(frequencies, self.frequencies, self.power))

    def peaks(self, lowest: float, highest: float, count: int, n_harmonics: int = 1) -> list[float]:
        """Return the frequencies of up to `count` maxima of the power summed over harmonics, the highest first."""
        # The sum is taken at the steps of its last harmonic, where its peaks are narrowest.
        step = self.step / n_harmonics
        stop = min(int(highest / step) + 2, len(self.power) - 1)
        summed = self.power[: stop + 1]
        if n_harmonics > 1:
            summed = summed.copy()
            _add_lower_harmonics(self.power, n_harmonics, summed)
        indices = _highest_maxima(summed, int(lowest / step), count)
        return [frequency for frequency in (step * indices).tolist() if lowest <= frequency <= highest]

    def continuum(self, frequency: float, resolution: float) -> float:
        """Return the mean power around a frequency, from the median, which lines do not move.

        Frequencies `resolution` apart are independent. The power of noise is exponential, so its median is ln 2 of
        its mean.
        """
        reach = max(CONTINUUM_REACH * frequency, FEWEST_NEIGHBOURS * resolution)
        low = max(int((frequency - reach) / self.step), OVERSAMPLING)
        high = int((frequency + reach) / self.step) + 1
        near = self.power[min(low, len(self.power) - 1) : high]
        return float(np.median(near)) / math.log(2) + 1e-300

    def over_continuum(self, resolution: float) -> "Spectrum":
        """Return the power in units of the continuum, which is exponential with mean 1 where there is only noise.

        The continuum is taken at six frequencies for each factor of e, and interpolated. `resolution` is as above.
        """
        top = self.step * len(self.power)
        nodes = np.geomspace(min(2 * resolution, top / 2), top, 2 + int(6 * math.log(2 + top / resolution)))
        levels = np.log([self.continuum(node, resolution) for node in nodes])
        return self._replace(power=self.power / np.exp(np.interp(self.frequencies, nodes, levels)))


@compiled
def _add_lower_harmonics(power: Floats, n_harmonics: int, summed: Floats) -> None:
    """Add to each `summed[k]` the `power` nearest to index k · order/n_harmonics, for each order under n_harmonics."""
    for order in range(1, n_harmonics):
        ratio = order / n_harmonics
        for index in range(len(summed)):
            summed[index] += power[np.uint64(index * ratio + 0.5)]


def _highest_maxima(power: Floats, start: int, count: int) -> Floats:
    """Return the fractional indices of up to `count` local maxima from index `start` on, the highest first."""
    indices, heights = np.zeros(count), np.zeros(count)
    _insert_maxima(power, max(start, 1), indices, heights)
    return np.asarray(indices[heights > 0])


@compiled
def _insert_maxima(power: Floats, start: int, indices: Floats, heights: Floats) -> None:
    """Keep the highest local maxima of `power` from `start` on in two arrays of one length, sorted by height."""
    last = len(heights) - 1
    for index in range(start, len(power) - 1):
        height = power[index]
        if height > heights[last] and power[index - 1] < height >= power[index + 1]:
            rank = last
            while rank > 0 and heights[rank - 1] < height:
                indices[rank], heights[rank] = indices[rank - 1], heights[rank - 1]
                rank -= 1
            indices[rank] = vertex(power, index)
            heights[rank] = height


@compiled
def vertex(values: Floats, index: int) -> float:
    """Return the fractional index of the top of the parabola through a local maximum and its neighbours."""
    if not 0 < index < len(values) - 1:
        return float(index)
    before, top, after = values[index - 1], values[index], values[index + 1]
    if not (before <= top >= after and before + after < 2 * top):
        return float(index)
    return index + 0.5 * (before - after) / (before - 2 * top + after)  # type: ignore[no-any-return]


def lomb_scargle(
    t: Floats, x: Floats, u: Floats, lowest: float, highest: float, oversampling: int
) -> tuple[Floats, Floats]:
    """Return frequencies, and the fraction of the variance of x that a sinusoid and a constant explain at each.

    This is the floating-mean periodogram (Zechmeister & Kürster 2009), from three NUFFTs.

    Parameters
    ----------
    t, x, u : ndarray of shape (n_points,)
        Sorted times, values of weighted mean 0 and variance 1, and weights.
    lowest, highest : float
        In cycles per unit of time.
    oversampling : int
        The frequencies are 1/(oversampling · span) apart.
    """
    step, stop = _grid(t, highest, oversampling, lowest)
    first = math.ceil(lowest / step)
    if (count := stop - first) < 1:
        raise ValueError("min_period and max_period are closer than this record can resolve. Widen the range.")

    def mean_wave(strengths: Floats, step: float) -> Complexes:
        return np.fft.fftshift(_rolled_transform(t, strengths / u.sum(), step, count, EXACT_EPS, first))[:count]

    values, window = mean_wave(u * x, step), mean_wave(u, step)
    # Less their means, the cosine and the sine have this total variance, and this difference along their own axes.
    total = 1 - np.abs(window) ** 2
    difference = mean_wave(u, 2 * step) - window**2
    values *= np.exp(-0.5j * np.angle(difference))
    power = np.zeros(count)
    for part, variance in (values.real, total + np.abs(difference)), (values.imag, total - np.abs(difference)):
        power += 2 * part**2 / np.where(variance > 1e-9, variance, np.inf)  # A wave in step with the sampling is flat.
    return step * np.arange(float(first), stop), np.minimum(power, 1.0)


def window_peak(t: Floats, lowest: float, highest: float) -> tuple[float, float]:
    """Return the frequency and the power of the highest peak of the spectral window in a range, or zeros if none.

    The window of sorted times `t` is |Σ exp(−2πift)|²/n²: 1 where all times have one phase, and about 1/n at random.
    """
    step = 1 / (OVERSAMPLING * float(t[-1] - t[0]))
    first = int(lowest / step) - 1
    count = int(highest / step) + 3 - first
    modes = _rolled_transform(t, np.ones(len(t)), step, count, SEARCH_EPS, first)
    power = _rolled_power(modes, count, 1 / len(t) ** 2)
    for index in _highest_maxima(power, 0, 3).tolist():  # The margins may hold a peak each.
        if lowest <= (frequency := (first + index) * step) <= highest:
            return frequency, float(power[round(index)])
    return 0.0, 0.0


def transform_at(t: Floats, x: Floats, frequencies: Floats) -> Complexes:
    """Return Σ x exp(-iω(t - t[0])) at a few frequencies, by the plain sum. The result has their shape."""
    return np.asarray((np.exp(np.multiply.outer(-2j * math.pi * frequencies, t - t[0])) * x).sum(axis=-1))


def power_of(modes: np.ndarray, n_points: int) -> Floats:
    """Turn values of the transform into the power of a Spectrum."""
    return np.asarray((modes.real**2 + modes.imag**2) * (2 / n_points**2))
