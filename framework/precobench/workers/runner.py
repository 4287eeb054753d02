"""Run tasks in this process, sharing whatever trials on one drop have in common."""

import copy
import itertools
import pickle
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, TypeAlias

from precobench.contracts.errors import ContractError
from precobench.contracts.parameters import map_paths, values_of
from precobench.contracts.scenarios import Extent
from precobench.contracts.sharing import SHARED_RESULTS, SharedResults
from precobench.keys import input_files
from precobench.referee.copies import own_copy
from precobench.referee.outcome import Outcome, outcome_of
from precobench.referee.simulated_drop import SimulatedDrop
from precobench.referee.streams import stream
from precobench.referee.trial import run_trial
from precobench.workers.job import Cell, DropSetting, Job, Row, Task

Watch: TypeAlias = Callable[[int, int, bool], AbstractContextManager[Any]]
"""Wraps the work on (cell, drop, whether it is only loading), so that a supervisor can blame it."""


class _DropState:
    """What the trials on one drop may reuse."""

    def __init__(self, index: int, *, across_settings: bool) -> None:
        self.index, self.across_settings = index, across_settings
        self.simulated: SimulatedDrop | None = None
        self.outcomes: dict[Hashable, Outcome] = {}
        self.shared = SharedResults()


class Runner:
    """Holds a job's plugins, loaded and set up once."""

    def __init__(self, job: Job, watch: Watch = lambda *_: nullcontext()) -> None:
        self._job, self._watch = job, watch
        self._parts: dict[str, Any] = {}
        self._extents: dict[str, Extent] = {}

    def run(self, task: Task) -> list[Row]:
        return list(self._rows(task))

    def replay(self, cell: int, drop: int) -> Outcome:
        """One trial, whose exception is not caught."""
        return self._trial(self._job.cells[cell], _DropState(drop, across_settings=False))

    def _rows(self, task: Task) -> Iterator[Row]:
        cells = self._job.cells
        ordered = sorted(task.cells, key=lambda number: cells[number].setting)
        groups = [
            list(group) for _, group in itertools.groupby(ordered, lambda n: cells[n].setting)
        ]
        for index in task.drops:
            state = _DropState(index, across_settings=len(groups) > 1)
            for group in groups:
                for number in group:
                    yield number, index, self._outcome(number, state)
                state.simulated = None

    def _outcome(self, number: int, state: _DropState) -> Outcome:
        cell = self._job.cells[number]
        try:
            if cell.precoder not in self._parts or cell.setting.scenario not in self._parts:
                with self._watch(number, state.index, True):
                    self._part(cell.setting.scenario)
                    self._part(cell.precoder)
            with self._watch(number, state.index, False):
                return self._trial(cell, state)
        except (Exception, SystemExit) as error:
            return outcome_of(error)

    def _trial(self, cell: Cell, state: _DropState) -> Outcome:
        simulated = state.simulated = state.simulated or self._simulate(cell.setting, state.index)
        precoder = self._part(cell.precoder)
        # A precoder that is not shown the beliefs does the same wherever the truth is the same.
        memo: Hashable = None
        if state.across_settings and (knows := getattr(precoder, "knows", None)) != "beliefs":
            uplink = cell.setting.uplink if knows == "uplink" else ""
            memo = (*cell[1:], simulated.truth_digest, simulated.seed, simulated.blocks, uplink)
            if memo in state.outcomes:
                return state.outcomes[memo]
        token = SHARED_RESULTS.set(state.shared)
        try:
            outcome = run_trial(own_copy(precoder), simulated, cell.conditions)
        finally:
            SHARED_RESULTS.reset(token)
        if memo is not None:
            state.outcomes[memo] = outcome
        return outcome

    def _simulate(self, setting: DropSetting, index: int) -> SimulatedDrop:
        scenario, extent = self._part(setting.scenario), self._extents[setting.scenario]
        drop = scenario.draw(stream(setting.seed, index, "drop"), index)
        uplink = self._part(setting.uplink)
        simulated = SimulatedDrop(
            drop, seed=setting.seed, index=index, blocks=setting.blocks, uplink=uplink
        )
        if drop.shape != (extent.antennas, extent.users):
            raise ContractError(
                f"{scenario.name} drew {drop.shape} antennas and users, "
                f"not {(extent.antennas, extent.users)}"
            )
        return simulated

    def _part(self, key: str) -> Any:
        if key not in self._parts:
            part = self._job.parts[key]
            part = pickle.loads(part) if isinstance(part, bytes) else copy.copy(part)
            for name, value in values_of(part).items():
                vars(part)[name] = map_paths(value, self._local_path)
            if hasattr(part, "setup"):
                self._extents[key] = part.setup()
            self._parts[key] = part
        return self._parts[key]

    def _local_path(self, path: Path) -> Path:
        file = self._job.files[path]
        if file.stamp is not None and file.stamp != input_files.stamp(file.path):
            raise ContractError(f"{path} changed during the run; run the command again")
        return file.path
