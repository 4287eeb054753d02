"""What a script has set in the modules that it imported, such as `config.LOADING = 9`.

A worker imports those modules afresh, and so lacks it. Each of their values is therefore described
here, which goes into the keys, and is sent along for a worker whose own import gives another.
"""

import hashlib
import pickle
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple, TypeAlias

from precobench.contracts.plugin_code import is_own_class
from precobench.keys.live_code import LiveCode, is_incidental
from precobench.loading.pickling import is_from_a_script, pickled

Place: TypeAlias = tuple[str, ...]
"""A module's name, and the attributes that lead from it to a value."""
_DEEPEST = 5
_ABSENT = object()


class Setting(NamedTuple):
    """A value, and digests of it.

    Attributes:
        outline: It leaves out the insides of libraries' objects, which differ between processes
            for no reason that matters.
        whole: It leaves out nothing.
        modules: Those that the value refers to.
    """

    value: Any
    outline: str
    whole: str
    modules: set[str]

    @classmethod
    def of(cls, value: Any) -> "Setting":
        live = LiveCode(insides_apart=True)
        try:
            outline = value.__name__ if isinstance(value, ModuleType) else live.describe(value)
        except Exception:  # a module may hold anything, such as a chain too long to follow
            outline, live = type(value).__qualname__, LiveCode()
        return cls(value, _digest(outline), _digest(outline, *live.insides), live.modules)


_LEFT_BY_A_RUN: dict[Place, tuple[str, Setting | None]] = {}
"""What trials in this process made of a value, such as a cache, and what it was before them."""


def settings_in(module: ModuleType) -> dict[Place, Setting]:
    """Its globals, and the attributes and defaults of the classes and functions that it defines."""
    name = module.__name__
    found: dict[Place, Setting] = {(name, "__name__"): Setting.of(name)}  # so that it has one
    for place, value in _values(module, (name,)):
        now = Setting.of(value)
        left, before = _LEFT_BY_A_RUN.get(place, ("", None))
        if left != now.whole:
            found[place] = now
        elif before is not None:
            found[place] = before._replace(value=value)
    return found


@contextmanager
def changes_are_no_settings(settings: Mapping[Place, Setting]) -> Iterator[None]:
    """Surrounds trials that run in this process. `settings` are as they were before."""
    try:
        yield
    finally:
        for name in {place[0] for place in settings} & sys.modules.keys():
            for place, value in _values(sys.modules[name], (name,)):
                now, before = Setting.of(value).whole, settings.get(place)
                if before is None or before.whole != now:
                    _LEFT_BY_A_RUN[place] = now, before and before._replace(value=None)


def _values(owner: Any, at: Place) -> Iterator[tuple[Place, Any]]:
    members = {
        name: value
        for name, value in list(vars(owner).items())
        if name.isidentifier() and not is_incidental(name, value)
    }
    if isinstance(owner, FunctionType):
        members |= {n: v for n in ("__defaults__", "__kwdefaults__") if (v := getattr(owner, n))}
    for name, value in members.items():
        place, inner = (*at, name), _unwrapped(value)
        is_definition = issubclass(type(inner), type | FunctionType)
        is_at_home = is_definition and place == (inner.__module__, *inner.__qualname__.split("."))
        if is_at_home and not is_from_a_script(inner):
            yield from _values(inner, place)
        elif not is_definition and len(place) < _DEEPEST and _goes_only_in_parts(value):
            yield from _values(value, place)
        elif not (type(value) is ModuleType and value.__name__ == ".".join(place)):
            yield place, value


def _unwrapped(value: Any) -> Any:
    return value.__func__ if type(value) in (staticmethod, classmethod) else value


def _goes_only_in_parts(value: Any) -> bool:
    """One of the user's objects that holds, say, a lock or a file beside its settings."""
    return is_own_class(type(value)) and hasattr(value, "__dict__") and not _can_be_sent(value)


@dataclass(frozen=True)
class SentSettings:
    """The values as they are in the run's own process.

    Attributes:
        digests: Each one's `whole`.
        values: All that can be sent, pickled together so that they still share what they shared.
        names: By module, all that it has. A script may have deleted others.
        edited: The modules whose files have changed since they were imported.
    """

    digests: Mapping[Place, str] = field(default_factory=dict)
    values: bytes = b""
    names: Mapping[str, frozenset[str]] = field(default_factory=dict)
    edited: frozenset[str] = frozenset()

    @classmethod
    def packing(cls, settings: Mapping[Place, Setting]) -> "SentSettings":
        values = {place: each.value for place, each in settings.items()}
        try:
            packed = pickled(values)
        except Exception:
            packed = pickled({place: each for place, each in values.items() if _can_be_sent(each)})
        names = {name: frozenset(vars(sys.modules[name])) for name in {at[0] for at in settings}}
        digests = {place: each.whole for place, each in settings.items()}
        return cls(digests, packed, names, frozenset(filter(_was_edited, names)))

    def apply(self) -> dict[str, str]:
        """Set those that differ here. Returns, by module, why one of its values could not be."""
        for module in self.names.keys() & sys.modules.keys() - self.edited:
            own = vars(sys.modules[module])
            for name in own.keys() - self.names[module]:
                if not (isinstance(own[name], ModuleType) or name.startswith("__")):
                    del own[name]
        differing = [place for place in self.digests if self._differs(place)]
        values, cause = dict[Place, Any](), "it cannot be pickled"
        try:
            values = pickle.loads(self.values) if differing else {}
        except Exception as error:
            cause = f"the script's values cannot be loaded there: {error}"
        refusals = {}
        # A function's digest covers the globals that it uses, so those may set it right.
        for place in sorted(differing, key=lambda place: callable(values.get(place))):
            module, name = place[0], ".".join(place)
            if not self._differs(place):
                continue
            if module in self.edited:
                refusals[module] = (
                    f"{name} is not what its file now says, and that file was edited after it was "
                    f"imported. Call importlib.reload on {module}, or restart Python"
                )
            elif place in values and _can_be_set(place, values[place]):
                with suppress(AttributeError):  # its owner was replaced as a whole
                    setattr(_at(place[:-1]), place[-1], values[place])
            else:
                refusals[module] = (
                    f"{name} is not what an import gives, and cannot be sent to a worker, as "
                    f"{cause}. Create it in the plugin's setup method, or run with workers=0"
                )
        return refusals

    def _differs(self, place: Place) -> bool:
        if place[0] not in sys.modules:  # its import failed, which its plugin reports
            return False
        if (value := _now_at(place)) is _ABSENT:
            return place[0] not in self.edited
        return Setting.of(value).whole != self.digests[place]


def _can_be_set(place: Place, value: Any) -> bool:
    """A wrapper that has taken its function's name is sent by that name, and so is lost."""
    return value is not _now_at(place) and place[-1] != "__wrapped__"


def _now_at(place: Place) -> Any:
    try:
        return _stored(_at(place[:-1]), place[-1])
    except (AttributeError, KeyError):
        return _ABSENT


def _stored(owner: Any, name: str) -> Any:
    """An attribute as it is stored, with no method bound and no property called."""
    return getattr(owner, name) if isinstance(owner, FunctionType) else vars(owner)[name]


def _at(place: Place) -> Any:
    return reduce(lambda at, name: _unwrapped(_stored(at, name)), place[1:], sys.modules[place[0]])


def _can_be_sent(value: Any) -> bool:
    try:
        return bool(pickled(value))
    except Exception:
        return False


def _was_edited(name: str) -> bool:
    """Python's cached bytecode notes the time and the size of the file that it was made from."""
    try:
        module = sys.modules[name]
        stat = Path(module.__file__ or "").stat()
        with Path(module.__spec__.cached).open("rb") as file:  # type: ignore[union-attr, arg-type]
            _, flags, time, size = (int.from_bytes(file.read(4), "little") for _ in range(4))
    except (AttributeError, OSError, TypeError):
        return False
    return not flags and (time, size) != (int(stat.st_mtime) % 2**32, stat.st_size % 2**32)


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode(errors="replace")).hexdigest()[:32]
