"""The queue that ends the aligner's steps, with workers made as its own are."""

import multiprocessing
import os
import queue
import signal
import threading

import pytest

from kaldi_mdl.aligner.waiting import prompt

FORK = multiprocessing.get_context("fork")
THREADS = threading.Thread, threading.Event, queue.Queue
PROCESSES = FORK.Process, FORK.Event, FORK.Queue
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def gathered(kind, jobs, work):
    """As the aligner reads, but with a timeout that no test would outlive."""
    new_runner, new_event, new_queue = kind

    def new_worker(job_name, results):
        finished = new_event()
        worker = new_runner(target=lambda: (work(job_name, results.put), finished.set()))
        worker.job_name, worker.finished = job_name, finished
        return worker

    results, found = new_queue(50), []
    workers = [prompt(new_worker)(job, results) for job in range(jobs)]
    for worker in workers:
        worker.start()
    while True:
        try:
            found.append(results.get(timeout=1e6))
        except queue.Empty:
            assert all(worker.finished.is_set() for worker in workers)
            return found


@pytest.mark.parametrize("kind", [THREADS, PROCESSES])
def test_no_result_is_lost_however_large_or_late(kind):
    def work(job, put):
        for number in range(60):
            put((job, number, b""))
        threading.Event().wait(0.0025 * job)
        put((job, 60, bytes(300_000)))

    for _ in range(10):
        found = sorted(result[:2] for result in gathered(kind, 4, work))
        assert found == [(job, number) for job in range(4) for number in range(61)]


def test_a_killed_worker_is_an_error_and_no_endless_wait():
    (error,) = gathered(PROCESSES, 1, lambda *_: os.kill(os.getpid(), signal.SIGKILL))
    assert "job 0 was killed" in str(error)
