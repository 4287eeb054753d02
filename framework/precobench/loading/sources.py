"""Import users' modules from their text: plugin files here, and shipped sources in workers."""

import hashlib
import importlib
import linecache
import pickle
import re
import sys
import tempfile
import tokenize
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import cache
from importlib import metadata
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from precobench.contracts.clean_start import repeatably, seeded_generators
from precobench.contracts.plugin_code import is_installed

FILE_MODULE_PREFIX = "precobench_file_"
_SOURCES = "sources.pickle"


class Source(NamedTuple):
    """A module's code, as it was when its results were keyed."""

    filename: str
    text: str
    is_package: bool


@cache
def providers() -> dict[str, list[str]]:
    """The installed distributions that hold each top-level module."""
    return dict(metadata.packages_distributions())


def read_source(path: Path) -> Source:
    with tokenize.open(path) as file:
        return Source(str(path), file.read(), path.name == "__init__.py")


class TextLoader(SourceFileLoader):
    """Compiles the text it holds. Cached bytecode would miss an edit within the same second.

    In all else, such as finding a package's data, it is Python's own loader.

    Attributes:
        generators: The global random generators, as the module left them.
    """

    _under_way = 0  # a module that another imports goes on with that one's random numbers

    def __init__(self, name: str, source: Source) -> None:
        super().__init__(name, source.filename)
        self.source, self.generators = source, tuple[Any, ...]()

    def exec_module(self, module: ModuleType) -> None:
        filename, text, _ = self.source
        if filename:  # so that tracebacks show these lines, also on another machine
            linecache.cache[filename] = (len(text), None, text.splitlines(keepends=True), filename)
        with nullcontext() if TextLoader._under_way else repeatably("import"):
            TextLoader._under_way += 1
            try:
                exec(compile(text, filename, "exec", dont_inherit=True), vars(module))
            finally:
                TextLoader._under_way -= 1
            self.generators = seeded_generators()


def is_served(module: object) -> bool:
    """Whether the harness imported it, which it does afresh for every run."""
    return isinstance(getattr(getattr(module, "__spec__", None), "loader", None), TextLoader)


def set_up(plugin: Any) -> Any:
    """Call its `setup` so that it draws the same random numbers in every process.

    A plugin file may have seeded the generators at its top, so it goes on from there.
    """
    name = type(plugin).__module__
    loader = getattr(sys.modules.get(name), "__loader__", None)
    is_file = name.startswith(FILE_MODULE_PREFIX)
    with repeatably("setup", getattr(loader, "generators", ()) if is_file else ()):
        return plugin.setup()


class _Finder(MetaPathFinder):
    """Serves known sources, and modules that lie beside a plugin file."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}
        self.folders: list[str] = []
        self.served: set[str] = set()
        self.serves_all = False
        self.stubs: Path | None = None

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
        spec = ModuleSpec(name, TextLoader(name, source), origin=source.filename)
        spec.has_location = True
        if source.is_package:
            spec.submodule_search_locations = [str(Path(source.filename).parent)]
        return spec

    def _beside_a_plugin(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        if path is not None:
            return (
                PathFinder.find_spec(name, path) if name.partition(".")[0] in self.served else None
            )
        if not (self.folders or self.serves_all) or name in sys.stdlib_module_names:
            return None
        beside, usual = PathFinder.find_spec(name, self.folders), PathFinder.find_spec(name)
        if usual is not None and Path(usual.origin or ".").parent == self.stubs:
            usual = None
        if self.serves_all and usual is not None and _is_users(usual):
            beside = usual
        if beside is None or (usual is not None and usual.origin != beside.origin):
            return None  # a file beside a plugin never hides an installed package
        self.served.add(name)
        return beside


def _is_users(spec: ModuleSpec) -> bool:
    """The user's own Python, as opposed to a library, also one installed in editable mode."""
    place = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
    return not is_installed(place) and spec.name not in providers()


_FINDER = _Finder()


@contextmanager
def serving_users_modules() -> Iterator[None]:
    """Also serve what plugins import from folders that they add, so that an edit there is seen."""
    before, _FINDER.serves_all = _FINDER.serves_all, True
    try:
        yield
    finally:
        _FINDER.serves_all = before


def reset_sources(sources: Mapping[str, Source] | None = None) -> None:
    """Forget the modules served so far, so that edits are seen, and serve `sources` from now."""
    for name in _FINDER.served:
        sys.modules.pop(name, None)
    _FINDER.sources, _FINDER.served = dict(sources or {}), set()
    files = [each for name, each in _FINDER.sources.items() if name.startswith(FILE_MODULE_PREFIX)]
    _FINDER.folders = [str(Path(each.filename).parent) for each in reversed(files)]
    importlib.invalidate_caches()
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)


@contextmanager
def modules_forgotten() -> Iterator[None]:
    """Afterwards a script's own import of a plugin's helper gives it a module that it can keep."""
    try:
        yield
    finally:
        reset_sources()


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
    with serving_users_modules():
        return importlib.import_module(name)


@contextmanager
def importable_by_children(sources: Mapping[str, Source]) -> Iterator[None]:
    """Let a process that a plugin spawns import these too, as it must to unpickle a function.

    Such a process inherits `sys.path` and nothing else, so each module gets a stub there.
    """
    with tempfile.TemporaryDirectory(prefix="precobench-") as folder:
        write_stubs(sources, Path(folder))
        try:
            yield
        finally:
            sys.path.remove(folder)


def write_stubs(sources: Mapping[str, Source], folder: Path) -> None:
    (folder / _SOURCES).write_bytes(pickle.dumps(dict(sources)))
    for name in (name for name in sources if "." not in name):
        stub = f"from {__name__} import replace_stub\nreplace_stub(__name__, __file__)\n"
        (folder / f"{name}.py").write_text(stub, encoding="utf-8")
    sys.path.append(str(folder))
    _FINDER.stubs = folder


def replace_stub(name: str, file: str) -> None:
    if _FINDER not in sys.meta_path:
        reset_sources(pickle.loads(Path(file).with_name(_SOURCES).read_bytes()))
    del sys.modules[name]
    sys.modules[name] = importlib.import_module(name)
