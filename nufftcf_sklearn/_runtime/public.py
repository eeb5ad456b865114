"""Marking what users may import."""

from collections.abc import Callable
from typing import Any, TypeVar

Exported = TypeVar("Exported", bound=Callable[..., Any])


def public(item: Exported) -> Exported:
    """Make a class or function name the package as its module, so that pickles survive a change of layout."""
    item.__module__ = "nufftcf_sklearn"
    return item
