"""The files and folders that `Path` parameters name."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from precobench.contracts.errors import InputError
from precobench.contracts.parameters import Configurable, map_paths, values_of


class InputFile(NamedTuple):
    """Where a worker finds an input, and its sizes and times of change when it was keyed."""

    path: Path
    stamp: tuple[tuple[int, int], ...] | None


def members(path: Path) -> list[Path]:
    """The file itself, or every file in the folder that is not hidden, also behind links."""
    return sorted(_files_in(path, frozenset())) if path.is_dir() else [path]


def _files_in(folder: Path, above: frozenset[Path]) -> Iterator[Path]:
    if (real := folder.resolve()) in above:  # a link back up
        return
    for each in folder.glob("*"):
        if each.is_dir():
            yield from _files_in(each, above | {real})
        elif each.is_file() and not each.name.startswith("."):
            yield each


def stamp(path: Path) -> tuple[tuple[int, int], ...]:
    """Sizes and times of change: enough to notice an edit in the middle of a run."""
    return tuple((stat.st_size, stat.st_mtime_ns) for stat in map(Path.stat, members(path)))


def content_digest(path: Path) -> str:
    """Covers the contents and the names inside a folder, but not where the input lies."""
    digest = hashlib.sha256()
    for member in members(path):
        digest.update(member.relative_to(path).as_posix().encode(errors="replace"))
        try:
            with member.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise InputError(f"Cannot read {member}: {error.strerror}.") from error
    return digest.hexdigest()


def named_by(plugin: Configurable) -> list[Path]:
    """The paths among a plugin's parameters."""
    paths: list[Path] = []
    for value in values_of(plugin).values():
        map_paths(value, paths.append)
    return paths
