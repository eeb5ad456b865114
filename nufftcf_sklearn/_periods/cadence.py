"""What the sampling of a series says about the periods that it can show."""

from typing import NamedTuple

import numpy as np

from .._utils.statistics import median
from .._utils.types import Floats

# Uneven sampling sees far below its typical step. This many cycles take an RR Lyrae star over a ten-year survey.
SPARSE_CYCLES, MOST_CYCLES = 30_000, 200_000
# How well the steps must agree in phase at a frequency for it to be an alias of 0: at the cadence itself, which may
# wobble as months and barycentric times do, and on a finer lattice, where real jitter must not be mistaken for none.
EVEN_COHERENCE, LATTICE_COHERENCE = 0.97, 0.998
FINEST_DIVISION, SAMPLED_STEPS = 60, 200
GAP_IN_STEPS = 30
STEPS_IN_A_FOLLOWED_CYCLE = 4


class Cadence(NamedTuple):
    step: float  # The median positive step.
    alias: float  # The lowest frequency that the sampling cannot tell from 0; infinite if there is none.
    covered: float  # The span less its long gaps.
    usual_step: float  # One that few exceed; on a lattice, where gaps do no harm, the median.
    n_times: int
    span: float

    @classmethod
    def of(cls, t: Floats) -> "Cadence":
        steps = np.diff(t)
        steps = steps[steps > 0]
        step = median(steps)
        span = float(t[-1] - t[0])
        covered = float(np.minimum(steps, GAP_IN_STEPS * step).sum())
        alias = _first_alias(steps, step)
        usual = step if np.isfinite(alias) else float(np.quantile(steps, 0.9))
        return cls(step, alias, covered, usual, len(steps) + 1, span)

    def follows(self, frequency: float) -> bool:
        """Tell whether the sampling follows each cycle of this frequency."""
        return frequency < self.highest_followed

    @property
    def highest_followed(self) -> float:
        return 1 / (self.usual_step * STEPS_IN_A_FOLLOWED_CYCLE)

    @property
    def shortest_period(self) -> float:
        """The shortest period to search by default."""
        cycles = self.alias / 2 * self.span if np.isfinite(self.alias) else max(SPARSE_CYCLES, self.n_times / 2)
        return self.span / min(cycles, MOST_CYCLES)


def _first_alias(steps: Floats, typical: float) -> float:
    """Return the frequency of the lattice on which the times lie, or infinity.

    It is found from the steps and not from the times, since a long gap shifts the phase and makes fringes, not aliases.
    """
    sample = steps[:: len(steps) // SAMPLED_STEPS + 1]
    single = sample[np.abs(sample / typical - 1) < 0.1]
    if 2 * len(single) > len(sample) and np.cos(2 * np.pi * sample / single.mean()).mean() > EVEN_COHERENCE:
        return float(1 / single.mean())
    if len(sample) < 8:
        return np.inf
    frequencies = np.arange(1, FINEST_DIVISION + 1) / steps.min()
    # The smallest step alone rules out no division, so a few of the others go first.
    frequencies = frequencies[np.cos(2 * np.pi * np.outer(frequencies, sample[:8])).mean(axis=1) > EVEN_COHERENCE]
    coherent = frequencies[np.cos(2 * np.pi * np.outer(frequencies, sample)).mean(axis=1) > LATTICE_COHERENCE]
    return float(coherent[0]) if len(coherent) else np.inf
