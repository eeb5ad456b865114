"""The period of narrow dips, such as transits, which eight harmonics cannot draw and red noise would absorb.

Candidates come from sums of many harmonics of the spectrum. Each is folded, and fitted with a box.
"""

from typing import NamedTuple

import numpy as np

from .._models.noise_fit import is_flaring, normal_scores
from .._models.spectrum import Spectrum
from .._utils.jit import compiled
from .._utils.statistics import robust_deviation
from .._utils.types import Floats
from .cadence import Cadence
from .harmonics import Signal, noise_beside, score_at

LEAST_STEPS = 24  # In a period. With fewer, the harmonics can draw any dip that the sampling shows.
HARMONIC_SUMS = (12, 36)
CANDIDATES_PER_SUM = 4
PHASE_BINS, WIDEST_BOX = 512, 64
# Any two events fit some period. So there must be three, and none may be much shallower than their mean.
FEWEST_DIPS, LEAST_DEPTH = 3, 0.3


class Dips(NamedTuple):
    frequency: float
    width: float  # In cycles.
    gain: float  # In log-likelihood, over red noise alone.
    share: float  # Of the variance.


class _Box(NamedTuple):
    explained: float
    frequency: float
    start: float  # In cycles.
    width: float


def find_dips(signal: Signal, cadence: Cadence, lowest: float, highest: float) -> Dips | None:
    """Return the likeliest train of dips or spikes between these frequencies, or None."""
    lowest = max(lowest, (FEWEST_DIPS - 1) / cadence.span)
    highest = min(highest, 1 / (LEAST_STEPS * cadence.long_step))
    if lowest >= highest:
        return None
    spectrum = Spectrum.of(signal.t, signal.x, 0.5 / cadence.long_step).over_continuum(1 / cadence.covered)
    candidates = [
        peak for count in HARMONIC_SUMS for peak in spectrum.peaks(lowest, highest, CANDIDATES_PER_SUM, count)
    ]
    if not candidates:
        return None
    # Slow variation would outweigh the dips in the fold.
    flat = signal.x - _running_median(signal.x, int(0.5 / (min(candidates) * cadence.long_step)))
    boxes = [_best_box(signal.t, flat, frequency, 0.15 / cadence.span, cadence.long_step) for frequency in candidates]
    for box in sorted(boxes, reverse=True):
        cycles, phases = np.divmod(signal.t * box.frequency - box.start, 1)
        inside = phases < box.width
        if lowest <= box.frequency <= highest and _is_train(cycles[inside], flat[inside], robust_deviation(flat)):
            if is_flaring(flat[~inside]):  # Of many flares, three line up by chance. By their ranks, those count less.
                signal = signal._replace(x=normal_scores(signal.x))
            gain = _score(signal._replace(fixed=np.vstack([signal.fixed, inside]))) - _score(signal)
            return Dips(box.frequency, box.width, gain, box.explained / len(flat))
    return None


def _score(signal: Signal) -> float:
    """Return the score of the fixed terms alone, beside red noise."""
    return score_at(signal, noise_beside(signal, 0.0, 0), 0.0, 0, 0)[0]


def _running_median(x: Floats, size: int) -> Floats:
    """Return the medians of runs of about `size` points, joined by straight lines."""
    size = int(np.clip(size, 1, len(x)))
    medians = np.median(x[: len(x) // size * size].reshape(-1, size), axis=1)
    return np.asarray(np.interp(np.arange(len(x)), size * (np.arange(len(medians)) + 0.5), medians))


def _is_train(cycles: Floats, depths: Floats, scatter: float) -> bool:
    """Tell whether there is a dip in nearly every cycle that has been observed."""
    _, places, counts = np.unique(cycles, return_inverse=True, return_counts=True)
    if len(counts) < FEWEST_DIPS:
        return False
    shortfall = np.abs(depths.mean()) * LEAST_DEPTH - np.bincount(places, depths) / counts * np.sign(depths.mean())
    is_missing = shortfall > scatter / np.sqrt(counts)
    return bool(is_missing[2 * counts >= np.median(counts)].mean() <= 0.1)


@compiled
def _best_box(t: Floats, x: Floats, frequency: float, reach: float, shortest: float) -> _Box:
    """Return the box that explains most, at frequencies within `reach` of this one, on ever finer grids."""
    best = _Box(0.0, frequency, 0.0, 0.0)
    for step in (reach / 8, reach / 64):
        centre = best.frequency
        for place in range(-8, 9):
            best = _fold(t, x, centre + place * step, shortest, best)
    return best


@compiled
def _fold(t: Floats, x: Floats, frequency: float, shortest: float, best: _Box) -> _Box:
    """Return the best box at one frequency that lasts at least so long, or `best` if that explains more.

    A box shorter than a time step would be seen in a few cycles only, and so could fit any few flares.
    """
    narrowest = shortest * frequency * PHASE_BINS
    totals, counts = np.zeros(PHASE_BINS), np.zeros(PHASE_BINS)
    for i in range(len(t)):
        place = int(np.floor(t[i] * frequency * PHASE_BINS)) % PHASE_BINS
        totals[place] += x[i]
        counts[place] += 1
    for start in range(PHASE_BINS):
        total = count = 0.0
        for width in range(1, WIDEST_BOX + 1):
            place = (start + width - 1) % PHASE_BINS
            total, count = total + totals[place], count + counts[place]
            if width >= narrowest and total * total > best.explained * count:
                best = _Box(total * total / count, frequency, start / PHASE_BINS, width / PHASE_BINS)
    return best
