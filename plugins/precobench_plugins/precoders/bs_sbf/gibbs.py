"""Selection by annealed Gibbs sampling."""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf.analysis import beam_power
from precobench_plugins.precoders.bs_sbf.base import HeuristicSelection
from precobench_plugins.precoders.bs_sbf.fs import TAKEN, forward_stepwise
from precobench_plugins.precoders.bs_sbf.subsets import all_subsets

_VALUES_AT_ONCE = 1 << 16
_MAX_CANDIDATES = 40_000_000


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
        temperatures = self.temperature * self.cooling ** np.arange(self.sweeps * link.users)
        user_power = link.power / link.users
        return _best_sample(powers, self.beams, user_power, temperatures, self.chains, link.seed)


@pb.shared  # the selection is the same in both forms, and under any error in the angles
def _best_sample(
    powers: pb.RealArray,
    beams: int,
    user_power: float,
    temperatures: pb.RealArray,
    count: int,
    seed: int | tuple[int, ...],
) -> pb.IntArray:
    rng, users, gain = np.random.default_rng(seed), len(powers), beam_power(user_power, beams)
    orders = [rng.permutation(users) for _ in range(count)]
    starts = np.stack([forward_stepwise(powers, beams, user_power, order) for order in orders])
    chains, history = _Chains(powers, starts, noise=1 / gain), [starts]
    uniforms = 1 - rng.random((len(temperatures), count, 1))
    for step, temperature in enumerate(np.maximum(temperatures, 1e-12).tolist()):
        chains.redraw(step % users, temperature, uniforms[step])
        history.append(chains.states.copy())
    samples = np.stack(history)
    moved = (samples[1:] != samples[:-1]).any(axis=(2, 3))
    visited = np.concatenate([starts, samples[1:][moved]])
    return visited[np.argmax(sum_rates(powers * gain, visited))]


class _Chains:
    """All chains at once. A user redraws its beams with probability ∝ exp(−max J / (β J))."""

    def __init__(self, powers: pb.RealArray, states: pb.IntArray, noise: float) -> None:
        chains, users, beams = states.shape
        self.states, self._powers, self._noise = states.copy(), powers, noise
        self._rows, self._others = np.arange(chains)[:, None], 1 - np.eye(users)
        self._leakage = self._others @ powers
        self._active = np.zeros((chains, powers.shape[1]))
        self._active[self._rows, states.reshape(chains, -1)] = 1
        self._harm = self._leakage[np.arange(users)[:, None], states].sum(axis=-1)  # done by each
        subsets = all_subsets(powers.shape[1], beams).T
        if (count := users * subsets.shape[1]) > _MAX_CANDIDATES:
            raise pb.Skip(
                f"the users have {count:,} sets of beams; the limit is {_MAX_CANDIDATES:,}"
            )
        self._candidates = []
        for own, leakage in zip(powers, self._leakage, strict=True):
            signals = _total(own, subsets)
            heard = signals > own.max() * 1e-30  # the rest have J = 0, and so probability zero
            its = subsets if heard.all() else subsets.compress(heard, axis=1)
            self._candidates.append((its, own.max() / signals[heard], _total(leakage, its)))

    def redraw(self, user: int, temperature: float, uniform: pb.RealArray) -> None:
        (subsets, inverse_signals, leakages), active = self._candidates[user], self._active
        active[self._rows, self.states[:, user]] = 0
        suffered = self._harm @ self._others[user] - active @ self._powers[user]
        costs = _total(active, subsets) * (4 * TAKEN)  # becomes 1 / J, up to a factor
        costs += leakages
        costs += (np.abs(suffered) + self._noise)[:, None]
        costs *= inverse_signals
        least = np.minimum.reduce(costs, axis=1, keepdims=True, initial=TAKEN)
        if subsets.size:
            # The cap spares exp its slow underflow, and is below the resolution of `uniform`.
            weights = np.exp(np.maximum((least - costs) / (least * temperature), -100)).cumsum(
                axis=1
            )
            drawn = (weights >= uniform * weights[:, -1:]).argmax(axis=1)
            self.states[:, user], self._harm[:, user] = subsets.T[drawn], leakages[drawn]
        if max(least.ravel().tolist()) >= TAKEN:
            for chain in np.flatnonzero(least >= TAKEN).tolist():
                self._park(chain, user)
        active[self._rows, self.states[:, user]] = 1

    def _park(self, chain: int, user: int) -> None:
        """Others hold all of the user's beams, so it does the least harm that it can."""
        leakage = self._leakage[user] + self._active[chain] * TAKEN
        quietest = leakage.argsort(kind="stable")[: self.states.shape[-1]]
        self.states[chain, user], self._harm[chain, user] = quietest, leakage[quietest].sum()


def _total(values: pb.RealArray, subsets: pb.IntArray) -> pb.RealArray:
    """The sum of `values` (..., L) over each of the `subsets` (Γ, subsets)."""
    total = values.take(subsets[0], axis=-1)
    for members in subsets[1:]:
        total += values.take(members, axis=-1)
    return total
