"""The power spectrum of one series, in which periods are looked for."""

import math

import numpy as np

from .._backends.spectral.nufft import type_1_plan
from .._input.arrays import DataFault
from .._runtime.jit import vectorized
from .._runtime.types import Complexes, Floats, Integers

OVERSAMPLING = 5  # Frequencies across a peak.
MAX_FREQUENCIES = 50_000_000
EPS = 1e-6


def periodogram(t: Floats, x: Floats, highest: float, oversampling: int = OVERSAMPLING) -> tuple[Floats, Floats]:
    """Return frequencies from 0 to `highest`, and the power there of values with mean 0 and deviation 1.

    The power is 2 |Σ x exp(-iωt)|² / n²: the share of the variance that a sinusoid explains, for even sampling.
    """
    step = 1 / (oversampling * (t[-1] - t[0]))
    if not highest / step < MAX_FREQUENCIES:
        raise DataFault(
            f"A span of {t[-1] - t[0]:g} needs {highest / step:.3g} frequencies to reach a period of {1 / highest:g}, "
            f"over the limit of {MAX_FREQUENCIES:.0e}. Look for a stray time stamp, or raise min_period."
        )
    count = int(highest / step) + 1
    # Three sizes to an octave, so that curves of about one length share a plan.
    unit = 2 ** max(2, count.bit_length() - 4)
    half = next(size for size in (4, 5, 6, 8) if 2 * size * unit >= count) * unit
    phases = (t - t[0]) * (2 * math.pi * step)
    nufft = type_1_plan(2 * half, EPS)
    nufft.setpts(phases)
    # FINUFFT gives modes from -half to half. Multiplying x by a wave moves them to frequencies from 0 up.
    modes = np.asarray(nufft.execute(x * np.exp(-1j * half * phases)), np.complex128)
    return step * np.arange(float(count)), _rolled_power(modes, count, 2 / len(t) ** 2)


@vectorized
def _rolled_power(modes: Complexes, count: int, scale: float) -> Floats:
    """Return the scaled squares of the first `count` modes in order of frequency, given them in the order of an FFT."""
    power, half = np.empty(len(modes)), len(modes) // 2
    for k in range(half):
        power[k] = (modes[half + k].real ** 2 + modes[half + k].imag ** 2) * scale
        power[half + k] = (modes[k].real ** 2 + modes[k].imag ** 2) * scale
    return power[:count]


def transform_at(t: Floats, x: Floats, frequencies: Floats) -> Complexes:
    """Return Σ x exp(-iω(t - t[0])) at a few frequencies, by the plain sum."""
    return np.asarray((np.exp(np.multiply.outer(-2j * math.pi * frequencies, t - t[0])) * x).sum(axis=-1))


def power_of(modes: np.ndarray, n_points: int) -> Floats:
    """Turn values of the transform into the power that `periodogram` gives."""
    return np.asarray((modes.real**2 + modes.imag**2) * (2 / n_points**2))


def vertex(values: Floats, index: int) -> float:
    """Return the fractional index of the top of the parabola through a local maximum and its neighbours."""
    if not 0 < index < len(values) - 1:
        return float(index)
    before, top, after = values[index - 1 : index + 2]
    if not (before <= top >= after and before + after < 2 * top):
        return float(index)
    return index + 0.5 * float(before - after) / float(before - 2 * top + after)


def local_maxima(values: Floats) -> Integers:
    """Return the places of the local maxima. scipy.signal would do,
    but takes longer to import than this whole package."""
    return 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
