"""Forward stepwise selection."""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf.analysis import beam_power
from precobench_plugins.precoders.bs_sbf.base import HeuristicSelection


def best_ratio(signal: pb.RealArray, leakage: pb.RealArray, floor: float, size: int) -> list[int]:
    """The `size` indices that maximise Σ signal / (floor + Σ leakage). Ties go to the lowest.

    Dinkelbach's iteration finds the best of all subsets without listing them: at the optimal ratio
    t, that subset holds the largest values of signal − t · leakage.
    """
    best, ratio = leakage.argsort(kind="stable")[:size], 0.0
    while True:
        subset = (ratio * leakage - signal).argsort(kind="stable")[:size]
        better = signal[subset].sum() / (floor + leakage[subset].sum())
        if better <= ratio:
            return best.tolist()
        best, ratio = subset, better


def forward_stepwise(
    powers: pb.RealArray, beams: int, user_power: float, order: pb.IntArray
) -> pb.IntArray:
    """Each user in turn takes the free beams with the best signal over all interference so far."""
    users, directions = powers.shape
    selection = np.empty((users, beams), dtype=int)
    is_free = np.ones(directions, dtype=bool)
    leakage = np.zeros(directions)  # to the users that are already active
    floor = 1 / beam_power(user_power, beams)  # noise, and what they suffer from each other
    for user in order:
        free = is_free.nonzero()[0]
        selection[user] = chosen = free[best_ratio(powers[user, free], leakage[free], floor, beams)]
        floor += leakage[chosen].sum() + powers[user, ~is_free].sum()
        is_free[chosen] = False
        leakage += powers[user]
    return selection


class ForwardStepwise(HeuristicSelection):
    """BS-SBF with forward stepwise selection: users choose their beams once, in random order."""

    name = "bs-sbf-fs"

    def search(self, powers: pb.RealArray, link: pb.Link) -> pb.IntArray:
        order = link.rng.permutation(link.users)
        return forward_stepwise(powers, self.beams, link.power / link.users, order)
