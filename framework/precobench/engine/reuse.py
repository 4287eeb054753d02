"""Choose the stored cells whose trials are still current, and store new trials in them."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from precobench.engine.assembly import KeyedJob
from precobench.engine.spot_checks import differs_between_workers
from precobench.engine.vetting import Candidate, Vetting, mark
from precobench.keys import input_files, recorder
from precobench.keys.dependencies import ABSENT, Checker, with_places
from precobench.referee.audits.memory import NOT_REPEATABLE
from precobench.store.database import RETIRED, Dependency, Store
from precobench.workers.backends import Backend
from precobench.workers.job import Row


class Cells:
    """A job's cells in a store.

    A stored cell is reused if its key is the same, all that its trials were seen to read is
    unchanged, and it passes its vetting. Otherwise a new one is made, and the old one stays for
    the runs that it belongs to.

    Attributes:
        ids: Each cell's id in the store, once they are chosen.
        new: By id, those that this run has made. Each has the reason, if any, why what the store
            had under its key was not reused.
    """

    def __init__(
        self, keyed: KeyedJob, store: Store, planning: recorder.Recorder, *, fresh: bool
    ) -> None:
        """`planning` has what plugins read in this process, as they were built and set up."""
        self.ids: list[int] = []
        self.new: dict[int, str] = {}
        self._reasons: dict[int, str] = {}
        self._filled: set[int] = set()  # from their first drop on, by this run
        self._keyed, self._store, self._fresh = keyed, store, fresh
        self._parts = [cell.plugins for cell in keyed.job.cells]
        self._of_entry: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for number, cell in enumerate(keyed.job.cells):
            self._of_entry[cell.entry].append(number)
        self._named_files: dict[type, set[Path]] = defaultdict(set)
        for plugin in keyed.plugins.values():
            self._named_files[type(plugin)].update(input_files.named_by(plugin))
        self._read_here = {key: self._read_by(key, planning) for key in keyed.plugins}

    def choose(self, backend: Callable[[], Backend], tell: Callable[[str], None]) -> list[int]:
        """Workers are started only if there is something to check."""
        keys, store = self._keyed.keys, self._store
        versions = store.versions(keys)
        if self._fresh:
            store.add(dependencies=[(cell, RETIRED) for its in versions.values() for cell in its])
        found = {} if self._fresh else self._unchanged(versions)
        candidates = {n: Candidate(cell, versions[keys[n]][cell]) for n, cell in found.items()}
        for group, why in Vetting(self._keyed, store, candidates).refusals(backend, tell).items():
            for number in (n for n in candidates if group <= self._keyed.foreign_in(n)):
                self._reasons[number] = why
                found.pop(number, None)
        new = iter(store.add_cells([key for n, key in enumerate(keys) if n not in found]))
        self.ids = [found.get(number) or next(new) for number in range(len(keys))]
        if not self._fresh:
            made = (number for number in range(len(keys)) if number not in found)
            self.new = {self.ids[number]: self._reasons.get(number, "") for number in made}
        self.mark_as_current()
        return self.ids

    def mark_as_current(self) -> None:
        """Also at the end of a run, so that what its plugins wrote raises no doubt."""
        numbers = (n for n in range(len(self.ids)) if self._keyed.foreign_in(n))
        self._store.replace_marks([(self.ids[n], mark(self._keyed, n)) for n in numbers])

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
                for each in with_places(seen, self._keyed.places(number))
            ],
            [(self.ids[n], why) for key, why in objections.items() for n in self._of_entry[key]],
        )

    def compare_workers(self, backend: Backend) -> None:
        """Unrank an entry whose `setup` or import gave each worker something else."""
        objections, accused = self._store.objections(), list[int]()
        for entry, numbers in self._of_entry.items():
            cell = self.ids[numbers[0]]
            if (
                self._keyed.values.keys() & {*entry}
                and cell not in objections
                and cell in self._filled
            ):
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
                if not (changed := seen and checker.changed(seen, self._keyed.places(number))):
                    found[number] = cell
                    break
                if RETIRED not in seen:
                    self._reasons.setdefault(number, f"{changed[0]} has changed")
        return found

    def _read_by(self, key: str, planning: recorder.Recorder) -> set[Dependency]:
        cls: type = type(self._keyed.plugins[key])
        inputs = recorder.Recorder(self._named_files[cls])
        read = {each for each in planning.by_class.get(cls, ()) if not inputs.is_keyed(each.name)}
        return recorder.dependencies(read, self._keyed.job.modules[key])
