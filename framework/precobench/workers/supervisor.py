"""Keep one worker process going. A trial that hangs or kills it fails alone."""

import os
import re
import shutil
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor

from precobench.contracts.errors import InputError
from precobench.referee.results.outcome import Outcome
from precobench.workers import process, spares
from precobench.workers.job import Job, Row, Task

_MOST_CRASHES = 3  # crashes in a row after which ever fewer of a cell's drops are tried


class _Crash(Exception):
    """The process ended. `trial` is the (cell, drop) it was on, if any."""

    def __init__(self, trial: tuple[int, ...], outcome: Outcome, *, timed_out: bool) -> None:
        self.trial, self.outcome, self.timed_out = trial, outcome, timed_out


class _NewProcess:
    """A loky process. Its first call must be `process.start`, which is kept as its initializer."""

    def __init__(self) -> None:
        self._pool: Any = None
        self._lock, self._stopped = threading.Lock(), False

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with self._lock:
            if self._stopped:
                raise InputError("The run was stopped.")
            if self._pool is None:  # loky replaces a process that grows, and that must start alike
                self._pool = ProcessPoolExecutor(
                    max_workers=1, initializer=function, initargs=arguments, env=spares.ONE_THREAD
                )
                return None
            future = self._pool.submit(function, *arguments)
            # loky's thread fails if it is shut down before it has passed a call on.
            while not (future.running() or future.done()):
                time.sleep(0.001)
        return future.result()

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            if self._pool is not None:
                self._pool.shutdown(kill_workers=True)


class Supervisor:
    """One process, started on first use and again after each crash."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._folder = Path(tempfile.mkdtemp(prefix="precobench-"))
        self._worker: spares.Spare | _NewProcess | None = None
        self._lock = threading.Lock()
        self._closed = False
        self._crashed_entries: set[tuple[str, ...]] = set()
        self._crashes_in_a_row: Counter[int] = Counter()
        self._last_failure: dict[int, Outcome] = {}

    def run(self, task: Task) -> tuple[list[Row], float]:
        """Every trial of the task, and the seconds that the worker spent on them.

        Precoders that have crashed run one trial at a time, so they cost others nothing.
        """
        rows: list[Row] = []
        seconds, unexplained, crashed_at = 0.0, 0, {}
        while together := tuple(n for n in task.cells if not self._has_crashed(n)):
            try:
                rows, seconds = self._call(task._replace(cells=together))
                break
            except _Crash as crash:
                if crash.trial:
                    self._crashed_entries.add(self._job.cells[crash.trial[0]].entry)
                    crashed_at[crash.trial] = crash
                elif (unexplained := unexplained + 1) == _MOST_CRASHES:
                    raise InputError(f"Workers keep stopping: {crash.outcome.message}") from None
        for cell in sorted(set(task.cells) - set(together)):
            for drop in task.drops:
                row, spent = self._alone(cell, drop, crashed_at.get((cell, drop)))
                rows.append(row)
                seconds += spent
        return rows, seconds

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._worker is not None:
                self._worker.stop()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _has_crashed(self, cell: int) -> bool:
        return self._job.cells[cell].entry in self._crashed_entries

    def _alone(self, cell: int, drop: int, crash: _Crash | None) -> tuple[Row, float]:
        if (crashes := self._crashes_in_a_row[cell]) >= _MOST_CRASHES and crashes.bit_count() > 1:
            self._crashes_in_a_row[cell] += 1  # at each power of two it gets another chance
            message = f"not tried after {_MOST_CRASHES} drops in a row"
            outcome = Outcome("failed", f"{message}: {self._last_failure[cell].message}")
            return Row(cell, drop, outcome), 0.0
        # A first crash may have come from outside, so it gets a second try. A timeout does not.
        if crash is None or not crash.timed_out:
            try:
                rows, seconds = self._call(Task((cell,), range(drop, drop + 1)))
            except _Crash as second:
                crash = second
            else:
                self._crashes_in_a_row[cell] = 0
                return rows[0], seconds
        self._crashes_in_a_row[cell] += 1
        self._last_failure[cell] = crash.outcome
        return Row(cell, drop, crash.outcome), 1.0

    def _call(self, task: Task) -> tuple[list[Row], float]:
        try:
            with self._lock:
                if self._closed:
                    raise InputError("The run was stopped.")
                is_new = self._worker is None
                worker = self._worker = self._worker or spares.take() or _NewProcess()
            if is_new:
                worker.call(process.start, self._job, self._folder, os.getpid())
            return worker.call(process.run, task)
        except BrokenExecutor as error:
            with self._lock:
                worker.stop()
                self._worker = None
            raise self._explain_crash(error) from None

    def _explain_crash(self, error: Exception) -> _Crash:
        def take(name: str) -> str:
            file = self._folder / name
            text = file.read_text(errors="replace") if file.exists() else ""
            file.unlink(missing_ok=True)
            return text.strip()

        trial = tuple(map(int, take(process.CURRENT_TRIAL).split()))
        stack = take(process.LAST_STACK)
        timed_out = stack.startswith("Timeout")
        code = re.search(r"exit codes of the workers are \{(.*)\}", str(error))
        message = f"the worker process died ({code[1] if code else 'cause unknown'})"
        if timed_out:
            message = f"timed out after {self._job.timeout:g} s"
        return _Crash(trial, Outcome("failed", message, _user_frames(stack)), timed_out=timed_out)


def _user_frames(stack: str) -> str:
    """The main thread comes last in the dump, innermost frame first. Stop at the harness."""
    frames = re.findall(r'^  File ".*$', stack.rpartition("(most recent call first):")[2], re.M)
    harness = str(Path(__file__).parents[1]) + os.sep
    frames = [frame for frame in frames if f"{harness}keys" not in frame]
    own = next((n for n, frame in enumerate(frames) if harness in frame), len(frames))
    return "\n".join(["Stack (most recent call last):", *reversed(frames[:own])]) if own else ""
