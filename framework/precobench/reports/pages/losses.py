"""The table of losses that stands beside their figure."""

from typing import NamedTuple

from precobench.reports.explanation import Explanation
from precobench.reports.statistics.losses import PARTS
from precobench.reports.wording import interval


class Cell(NamedTuple):
    text: str
    span: int = 1  # parts that are not told apart share a cell
    is_largest: bool = False


class Row(NamedTuple):
    name: str
    is_own: bool
    cells: list[Cell]


def loss_rows(explanation: Explanation) -> list[Row]:
    """At the headline point: the parts in their order, and then their sum."""
    rows = []
    for _, row, losses in explanation.headline:
        largest = max(losses.parts, key=lambda part: part.size.mean)
        missing = [Cell("–")] * PARTS.index(losses.parts[0].name)
        cells = [Cell(interval(p.size), 1 + len(p.includes), p is largest) for p in losses.parts]
        rows.append(Row(row.name, row.is_own, [*missing, *cells, Cell(interval(losses.total))]))
    return rows
