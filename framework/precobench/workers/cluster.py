"""Run on dask.distributed. Code and input files travel with the job: no shared disk is needed."""

import multiprocessing
import shutil
import tempfile
import threading
import time
import uuid
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from precobench.contracts.errors import InputError
from precobench.keys import input_files
from precobench.keys.fingerprint import framework_digest
from precobench.keys.input_files import InputFile
from precobench.workers.backends import Pending
from precobench.workers.job import Job, Row, Task
from precobench.workers.supervisor import Supervisor

_CONNECT_SECONDS = 10


class _JobPlugin(WorkerPlugin):  # type: ignore[misc]
    """The scheduler hands this to every worker, also to those that join later.

    Each of a worker's threads supervises a process of its own, so a plugin that hangs or crashes
    cannot take the dask worker with it.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self._contents = {
            path: {m.relative_to(path.parent): m.read_bytes() for m in input_files.members(path)}
            for path in job.files
        }

    def setup(self, worker: Any) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="precobench-", dir=worker.local_directory))
        self._supervisors: dict[int, Supervisor] = {}
        files = {}
        for number, (path, members) in enumerate(self._contents.items()):
            for relative, data in members.items():
                copy = self._folder / str(number) / relative
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(data)
            files[path] = InputFile(self._folder / str(number) / path.name, None)
        self._job, self._contents = replace(self._job, files=files), {}

    def run(self, task: Task) -> tuple[list[Row], float]:
        if self._job.framework != framework_digest():
            raise InputError("A dask worker has another version of precobench than this machine.")
        # A nanny starts its worker as a daemon, which multiprocessing forbids to have children.
        # Ours leave by themselves when their parent does.
        multiprocessing.current_process().daemon = False
        thread = threading.get_ident()
        if thread not in self._supervisors:
            self._supervisors[thread] = Supervisor(self._job)
        return self._supervisors[thread].run(task)

    def teardown(self, worker: Any) -> None:
        for supervisor in list(self._supervisors.values()):
            supervisor.close()
        shutil.rmtree(self._folder, ignore_errors=True)


def _run_on_worker(plugin: str, task: Task) -> tuple[list[Row], float]:
    return get_worker().plugins[plugin].run(task)


class Cluster:
    """A connection to a scheduler that is already running. With no workers yet, tasks wait."""

    def __init__(self, job: Job, address: str) -> None:
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a dask scheduler at {address}: {error}") from error
        self._name = f"precobench-{uuid.uuid4().hex}"
        self._under_way: set[Any] = set()
        self._threads, self._counted = 0, 0.0
        try:
            self._client.register_plugin(_JobPlugin(job), name=self._name)
        except ImportError as error:
            self.close()
            raise InputError(f"Install precobench on the whole cluster: {error}") from error

    def capacity(self) -> int:
        if time.monotonic() - self._counted > 1:
            with suppress(OSError):  # the tasks under way report a lost scheduler
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return 2 * max(1, self._threads)

    def submit(self, task: Task) -> Pending:
        pending: Pending = Future()

        def finish(remote: Any) -> None:
            self._under_way.discard(remote)
            try:
                pending.set_result(remote.result())
            except (CancelledError, KilledWorker, OSError) as error:
                pending.set_exception(InputError(f"The cluster lost a task: {error}"))
            except Exception as error:
                pending.set_exception(error)

        remote = self._client.submit(_run_on_worker, self._name, task, pure=False)
        self._under_way.add(remote)
        remote.add_done_callback(finish)
        return pending

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self._client.cancel(list(self._under_way))
            self._client.unregister_worker_plugin(self._name)
        self._client.close()
