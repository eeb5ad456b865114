"""Compilation of the inner loops.

They are serial and release the GIL: numba's own threads hang in a forked worker, so all parallelism is in workers.py.
"""

import hashlib
from collections.abc import Callable, Iterator
from importlib import resources
from importlib.resources.abc import Traversable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])
REORDERING = {"reassoc", "contract", "nsz"}


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        # Only what Python could import counts, and so no lock file or backup of an editor.
        if entry.name.isidentifier() and entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry)
        elif entry.name.endswith(".py") and entry.name.removesuffix(".py").isidentifier() and entry.is_file():
            yield entry.read_bytes()


PACKAGE_STAMP = hashlib.sha256(b"".join(_sources(resources.files("nufftcf_sklearn")))).hexdigest()[:12]


def _compile(function: Function, fastmath: set[str] | bool, nogil: bool = True) -> Function:
    def attempt(cache: bool) -> Function:
        return cast(Function, numba.njit(nogil=nogil, error_model="numpy", fastmath=fastmath, cache=cache)(function))

    # numba checks a cached loop against its own file only, so after an upgrade it would keep the old code of a callee
    # in another file. It names the cache after the function, and so a name with the stamp starts a new one.
    function.__qualname__ += f"_{PACKAGE_STAMP}"
    try:
        return attempt(cache=True)
    except RuntimeError:  # No cache folder is writable.
        return attempt(cache=False)


def compiled(function: Function) -> Function:
    """Compile on first call, with strict floating-point arithmetic."""
    return _compile(function, False)


def vectorized(function: Function) -> Function:
    """Compile on first call, and let sums be reordered so that they run in SIMD registers."""
    return _compile(function, REORDERING)


def vectorized_with_gil(function: Function) -> Function:
    """As `vectorized`, but keep the GIL: for a loop so quick that handing it to another thread would take longer."""
    return _compile(function, REORDERING, nogil=False)
