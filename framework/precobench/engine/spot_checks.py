"""Trust a plugin's stored trials only if one of them, run again, comes out the same.

No record of what code reads is ever complete. This asks nothing about how the code came by its
input, so it also covers links, times of change, environment variables and compiled libraries.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from precobench.contracts.plugin_code import is_installed
from precobench.physics.shapes import RealArray
from precobench.referee.audits.memory import SAME, SAME_TO_A_SOLVER, distance
from precobench.workers.backends import Backend
from precobench.workers.job import Row, Task

_ROUNDING = 1e-12


class Result(NamedTuple):
    """What a trial gave. One that was skipped or failed has no rates."""

    rates: RealArray | None
    measures: Mapping[str, float]
    diagnostics: Mapping[str, float]

    @classmethod
    def of(cls, row: Row) -> "Result":
        outcome = row.outcome
        return cls(outcome.user_rates, outcome.measures or {}, outcome.diagnostics or {})

    def gaps(self, other: "Result", with_diagnostics: bool) -> dict[object, float]:
        """Relative, in the rates and in each of the other numbers."""
        found: dict[object, float] = {"rates": distance(self.rates, other.rates)}
        for kind in ("measures", "diagnostics")[: 1 + with_diagnostics]:
            own, theirs = getattr(self, kind), getattr(other, kind)
            found |= {(kind, n): _gap(own.get(n), theirs.get(n)) for n in {*own, *theirs}}
        return found


class Stored(NamedTuple):
    """A trial in the store, and the files that each of its plugins is known to use."""

    result: Result
    files: list[set[str]]


def doubts(
    trials: Mapping[tuple[int, int], Stored], backend: Backend, *, with_diagnostics: bool
) -> Iterator[tuple[int, str]]:
    """The cells whose trial, given with its drop, does not come out the same, and why."""
    doubted = set()
    for row in _run_again(trials, backend):
        stored, now = trials[row.cell, row.drop], Result.of(row)
        gaps = now.gaps(stored.result, with_diagnostics)
        if unknown := _inputs(row).difference(*stored.files):
            yield row.cell, f"it now reads {min(unknown)}"
        elif max(gaps.values()) > SAME and row.cell not in doubted:
            # A solver or a timer never quite repeats itself, and is allowed for.
            (again,) = _run_again([(row.cell, row.drop)], backend)
            noises = now.gaps(Result.of(again), with_diagnostics)
            if any(gap > _allowed(noises.get(name, 0)) for name, gap in gaps.items()):
                doubted.add(row.cell)
                yield row.cell, "a stored trial now gives another result"


def differs_between_workers(
    cell: int, rates: Mapping[int, RealArray | None], backend: Backend
) -> bool:
    """Whether a worker gives, exactly and twice, other rates than these drops were just given."""

    def again(drop: int) -> RealArray | None:
        return _run_again([(cell, drop)], backend)[0].outcome.user_rates

    for drop, stored in rates.items():
        now = again(drop)
        if SAME_TO_A_SOLVER < distance(stored, now) < math.inf:
            return distance(now, again(drop)) < _ROUNDING
    return False


def _run_again(trials: Iterable[tuple[int, int]], backend: Backend) -> list[Row]:
    by_drop: dict[int, list[int]] = {}
    for cell, drop in trials:
        by_drop.setdefault(drop, []).append(cell)
    pending = [
        backend.submit(Task(tuple(cells), range(drop, drop + 1), is_audited=False))
        for drop, cells in by_drop.items()
    ]
    return [row for each in pending for row in each.result()[0]]


def _inputs(row: Row) -> set[str]:
    """A library reads files of its own when it is first used, whichever plugin that falls on."""
    read, written = (
        {each.name for each in row.dependencies if each.kind == kind}
        for kind in ("contents", "output")
    )
    return {name for name in read - written if not is_installed(name)}


def _allowed(noise: float) -> float:
    return SAME if noise < _ROUNDING or math.isinf(noise) else max(SAME_TO_A_SOLVER, 10 * noise)


def _gap(first: float | None, second: float | None) -> float:
    if first == second:
        return 0.0
    if first is None or second is None or math.isinf(first + second):
        return math.inf
    return abs(first - second) / max(abs(first), abs(second))
