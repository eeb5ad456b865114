"""The columns of ``cycle=True``: the period of the shared search, the shape of the cycle, and its residuals."""

from typing import Any

import numpy as np

from .._models.noise_process import Noise
from .._models.spectrum import Spectrum
from .._periods.cadence import Cadence
from .._periods.harmonics import Fit, solve
from .._periods.search import Search
from .._periods.signal import make_signal
from .._prepare.series import Series
from .._utils.types import Complexes, Floats

SHAPE_HARMONICS = 4  # The Fourier parameters of variable stars are customarily given up to the fourth.
SHAPE_PHASES = 64  # Sixteen to a cycle of the highest harmonic.
N_RANKED = 3  # The candidates that are fitted in full. Only the best two give columns.
RESIDUAL_OVERSAMPLING = 3  # Coarse, for speed: the period of the residuals is not refined.
CYCLE_NAMES = (
    "cycle_period", "cycle_harmonics", "cycle_rival", "cycle_margin",
    *(f"cycle_{kind}{order}" for kind in ("ratio", "sin", "cos") for order in range(2, SHAPE_HARMONICS + 1)),
    "cycle_rise", "cycle_skew", "cycle_duty",
    "cycle_left", "cycle_left_doubled", "cycle_odd_share",
    "phase_correlation", "phase_correlation_doubled", "phase_over_time",
    "residual_period", "residual_power", "residual_period_ratio", "residual_skew", "residual_correlation",
)  # fmt: skip
_WAVES = np.exp(2j * np.pi * np.outer(np.arange(SHAPE_PHASES) / SHAPE_PHASES, np.arange(1, SHAPE_HARMONICS + 1)))


def describe_cycle(series: Series, spectrum: Spectrum, highest: float) -> list[Any]:
    """Return the values of CYCLE_NAMES; all NaN, if the series is too short or has no candidate period.

    `spectrum` is the periodogram of `series`, and `highest` the highest frequency to try, in cycles per unit of time.
    For speed, the search assumes white noise.
    """
    missing = [np.nan] * len(CYCLE_NAMES)
    if len(series.t) < 4 * SHAPE_HARMONICS:
        return missing
    signal = make_signal(series)
    search = Search(signal, 1 / series.span, min(highest, Cadence.of(series.t).alias / 2), spectrum)
    if not (fits := search.rank(search.candidates(search.spectrum), Noise(), N_RANKED)):
        return missing
    best, rival = fits[0], fits[min(1, len(fits) - 1)]
    single = solve(signal, best._replace(n_harmonics=SHAPE_HARMONICS))
    doubled = solve(signal, Fit(0.0, best.frequency / 2, 2 * SHAPE_HARMONICS, Noise()))
    powers = np.abs(doubled.amplitudes) ** 2
    odd_fraction = powers[::2].sum() / powers.sum()  # Odd harmonics of twice the period make alternate cycles differ.
    margin = (search.merit(best) - search.merit(rival)) / len(series.t)
    in_time = _roughness(signal.x)
    folded, folded_twice = (
        _roughness(signal.x[np.argsort(signal.t * best.frequency / cycles % 1)]) for cycles in (1, 2)
    )
    return [
        *(1 / best.frequency, best.n_harmonics, 1 / rival.frequency, margin),
        *_describe_shape(single.amplitudes),
        *(np.mean(single.residuals**2), np.mean(doubled.residuals**2), odd_fraction),
        *(1 - folded, 1 - folded_twice, folded / in_time),
        *_describe_residuals(search, single.residuals, best.frequency),
    ]


def _roughness(x: Floats) -> float:
    """Return half the mean squared step, which for values of variance 1 is 1 minus the correlation of neighbours."""
    steps = x[1:] - x[:-1]
    return float(steps @ steps) / (2 * len(steps))


def _skewness(x: Floats) -> float:
    """Return ⟨x³⟩/⟨x²⟩^1.5, for values with a mean of about 0."""
    squares = x * x
    return float(squares @ x) / len(x) / float(squares.sum() / len(x)) ** 1.5


def _describe_shape(amplitudes: Complexes) -> list[float]:
    """Return the ratios and phases of the harmonics against the first, and the rise time, skewness and duty cycle."""
    phases = np.angle(amplitudes[1:]) - np.arange(2, len(amplitudes) + 1) * np.angle(amplitudes[0])
    shape = (_WAVES @ amplitudes).real
    rise = (shape.argmax() - shape.argmin()) / SHAPE_PHASES % 1
    duty = np.mean(2 * shape > shape.max() + shape.min())
    return [*np.abs(amplitudes[1:] / amplitudes[0]), *np.sin(phases), *np.cos(phases), rise, _skewness(shape), duty]


def _describe_residuals(search: Search, residuals: Floats, frequency: float) -> list[float]:
    """Return their strongest period, its power and its ratio to the first; their skewness and their correlation."""
    t = search.signal.t
    residuals = (residuals - residuals.mean()) / residuals.std()
    spectrum = Spectrum.of(t, residuals, search.highest, RESIDUAL_OVERSAMPLING)
    second = next(iter(spectrum.peaks(search.lowest, search.highest, 1)), np.nan)
    power = spectrum.power[round(second / spectrum.step)] if second > 0 else np.nan
    return [1 / second, power, frequency / second, _skewness(residuals), 1 - _roughness(residuals)]
