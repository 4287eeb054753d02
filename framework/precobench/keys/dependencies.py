"""What a result was seen to depend on, and whether that is still as it was."""

import ast
import hashlib
import json
import os
from collections.abc import Callable, Collection, Iterable
from functools import cache, lru_cache
from pathlib import Path

from precobench.contracts.errors import InputError
from precobench.keys import input_files
from precobench.keys.modules import library_digest
from precobench.loading.sources import read_source
from precobench.store.database import VETTED, Dependency

ABSENT = "absent"


def contents_of(name: str) -> str:
    """A file's bytes, or those of all the files in a folder."""
    path = Path(name)
    try:
        if path.is_dir():
            return input_files.content_digest(path)
        stat = path.stat()
        return _digest(
            path.absolute(), stat.st_ino, stat.st_size, stat.st_ctime_ns, stat.st_mtime_ns
        )
    except (OSError, InputError):
        return ABSENT


@lru_cache(maxsize=1 << 12)
def _digest(path: Path, *stamp: int) -> str:
    return input_files.content_digest(path)


def presence_of(name: str) -> str:
    return "present" if Path(name).exists() else ABSENT


def listing_of(name: str) -> str:
    """The names in a folder, less the hidden ones and Python's own."""
    try:
        names = [each.name for each in Path(name).iterdir()]
    except OSError:
        names = []
    return json.dumps(sorted(n for n in names if not n.startswith(".") and n != "__pycache__"))


def code_of(name: str, text: str | None = None) -> str:
    """A module's statements, so that comments and layout do not count."""
    try:
        tree = ast.parse(read_source(Path(name)).text if text is None else text)
    except (OSError, SyntaxError, ValueError):
        return contents_of(name)
    return hashlib.sha256(ast.dump(tree).encode(errors="replace")).hexdigest()


_STATE_OF: dict[str, Callable[[str], str]] = {
    "contents": contents_of,
    "presence": presence_of,
    "listing": listing_of,
    "code": code_of,
    "library": library_digest,
    "scratch": lambda name: "",
    "output": lambda name: "",
}
_PATH_KINDS = ("contents", "presence", "listing", "code")


def observe(kind: str, name: str) -> Dependency:
    return Dependency(kind, name, _STATE_OF[kind](name))


def with_places(found: Collection[Dependency], places: dict[str, str]) -> list[Dependency]:
    """Add where the plugins lie and the current folder, from which a full path may be built.

    A copy of a project then does not pass for current by the files of the original.
    """
    paths = [d.name for d in found if d.kind in _PATH_KINDS and Path(d.name).is_absolute()]
    if not paths:
        return list(found)
    here = f"{places['current folder']}{os.sep}"
    names = [n for n in places if n != "current folder" or any(p.startswith(here) for p in paths)]
    return [*found, *(Dependency("place", name, places[name]) for name in names)]


class Checker:
    """Compares stored dependencies with the world as it is now, looking at each thing once."""

    def __init__(self, stored: Collection[Dependency]) -> None:
        """`stored` says which files the run's plugins write themselves."""
        self._outputs, self._scratch = (
            {Path(each.name).absolute() for each in stored if each.kind == kind}
            for kind in ("output", "scratch")
        )
        self._observe = cache(observe)

    def changed(self, stored: Iterable[Dependency], places: dict[str, str]) -> list[str]:
        """The names of those that differ. What a plugin writes itself does not count as seen."""
        outputs = self._outputs

        def is_same(kind: str, name: str, state: str) -> bool:
            if kind not in _STATE_OF:
                return kind == VETTED or (kind == "place" and places.get(name) == state)
            if kind == "contents" and Path(name).absolute() in self._scratch:
                return True
            now = self._observe(kind, name).state
            if kind == "listing" and now != state:
                differing = set(json.loads(now)) ^ set(json.loads(state))
                return {Path(name, each).absolute() for each in differing} <= outputs
            return now == state or (kind == "presence" and Path(name).absolute() in outputs)

        differing = (each for each in stored if not is_same(*each))
        return sorted(
            {"the folder that it runs in" if d.kind == "place" else d.name for d in differing}
        )
