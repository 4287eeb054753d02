"""How far each entry is from a yardstick, such as the optimum, and how much faster."""

from typing import NamedTuple

import numpy as np

from precobench.reports.statistics.intervals import Estimate, paired
from precobench.reports.statistics.rules import INCOMPLETE
from precobench.reports.statistics.standings import Standing, Standings

EXHAUSTIVE = "bs-sbf-exhaustive"
_OPTIMA = ("bs-sbf-optimal", EXHAUSTIVE)
_ROUNDING = 1e-8


class Gap(NamedTuple):
    """
    Attributes:
        shortfall: By how much the entry is worse, paired by drop. It is negative if it is better.
        share_matched: The share of drops on which it is no worse.
    """

    yardstick: Standing
    shortfall: Estimate
    share_matched: float


def names_in(standings: Standings) -> tuple[str, str]:
    """What the suite compares its entries' scores with, and their speeds. Either may be nothing."""
    for_scores = standings.suite.record.get("compare_with", "")
    is_asked = for_scores or standings.suite.record.get("compare_speed_with")
    return for_scores, (pace_setter(standings) or for_scores) if is_asked else ""


def pace_setter(standings: Standings) -> str:
    """The entry that the suite names for speeds, or else exhaustive search, if it has that."""
    has_exhaustive = any(entry["precoder"] == EXHAUSTIVE for entry in standings.suite.entries)
    return standings.suite.record.get("compare_speed_with") or EXHAUSTIVE * has_exhaustive


def called(standings: Standings, name: str) -> list[Standing]:
    """The entries with that label, or else with that label before a sweep, or that precoder."""
    for key in ("label", "family", "precoder"):
        if found := [row for row in standings.rows if name and row.entry[key] == name]:
            return found
    return []


def yardstick(standings: Standings, row: Standing, name: str) -> Standing | None:
    """Of several with that name, the one that has most of the entry's parameters: Γ = 2 for Γ = 2.

    Of several of those it is the best. Both must have a score on every drop.
    """

    def shared(other: Standing) -> tuple[int, float]:
        own, theirs = row.entry["parameters"], other.entry["parameters"]
        alike = sum(own[key] == theirs[key] for key in own.keys() & theirs.keys())
        alike += row.entry.get("csi") == other.entry.get("csi")
        return alike, np.nan_to_num(standings.sign * other.score.mean, nan=-np.inf)

    found = max(called(standings, name), key=shared, default=None)
    return None if found is None or INCOMPLETE in (row.caveat, found.caveat) else found


def gap(standings: Standings, row: Standing, other: Standing | None) -> Gap | None:
    if other is None:
        return None
    own, theirs = (standings.sign * r.cell.values[standings.suite.rank_by] for r in (row, other))
    is_matched = own >= theirs - _ROUNDING * np.abs(theirs)
    return Gap(other, paired(theirs, own, standings.dependence)[0], float(is_matched.mean()))


def gap_of(standings: Standings, row: Standing) -> Gap | None:
    return gap(standings, row, yardstick(standings, row, names_in(standings)[0]))


def matching(standings: Standings) -> str:
    """What to call the share of drops on which an entry matches the yardstick."""
    rows = called(standings, names_in(standings)[0])
    is_optimum = all(row.entry["precoder"] in _OPTIMA and not unproven(row) for row in rows)
    return "Optimal on" if is_optimum and standings.suite.rank_by == "sum_rate" else "No worse on"


def speedup_of(standings: Standings, row: Standing) -> float:
    """The yardstick's mean design time over the entry's."""
    if (other := yardstick(standings, row, names_in(standings)[1])) is None:
        return np.nan
    own, theirs = (each.cell.estimate("design_time").mean for each in (row, other))
    return theirs / own if own > 0 else np.nan


def unproven(row: Standing) -> str:
    """For a search that says, in the diagnostic `proven_optimal`, whether it has finished."""
    proven = row.cell.diagnostics.get("proven_optimal", np.ones(0))
    count = int(np.count_nonzero(proven < 1))
    return f"unproven on {count} of {len(row.cell.scored)}" if count else ""
