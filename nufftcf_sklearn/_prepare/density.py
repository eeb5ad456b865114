"""Finding, from the times alone, that a small part of a record holds most of its pairs."""

import math
from typing import NamedTuple

import numpy as np

from .._utils.quoting import two_digits
from .._utils.types import Floats

# With the pairs from this fraction of the record, the scatter of the correlation is √3 times what it need be.
# Random times reach about 0.65, and even times 1.
SMALL_PART = 1 / 3
WINDOW_IN_STEPS = 4  # The density is counted over so many usual steps, which evens out the clumps of random times.
FEWEST_STEPS = 20  # With fewer, declustering would leave too few points for any correlation.
STEPS_OF_A_CADENCE = 10  # So many long steps, each between two others, are a slower cadence and not gaps.
SAMPLED_POINTS = 2048  # The density is counted at about so many points.


class DenseStretch(NamedTuple):
    """Uneven density in a record."""

    fraction: float  # The pairs come, in effect, from this fraction of the observed time.
    usual_step: float  # Rounded, and in the unit of the times. It is the length to decluster with.


def find_dense_stretch(steps: Floats) -> DenseStretch | None:
    """Return how unevenly the pairs are spread, or None if that does no harm.

    `steps`, of shape (n_points - 1,), are the time steps in their order. With ρ points per unit of time, the pairs
    have the density q = ρ². The fraction of the time T that counts is then Kish's (∫q dt)² / (T ∫q² dt), which is
    (Σρ)² / (T Σρ³) in sums over the points. Equal campaigns give a fraction near 1, since gaps are not in T.
    """
    if len(steps) < FEWEST_STEPS or not (usual_step := _usual_step(steps)):
        return None
    window = WINDOW_IN_STEPS * usual_step
    t = np.minimum(steps, window).cumsum()
    centres = t[:: len(t) // SAMPLED_POINTS + 1]
    counts = (t.searchsorted(centres + window / 2) - t.searchsorted(centres - window / 2)).astype(float)  # ρ · window.
    points_per_centre = len(t) / len(centres)
    fraction = points_per_centre * float(counts.sum()) ** 2 * window / float(t[-1] * (counts * counts).dot(counts))
    return DenseStretch(fraction, two_digits(usual_step)) if fraction < SMALL_PART else None


def _usual_step(steps: Floats) -> float:
    """Return the step under which half of the observed time lies. The √n longest steps count as gaps."""
    n_gaps = math.isqrt(len(steps))
    ordered = np.sort(steps)[:-n_gaps]
    if n_gaps > STEPS_OF_A_CADENCE:  # Beside a logger's many points, all readings of decades can be among the longest.
        is_long = steps > ordered[-1]
        of_cadence = steps[1:-1][is_long[:-2] & is_long[1:-1] & is_long[2:]]
        if len(of_cadence) >= STEPS_OF_A_CADENCE:
            ordered = np.append(ordered, np.sort(of_cadence))
    elapsed = ordered.cumsum()
    return float(ordered[elapsed.searchsorted(elapsed[-1] / 2)])
