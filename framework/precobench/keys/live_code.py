"""Describe values, and classes that exist only in memory, so that a change changes the text."""

import dis
import hashlib
import sys
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
from pydantic.fields import FieldInfo

# Bookkeeping that Python adds to a class, or that moves when nothing else has changed.
_INCIDENTAL = {
    *("__dict__", "__weakref__", "__module__", "__doc__", "__annotations__", "__slotnames__"),
    *("__firstlineno__", "__abstractmethods__", "_abc_impl", "__annotate_func__"),
    *("__dataclass_fields__", "__dataclass_params__", "__repr__"),
}


def is_importable(definition: type | FunctionType) -> bool:
    """Whether another process can get it from its module, as opposed to a notebook or a script."""
    found: Any = sys.modules.get(definition.__module__)
    if definition.__module__ == "__main__" or getattr(found, "__spec__", None) is None:
        return False
    for part in definition.__qualname__.split("."):
        found = getattr(found, part, None)
    return getattr(found, "__wrapped__", found) is definition or found is definition


class LiveCode:
    """Walks objects. What can be imported is only named, and its module noted in `modules`."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self._seen: dict[int, object] = {}

    def describe(self, value: Any) -> str:
        if value is None or isinstance(
            value, str | Path | bytes | int | float | complex | FieldInfo
        ):
            return repr(value)
        if isinstance(value, np.ndarray) and value.dtype != object:
            digest = hashlib.sha256(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
            return f"{value.dtype}{value.shape}{digest.hexdigest()}"
        if isinstance(value, tuple):
            return f"({','.join(map(self.describe, value))})"
        if isinstance(value, set | frozenset):
            return f"{{{','.join(sorted(map(self.describe, value)))}}}"
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            self.modules.update(n for n in sys.modules if n.startswith(f"{value.__name__}."))
            return value.__name__
        if id(value) in self._seen:
            return "seen"
        self._seen[id(value)] = value
        return self.describe(self._ingredients(value))

    def _ingredients(self, value: Any) -> Any:
        if isinstance(value, list | dict):
            return tuple(value.items() if isinstance(value, dict) else value)
        if isinstance(value, type | FunctionType) and is_importable(value):
            self.modules.add(value.__module__)
            return value.__qualname__
        if isinstance(value, type):
            return value.__bases__, {k: v for k, v in vars(value).items() if k not in _INCIDENTAL}
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, cached_property):
            return value.func
        if (wrapped := getattr(value, "__wrapped__", None)) is not None:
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
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        return function.__code__, function.__defaults__, function.__kwdefaults__, closure, used

    def _instance(self, value: Any) -> Any:
        if not is_importable(type(value)) and hasattr(value, "__dict__"):
            return type(value), dict(vars(value))
        self.modules.add(type(value).__module__)
        try:
            return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
        except Exception:
            return repr(value)
