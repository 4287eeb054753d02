"""Branch and bound on the exact sum rate.

    maximise R_sum(G₁, …, G_K)   over disjoint sets of Γ beams

That is equation (31) of the BS-SBF paper (Liu, Yuan and Zhang, arXiv 2003.03041). The powers σ² are
(users, L), and the result is a selection, (users, Γ). problem.py has the form of R_sum used here,
and bound.py the bound. The search is our own.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf.base import Selected
from precobench_plugins.precoders.bs_sbf.bound import Partial, Relaxation
from precobench_plugins.precoders.bs_sbf.fs import forward_stepwise
from precobench_plugins.precoders.bs_sbf.gibbs import Gibbs
from precobench_plugins.precoders.bs_sbf.problem import ExactSelection, Problem

_ROOT_STEPS_PER_USER = 5
_STEPS = 8
_MAX_CANDIDATES = 50_000


class _Search:
    """Depth first. At each node, the user most in conflict with the others chooses next."""

    def __init__(self, problem: Problem, start: pb.IntArray, max_nodes: int) -> None:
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

    def _explore(self, partial: Partial, prices: pb.RealArray, ceiling: float) -> None:
        problem = self._problem
        self.nodes += 1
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
    is still no worse than FS or Gibbs, and no selection beats it by more than `gap` bit/s/Hz.
    """

    name = "bs-sbf-optimal"
    max_nodes: int = pb.parameter(2000, "The search stops after this many nodes.", ge=1)

    def solve(self, problem: Problem, grid: pb.AngleGrid, link: pb.Link) -> Selected:
        if len(problem.members) > _MAX_CANDIDATES or link.users > 256:
            raise pb.Skip(
                f"{link.users} users with {len(problem.members):,} sets of beams each are past "
                f"the limits of 256 and {_MAX_CANDIDATES:,}"
            )
        order = np.random.default_rng(link.seed).permutation(link.users)  # the one FS would draw
        start = forward_stepwise(grid.powers, self.beams, link.power / link.users, order)
        search = _Search(problem, start, self.max_nodes)
        if search.open_bound > search.goal:
            search.offer(Gibbs(beams=self.beams).search(grid.powers, link))
        proven = search.open_bound <= search.goal
        gap = 0.0 if proven else search.open_bound - search.rate
        return search.selection, {"proven_optimal": proven, "gap": gap, "nodes": search.nodes}
