"""Where tasks run: in this process, or in worker processes on this machine."""

import queue
import sys
import time
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from importlib import import_module
from typing import Protocol, TypeAlias

from threadpoolctl import threadpool_limits

from precobench.contracts.clean_start import generators_preserved
from precobench.keys.settings import changes_are_no_settings
from precobench.loading.sources import importable_by_children
from precobench.workers.job import Job, Row, Task
from precobench.workers.runner import Runner
from precobench.workers.supervisor import Supervisor

Pending: TypeAlias = Future[tuple[list[Row], float]]


class Backend(Protocol):
    def capacity(self) -> int:
        """How many tasks to keep under way."""

    def submit(self, task: Task) -> Pending:
        """The task's rows, and the seconds of work that they took."""

    def close(self) -> None:
        """Stop at once, whatever is under way."""


class InProcess:
    """For debuggers and small runs. A hang or a crash takes the whole run with it."""

    def __init__(self, job: Job) -> None:
        import_module("scipy.linalg")  # its BLAS must be loaded to be limited
        self._undo = ExitStack()
        self._undo.enter_context(threadpool_limits(1))
        self._undo.callback(sys.path.__setitem__, slice(None), list(sys.path))
        self._undo.enter_context(importable_by_children(job.sources))
        self._undo.enter_context(generators_preserved())
        if isinstance(job.settings, Mapping):
            self._undo.enter_context(changes_are_no_settings(job.settings))
        self.runner = Runner(job)

    def capacity(self) -> int:
        return 1

    def submit(self, task: Task) -> Pending:
        done: Pending = Future()
        started = time.perf_counter()
        done.set_result((self.runner.run(task), time.perf_counter() - started))
        return done

    def close(self) -> None:
        self._undo.close()


class LocalWorkers:
    """One joblib (loky) process for each worker, so that a crash names its trial."""

    def __init__(self, job: Job, workers: int) -> None:
        self._supervisors = [Supervisor(job) for _ in range(workers)]
        self._idle: queue.LifoQueue[Supervisor] = queue.LifoQueue()
        for supervisor in self._supervisors:
            self._idle.put(supervisor)
        self._threads = ThreadPoolExecutor(workers)

    def capacity(self) -> int:
        return 2 * len(self._supervisors)

    def submit(self, task: Task) -> Pending:
        return self._threads.submit(self._run, task)

    def _run(self, task: Task) -> tuple[list[Row], float]:
        supervisor = self._idle.get()
        try:
            return supervisor.run(task)
        finally:
            self._idle.put(supervisor)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for supervisor in self._supervisors:
            supervisor.close()
        self._threads.shutdown()
