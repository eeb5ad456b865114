"""Running work side by side: on threads that end with the call, or on the joblib back end that the user has set."""

import logging
import math
import operator
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, TypeVar, cast

from joblib import Parallel, delayed
from joblib.parallel import ThreadingBackend, get_active_backend

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

SECONDS_WORTH_THREADS = 0.002  # Starting and joining two takes about a tenth of this.
SECONDS_WORTH_A_NOTICE = 10  # From about here on, a user wonders whether a call hangs.
SECONDS_BETWEEN_INTERRUPTS = 0.25  # The longest that compiled code should run at a time, since it ignores Ctrl-C.
CHUNKS_PER_WORKER = 8  # A worker that finishes first then idles for about an eighth of the call at most.
TASKS_AHEAD_PER_THREAD = 4  # Enough to keep all threads busy, and few enough that the results in waiting stay small.

_worker = threading.local()  # While a thread runs a task, its `abandoned` is the event that says to stop.


def count_workers(n_jobs: int | None, is_local: bool = False) -> int:
    """Return the number of workers that `n_jobs` stands for under `joblib.parallel_config`; inside a task, 1.

    If no number is set, the back end has its own default, which for Dask is the whole cluster. That does not hold for
    work that `is_local`, on the threads of this process.
    """
    if getattr(_worker, "abandoned", None) is not None:
        return 1
    if n_jobs is None:
        backend, configured = get_active_backend()
        n_jobs = configured or (1 if is_local else getattr(backend, "default_n_jobs", 1))
    return 1 if n_jobs == 1 else int(_backend().effective_n_jobs(n_jobs))


def _backend() -> Any:
    """Return the joblib back end that the user has set, or else the threading one."""
    return get_active_backend(prefer="threads")[0]


def stop_if_abandoned() -> None:
    """Raise in a worker whose caller has been interrupted. Long tasks call this between their items."""
    if (abandoned := getattr(_worker, "abandoned", None)) is not None and abandoned.is_set():
        raise CancelledError


def interruptibly(work: Callable[[], Outcome], seconds: float) -> Outcome:
    """Return `work()`, a step of about so many `seconds` that cannot be split and releases the GIL, such as a sort.

    A long one runs on a thread of its own, so that Ctrl-C reaches the caller at once. That thread is then left to
    finish, or to reach a `stop_if_abandoned`.
    """
    if seconds < SECONDS_BETWEEN_INTERRUPTS or threading.current_thread() is not threading.main_thread():
        return work()
    outcome: Future[Outcome] = Future()
    abandoned = threading.Event()

    def run() -> None:
        try:
            outcome.set_result(_as_worker(abandoned, operator.call, work))
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    try:
        thread.start()
        while thread.is_alive():
            thread.join(SECONDS_BETWEEN_INTERRUPTS)  # On Windows, a wait without a limit ignores Ctrl-C too.
    finally:
        abandoned.set()
    return outcome.result()


def _on_threads(
    function: Callable[[Task], Outcome], tasks: Sequence[Task], n_threads: int
) -> Generator[Outcome, None, None]:
    """Map in order. joblib's own threads are polled every 10 ms only, and run on after Ctrl-C.

    The caller is one of the threads: one that only waited would hand the GIL to and fro, and leave its core cold.
    """
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(n_threads - 1)
    function = partial(_as_worker, abandoned, function)
    waiting: deque[tuple[Task, Future[Outcome]]] = deque()
    try:
        for task in tasks:
            waiting.append((task, pool.submit(function, task)))
            if len(waiting) > TASKS_AHEAD_PER_THREAD * n_threads:
                yield _first_result(function, waiting)
        while waiting:
            yield _first_result(function, waiting)
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def _as_worker(abandoned: threading.Event, function: Callable[[Task], Outcome], task: Task) -> Outcome:
    _worker.abandoned = abandoned
    try:
        return function(task)
    finally:
        _worker.abandoned = None


def _first_result(function: Callable[[Task], Outcome], waiting: deque[tuple[Task, Future[Outcome]]]) -> Outcome:
    """Pop the first task and return its result. Until it is done, run the tasks that no other thread has begun."""
    for index in range(len(waiting)):
        task, future = waiting[index]
        if not waiting[0][1].done() and future.cancel():
            run_here: Future[Outcome] = Future()
            waiting[index] = task, run_here
            try:
                run_here.set_result(function(task))
            except Exception as error:  # Raised in its turn, so that the same error comes first whatever n_jobs is.
                run_here.set_exception(error)
    return waiting.popleft()[1].result()


def in_threads(
    function: Callable[[Task], Outcome], tasks: Sequence[Task], n_jobs: int | None, seconds: float
) -> Iterator[Outcome]:
    """Yield `function(task)` for each task, in order, on up to `n_jobs` threads.

    `seconds` is the expected time of all tasks on one core. Work too short to pay for threads runs in the caller's.
    """
    n_threads = 1 if seconds < SECONDS_WORTH_THREADS or len(tasks) < 2 else count_workers(n_jobs, is_local=True)
    if n_threads > 1:
        return _on_threads(function, tasks, n_threads)
    if seconds < SECONDS_BETWEEN_INTERRUPTS:
        return map(function, tasks)
    return (interruptibly(partial(function, task), seconds / len(tasks)) for task in tasks)


def chunk_size(n_items: int, n_jobs: int | None) -> int:
    """Return a size that gives each worker several chunks, so that all finish at about one time."""
    return max(1, math.ceil(n_items / (CHUNKS_PER_WORKER * count_workers(n_jobs))))


def announce_long_call(seconds: float, n_jobs: int | None, progress: bool, work: str, advice: str) -> None:
    """Log that some `work` will take long, given its `seconds` on one core, unless a progress bar will show it.

    That says nothing against the result, so it is no warning. The logger "nufftcf_sklearn" prints it by default.
    """
    if progress or seconds < SECONDS_WORTH_A_NOTICE:
        return
    n_workers = count_workers(n_jobs)
    if seconds / n_workers >= SECONDS_WORTH_A_NOTICE:
        remedies = advice + ", or n_jobs=-1" * (n_workers == 1)
        notice = "%s will take roughly %.0f s. To shorten that, use %s. progress=True shows a bar."
        logging.getLogger("nufftcf_sklearn").warning(notice, work, float(f"{seconds / n_workers:.1g}"), remedies)


def in_chunks(
    function: Callable[[Task], Outcome],
    chunks: Sequence[Task],
    sizes: Sequence[int],
    *,
    n_jobs: int | None,
    progress: bool,
    unit: str,
) -> list[Outcome]:
    """Return `function(chunk)` for each chunk, in order: on threads, unless the user has set another joblib back end.

    Parameters
    ----------
    function : callable
        It must be picklable, for back ends that use processes.
    chunks : sequence
        Independent batches of items. Each must support slicing.
    sizes : sequence of int
        The number of items in each chunk.
    n_jobs, progress
        The user's settings.
    unit : str
        What the progress bar calls an item.
    """
    results: list[Outcome] = []
    with progress_bar(sum(sizes), unit, progress) as advance, closing(_stream(function, chunks, n_jobs)) as stream:
        for size, result in zip(sizes, stream, strict=True):
            results.append(result)
            advance(size)
    return results


def _stream(
    function: Callable[[Task], Outcome], chunks: Sequence[Task], n_jobs: int | None
) -> Generator[Outcome, None, None]:
    n_workers = count_workers(n_jobs)
    if n_workers == 1 or not chunks:
        yield from map(function, chunks)
    elif isinstance(_backend(), ThreadingBackend):
        yield from _on_threads(function, chunks, n_workers)
    else:
        function(cast(Any, chunks[0])[:1])  # This compiles into the cache, or else each process would do so by itself.
        try:
            parallel = Parallel(n_jobs, return_as="generator")
        except ValueError:  # joblib's "multiprocessing" back end returns lists only.
            parallel = Parallel(n_jobs)
        yield from parallel(delayed(function)(chunk) for chunk in chunks)


@contextmanager
def progress_bar(total: int | None, unit: str, is_shown: bool) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a tqdm bar of `total` items, each called `unit`. It does nothing unless shown."""
    if not is_shown:
        yield lambda count: None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress=True needs tqdm: pip install tqdm") from error
    with tqdm(total=total, unit=unit) as bar:
        yield bar.update
