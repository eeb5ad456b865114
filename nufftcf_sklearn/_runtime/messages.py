"""Warnings to the user. Nothing here touches the filters of the warnings module, which all threads share."""

import inspect
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .public import public

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@public
class CorrelationWarning(UserWarning):
    """The class of all warnings of this package: the result may not mean what it seems to. None changes a number."""


def warn(message: str) -> None:
    """Issue a warning that points at the first caller outside this package, unless warnings are being collected."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("nufftcf_sklearn.", "sklearn.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CorrelationWarning, stacklevel=level)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Put this thread's messages in a list, instead of issuing them."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn_once_of_each_kind(found: Iterable[tuple[int, str]]) -> None:
    """Take messages with the position of their curve, and issue one for all those that differ in numbers only."""
    kinds: dict[str, list[tuple[int, str]]] = {}
    for position, message in found:
        kinds.setdefault(re.sub(r"-?\d[\d.,]*(e[-+]\d+)?", "", message), []).append((position, message))
    for (position, message), *others in kinds.values():
        warn(f"Curve {position}{f' (and {len(others)} more)' if others else ''}: {message}")
