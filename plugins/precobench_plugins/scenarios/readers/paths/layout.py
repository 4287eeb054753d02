"""Where the rows of a path list are: its delimiter, header, titles, comments and quotes."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import precobench as pb
from precobench_plugins.scenarios.readers import spreadsheets
from precobench_plugins.scenarios.readers.arrays.contents import MAX_TEXT_BYTES
from precobench_plugins.scenarios.readers.paths.columns import known_columns
from precobench_plugins.scenarios.readers.paths.fields import number

_DELIMITERS = ",;\t| "
_TITLE_LINES = 100
_LONGEST_HEADER = 10_000


class NoHeader(pb.InputError):
    """`fields` is the width of the first row of numbers, or 0 if there is none."""

    fields = 0


class Layout:
    """A table's rows. Any `given` names replace those in its header.

    Attributes:
        names: The columns' names.
        where: The place that gave them, for a message.
        commented_out: How many rows of paths are comments.
    """

    def __init__(self, path: Path, given: tuple[str, ...]) -> None:
        self._path, self.commented_out = path, 0
        self._lines = pb.read_text(path, max_bytes=MAX_TEXT_BYTES).split("\n")
        if not any(line.strip() for line in self._lines):
            raise pb.InputError(f"{path} is empty.")
        if given:
            self.names, self.where = self._name_fields(given), "header"
        else:
            header, self._delimiter, self.names = self._find_header()
            self._start, self.where = header + 1, f"{path}, line {header + 1}"
        known = known_columns(self.names)
        self._numeric = [column.position for column in known if column.unit]
        self._needed = max((column.position for column in known), default=0) + 1

    def error(self, line: int, message: str) -> pb.InputError:
        return pb.InputError(f"{self._path}, line {line}: {message}")

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Line numbers and full-width rows, without blank lines, comments and repeated headers."""
        for at, title in enumerate(self._lines[: max(self._start - 1, 0)], start=1):
            if not title.lstrip().startswith(("#", "%")) and self._is_path(title):
                raise self.error(at, "this path stands above the header. Move the header up.")
        width = max(n for n, name in enumerate(self.names) if name) + 1
        last = max(n for n, line in enumerate(self._lines) if line.strip()) + 1
        reader, end = _split(self._without_comments(), self._delimiter), self._start
        try:
            for cells in reader:
                line, end = end + 1, self._start + reader.line_num  # type: ignore[attr-defined]
                row = [cell.strip() for cell in cells]
                if end > line:
                    self._check_quotes(line, end, last, cells)
                if not any(row) or row == self.names:
                    continue
                # A short last row may have been cut in the middle of a number.
                if len(row) < (width if end >= last else self._needed):
                    raise self.error(line, f"only {len(row)} of {width} fields. Is it cut short?")
                if any(row[len(self.names) :]):
                    raise self.error(
                        line,
                        f"{len(row)} fields under {len(self.names)} names. "
                        "Decimal commas need semicolons between the fields.",
                    )
                yield line, row
        except csv.Error as error:
            raise self.error(end + 1, f"a quotation mark may be open ({error}).") from None

    def _check_quotes(self, line: int, end: int, last: int, cells: list[str]) -> None:
        """A note in quotes may span lines, but not lines that are paths of their own."""
        swallowed = (each.replace('"', "") for each in self._lines[line:end])
        if any("\n" in cell for cell in cells[: self._needed]) or end > last:
            raise self.error(line, "a quotation mark is never closed.")
        if any(map(self._is_path, swallowed)):
            raise self.error(line, f"a stray quotation mark hides the paths up to line {end}.")

    def _without_comments(self) -> list[str]:
        """#1 may be a user's name or a comment. It is a name only if every row has the mark."""
        body = self._lines[self._start :]
        marked = [n for n, line in enumerate(body) if line.lstrip().startswith("#")]
        marked = [n for n in marked if spreadsheets.is_comment(body[n])]
        paths = [n for n in marked if self._is_path(body[n].lstrip().lstrip("#"))]
        unsure = [n for n in paths if re.match(r"\s*#[^\s#]", body[n])]
        comments = set(marked)
        if unsure and any(self._is_path(x) for n, x in enumerate(body) if n not in comments):
            raise self.error(
                self._start + unsure[0] + 1,
                "this row starts with #, and may be a path or a comment. For a path, put its "
                'first field in "quotes". For a comment, put a space after the #.',
            )
        self.commented_out, comments = len(paths) - len(unsure), comments - set(unsure)
        return ["" if n in comments else line for n, line in enumerate(body)]

    def _is_path(self, line: str) -> bool:
        cells = _fields(line, self._delimiter)
        return len(cells) >= self._needed and all(
            number(cells[position]) is not None for position in self._numeric
        )

    def _options(self) -> list[tuple[int, str, list[str]]]:
        """Each of the first lines, split by each delimiter that it could have."""
        return [
            (at, delimiter, _fields(line.lstrip("#%"), delimiter))
            for delimiter in _DELIMITERS
            for at, line in enumerate(self._lines[:_TITLE_LINES])
            if line.strip() and (delimiter != " " or not re.search(r"[;\t|]|\D,|,\D", line))
        ]

    def _find_header(self) -> tuple[int, str, list[str]]:
        """The line and the delimiter that give the most known column names."""

        def score(option: tuple[int, str, list[str]]) -> int:
            return sum(1 + bool(column.unit) for column in known_columns(option[2]))

        if (options := self._options()) and score(best := max(options, key=score)) >= 2:
            return best
        error = NoHeader(
            f"{self._path} has no header such as user,azimuth_deg,zenith_deg,power_db in its first "
            f'{_TITLE_LINES} lines. Name them in the suite: header = ["user", "-", "power_db", …].'
        )
        error.fields = len(first[2]) if (first := self._first_numbers()) else 0
        raise error

    def _first_numbers(self) -> tuple[int, str, list[str]] | None:
        """The first row that is mostly numbers, by the delimiter that leaves the least else."""
        rows = [
            (
                at,
                sum(number(cell) is None for cell in filter(None, cells)),
                -len(cells),
                each,
                cells,
            )
            for at, each, cells in self._options()
            if 2 * sum(number(cell) is not None for cell in cells) > max(len(cells), 3)
            and not re.match(r"\s*(%|#\s)", self._lines[at])
        ]
        return (best[0], best[3], best[4]) if rows and (best := min(rows)) else None

    def _name_fields(self, header: tuple[str, ...]) -> list[str]:
        names = [name.strip() for written in header for name in written.split(",")]
        if (first := self._first_numbers()) is None:
            raise pb.InputError(f"{self._path} has no row of numbers in {_TITLE_LINES} lines.")
        self._start, self._delimiter, cells = first
        if len(names) > len(cells):
            raise self.error(self._start + 1, f"{len(cells)} fields, but {len(names)} columns.")
        for at, line in enumerate(self._lines[: self._start], start=1):
            if not spreadsheets.is_comment(line) and (cell := spreadsheets.ERROR_CELL.search(line)):
                raise self.error(at, f"{cell[0]} is a spreadsheet's error.")
        if spreadsheets.counts_up(cells if cells[0] else cells[1:], (0,)):
            self._start += 1  # pandas' names for columns that have none
        if names[0] != "-" and len(names) < len(cells) and self._starts_with_an_index(names[0]):
            raise self.error(
                self._start + 1,
                f'the first column only numbers the rows. Start header with "-" to pass over it, '
                f"or name all {len(cells)} columns.",
            )
        return names + ["-" * bool(cell) for cell in cells[len(names) :]]

    def _starts_with_an_index(self, name: str) -> bool:
        """Users of one path each count up too, but then the next column holds no users."""
        above, *rows = (
            _fields(self._lines[at] if at >= 0 else "", self._delimiter)
            for at in range(self._start - 1, min(self._start + _TITLE_LINES, len(self._lines)))
        )
        rows = [row for row in rows if len(row) > 1 and number(row[0]) is not None]
        if rows and len(above) == len(rows[0]) and not above[0] and all(above[1:]):
            return True
        if len(rows) < 3 or not spreadsheets.counts_up([row[0] for row in rows]):
            return False
        is_user = [column.quantity for column in known_columns([name])] == ["user"]
        following = [number(row[1]) for row in rows]
        is_counter = all(each is not None and each % 1 == 0 for each in following)
        return not is_user or (is_counter and len(set(following)) > 1 and following[0] in (0, 1))


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    tidy = (f"{line.strip() if delimiter == ' ' else line}\n" for line in lines)
    return csv.reader(tidy, delimiter=delimiter, skipinitialspace=True)


def _fields(line: str, delimiter: str) -> list[str]:
    cells = next(_split([line], delimiter), []) if len(line) < _LONGEST_HEADER else []
    return [cell.strip() for cell in cells]
