"""An upper bound on the sum rate of any completion of a partial selection.

More active beams only lower a user's rate, so letting each user choose alone, as if no further
beam were switched on, is a bound. Prices tighten it. A user that takes beam l pays h[j, l] ≥ 0 to
every other user j, and j collects h[j, l] for each beam that it agrees to suffer. In a real
selection the payments cancel, so the sum of the users' best incomes is a bound for any prices:
a Lagrangian relaxation. Subgradient steps lower it.

Each user tracks only its strongest beams. The rest are taken to do it no harm and, if it uses
them, to be as good for it as the best of them. Both are optimistic, so the bound stands.
"""

from typing import NamedTuple, Protocol

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf.problem import Problem
from precobench_plugins.precoders.bs_sbf.subsets import all_subsets

_TRACKED = 6
_FORBIDDEN = 1e9
_PRICE_BITS = 16  # any prices give a bound, and coarse steps do not pass rounding error on


class Partial(NamedTuple):
    """Some users' candidates, with what they give to every user's integrand."""

    chosen: dict[int, int]
    signals: pb.RealArray  # (users, nodes): w (1 − P) of the users that have chosen
    passes: pb.RealArray  # (users, nodes): Q


class Priced(NamedTuple):
    """The bound at some prices, and what each user would do at them."""

    bound: float
    prices: pb.RealArray  # (users, tracked)
    offers: pb.RealArray  # (users, choices, patterns): rate and income, before paying
    best: pb.RealArray  # (users,): the terms of the bound
    wishes: pb.IntArray  # (users, Γ): the beams that each would take
    excess: pb.RealArray  # (users, tracked): others' use of a beam, less the user's consent to it


class Incumbent(Protocol):
    """The best selection so far."""

    @property
    def goal(self) -> float:
        """A bound at or below this closes a branch."""

    def offer(self, selection: pb.IntArray) -> None: ...


class Relaxation:
    """A user's choice is Γ slots, each a tracked beam or one of the cheapest of the rest."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        means, energies, beams = problem.means[:, :-1], problem.energies, problem.beams
        count = int(np.clip(np.count_nonzero(means, axis=1).max(), 1, _TRACKED))
        self._users = users = np.arange(problem.users)[:, None]
        self.tracked = pb.linalg.argsort(-means)[:, :count]
        self._is_tracked = np.zeros(means.shape, dtype=bool)
        self._is_tracked[users, self.tracked] = True

        self._slots = all_subsets(count + beams, beams)
        self._uses = (self._slots[:, :, None] == np.arange(count + beams)).any(axis=1).astype(float)
        self._suffers = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(float)
        self._overlap = _FORBIDDEN * (self._uses[:, :count] @ self._suffers.T > 0)

        rest = np.where(self._is_tracked, 0, means).max(axis=1, keepdims=True).repeat(beams, axis=1)
        slot_means = np.hstack([means[users, self.tracked], rest])
        slot_energies = np.hstack([energies[self.tracked], np.full_like(rest, energies.min())])
        scales = 1 / slot_energies[:, self._slots].mean(axis=-1, keepdims=True)
        self._signals = problem.signal(problem.exponent(slot_means[:, self._slots] * scales))
        least_scales = beams / (energies[self.tracked] + (beams - 1) * energies.max())
        exponents = problem.exponent((slot_means[:, :count] * least_scales)[..., None])
        self._passes = np.exp(-self._suffers @ exponents)  # (users, patterns, nodes)

    def first_prices(self) -> pb.RealArray:
        """A user that collects on all its beams gets back most of its rate, but not all."""
        alone = self._signals.sum(axis=-1).max(axis=1, keepdims=True)
        spoilt = (self._signals @ self._passes[:, -1, :, None]).max(axis=1)
        heard = self._problem.means[self._users, self.tracked] > 0
        prices = heard * (alone - spoilt) / (heard.sum(axis=1, keepdims=True) + 1)
        return pb.linalg.rounded(prices, _PRICE_BITS)

    def tighten(
        self, partial: Partial, prices: pb.RealArray, incumbent: Incumbent, steps: int
    ) -> Priced:
        """The lowest bound met in at most `steps` price updates, stopping at the incumbent's goal.

        Wishes that do not clash are a selection, and are offered to the incumbent.
        """
        problem, users, options = self._problem, list(partial.chosen), list(partial.chosen.values())
        taken = problem.taken(options)[:-1]
        is_open = np.ones(problem.users, dtype=bool)
        is_open[users] = False
        signals = np.where(is_open[:, None, None], self._signals, partial.signals[:, None])
        rates = (signals * partial.passes[:, None]) @ self._passes.mT
        rates -= self._overlap * is_open[:, None, None]
        prices = np.where(taken[self.tracked], 0.0, prices)
        blocked = _FORBIDDEN * taken[self.tracked]
        barred = _FORBIDDEN * (taken | self._is_tracked)

        lowest, stride, direction = None, 1.0, np.zeros_like(prices)
        for _ in range(steps + 1):
            priced = self._evaluate(rates, prices, is_open, barred, blocked)
            if lowest is None or priced.bound < lowest.bound * (1 - pb.linalg.TIE):
                lowest = priced
                wishes = priced.wishes.copy()
                wishes[users] = problem.members[options]
                incumbent.offer(wishes)
            else:
                stride *= 0.9
            direction = priced.excess * ((prices > 0) | (priced.excess > 0)) + 0.5 * direction
            if lowest.bound <= incumbent.goal or not (length := np.vdot(direction, direction)):
                break
            step = stride * (priced.bound - incumbent.goal) / length
            prices = np.maximum(prices + pb.linalg.rounded(1.5 * step, _PRICE_BITS) * direction, 0)
        assert lowest is not None
        return lowest

    def _evaluate(
        self,
        rates: pb.RealArray,
        prices: pb.RealArray,
        is_open: np.ndarray,
        barred: pb.RealArray,
        blocked: pb.RealArray,
    ) -> Priced:
        users, totals = self._users[:, 0], self._totals(prices)
        outside = totals + barred
        cheapest = outside.argsort(axis=1, kind="stable")[:, : self._problem.beams]
        costs = [totals[self.tracked] - prices + blocked, outside[self._users, cheapest]]
        offers = rates + (prices @ self._suffers.T)[:, None, :]
        paid = (np.concatenate(costs, axis=1) @ self._uses.T) * is_open[:, None]
        net = (offers - paid[..., None]).reshape(len(users), -1)
        choice, pattern = np.divmod(pb.linalg.argmax(net), len(self._suffers))
        best = net.max(axis=1)

        wishes = np.concatenate([self.tracked, cheapest], axis=1)[self._users, self._slots[choice]]
        demand = np.bincount(wishes[is_open].ravel(), minlength=len(totals))
        own = self._uses[choice, : prices.shape[1]] * is_open[:, None]
        excess = demand[self.tracked] - own - self._suffers[pattern]
        return Priced(float(best.sum()), prices, offers, best, wishes, excess)

    def conflicts(self, priced: Priced) -> pb.RealArray:
        """For each user, the rate at stake where its wishes and the others' do not fit together."""
        ignored = np.maximum(priced.excess, 0) * priced.best[:, None]
        stake = ignored + np.maximum(-priced.excess, 0) * priced.prices
        return stake.sum(axis=1) + self._totals(stake)[priced.wishes].sum(axis=1)

    def _totals(self, prices: pb.RealArray) -> pb.RealArray:
        totals = np.bincount(self.tracked.ravel(), prices.ravel(), self._problem.directions)
        return np.asarray(totals, dtype=float)

    def branch(
        self, partial: Partial, priced: Priced, user: int, goal: float
    ) -> tuple[pb.IntArray, pb.RealArray]:
        """The user's candidates whose bound at these prices is above `goal`, best first."""
        problem, tracked, prices = self._problem, self.tracked[user], priced.prices[user]
        options = problem.available(list(partial.chosen.values()))
        members = problem.members[options]
        cost = np.append(self._totals(priced.prices), 0.0)
        cost[tracked] -= prices
        bounds = priced.bound - priced.best[user] - cost[members.T].sum(axis=0)

        # A first sieve, by the slots that each candidate fills, spares most integrals.
        bits = np.zeros(problem.directions + 1, dtype=int)
        bits[tracked] = 1 << np.arange(len(tracked))
        own = bits[members.T].sum(axis=0)
        by_bits = np.zeros(2 ** len(tracked))
        filled = (self._uses[:, : len(tracked)] @ bits[tracked]).astype(int)
        by_bits[filled] = priced.offers[user].max(axis=1)
        alive = bounds + by_bits[own] > goal
        options, bounds, own = options[alive], bounds[alive], own[alive]

        signals = problem.signal(problem.heard(user, options)) * partial.passes[user]
        offers = signals @ self._passes[user].T + self._suffers @ prices
        offers[(own[:, None] & np.arange(len(by_bits))) > 0] = -np.inf
        bounds += offers.max(axis=1)
        order = np.flatnonzero(bounds > goal)
        order = order[pb.linalg.argsort(-bounds[order])]
        return options[order], bounds[order]
