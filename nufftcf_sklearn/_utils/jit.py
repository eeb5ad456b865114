"""Compilation of the inner loops.

They are serial and release the GIL: numba's own threads hang in a forked worker, so all parallelism is in workers.py.
"""

import gc
import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., object])
REORDERING = {"reassoc", "contract", "nsz"}  # LLVM's flags that let sums be regrouped, but keep NaN and infinity.


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        # Only what Python could import counts, and so no lock file or backup of an editor.
        if entry.name.isidentifier() and entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry)
        elif entry.name.endswith(".py") and entry.name.removesuffix(".py").isidentifier() and entry.is_file():
            yield entry.read_bytes()


# A digest of all our source, in a folder or in a zip file. It changes with any edit or upgrade.
PACKAGE_STAMP = hashlib.sha256(b"".join(_sources(resources.files("nufftcf_sklearn")))).hexdigest()[:12]


class _PauseCollector(event.Listener):
    """Keeps Python's garbage collector waiting while one of our loops compiles.

    numba makes so many passing objects that the collector would go through all of the session's again and again, which
    takes about an eighth of the time. numba holds a lock meanwhile, so the events of two threads never interleave.
    """

    paused_for: object = None  # The loop whose end restarts the collector. Those that it calls compile within it.

    def on_start(self, compilation: event.Event) -> None:
        loop = compilation.data["dispatcher"]
        if gc.isenabled() and loop.py_func.__qualname__.endswith(PACKAGE_STAMP):
            self.paused_for = loop
            gc.disable()

    def on_end(self, compilation: event.Event) -> None:
        if compilation.data["dispatcher"] is self.paused_for:
            self.paused_for = None
            gc.enable()


event.register("numba:compile", _PauseCollector())


class _ForgivingCache:
    """Stands in for the cache of one loop, which numba lets fail with any error: a cache must only ever save time.

    A file that is damaged, or cannot be written, costs one compilation. The loop's files are then deleted, so that
    the next run finds an index and data that agree.
    """

    def __init__(self, cache: Any, name: str) -> None:
        self.cache = cache
        self.name = name

    def __getattr__(self, name: str) -> Any:
        return getattr(self.cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        return self._attempt(self.cache.load_overload, arguments)

    def save_overload(self, *arguments: Any) -> None:
        self._attempt(self.cache.save_overload, arguments)

    def _attempt(self, action: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        try:
            return action(*arguments)
        except Exception:  # Unpickling a damaged file can raise nearly anything.
            with suppress(OSError):
                for path in Path(self.cache.cache_path).glob(f"*.{self.name}-*.nb[ic]"):
                    path.unlink(missing_ok=True)
            return None


def _compile(function: Function, fastmath: set[str] | bool, nogil: bool = True, inline: str = "never") -> Function:
    def attempt(is_cached: bool) -> Function:
        options: dict[str, Any] = {"nogil": nogil, "error_model": "numpy", "fastmath": fastmath, "inline": inline}
        return cast(Function, numba.njit(**options, cache=is_cached)(function))

    # numba checks a cached loop against its own file only, so after an upgrade it would keep the old code of a callee
    # in another file. It names the cache after the function, and so a name with the stamp starts a new one.
    function.__qualname__ += f"_{PACKAGE_STAMP}"
    try:
        loop = attempt(is_cached=True)
    except RuntimeError:  # No cache folder is writable.
        return attempt(is_cached=False)
    if stats := getattr(loop, "stats", None):  # With NUMBA_DISABLE_JIT it is a plain function.
        _remove_stale_files(stats.cache_path)
    if hasattr(loop, "_cache"):  # numba has no public way to this. Should it go, loops are cached as numba does it.
        vars(loop)["_cache"] = _ForgivingCache(vars(loop)["_cache"], function.__qualname__)
    return loop


@cache
def _remove_stale_files(folder: str) -> None:
    """Delete what other releases have compiled into one of our cache folders, which is 5 to 8 MB for each release."""
    with suppress(OSError):
        stale = [
            Path(folder, name)
            for name in os.listdir(folder)
            if name.endswith((".nbi", ".nbc")) and PACKAGE_STAMP not in name
        ]
        if stale:  # pip leaves the files of folders that this release no longer has, too.
            stale += [path for path in Path(__file__).parents[1].rglob("*.nb[ic]") if PACKAGE_STAMP not in path.name]
        for path in stale:
            path.unlink(missing_ok=True)


def compiled(function: Function) -> Function:
    """Compile on first call, with strict floating-point arithmetic."""
    return _compile(function, False)


def vectorized(function: Function) -> Function:
    """Compile on first call, and let sums be reordered so that they run in SIMD registers."""
    return _compile(function, REORDERING)


def inlined(function: Function) -> Function:
    """Compile as a part of the loop that calls it, with that loop's arithmetic.

    It is for a step that has one caller, or is tiny. numba would otherwise optimise it twice: alone and in the caller.
    """
    return _compile(function, False, inline="always")


def vectorized_with_gil(function: Function) -> Function:
    """As `vectorized`, but keep the GIL: for a loop so quick that handing it to another thread would take longer."""
    return _compile(function, REORDERING, nogil=False)
