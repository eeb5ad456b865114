"""Pickling the public classes by their public names, so that stored objects survive a change of layout."""

import copyreg
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)
PUBLIC_CLASSES: dict[str, type] = {}


def public(kind: Class) -> Class:
    """Class decorator: pickle instances by the class's name alone. `__module__` stays, for `inspect.getsource`."""
    PUBLIC_CLASSES[kind.__name__] = kind
    copyreg.pickle(kind, _reduce)
    return kind


def _reduce(instance: Any) -> tuple[Any, ...]:
    _, (kind, *arguments), *state = instance.__reduce_ex__(2)
    return _restore, (kind.__name__, *arguments), *state


def _restore(name: str, *arguments: Any) -> Any:
    """Return a blank instance of a public class. Pickles name this function, so it stays for good."""
    kind: Any = PUBLIC_CLASSES[name]
    return kind.__new__(kind, *arguments)


_restore.__module__ = "nufftcf_sklearn"
