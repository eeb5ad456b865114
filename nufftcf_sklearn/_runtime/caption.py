"""What a series is called, which reading finds out and plots show."""

from typing import NamedTuple


class Caption(NamedTuple):
    """A pickle holds it as a dict."""

    time: str | None = None  # The name of the column of times.
    value: str | None = None  # That of the values, with their unit if they have one.
    is_magnitude: bool = False
    origin: float | None = None  # If the times were dates: the seconds from 1970 to the time 0.
    groups: tuple[object, ...] = ()  # The labels of the groups.
