"""Run tasks in this process, sharing whatever trials on one drop have in common."""

import itertools
import operator
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial, reduce
from typing import Any, TypeAlias

from precobench.contracts.errors import ContractError
from precobench.contracts.scenarios import check_user_antennas
from precobench.contracts.sharing import SHARED_RESULTS, SharedResults
from precobench.physics.shapes import RealArray
from precobench.referee.acquisition import SchemeInUse
from precobench.referee.audits import audit_pooling, audit_state, sealed
from precobench.referee.base_station import Competitor
from precobench.referee.measuring import MetricInUse
from precobench.referee.outcome import Outcome, outcome_of
from precobench.referee.simulated_drop import SimulatedDrop
from precobench.referee.state import Holder
from precobench.referee.streams import restart_global_generators, stream
from precobench.referee.trial import link_of, run_trial
from precobench.workers.job import Cell, DropSetting, Job, Row, Task
from precobench.workers.parts import Part

# An entry's trials in this process that are run twice: many where its state has changed, and a
# few in any case. The steps are uneven, so that they fall on different points of a sweep.
_AUDITED_IF_CHANGED = {1, 2, 3, 8, 21, 89, 233, 610, 1597, 4181, 10946}
_AUDITED_ALWAYS = {2, 89, 1597}
_DROPS_AUDITED_FOR_POOLING = {0, 100, 1000}

Watch: TypeAlias = Callable[[int, int, bool], AbstractContextManager[Any]]
"""Wraps the work on (cell, drop, whether it is untimed), so that a supervisor can blame it."""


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
        self._parts: dict[str, Part] = {}
        self._first_seen: dict[Hashable, Holder] = {}
        self._trials_run: Counter[tuple[str, ...]] = Counter()
        self._objections: dict[tuple[str, ...], str] = {}

    def run(self, task: Task) -> list[Row]:
        rows = list(self._rows(task))
        for place in {row.cell: place for place, row in enumerate(rows)}.values():
            cell = self._job.cells[rows[place].cell]
            parts = [self._parts.get(key) for key in cell.plugins]
            seen = frozenset().union(*(part.dependencies() for part in parts if part))
            objection = self._objections.get(cell.entry, "")
            rows[place] = rows[place]._replace(dependencies=seen, objection=objection)
        return rows

    def replay(self, cell: int, drop: int) -> Outcome:
        """One trial, whose exception is not caught."""
        its = self._job.cells[cell]
        return self._trial(its, self._simulate(its.setting, drop), SharedResults())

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
                    try:
                        outcome = self._outcome(number, state)
                    except (Exception, SystemExit) as error:
                        outcome = outcome_of(error)
                    yield Row(number, index, outcome)
                state.simulated = None

    def _outcome(self, number: int, state: _DropState) -> Outcome:
        cell = self._job.cells[number]
        watch = partial(self._watch, number, state.index)
        if missing := [key for key in cell.plugins if key not in self._parts]:
            with watch(True):
                for key in missing:
                    self._part(key)
        with watch(False):
            drop = state.simulated = state.simulated or self._simulate(cell.setting, state.index)
            memo = self._memo(cell, drop) if state.across_settings else None
            if memo in state.outcomes:
                return state.outcomes[memo]
            outcome = self._trial(cell, drop, state.shared)
        if cell.entry not in self._objections:
            assert outcome.user_rates is not None
            with watch(True):
                objection = self._audit(cell, drop, state.shared, outcome.user_rates)
            if objection:
                self._objections[cell.entry] = objection
        if memo is not None:
            state.outcomes[memo] = outcome
        return outcome

    def _memo(self, cell: Cell, drop: SimulatedDrop) -> Hashable:
        """A precoder that is not shown the beliefs does the same wherever the truth is the same."""
        if (competitor := self._competitor(cell)).is_given_beliefs:
            return None
        uplink = cell.setting.uplink if hasattr(competitor.precoder, "knows") else ""
        return (*cell[1:], drop.truth_digest, drop.seed, drop.blocks, uplink)

    def _competitor(self, cell: Cell) -> Competitor:
        precoder = self._part(cell.precoder).plugin
        if not cell.scheme:
            return Competitor(precoder)
        scheme = self._part(cell.scheme)
        return Competitor(precoder, SchemeInUse(scheme.plugin, cell.scheme, scheme.running))

    def _trial(
        self,
        cell: Cell,
        drop: SimulatedDrop,
        shared: SharedResults,
        competitor: Competitor | None = None,
    ) -> Outcome:
        competitor = competitor or self._competitor(cell)
        metrics = [MetricInUse(part.plugin, part.running) for part in map(self._part, cell.metrics)]
        with _trial_scope(drop, shared), self._parts[cell.precoder].running():
            return run_trial(competitor, drop, cell.conditions, metrics)

    def _audit(
        self, cell: Cell, drop: SimulatedDrop, shared: SharedResults, rates: RealArray
    ) -> str:
        parts, competitor = [self._parts[key] for key in cell.entry], self._competitor(cell)
        self._trials_run[cell.entry] += 1
        count, objection = self._trials_run[cell.entry], ""
        pooling = drop.index in _DROPS_AUDITED_FOR_POOLING and competitor.precoder.kind == "trained"
        if count not in _AUDITED_IF_CHANGED and not pooling:
            return ""
        state = reduce(operator.or_, (part.look_again() for part in parts))
        has_changed = count in _AUDITED_IF_CHANGED and bool(state.changed())
        if has_changed or count in _AUDITED_ALWAYS:
            results = SharedResults() if has_changed else shared
            again = partial(self._trial, cell, drop, results, sealed(competitor, state))
            objection = audit_state(again, rates, state, has_changed=has_changed)
        if pooling and not objection:
            with _trial_scope(drop, shared), parts[0].running():
                link = partial(link_of, drop, cell.conditions, competitor)
                objection = audit_pooling(competitor, drop, link, state)
        return objection

    def _simulate(self, setting: DropSetting, index: int) -> SimulatedDrop:
        scenario, uplink = self._part(setting.scenario), self._part(setting.uplink).plugin
        with scenario.running():
            drop = scenario.plugin.draw(stream(setting.seed, index, "drop"), index)
        simulated = SimulatedDrop(
            drop, seed=setting.seed, index=index, blocks=setting.blocks, uplink=uplink
        )
        if drop.shape != (expected := (scenario.extent.antennas, scenario.extent.users)):
            raise ContractError(
                f"{scenario.plugin.name} drew {drop.shape} antennas and users, not {expected}"
            )
        check_user_antennas(scenario.plugin, drop)
        return simulated

    def _part(self, key: str) -> Part:
        if key not in self._parts:
            self._parts[key] = Part(self._job, key, self._first_seen)
        return self._parts[key]


@contextmanager
def _trial_scope(drop: SimulatedDrop, shared: SharedResults) -> Iterator[None]:
    restart_global_generators(drop.seed, drop.index)
    token = SHARED_RESULTS.set(shared)
    try:
        yield
    finally:
        SHARED_RESULTS.reset(token)
