"""`explain`: an entry's distance from the sum capacity, in parts that add up on every drop.

    capacity ─precoder─▶ perfect CSI ─estimation─▶ not quantised ─quantization─▶ the entry
    ─pilots─▶ the entry, less the time of its pilots

Each part is the step down from one rate to the next. Only the last rate pays for pilots. Where a
rate is missing, the steps on either side of it are one.
"""

import itertools
from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from precobench.physics.shapes import RealArray
from precobench.reports.statistics.data import CellData, SuiteData
from precobench.reports.statistics.intervals import Estimate, estimate
from precobench.reports.statistics.resources import is_weighted
from precobench.reports.statistics.rules import BUDGET, Case

PARTS = ("precoder", "estimation", "quantization", "pilots")
_REFERENCES = {
    "capacity": "the sum capacity",
    "perfect": "the same precoder on perfect CSI",
    "unquantized": "the same pilots without quantisation",
}


class Part(NamedTuple):
    name: str
    includes: tuple[str, ...]  # the later parts that could not be told from it
    by_drop: RealArray
    size: Estimate


class Losses(NamedTuple):
    """One entry's at one point.

    Attributes:
        total: The sum of the parts.
        start: The reference from which that is measured, in words. It is the sum capacity if
            there is one.
        start_rate: That reference's rate, on the same drops.
        notes: Why a part is missing, joined to another or in doubt.
    """

    entry: dict[str, Any]
    cell: CellData
    metric: str
    parts: list[Part]
    total: Estimate
    start: str
    start_rate: float
    notes: list[str]


def losses_at(suite: SuiteData, point: int) -> Iterator[Losses]:
    """Of the entries that are explained and have a result. Under weights, of the weighted rate."""
    metric = "weighted_sum_rate" if is_weighted(suite.points[point]) else "sum_rate"
    for entry, cell in zip(suite.entries, suite.cells[point], strict=True):
        if entry["label"] in suite.references and len(cell.scored):
            references = {
                role: each if isinstance(each, str) else each[point]
                for role, each in suite.references[entry["label"]].items()
            }
            yield _losses(Case(entry, suite.points[point], cell), references, metric)


def _losses(case: Case, references: dict[str, CellData | str], metric: str) -> Losses:
    entry, _, cell = case
    drops = _common_drops(cell, references)
    rates: dict[int, RealArray] = {}  # by the number of the part that starts there
    notes = []
    for number, (role, words) in enumerate(_REFERENCES.items()):
        reference = references[role]
        if isinstance(reference, str):
            notes.append(f"there is no rate for {words}: {reference}")
        elif fault := _fault(reference, drops) or _other_pilots(role, reference, cell, drops):
            notes.append(f"there is no rate for {words}: {fault}")
        else:
            rates[number] = _before_pilots(reference, metric)
            doubt = BUDGET.objection(case._replace(cell=reference)) or reference.objection
            if doubt and reference is not cell:
                notes.append(f"the rate for {words} is in doubt: {doubt}")
    rates[3], rates[4] = _before_pilots(cell, metric), cell.values[metric]

    def step(upper: int, lower: int) -> Part:
        by_drop = np.full_like(rates[upper], np.nan)
        by_drop[drops] = rates[upper][drops] - rates[lower][drops]
        size = estimate(by_drop, cell.dependence)
        return Part(PARTS[upper], PARTS[upper + 1 : lower], by_drop, size)

    first = min(rates)
    parts = [step(*pair) for pair in itertools.pairwise(rates)]
    start = [*_REFERENCES.values(), "its own rate with free time for pilots"][first]
    start_rate = float(rates[first][drops].mean())
    return Losses(entry, cell, metric, parts, step(first, 4).size, start, start_rate, notes)


def _common_drops(cell: CellData, references: dict[str, CellData | str]) -> np.ndarray:
    """Those that the entry scored, less any that an unfinished run has not reached for all."""
    reached = [each.stored for each in references.values() if not isinstance(each, str)]
    common = reduce(np.intersect1d, reached, cell.scored)
    return common if len(common) else cell.scored


def _fault(reference: CellData, drops: np.ndarray) -> str:
    """A reference must answer on all of them, or the parts would be those of the easy drops."""
    if not len(lacking := np.setdiff1d(drops, reference.scored)):
        return ""
    if lacking[0] not in reference.stored:
        return "the run is unfinished"
    row = reference.stored.tolist().index(lacking[0])
    said = f"it {'failed' if reference.status[row] == 'failed' else 'skipped'}"
    said += f" on {len(lacking)} of {len(drops)} drops" * (len(lacking) < len(drops))
    message = " ".join(reference.message[row].split()).rstrip(".")
    return f"{said} ({message}; trial {reference.id}:{lacking[0]})"


def _other_pilots(role: str, reference: CellData, cell: CellData, drops: np.ndarray) -> str:
    """As far as their number and power can show."""
    is_same = role != "unquantized" or all(
        np.allclose(reference.values[name][drops], cell.values[name][drops], atol=0)
        for name in ("overhead", "pilot_power")
    )
    return "" if is_same else "the scheme from without_quantization sends other pilots"


def _before_pilots(cell: CellData, metric: str) -> RealArray:
    return cell.values[metric] / (1 - cell.values["overhead"])
