"""Who wins at one point, by the suite's metric, and whether the differences are more than noise."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from precobench.physics.sampling import Dependence
from precobench.reports.statistics.comparisons import Comparisons
from precobench.reports.statistics.data import CellData, SuiteData
from precobench.reports.statistics.intervals import Estimate
from precobench.reports.statistics.resources import foreknowledge, gift, is_weighted, over_the_cap
from precobench.suites.labels import describe_point
from precobench.suites.scales import Scale

_OVER_BUDGET = 1 + 1e-5  # leaves room for beams normalised in single precision


class Standing(NamedTuple):
    entry: dict[str, Any]
    cell: CellData
    score: Estimate  # of the metric that ranks
    rank: int | None
    note: str  # why there is no rank

    @property
    def label(self) -> str:
        return self.entry["label"]


def is_over_budget(cell: CellData) -> bool:
    return bool((cell.values["peak_power"] > _OVER_BUDGET).any())


def over_the_antenna_limit(entry: dict[str, Any], cell: CellData) -> str:
    """The bound is that of the total power alone, so it is not held to the limit."""
    load = np.nanmax(cell.values.get("antenna_load", 0))
    is_over = load > _OVER_BUDGET and not entry.get("bound")
    return f"over the antenna limit: up to {load:.3g}× on one antenna" if is_over else ""


def _objection(
    entry: dict[str, Any], point: dict[str, Any], cell: CellData, suite: SuiteData
) -> str:
    """An entry must answer on every drop: otherwise it could win by declining the hard ones."""
    reasons = [gift(entry, point), over_the_cap(entry, point, cell), cell.objection]
    reasons += [foreknowledge(entry, cell), over_the_antenna_limit(entry, cell)]
    drops = suite.record["drops"]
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
    if lacking := len(cell.scored) - np.count_nonzero(np.isfinite(cell.values[suite.rank_by])):
        reasons.append(f"no finite {suite.scale().words} on {lacking} of {drops} drops")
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

    @property
    def scale(self) -> Scale:
        return self.suite.scale()

    @property
    def dependence(self) -> Dependence:
        return self.suite.cells[self.point][0].dependence

    @property
    def has_tests(self) -> bool:
        """Whether there are enough independent drops for an interval."""
        return self.dependence.batches(self.dependence.distinct(self.suite.record["drops"])) > 0

    @property
    def sign(self) -> int:
        """What turns a difference into a lead."""
        return 1 if self.scale.higher_is_better else -1

    @cached_property
    def rows(self) -> list[Standing]:
        """Ranked entries, best first, and then the others."""
        suite, sign, point = self.suite, self.sign, self.suite.points[self.point]
        rows = [
            Standing(
                entry,
                cell,
                cell.estimate(suite.rank_by),
                None,
                _objection(entry, point, cell, suite),
            )
            for entry, cell in zip(suite.entries, suite.cells[self.point], strict=True)
        ]
        rows.sort(
            key=lambda r: (bool(r.note), -sign * r.score.mean if r.score.drops else np.inf, r.label)
        )
        costs = np.array([-sign * row.score.mean for row in rows if not row.note])
        ranks = 1 + np.searchsorted(costs, costs - 1e-9 * np.abs(costs))  # equals share a rank
        ranked = [row._replace(rank=int(rank)) for row, rank in zip(rows, ranks, strict=False)]
        return ranked + rows[len(ranked) :]

    @cached_property
    def contenders(self) -> list[Standing]:
        """The ranked entries or, in a suite without any, the references among themselves."""
        point = self.suite.points[self.point]
        references = [
            r for r in self.rows if r.note == gift(r.entry, point) and not r.entry.get("bound")
        ]
        return [r for r in self.rows if r.rank] or references

    @cached_property
    def capacity(self) -> float:
        """The mean score of the bound, or NaN where the suite has none for this metric."""
        point = self.suite.points[self.point]
        bounded = {"weighted_sum_rate"} if is_weighted(point) else {"weighted_sum_rate", "sum_rate"}
        bounds = [r for r in self.rows if r.entry.get("bound") and r.note == gift(r.entry, point)]
        return bounds[0].score.mean if bounds and self.suite.rank_by in bounded else np.nan

    def share_of_capacity(self, row: Standing) -> float:
        return row.score.mean / self.capacity if self.capacity else np.nan

    @cached_property
    def comparisons(self) -> Comparisons:
        return Comparisons(
            {row.label: row.cell.values[self.suite.rank_by] for row in self.contenders},
            self.dependence,
        )

    def above(self, row: Standing) -> Standing | None:
        """The row before this one."""
        place = self._places[row.label]
        return self.rows[place - 1] if place else None

    @cached_property
    def _places(self) -> dict[str, int]:
        return {row.label: place for place, row in enumerate(self.rows)}
