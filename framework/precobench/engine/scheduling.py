"""Hand out the trials that the store lacks, and commit them as they finish."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, wait

import numpy as np
from numpy.typing import NDArray

from precobench.engine.reuse import Cells
from precobench.workers.backends import Backend, Pending
from precobench.workers.job import Task

_TASK_SECONDS = 0.25  # long enough to hide the cost of a task, short enough to lose little
_TASK_TRIALS = 2000
_LONGEST_TASK = 60  # times the usual: a drop that takes longer is split, and shares less
_FEWEST_CELLS = 16


class _TaskSize:
    """Sizes tasks from the speed of the last one."""

    def __init__(self) -> None:
        self.trials = 1

    def observe(self, trials: int, seconds: float) -> None:
        fitting = int(trials * _TASK_SECONDS / max(seconds, 1e-6))
        self.trials = max(1, min(fitting, 4 * trials, _TASK_TRIALS))


def _tasks(missing: NDArray[np.bool_], size: _TaskSize) -> Iterator[Task]:
    """A task holds all that its drops lack, so that their trials can share work."""
    start = 0
    while start < len(missing):
        cells = np.flatnonzero(missing[start])
        ahead = missing[start : start + max(1, size.trials // max(1, len(cells)))]
        alike = (ahead == ahead[0]).all(axis=1)
        stop = start + (len(ahead) if alike.all() else int(alike.argmin()))
        while len(cells):
            most = max(_FEWEST_CELLS, _LONGEST_TASK * size.trials)
            yield Task(tuple(cells[:most].tolist()), range(start, stop))
            cells = cells[most:]
        start = stop


def fill(
    missing: NDArray[np.bool_], backend: Backend, cells: Cells, advance: Callable[[int], None]
) -> None:
    """Run the trials marked in `missing`, (drops, cells)."""
    size = _TaskSize()
    tasks = _tasks(missing, size)
    under_way: set[Pending] = set()
    while True:
        while len(under_way) < backend.capacity() and (task := next(tasks, None)):
            under_way.add(backend.submit(task))
        if not under_way:
            return
        finished, under_way = wait(under_way, timeout=1, return_when=FIRST_COMPLETED)
        for pending in sorted(finished, key=lambda each: each.exception() is not None):
            rows, seconds = pending.result()
            cells.add(rows)
            size.observe(len(rows), seconds)
            advance(len(rows))
