"""A figure before it is drawn."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from precobench.reports.figures.style import Style
from precobench.reports.statistics.data import CellData
from precobench.reports.statistics.resources import foreknowledge, gift, over_the_cap
from precobench.reports.statistics.standings import is_over_budget, over_the_antenna_limit


@dataclass(frozen=True, kw_only=True)
class Chart:
    """`data` is all that is drawn, and is saved too. `styles` is keyed by its `series` column.

    Attributes:
        metric: That on the axis of values, where the suite's keys for that axis apply.
        place: The swept parameters that are fixed in it.
    """

    suite: str
    section: Literal["curves", "comparisons", "cdf", "cost", "patterns"]
    form: Literal["curves", "dots", "matrix", "cdf", "cost", "patterns"]
    name: str
    caption: str
    data: pd.DataFrame
    styles: dict[str, Style] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    metric: str = ""
    place: str = ""

    @property
    def text(self) -> str:
        """All that a user may have written in it."""
        return "".join([*self.styles, *map(str, self.options.values())])


def marked(label: str, entry: dict[str, Any], point: dict[str, Any], cell: CellData) -> str:
    """A figure taken out of its report must still say which series had an advantage."""
    mark = gift(entry, point).partition(": ")[2]
    if is_over_budget(cell):
        mark = "over budget"
    elif over_the_antenna_limit(entry, cell):
        mark = "over the antenna limit"
    elif cell.objection:
        mark = cell.objection.partition(":")[0]
    elif foreknowledge(entry, cell):
        mark = "static channels"
    elif over_the_cap(entry, point, cell):
        mark = "over the cap"
    is_said = {"CSI": "perfect", "capacity": "capacity"}.get(mark.rpartition(" ")[2], mark) in label
    return label if is_said else f"{label} [{mark}]"


def with_intervals(data: pd.DataFrame) -> str:
    """For a caption. Too few independent drops give none."""
    return ", with 95 % intervals" * bool(data["ci_high"].notna().any())
