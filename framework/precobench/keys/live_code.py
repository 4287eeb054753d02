"""Describe values, and classes that exist only in memory, so that a change changes the text."""

import dis
import hashlib
import io
import os
import re
import sys
import threading
from argparse import Namespace
from contextvars import ContextVar
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from pydantic.fields import FieldInfo

from precobench.contracts.plugin_code import is_own_class, is_users_module
from precobench.loading.pickling import is_importable, pickled
from precobench.loading.sources import FILE_MODULE_PREFIX
from precobench.referee.audits.state import WRAPPERS

# Bookkeeping that Python adds to a class, or that moves when nothing else has changed.
_INCIDENTAL = {
    *("__dict__", "__weakref__", "__module__", "__doc__", "__annotations__", "__slotnames__"),
    *("__firstlineno__", "__abstractmethods__", "_abc_impl", "__annotate_func__"),
    *("__dataclass_fields__", "__dataclass_params__", "__repr__"),
}
_ADDRESS = re.compile(r"\b(0x)?[0-9a-f]{8,}\b")
_TOLD_BY_REPR = (str, Path, bytes, int, float, complex, range, np.generic, FieldInfo)


def is_incidental(name: str, value: Any) -> bool:
    """Whether Python put it into a class or a module, as opposed to its author."""
    return name in _INCIDENTAL or (name.startswith("__") and not isinstance(value, FunctionType))


class LiveCode:
    """Walks objects. What can be imported is only named, and its module noted in `modules`.

    Attributes:
        insides: With `insides_apart`, digests of libraries' objects. The text then has only types.
    """

    def __init__(self, *, insides_apart: bool = False) -> None:
        self.modules: set[str] = set()
        self.insides: list[str] = []
        self._insides_apart = insides_apart
        self._seen: dict[int, tuple[int, object]] = {}

    def describe(self, value: Any) -> str:
        if value is None or isinstance(value, _TOLD_BY_REPR):
            return repr(value)
        if isinstance(value, np.ndarray) and value.dtype != object and not hasattr(value, "mask"):
            digest = hashlib.sha256(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
            return f"{value.dtype}{value.shape}{digest.hexdigest()}"
        if isinstance(value, tuple):
            return f"({','.join(map(self.describe, value))})"
        if isinstance(value, set | frozenset):
            return f"{{{','.join(sorted(map(self.describe, value)))}}}"
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            self.modules.update(n for n in list(sys.modules) if n.startswith(f"{value.__name__}."))
            return value.__name__
        if id(value) in self._seen:
            return f"seen {self._seen[id(value)][0]}"
        self._seen[id(value)] = len(self._seen), value
        return self.describe(self._ingredients(value))

    def _ingredients(self, value: Any) -> Any:
        if isinstance(value, list | dict):
            items = tuple(value.items() if isinstance(value, dict) else value)
            is_plain = type(value) in (list, dict)
            return items if is_plain else (type(value), items, _attributes(value))
        if isinstance(value, type | FunctionType) and is_importable(value):
            self.modules.add(module := value.__module__)
            return "" if module.startswith(FILE_MODULE_PREFIX) else module, value.__qualname__
        if isinstance(value, type):
            return value.__bases__, {k: v for k, v in vars(value).items() if k not in _INCIDENTAL}
        if isinstance(value, FunctionType):
            return self._function(value), _attributes(value)
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        for wrapper, names in WRAPPERS.items():
            if isinstance(value, wrapper):
                return tuple(getattr(value, name) for name in names)
        if (wrapped := _attributes(value).get("__wrapped__")) is not None:
            return type(value), wrapped
        return self._instance(value)

    def _function(self, function: FunctionType) -> Any:
        codes, used = [function.__code__], {}
        for code in codes:
            codes += [each for each in code.co_consts if isinstance(each, CodeType)]
            imported = ""
            for step in dis.get_instructions(code):
                if (
                    step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
                    and step.argval in function.__globals__
                ):
                    used[step.argval] = function.__globals__[step.argval]
                elif step.opname == "IMPORT_NAME":
                    self.modules.add(imported := step.argval)
                elif step.opname == "IMPORT_FROM":
                    self.modules.add(f"{imported}.{step.argval}")
        if any("import_module" in code.co_names for code in codes):
            texts = [*used.values(), *(each for code in codes for each in code.co_consts)]
            self.modules.update(t for t in texts if isinstance(t, str) and is_users_module(t))
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        return function.__code__, function.__defaults__, function.__kwdefaults__, closure, used

    def _instance(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, ContextVar):
            return value.name, value.get(None)
        if _is_of_this_process(value):
            return kind.__qualname__
        is_open = kind in (SimpleNamespace, Namespace, threading.local) or not is_importable(kind)
        if (is_open or _is_all_own(kind)) and hasattr(value, "__dict__"):
            return kind, dict(vars(value))
        self.modules.add(kind.__module__)
        try:
            inside = hashlib.sha256(pickled(value)).hexdigest()
        except Exception:
            inside = _ADDRESS.sub("", repr(value))
        if not self._insides_apart:
            return inside
        self.insides.append(inside)
        return kind.__qualname__


def _attributes(value: Any) -> dict[str, Any]:
    """Without asking the object, whose own `__getattr__` may answer anything."""
    try:
        return dict(object.__getattribute__(value, "__dict__"))
    except (AttributeError, TypeError):
        return {}


def _is_of_this_process(value: Any) -> bool:
    """Such as a log that is being written. Each process has its own, and none is an input."""
    if isinstance(value, io.IOBase):
        return value.closed or not value.readable()
    return value is os.environ or type(value).__module__ == "psutil"


def _is_all_own(cls: type) -> bool:
    """With no library's base class, which could keep more than the attributes show."""
    return all(map(is_own_class, cls.__mro__[:-1]))
