"""Pack objects for a worker, with whatever a script or a notebook defined for them."""

import functools
import io
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

import cloudpickle

_CACHED_FUNCTION = type(functools.cache(len))


def pickled(value: Any) -> bytes:
    with io.BytesIO() as file:
        _Pickler(file).dump(value)
        return file.getvalue()


def is_importable(definition: Any) -> bool:
    """Whether another process can get it from its module, as opposed to a notebook or a script."""
    found: Any = sys.modules.get(definition.__module__)
    if is_from_a_script(definition) or getattr(found, "__spec__", None) is None:
        return False
    for part in getattr(definition, "__qualname__", "").split("."):
        found = getattr(found, part, None)
    return getattr(found, "__wrapped__", found) is definition or found is definition


def is_from_a_script(definition: Any) -> bool:
    """A function that wraps another takes that one's names, but keeps its own globals."""
    is_function = isinstance(definition, FunctionType)
    written_in = definition.__globals__.get("__name__") if is_function else None
    return "__main__" in (definition.__module__, written_in)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A function under `functools.cache` is pickled by its name, which a worker may not have."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is _CACHED_FUNCTION and not is_importable(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
