"""Choose the stored trials to run again before any is trusted: a few, or more if there is doubt."""

import json
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from precobench.contracts.plugin_code import is_installed
from precobench.engine.assembly import KeyedJob
from precobench.engine.spot_checks import Result, Stored, doubts
from precobench.engine.surroundings import changed_since, folders_around
from precobench.referee.audits.memory import KEEPS_STATE, NOT_REPEATABLE
from precobench.store.database import VETTED, Dependency, Store
from precobench.workers.backends import Backend

_AT_ONCE = 200

Group = frozenset[str]
"""The keys of a cell's plugins that are not built in. Such cells stand or fall together."""


class Candidate(NamedTuple):
    """A stored cell that has the right key, and whose inputs are as they were."""

    id: int
    seen: list[Dependency]


class _Change(NamedTuple):
    what: str
    is_in_values: bool


def mark(keyed: KeyedJob, number: int) -> Dependency:
    """That a cell's trials hold as things are now."""
    state = {"at": time.time(), "values": _values(keyed, number)}
    return Dependency(VETTED, "", json.dumps(state))


def _values(keyed: KeyedJob, number: int) -> dict[str, list[str]]:
    """By module, the digest of their outlines and that of their wholes."""
    of_parts = (keyed.values[key] for key in sorted(keyed.foreign_in(number)))
    return {module: list(its) for each in of_parts for module, its in each.items()}


class Vetting:
    """`candidates` are by the number of their cell in the job."""

    def __init__(self, keyed: KeyedJob, store: Store, candidates: Mapping[int, Candidate]) -> None:
        self._keyed, self._store, self._candidates = keyed, store, candidates
        self._changed_since = cache(changed_since)
        self._files: dict[str, set[str]] = defaultdict(set)
        self._members: dict[Group, list[int]] = defaultdict(list)
        self._points: dict[Group, dict[Hashable, int]] = defaultdict(dict)
        self._drops: dict[int, list[int]] = {}
        for number, (stored, seen) in candidates.items():
            if not (group := keyed.foreign_in(number)):
                continue
            cell = keyed.job.cells[number]
            for key in cell.plugins:
                self._files[key].update(each.name for each in seen)
            if drops := store.settled_drops(stored):
                self._drops[number] = sorted(drops)
                self._members[group].append(number)
                # A scenario does the same for every entry and every link.
                point = cell.setting, group == {cell.setting.scenario} or cell.conditions
                self._points[group].setdefault(point, number)

    def refusals(
        self, backend: Callable[[], Backend], tell: Callable[[str], None]
    ) -> dict[Group, str]:
        """Why each of these groups cannot be reused."""
        changes = {group: self._change(group) for group in self._members}
        objections = self._store.objections() if changes else {}
        refused: dict[Group, str] = {}
        for group, change in list(changes.items()):
            notes = {objections.get(self._candidates[n].id) for n in self._members[group]}
            if notes & {KEEPS_STATE, NOT_REPEATABLE}:  # no check of these could pass
                del changes[group]
                refused |= {group: f"{change.what} has changed"} if change else {}
        self._check([trial for g in changes for trial in self._spots(g)], backend, refused)
        for group, change in changes.items():
            if change and not any(each <= group for each in refused):
                trials = self._all(group) if change.is_in_values else self._each_drop(group)
                self._check(trials, backend, refused, change)
                if group in refused:
                    refused[group] = f"{change.what} has changed"
                else:
                    names = sorted({getattr(self._keyed.plugins[k], "name", "") for k in group})
                    tell(
                        f"Checked {len(trials):,} stored trials of {', '.join(names)}, as "
                        f"{change.what} has changed. They still hold."
                    )
        return refused

    def _change(self, group: Group) -> _Change | None:
        """What may have moved only some of the trials, since they were last known to hold."""
        found = None
        for number in self._members[group]:
            seen = self._candidates[number].seen
            last = json.loads(next((each.state for each in seen if each.kind == VETTED), "{}"))
            then, now = last.get("values", {}), _values(self._keyed, number)
            for module in sorted(m for m in then.keys() | now.keys() if then.get(m) != now.get(m)):
                is_outlined = then.get(module, [])[:1] != now.get(module, [])[:1]
                found = _Change(f"a value in {module}", is_outlined)
                if found.is_in_values:
                    return found
            if not found and (folders := self._surroundings(number)):
                file = self._changed_since(last.get("at", 0), folders)
                found = _Change(file, False) if file else None
        return found

    def _surroundings(self, number: int) -> frozenset[Path]:
        """Where a cell's plugins may find input. One that only computes has none."""
        folders, keyed = folders_around(self._candidates[number].seen), self._keyed
        if folders or keyed.readers & keyed.foreign_in(number):
            here, *of_plugins = keyed.places(number).values()
            homes = dict(zip(keyed.job.cells[number].plugins, of_plugins, strict=True))
            own = [homes[key] for key in keyed.foreign_in(number)]
            folders |= {Path(each).absolute() for each in (here, *own) if not is_installed(each)}
        return frozenset(folders)

    def _spots(self, group: Group) -> Iterator[tuple[int, int]]:
        """One at each point. The drop differs from point to point, and from run to run."""
        for turn, number in enumerate(self._points[group].values(), self._store.count_runs()):
            yield number, self._drops[number][turn % len(self._drops[number])]

    def _each_drop(self, group: Group) -> list[tuple[int, int]]:
        """Of each scenario once, at its points in turn."""
        by_setting = defaultdict(list)
        for number in self._points[group].values():
            by_setting[self._keyed.job.cells[number].setting].append(number)
        trials = []
        for numbers in by_setting.values():
            having = defaultdict(list)
            for number in numbers:
                for drop in self._drops[number]:
                    having[drop].append(number)
            trials += [(its[drop % len(its)], drop) for drop, its in having.items()]
        return trials

    def _all(self, group: Group) -> list[tuple[int, int]]:
        trials = ((n, drop) for n in self._points[group].values() for drop in self._drops[n])
        return sorted(trials, key=lambda trial: trial[1])

    def _check(
        self,
        trials: list[tuple[int, int]],
        backend: Callable[[], Backend],
        refused: dict[Group, str],
        change: _Change | None = None,
    ) -> None:
        """A group's trials are run only until one differs."""
        group_of, strict = self._keyed.foreign_in, bool(change and change.is_in_values)
        left = (trial for trial in trials if group_of(trial[0]) not in refused)
        while batch := {trial: self._stored(*trial) for trial in islice(left, _AT_ONCE)}:
            for number, why in doubts(batch, backend(), with_diagnostics=strict):
                refused.setdefault(group_of(number), why)

    def _stored(self, number: int, drop: int) -> Stored:
        known = (self._files[key] for key in self._keyed.job.cells[number].plugins)
        return Stored(Result(*self._store.scores(self._candidates[number].id, drop)), list(known))
