"""What the sampling of a series can show: its steps, its aliases and its shortest period."""

from typing import NamedTuple

import numpy as np

from .._utils.statistics import median
from .._utils.types import Floats

MIN_CYCLES = 2.0  # With fewer in the record, nothing has been seen to repeat.
# Uneven sampling sees far below its typical step. This many cycles take an RR Lyrae star over a ten-year survey.
SPARSE_CYCLES = 30_000
MAX_CYCLES = 200_000  # It keeps the default spectrum to a million frequencies.
# The mean of cos(2π f step) from which f is an alias of 0. The cadence itself may wobble, as months and barycentric
# times do. A finer lattice is held to more, so that real jitter is not mistaken for none.
EVEN_COHERENCE, LATTICE_COHERENCE = 0.97, 0.998
FINEST_DIVISION = 60  # Of the smallest step: times in whole minutes, if the closest are an hour apart.
STEPS_FOR_LATTICE = 200  # A sample of the steps. It gives their coherence well enough, at a fixed cost.
STEPS_FOR_SCREENING = 8  # Fewer steps fit some division by chance.
# Of the nodes of a lattice, apart from long gaps. An emptier one, such as rounded times have, leaves the schedule
# free to have cycles of its own.
MIN_EVEN_FILLING = 0.25
MAX_COVERED_STEPS = 30  # A longer gap adds fringes to a peak, and no independent frequencies.
STEPS_IN_A_RESOLVED_CYCLE = 4  # Then the second harmonic is under the Nyquist frequency.


class Cadence(NamedTuple):
    """The sampling of one series. Lengths are in its unit of time, and frequencies in cycles per that unit."""

    step: float  # The median positive step.
    alias: float  # The lowest frequency that the sampling cannot tell from 0; infinite if there is none.
    covered: float  # The span less its long gaps.
    long_step: float  # The 90th percentile of the steps; on a lattice, where gaps do no harm, the median.
    n_times: int  # Distinct ones.
    span: float

    @classmethod
    def of(cls, t: Floats) -> "Cadence":
        """Describe sorted times of shape (n_points,), of which at least two differ."""
        steps = np.diff(t)
        steps = steps[steps > 0]
        step = median(steps)
        span = float(t[-1] - t[0])
        covered = float(np.minimum(steps, MAX_COVERED_STEPS * step).sum())
        alias = _first_alias(steps, step)
        long_step = step if np.isfinite(alias) else float(np.quantile(steps, 0.9))
        return cls(step, alias, covered, long_step, len(steps) + 1, span)

    @property
    def is_even(self) -> bool:
        """Whether the times have a fixed step, with or without missing values."""
        return self.n_times > MIN_EVEN_FILLING * self.covered * self.alias

    def resolves(self, frequency: float) -> bool:
        """Tell whether each cycle of this frequency has several points, so that aliases are no concern."""
        return frequency < self.highest_resolved

    @property
    def highest_resolved(self) -> float:
        return 1 / (self.long_step * STEPS_IN_A_RESOLVED_CYCLE)

    @property
    def shortest_period(self) -> float:
        """The shortest period to search by default: on a lattice, the Nyquist period."""
        cycles = self.alias / 2 * self.span if np.isfinite(self.alias) else max(SPARSE_CYCLES, self.n_times / 2)
        return self.span / min(cycles, MAX_CYCLES)


def _first_alias(steps: Floats, median_step: float) -> float:
    """Return the frequency of the lattice on which the times lie, or infinity.

    It is found from the steps and not from the times, since a long gap shifts the phase and makes fringes, not aliases.
    """
    sample = steps[:: len(steps) // STEPS_FOR_LATTICE + 1]
    single_steps = sample[np.abs(sample / median_step - 1) < 0.1]
    if 2 * len(single_steps) > len(sample):
        cadence = single_steps.mean()
        if np.cos(2 * np.pi * sample / cadence).mean() > EVEN_COHERENCE:
            return float(1 / cadence)
    if len(sample) < STEPS_FOR_SCREENING:
        return np.inf
    frequencies = np.arange(1, FINEST_DIVISION + 1) / steps.min()
    # A few steps rule out most divisions, which saves time.
    frequencies = frequencies[_coherence(frequencies, sample[:STEPS_FOR_SCREENING]) > EVEN_COHERENCE]
    frequencies = frequencies[_coherence(frequencies, sample) > LATTICE_COHERENCE]
    return float(frequencies[0]) if len(frequencies) else np.inf


def _coherence(frequencies: Floats, steps: Floats) -> Floats:
    """Return, for each frequency, 1 if all steps are whole cycles of it, and about 0 if they are unrelated."""
    return np.asarray(np.cos(2 * np.pi * np.outer(frequencies, steps)).mean(axis=1))
