"""Chains of selections that move side by side, and the sum rate after each move open to them.

A selection is flat here: slot s holds a beam of user s // Γ. A step takes one slot s, and a move
(t, l) gives beam l to slot t and t's old beam to s. So s's beam goes off, unless it is l:

    t = s, l free       s changes its beam
    l is s's beam       s and t swap
    any other t, l free s takes t's beam, and t turns to another

With T the product of 1 / (1 + z λ) over all the beams that a user hears, its rate in rates.py is
Σ w T (Π (1 + z λ) − 1), where that Π is over its own beams. It is linear in each of those λ.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf.rates import SelectionGrid, beam_means, loudest

_STEP = 1.25
_FAVOURITES = 5  # a slot that gives up its beam turns to one of its user's strongest


def coarse_quadrature(largest: float) -> tuple[pb.RealArray, pb.RealArray]:
    """Like `pb.log_quadrature`, with a tenth of the nodes: good to 1 % and to 0.005 bit.

    It is the trapezoid rule in u, with ln z = u − exp(knee − u), which shortens the left tail.
    """
    knee = -math.log1p(largest) - 1
    steps = np.arange(2.0, knee - 2, -_STEP)
    squeeze = np.exp(knee - steps)
    nodes = np.exp(steps - squeeze)
    return nodes, np.exp(-nodes) * (1 + squeeze) * (_STEP / math.log(2))


class Chains(ABC):
    """Selections (chains, KΓ), and how many moves each has at a step."""

    moves: int

    def __init__(self, grid: SelectionGrid, selections: pb.IntArray) -> None:
        self.selections, self._beams = selections.copy(), grid.beams
        self._users, self._directions = grid.powers.shape
        self._rows = np.arange(len(selections))
        self._user_of = np.arange(selections.shape[1]) // grid.beams
        self._nodes, self._weights = coarse_quadrature(loudest(grid))

    def restart(self, selections: pb.IntArray) -> None:
        """Go on from as many other selections."""
        self.selections = selections.copy()

    @abstractmethod
    def step(self, slot: int, luck: pb.RealArray) -> pb.RealArray:
        """Make the move with the most sum rate plus `luck` (chains, moves), and give that rate."""


class FixedPowerChains(Chains):
    """For beams whose power does not depend on their partner: beam l has γ / (Γ energyₗ)."""

    def __init__(self, grid: SelectionGrid, selections: pb.IntArray) -> None:
        super().__init__(grid, selections)
        self._means = beam_means(grid)
        self._exponents = np.log1p(self._means.T[..., None] * self._nodes)  # (L, users, nodes)
        self._factors = np.exp(-self._exponents)
        self._moments = self._weights * self._nodes ** np.arange(1, grid.beams + 1)[:, None]
        favourites = pb.linalg.argsort(-self._means)[:, :_FAVOURITES]
        heard = self._factors[favourites, np.arange(self._users)[:, None]]
        # (users, nodes, Γ × favourites): the moments of T, with a favourite switched on.
        self._with_favourite = (
            (heard[:, None] * self._moments[:, None]).reshape(self._users, -1, len(self._nodes)).mT
        ).copy()
        self._favourites = favourites[self._user_of]  # (slots, favourites)
        self._favourite_means = self._means[self._user_of[:, None], self._favourites]
        slots, count = self._favourites.shape
        self._slot_of_move = np.r_[
            np.zeros(self._directions, int), np.arange(slots), np.arange(slots).repeat(count)
        ]
        self._beam_of_move = np.r_[
            np.arange(self._directions), np.full(slots, -1), self._favourites.ravel()
        ]
        self.moves = len(self._beam_of_move)
        self.restart(selections)

    def restart(self, selections: pb.IntArray) -> None:
        super().restart(selections)
        # −ln T: (chains, users, nodes)
        self._heard = np.array([self._exponents[each].sum(axis=0) for each in selections])

    def step(self, slot: int, luck: pb.RealArray) -> pb.RealArray:
        rows, selections, old = self._rows, self.selections, self.selections[:, slot].copy()
        self._heard -= self._exponents[old]
        rates = self._rates_of_moves(slot, np.exp(-self._heard))
        move = (rates + luck).argmax(axis=1)
        other = np.where(move < self._directions, slot, self._slot_of_move[move])
        new = np.where((beam := self._beam_of_move[move]) < 0, old, beam)
        selections[:, slot] = selections[rows, other]
        selections[rows, other] = new
        self._heard += self._exponents[new]
        return rates[rows, move]

    def _rates_of_moves(self, slot: int, passes: pb.RealArray) -> pb.RealArray:
        """(chains, moves), where `passes` is T with the slot's beam switched off."""
        selections, user, count = self.selections, slot // self._beams, len(self._rows)
        rows, old = self._rows[:, None], selections[:, slot]
        own = self._means[self._user_of, selections]  # (chains, slots)
        own[:, slot] = 0
        partner = own[:, np.arange(own.shape[1]) ^ 1] if self._beams == 2 else None

        def slope(moments: pb.RealArray) -> pb.RealArray:
            """Each slot's rate for a unit of its λ, from (chains, users, Γ, n)."""
            if partner is None:
                return moments[:, :, 0]
            by_slot = moments[:, :, :1] + moments[:, :, 1:] * partner.reshape(count, -1, 2, 1)
            return by_slot.reshape(count, own.shape[1], -1)

        # With beam l switched on and the slot left empty: the sum rate, and the slot's slope.
        if partner is None:
            signals, mine = own.reshape(-1, 1) * self._moments, self._moments[0]
        else:
            terms = np.stack([(own + partner)[:, ::2], (own * partner)[:, ::2]], axis=-1)
            signals = terms.reshape(-1, 2) @ self._moments
            mine = self._moments[0] + partner[:, slot, None] * self._moments[1]
        flat = self._factors.reshape(self._directions, -1)
        emptied = (passes.reshape(count, -1) * signals.reshape(count, -1)) @ flat.T
        my_slope = (passes[:, user] * mine) @ self._factors[:, user].T
        offered = self._means[user][selections]  # what the slot would get from each other slot
        offered[:, slot] = 0

        as_now = (passes * self._factors[old]).reshape(-1, len(self._nodes)) @ self._moments.T
        slopes = slope(as_now.reshape(count, self._users, -1, 1))[..., 0]
        swaps = slopes * (self._means.T[old][:, self._user_of] - own)
        swaps += emptied[rows, old[:, None]] + my_slope[rows, old[:, None]] * offered

        emptied[rows, selections] = -np.inf
        moments = (passes.swapaxes(0, 1) @ self._with_favourite).swapaxes(0, 1)
        turns = slope(moments.reshape(count, self._users, self._beams, -1))
        turns = turns * (self._favourite_means - own[..., None])
        turns += emptied.take(self._favourites, axis=1)
        turns += my_slope.take(self._favourites, axis=1) * offered[..., None]
        turns[:, user * self._beams : (user + 1) * self._beams] = -np.inf
        if partner is not None:
            swaps[:, slot ^ 1] = -np.inf
        changes = emptied + my_slope * self._means[user]
        return np.concatenate([changes, swaps, turns.reshape(count, -1)], axis=1)


class SharedPowerChains(Chains):
    """For pairs that are normalised together, so that a new beam changes its partner's power.

    Move l gives the slot beam l. If another slot held l, the two swap.
    """

    def __init__(self, grid: SelectionGrid, selections: pb.IntArray) -> None:
        super().__init__(grid, selections)
        self._means, self._energies = grid.powers.T * grid.user_power, grid.energies
        self._powers_of_z = self._nodes ** np.arange(1, 3)[:, None]
        self.moves = self._directions

    def step(self, slot: int, luck: pb.RealArray) -> pb.RealArray:
        rates, selections = self._rates_of_moves(slot), self.selections
        new = (rates + luck).argmax(axis=1)
        np.copyto(selections, selections[:, [slot]], where=selections == new[:, None])
        selections[:, slot] = new
        return rates[self._rows, new]

    def _excess(self, first: pb.IntArray, second: pb.IntArray) -> pb.RealArray:
        """(1 + z λ₁)(1 + z λ₂) − 1 of these pairs of beams: (..., users, nodes)."""
        scales = 1 / (self._energies[first] + self._energies[second])[..., None]
        one, other = self._means[first] * scales, self._means[second] * scales
        terms = np.stack([one + other, one * other], axis=-1)
        return (terms.reshape(-1, 2) @ self._powers_of_z).reshape(*one.shape, -1)

    def _rates_of_moves(self, slot: int) -> pb.RealArray:
        selections, user, weights = self.selections, slot // 2, self._weights
        rows, users, slots = self._rows[:, None], self._user_of[::2], np.arange(2 * self._users)
        pairs = self._excess(selections[:, ::2], selections[:, 1::2])  # (chains, pair, users, z)
        pairs[:, user] = 0
        signals = pairs[:, users, users] * weights
        mine = self._excess(selections[:, [slot ^ 1]], np.arange(self._directions))
        passes = (1 / (1 + pairs)).prod(axis=1, keepdims=True) / (1 + mine)  # T, for each beam
        my_signals = mine[:, :, user] * weights

        def total(passes: pb.RealArray, my_signals: pb.RealArray) -> pb.RealArray:
            others = np.einsum("clkz,ckz->cl", passes, signals)
            return others + np.vecdot(passes[:, :, user], my_signals)

        rates = total(passes, my_signals)
        before = pairs[:, self._user_of]  # a swap changes the other slot's pair too
        after = self._excess(selections[:, slots ^ 1], selections[:, [slot]])
        passes = passes[rows, selections] * (1 + before) / (1 + after)
        theirs = np.s_[:, slots, self._user_of]
        swaps = total(passes, my_signals[rows, selections])
        swaps += (passes[theirs] * (after[theirs] - before[theirs])) @ weights
        swaps[:, slot], swaps[:, slot ^ 1] = rates[self._rows, selections[:, slot]], -np.inf
        rates[rows, selections] = swaps
        return rates
