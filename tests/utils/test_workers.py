"""No worker outlives an interrupted call, and faults come in order."""

import signal
import threading
from concurrent.futures import CancelledError

import joblib
import pytest
from reference import fit_pair, random_series

from nufftcf_sklearn import CorrelationFeatures, estimate_delay, fit_delay_model
from nufftcf_sklearn._utils import jit, workers
from nufftcf_sklearn._utils.workers import in_chunks, stop_if_abandoned


def test_an_interrupt_stops_the_running_tasks_and_drops_the_waiting_ones():
    has_started, finished, threads_before = threading.Event(), [], threading.active_count()

    def task(number):
        if threading.current_thread() is threading.main_thread():  # Where Python delivers Ctrl-C.
            has_started.wait()
            raise KeyboardInterrupt
        has_started.set()
        for _ in range(2000):
            stop_if_abandoned()
            threading.Event().wait(0.01)
        finished.append(number)

    with pytest.raises(KeyboardInterrupt):
        in_chunks(task, range(50), [1] * 50, n_jobs=2, progress=False, unit="task")
    assert (finished, threading.active_count()) == ([], threads_before)


def test_the_first_fault_is_raised_even_if_a_later_one_comes_sooner():
    def task(number):
        threading.Event().wait(0.05 * (number == 0))
        raise ValueError(number)

    with pytest.raises(ValueError, match="0"):
        in_chunks(task, range(5), [1] * 5, n_jobs=2, progress=False, unit="task")


def test_a_long_call_says_so_once_and_stays_reliable(caplog, monkeypatch):
    fitted = fit_pair(n_days=600, normalization="pearson")
    estimate_delay(fitted, range(30, 90), n_resamples=64)
    assert not caplog.records
    monkeypatch.setattr(workers, "SECONDS_WORTH_A_NOTICE", 1e-9)
    assert estimate_delay(fitted, range(30, 90), n_resamples=64, random_state=0).reliable
    fit_delay_model(fitted, range(30, 90))
    CorrelationFeatures().fit_transform([random_series()])
    assert [record.message.split(" will take")[0] for record in caplog.records] == [
        "Drawing 64 replicates",
        "Fitting the delay model",
        "Describing 1 curves",
    ]


def test_the_parent_compiles_before_its_processes_start():
    in_parent = []

    def task(chunk):
        in_parent.append(chunk)
        return sum(chunk)

    with joblib.parallel_config(backend="loky"):
        assert in_chunks(task, [[1, 2], [3, 4]], [2, 2], n_jobs=2, progress=False, unit="item") == [3, 7]
    assert in_parent == [[1]]


def test_the_compiled_files_of_other_releases_are_removed(tmp_path):
    names = [
        f"a.loop_{jit.PACKAGE_STAMP}-1.py311.nbi",
        "a.cpython-311.pyc",
        "a.loop_0123456789ab-1.py311.1.nbc",
        "a.loop-1.py311.nbi",
    ]
    for name in names:
        (tmp_path / name).touch()
    jit._remove_stale_files(str(tmp_path))
    assert {path.name for path in tmp_path.iterdir()} == set(names[:2])


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="It sends a signal to the main thread.")
def test_an_interrupt_does_not_wait_for_a_long_step():
    may_finish, has_stopped = threading.Event(), threading.Event()

    def step(task):
        assert threading.current_thread() is not threading.main_thread()
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        may_finish.wait()
        with pytest.raises(CancelledError):
            stop_if_abandoned()
        has_stopped.set()

    with pytest.raises(KeyboardInterrupt):
        list(workers.in_threads(step, [0], 1, seconds=100))
    may_finish.set()
    assert has_stopped.wait(60)


def test_a_long_step_returns_its_result_or_its_fault():
    assert workers.interruptibly(lambda: 3, 100) == 3
    with pytest.raises(ZeroDivisionError):
        workers.interruptibly(lambda: 1 / 0, 100)


def test_a_back_end_without_n_jobs_takes_its_own_default():
    class Cluster(joblib.parallel.ThreadingBackend):
        default_n_jobs = 5

    with joblib.parallel_config(backend=Cluster()):
        assert [workers.count_workers(n_jobs) for n_jobs in (None, 1, 2)] == [5, 1, 2]
        assert workers.count_workers(None, is_local=True) == 1
    with joblib.parallel_config(backend=Cluster(), n_jobs=3):
        assert workers.count_workers(None) == 3
