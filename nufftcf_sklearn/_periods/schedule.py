"""Whether a period is one of the observing schedule.

What differs between nights, seasons or telescopes, such as airmass, moonlight and zero points, repeats with the
schedule. The cycles of the schedule are the peaks of its spectral window, |Σ exp(−2πift)|²/n² (Deeming 1975).
"""

from collections.abc import Iterator

import numpy as np

from .._models.spectrum import window_peak
from .._utils.plots import unit_label
from .._utils.time_units import DAY, SECONDS_IN, YEAR
from .._utils.types import Floats
from .cadence import MIN_CYCLES, Cadence

# A season of eight months a year gives the window a power of 0.17, and the side lobes of a whole record reach 0.05.
MIN_WINDOW_POWER = 0.1
# The window of n random visits is exponential with mean 1/n, so it passes this many times that once in 20,000 trials.
MIN_WINDOW_CONTRAST = 10.0
VISIT_IN_CYCLES = 0.02  # Exposures this close have nearly one phase, and count as one visit.
RATIOS = (2, 3, 4)  # ATLAS returns to a field every four nights.
# A schedule slips, so its lines are broad. In ATLAS they lie up to 1.3 cycles over the record from four days, and
# in ZTF up to 0.4% from the lunar month. Half a cycle over the record cannot be resolved in any case.
RELATIVE_TOLERANCE = 0.01
MIN_TOLERANCE, MAX_TOLERANCE = 0.5, 2.0  # In cycles over the record.
HIGHEST_WINDOW_HARMONIC = 12  # A night's visits spread over an hour or more, which weakens the day's higher ones.
LUNAR_MONTH = 29.5306 * DAY  # From new moon to new moon.


def match_schedule(t: Floats, cadence: Cadence, frequency: float, unit: str) -> str | None:
    """Return the cycle of the observing schedule that has this frequency, in words, or None if there is none.

    Even sampling has no such cycles: there a day, a week and a year are periods like any other.

    Parameters
    ----------
    t : ndarray of shape (n_points,)
        Sorted times, in `unit`.
    cadence : Cadence
        Of those times.
    frequency : float
        In cycles per `unit`.
    unit : str
        A key of SECONDS_IN.
    """
    if cadence.is_even:
        return None
    tolerance = min(max(RELATIVE_TOLERANCE * frequency * cadence.span, MIN_TOLERANCE), MAX_TOLERANCE) / cadence.span
    low, high = frequency - tolerance, frequency + tolerance
    seconds = SECONDS_IN[unit]
    for name, start, end in _bands_of_nightly_data():
        if low <= end * seconds and start * seconds <= high and _is_nightly(t, seconds / DAY):
            return name

    def describe(relation: str, cycle: float) -> str:
        return f"{relation} cycle of {1 / cycle:.4g} {unit_label(unit)} in the times of observation"

    if cycle := _schedule_cycle(t, low, high):
        return describe("a", cycle)
    for ratio in RATIOS:
        for relation, factor in (f"{ratio} times a", ratio), (f"1/{ratio} of a", 1 / ratio):
            cycle = _schedule_cycle(t, low * factor, high * factor)
            if cycle and _is_main_cycle(t, cycle):
                return describe(relation, cycle)
    return None


def _bands_of_nightly_data() -> Iterator[tuple[str, float, float]]:
    """Yield the name, and the lowest and highest frequency in hertz, of each band where the sky leaves a signal.

    The window need not show the Moon. Nor does it have a peak at each daily alias of a drift over years.
    """
    solar, lunar, yearly = 1 / DAY, 1 / LUNAR_MONTH, 1 / YEAR
    sidereal = solar + yearly
    yield "a day", solar - yearly, sidereal + yearly
    for ratio in RATIOS:
        yield f"1/{ratio} of a day", ratio * solar - yearly, ratio * sidereal + yearly
        yield f"{ratio} days", solar / ratio, sidereal / ratio
    yield "the lunar month", lunar, lunar
    yield "half the lunar month", 2 * lunar, 2 * lunar
    for offset in -lunar, lunar:
        yield "a daily alias of the lunar month", solar + offset, sidereal + offset


def _is_nightly(t: Floats, daily_frequency: float) -> bool:
    return (
        _schedule_cycle(t, (1 - RELATIVE_TOLERANCE) * daily_frequency, (1 + RELATIVE_TOLERANCE) * daily_frequency) > 0
    )


def _schedule_cycle(t: Floats, low: float, high: float) -> float:
    """Return the frequency of the window's highest peak between two frequencies, or 0 if chance could give it."""
    frequency, power = window_peak(t, low, high)
    if power < MIN_WINDOW_POWER or frequency * (t[-1] - t[0]) < MIN_CYCLES:
        return 0.0
    n_visits = 1 + np.count_nonzero(np.diff(np.floor((t - t[0]) * frequency / VISIT_IN_CYCLES)))
    return frequency if n_visits * power > MIN_WINDOW_CONTRAST else 0.0


def _is_main_cycle(t: Floats, frequency: float) -> bool:
    """Tell a main peak of the window from its harmonics and side lobes, whose multiples would cover most periods."""
    _, power = window_peak(t, (1 - RELATIVE_TOLERANCE) * frequency, (1 + RELATIVE_TOLERANCE) * frequency)
    _, of_fundamental = window_peak(t, frequency / HIGHEST_WINDOW_HARMONIC, 0.7 * frequency)
    _, of_neighbour = window_peak(t, 0.7 * frequency, 1.4 * frequency)
    return power > of_fundamental and power > of_neighbour / 2
