"""Several cycles in one series, by prewhitening: each is found in the residuals of the others."""

from typing import NamedTuple

import numpy as np

from .._prepare.series import Series
from .._utils.types import Floats
from .cadence import Cadence
from .choice import Cycle, PeriodChoice
from .false_alarm import DETECTION_FALSE_ALARM

# Over the record: the Rayleigh resolution. Closer frequencies are one signal whose amplitude or phase varies.
RESOLUTION_CYCLES = 1.0
REFIT_ROUNDS = 2  # Resolved lines are nearly orthogonal, so few are needed.
MIN_RESIDUAL_DEVIATION = 1e-3  # Of the series' own. Smaller residuals are the misfit of the ridge and the frequencies.


class Component(NamedTuple):
    """One cycle, with the search of the series less all the others."""

    choice: PeriodChoice
    cycle: Cycle
    periodic: Floats  # Shape (n_points,), in the units of the whole standardised series.

    @classmethod
    def of(cls, choice: PeriodChoice, cycle: Cycle) -> "Component":
        return cls(choice, cycle, choice.series.deviation * choice.unclipped.scales * choice.periodic(cycle))


def subtract_signal(series: Series, signal: Floats) -> Series:
    """Return a series less a signal of shape (n_points,), standardised anew. `mean` and `deviation` undo that step."""
    residuals = series.x - signal
    mean = float(np.average(residuals, weights=series.u))
    deviation = float(np.sqrt(np.average((residuals - mean) ** 2, weights=series.u))) or 1.0
    err = None if series.err is None else series.err / deviation
    return series._replace(x=(residuals - mean) / deviation, err=err, mean=mean, deviation=deviation)


def find_components(series: Series, cadence: Cadence, lowest: float, highest: float, count: int) -> list[Component]:
    """Return up to `count` cycles between two frequencies, the one with the most variance first."""

    def search_without(others: list[Component]) -> PeriodChoice:
        residuals = subtract_signal(series, sum((other.periodic for other in others), np.zeros(len(series.t))))
        return PeriodChoice(residuals, cadence, lowest, highest)

    components: list[Component] = []
    dropped: list[Component] = []  # Cycles that the refit has shown to be noise. They are not taken up again.
    while len(components) < count:
        choice = search_without(components)
        if not choice.series.deviation > MIN_RESIDUAL_DEVIATION:
            break
        cycle = choice.choose()
        seen = components + dropped
        distances = [abs(cycle.fit.frequency - other.cycle.fit.frequency) * cadence.span for other in seen]
        is_known = min(distances, default=np.inf) < RESOLUTION_CYCLES
        if is_known or not cycle.is_detected or choice.false_alarm_probability(cycle) >= DETECTION_FALSE_ALARM:
            break
        components.append(Component.of(choice, cycle))
        # Fitting each in turn to the residuals of the others converges on the joint fit.
        for _ in range(REFIT_ROUNDS if len(components) > 1 else 0):
            for index, component in enumerate(components):
                choice = search_without(components[:index] + components[index + 1 :])
                components[index] = Component.of(choice, choice.refit(component.cycle))
            dropped += [component for component in components if not component.cycle.is_detected]
            components = [component for component in components if component.cycle.is_detected]
    return sorted(components, key=lambda component: -component.periodic.var())
