"""Choose the stored cells whose trials are still current, and store new trials in them."""

import sys
from collections import defaultdict
from pathlib import Path

from precobench.engine.assembly import KeyedJob
from precobench.keys import input_files, recorder
from precobench.keys.dependencies import ABSENT, Checker, observe, with_places
from precobench.store.database import RETIRED, Dependency, Store
from precobench.workers.job import Row


class Cells:
    """A job's cells in a store.

    A stored cell is reused if its key is the same and all that its trials read is unchanged.
    Otherwise a new one is made, and the old one stays for the runs that it belongs to.

    Attributes:
        ids: Each cell's id in the store.
    """

    def __init__(
        self, keyed: KeyedJob, store: Store, planning: recorder.Recorder, *, fresh: bool
    ) -> None:
        """`planning` has what plugins read in this process, as they were built and set up."""
        self._keyed, self._store = keyed, store
        self._parts = [cell.plugins for cell in keyed.job.cells]
        self._of_entry: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for number, cell in enumerate(keyed.job.cells):
            self._of_entry[cell.entry].append(number)
        self._named_files: dict[type, set[Path]] = defaultdict(set)
        for plugin in keyed.plugins.values():
            self._named_files[type(plugin)].update(input_files.named_by(plugin))
        self._read_here = {key: self._read_by(key, planning) for key in keyed.plugins}

        versions = store.versions(keyed.keys)
        checker = Checker(
            each for its in versions.values() for seen in its.values() for each in seen
        )
        if fresh:
            store.add(dependencies=[(cell, RETIRED) for its in versions.values() for cell in its])

        def current(number: int) -> int | None:
            for cell, seen in () if fresh else versions[keyed.keys[number]].items():
                if not (seen and checker.changed(seen, self._places(number))):
                    return cell
            return None

        found = [current(number) for number in range(len(keyed.keys))]
        new = iter(store.add_cells([k for k, c in zip(keyed.keys, found, strict=True) if not c]))
        self.ids = [cell or next(new) for cell in found]

    def add(self, rows: list[Row]) -> None:
        """An objection to one trial holds for its entry at every point."""
        dependencies, objections = [], {}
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

    def changed_meanwhile(self) -> list[str]:
        """The files that were not the same for all the trials of this run."""
        versions = self._store.versions(self._keyed.keys)
        files = {
            each
            for key, cell in zip(self._keyed.keys, self.ids, strict=True)
            for each in versions[key][cell]
            if each.kind == "contents"
        }
        states: dict[str, set[str]] = defaultdict(set)
        for each in files:
            states[each.name].add(each.state)
        return sorted(name for name, seen in states.items() if len(seen - {ABSENT}) > 1)

    def _read_by(self, key: str, planning: recorder.Recorder) -> set[Dependency]:
        job, modules = self._keyed.job, self._keyed.job.modules[key]
        cls: type = type(self._keyed.plugins[key])
        inputs = recorder.Recorder(self._named_files[cls])
        read = planning.by_class.get(cls, set())
        seen = recorder.dependencies({d for d in read if not inputs.is_keyed(d.name)}, modules)
        if job.parts[key] is self._keyed.plugins[key]:  # no worker will import them afresh
            seen |= {observe("values", name) for name in recorder.imported_unwatched(modules)}
        return seen

    def _places(self, number: int) -> dict[str, str]:
        places = {"current folder": str(Path.cwd())}
        for place, key in enumerate(self._parts[number]):
            module = sys.modules.get(type(self._keyed.plugins[key]).__module__)
            places[f"plugin {place}"] = str(Path(getattr(module, "__file__", None) or ".").parent)
        return places
