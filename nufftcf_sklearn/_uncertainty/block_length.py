"""Cutting a record into blocks of time that are nearly independent, for the block bootstrap."""

import math

import numpy as np

from .._backends.problem import Problem, Settings
from .._correlation.widening import widening_acf
from .._input.points import Points
from .._prepare.series import Series, auto_bin_width, make_series
from .._prepare.weights import point_weights
from .._utils.types import Floats

# For an exponential ACF, the sums of neighbouring blocks this long correlate by about 0.05.
CORRELATION_TIMES_PER_BLOCK = 10
MIN_DEFAULT_BLOCKS = 6  # With fewer, Student's factor makes the intervals too wide to be of use.
MAX_DEFAULT_BLOCKS = 50  # More gain little, and risk missing a slow component.
MAX_BLOCKS = 10_000  # Each block is a fit of its own, so a `block_length` in the wrong unit would seem to hang.
WHITE_NOISE_ACF = 0.1  # If neighbouring points correlate less, there is too little of the ACF to measure its decay.
N_DECAY_LAGS = 40  # On a logarithmic grid. Over three decades they are 20% apart, which is enough for a block length.
DECAY_RELATIVE_WIDTH = 0.1  # The kernel's width as a fraction of the lag: half of that spacing.


def correlation_time(series: Series) -> float:
    """Return the lag at which the ACF has fallen to 1/e of its value between neighbouring points.

    Starting from there, and not from 1, leaves out the measurement noise. White noise gives about half a time step,
    and an ACF that never falls so far gives half the span. It is in the unit of `series.t`.
    """
    width = auto_bin_width(series)
    lags = np.geomspace(2 * width, max(series.span / 2, 2 * width), N_DECAY_LAGS)
    settings = Settings(normalization="variance", same_time_pairs=False)
    # The errors say how precise a point is, and nothing of the process. A dense stretch must still not decide.
    weights = point_weights(series.x, None, "uniform", series.sampling_weights)
    acf = widening_acf(
        make_series(Points(series.t, series.x, None), weights), settings, lags, width, DECAY_RELATIVE_WIDTH
    )
    has_value = np.isfinite(acf)
    lags, acf = lags[has_value], acf[has_value]
    if not len(acf) or acf[0] < WHITE_NOISE_ACF:
        return width
    fallen = np.flatnonzero(acf < acf[0] / math.e)
    return float(lags[fallen[0]]) if len(fallen) else series.span / 2


def divide_into_blocks(problem: Problem, lags: Floats, length: float | None) -> tuple[Floats, float, float]:
    """Cut the times of the first series that have partners at `lags` into equal blocks.

    Parameters
    ----------
    problem : Problem
        The series and their kernel.
    lags : ndarray of shape (n_lags,)
    length : float or None
        About how long a block is to be, in the unit of the times. None takes ten correlation times. A length that
        is given is trusted to make the blocks independent.

    Returns
    -------
    edges : ndarray of shape (n_blocks + 3,)
        The starts of the blocks that hold points and the end of the last, between −inf and inf.
    block_length : float
        The length after rounding to a whole number of blocks.
    n_independent : float
        The number of blocks, reduced in proportion if the default ones had to be shorter than ten correlation times.
    """
    t = _paired_times(problem, lags)
    span = float(t[-1] - t[0])
    wanted_length = length or CORRELATION_TIMES_PER_BLOCK * max(map(correlation_time, problem.series))
    if length is None:
        # Long gaps hold no blocks, so they do not count towards the number.
        covered = float(np.minimum(np.diff(t), wanted_length).sum())
        length = min(max(wanted_length, covered / MAX_DEFAULT_BLOCKS), covered / MIN_DEFAULT_BLOCKS)
    n_blocks = max(1.0, float(np.floor(span / length * (1 + 1e-9))))
    block_length = span / n_blocks
    block_of_point = np.minimum((t - t[0]) // block_length, n_blocks - 1)
    occupied = np.unique(block_of_point)
    if len(occupied) > MAX_BLOCKS:
        raise ValueError(f"block_length={length:g} gives {len(occupied)} blocks; the limit is {MAX_BLOCKS}.")
    edges = np.r_[-np.inf, t[0] + block_length * occupied, np.nextafter(t[-1], np.inf), np.inf]
    n_independent = len(occupied) * min(1.0, block_length / wanted_length)
    return edges, block_length, n_independent


def _paired_times(problem: Problem, lags: Floats) -> Floats:
    """Return the times of the first series that can have a partner at these lags; all, if hardly any can."""
    t = problem.first.t
    s = problem.second.t
    reach = problem.reach(problem.settings.width)
    earliest = s[0] - lags.max() - reach
    latest = s[-1] - lags.min() + reach
    paired = t[(t >= earliest) & (t <= latest)]
    return paired if len(paired) > 1 and paired[-1] > paired[0] else t
