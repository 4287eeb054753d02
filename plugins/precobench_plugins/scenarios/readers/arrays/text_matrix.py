"""One matrix as text: from MATLAB's writematrix, Octave's dlmwrite, numpy.savetxt or pandas."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers.arrays.contents import (
    MAX_TEXT_BYTES,
    Format,
    Roots,
    in_memory,
)

_TITLE_LINES = 100
_REAL = r"(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|nan|inf)"
_PAIR = re.compile(r"\(\s*([^\s(),ij]+|[-+]?inf)\s*,\s*([^\s(),ij]+|[-+]?inf)\s*\)")
_SPACED_SIGN = re.compile(r"(?<=[\d.nf]) +([-+]) +(?=[-\d.,ni])")  # as in 1 + 2i
_ACCOUNTING = re.compile(r"\([\d.]+\)")  # a spreadsheet may mean minus by that
_COMMENT = re.compile(r'\s*"?#(?!n/a|div/|(value|ref|num|null)!|name\?|#{3,}[,;\t])', re.I)
_UNIT = re.compile(r"\*?i(?!nf)")
_SCREEN = re.compile(rf"{_REAL}\s*\*|columns? \d+( (through|to|and) \d+)?:?")
_Row = tuple[int, list[str]]


def _tidy(line: str) -> str:
    line = line.strip(" \xa0").lower().replace("−", "-").replace("\xa0", " ")
    if "(" in line and "j" not in line:
        line = _PAIR.sub(r"\1+\2j", line)
    line = _ACCOUNTING.sub("?", line)
    if " + " in line or " - " in line:
        line = _SPACED_SIGN.sub(r"\1", line)
    return _UNIT.sub("j", line).replace("+-", "-").replace("++", "+")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == "," and '"' in line:  # a decimal comma is then inside quotes
        line = re.sub(r'"[^"]*"', lambda quoted: quoted[0].replace(",", "."), line)
    line = line if delimiter == "," else line.replace(",", ".")
    cells = [cell.strip(" \t\"'[]();") for cell in line.split(delimiter.strip(" ") or None)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_number(cell: str) -> bool:
    try:
        complex(cell)
    except ValueError:
        return False
    return "_" not in cell and cell != "j"


def _delimiter(line: str) -> str:
    """The one that makes numbers of a whole row. A comma is a decimal mark only beside another."""
    inside = line.strip(" \t;,[]")
    options = [each for each in (";", "\t", "|") if each in inside]
    is_decimal = "." not in inside and ", " not in inside and " " in inside
    options += [",", " "] if "," in inside and not is_decimal else [" ", ","]
    return next((d for d in options if all(map(_is_number, _cells(line, d)[1:]))), options[0])


def _rows(path: Path) -> list[_Row]:
    """Numbered rows of cells, from the first that is not a title or a header."""
    text = pb.read_text(path, max_bytes=MAX_TEXT_BYTES)
    numbered = enumerate(text.split("\n"), start=1)
    lines = [(n, line) for n, line in numbered if line.strip(' \t,;"')[:1] not in ("", "%")]
    lines = [(n, _tidy(line)) for n, line in lines if not _COMMENT.match(line)]
    if not lines:
        raise pb.InputError("it holds no numbers")
    for number, line in lines[:_TITLE_LINES]:
        if len(line) < 40 and _SCREEN.fullmatch(line.strip()):
            raise pb.InputError(f"line {number} is from MATLAB's screen. Use writematrix instead")
    delimiter = _delimiter(lines[len(lines) // 2 if len(lines) > 4 else -1][1])
    rows = [(number, _cells(line, delimiter)) for number, line in lines]
    start = next((n for n, (_, cells) in enumerate(rows[:_TITLE_LINES]) if _is_data(cells)), None)
    if start is None:
        raise pb.InputError(f"its first {_TITLE_LINES} lines hold no row of numbers")
    is_complex = "j" in "".join(rows[start][1][1:])
    if is_complex and not text.endswith("\n") and "j" not in rows[-1][1][-1]:
        raise pb.InputError(f"line {rows[-1][0]} ends in half a number, so it may be cut short")
    return rows[start:]


def _is_data(cells: list[str]) -> bool:
    """A row with one damaged number is still data, and must not pass for a title."""
    numbers = [cell for cell in cells if _is_number(cell)]
    looks_numeric = [cell for cell in cells if re.match(r"[-+]?\d*\.\d+[-+ej]|\?$", cell)]
    return 2 * len(numbers) > len(cells) or bool(looks_numeric) or "j" in "".join(numbers)


def _counts_up(cells: list[str]) -> bool:
    """Whether these are a table's own numbering, from 0 or from 1."""
    return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def _without_labels(rows: list[_Row]) -> list[_Row]:
    """pandas and spreadsheets number the columns and the rows, and those are not channels."""
    if all(cell.lstrip("-").isdecimal() for cell in rows[-1][1]):
        return rows
    top = rows[0][1]
    if len(rows) > 1 and _counts_up(top if _is_number(top[0]) else top[1:]):
        rows = rows[1:]
    first = [cells[0] for _, cells in rows]
    is_named = all(re.match("[a-z]", cell) and not _is_number(cell) for cell in first)
    is_numbered = _counts_up(first) and (len(rows) > 1 or "j" in rows[0][1][-1])
    return [(number, cells[1:]) for number, cells in rows] if is_named or is_numbered else rows


def _matrix(rows: list[_Row]) -> np.ndarray:
    first, width = rows[0][0], len(rows[0][1])
    for number, cells in rows:
        if len(cells) != width:
            raise pb.InputError(f"line {number} has {len(cells)} numbers, line {first} {width}")
    matrix = np.empty((len(rows), width), dtype=complex)
    for row, (number, cells) in zip(matrix, rows, strict=True):
        try:
            row[:] = [complex(cell or "nan") for cell in cells]
        except ValueError:
            column = next(n for n, cell in enumerate(cells) if cell and not _is_number(cell))
            raise pb.InputError(f"line {number}, column {column + 1} is not a number") from None
    return matrix if matrix.imag.any() else matrix.real.copy()


@contextmanager
def _open(path: Path) -> Iterator[Roots]:
    variable = in_memory(_matrix(_without_labels(_rows(path))))
    yield {"array": lambda: variable}


def looks_complex(path: Path) -> bool:
    """Whether most of a row near the top is complex numbers."""
    for line in pb.read_text(path, max_bytes=MAX_TEXT_BYTES)[: 1 << 16].split("\n")[:_TITLE_LINES]:
        cells = _cells(tidy := _tidy(line), _delimiter(tidy))
        if 2 * sum("j" in cell and _is_number(cell) for cell in cells) >= max(len(cells), 1):
            return True
    return False


def _recognises(head: bytes) -> bool:
    return not re.search(rb"[\x01-\x08\x0e-\x11]", head) or head[:2] in (b"\xff\xfe", b"\xfe\xff")


FORMAT = Format("text", _recognises, _open)
