"""Running work side by side: the parts of one computation on threads, and independent chunks through joblib."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, effective_n_jobs

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

SECONDS_WORTH_THREADS = 0.002  # Starting and joining two takes about a tenth of this.
CHUNKS_PER_WORKER = 8


def in_threads(
    function: Callable[[Task], Outcome], tasks: Sequence[Task], n_jobs: int | None, seconds: float
) -> Iterator[Outcome]:
    """Map over the parts of one computation, expected to take `seconds` in all, in order.

    joblib polls its workers every 10 ms, which is too slow for these. The threads end with the call, so none is left
    to trouble a fork.
    """
    if seconds < SECONDS_WORTH_THREADS or len(tasks) < 2 or n_jobs in (None, 1):
        yield from map(function, tasks)
        return
    n_threads = n_jobs if n_jobs and n_jobs > 0 else max(1, cpu_count() + 1 + (n_jobs or 0))
    with ThreadPoolExecutor(min(n_threads, len(tasks))) as pool:
        yield from pool.map(function, tasks)


def chunk_size(n_items: int, n_jobs: int | None) -> int:
    """Return a size that gives each worker several chunks, so that all finish at about one time."""
    return max(1, math.ceil(n_items / (CHUNKS_PER_WORKER * effective_n_jobs(n_jobs))))


def in_chunks(
    function: Callable[[Task], Outcome],
    chunks: Sequence[Task],
    sizes: Sequence[int],
    *,
    n_jobs: int | None,
    progress: bool,
    unit: str,
) -> list[Outcome]:
    """Map over independent chunks of `sizes` items: on threads, unless the user has set another joblib back end."""
    with ExitStack() as stack:
        bar = stack.enter_context(_progress_bar(sum(sizes), unit)) if progress else None
        results: list[Outcome] = []
        for size, result in zip(sizes, _stream(function, chunks, n_jobs), strict=True):
            results.append(result)
            if bar is not None:
                bar.update(size)
        return results


def _stream(function: Callable[[Task], Outcome], chunks: Sequence[Task], n_jobs: int | None) -> Iterable[Outcome]:
    if effective_n_jobs(n_jobs) == 1:
        return map(function, chunks)
    try:
        parallel = Parallel(n_jobs, prefer="threads", return_as="generator")
    except ValueError:  # joblib's "multiprocessing" back end returns lists only.
        parallel = Parallel(n_jobs, prefer="threads")
    results: Iterable[Outcome] = parallel(delayed(function)(chunk) for chunk in chunks)
    return results


def _progress_bar(total: int, unit: str) -> Any:
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress=True needs tqdm: pip install tqdm") from error
    return tqdm(total=total, unit=unit)
