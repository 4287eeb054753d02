"""The report's rankings and its table of winners, for the terminal."""

import textwrap
from collections.abc import Iterator

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from precobench.cli.console import table
from precobench.reports.overview import wins
from precobench.reports.statistics.standings import Standings
from precobench.reports.tables import Ranking, Row, tie_letters
from precobench.suites.spoken import capitalised

OWN_STYLE, _HEADING_STYLE = "bold yellow", "italic dim"
_GAP, _USUAL_COLUMNS = 2, 3
_MOST_WRAPPED = 16  # lines
_BEFORE_REMARK = "\t"  # which no label holds
_OWN_MARK = " *"  # for where there is no colour
_ROOM_FOR_ALL = 76  # columns of the terminal, below which the minor ones are left out


def ranking_table(ranking: Ranking, width: int, *, may_wrap: bool) -> Table:
    kept = [n for n, c in enumerate(ranking.columns) if width >= _ROOM_FOR_ALL or not c.is_minor]
    columns = [ranking.columns[n] for n in kept]
    headings = [column.heading + " (95 %)" * column.has_intervals for column in columns]
    numeric = (0, *(2 + n for n, column in enumerate(columns) if column.is_numeric))
    lines = []
    for group in ranking.groups:
        if group.heading:
            lines.append((["", group.heading, *[""] * len(kept), ""], _HEADING_STYLE))
        for row in group.rows:
            cells = [row.rank, _name(row), *(row.cells[n] for n in kept), _ties(row)]
            lines.append((cells, OWN_STYLE if row.is_own else ""))
    headers = ["#", "Entry", *headings, "Tie"]
    if _width(headers, lines) > width:  # a heading is often much wider than its numbers
        headers = list(map(_on_two_lines, headers))
    if _width(headers, lines) > width:
        for cells, _ in lines:
            cells[1] = cells[1].replace(_BEFORE_REMARK, "\n")
    is_crowded = len(columns) > _USUAL_COLUMNS and _width(headers, lines) > width
    for cells, _ in lines:
        cells[1] = cells[1].replace(_BEFORE_REMARK, " ")
        for place in (2 + n for n, column in enumerate(columns) if column.is_minor and is_crowded):
            cells[place] = ""
    return _fitted(headers, lines, numeric, (1,), 0 if may_wrap else width)


def _on_two_lines(heading: str) -> str:
    """As evenly as its words allow."""
    spaces = [n for n, each in enumerate(heading) if each == " " and heading[n + 1] != "%"]
    ways = (f"{heading[:n]}\n{heading[n + 1 :]}" for n in spaces)
    return min(ways, key=_length, default=heading)


def _name(row: Row) -> str:
    return row.name + _OWN_MARK * row.is_own + f"{_BEFORE_REMARK}[{row.remark}]" * bool(row.remark)


def _ties(row: Row) -> str:
    letters = tie_letters(row)
    return letters if len(letters) <= 4 else f"{letters[0]}–{letters[-1]}"


def winners_table(
    contests: list[Standings], width: int, *, with_parts: bool
) -> Iterator[RenderableType]:
    """The table, and its footnotes. What matters least is left out of a narrow one."""
    lines, rows, notes = [], wins(contests), dict[str, str]()
    for number, each in enumerate(rows):
        is_new = with_parts and (not number or rows[number - 1].part is not each.part)
        mark = each.remark and notes.setdefault(each.remark, f"({chr(ord('a') + len(notes))})")
        cells = [each.part.name * is_new, each.where, each.name + _OWN_MARK * each.is_own]
        cells += [each.score, each.margin * bool(each.share), each.share or each.margin]
        cells += [each.rival, each.needed, each.yours, mark]
        lines.append((cells, OWN_STYLE if each.is_own else ""))
    lead = "Lead" + " (95 %)" * any(each.has_tests for each in contests)
    headers = ["Part", "Where", "Best", "Score", lead, "By", "Over", "Needs", "Yours", ""]
    for spare in (4, 6, 3):
        if _width(headers, lines) > width:
            for cells, _ in lines:
                cells[spare] = ""
    yield _fitted(headers, lines, (3, 4, 5, 7, 8), (0, 1, 2), width)
    said = [f"{mark} {capitalised(note)}." for note, mark in notes.items()]
    if any(each.needed for each in rows):
        said.append("Needs: too few drops for a verdict, and about this many would settle it.")
    if said:
        yield Text(" ".join(said), style="dim")


def _sizes(headers: list[str], lines: list[tuple[list[str], str]]) -> dict[int, int]:
    """The width of each column that is not empty."""
    kept = [n for n in range(len(headers)) if any(cells[n] for cells, _ in lines)]
    return {n: max(_length(headers[n]), *(_length(cells[n]) for cells, _ in lines)) for n in kept}


def _length(text: str) -> int:
    return max(map(len, text.split("\n")))


def _width(headers: list[str], lines: list[tuple[list[str], str]]) -> int:
    sizes = _sizes(headers, lines)
    return sum(sizes.values()) + _GAP * (len(sizes) - 1)


def _fitted(
    headers: list[str],
    lines: list[tuple[list[str], str]],
    numeric: tuple[int, ...],
    elastic: tuple[int, ...],
    width: int,
) -> Table:
    """Without empty columns. Given a `width`, the longest `elastic` ones are narrowed to fit.

    Their cells then wrap, or are cut short if the table would grow too tall.
    """
    kept = list(sizes := _sizes(headers, lines))
    found = table(
        *(headers[n] for n in kept), numeric=tuple(map(kept.index, set(numeric) & set(kept)))
    )
    found.padding, found.collapse_padding = (0, 1, 0, 0), False
    while width and sum(sizes.values()) + _GAP * (len(kept) - 1) > width:
        longest = max(set(elastic) & set(kept), key=sizes.__getitem__)
        if sizes[longest] <= 4:
            break
        sizes[longest] -= 1
    for column, n in zip(found.columns, kept, strict=True):
        if width:
            column.max_width, column.no_wrap, column.overflow = sizes[n], True, "ellipsis"
    height = sum(max(_wrapped(c[n], sizes[n]).count("\n") + 1 for n in kept) for c, _ in lines)
    for cells, style in lines:
        fit = _wrapped if style == _HEADING_STYLE or height <= _MOST_WRAPPED else _shortened
        found.add_row(*(fit(cells[n], sizes[n]) for n in kept), style=style)
    return found


def _wrapped(text: str, size: int) -> str:
    return "\n".join(textwrap.fill(line, size) for line in text.split("\n"))


def _shortened(text: str, size: int) -> str:
    """In the middle, as namesakes differ at their ends. A remark on the next line stays whole."""
    if "\n" in text:
        name, remark = text.split("\n", 1)
        return f"{_shortened(name, size)}\n{_wrapped(remark, size)}"
    if len(text) <= size:
        return text
    return f"{text[: size - 1 - size // 3]}…{text[len(text) - size // 3 :]}"
