"""What a class says of its own code holds for a subclass only while that code is the same."""

from inspect import getattr_static
from typing import Any


def declared(plugin: object, name: str) -> Any:
    """A class attribute, or None if a method was replaced below the class that set it."""
    cls = plugin if isinstance(plugin, type) else type(plugin)
    author = next((base for base in cls.__mro__ if name in vars(base)), None)
    if author is None or (author is not cls and _replaces_a_method(cls, author)):
        return None
    return vars(author)[name]


def _replaces_a_method(cls: type, base: type) -> bool:
    members = {name: getattr_static(base, name) for name in dir(base) if not name.startswith("__")}
    methods = {name: each for name, each in members.items() if hasattr(each, "__get__")}
    return any(getattr_static(cls, name) is not each for name, each in methods.items())
