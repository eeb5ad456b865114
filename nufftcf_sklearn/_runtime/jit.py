"""Compilation of the inner loops.

They are serial and release the GIL: numba's own threads hang in a forked worker, so all parallelism is joblib's.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def _compile(function: Function, fastmath: set[str] | bool) -> Function:
    def attempt(cache: bool) -> Function:
        return cast(Function, numba.njit(nogil=True, error_model="numpy", fastmath=fastmath, cache=cache)(function))

    try:
        return attempt(cache=True)
    except RuntimeError:  # No cache folder is writable.
        return attempt(cache=False)


def compiled(function: Function) -> Function:
    """Compile on first call, with strict floating-point arithmetic."""
    return _compile(function, False)


def vectorized(function: Function) -> Function:
    """Compile on first call, and let sums be reordered so that they run in SIMD registers."""
    return _compile(function, {"reassoc", "contract", "nsz"})
