"""MAT version 5, which MATLAB's -v6 and -v7 write, from MathWorks' "MAT-File Format".

SciPy's reader, on which pymatreader and its like are built, cannot list a struct's fields or a
workspace that holds an object. It also inflates and descends without a limit, and a damaged file
can crash the process. So the tags are walked here, and the tests compare the values with SciPy's.
"""

import math
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers.arrays.contents import (
    EMPTY,
    Cell,
    Format,
    Nesting,
    Node,
    Roots,
    Variable,
    joined,
)

MAX_CONTAINER_BYTES = 1 << 31  # MATLAB's own limit for this version

_FILE_HEADER, _ENOUGH_FOR_A_HEADER = 128, 4096
_MATRIX, _COMPRESSED = 14, 15
_STORED_AS = dict(zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), "bBhHiIfdqQ", strict=True))
_CELL, _STRUCT, _OPAQUE = 1, 2, 17
_NUMBERS = dict(enumerate(["double", "single"], start=6))
_NUMBERS |= dict(enumerate([f"{u}int{n}" for n in (8, 16, 32, 64) for u in ("", "u")], start=8))
_OTHERS = {4: "text", 5: "sparse; save full(x) instead", 16: "a function"}
_IS_COMPLEX, _IS_LOGICAL = 0x800, 0x200


class _Elements:
    """Reads tagged elements in turn."""

    def __init__(self, data: memoryview, order: str) -> None:
        self.data, self.order, self._at = data, order, 0

    def next(self) -> tuple[int, memoryview]:
        kind, size = struct.unpack_from(f"{self.order}II", self.data, self._at)
        if kind >> 16:  # up to four bytes share eight with their tag
            kind, size, start, self._at = kind & 0xFFFF, kind >> 16, self._at + 4, self._at + 8
        else:
            start, self._at = self._at + 8, self._at + 8 + -(-size // 8) * 8
        if start + size > min(len(self.data), self._at):
            raise ValueError("an element runs past its end")
        return kind, self.data[start : start + size]

    def integers(self) -> tuple[int, ...]:
        data = self.next()[1]
        return struct.unpack(f"{self.order}{min(len(data) // 4, 64)}i", data)

    def numbers(self, shape: tuple[int, ...]) -> np.ndarray:
        """MATLAB stores whole numbers in the smallest type that holds them."""
        kind, data = self.next()
        return np.frombuffer(data, self.order + _STORED_AS[kind]).reshape(shape, order="F")

    def matrix(self) -> "_Elements":
        kind, data = self.next()
        if kind != _MATRIX:
            raise ValueError("an array has the wrong tag")
        return _Elements(data, self.order)


class _Header(NamedTuple):
    kind: int
    flags: int
    shape: tuple[int, ...]
    name: str

    @classmethod
    def read(cls, elements: _Elements) -> "_Header":
        flags = elements.integers()[0]
        shape = (1, 1) if flags & 0xFF == _OPAQUE else elements.integers()
        if len(shape) < 2 or min(shape) < 0:
            raise ValueError(f"an array has the shape {shape}")
        return cls(flags & 0xFF, flags, shape, bytes(elements.next()[1]).decode("latin-1"))

    def leaf(self, content: Callable[[], _Elements]) -> Variable:
        if self.flags & _IS_LOGICAL or self.kind not in _NUMBERS:
            other = "logical" if self.kind in _NUMBERS else _OTHERS.get(self.kind, "an object")
            return Variable(self.shape, other)
        if 0 in self.shape:
            return EMPTY
        kind = "complex " * bool(self.flags & _IS_COMPLEX) + _NUMBERS[self.kind]
        return Variable(self.shape, kind, partial(_values, content))


def _values(content: Callable[[], _Elements]) -> np.ndarray:
    header = _Header.read(elements := content())
    real = elements.numbers(header.shape)
    return joined(real, elements.numbers(header.shape)) if header.flags & _IS_COMPLEX else real


def _node(elements: _Elements, nesting: Nesting, depth: int) -> Node:
    if not elements.data:
        return EMPTY
    header = _Header.read(elements)
    if header.kind not in (_CELL, _STRUCT):
        return header.leaf(partial(_Elements, elements.data, elements.order))
    count = math.prod(header.shape)
    nesting.enter(depth, count if header.kind == _CELL or count > 1 else 0)

    def child() -> Node:
        return _node(elements.matrix(), nesting, depth + 1)

    if header.kind == _CELL:
        return Cell(header.shape, [child() for _ in range(count)]) if count else EMPTY
    (width,), names = elements.integers(), bytes(elements.next()[1]).decode("latin-1")
    fields = [names[at : at + width].partition("\0")[0] for at in range(0, len(names), width or 1)]
    items: list[Node] = [{field: child() for field in fields} for _ in range(count * bool(fields))]
    return EMPTY if not items else items[0] if count == 1 else Cell(header.shape, items)


class _Stored:
    """A variable at the top level, of which only the header has been read."""

    def __init__(self, file: IO[bytes], order: str) -> None:
        self._file, self._order, self._start = file, order, file.tell()
        kind, self._size = struct.unpack(f"{order}II", file.read(8))
        self._is_compressed, self.end = kind == _COMPRESSED, file.tell() + self._size
        head = self._bytes(_ENOUGH_FOR_A_HEADER, whole=False)
        kind, self._inflated = struct.unpack_from(f"{order}II", head)
        if kind != _MATRIX:
            raise ValueError("a variable has the wrong tag")
        self.header = _Header.read(_Elements(head[8:], order))

    def node(self) -> Node:
        if self.header.kind not in (_CELL, _STRUCT):
            return self.header.leaf(partial(self._content, 16 * math.prod(self.header.shape)))
        Nesting().enter(0, math.prod(self.header.shape))
        return _node(self._content(MAX_CONTAINER_BYTES), Nesting(), 0)

    def _content(self, limit: int) -> _Elements:
        if self._inflated > limit + _ENOUGH_FOR_A_HEADER:
            raise pb.InputError(f"it unpacks to {self._inflated:,} bytes; the limit is {limit:,}")
        data = self._bytes(self._inflated + _ENOUGH_FOR_A_HEADER, whole=True)
        return _Elements(data[8:], self._order)

    def _bytes(self, most: int, *, whole: bool) -> memoryview:
        self._file.seek(self._start + 8 * self._is_compressed)
        size = self._size + 8 * (not self._is_compressed)
        data = self._file.read(size if whole else min(size, most))
        if not self._is_compressed:
            return memoryview(data)
        data = (stream := zlib.decompressobj()).decompress(data, most)
        if whole and not stream.eof:
            raise ValueError("its compressed data does not end where it should")
        return memoryview(data)


@contextmanager
def _open(path: Path) -> Iterator[Roots]:
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(_FILE_HEADER - 2)
        order, roots = {b"IM": "<", b"MI": ">"}[file.read(2)], {}
        while file.tell() < size:
            stored = _Stored(file, order)
            if file.seek(stored.end) > size:
                raise ValueError(f"{stored.header.name!r} runs past the end of the file")
            if stored.header.name:  # the one without a name holds the objects' data
                roots[stored.header.name] = stored.node
        yield roots


def _recognises(head: bytes) -> bool:
    return head[124:128] in (b"\0\1IM", b"\1\0MI") or head.startswith(b"MATLAB 5.0 MAT-file")


FORMAT = Format("MAT v5", _recognises, _open, is_matlab=True)
