"""Who wins at one point, by sum rate, and whether the differences are more than noise."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from precobench.reports.statistics.comparisons import Comparisons
from precobench.reports.statistics.data import CellData, SuiteData
from precobench.reports.statistics.intervals import Estimate
from precobench.reports.statistics.resources import BOUND, foreknowledge, gift, over_the_cap
from precobench.suites.labels import describe_point

_OVER_BUDGET = 1 + 1e-5  # leaves room for beams normalised in single precision


class Standing(NamedTuple):
    entry: dict[str, Any]
    cell: CellData
    rate: Estimate
    rank: int | None
    note: str  # why there is no rank

    @property
    def label(self) -> str:
        return self.entry["label"]


def is_over_budget(cell: CellData) -> bool:
    return bool((cell.values["peak_power"] > _OVER_BUDGET).any())


def _objection(entry: dict[str, Any], point: dict[str, Any], cell: CellData, drops: int) -> str:
    """An entry must answer on every drop: otherwise it could win by declining the hard ones."""
    reasons = [gift(entry, point), over_the_cap(entry, point, cell), cell.objection]
    reasons.append(foreknowledge(entry, cell))
    if is_over_budget(cell):
        median, peak = (
            np.nanmedian(cell.values["radiated_power"]),
            np.nanmax(cell.values["peak_power"]),
        )
        amount = f"a median {median:.3g}×" if median >= 1.005 else f"up to {peak:.5g}×"
        reasons.append(f"over budget: radiates {amount}")
    for count, what in ((cell.failed, "failed"), (cell.skipped, "skipped")):
        if count:
            reasons.append(what if count == drops else f"{what} on {count} of {drops} drops")
    if len(cell.stored) < drops:
        reasons.append(f"unfinished: {len(cell.stored)} of {drops} drops")
    return "; ".join(filter(None, reasons))


@dataclass(frozen=True)
class Standings:
    suite: SuiteData
    point: int

    @property
    def where(self) -> str:
        return describe_point(self.suite.points[self.point]["swept"])

    @cached_property
    def rows(self) -> list[Standing]:
        """Ranked entries, best first, and then the others."""
        drops, point = self.suite.record["drops"], self.suite.points[self.point]
        rows = [
            Standing(
                entry, cell, cell.estimate("sum_rate"), None, _objection(entry, point, cell, drops)
            )
            for entry, cell in zip(self.suite.entries, self.suite.cells[self.point], strict=True)
        ]
        rows.sort(
            key=lambda row: (bool(row.note), -row.rate.mean if row.rate.drops else 1, row.label)
        )
        means = np.array([row.rate.mean for row in rows if not row.note])
        ranks = 1 + np.searchsorted(-means, -means * (1 + 1e-9))  # equals share a rank
        ranked = [row._replace(rank=int(rank)) for row, rank in zip(rows, ranks, strict=False)]
        return ranked + rows[len(ranked) :]

    @cached_property
    def contenders(self) -> list[Standing]:
        """The ranked entries or, in a suite without any, the references among themselves."""
        point = self.suite.points[self.point]
        references = [r for r in self.rows if r.note == gift(r.entry, point) != BOUND]
        return [r for r in self.rows if r.rank] or references

    @cached_property
    def capacity(self) -> float:
        """The mean sum rate of the bound, or NaN where the suite has none."""
        return next((row.rate.mean for row in self.rows if row.note == BOUND), np.nan)

    def share_of_capacity(self, row: Standing) -> float:
        return row.rate.mean / self.capacity if self.capacity else np.nan

    @cached_property
    def comparisons(self) -> Comparisons:
        return Comparisons({row.label: row.cell.values["sum_rate"] for row in self.contenders})

    def above(self, row: Standing) -> Standing | None:
        """The row before this one."""
        place = self._places[row.label]
        return self.rows[place - 1] if place else None

    @cached_property
    def _places(self) -> dict[str, int]:
        return {row.label: place for place, row in enumerate(self.rows)}
