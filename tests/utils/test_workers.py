"""No worker outlives an interrupted call, and faults come in order."""

import threading

import pytest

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
