"""Noise that is made without the package's own models."""

import numpy as np


def power_law_noise(t, slope, rng):
    """A spectrum f^-slope at whole-numbered times, cut from a record ten times as long (Timmer & König 1995)."""
    frequencies = np.fft.rfftfreq(10 * (int(t[-1]) + 1))[1:]
    amplitudes = frequencies ** (-slope / 2) * (rng.normal(size=(len(frequencies), 2)) @ [1, 1j])
    x = np.fft.irfft(np.r_[0, amplitudes])[t.astype(int)]
    return (x - x.mean()) / x.std()
