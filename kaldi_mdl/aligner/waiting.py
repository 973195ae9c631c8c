"""Ending the aligner's steps when their work ends.

It reads its workers' results from a queue, and looks whether they have finished only when a read
has timed out. So each of its hundreds of steps ends with a second of sleep.
"""

from __future__ import annotations

import queue
from collections.abc import Callable
from typing import Any

_LOOK_EVERY = 0.005  # seconds


def prompt(new_worker: Callable[..., Any]) -> Callable[..., Any]:
    """Make the same threads or processes, whose queue is empty just when all have exited."""

    def watched(job_name: int, results: Any, *rest: Any) -> Any:
        if not isinstance(results.get, _Reader):
            results.get = _Reader(results.get)
        worker = new_worker(job_name, results, *rest)
        results.get.workers.append(worker)
        return worker

    return watched


class _Reader:
    def __init__(self, own_get: Callable[..., Any]) -> None:
        self._own_get = own_get
        self.workers: list[Any] = []

    def __call__(self, timeout: float | None = None) -> Any:
        while True:
            # Asked before the read: a worker may put its result and exit just after one.
            have_exited = not any(worker.is_alive() for worker in self.workers)
            try:
                return self._own_get(not have_exited, _LOOK_EVERY)
            except queue.Empty:
                if have_exited:
                    break
        for worker in self.workers:
            if not worker.finished.is_set():  # the aligner would wait for it for ever
                worker.finished.set()
                return RuntimeError(f"job {worker.job_name} was killed; check the free memory")
        self.workers.clear()  # they refer to the queue, and hold its pipes open
        raise queue.Empty
