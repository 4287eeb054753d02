"""Keys that change whenever a result could: parameters, input files and the code that runs."""

import ast
import hashlib
import sys
import uuid
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from precobench.contracts import LOADED_AT
from precobench.contracts.hooks import PROJECT
from precobench.contracts.parameters import Configurable, map_paths, values_of
from precobench.keys import input_files
from precobench.keys.input_files import InputFile
from precobench.keys.live_code import LiveCode, is_importable
from precobench.keys.modules import Modules, is_installed, library_digest
from precobench.loading.sources import FILE_MODULE_PREFIX, Source, TextLoader

_PROCESS = uuid.uuid4().hex


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:32]


@cache
def framework_digest() -> str:
    """The part of the harness that makes numbers. Editing a report or a command reruns nothing."""
    root = Path(__file__).parents[1]
    rooms = ("physics", "contracts", "uplink", "referee")
    files = [file for room in rooms for file in (root / room).glob("*.py")]
    files += [root / "linalg.py", root / "workers" / "runner.py"]
    return digest(*(file.read_text(encoding="utf-8") for file in sorted(files)))


class Fingerprints:
    """Keys the parts of one run, and gathers the sources and files that workers will need."""

    def __init__(self, *, in_process: bool) -> None:
        self.sources: dict[str, Source] = {}
        self.files: dict[Path, InputFile] = {}
        self._in_process = in_process
        self._modules = Modules()
        self._module_digests: dict[tuple[object, ...], str] = {}
        self._code = cache(self._class_digest)
        self._contents = cache(self._file_digest)

    def key(self, part: Configurable) -> str:
        values = {key: map_paths(value, self._contents) for key, value in values_of(part).items()}
        live = LiveCode()
        described = live.describe(sorted(values.items()))
        cls: type = type(part)
        return digest(described, self._closure(live.modules), self._code(cls))

    def _file_digest(self, path: Path) -> str:
        self.files[path] = InputFile(path, input_files.stamp(path))
        return input_files.content_digest(path)

    def _class_digest(self, cls: type) -> str:
        live = LiveCode()
        described = live.describe(cls)
        bases = {base.__module__ for base in cls.__mro__ if is_importable(base)}
        data = _data_digests(live.texts, Path.cwd())
        return digest(described, data, self._closure(live.modules | bases, cls))

    def _closure(self, roots: set[str], cls: type | None = None) -> list[str]:
        """Digests of the user's modules that `roots` lead to, and of the libraries they use."""
        home = cls.__module__ if cls else ""
        pending, seen, digests = list(roots), set(), set()
        while pending:
            name = pending.pop()
            package = name.partition(".")[0]
            if name in seen or package in (PROJECT, "", *sys.stdlib_module_names):
                continue
            seen.add(name)
            top = self._modules.source(package)
            if top is None or (is_installed(top.filename) and package != home.partition(".")[0]):
                digests.add(library_digest(package))
                continue
            statements = self._modules.tree(name)
            if cls is not None and name == home:
                statements = _without_other_plugins(statements, cls)
            digests.add(self._module_digest(name, statements))
            pending += self._modules.imports(name, statements)
            # Importing a module runs its packages. The plugin's own mostly list its siblings, so
            # what they import is not followed.
            for parent in (name.rsplit(".", depth)[0] for depth in range(1, name.count(".") + 1)):
                if home.startswith(f"{parent}."):
                    digests.add(self._module_digest(parent, self._modules.tree(parent)))
                else:
                    pending.append(parent)
            self._ship(name)
        return sorted(digests)

    def _module_digest(self, name: str, statements: list[ast.stmt]) -> str:
        key = (name, *statements)
        if key not in self._module_digests:
            source = self._modules.source(name)
            nodes = (node for statement in statements for node in ast.walk(statement))
            texts = [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
            self._module_digests[key] = digest(
                "" if name.startswith(FILE_MODULE_PREFIX) else name,
                [ast.dump(statement) for statement in statements],
                _data_digests(texts, Path(source.filename).parent) if source else [],
                self._stale_import_mark(name),
            )
        return self._module_digests[key]

    def _ship(self, name: str) -> None:
        """Workers also need the packages around a module, and all that those import."""
        if not name or name in self.sources or name.partition(".")[0] == PROJECT:
            return
        source = self._modules.source(name)
        if source is not None and not is_installed(source.filename):
            self.sources[name] = source
            self._ship(name.rpartition(".")[0])
            for imported in self._modules.imports(name, self._modules.tree(name)):
                self._ship(imported)

    def _stale_import_mark(self, name: str) -> str:
        """A mark on results of a module that this process may have imported before an edit.

        Workers always load the text that was keyed, so only a run without them can be in doubt.
        """
        spec, source = getattr(sys.modules.get(name), "__spec__", None), self._modules.source(name)
        if not self._in_process or spec is None or source is None:
            return ""
        file = Path(source.filename)
        if isinstance(spec.loader, TextLoader) or not file.is_file():
            return ""
        return f"{_PROCESS}{id(spec)}" if file.stat().st_mtime > LOADED_AT else ""


def _data_digests(texts: Iterable[str], folder: Path) -> list[str]:
    return sorted(set(map(input_files.content_digest, input_files.named_data_files(texts, folder))))


def _without_other_plugins(statements: list[ast.stmt], cls: type) -> list[ast.stmt]:
    """Leave out plugin classes that nothing else here uses: editing one spares the others."""
    module = vars(sys.modules[cls.__module__])
    others = {
        node.name: node
        for node in statements
        if isinstance(node, ast.ClassDef)
        and isinstance(other := module.get(node.name), type)
        and issubclass(other, Configurable)
        and other not in cls.__mro__
    }
    kept = [node for node in statements if node not in others.values()]
    for statement in kept:
        names = {node.id for node in ast.walk(statement) if isinstance(node, ast.Name)}
        kept += [others.pop(name) for name in names & set(others)]
    return [node for node in statements if node in kept]
