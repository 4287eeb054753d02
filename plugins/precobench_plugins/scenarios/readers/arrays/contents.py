"""What every reader of arrays gives: a tree whose leaves know their shapes before they are read."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

import precobench as pb

MAX_VALUES = 1 << 28
MAX_TEXT_BYTES = 256 << 20
MAX_ELEMENTS = 5_000_000
MAX_DEPTH = 32
_ELEMENTS_NAMED = 64


@dataclass(frozen=True, slots=True)
class Variable:
    """An array, or anything else that a file holds.

    Attributes:
        shape: The one that the file's author saw, in MATLAB too.
        type: For people to read. That of a complex array starts with "complex".
        load: Gives the values. None for what is not an array of numbers.
        axis_names: The file's own, if it has any.
        elements: Those of a cell array that cannot be stacked into one array.
        remark: Anything that a run should say of how it was read.
    """

    shape: tuple[int, ...]
    type: str
    load: Callable[[], np.ndarray] | None = None
    axis_names: tuple[str, ...] = ()
    elements: Sequence["Variable"] = ()
    remark: str = ""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_complex(self) -> bool:
        return self.type.startswith("complex")


class Cell(NamedTuple):
    """A cell array or an array of structs. The first index runs fastest in `items`."""

    shape: tuple[int, ...]
    items: list["Node"]


Node: TypeAlias = Variable | Cell | dict[str, "Node"]
Roots: TypeAlias = Mapping[str, Callable[[], Node]]
"""A file's top level. Each part is looked into only when it is asked for."""

EMPTY = Variable((0, 0), "empty")


class Format(NamedTuple):
    """One reader.

    Attributes:
        recognises: From the file's first bytes, since a .mat may be any of five formats.
        is_matlab: Fields follow a dot, and trailing axes of length 1 are not stored.
        names_roles: A variable's `axis_names` are words of `axes`, which a suite may then omit.
    """

    name: str
    recognises: Callable[[bytes], bool]
    open: Callable[[Path], AbstractContextManager[Roots]]
    is_matlab: bool = False
    names_roles: bool = False


class Nesting:
    """Refuses containers that are too deep or hold too much, before they are looked into."""

    def __init__(self) -> None:
        self._elements = 0

    def enter(self, depth: int, elements: int) -> None:
        self._elements += elements
        if depth >= MAX_DEPTH:
            raise pb.InputError(f"it is nested more than {MAX_DEPTH} deep, which is the limit")
        if self._elements > MAX_ELEMENTS:
            raise pb.InputError(f"it has over {MAX_ELEMENTS:,} elements, which is the limit")


def in_memory(array: np.ndarray) -> Variable:
    is_numeric = array.dtype.kind in "iufc"
    return Variable(array.shape, array.dtype.name, (lambda: array) if is_numeric else None)


def joined(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    """real + j · imaginary, with no warning about infinities and no third copy."""
    both = np.empty(real.shape, np.result_type(real, imaginary, np.complex64))
    both.real, both.imag = real, imaginary
    return both


def flatten(node: Node, separator: str) -> dict[str, Variable]:
    """The leaves, by what follows the node's own name. A cell's index becomes a first axis."""
    if isinstance(node, Variable):
        return {"": node}
    if isinstance(node, dict):
        return {
            f"{separator}{field}{rest}": leaf
            for field, child in node.items()
            for rest, leaf in flatten(child, separator).items()
        }
    items = [flatten(item, separator) for item in node.items]
    filled = next((item for item in items if item.get("") is not EMPTY), None)
    if filled is None:
        return {"": Variable(node.shape, "empty cell")}
    leaves = {
        rest: _stacked(node.shape, [item.get(rest, item.get("")) for item in items])
        for rest in filled
    }
    if len(items) <= _ELEMENTS_NAMED and any(leaf.elements for leaf in leaves.values()):
        for number, item in enumerate(items, start=1):
            leaves |= {f"{{{number}}}{rest}": leaf for rest, leaf in item.items()}
    return leaves


def _stacked(cell: tuple[int, ...], found: list[Variable | None]) -> Variable:
    """An empty element counts as zeros: that is how a user without a channel is stored."""
    members = [each or Variable((1, 1), "missing") for each in found]
    filled = [each for each in members if each.size]
    shapes = {each.shape for each in filled}
    if len(shapes) != 1 or not all(each.load for each in filled):
        what = "arrays of unequal shapes" if all(each.load for each in filled) else "other things"
        return Variable(cell, f"cell of {what}", elements=members)
    axes = tuple(length for length in cell if length > 1) or (1,)
    is_complex = any(each.is_complex for each in filled)
    shape = (*axes, *shapes.pop())
    load = partial(_load_stack, axes, shape[len(axes) :], members, is_complex)
    return Variable(shape, f"{'complex' if is_complex else 'real'} cell", load)


def _load_stack(
    axes: tuple[int, ...], shape: tuple[int, ...], members: list[Variable], is_complex: bool
) -> np.ndarray:
    stack = np.zeros((*axes, *shape), complex if is_complex else float)
    for backwards, member in zip(np.ndindex(axes[::-1]), members, strict=True):
        if member.size and member.load:
            stack[backwards[::-1]] = member.load()
    return stack
