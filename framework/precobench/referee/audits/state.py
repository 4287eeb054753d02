"""The places where a plugin's code can keep something from one trial to the next.

They are found by following what the code can reach: the object's attributes, its classes, the
globals that its functions name, their closures and defaults, and the containers in all of those.
The insides of libraries' objects are left alone, as changing them behind their back is not safe.
"""

import copy
import pickle
import random
import sys
from collections import deque
from collections.abc import Callable, Hashable, Iterator, MutableMapping
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from precobench.contracts.plugin_code import is_own_class, is_plugin_code

Contents: TypeAlias = tuple[Any, ...]

_PLAIN = {bool, int, float, complex, str, bytes, type(None)}
_MAX_ARRAY_BYTES = 32 << 20  # anything larger is taken for a model
_MAX_OBJECTS = 100_000


class Holder(NamedTuple):
    """One such place, and what it held when it was found."""

    get: Callable[[], Contents]
    put: Callable[[Contents], None]
    saved: Contents

    def holds(self, contents: Contents) -> bool:
        now = self.get()
        return len(now) == len(contents) and all(
            a is b or (type(a) in _PLAIN and type(a) is type(b) and a == b)
            for a, b in zip(now, contents, strict=True)
        )


class State:
    """All that `root` can reach. A holder already in `known` keeps what it held back then.

    Attributes:
        holders: By the identity of the place.
        caches: Functions that a library's decorator wraps, and so may cache out of sight.
    """

    def __init__(self, root: object, known: dict[Hashable, Holder]) -> None:
        self.holders: dict[Hashable, Holder] = {}
        self.caches: dict[Hashable, object] = {}
        self._known = known
        pending = [vars(root), type(root)]
        seen: dict[int, object] = {}
        while pending and len(seen) < _MAX_OBJECTS:
            if id(item := pending.pop()) not in seen:
                seen[id(item)] = item
                pending += [each for each in self._visit(item) if type(each) not in _PLAIN]

    def __or__(self, other: "State") -> "State":
        both = copy.copy(self)
        both.holders, both.caches = other.holders | self.holders, other.caches | self.caches
        return both

    def changed(self) -> list[Hashable]:
        return [key for key, holder in self.holders.items() if not holder.holds(holder.saved)]

    @contextmanager
    def preserved(self) -> Iterator[None]:
        """Afterwards all is as if nothing had run in between."""
        live = [(holder, holder.get()) for holder in self.holders.values()]
        try:
            yield
        finally:
            _put_back(live)

    @contextmanager
    def restored(self) -> Iterator[None]:
        """Go back to what was saved, for a while."""
        with self.preserved():
            _put_back([(holder, holder.saved) for holder in self.holders.values()])
            yield

    def _hold(self, key: Hashable, get: Callable[[], Any], put: Callable[[Any], Any]) -> Contents:
        if key not in self._known:
            self._known[key] = Holder(get, put, get())
        self.holders[key] = self._known[key]
        return self.holders[key].saved

    def _visit(self, item: Any) -> Contents:
        """Note what `item` holds, and return what it leads to."""
        kind = type(item)
        if (access := _access(item)) is not None:
            return self._hold(id(item), *access)
        if issubclass(kind, tuple | frozenset):
            return tuple(item)
        if kind is FunctionType and is_plugin_code(item.__globals__):
            return self._function(item)
        if issubclass(kind, type):
            return (*item.__bases__, *self._attributes(item)) if is_own_class(item) else ()
        if kind is ModuleType:
            return self._attributes(item) if is_plugin_code(vars(item)) else ()
        if kind is SimpleNamespace or is_own_class(kind):
            return (kind, *self._attributes(item))
        for wrapper, names in WRAPPERS.items():
            if issubclass(kind, wrapper):
                return tuple(getattr(item, name) for name in names)
        return self._decorated(item)

    def _attributes(self, item: Any) -> Contents:
        return self._hold(id(item), partial(_attributes, item), partial(_set_attributes, item))

    def _function(self, function: FunctionType) -> Contents:
        found: list[Any] = [function.__defaults__, function.__kwdefaults__, vars(function)]
        namespace = function.__globals__
        for name in _names(function.__code__):
            get, put = partial(_global, namespace, name), partial(_set_global, namespace, name)
            found += self._hold((id(namespace), name), get, put)
            found.append(sys.modules.get(name))  # which an import in the function would give
        return (*found, *(function.__closure__ or ()))

    def _decorated(self, item: Any) -> Contents:
        try:
            wrapped = object.__getattribute__(item, "__dict__")["__wrapped__"]
        except (AttributeError, KeyError, TypeError):
            return ()
        self.caches[id(item)] = item
        if hasattr(item, "cache_clear"):
            self._hold(id(item), lambda: (item.cache_info().misses,), lambda _: item.cache_clear())
        return (wrapped,)


WRAPPERS: dict[type, tuple[str, ...]] = {
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
    property: ("fget", "fset"),
    cached_property: ("func",),
    MethodType: ("__self__", "__func__"),
    partial: ("func", "args", "keywords"),
}


def _put_back(wanted: list[tuple[Holder, Contents]]) -> None:
    for holder, contents in wanted:
        if not holder.holds(contents):
            holder.put(contents)


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _access(item: Any) -> tuple[Callable[[], Contents], Callable[[Contents], Any]] | None:
    """How to read and to refill a container, an array or a random generator."""
    kind = type(item)
    if issubclass(kind, dict):
        return lambda: (*item, *item.values()), partial(_set_items, item)
    if issubclass(kind, list | deque | set | bytearray):
        fill = item.update if issubclass(kind, set) else item.extend
        return lambda: tuple(item), lambda contents: (item.clear(), fill(contents))
    if kind is CellType:
        return partial(_cell, item), lambda contents: _set_cell(item, *contents)
    if kind is np.ndarray and item.flags.writeable and item.nbytes <= _MAX_ARRAY_BYTES:
        if item.dtype.hasobject:
            return None
        return lambda: (item.tobytes(),), lambda contents: _set_array(item, *contents)
    if kind is np.random.Generator:
        bits = item.bit_generator
        return _pickled(lambda: bits.state, partial(setattr, bits, "state"))
    if kind is np.random.RandomState:
        return _pickled(item.get_state, item.set_state)
    return _pickled(item.getstate, item.setstate) if kind is random.Random else None


def _pickled(get: Callable[[], Any], put: Callable[[Any], Any]) -> tuple[Any, Any]:
    return lambda: (pickle.dumps(get()),), lambda contents: put(pickle.loads(contents[0]))


def _pairs(contents: Contents) -> dict[Any, Any]:
    half = len(contents) // 2
    return dict(zip(contents[:half], contents[half:], strict=True))


def _set_items(mapping: MutableMapping[Any, Any], contents: Contents) -> None:
    mapping.clear()
    for key, value in _pairs(contents).items():
        mapping[key] = value


def _set_array(array: np.ndarray, data: bytes) -> None:
    if array.flags.writeable and len(data) == array.nbytes:
        array[...] = np.frombuffer(data, array.dtype).reshape(array.shape)


def _cell(cell: CellType) -> Contents:
    try:
        return (cell.cell_contents,)
    except ValueError:  # not yet assigned
        return ()


def _set_cell(cell: CellType, value: Any = None) -> None:
    cell.cell_contents = value


def _global(namespace: dict[str, Any], name: str) -> Contents:
    return (namespace[name],) if name in namespace else ()


def _set_global(namespace: dict[str, Any], name: str, contents: Contents) -> None:
    if contents:
        namespace[name] = contents[0]
    else:
        del namespace[name]


def _attributes(item: Any) -> Contents:
    """Of a class, a module or an instance. Importing adds modules, which is no change of state."""
    values = dict(getattr(item, "__dict__", {}))
    for name in () if isinstance(item, type) else getattr(type(item), "__slots__", ()):
        with suppress(AttributeError):
            values[name] = getattr(item, name)
    values = {
        name: value
        for name, value in values.items()
        if type(value) is not ModuleType and (name[:2] != "__" or type(value) is FunctionType)
    }
    return (*values, *values.values())


def _set_attributes(item: Any, contents: Contents) -> None:
    wanted, present = _pairs(contents), _pairs(_attributes(item))
    base: Any = type if isinstance(item, type) else object  # past a frozen dataclass's refusal
    for name in present.keys() - wanted.keys():
        base.__delattr__(item, name)
    for name, value in wanted.items():
        if name not in present or present[name] is not value:
            base.__setattr__(item, name, value)
