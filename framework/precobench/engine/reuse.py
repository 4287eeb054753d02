"""Choose the stored cells whose trials are still current, and store new trials in them."""

import sys
from collections import defaultdict
from collections.abc import Callable, Hashable
from pathlib import Path

from precobench.engine.assembly import KeyedJob
from precobench.engine.spot_checks import Result, Stored, differs_between_workers, doubts
from precobench.keys import input_files, recorder
from precobench.keys.dependencies import ABSENT, Checker, with_places
from precobench.referee.audits.memory import KEEPS_STATE, NOT_REPEATABLE
from precobench.store.database import RETIRED, Dependency, Store
from precobench.workers.backends import Backend
from precobench.workers.job import Row


class Cells:
    """A job's cells in a store.

    A stored cell is reused if its key is the same, all that its trials were seen to read is
    unchanged, and it passes a spot check. Otherwise a new one is made, and the old one stays for
    the runs that it belongs to.

    Attributes:
        ids: Each cell's id in the store, once they are chosen.
        new: By id, those that this run has made. Each has the reason, if any, why what the store
            had under its key was not reused.
    """

    def __init__(
        self,
        keyed: KeyedJob,
        store: Store,
        planning: recorder.Recorder,
        *,
        foreign: tuple[type, ...],
        fresh: bool,
    ) -> None:
        """
        Args:
            planning: What plugins read in this process, as they were built and set up.
            foreign: The plugin classes that are not built in.
        """
        self.ids: list[int] = []
        self.new: dict[int, str] = {}
        self._reasons: dict[int, str] = {}
        self._filled: set[int] = set()  # from their first drop on, by this run
        self._keyed, self._store, self._fresh = keyed, store, fresh
        self._parts = [cell.plugins for cell in keyed.job.cells]
        self._foreign = {key for key, part in keyed.plugins.items() if isinstance(part, foreign)}
        self._of_entry: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for number, cell in enumerate(keyed.job.cells):
            self._of_entry[cell.entry].append(number)
        self._named_files: dict[type, set[Path]] = defaultdict(set)
        for plugin in keyed.plugins.values():
            self._named_files[type(plugin)].update(input_files.named_by(plugin))
        self._read_here = {key: self._read_by(key, planning) for key in keyed.plugins}

    def choose(self, backend: Callable[[], Backend]) -> list[int]:
        """Workers are started only if there is something to check."""
        keys, store = self._keyed.keys, self._store
        versions = store.versions(keys)
        if self._fresh:
            store.add(dependencies=[(cell, RETIRED) for its in versions.values() for cell in its])
        found = {} if self._fresh else self._unchanged(versions)
        if trials := self._to_check(found, versions):
            doubted = {self._foreign_in(n): why for n, why in doubts(trials, backend())}
            for number in list(found):
                for parts in (each for each in doubted if each <= self._foreign_in(number)):
                    self._reasons[number] = doubted[parts]
                    found.pop(number, None)
        new = iter(store.add_cells([key for n, key in enumerate(keys) if n not in found]))
        self.ids = [found.get(number) or next(new) for number in range(len(keys))]
        if not self._fresh:
            made = (number for number in range(len(keys)) if number not in found)
            self.new = {self.ids[number]: self._reasons.get(number, "") for number in made}
        return self.ids

    def add(self, rows: list[Row]) -> None:
        """An objection to one trial holds for its entry at every point."""
        dependencies, objections = [], {}
        self._filled |= {self.ids[row.cell] for row in rows if row.drop == 0}
        for row in {row.cell: row for row in rows}.values():
            dependencies += [(row.cell, self._read_here[key]) for key in self._parts[row.cell]]
        for row in rows:
            dependencies += [(row.cell, set(row.dependencies))] if row.dependencies else []
            if row.objection:
                objections[self._keyed.job.cells[row.cell].entry] = row.objection
        self._store.add(
            [(self.ids[row.cell], row.drop, row.outcome) for row in rows],
            [
                (self.ids[number], each)
                for number, seen in dependencies
                if seen
                for each in with_places(seen, self._places(number))
            ],
            [(self.ids[n], why) for key, why in objections.items() for n in self._of_entry[key]],
        )

    def compare_workers(self, backend: Backend) -> None:
        """Unrank an entry whose `setup` or import gave each worker something else."""
        objections, accused = self._store.objections(), list[int]()
        for entry, numbers in self._of_entry.items():
            cell = self.ids[numbers[0]]
            if self._foreign & {*entry} and cell not in objections and cell in self._filled:
                drops = self._store.settled_drops(cell)[:2]  # which went to different workers
                rates = {drop: self._store.scores(cell, drop)[0] for drop in drops}
                accused += numbers * differs_between_workers(numbers[0], rates, backend)
        self._store.add(objections=[(self.ids[number], NOT_REPEATABLE) for number in accused])

    def changed_meanwhile(self) -> list[str]:
        """The inputs that were not the same for all the trials of this run."""
        versions = self._store.versions(self._keyed.keys)
        states: dict[str, set[str]] = defaultdict(set)
        written = set()
        for key, cell in zip(self._keyed.keys, self.ids, strict=True):
            for kind, name, state in versions[key][cell]:
                if kind == "contents" and state != ABSENT:
                    states[name].add(state)
                elif kind == "output":
                    written.add(name)
        return sorted(name for name in states.keys() - written if len(states[name]) > 1)

    def _unchanged(self, versions: dict[str, dict[int, list[Dependency]]]) -> dict[int, int]:
        """For each cell that has one, the newest stored cell whose inputs are as they were."""
        checker = Checker([d for its in versions.values() for seen in its.values() for d in seen])
        found = {}
        for number, key in enumerate(self._keyed.keys):
            for cell, seen in versions[key].items():
                if not (changed := seen and checker.changed(seen, self._places(number))):
                    found[number] = cell
                    break
                if RETIRED not in seen:
                    self._reasons.setdefault(number, f"{changed[0]} has changed")
        return found

    def _to_check(
        self, found: dict[int, int], versions: dict[str, dict[int, list[Dependency]]]
    ) -> dict[int, Stored]:
        """A trial at each point of each foreign entry, and one for each foreign scenario.

        The drop differs from point to point, and from one run to the next.
        """
        numbers = [number for number in found if self._foreign_in(number)]
        objections, runs = self._store.objections() if numbers else {}, self._store.count_runs()
        files: dict[str, set[str]] = defaultdict(set)
        for number in numbers:
            names = {each.name for each in versions[self._keyed.keys[number]][found[number]]}
            for key in self._parts[number]:
                files[key] |= names
        trials: dict[Hashable, tuple[int, Stored]] = {}
        for number in numbers:
            cell, parts = self._keyed.job.cells[number], self._foreign_in(number)
            is_scenario = parts == {cell.setting.scenario}
            group = (parts, cell.setting, None if is_scenario else cell.conditions)
            never_repeats = objections.get(found[number]) in (KEEPS_STATE, NOT_REPEATABLE)
            if group in trials or never_repeats:
                continue
            if drops := self._store.settled_drops(found[number]):
                drop = drops[(runs + len(trials)) % len(drops)]
                result = Result(*self._store.scores(found[number], drop))
                known = set[str]().union(*(files[key] for key in self._parts[number]))
                trials[group] = number, Stored(drop, result, known)
        return dict(trials.values())

    def _foreign_in(self, number: int) -> frozenset[str]:
        return frozenset(self._foreign.intersection(self._parts[number]))

    def _read_by(self, key: str, planning: recorder.Recorder) -> set[Dependency]:
        cls: type = type(self._keyed.plugins[key])
        inputs = recorder.Recorder(self._named_files[cls])
        read = {each for each in planning.by_class.get(cls, ()) if not inputs.is_keyed(each.name)}
        return recorder.dependencies(read, self._keyed.job.modules[key])

    def _places(self, number: int) -> dict[str, str]:
        places = {"current folder": str(Path.cwd())}
        for place, key in enumerate(self._parts[number]):
            module = sys.modules.get(type(self._keyed.plugins[key]).__module__)
            places[f"plugin {place}"] = str(Path(getattr(module, "__file__", None) or ".").parent)
        return places
