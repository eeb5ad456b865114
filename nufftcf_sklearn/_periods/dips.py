"""The period of narrow dips, such as transits, which eight harmonics cannot draw and red noise would absorb.

Candidates come from sums of many harmonics of the spectrum. Each is folded and fitted with a box, as in box least
squares (Kovács, Zucker & Mazeh 2002). That needs sampling which resolves the dips.
"""

from typing import NamedTuple

import numpy as np

from .._models.noise_fit import is_flaring, normal_scores
from .._models.spectrum import Spectrum
from .._utils.jit import compiled
from .._utils.statistics import robust_deviation
from .._utils.types import Floats
from .cadence import Cadence
from .harmonics import fit_at, fit_noise_shape
from .signal import Signal

MIN_STEPS_IN_PERIOD = 24  # With fewer, the harmonics can draw any dip that the sampling shows.
HARMONIC_SUMS = (12, 36)  # A dip that lasts 1/k of its period has about k harmonics of like power.
CANDIDATES_PER_SUM = 4
CANDIDATE_ERROR_CYCLES = 0.15  # Over the record: most of a step of the spectrum.
PHASE_BINS, WIDEST_BOX_BINS = 512, 64  # The harmonics can draw a dip of over an eighth of the period.
# Any two events fit some period. So there must be three, and nine in ten must have this fraction of the mean depth.
MIN_DIPS, MIN_RELATIVE_DEPTH, MAX_MISSING_DIPS = 3, 0.3, 0.1


class Dips(NamedTuple):
    frequency: float
    width: float  # In cycles.
    gain: float  # In log-likelihood, over red noise alone.
    explained: float  # The fraction of the variance.


class _Box(NamedTuple):
    squares: float  # The sum of squares that it explains.
    frequency: float
    start: float  # In cycles.
    width: float  # In cycles.


def find_dips(signal: Signal, cadence: Cadence, lowest: float, highest: float) -> Dips | None:
    """Return the best train of dips or spikes between two frequencies, in cycles per unit of time; or None."""
    step = cadence.long_step
    lowest = max(lowest, (MIN_DIPS - 1) / cadence.span)
    highest = min(highest, 1 / (MIN_STEPS_IN_PERIOD * step))
    if lowest >= highest:
        return None
    spectrum = Spectrum.of(signal.t, signal.x, 0.5 / step).over_continuum(1 / cadence.covered)
    candidates = [
        peak for count in HARMONIC_SUMS for peak in spectrum.peaks(lowest, highest, CANDIDATES_PER_SUM, count)
    ]
    if not candidates:
        return None
    # Slow variation would outweigh the dips in the fold. A median over half the longest period leaves the dips.
    flattened = signal.x - _running_median(signal.x, int(0.5 / (min(candidates) * step)))
    boxes = [_best_box(signal.t, flattened, frequency, cadence) for frequency in candidates]
    for box in sorted(boxes, reverse=True):
        numbers, phases = np.divmod(signal.t * box.frequency - box.start, 1)
        in_dip = phases < box.width
        is_in_range = lowest <= box.frequency <= highest
        if is_in_range and _is_train(numbers[in_dip], flattened[in_dip], robust_deviation(flattened)):
            if is_flaring(flattened[~in_dip]):  # Of many flares, three line up by chance. By rank, those count less.
                signal = signal._replace(x=normal_scores(signal.x))
            with_box = signal._replace(fixed=np.vstack([signal.fixed, in_dip]))
            gain = _score_under_red_noise(with_box) - _score_under_red_noise(signal)
            return Dips(box.frequency, box.width, gain, box.squares / len(flattened))
    return None


def _score_under_red_noise(signal: Signal) -> float:
    return fit_at(signal, fit_noise_shape(signal), 0.0, 0).score


def _running_median(x: Floats, size: int) -> Floats:
    """Return the medians of runs of about `size` points, joined by straight lines."""
    size = int(np.clip(size, 1, len(x)))
    medians = np.median(x[: len(x) // size * size].reshape(-1, size), axis=1)
    return np.asarray(np.interp(np.arange(len(x)), size * (np.arange(len(medians)) + 0.5), medians))


def _is_train(numbers: Floats, values: Floats, scatter: float) -> bool:
    """Tell whether nearly every cycle has its dip, given the points within the box and the numbers of their cycles."""
    _, dip_index, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    if len(counts) < MIN_DIPS:
        return False
    mean = values.mean()
    depths = np.sign(mean) * np.bincount(dip_index, values) / counts
    is_missing = MIN_RELATIVE_DEPTH * abs(mean) - depths > scatter / np.sqrt(counts)
    is_well_covered = 2 * counts >= np.median(counts)
    return bool(is_missing[is_well_covered].mean() <= MAX_MISSING_DIPS)


def _best_box(t: Floats, x: Floats, frequency: float, cadence: Cadence) -> _Box:
    """Return the box that explains most near a candidate's frequency: on a grid, and then on one 8 times finer."""
    best = _Box(0.0, frequency, 0.0, 0.0)
    reach = CANDIDATE_ERROR_CYCLES / cadence.span
    for step in reach / 8, reach / 64:
        for trial in (best.frequency + step * np.arange(-8, 9)).tolist():
            # A box shorter than a time step would be seen in a few cycles only, and so could fit any few flares.
            squares, start, width = _fold_and_fit_box(t, x, trial, cadence.long_step * trial * PHASE_BINS)
            if squares > best.squares:
                best = _Box(squares, trial, start / PHASE_BINS, width / PHASE_BINS)
    return best


@compiled
def _fold_and_fit_box(t: Floats, x: Floats, frequency: float, narrowest: float) -> tuple[float, int, int]:
    """Return the largest sum of squares that a box explains at one frequency, with its first bin and its width in bins.

    `t` and `x` have shape (n_points,), and x is about 0 outside the dips. The box is at least `narrowest` bins wide.
    """
    totals, counts = np.zeros(PHASE_BINS), np.zeros(PHASE_BINS)
    for i in range(len(t)):
        index = int(np.floor(t[i] * frequency * PHASE_BINS)) % PHASE_BINS
        totals[index] += x[i]
        counts[index] += 1
    best = 0.0
    best_start = best_width = 0
    for start in range(PHASE_BINS):
        total = count = 0.0
        for width in range(1, WIDEST_BOX_BINS + 1):
            index = (start + width - 1) % PHASE_BINS
            total += totals[index]
            count += counts[index]
            if width >= narrowest and total * total > best * count:
                best = total * total / count
                best_start, best_width = start, width
    return best, best_start, best_width
