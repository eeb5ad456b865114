"""Giving warnings. Nothing here touches the filters of the warnings module, which all threads share."""

import sys
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

from ..exceptions import CorrelationWarning

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


class Finding(NamedTuple):
    """A warning that has not been issued yet."""

    warning: CorrelationWarning
    check: Hashable  # The line of code that found it. Findings of one check differ in their details only.


_collected: ContextVar[list[Finding] | None] = ContextVar("collected", default=None)


def warn(kind: type[CorrelationWarning], message: str, fix: Mapping[str, Any] | None = None) -> None:
    """Issue a warning, unless warnings are being collected."""
    caller = sys._getframe(1)  # noqa: SLF001
    issue(Finding(kind(message, fix=fix), (caller.f_code.co_filename, caller.f_lineno)))


def issue(finding: Finding) -> None:
    """Hand a finding to whoever collects them, or else to the first caller outside this package."""
    if (collected := _collected.get()) is not None:
        collected.append(finding)
        return
    frame: Any = sys._getframe()  # noqa: SLF001
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(("nufftcf_sklearn.", "sklearn.", "joblib.")):
        frame = frame.f_back
        level += 1
    warnings.warn(finding.warning, stacklevel=level)


@contextmanager
def collecting_warnings() -> Iterator[list[Finding]]:
    """Put this thread's findings in a list, instead of issuing them."""
    findings: list[Finding] = []
    token = _collected.set(findings)
    try:
        yield findings
    finally:
        _collected.reset(token)


def keeps_warnings(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Make the result of a function hold the warnings that the call gives, whatever the user's filters."""

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Outcome:
        try:
            with collecting_warnings() as findings:
                result: Any = function(*args, **kwargs)
        finally:
            for finding in findings:
                issue(finding)
        return result._with_warnings(tuple(finding.warning for finding in findings))  # type: ignore[no-any-return]  # noqa: SLF001

    return call


def warn_once_for_each_check(found: Iterable[tuple[object, Finding]]) -> None:
    """Take findings with the id of their curve, and issue one for all that share a check and a fix."""
    alike: dict[Hashable, list[tuple[object, CorrelationWarning]]] = {}
    for curve, (warning, check) in found:
        alike.setdefault((check, repr(warning.fix)), []).append((curve, warning))
    for (curve, first), *others in alike.values():
        count = f" (and {len(others)} more)" if others else ""
        warn(type(first), f"Curve {curve!r}{count}: {first}", first.fix)


def spell(fix: Mapping[str, Any]) -> str:
    """Write a fix as the arguments that a user would type."""
    return " and ".join(f"{name}={value!r}" for name, value in fix.items())
