"""Run tasks in this process, sharing whatever trials on one drop have in common."""

import copy
import itertools
import pickle
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from time import perf_counter
from typing import Any, TypeAlias

from precobench.contracts.errors import ContractError
from precobench.contracts.parameters import map_paths, values_of
from precobench.contracts.precoders import LongTermPrecoder, Precoder, StatisticalPrecoder
from precobench.contracts.scenarios import Extent
from precobench.engine import input_files
from precobench.engine.copies import own_copy
from precobench.engine.designers import statistical_knowledge
from precobench.engine.job import Cell, Job, Row, Setting, Task
from precobench.engine.outcome import Outcome, outcome_of
from precobench.engine.streams import stream
from precobench.engine.trial import run_trial
from precobench.engine.world import World

Watch: TypeAlias = Callable[[int, int, bool], AbstractContextManager[Any]]
"""Wraps the work on (cell, drop, whether it is only loading), so that a supervisor can blame it."""


class _Shared:
    """What the trials on one drop may reuse."""

    def __init__(self, index: int, *, across_settings: bool) -> None:
        self.index, self.across_settings = index, across_settings
        self.world: World | None = None
        self.outcomes: dict[Hashable, Outcome] = {}
        self.prepared: dict[tuple[str, Hashable], tuple[Precoder, float]] = {}

    def leave_setting(self) -> None:
        self.world = None
        self.prepared = {key: value for key, value in self.prepared.items() if key[1] is not None}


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
        return self._trial(self._job.cells[cell], _Shared(drop, across_settings=False))

    def _rows(self, task: Task) -> Iterator[Row]:
        cells = self._job.cells
        ordered = sorted(task.cells, key=lambda number: cells[number].setting)
        groups = [
            list(group) for _, group in itertools.groupby(ordered, lambda n: cells[n].setting)
        ]
        for index in task.drops:
            shared = _Shared(index, across_settings=len(groups) > 1)
            for group in groups:
                for number in group:
                    yield number, index, self._guarded(number, shared)
                shared.leave_setting()

    def _guarded(self, number: int, shared: _Shared) -> Outcome:
        cell = self._job.cells[number]
        try:
            if cell.precoder not in self._parts or cell.setting.scenario not in self._parts:
                with self._watch(number, shared.index, True):
                    self._part(cell.setting.scenario)
                    self._part(cell.precoder)
            with self._watch(number, shared.index, False):
                return self._trial(cell, shared)
        except (Exception, SystemExit) as error:
            return outcome_of(error)

    def _trial(self, cell: Cell, shared: _Shared) -> Outcome:
        world = shared.world = shared.world or self._world(cell.setting, shared.index)
        original = self._part(cell.precoder)
        # A precoder that is not shown the beliefs does the same wherever the truth is the same.
        situation: Hashable = None
        if shared.across_settings and (knows := getattr(original, "knows", None)) != "beliefs":
            uplink = cell.setting.uplink if knows == "uplink" else ""
            situation = (world.truth_digest, world.seed, world.blocks, uplink)
        memo = (cell.precoder, situation, cell.conditions)
        if memo in shared.outcomes:
            return shared.outcomes[memo]

        ready: Precoder = original
        seconds = 0.0
        if (
            isinstance(original, LongTermPrecoder)
            and type(original).prepare is not LongTermPrecoder.prepare
        ):
            if (cell.precoder, situation) not in shared.prepared:
                shared.prepared[cell.precoder, situation] = _prepare(original, world)
            ready, seconds = shared.prepared[cell.precoder, situation]
        outcome = run_trial(own_copy(ready, original), world, cell.conditions)
        outcome = outcome._replace(design_time=(outcome.design_time or 0.0) + seconds)
        if situation is not None:
            shared.outcomes[memo] = outcome
        return outcome

    def _world(self, setting: Setting, index: int) -> World:
        scenario, extent = self._part(setting.scenario), self._extents[setting.scenario]
        drop = scenario.draw(stream(setting.seed, index, "drop"), index)
        uplink = self._part(setting.uplink)
        world = World(drop, seed=setting.seed, index=index, blocks=setting.blocks, uplink=uplink)
        if drop.shape != (extent.antennas, extent.users):
            raise ContractError(
                f"{scenario.name} drew {drop.shape} antennas and users, "
                f"not {(extent.antennas, extent.users)}"
            )
        return world

    def _part(self, key: str) -> Any:
        if key not in self._parts:
            part = self._job.parts[key]
            part = pickle.loads(part) if isinstance(part, bytes) else copy.copy(part)
            for name, value in values_of(part).items():
                setattr(part, name, map_paths(value, self._local_path))
            if hasattr(part, "setup"):
                self._extents[key] = part.setup()
            self._parts[key] = part
        return self._parts[key]

    def _local_path(self, path: Path) -> Path:
        file = self._job.files[path]
        if file.stamp is not None and file.stamp != input_files.stamp(file.path):
            raise ContractError(f"{path} changed during the run; run the command again")
        return file.path


def _prepare(original: LongTermPrecoder, world: World) -> tuple[Precoder, float]:
    precoder = own_copy(original, original)
    if isinstance(precoder, StatisticalPrecoder):
        csi = statistical_knowledge(precoder, world)
    else:
        csi = world.knowledge(original.knows)
    start = perf_counter()
    precoder.prepare(csi)
    return precoder, perf_counter() - start
