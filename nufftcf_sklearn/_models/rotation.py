"""The autocorrelation of a rotating star with red noise, from Campagne's nufftcf paper."""

import numpy as np

from .._runtime.types import Floats


def rotation_acf(lags: Floats, period: float, timescale: float, weight: float, dilution: float) -> Floats:
    """Return κ[w cos(2πτ/P) + (1 − w) exp(−|τ|/τn)] at each lag τ."""
    return dilution * (weight * np.cos(2 * np.pi * lags / period) + (1 - weight) * np.exp(-np.abs(lags) / timescale))
