"""Branch and bound on the exact sum rate.

    maximise R_sum(G₁, …, G_K)   over disjoint sets of Γ beams

That is equation (31) of the BS-SBF paper (Liu, Yuan and Zhang, arXiv 2003.03041). The powers σ² are
(users, L), and the result is a selection, (users, Γ). problem.py has the form of R_sum used here.

A depth-first search under the bound of bound.py settles small cases at once. Where users hear few
beams, a case that it has not settled goes on to the integer program of program.py. Elsewhere the
depth-first search goes on, with the annealer's selection to beat. The searches are our own.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf import program
from precobench_plugins.precoders.bs_sbf.anneal import Anneal
from precobench_plugins.precoders.bs_sbf.base import Selected
from precobench_plugins.precoders.bs_sbf.bound import Partial, Relaxation
from precobench_plugins.precoders.bs_sbf.fs import forward_stepwise
from precobench_plugins.precoders.bs_sbf.gibbs import Gibbs
from precobench_plugins.precoders.bs_sbf.problem import ExactSelection, Problem
from precobench_plugins.precoders.bs_sbf.rates import SelectionGrid

_ROOT_STEPS_PER_USER = 5
_STEPS = 8
_MAX_CANDIDATES = 50_000
_NODES_BEFORE_ANNEALING = 200  # so that a case which needs few nodes does not wait for it
_NODES_BEFORE_PROGRAM, _STATES_PER_NODE = 8, 200


class _Search:
    """Depth first. At each node, the user most in conflict with the others chooses next."""

    def __init__(
        self,
        problem: Problem,
        start: pb.IntArray,
        max_nodes: int,
        annealed: Callable[[], pb.IntArray],
    ) -> None:
        self._annealed = annealed
        self._problem, self._relaxation, self._max_nodes = problem, Relaxation(problem), max_nodes
        self.selection, self.rate = start, problem.sum_rate(start)
        self.nodes, self._last_offer = 0, start.tobytes()
        self.open_bound = -np.inf  # the best that a branch left unexplored could reach
        shape = (problem.users, len(problem.nodes))
        root = Partial({}, np.zeros(shape), np.ones(shape))
        self._explore(root, self._relaxation.first_prices(), np.inf)

    @property
    def goal(self) -> float:
        """A selection or a branch must pass this, so that of tied ones the first is kept."""
        return self.rate * (1 + pb.linalg.TIE)

    def offer(self, selection: pb.IntArray) -> None:
        """Keep it if its beams are all real and distinct, and it is the best yet."""
        beams = set(selection.ravel().tolist()) - {self._problem.directions}
        if len(beams) == selection.size and (key := selection.tobytes()) != self._last_offer:
            self._last_offer = key
            if (rate := self._problem.sum_rate(selection)) > self.goal:
                self.selection, self.rate = selection, rate

    def take(self, solution: program.Solution) -> None:
        """Add what the integer program found and proved."""
        if solution.selection is not None:
            self.offer(solution.selection)
        self.open_bound = min(self.open_bound, solution.open_bound)
        self.nodes += solution.nodes

    def _explore(self, partial: Partial, prices: pb.RealArray, ceiling: float) -> None:
        problem = self._problem
        self.nodes += 1
        if self.nodes == _NODES_BEFORE_ANNEALING:
            self.offer(self._annealed())
        if len(partial.chosen) == problem.users:
            if (partial.signals * partial.passes).sum() > self.rate:
                self.offer(problem.realize([partial.chosen[k] for k in range(problem.users)]))
            return
        steps = _STEPS if partial.chosen else _ROOT_STEPS_PER_USER * problem.users
        priced = self._relaxation.tighten(partial, prices, self, steps)
        if priced.bound <= self.goal:
            return
        waiting = [user for user in range(problem.users) if user not in partial.chosen]
        user = waiting[int(pb.linalg.argmax(self._relaxation.conflicts(priced)[waiting]))]
        options, bounds = self._relaxation.branch(partial, priced, user, self.goal)
        for option, bound in zip(options.tolist(), np.minimum(bounds, ceiling), strict=True):
            if bound <= self.goal:
                return
            if self.nodes >= self._max_nodes:
                self.open_bound = max(self.open_bound, bound)
                return
            self._explore(self._extend(partial, user, option), priced.prices, bound)

    def _extend(self, partial: Partial, user: int, option: int) -> Partial:
        exponents = self._problem.heard(slice(None), option)
        signals = partial.signals.copy()
        signals[user] = self._problem.signal(exponents[user])
        exponents[user] = 0
        return Partial(
            partial.chosen | {user: option}, signals, partial.passes * np.exp(-exponents)
        )


class Optimal(ExactSelection):
    """BS-SBF with the best selection over all of [L], by branch and bound.

    The diagnostic `proven_optimal` is 1 if the search finished. If it ran out of nodes, the result
    is still no worse than FS, Gibbs or annealing, and no selection beats it by more than `gap`
    bit/s/Hz. All of that is by the sum rate on the grid.
    """

    name = "bs-sbf-optimal"
    designs_for = ()
    max_nodes: int = pb.parameter(
        2000, "The search stops after this many nodes, or as much work if they are large.", ge=1
    )

    def setup(self) -> None:
        import highspy  # noqa: F401

    def solve(self, problem: Problem, grid: pb.AngleGrid, link: pb.Link) -> Selected:
        if len(problem.members) > _MAX_CANDIDATES or link.users > 256:
            raise pb.Skip(
                f"{link.users} users with {len(problem.members):,} sets of beams each are past "
                f"the limits of 256 and {_MAX_CANDIDATES:,}"
            )
        order = np.random.default_rng(link.seed).permutation(link.users)  # the one FS would draw
        start = forward_stepwise(grid.powers, self.beams, link.power / link.users, order)
        grid = SelectionGrid.of(grid, link, beams=self.beams, normalize=self.normalize)

        @cache
        def annealed() -> pb.IntArray:
            with suppress(pb.Skip):  # too large for it
                return Anneal(beams=self.beams, normalize=self.normalize).select(grid, link)[0]
            return start

        states = program.count_states(grid)
        first_nodes = _head_start(states, self.max_nodes) if states else self.max_nodes
        search = _Search(problem, start, first_nodes, annealed)
        if states and search.open_bound > search.goal and search.nodes < self.max_nodes:
            search.take(program.solve(grid, search.rate, self.max_nodes - search.nodes))
        if search.open_bound > search.goal:
            search.offer(annealed())
            search.offer(Gibbs(beams=self.beams).search(grid.powers, link))
        proven = search.open_bound <= search.goal
        gap = 0.0 if proven else search.open_bound - search.rate
        return search.selection, {"proven_optimal": proven, "gap": gap, "nodes": search.nodes}


def _head_start(states: list[int], max_nodes: int) -> int:
    """Nodes for the depth-first search: about the time that the program would take.

    That grows with its size, and again with the beams that a user hears, which loosen its bound.
    """
    nodes = sum(states) * max(*states, _STATES_PER_NODE) // _STATES_PER_NODE**2
    return max(1, min(_NODES_BEFORE_PROGRAM + nodes, max_nodes * 3 // 4))
