"""When an entry is audited, and what its audits are given."""

import operator
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import partial, reduce

from precobench.contracts.precoders import hears_pilots
from precobench.contracts.sharing import SharedResults
from precobench.referee.audits.memory import audit_memory, sealed
from precobench.referee.audits.pooling import RISK, audit_pooling
from precobench.referee.drop.simulated import SimulatedDrop
from precobench.referee.results.outcome import Outcome
from precobench.workers.bench import Bench, trial_scope
from precobench.workers.job import Cell

# An entry's trials in this process that are run twice: many where its state has changed, and a
# few in any case. The steps are uneven, so that they fall on different points of a sweep.
_AUDITED_IF_CHANGED = {1, 2, 3, 8, 21, 89, 233, 610, 1597, 4181, 10946}
_AUDITED_ALWAYS = {2, 89, 1597}
_DROPS_AUDITED_FOR_POOLING = {0, 100, 1000}
_MOST_REPLAYED = 16


class Auditor:
    """Audits the entries that this process runs.

    Attributes:
        objections: By entry, the reason to leave it unranked.
    """

    def __init__(self, bench: Bench) -> None:
        self.objections: dict[tuple[str, ...], str] = {}
        self._bench = bench
        self._trials_run: Counter[tuple[str, ...]] = Counter()
        self._points = Counter(cell.entry for cell in bench.job.cells)

    def review(
        self,
        cell: Cell,
        drop: SimulatedDrop,
        shared: SharedResults,
        outcome: Outcome,
        earlier: Sequence[Cell],
    ) -> None:
        """`earlier` are the cells that have run on this drop before this one."""
        bench, competitor = self._bench, self._bench.competitor(cell)
        self._trials_run[cell.entry] += 1
        count = self._trials_run[cell.entry]
        pooling = drop.index in _DROPS_AUDITED_FOR_POOLING and hears_pilots(competitor.precoder)
        if cell.entry in self.objections or (count not in _AUDITED_IF_CHANGED and not pooling):
            return
        state = reduce(operator.or_, (bench.part(key).look_again() for key in cell.entry))
        fresh, objection = partial(bench.unscored, cell.setting, drop), ""
        has_changed = count in _AUDITED_IF_CHANGED and bool(state.changed())
        if has_changed or count in _AUDITED_ALWAYS:

            def alone(on: SimulatedDrop) -> Outcome:
                results = shared if on is drop and not has_changed else SharedResults()
                return bench.trial(cell, on, results, sealed(competitor, state))

            usual = partial(self._after_its_kin, cell, earlier)
            objection = audit_memory(outcome, drop, fresh, state, usual, alone)
        if pooling and not objection:
            risk = RISK / (self._points[cell.entry] * len(_DROPS_AUDITED_FOR_POOLING))
            with trial_scope(drop, shared), bench.part(cell.precoder).running():
                objection = audit_pooling(competitor, drop, fresh, cell.conditions, state, risk)
        if objection:
            self.objections[cell.entry] = objection

    def _after_its_kin(self, cell: Cell, earlier: Sequence[Cell], drop: SimulatedDrop) -> Outcome:
        """Cells that hold state in the same places go first, since they may pass on the drop."""
        bench, shared = self._bench, SharedResults()

        def places(of: Cell) -> set[object]:
            return {place for key in of.entry for place in bench.part(key).state.changed()}

        own = places(cell)
        kin = [each for each in earlier if each.entry == cell.entry or own & places(each)]
        for other in kin[-_MOST_REPLAYED:]:
            with suppress(Exception):
                bench.trial(other, drop, shared)
        return bench.trial(cell, drop, shared)
