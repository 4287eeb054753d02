"""Who wins at one point, by sum rate, and whether the differences are more than noise."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from precobench.reports.statistics.data import CellData, SuiteData
from precobench.reports.statistics.intervals import ALPHA, Estimate, holm, paired
from precobench.suites.labels import describe_point

_OVER_BUDGET = 1 + 1e-5  # leaves room for beams normalised in single precision
_BOUND = "bound: perfect CSI"


class Standing(NamedTuple):
    entry: dict[str, Any]
    cell: CellData
    rate: Estimate
    rank: int | None
    note: str  # why there is no rank

    @property
    def label(self) -> str:
        return self.entry["label"]


class Comparison(NamedTuple):
    """One entry's sum rate less another's. The p-value is Holm-corrected; the interval is not."""

    difference: Estimate
    p_value: float

    @property
    def significant(self) -> bool:
        return self.p_value < ALPHA

    def reversed(self) -> "Comparison":
        mean, stderr, low, high, drops = self.difference
        return Comparison(Estimate(0.0 - mean, stderr, 0.0 - high, 0.0 - low, drops), self.p_value)


def is_over_budget(cell: CellData) -> bool:
    return bool((cell.values["peak_power"] > _OVER_BUDGET).any())


def _objection(entry: dict[str, Any], cell: CellData, drops: int) -> str:
    """An entry must answer on every drop: otherwise it could win by declining the hard ones."""
    reasons = [_BOUND] if entry["kind"] == "perfect" else []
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
    return "; ".join(reasons)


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
        drops = self.suite.record["drops"]
        rows = [
            Standing(entry, cell, cell.estimate("sum_rate"), None, _objection(entry, cell, drops))
            for entry, cell in zip(self.suite.entries, self.suite.cells[self.point], strict=True)
        ]
        rows.sort(
            key=lambda row: (bool(row.note), -row.rate.mean if row.rate.drops else 1, row.label)
        )
        means = np.array([row.rate.mean for row in rows if not row.note])
        return [
            row
            if row.note
            else row._replace(rank=1 + int((means > row.rate.mean * (1 + 1e-9)).sum()))
            for row in rows
        ]

    @cached_property
    def contenders(self) -> list[Standing]:
        """The ranked entries or, in a suite without any, the perfect-CSI ones among themselves."""
        return [r for r in self.rows if r.rank] or [r for r in self.rows if r.note == _BOUND]

    @cached_property
    def comparisons(self) -> dict[tuple[str, str], Comparison]:
        """Every ordered pair of contenders."""
        pairs = list(itertools.combinations(self.contenders, 2))
        tests = [paired(a.cell.values["sum_rate"], b.cell.values["sum_rate"]) for a, b in pairs]
        adjusted = holm(np.array([p_value for _, p_value in tests]))
        comparisons = {}
        for (a, b), (difference, _), p_value in zip(pairs, tests, adjusted, strict=True):
            comparisons[a.label, b.label] = Comparison(difference, float(p_value))
            comparisons[b.label, a.label] = comparisons[a.label, b.label].reversed()
        return comparisons
