"""One matrix as text: from MATLAB's writematrix, Octave's dlmwrite, numpy.savetxt or pandas."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.readers import spreadsheets
from precobench_plugins.scenarios.readers.arrays.contents import (
    MAX_TEXT_BYTES,
    Format,
    Roots,
    in_memory,
)
from precobench_plugins.scenarios.readers.arrays.text_labels import without_labels

_TITLE_LINES = 100
_REAL = r"(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|nan|inf)"
_PAIR = re.compile(r"\(\s*([^\s(),ij]+|[-+]?inf)\s*,\s*([^\s(),ij]+|[-+]?inf)\s*\)")
_SPACED_SIGN = re.compile(r"(?<=[\d.nf]) +([-+]) +(?=[-\d.,ni])")  # as in 1 + 2i
_ACCOUNTING = re.compile(r"\([\d.]+\)")  # a spreadsheet may mean minus by that
_UNKNOWN_ERROR = re.compile(r'\s*"?#[^\W\da-z]+"?[,;\t]\s*"?[-+(]*\d')  # in place of a number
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


def number(cell: str) -> complex | None:
    """One cell's value, however it is written."""
    text = _cells(_tidy(cell), ";")[:2] or ["nan"]
    return complex(text[0]) if len(text) == 1 and _is_number(text[0]) else None


def _is_comment(line: str) -> bool:
    return spreadsheets.is_comment(line) and not _UNKNOWN_ERROR.match(line)


def _refuse_errors(lines: list[tuple[int, str]]) -> None:
    """Before any row can pass for a title, or a column for labels."""
    for at, line in lines:
        if ("#" in line or ":5" in line) and (found := spreadsheets.ERROR_CELL.search(line)):
            before = line[: found.start()]
            mark = next((each for each in ";\t|," if each in line), None)
            column = before.count(mark) if mark else len(before.split())
            raise pb.InputError(
                f"line {at}, column {column + 1} is not a number, but the spreadsheet's error "
                f"{found[0]}. Mend it, or write NaN for a value that is missing"
            )


def _rows(path: Path) -> tuple[list[str], list[_Row]]:
    """The line above the data, and numbered rows from the first that is no title or header."""
    text = pb.read_text(path, max_bytes=MAX_TEXT_BYTES)
    numbered = enumerate(text.split("\n"), start=1)
    lines = [(n, line) for n, line in numbered if line.strip(' \t,;"')[:1] not in ("", "%")]
    lines = [(n, line) for n, line in lines if not _is_comment(line)]
    _refuse_errors(lines)
    written, lines = dict(lines[:_TITLE_LINES]), [(n, _tidy(line)) for n, line in lines]
    if not lines:
        raise pb.InputError("it holds no numbers")
    for at, line in lines[:_TITLE_LINES]:
        if len(line) < 40 and _SCREEN.fullmatch(line.strip()):
            raise pb.InputError(f"line {at} is from MATLAB's screen. Use writematrix instead")
    delimiter = _delimiter(lines[len(lines) // 2 if len(lines) > 4 else -1][1])
    rows = [(at, _cells(line, delimiter)) for at, line in lines]
    start = next((n for n, (_, cells) in enumerate(rows[:_TITLE_LINES]) if _is_data(cells)), None)
    if start is None:
        raise pb.InputError(f"its first {_TITLE_LINES} lines hold no row of numbers")
    is_complex = "j" in "".join(rows[start][1][1:] or rows[start][1])
    if is_complex and not text.endswith("\n") and "j" not in rows[-1][1][-1]:
        raise pb.InputError(f"line {rows[-1][0]} ends in half a number, so it may be cut short")
    above = _cells(written[rows[start - 1][0]].lower(), delimiter) if start else []
    return above, rows[start:]


def _is_data(cells: list[str]) -> bool:
    """A row with one damaged number is still data, and must not pass for a title."""
    numbers = [cell for cell in cells if _is_number(cell)]
    looks_numeric = [cell for cell in cells if re.match(r"[-+]?\d*\.\d+[-+ej]|\?$", cell)]
    numbers += [cell for cell in cells if cell in ("na", "n/a", "null")]
    return 2 * len(numbers) > len(cells) or bool(looks_numeric) or "j" in "".join(numbers)


def _matrix(rows: list[_Row]) -> np.ndarray:
    first, width = rows[0][0], len(rows[0][1])
    for at, cells in rows:
        if len(cells) != width:
            raise pb.InputError(f"line {at} has {len(cells)} numbers, line {first} {width}")
    matrix = np.empty((len(rows), width), dtype=complex)
    for row, (at, cells) in zip(matrix, rows, strict=True):
        try:
            row[:] = [complex(cell or "nan") for cell in cells]
        except ValueError:
            column = next(n for n, cell in enumerate(cells) if cell and not _is_number(cell))
            raise pb.InputError(f"line {at}, column {column + 1} is not a number") from None
    return matrix if matrix.imag.any() else matrix.real.copy()


@contextmanager
def _open(path: Path) -> Iterator[Roots]:
    variable = in_memory(_matrix(without_labels(*_rows(path))))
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
