"""Keeping what is wrong with each curve of a call, so that each cause gets one warning."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from ..exceptions import CorrelationWarning, ReadingWarning
from .messages import Warnings, merge_alike
from .types import Integers

FAULTS_QUOTED = 3  # Enough to show the kinds of fault in a survey, in a message that can still be read.


class DataFault(ValueError):
    """The data were understood, but hold no usable series."""


class Note(NamedTuple):
    """A warning about a table."""

    warning: CorrelationWarning
    curves: Integers | Sequence[int] = (0,)  # Those that it concerns, if the table is a long one.
    is_mixing: bool = False  # Whether it says that bands, instruments or objects are mixed. Every result keeps that.


class Notes:
    """The warnings and the faults of some curves, each of which is known by its index.

    `ids` are what messages call the curves; None for the one or two of a plain `fit`. With `skips_unusable`, a curve
    with a `DataFault` is noted and left out, and otherwise its error is raised.
    """

    def __init__(self, ids: Sequence[Any] | None = None, skips_unusable: bool = False) -> None:
        self.ids = ids
        self.skips_unusable = skips_unusable
        self.found: list[tuple[int, Any, Note]] = []  # With the index and the id of the first curve of each.
        self.faults: dict[int, str] = {}

    @contextmanager
    def about(self, index: int) -> Iterator[None]:
        """Wrap the work on one curve of a collection, to name it in any error, or to note that it is unusable."""
        try:
            yield
        except (ValueError, TypeError) as error:
            if self.ids is None:
                raise
            message = f"Curve {self.ids[index]!r}: {error}"
            if not (self.skips_unusable and isinstance(error, DataFault)):
                raise (TypeError if isinstance(error, TypeError) else ValueError)(message) from error
            self.faults.setdefault(index, message)

    def add(self, index: int, found: Iterable[CorrelationWarning | Note]) -> None:
        """Keep warnings about one curve, or about a long table whose first curve has this index."""
        for note in (one if isinstance(one, Note) else Note(one) for one in found):
            first = index if self.ids is None else index + int(note.curves[0])
            self.found.append((first, self.ids and self.ids[first], note))

    def absorb(self, other: "Notes", start: int) -> None:
        """Take over the notes on a chunk of these curves, which starts at the index `start`."""
        self.found += [(start + index, key, note) for index, key, note in other.found]
        self.faults = {start + index: message for index, message in other.faults.items()} | self.faults

    def warnings(self, is_mixing: bool = False) -> Warnings:
        """Return the warnings about mixing, or all others, with one for each cause."""
        found = [item[1:] for item in sorted(self.found, key=lambda item: item[0]) if item[2].is_mixing == is_mixing]
        if self.ids is None:
            return [note.warning for _, note in found]
        return [
            ReadingWarning(f"Curve {key!r} (and {len(note.curves) - 1} more): {note.warning}", fix=note.warning.fix)
            for key, note in found
            if len(note.curves) > 1
        ] + merge_alike((key, note.warning) for key, note in found if len(note.curves) == 1)

    def unusable(self, n_curves: int, outcome: str) -> Warnings:
        """Return the warning that counts the unusable curves. `outcome` says what they get."""
        message = f"{len(self.faults)} of {n_curves} curves are unusable and {outcome}."
        return [ReadingWarning(f"{message} {self.quoted_faults}")] if self.faults else []

    @property
    def quoted_faults(self) -> str:
        """The messages of the first few unusable curves."""
        quoted = " ".join(self.faults[index] for index in sorted(self.faults)[:FAULTS_QUOTED])
        return quoted + " ..." * (len(self.faults) > FAULTS_QUOTED)
