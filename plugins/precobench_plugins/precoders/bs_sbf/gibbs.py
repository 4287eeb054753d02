"""Selection by annealed Gibbs sampling."""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf.analysis import beam_power
from precobench_plugins.precoders.bs_sbf.base import HeuristicSelection
from precobench_plugins.precoders.bs_sbf.fs import forward_stepwise
from precobench_plugins.precoders.bs_sbf.subsets import all_subsets

_VALUES_AT_ONCE = 1 << 14


def sum_rates(means: pb.RealArray, selections: pb.IntArray) -> pb.RealArray:
    """The exact sum rate of each selection, (selections, users, Γ), for beam gains (users, L)."""
    count, users, beams = selections.shape
    batch = max(1, _VALUES_AT_ONCE // (users * users * beams))
    others = np.repeat(1 - np.eye(users), beams, axis=1)[:, None, :]
    rates = []
    for start in range(0, count, batch):
        heard = means[:, selections[start : start + batch].reshape(-1, users * beams)]
        terms = np.sort(np.stack([heard, heard * others]), axis=-1)
        width = max(1, int(terms.any(axis=(0, 1, 2)).sum()))
        rows = np.ascontiguousarray(terms[..., -width:]).reshape(-1, width)
        # Neighbouring samples differ in one user, so most rows repeat.
        _, first, inverse = np.unique(
            rows.view(f"V{rows.strides[0]}").ravel(), return_index=True, return_inverse=True
        )
        total, interference = pb.expected_log(rows[first])[inverse].reshape(terms.shape[:-1])
        rates.append((total - interference).sum(axis=0))
    return np.concatenate(rates)


class Gibbs(HeuristicSelection):
    """BS-SBF with Gibbs sampling: users redraw their beams in turn while a temperature falls.

    Each chain starts from its own FS selection. The sample with the best exact sum rate is kept.
    """

    name = "bs-sbf-gibbs"
    sweeps: int = pb.parameter(5, "Steps in a chain for each user: I = sweeps · K.", ge=1, le=1000)
    temperature: float = pb.parameter(0.1, "The first temperature, β₁.", gt=0)
    cooling: float = pb.parameter(0.95, "Its factor at each step, ρ.", gt=0, le=1)
    chains: int = pb.parameter(3, "Independent chains.", ge=1, le=100)

    def search(self, powers: pb.RealArray, link: pb.Link) -> pb.IntArray:
        user_power = link.power / link.users
        orders = [link.rng.permutation(link.users) for _ in range(self.chains)]
        states = np.stack([forward_stepwise(powers, self.beams, user_power, o) for o in orders])
        gain = beam_power(user_power, self.beams)
        sampler = _Sampler(powers, self.beams, noise=1 / gain)
        samples = [states.copy()]
        for step, uniform in enumerate(link.rng.random((self.sweeps * link.users, self.chains, 1))):
            user, temperature = step % link.users, self.temperature * self.cooling**step
            drawn = sampler.draw(states, user, max(temperature, 1e-12), uniform)
            moved = (drawn != states[:, user]).any(axis=1)
            states[:, user] = drawn
            samples.append(states[moved])
        visited = np.concatenate(samples)
        return visited[np.argmax(sum_rates(powers * gain, visited))]


class _Sampler:
    """Draws one user's beams in every chain, with probability ∝ exp(−max J / (β J))."""

    def __init__(self, powers: pb.RealArray, beams: int, noise: float) -> None:
        users, directions = powers.shape
        self._powers, self._noise = powers, noise
        self._leakage = (1 - np.eye(users)) @ powers
        self._others = [np.delete(np.arange(users), user) for user in range(users)]
        # A subset with none of the user's own beams has J = 0, and so probability zero.
        subsets = all_subsets(directions, beams).T
        self._subsets = [
            subsets if own.all() else subsets[:, own[subsets].any(axis=0)] for own in powers > 0
        ]

    def draw(
        self, states: pb.IntArray, user: int, temperature: float, uniform: pb.RealArray
    ) -> pb.IntArray:
        others, subsets = self._others[user], self._subsets[user]
        taken, chains = states[:, others], np.arange(len(states))
        suffered = self._leakage[others[:, None], taken] - self._powers[user][taken]
        floor = self._noise + np.maximum(suffered.sum(axis=(1, 2)), 0)[:, None]
        leakage = np.repeat(self._leakage[user][None], len(states), axis=0)
        leakage[chains[:, None, None], taken] = np.inf
        signal = self._powers[user][subsets].sum(axis=0)
        with np.errstate(over="ignore"):
            cost = (floor + leakage.take(subsets, axis=1).sum(axis=1)) / signal  # 1 / J
        least = cost.min(axis=1, keepdims=True, initial=np.inf)
        if np.isfinite(least).all():
            weights = np.exp((1 - np.minimum(cost / least, 1e200)) / temperature).cumsum(axis=1)
            return subsets.T[(weights <= uniform * weights[:, -1:]).sum(axis=1)]
        if len(states) == 1:  # others hold all of the user's beams: it does the least harm it can
            return np.sort(leakage.argsort(kind="stable")[:, : len(subsets)])
        return np.concatenate(
            [self.draw(states[[n]], user, temperature, uniform[[n]]) for n in chains]
        )
