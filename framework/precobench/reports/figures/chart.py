"""A figure before it is drawn."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from precobench.reports.figures.style import Style
from precobench.reports.statistics.data import CellData
from precobench.reports.statistics.resources import foreknowledge, gift, over_the_cap
from precobench.reports.statistics.standings import is_over_budget


@dataclass(frozen=True, kw_only=True)
class Chart:
    """`data` is all that is drawn, and is saved too. `styles` is keyed by its `series` column."""

    suite: str
    section: Literal["curves", "comparisons", "cdf", "cost", "patterns"]
    form: Literal["curves", "dots", "matrix", "cdf", "cost", "patterns"]
    name: str
    caption: str
    data: pd.DataFrame
    styles: dict[str, Style] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)


def marked(label: str, entry: dict[str, Any], point: dict[str, Any], cell: CellData) -> str:
    """A figure taken out of its report must still say which series had an advantage."""
    mark = gift(entry, point).partition(": ")[2]
    if is_over_budget(cell):
        mark = "over budget"
    elif cell.objection:
        mark = cell.objection.partition(":")[0]
    elif foreknowledge(entry, cell):
        mark = "static channels"
    elif over_the_cap(entry, point, cell):
        mark = "over the cap"
    is_said = {"perfect CSI": "perfect", "sum capacity": "capacity"}.get(mark, mark) in label
    return label if is_said else f"{label} [{mark}]"
