"""Whether a series changes, over its whole record, by more than stationary red noise would.

The series is averaged into about 200 bins, so that the cost does not grow with its length. A line, slow polynomials and
steps are then each put to a likelihood-ratio test, against red noise whose correlation time is short beside the record.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtri

from .._prepare.series import Series, thinned
from .._prepare.terms import polynomial
from .._utils.statistics import median, robust_deviation
from .._utils.types import Floats, Integers, Mask
from .least_squares import residual_sum_of_squares
from .noise_fit import Observations, fit_noise, fit_red_noise, is_flaring, normal_scores
from .noise_process import Samples

# How a warning names each kind of drift. The kind "slow" is a significant polynomial, or a correlation time that
# fits into the record under MIN_TIMESCALES_IN_RECORD times.
DRIFT_DESCRIPTIONS = {"trend": "a trend", "steps": "steps in its level", "slow": "variation as slow as its record"}

MIN_POINTS_FOR_DRIFT = 20  # About twice the parameters of the slowest polynomial and the noise.
MIN_TIMESCALES_IN_RECORD = 25  # A record of fewer correlation times cannot show that it is stationary.
N_DRIFT_BINS = 192  # About eight in the longest correlation time that counts as stationary.
SLOW_DEGREES = (3, 7)  # Polynomials that follow one swing over the record, and two or three.
# For each test, by the χ² law. At a correlation time near the limit, the real rate is some times higher.
DRIFT_FALSE_ALARM = 0.002
MIN_DRIFT_VARIANCE = 0.05  # As a fraction. A drift with less moves no correlation by more than about this.
# A correlation time beyond the limit counts if it adds this log-likelihood, which is 2.2 sigma for one parameter.
LONG_TIMESCALE_GAIN = 2.5
LONG_TIMESCALE_VARIANCE = 0.15  # That test is weaker than the others, so the cubic must also hold this fraction.

# The level may step at a long gap, or at a jump.
STEP_GAP_IN_STEPS = 8  # In 90th percentiles of the time step. Random times have such a gap once in 1e8 steps.
MAX_LEVELS = 24  # Between gaps, and again between jumps: one for every eight bins.
JUMP_WINDOW = 5  # The bins on each side whose medians are compared, so that two outlying bins make no jump.
JUMP_SIGMAS = 4.5  # Gaussian changes pass this at one of the bins about once in 1,000 records.


class Drift(NamedTuple):
    """A change that stationary red noise does not explain."""

    kind: str  # A key of DRIFT_DESCRIPTIONS.
    variance_fraction: float  # The fraction of the variance that it holds.
    length: float  # The span, but at most twice the time outside long gaps. In the unit of the times.


class _BinnedSeries(NamedTuple):
    """The weighted means of runs of points. The arrays have the shape (n_bins,)."""

    t: Floats
    x: Floats
    weight: Floats  # They add up to 1.
    segment: Integers  # Which stretch between long gaps each lies in.
    length: float  # The span; but long gaps may no more than double the time that has data.

    def observations(self, terms: Floats, n_integrated: int = 0) -> Observations:
        """Return the bins for a fit of the noise jointly with `terms`, of shape (n_terms, n_bins)."""
        samples = Samples.of_one(self.t, relative=1 / (len(self.t) * self.weight))
        return Observations.of(samples, np.vstack([terms, self.x]), n_integrated)

    def variance_fraction(self, terms: Floats) -> float:
        """Return the fraction of the series' variance that `terms`, of shape (n_terms, n_bins), fit."""
        rows = np.multiply(np.vstack([terms, self.x]), np.sqrt(self.weight), order="C")
        return float(self.weight @ self.x**2 - residual_sum_of_squares(rows))

    def log_likelihood(self, terms: Floats, max_timescale: float) -> float:
        """Return the maximum log-likelihood of `terms` plus red noise with a timescale of `max_timescale` at most."""
        return fit_red_noise(self.observations(terms), max_timescale).log_likelihood


def find_drift(series: Series, min_fraction: float = MIN_DRIFT_VARIANCE) -> Drift | None:
    """Return the most significant drift of a standardised series, or None if it passes for stationary.

    A drift that holds less than `min_fraction` of the variance is not tested.
    """
    if len(series.t) < MIN_POINTS_FOR_DRIFT:
        return None
    if is_flaring(series.x):  # A flare would pass for a change of level.
        series = series._replace(x=normal_scores(series.x))
    bins = _bin_series(series)
    constant, line, *slow_terms = (polynomial(bins.t, degree).T for degree in (0, 1, *SLOW_DEGREES))
    level_of_bin = bins.segment + np.cumsum(_find_jumps(bins.x))
    levels = (level_of_bin == np.unique(level_of_bin)[:, None]).astype(float)

    candidates = {}
    for kind, terms in ("trend", line), *(("slow", terms) for terms in slow_terms), ("steps", levels):
        if len(terms) > 1 and (fraction := bins.variance_fraction(terms)) >= min_fraction:
            candidates[Drift(kind, fraction, bins.length)] = terms
    if not candidates:
        return None

    max_timescale = bins.length / MIN_TIMESCALES_IN_RECORD
    stationary = bins.log_likelihood(constant, max_timescale)
    margins = {}
    for drift, terms in candidates.items():
        # As the terms and the three parameters of the noise use up the bins, twice the gain outgrows its χ² law.
        small_sample_factor = 1 - (len(terms) + 3) / len(bins.t)
        gain = (bins.log_likelihood(terms, max_timescale) - stationary) * small_sample_factor
        critical_gain = chdtri(len(terms) - 1, DRIFT_FALSE_ALARM) / 2
        margins[drift] = gain - critical_gain
    if max(margins.values()) > 0:
        return max(margins, key=margins.__getitem__)

    # No terms are significant, but the noise itself may be too slow.
    fraction = bins.variance_fraction(slow_terms[0])
    is_large = fraction >= max(LONG_TIMESCALE_VARIANCE, min_fraction)
    if is_large and bins.log_likelihood(constant, bins.length) > stationary + LONG_TIMESCALE_GAIN:
        return Drift("slow", fraction, bins.length)
    return None


def find_common_drift(sample: Sequence[tuple[float, Series]]) -> Drift | None:
    """Return the drift of several curves together, or None if it holds too little of their variance.

    Each curve of the `sample` comes after its weight: the fraction of all points that it stands for.
    """
    drifts = [(weight, drift) for weight, series in sample if (drift := find_drift(series))]
    fraction = sum(weight * drift.variance_fraction for weight, drift in drifts)
    if fraction < MIN_DRIFT_VARIANCE:
        return None
    by_kind = {
        kind: sum(weight * drift.variance_fraction for weight, drift in drifts if drift.kind == kind)
        for kind in DRIFT_DESCRIPTIONS
    }
    main_kind = max(by_kind, key=by_kind.__getitem__)
    lengths = np.array([drift.length for _, drift in drifts])
    return Drift(main_kind, fraction, median(lengths))


def sinusoid_gain(series: Series, frequency: float) -> float:
    """Return the log-likelihood that a sinusoid adds to a line and red noise of any timescale, which may be smooth.

    `frequency` is in cycles per unit of time. The series is binned, so it may be a few tens of cycles in the record.
    """
    bins = _bin_series(series)
    line = polynomial(bins.t, 1).T
    phases = 2 * np.pi * frequency * bins.t
    line_and_sinusoid = np.vstack([line, np.cos(phases), np.sin(phases)])
    # The line is integrated out, and the sinusoid fitted.
    null = fit_noise(bins.observations(line, len(line)))
    alternative = fit_noise(bins.observations(line_and_sinusoid, len(line)))
    return alternative.log_likelihood - null.log_likelihood


def _bin_series(series: Series) -> _BinnedSeries:
    """Average runs of equally many points, none of which crosses a long gap."""
    series = thinned(series)
    steps = np.diff(series.t)
    long_step = np.quantile(steps[:: len(steps) // 4096 + 1], 0.9)  # A few thousand steps give it well enough.
    gaps = np.flatnonzero(steps > max(STEP_GAP_IN_STEPS * long_step, series.span / 2000))
    max_gaps = min(MAX_LEVELS, len(steps) // 8) - 1
    longest_first = gaps[np.argsort(-steps[gaps])]
    gaps = np.sort(longest_first[:max_gaps])

    even_starts = np.linspace(0, len(series.t), N_DRIFT_BINS, endpoint=False).astype(int)
    starts = np.union1d(even_starts, gaps + 1)
    weight = np.add.reduceat(series.u, starts)
    t = np.add.reduceat(series.u * (series.t - series.t[0]), starts) / weight
    x = np.add.reduceat(series.u * series.x, starts) / weight
    covered = max(series.span - steps[gaps].sum(), 1e-6 * series.span)
    return _BinnedSeries(t, x, weight / weight.sum(), np.searchsorted(gaps, starts), min(series.span, 2 * covered))


def _find_jumps(x: Floats) -> Mask:
    """Mark the bins at which the level changes, for good, by far more than it does elsewhere."""
    medians = np.median(sliding_window_view(x, JUMP_WINDOW), axis=1)
    changes = medians[JUMP_WINDOW:] - medians[:-JUMP_WINDOW]
    sizes = np.abs(changes)
    threshold = JUMP_SIGMAS * robust_deviation(changes)
    is_jump = np.zeros(len(x), bool)
    while sizes.max() > threshold > 0 and is_jump.sum() < MAX_LEVELS:
        # The jump lies somewhere within the two windows: at the largest single step.
        start = int(sizes.argmax())
        single_steps = np.abs(np.diff(x[start : start + 2 * JUMP_WINDOW]))
        jump = start + 1 + int(single_steps.argmax())
        is_jump[jump] = True
        sizes[start] = 0.0
        sizes[max(jump - 2 * JUMP_WINDOW, 0) : jump] = 0.0
    return is_jump
