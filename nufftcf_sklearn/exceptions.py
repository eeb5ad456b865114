"""The warnings of this package, with one class for each kind. None of them changes a number.

Each has a `fix`, which is the advice of its text as a dict for ``set_params``. Each result keeps the warnings of its
call in `warnings`.
"""

from collections.abc import Mapping
from typing import Any

__all__ = [
    "CorrelationWarning",
    "DriftWarning",
    "NormalizationWarning",
    "OutlierWarning",
    "ReadingWarning",
    "SameTimeWarning",
    "SamplingWarning",
    "SharedCycleWarning",
    "UnreliableWarning",
]


class CorrelationWarning(UserWarning):
    """The base of all warnings of this package: the result may not mean what it seems to.

    Attributes
    ----------
    fix : dict
        Pass it to the estimator's ``set_params`` and fit again, and the warning is gone. It is empty if no setting
        removes the cause without harm.
    """

    def __init__(self, *args: object, fix: Mapping[str, Any] | None = None) -> None:
        super().__init__(*args)
        self.fix = dict(fix or {})


class ReadingWarning(CorrelationWarning):
    """The data could be read, but probably not as they were meant."""


class OutlierWarning(CorrelationWarning):
    """A few outliers, or a sentinel value for missing data, decide the answer."""


class NormalizationWarning(CorrelationWarning):
    """The normalisation, and not the data, has shaped the answer."""


class SameTimeWarning(CorrelationWarning):
    """Pairs with equal time stamps pass for a correlation in time."""


class SamplingWarning(CorrelationWarning):
    """The times, and not the values, have shaped the answer: a dense stretch decides it, or the width hides it."""


class DriftWarning(CorrelationWarning):
    """A trend, steps in the level, or variation as slow as the record bears on the answer."""


class SharedCycleWarning(CorrelationWarning):
    """Two series follow one cycle, which correlates them whether or not one drives the other."""


class UnreliableWarning(CorrelationWarning):
    """The data do not settle the answer: it is weak, has a rival, or lies at a limit of the search."""
