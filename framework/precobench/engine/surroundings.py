"""Whether anything has changed near the files that a plugin uses."""

import os
import tempfile
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from precobench.contracts.plugin_code import is_installed
from precobench.store.database import Dependency
from precobench.store.folder import FILENAME

_MOST_LOOKED_AT = 20_000
_KEYED = (".py", ".pyc", ".m", ".ipynb", ".toml")  # code and suites, which count in other ways
_NO_INPUTS = (FILENAME, "pyvenv.cfg")  # a folder of results, and an environment


def folders_around(seen: Iterable[Dependency]) -> set[Path]:
    """Those in which a plugin has read or looked for anything. For most plugins there are none."""
    folders = set()
    for kind, name, _ in seen:
        if kind in ("contents", "presence", "listing", "scratch") and not is_installed(name):
            path = Path(name).absolute()
            folders.add(path if path.is_dir() else path.parent)
    return folders


def changed_since(moment: float, folders: Iterable[Path]) -> str:
    """A file or a link in or below these that was made or touched later, or nothing."""
    shared = (Path(tempfile.gettempdir()), Path("/usr/bin"), Path("/"))  # these always change
    roots = set(folders).difference(shared)
    pending, seen, count = deque(sorted(roots)), set[Path](), 0
    while pending and count < _MOST_LOOKED_AT:
        folder = pending.popleft()
        with suppress(OSError):
            if (real := folder.resolve()) in seen:
                continue
            seen.add(real)
            entries = list(os.scandir(folder))
            if folder not in roots and any(each.name in _NO_INPUTS for each in entries):
                continue
            count += len(entries)
            for each in entries:
                if _is_newer(each, moment):
                    return each.path
                if each.is_dir() and not each.name.startswith((".", "__")):
                    pending.append(Path(each.path))
    return ""


def _is_newer(entry: os.DirEntry[str], moment: float) -> bool:
    """The time of a change of status cannot be set back, as that of the contents can."""
    if entry.name.endswith(_KEYED) or entry.name.startswith(FILENAME):
        return False
    with suppress(OSError):
        stats = [entry.stat(follow_symlinks=False)] if entry.is_symlink() else []
        stats += [entry.stat()] if entry.is_file() else []
        return any(max(each.st_ctime, each.st_mtime * (os.name == "nt")) > moment for each in stats)
    return False
