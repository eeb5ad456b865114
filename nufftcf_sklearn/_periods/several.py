"""Several cycles in one series: each is found in what the others leave."""

from typing import NamedTuple

import numpy as np

from .._prepare.series import Series
from .._utils.types import Floats
from .cadence import Cadence
from .choice import DETECTION_FALSE_ALARM, Cycle, PeriodChoice

RESOLVED = 1.0  # In cycles over the record. Closer frequencies are one signal whose strength or phase varies.
REFITS = 2
NOTHING_LEFT = 1e-3  # Of the deviation. Under this, what is left is the misfit of the ridge and of the frequencies.


class Component(NamedTuple):
    """One cycle, with the search of the series less all the others."""

    choice: PeriodChoice
    found: Cycle
    periodic: Floats  # In the units of the whole series.

    @classmethod
    def of(cls, choice: PeriodChoice, found: Cycle, deviation: float) -> "Component":
        return cls(choice, found, deviation * choice.untamed.scales * choice.periodic(found))


def without(series: Series, signal: Floats) -> Series:
    """Return the series less a signal, standardised anew. Its `mean` and `deviation` lead back to the series."""
    rest = series.x - signal
    mean = float(np.average(rest, weights=series.u))
    deviation = float(np.sqrt(np.average((rest - mean) ** 2, weights=series.u))) or 1.0
    err = None if series.err is None else series.err / deviation
    return series._replace(x=(rest - mean) / deviation, err=err, mean=mean, deviation=deviation)


def find_components(series: Series, cadence: Cadence, lowest: float, highest: float, count: int) -> list[Component]:
    """Return up to `count` cycles, the one with the most variance first."""

    def search_beside(others: list[Component]) -> PeriodChoice:
        rest = without(series, sum((other.periodic for other in others), np.zeros(len(series.t))))
        return PeriodChoice(rest, cadence, lowest, highest)

    components: list[Component] = []
    while len(components) < count:
        choice = search_beside(components)
        if not choice.series.deviation > NOTHING_LEFT:
            break
        found = choice.choose()
        is_known = any(
            abs(found.fit.frequency - other.found.fit.frequency) * cadence.span < RESOLVED for other in components
        )
        if is_known or not found.is_detected or choice.false_alarm_probability(found) >= DETECTION_FALSE_ALARM:
            break
        components.append(Component.of(choice, found, choice.series.deviation))
        # Fitting each in turn beside the others converges on the fit of all together.
        for place in [*range(len(components))] * (REFITS if len(components) > 1 else 0):
            choice = search_beside(components[:place] + components[place + 1 :])
            components[place] = Component.of(choice, choice.refit(components[place].found), choice.series.deviation)
    return sorted(components, key=lambda component: -component.periodic.var())
