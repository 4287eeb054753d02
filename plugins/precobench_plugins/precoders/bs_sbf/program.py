"""The best selection as an integer program, where each user hears only a few beams.

If a beam's power does not depend on its owner, a user's rate depends only on its state s: which of
the beams that it hears are on, and which of those, at most Γ, it owns. With binary x and y,

    maximise    Σ rate(k, s) y(k, s)
    subject to  Σₛ y(k, s) = 1                                  for each user k
                Σ y(k, s) over s in which l is on = x(l)        for each k, and each l that it hears
                Σ y(k, s) over k and s that own l ≤ x(l)        for each beam l
                Σ x(l) = KΓ

Beams that are on and have no owner go to the users that are short of Γ, which can only raise a
rate. The linear relaxation is tight, so a plain best-first search over it needs few nodes. HiGHS
solves each relaxation from the last one's basis.
"""

import heapq
import math
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf.rates import (
    SelectionGrid,
    beam_means,
    has_fixed_powers,
    loudest,
)

_MAX_STATES = 100_000
_WORK_PER_NODE = 250_000  # simplex steps times variables: about 4 ms
_LARGEST_COST, _COST_STEP = 128.0, 2.0**-23  # so that rounding error never reaches the solver
_FRACTIONAL, _TIED = 1e-6, 1e-9

Fixing: TypeAlias = tuple[pb.IntArray, float]
"""Variables, and the value that a branch gives them."""


class Solution(NamedTuple):
    selection: pb.IntArray | None  # the best that was found, if it beats the rate to beat
    open_bound: float  # the best that a branch left unexplored could reach, or −∞
    nodes: int


def count_states(grid: SelectionGrid) -> list[int] | None:
    """How many states each user has, or None if the program does not apply or is too large."""
    states = [
        sum(math.comb(heard, own) << (heard - own) for own in range(min(heard, grid.beams) + 1))
        for heard in np.count_nonzero(grid.powers, axis=1).tolist()
    ]
    return states if sum(states) <= _MAX_STATES and has_fixed_powers(grid) else None


@lru_cache(maxsize=32)
def _states(heard: int, beams: int) -> tuple[pb.IntArray, pb.IntArray]:
    """Each state of a user that hears so many beams, as bit masks of those on and those owned."""
    masks = np.arange(1 << heard)
    owned = masks[np.bitwise_count(masks) <= beams]
    own, on = np.nonzero(masks & owned[:, None] == owned[:, None])
    return on, owned[own]


class _Row(NamedTuple):
    """lower ≤ Σ of some variables, less x(beam) if there is one, ≤ upper."""

    variables: pb.IntArray
    lower: float
    upper: float
    beam: int | None = None


class Program:
    """The relaxation. Its variables are x, and then each user's y."""

    def __init__(self, grid: SelectionGrid) -> None:
        self._grid, (users, directions) = grid, grid.powers.shape
        means, (nodes, weights) = beam_means(grid), pb.log_quadrature(loudest(grid))
        rates = [np.zeros(directions)]
        rows = [_Row(np.arange(directions), users * grid.beams, users * grid.beams)]
        self._states: list[pb.IntArray] = []  # each user's y
        self._owning: dict[tuple[int, int], pb.IntArray] = {}  # for a user and a beam
        for user, heard in enumerate(map(np.flatnonzero, grid.powers)):
            on, own = _states(len(heard), grid.beams)
            subsets = np.arange(1 << len(heard))[:, None] >> np.arange(len(heard)) & 1
            logs = np.expm1(-subsets @ np.log1p(means[user, heard, None] * nodes)) @ -weights
            self._states.append(states := sum(map(len, rates)) + np.arange(len(on)))
            rates.append(logs[on] - logs[on ^ own])
            rows.append(_Row(states, 1, 1))
            for bit, beam in enumerate(heard.tolist()):
                rows.append(_Row(states[on & 1 << bit > 0], 0, 0, beam))
                self._owning[user, beam] = states[own & 1 << bit > 0]
        for beam in np.flatnonzero(grid.powers.any(axis=0)).tolist():
            owning = [states for (_, its), states in self._owning.items() if its == beam]
            rows.append(_Row(np.concatenate(owning), -np.inf, 0, beam))

        costs = np.concatenate(rates)
        self._unit = (costs.max() or 1.0) / _LARGEST_COST
        self._solver = _solver(np.rint(costs / self._unit / _COST_STEP) * _COST_STEP, rows)
        self._bounds = np.array([np.zeros(len(costs)), np.ones(len(costs))])
        self._reach = pb.linalg.rounded(np.sqrt(grid.powers).sum(axis=0), 16)
        self.work = 0

    def relax(self, fixings: list[Fixing], max_work: int) -> tuple[float, pb.RealArray] | None:
        """The bound and the variables, with −∞ if nothing fits, or None if it was not solved."""
        bounds = np.zeros_like(self._bounds)
        bounds[1] = 1
        for variables, value in fixings:
            bounds[:, variables] = value
        changed = np.flatnonzero((bounds != self._bounds).any(axis=0)).astype(np.int32)
        self._bounds, solver, size = bounds, self._solver, bounds.shape[1]
        solver.changeColsBounds(len(changed), changed, bounds[0, changed], bounds[1, changed])
        steps = min(max(0, max_work - self.work) // size, 2**31 - 1)
        solver.setOptionValue("simplex_iteration_limit", steps)
        solver.run()
        self.work += size * max(1, solver.getInfo().simplex_iteration_count)
        status = solver.getModelStatus().name
        if status == "kInfeasible":
            return -np.inf, np.empty(0)
        if status != "kOptimal":
            return None
        return -solver.getObjectiveValue() * self._unit, np.array(solver.getSolution().col_value)

    def branches(self, values: pb.RealArray) -> list[Fixing]:
        """Two that split what is most in doubt: whether a beam is on, or else who owns one."""
        on = values[: len(self._reach)]
        doubt = np.minimum(on, 1 - on)
        if (stakes := (doubt > _FRACTIONAL) * doubt * self._reach).any():
            beam = np.array([pb.linalg.argmax(stakes)])
            return [(beam, 0), (beam, 1)]
        shares = np.array([values[owning].sum() for owning in self._owning.values()])
        doubt = np.minimum(shares, 1 - shares)
        if not (doubt > _FRACTIONAL).any():
            return []
        (user, _), owning = list(self._owning.items())[pb.linalg.argmax(doubt)]
        return [(owning, 0), (np.setdiff1d(self._states[user], owning), 0)]

    def selection(self, values: pb.RealArray) -> pb.IntArray:
        """From variables with nothing in doubt. Beams that nobody hears make up the number."""
        powers, beams = self._grid.powers, self._grid.beams
        chosen: list[list[int]] = [[] for _ in powers]
        is_heard = powers.any(axis=0)
        is_spare = is_heard & (values[: powers.shape[1]] > 0.5)
        for (user, beam), owning in self._owning.items():
            if values[owning].sum() > 0.5:
                chosen[user].append(beam)
                is_spare[beam] = False
        spare = iter([*np.flatnonzero(is_spare), *np.flatnonzero(~is_heard)])
        return np.array([own + [next(spare) for _ in range(beams - len(own))] for own in chosen])


def _solver(gains: pb.RealArray, rows: list[_Row]) -> Any:
    """HiGHS, set to maximise over variables from 0 to 1, and to print nothing."""
    import highspy

    model = highspy.HighsLp()
    model.num_col_, model.num_row_, model.col_cost_ = len(gains), len(rows), -gains.astype(float)
    model.col_lower_, model.col_upper_ = np.zeros(len(gains)), np.ones(len(gains))
    model.row_lower_, model.row_upper_ = [r.lower for r in rows], [r.upper for r in rows]
    starts, variables, factors = [0], [], []
    for row in rows:
        less = [] if row.beam is None else [row.beam]
        variables += less + row.variables.tolist()
        factors += [-1.0] * len(less) + [1.0] * len(row.variables)
        starts.append(len(variables))
    matrix = model.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_, matrix.index_, matrix.value_ = starts, variables, factors
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("solver", "simplex")
    solver.setOptionValue("presolve", "off")  # it takes longer than it saves
    solver.passModel(model)
    return solver


def solve(grid: SelectionGrid, to_beat: float, max_nodes: int) -> Solution:
    """Best first. A relaxation that is slow to solve uses up more than one of `max_nodes`."""
    program, best, nodes = Program(grid), None, 0
    waiting: list[tuple[float, int, list[Fixing]]] = [(-np.inf, 0, [])]  # −bound, newest first
    while waiting and -waiting[0][0] > to_beat * (1 + _TIED):
        fixings = waiting[0][2]
        if nodes == max_nodes or not (found := program.relax(fixings, max_nodes * _WORK_PER_NODE)):
            return Solution(best, -waiting[0][0], nodes)
        heapq.heappop(waiting)
        nodes += 1
        bound, values = found
        if bound <= to_beat * (1 + _TIED):
            continue
        if not (branches := program.branches(values)):
            best, to_beat = program.selection(values), bound
        for side, branch in enumerate(branches):
            heapq.heappush(waiting, (-bound, -2 * nodes - side, [*fixings, branch]))
    return Solution(best, -np.inf, nodes)
