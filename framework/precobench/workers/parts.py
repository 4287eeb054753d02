"""A job's precoders and scenarios in this process: loaded once, and watched while they run."""

import copy
import pickle
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from precobench.contracts.errors import ContractError
from precobench.contracts.parameters import map_paths, values_of
from precobench.keys import input_files, recorder
from precobench.keys.settings import SentSettings
from precobench.loading.sources import serving_users_modules, set_up
from precobench.referee.audits.state import Holder, State
from precobench.store.database import Dependency
from precobench.workers.job import Job


class Part:
    """One plugin, set up.

    Attributes:
        plugin: The precoder, CSI scheme, scenario or uplink settings.
        extent: What a scenario's `setup` returned.
        state: What its code could reach after `setup`, before any trial.
    """

    def __init__(self, job: Job, key: str, first_seen: dict[Hashable, Holder]) -> None:
        """`first_seen` is shared by a job's parts, so that no trial passes for a clean start."""
        self._modules = job.modules.get(key, frozenset())
        self._resolved: tuple[set[Dependency], set[Dependency]] = set(), set()
        packed = job.parts[key]
        # What a module reads is credited to that module. A package may import others' modules.
        with recorder.Recorder().watching(), serving_users_modules():
            self.plugin: Any = _unpickled(packed) if type(packed) is bytes else copy.copy(packed)
        for name, value in values_of(self.plugin).items():
            vars(self.plugin)[name] = map_paths(value, lambda path: _local_path(job, path))
        self._recorder = recorder.Recorder(input_files.named_by(self.plugin))

        self.state = State(self.plugin, {})
        for place, holder in self.state.holders.items():
            first_seen.setdefault(place, holder)
        with self.running():
            self.extent: Any = set_up(self.plugin) if hasattr(self.plugin, "setup") else None
        for place in self.state.changed():
            first_seen.pop(place, None)
        self.state = State(self.plugin, first_seen)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Record what the plugin reads. Whatever it changes meanwhile may be a cache of that."""
        new: set[Dependency] = set()
        try:
            with self._recorder.watching() as new, serving_users_modules():
                yield
        finally:
            if new and (read := {each for each in new if each.kind != "output"}):
                changed = {place: self.state.holders[place] for place in self.state.changed()}
                recorder.note_kept(read, changed | self.state.caches)

    def look_again(self) -> State:
        """Its state, taking in the modules that it has imported since."""
        self.state = State(self.plugin, dict(self.state.holders))
        return self.state

    def dependencies(self) -> set[Dependency]:
        found = self._recorder.found | recorder.read_at_import(self._modules)
        found |= recorder.kept_in(self.state.holders.keys() | self.state.caches.keys())
        if found != self._resolved[0]:
            self._resolved = found, recorder.dependencies(found, self._modules)
        return self._resolved[1]


def catch_up(job: Job) -> dict[str, str]:
    """Make a worker's modules like the run's own. Returns, by module, why one cannot be."""
    if not isinstance(job.settings, SentSettings):
        return {}
    with recorder.Recorder().watching(), serving_users_modules():
        for name in (*dict.fromkeys(at[0] for at in job.settings.digests), *job.plugin_files):
            with suppress(Exception, SystemExit):  # it fails again for the plugin that needs it
                import_module(name)
        return job.settings.apply()


def _unpickled(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except AttributeError as error:
        if "get attribute" not in str(error):
            raise
        name = str(error).partition(" on <")[0].rpartition(" ")[2]
        raise ContractError(
            f"{name} is known only to the script or notebook, and cannot be sent to a worker. "
            "Move it into a module and import it, or run with workers=0"
        ) from None


def _local_path(job: Job, path: Path) -> Path:
    file = job.files[path]
    if file.stamp is not None and file.stamp != input_files.stamp(file.path):
        raise ContractError(f"{path} changed during the run; run the command again")
    return file.path
