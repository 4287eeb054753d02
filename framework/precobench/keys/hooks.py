"""Be told of every file and module that is used while plugin code runs.

Python's audit events cover opening and listing. Three things raise no event, so they are wrapped:
importing a module that is already loaded, asking whether a file exists, and libraries that open
files in compiled code.
"""

import builtins
import functools
import importlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeAlias

from precobench.contracts.dependencies import DEPENDS_ON
from precobench.contracts.plugin_code import is_plugin_code
from precobench.contracts.sharing import off_the_clock

Listener: TypeAlias = Callable[[str, Any], None]
"""Is given what was done, such as "read" or "import", and the path or the module's name."""

# The module that holds each function or class whose first argument is a file to be read.
_COMPILED_OPENERS = {
    "h5py": ["File"],
    "torch": ["from_file", "jit.load"],
    "onnxruntime": ["InferenceSession"],
    "safetensors.numpy": ["load_file"],
    "safetensors.torch": ["load_file"],
}
_bootstrap: Any = importlib._bootstrap  # `import_module` looks its worker up here on every call

_listener: Listener | None = None
_unwrapped = dict(_COMPILED_OPENERS)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    global _listener
    _install_audit_hook()
    _wrap_compiled_openers()
    before = _listener, builtins.__import__, _bootstrap._gcd_import, os.stat
    if _listener is None:
        builtins.__import__ = functools.partial(_import_statement, builtins.__import__)
        _bootstrap._gcd_import = functools.partial(_import_module, _bootstrap._gcd_import)
        os.stat = functools.partial(_stat, os.stat)
    _listener = listener
    try:
        yield
    finally:
        _listener, builtins.__import__, _bootstrap._gcd_import, os.stat = before


def _tell(action: str, target: Any) -> None:
    if _listener is not None:
        _listener(action, target)


def _opened(path: Any, mode: Any, flags: int) -> None:
    if flags & (os.O_WRONLY | os.O_RDWR):
        _tell("write", path)
    if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL | os.O_APPEND):
        _tell("read", path)


def _launched(executable: Any, arguments: Any, folder: Any, environment: Any) -> None:
    """What another process opens is out of sight, but its script and inputs are often named."""
    _tell("probe", folder or ".")
    words = [arguments] if isinstance(arguments, str | bytes) else arguments
    for word in map(os.fsdecode, words):
        for part in {word, *word.split()}:
            _tell("argument", Path(os.fsdecode(folder or ""), part))


_EVENTS: dict[str, Callable[..., None]] = {
    "open": _opened,
    "os.listdir": lambda path: _tell("list", path or "."),
    "os.scandir": lambda path: _tell("list", path or "."),
    "os.mkdir": lambda path, *_: _tell("write", path),
    "os.rename": lambda source, target, *_: _tell("write", target),
    "sqlite3.connect": lambda path: _tell("read", _without_scheme(path)),
    "ctypes.dlopen": lambda path: _tell("argument", path),
    "subprocess.Popen": _launched,
    "os.system": lambda command: _launched(None, command, None, None),
    "exec": lambda code: _tell("execute", getattr(code, "co_filename", None)),
    DEPENDS_ON: lambda path: _tell("declare", path),
}


def _without_scheme(path: Any) -> Any:
    is_uri = isinstance(path, str) and path.startswith("file:")
    return path.removeprefix("file:").partition("?")[0] if is_uri else path


@functools.cache  # an audit hook can never be removed, so there is only one
def _install_audit_hook() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _listener is not None and event in _EVENTS:
            _EVENTS[event](*arguments)

    sys.addaudithook(hook)


def _stat(stat: Callable[..., Any], path: Any, **options: Any) -> Any:
    if options.get("dir_fd") is None:
        _tell("probe", path)
    return stat(path, **options)


def _import_statement(
    original: Callable[..., Any],
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Any = (),
    level: int = 0,
) -> Any:
    known = sys.modules.get(name)  # libraries' functions import the same thousands of times
    if known is not None and (not fromlist or getattr(known, "__dict__", {}).keys() >= {*fromlist}):
        module = original(name, globals, locals, fromlist, level)
    else:
        with off_the_clock():
            module = original(name, globals, locals, fromlist, level)
    if is_plugin_code(sys._getframe(1).f_globals):
        full = resolve_name("." * level + name, globals.get("__package__") if level else None)
        _imported(full, *(f"{full}.{member}" for member in fromlist or ()))
    return module


def _import_module(original: Callable[..., Any], *arguments: Any) -> Any:
    with off_the_clock():
        module = original(*arguments)
    caller = sys._getframe(1).f_back
    if caller is not None and is_plugin_code(caller.f_globals):
        _imported(module.__name__)
    return module


def _imported(*names: str) -> None:
    _wrap_compiled_openers()
    for name in names:
        if name in sys.modules:
            _tell("import", name)


def _wrap_compiled_openers() -> None:
    for module in [name for name in _unwrapped if name in sys.modules]:
        for dotted in _unwrapped.pop(module):
            *parents, name = dotted.split(".")
            with suppress(AttributeError):  # another version may not have it
                owner = functools.reduce(getattr, parents, sys.modules[module])
                if isinstance(opener := getattr(owner, name), type):
                    opener.__init__ = _telling(opener.__init__, skipped=1)  # type: ignore[misc]
                else:
                    setattr(owner, name, _telling(opener, skipped=0))


def _telling(opener: Callable[..., Any], skipped: int) -> Callable[..., Any]:
    @functools.wraps(opener)
    def tell_and_open(*args: Any, **kwargs: Any) -> Any:
        path, mode, *_ = *args[skipped:], *kwargs.values(), None, None
        mode = kwargs.get("mode", mode)
        mode = mode if isinstance(mode, str) else "r"
        if mode in ("w", "w-", "x", "a", "r+"):
            _tell("write", path)
        if mode not in ("w", "w-", "x"):
            _tell("read", path)
        return opener(*args, **kwargs)

    return tell_and_open
