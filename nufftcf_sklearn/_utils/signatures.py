"""Signatures for help() and tab completion."""

import inspect
from collections.abc import Mapping
from typing import Any


def show_parameters(method: Any, defaults: Mapping[str, Any]) -> None:
    """Give a class method that takes `**params` the parameters of the constructor, with its own `defaults`."""
    cls, params = inspect.signature(method.__func__).parameters.values()
    shown = inspect.signature(method.__self__).parameters.values()
    keywords = [one.replace(default=defaults.get(one.name, one.default)) for one in shown]
    method.__func__.__signature__ = inspect.Signature([cls, *keywords, params])
