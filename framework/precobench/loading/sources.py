"""Import users' modules from their text: plugin files here, and shipped sources in workers."""

import hashlib
import importlib
import linecache
import re
import sys
import tokenize
from collections.abc import Mapping, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

FILE_MODULE_PREFIX = "precobench_file_"


class Source(NamedTuple):
    """A module's code, as it was when its results were keyed."""

    filename: str
    text: str
    is_package: bool


def read_source(path: Path) -> Source:
    with tokenize.open(path) as file:
        return Source(str(path), file.read(), path.name == "__init__.py")


class TextLoader(Loader):
    """Compiles the text it holds. Cached bytecode would miss an edit within the same second."""

    def __init__(self, source: Source) -> None:
        self.source = source

    def exec_module(self, module: ModuleType) -> None:
        filename, text, _ = self.source
        if filename:  # so that tracebacks show these lines, also on another machine
            linecache.cache[filename] = (len(text), None, text.splitlines(keepends=True), filename)
        exec(compile(text, filename, "exec", dont_inherit=True), vars(module))


class _Finder(MetaPathFinder):
    """Serves known sources, and modules that lie beside a plugin file."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}
        self.folders: list[str] = []
        self.served: set[str] = set()

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        source = self.sources.get(name)
        if source is None:
            found = self._beside_a_plugin(name, path)
            if found is None or not (found.origin or "").endswith(".py"):
                return found
            source = read_source(Path(str(found.origin)))
        self.served.add(name)
        spec = ModuleSpec(name, TextLoader(source), origin=source.filename)
        spec.has_location = True
        if source.is_package:
            spec.submodule_search_locations = [str(Path(source.filename).parent)]
        return spec

    def _beside_a_plugin(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        if path is not None:
            return (
                PathFinder.find_spec(name, path) if name.partition(".")[0] in self.served else None
            )
        if not self.folders or name in sys.stdlib_module_names:
            return None
        beside, usual = PathFinder.find_spec(name, self.folders), PathFinder.find_spec(name)
        if beside is None or (usual is not None and usual.origin != beside.origin):
            return None  # a file beside a plugin never hides an installed package
        self.served.add(name)
        return beside


_FINDER = _Finder()


def reset_sources(sources: Mapping[str, Source] | None = None) -> None:
    """Forget the modules served so far, so that edits are seen, and serve `sources` from now."""
    for name in _FINDER.served:
        sys.modules.pop(name, None)
    _FINDER.sources, _FINDER.folders, _FINDER.served = dict(sources or {}), [], set()
    importlib.invalidate_caches()
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)


def import_file(path: Path) -> ModuleType:
    """Import a plugin file under a name of its own. It may import the modules beside it."""
    folder = str(path.parent)
    tag = hashlib.sha256(bytes(path)).hexdigest()[:8]
    name = f"{FILE_MODULE_PREFIX}{tag}_{re.sub(r'[^0-9A-Za-z]', '_', path.stem)}"
    source = read_source(path)
    for helper in _FINDER.served & set(re.findall(r"(?:import|from)\s+(\w+)", source.text)):
        theirs, ours = sys.modules.get(helper), PathFinder.find_spec(helper, [folder])
        if theirs and ours and ours.origin != theirs.__file__:
            raise ImportError(f"{ours.origin} has the same name as {theirs.__file__}: rename one")
    _FINDER.sources[name] = source._replace(is_package=False)
    _FINDER.folders.insert(0, folder)
    return importlib.import_module(name)
