"""The text that Octave's `save` writes by default."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers.arrays.contents import (
    EMPTY,
    MAX_TEXT_BYTES,
    Cell,
    Format,
    Nesting,
    Node,
    Roots,
    Variable,
    joined,
)

_START = re.compile(r"^[#%] name: *(.*?)[ \t]*\n+[#%] type: *(?:global )?(.*?)[ \t]*$", re.M)
_KEYWORD = re.compile(r"\s*[#%] (rows|columns|ndims|length): *(\d{1,12})[ \t]*$", re.M)
_LINE = re.compile(r"\s*(.*)")
NUMERIC = re.compile(r"(float )?(complex )?(u?int\d+ )?(matrix|scalar)")
_CAPTURED = re.compile(r"^[#%] length: *(\d+)", re.M)
_COMMENT = re.compile(r"^[#%].*", re.M)


class _Record(NamedTuple):
    """From one "# name:" to the next. The members of a container are records of their own."""

    name: str
    type: str
    line: int  # of its type, which `body` follows
    body: str


def _records(text: str) -> Iterator[_Record]:
    line, counted, start = 1, 0, _START.search(text)
    while start:
        following = _START.search(text, start.end())
        line, counted = line + text.count("\n", counted, start.end()), start.end()
        body = text[start.end() : following.start() if following else None]
        yield _Record(start[1], start[2], line, body)
        start = following


def _header(record: _Record) -> tuple[tuple[int, ...], dict[str, int], int]:
    """The shape, the keywords, and where in the body the values start."""
    keywords, at, shape = {}, 0, ()
    while found := _KEYWORD.match(record.body, at):
        keywords[found[1]], at = int(found[2]), found.end()
        if found[1] == "ndims" and (lengths := _LINE.match(record.body, at)):
            words, at = lengths[1].split(), lengths.end()
            if len(words) != keywords["ndims"] or not all(map(str.isdecimal, words)):
                raise _error(record, at, f"these are not {found[2]} lengths")
            shape = tuple(map(int, words))  # type: ignore[assignment]
    if not shape and "scalar" not in record.type and not {"rows", "columns"} <= keywords.keys():
        raise _error(record, at, f"{record.name!r} has no size, so it may be cut short")
    return shape or (keywords.get("rows", 1), keywords.get("columns", 1)), keywords, at


def _node(record: _Record, rest: Iterator[_Record], nesting: Nesting, depth: int) -> Node:
    def members(count: int) -> list[tuple[str, Node]]:
        nesting.enter(depth, count)
        found = [
            (each.name, _node(each, rest, nesting, depth + 1))
            for _, each in zip(range(count), rest, strict=False)
        ]
        if len(found) < count:
            raise _error(record, 0, f"{record.name!r} has {len(found)} of its {count} members")
        return found

    if NUMERIC.fullmatch(record.type):
        shape, _, at = _header(record)
        kind = "complex" if "complex" in record.type else "real"
        return Variable(shape, kind, partial(_values, record, shape, at)) if all(shape) else EMPTY
    if record.type == "cell":
        shape = _header(record)[0]
        return Cell(shape, [node for _, node in members(math.prod(shape))]) if all(shape) else EMPTY
    if record.type in ("struct", "scalar struct"):
        shape, keywords, _ = _header(record)
        fields = dict(members(keywords.get("length", 1)))
        # Each field of an array of structs is a cell, even where the array has one element.
        is_wrapped = record.type == "struct" and math.prod(shape) == 1
        return {
            k: v.items[0] if is_wrapped and isinstance(v, Cell) else v for k, v in fields.items()
        }
    if record.type in ("function handle", "class") and (found := _CAPTURED.search(record.body)):
        members(int(found[1]))
    return Variable((), "text" if "string" in record.type else record.type)


def _values(record: _Record, shape: tuple[int, ...], at: int) -> np.ndarray:
    is_complex, rows = "complex" in record.type, []
    lines = record.body[at:].split("\n")
    for number, line in enumerate(lines, start=record.line + record.body.count("\n", 0, at)):
        if not line.strip() or _COMMENT.match(line):
            continue
        words = re.sub("[(,)]", " ", line) if is_complex else line
        try:
            rows.append(np.array(words.replace("NA", "nan").split(), dtype=float))
        except ValueError as error:
            raise pb.InputError(f"line {number}: {error}") from None
        if is_complex and not len(rows[-1]) == 2 * line.count("(") == 2 * line.count(")"):
            raise pb.InputError(f"line {number}: a number is cut short, or not (real,imaginary)")
        if len(rows[-1]) != len(rows[0]):
            raise pb.InputError(f"line {number}: the row is not as long as the first")
    if lines[-1].strip() and not is_complex:
        raise _error(record, len(record.body), "it has no line end, so it may be cut short")
    values = np.concatenate([[], *rows])
    values = joined(values[::2], values[1::2]) if is_complex else values
    if len(values) != math.prod(shape):
        raise _error(record, 0, f"{len(values)} values are not {shape}: cut short or damaged")
    if "ndims" in record.body[:at]:
        return values.reshape(shape, order="F")
    if len(rows) != shape[0]:
        raise _error(record, 0, f"there are {len(rows)} rows, not {shape[0]}")
    return values.reshape(shape)


def _error(record: _Record, at: int, message: str) -> pb.InputError:
    line = record.line + record.body.count("\n", 0, at)
    return pb.InputError(f"line {line}: {message}")


@contextmanager
def _open(path: Path) -> Iterator[Roots]:
    records, nesting = _records(pb.read_text(path, max_bytes=MAX_TEXT_BYTES)), Nesting()
    nodes = {record.name: _node(record, records, nesting, 0) for record in records}
    yield {name: partial(nodes.__getitem__, name) for name in nodes}


def _recognises(head: bytes) -> bool:
    text = head.replace(b"\0", b"")  # UTF-16 too
    return bool(re.search(rb"[#%] name: [^\r\n]*[\r\n]+[#%] type: ", text))


FORMAT = Format("Octave text", _recognises, _open, is_matlab=True)
