"""Forward stepwise selection."""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf.analysis import beam_power
from precobench_plugins.precoders.bs_sbf.base import HeuristicSelection

TAKEN = 1e100
"""Added to the leakage of a beam that is in use, so that nobody else chooses it."""


def best_ratio(signal: pb.RealArray, leakage: pb.RealArray, floor: float, size: int) -> list[int]:
    """The `size` indices that maximise Σ signal / (floor + Σ leakage). Ties go to the lowest.

    Dinkelbach's iteration finds the best of all subsets without listing them: at the optimal ratio
    t, that subset holds the largest values of signal − t · leakage. With no signal to be had, the
    subset that leaks least is returned.
    """
    ratios = signal / (floor + leakage)
    first = int(ratios.argmax())
    if not signal[first] or leakage[first] >= TAKEN:
        return leakage.argsort(kind="stable")[:size].tolist()
    if size == 1:
        return [first]
    signals, leakages = signal.tolist(), leakage.tolist()

    def value(subset: list[int]) -> float:
        return sum(signals[n] for n in subset) / (floor + sum(leakages[n] for n in subset))

    quiet = [n for n in leakage.argsort(kind="stable")[:size].tolist() if n != first]
    best = [first, *quiet[: size - 1]]
    while True:
        ratio = value(best)
        subset = (ratio * leakage - signal).argsort(kind="stable")[:size].tolist()
        if value(subset) <= ratio:
            return best
        best = subset


def forward_stepwise(
    powers: pb.RealArray, beams: int, user_power: float, order: pb.IntArray
) -> pb.IntArray:
    """Each user in turn takes the free beams with the best signal over all interference so far."""
    selection = np.empty((len(powers), beams), dtype=int)
    active, leakage = np.zeros((2, powers.shape[1]))  # leakage is to the users before this one
    floor = 1 / beam_power(user_power, beams)  # noise, and what they suffer from each other
    for user in order.tolist():
        own = powers[user]
        selection[user] = chosen = best_ratio(own, leakage, floor, beams)
        floor += float(own @ active)
        for beam in chosen:
            floor += leakage[beam]
            active[beam], leakage[beam] = 1, TAKEN
        leakage += own
    return selection


class ForwardStepwise(HeuristicSelection):
    """BS-SBF with forward stepwise selection: users choose their beams once, in random order."""

    name = "bs-sbf-fs"

    def search(self, powers: pb.RealArray, link: pb.Link) -> pb.IntArray:
        order = link.rng.permutation(link.users)
        return forward_stepwise(powers, self.beams, link.power / link.users, order)
