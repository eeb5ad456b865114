"""Issuing warnings. A check only returns its warnings, and the public function hands them all to `issue`.

Nothing here touches the filters of the warnings module, which all threads share.
"""

import re
import sys
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from ..exceptions import CorrelationWarning

Warnings = list[CorrelationWarning]
Fix = Mapping[str, Any]  # The arguments of `set_params` that a warning advises.


def issue(found: Iterable[CorrelationWarning]) -> tuple[CorrelationWarning, ...]:
    """Issue warnings in the name of the first caller outside this package, and return them for the result to keep."""
    found = tuple(found)
    if found:
        frame: Any = sys._getframe()  # noqa: SLF001
        level = 1
        while frame and frame.f_globals.get("__name__", "").startswith(("nufftcf_sklearn.", "sklearn.", "joblib.")):
            frame = frame.f_back
            level += 1
        for warning in found:
            warnings.warn(warning, stacklevel=level)
    return found


def merge_alike(found: Iterable[tuple[object, CorrelationWarning]]) -> Warnings:
    """Merge the warnings that differ only in their numbers, given pairs of (curve id, warning).

    Each merged warning names the first of its curves, and says how many more there are.
    """
    alike: dict[tuple[str, str], list[tuple[object, CorrelationWarning]]] = {}
    for curve_id, warning in found:
        wording = re.sub(r"[-+]?\d[\d.]*(e[-+]\d+)?", "", str(warning))
        alike.setdefault((wording, repr(warning.fix)), []).append((curve_id, warning))
    merged = []
    for (curve_id, first), *others in alike.values():
        count = f" (and {len(others)} more)" if others else ""
        merged.append(type(first)(f"Curve {curve_id!r}{count}: {first}", fix=first.fix))
    return merged


def spell(fix: Fix) -> str:
    """Write a fix as the arguments that a user would type."""
    return " and ".join(f"{name}={value!r}" for name, value in fix.items())
