"""Seeded simulations: the series of Campagne's nufftcf paper, and a small labelled collection.

Times are in days. Each generator returns a `sklearn.utils.Bunch` with `t` and `x`; `s` and `y` if there are two series;
`x_err` and `y_err` if they have errors; and `correlation`, the true correlation of the noise-free process as a
function of the lag, or None if it has no closed form. `random_state` is a seed or a numpy generator.
"""

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import irfft, rfft, rfftfreq
from sklearn.utils import Bunch

from ._input import parameters as read
from ._input.times import read_times
from ._periods.rotation import rotation_acf
from ._utils.types import (
    Floats,
    Seed,
    UserData,
)

__all__ = [
    "make_benchmark_series",
    "make_blazar_pair",
    "make_coupled_pair",
    "make_light_curves",
    "make_rotating_star",
    "make_shifted_pair",
]

# Times are in days. These are the values that the docstrings below state.
_YEAR = 365.25
_DECADE = 3650
_CORRELATION_TIME = 10.0  # Of the red noise.
_SPOT_SPREAD = 0.35  # The deviation of the rotating star's amplitude,
_SPOT_LIFE = 220.0  # and its correlation time.
_FLICKER = 0.55  # The deviation of the star's flicker,
_FLICKER_TIME = 3.5  # and its correlation time.


def make_benchmark_series(
    process: Literal["exponential", "sine"] = "exponential",
    sampling: Literal[1, 2, 3] | ArrayLike = 1,
    *,
    random_state: Seed = None,
) -> Bunch:
    """Draw one of the paper's six test series, over ten years.

    Parameters
    ----------
    process : "exponential" or "sine", default="exponential"
        Red noise with a correlation time of 10 days, or a sine with a period of one year.
    sampling : 1, 2 or 3 or array-like of times, default=1
        1: every 30 days for three years, every 14 for three, then daily for four. 2: the same without the middle
        three years. 3: like a monitored well, about every 14 days with visits missed, and daily for the last year.
        The paper's series 3 has real dates: pass those instead.
    random_state : int, Generator or None, default=None
        The seed.

    Returns
    -------
    Bunch
        With `t`, `x` and the true `correlation`.

    See Also
    --------
    make_shifted_pair : Two series of one such process.

    Examples
    --------
    >>> data = make_benchmark_series("exponential", random_state=0)
    >>> len(data.t), data.correlation([0, 10]).round(3).tolist()
    (1576, [1.0, 0.368])
    """
    rng = np.random.default_rng(random_state)
    monthly = np.arange(0.0, 1095, 30)
    fortnightly = np.arange(1095.0, 2190, 14)
    daily = np.arange(2190.0, _DECADE)
    if np.ndim(sampling):
        t = np.sort(read_times({"sampling": sampling}, "D")[0][0])
        t = t[np.isfinite(t)]
    elif sampling == 1:
        t = np.concatenate([monthly, fortnightly, daily])
    elif sampling == 2:
        t = np.concatenate([monthly, daily])
    elif sampling == 3:
        visits = 14 * _some_days(234, 0.9, rng)
        t = np.concatenate([visits + rng.integers(0, 4, len(visits)), daily[-365:]])
    else:
        raise ValueError(f"sampling must be 1, 2, 3 or an array of times; got {sampling!r}.")
    return Bunch(t=t, x=_process(process, t, rng), correlation=partial(_true_correlation, process=process))


def make_shifted_pair(
    process: Literal["exponential", "sine"] = "exponential",
    delay: float = 60.0,
    *,
    n_days: int = _DECADE,
    random_state: Seed = None,
) -> Bunch:
    """Observe one process twice, each time on 43% of the days, the second time `delay` days late.

    Parameters
    ----------
    process : "exponential" or "sine", default="exponential"
        Red noise with a correlation time of 10 days, or a sine with a period of one year.
    delay : float, default=60.0
        How many days y is later than x.
    n_days : int, default=3650
        The length of the record.
    random_state : int, Generator or None, default=None
        The seed.

    Returns
    -------
    Bunch
        With `t`, `x`, `s`, `y` and the true `correlation`.

    See Also
    --------
    make_coupled_pair : A second series that follows the first only in part.

    Examples
    --------
    >>> make_shifted_pair(delay=20, random_state=0).correlation([20, 30]).round(3).tolist()
    [1.0, 0.368]
    """
    rng = np.random.default_rng(random_state)
    t, s = _some_days(n_days, 0.43, rng), _some_days(n_days, 0.43, rng)
    x, y = np.split(_process(process, np.concatenate([t, s - delay]), rng), [len(t)])
    return Bunch(t=t, x=x, s=s, y=y, correlation=partial(_true_correlation, process=process, delay=delay))


def make_coupled_pair(
    coupling: float = 0.7, delay: float = 60.0, *, n_days: int = _DECADE, random_state: Seed = None
) -> Bunch:
    """Draw red noise x, and y = ρ x(t − delay) + √(1 − ρ²) times other red noise, on 40% and 60% of the days.

    Both have a correlation time of 10 days.

    Parameters
    ----------
    coupling : float, default=0.7
        ρ, from -1 to 1.
    delay : float, default=60.0
        How many days y is later than x.
    n_days : int, default=3650
        The length of the record.
    random_state : int, Generator or None, default=None
        The seed.

    Returns
    -------
    Bunch
        With `t`, `x`, `s`, `y` and the true `correlation`.

    See Also
    --------
    make_blazar_pair : Two light curves with seasons, errors and skewed fluxes.

    Examples
    --------
    >>> make_coupled_pair(0.5, delay=20, random_state=0).correlation([20]).tolist()
    [0.5]
    """
    if not -1 <= coupling <= 1:
        raise ValueError(f"coupling must be between -1 and 1; got {coupling!r}.")
    rng = np.random.default_rng(random_state)
    t, s = _some_days(n_days, 0.4, rng), _some_days(n_days, 0.6, rng)
    x, echo = np.split(_red_noise(np.concatenate([t, s - delay]), _CORRELATION_TIME, rng), [len(t)])
    y = coupling * echo + np.sqrt(1 - coupling**2) * _red_noise(s, _CORRELATION_TIME, rng)
    truth = partial(_true_correlation, process="exponential", delay=delay, coupling=coupling)
    return Bunch(t=t, x=x, s=s, y=y, correlation=truth)


def make_rotating_star(period: float = 12.0, *, n_days: int = 1461, random_state: Seed = None) -> Bunch:
    """Draw the paper's star: A(t) cos(2πt/period + φ), flicker noise and measurement errors.

    A(t) has mean 1, deviation 0.35 and a correlation time of 220 days; the flicker has deviation 0.55 and 3.5 days.
    It is observed nightly for about eight months a year, less 25% of the nights, with errors that grow towards the
    edges of the season.

    Parameters
    ----------
    period : float, default=12.0
        In days.
    n_days : int, default=1461
        The length of the record.
    random_state : int, Generator or None, default=None
        The seed.

    Returns
    -------
    Bunch
        With `t`, `x`, `x_err`, the values without errors as `signal`, and the true `correlation`.

    See Also
    --------
    make_light_curves : Many labelled curves, rotators among them.

    Examples
    --------
    >>> star = make_rotating_star(random_state=0)
    >>> star.correlation([6, 12]).round(2).tolist()
    [-0.58, 0.66]
    """
    period = read.read_span(period, "period", "D")
    rng = np.random.default_rng(random_state)
    t, edge = _nights(n_days, 254, 0.75, rng)
    amplitude = 1 + _SPOT_SPREAD * _red_noise(t, _SPOT_LIFE, rng)
    signal = amplitude * np.cos(2 * np.pi * (t / period + rng.random())) + _FLICKER * _red_noise(t, _FLICKER_TIME, rng)
    err = (0.12 + 0.22 * edge**2) * rng.uniform(0.7, 1.3, len(t))
    truth = partial(_star_correlation, period=period)
    return Bunch(t=t, x=rng.normal(signal, err), x_err=err, signal=signal, correlation=truth)


def make_blazar_pair(delay: float = 20.0, *, n_days: int = 2000, random_state: Seed = None) -> Bunch:
    """Draw an optical curve x and a gamma-ray curve y that follows it, as Emmanoulopoulos et al. (2013) do.

    Both share a bending power-law spectrum and its phases, and have log-normal fluxes of different widths. The
    optical curve is nightly with seasons; the gamma-ray curve has a point every three days and larger errors.

    Parameters
    ----------
    delay : float, default=20.0
        How many days y is later than x.
    n_days : int, default=2000
        The length of the record.
    random_state : int, Generator or None, default=None
        The seed.

    Returns
    -------
    Bunch
        With `t`, `x`, `x_err`, `s`, `y` and `y_err`.

    See Also
    --------
    make_coupled_pair : Two series whose true correlation is known.

    Examples
    --------
    >>> len(make_blazar_pair(random_state=0).s)
    667
    """
    rng = np.random.default_rng(random_state)
    t, edge = _nights(n_days, 240, 0.6, rng)
    t = t + rng.uniform(0, 0.3, len(t))
    s = np.arange(1.5, n_days, 3)
    # Four times the record, so that slower variations leak into it as they do in nature.
    size = 4 * (n_days + int(abs(delay)) + 1)
    frequencies = rfftfreq(size)
    amplitudes = (1 + (frequencies * 200) ** 2) ** -0.5 * (frequencies > 0)
    complex_noise = rng.standard_normal((len(amplitudes), 2)) @ [1, 1j]
    gaussian = irfft(amplitudes * complex_noise, size)
    optical, gamma = (_with_fluxes(gaussian, rng.lognormal(0, spread, size)) for spread in (0.3, 0.6))
    x = np.interp(t, np.arange(size), optical, period=size)
    y = np.interp(s - delay, np.arange(size), gamma, period=size)
    x_err = 0.02 + 0.04 * edge**2
    y_err = 0.15 * np.sqrt(y)
    x, y = rng.normal(x, x_err), rng.normal(y, y_err)
    return Bunch(t=t, x=x, x_err=x_err, s=s, y=y, y_err=y_err, correlation=None)


def make_light_curves(n_curves: int = 150, *, random_state: Seed = None) -> tuple[list[tuple[Floats, ...]], np.ndarray]:
    """Draw simulated pulsators, rotators and quasars, each on its own nights over two years.

    Parameters
    ----------
    n_curves : int, default=150
        The three classes take turns.
    random_state : int, Generator or None, default=None
        The seed.

    Returns
    -------
    curves : list of (t, x, err)
    labels : ndarray of shape (n_curves,)

    See Also
    --------
    nufftcf_sklearn.CorrelationFeatures : Turns these curves into a table for a classifier.

    Examples
    --------
    >>> curves, labels = make_light_curves(3, random_state=0)
    >>> labels.tolist()
    ['pulsator', 'rotator', 'quasar']
    """
    rng = np.random.default_rng(random_state)
    curves: list[tuple[Floats, ...]] = []
    labels = np.resize(["pulsator", "rotator", "quasar"], read.read_count(n_curves, "n_curves", 1))
    for label in labels:
        t = _nights(730, 240, rng.uniform(0.2, 0.5), rng)[0]
        t += rng.uniform(0, 0.3, len(t))
        if label == "quasar":
            x = _red_noise(t, rng.uniform(5, 150), rng)
        elif label == "pulsator":
            period = rng.uniform(1.5, 8)
            phase = 2 * np.pi * (t / period + rng.random())
            x = np.sin(phase) + 0.4 * np.sin(2 * phase)
        else:
            period = rng.uniform(5, 30)
            phase = 2 * np.pi * (t / period + rng.random())
            x = np.sin(phase) + 0.7 * _red_noise(t, 4, rng)
        err = np.full(len(t), rng.uniform(0.2, 0.9))
        curves.append((t, rng.normal(x, err), err))
    return curves, labels


def _red_noise(t: Floats, timescale: float, rng: np.random.Generator) -> Floats:
    """Draw an Ornstein-Uhlenbeck process of variance 1, exactly, at times in any order.

    In time order, x[i] = a x[i - 1] + √(1 - a²) ε[i], with a = exp(-Δt / timescale) and standard normal ε.
    """
    times, indices = np.unique(t, return_inverse=True)
    decay = np.exp(-np.diff(times, prepend=-np.inf) / timescale)
    values = (np.sqrt(1 - decay**2) * rng.standard_normal(len(times))).tolist()
    # A plain loop takes a millisecond here, and the noise model's own two seconds to compile.
    for i, fraction in enumerate(decay.tolist()[1:], 1):
        values[i] += fraction * values[i - 1]
    return np.array(values)[indices]


def _process(name: str, t: Floats, rng: np.random.Generator) -> Floats:
    if read.read_choice(name, "process", ("sine", "exponential")) == "sine":
        return np.sin(2 * np.pi * (t / _YEAR + rng.random()))
    return _red_noise(t, _CORRELATION_TIME, rng)


def _true_correlation(lags: UserData, process: str, delay: float = 0.0, coupling: float = 1.0) -> Floats:
    return rotation_acf(
        np.asarray(lags, dtype=float) - delay, _YEAR, _CORRELATION_TIME, float(process == "sine"), coupling
    )


def _star_correlation(lags: UserData, period: float) -> Floats:
    lags = np.abs(np.asarray(lags, dtype=float))
    spots = 0.5 * np.cos(2 * np.pi * lags / period) * (1 + _SPOT_SPREAD**2 * np.exp(-lags / _SPOT_LIFE))
    covariance = spots + _FLICKER**2 * np.exp(-lags / _FLICKER_TIME)
    return np.asarray(covariance / (0.5 * (1 + _SPOT_SPREAD**2) + _FLICKER**2))


def _some_days(n_days: int, fraction: float, rng: np.random.Generator) -> Floats:
    return np.flatnonzero(rng.random(read.read_count(n_days, "n_days", 20)) < fraction).astype(float)


def _nights(n_days: int, season: float, fraction: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the clear nights of each season, and for each how near it is to the season's edge, from 0 to 1."""
    t = _some_days(n_days, fraction, rng)
    t = t[t % _YEAR < season]
    return t, np.abs(2 * (t % _YEAR) / season - 1)


def _with_fluxes(gaussian: Floats, fluxes: Floats) -> Floats:
    """Impose the spectrum of `gaussian` and the values of `fluxes` in turn, until the order stops changing."""
    amplitudes = np.abs(rfft(gaussian))
    fluxes = np.sort(fluxes)
    curve = fluxes[gaussian.argsort().argsort()]
    for _ in range(100):
        adjusted = irfft(amplitudes * np.exp(1j * np.angle(rfft(curve))), len(curve))
        curve, before = fluxes[adjusted.argsort().argsort()], curve
        if (curve == before).all():
            break
    return curve
