"""Simulated annealing on the exact sum rate.

A step takes one of the selection's KΓ beams, and draws one of the moves that give it up:

    P(move) ∝ exp(R_sum after the move / t)

A sweep is a step for each beam, in random order, and t falls geometrically from sweep to sweep.
Several chains run side by side from random selections, and the best selection seen is kept. The
powers σ² are (users, L), and the result is a selection, (users, Γ). chains.py has the moves.
The search is our own, and not the BS-SBF paper's.
"""

from dataclasses import replace

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf.base import BeamSelection, Selected
from precobench_plugins.precoders.bs_sbf.chains import Chains, FixedPowerChains, SharedPowerChains
from precobench_plugins.precoders.bs_sbf.rates import (
    SelectionGrid,
    has_fixed_powers,
    skip_without_exact_rate,
)
from precobench_plugins.precoders.common.memory import skip_if_too_large

# Temperatures, as shares of the mean rate of a user that is alone on its strongest beam.
_HOT, _WARM, _COLD = 0.13, 0.03, 0.008
_FROZEN = 1e-7  # greedy, but luck and not rounding error chooses among tied moves
_CHAINS_PER_LEADER = 4
_NODES = 16  # about the most that the chains' quadrature has


def cool(chains: Chains, temperatures: pb.RealArray, rng: np.random.Generator) -> pb.IntArray:
    """The best selection that each chain sees, with a sweep at each temperature."""
    count, slots = chains.selections.shape
    best, best_rates = chains.selections.copy(), np.full(count, -np.inf)
    size = count * chains.moves
    for temperature in temperatures:
        # The largest of R_sum + t · Gumbel is a draw from P. A sweep's steps share one supply.
        luck = rng.gumbel(scale=temperature, size=2 * size)
        for slot, start in zip(rng.permutation(slots), rng.integers(size, size=slots), strict=True):
            rates = chains.step(int(slot), luck[start : start + size].reshape(count, -1))
            is_better = rates > best_rates * (1 + pb.linalg.TIE)
            np.copyto(best, chains.selections, where=is_better[:, None])
            np.copyto(best_rates, rates, where=is_better)
    return best


@pb.shared  # bs-sbf-optimal asks for the same selection
def anneal(
    grid: SelectionGrid, sweeps: int, count: int, seed: int | tuple[int, ...]
) -> pb.IntArray:
    """The best selection that `count` chains find."""
    rng, (users, directions) = np.random.default_rng(seed), grid.powers.shape
    alone = grid.user_power * (grid.powers / grid.energies).max(axis=1, keepdims=True)
    unit = pb.expected_log(alone).mean()
    chains: Chains = FixedPowerChains(
        grid, rng.random((count, directions)).argsort()[:, : users * grid.beams]
    )
    best = cool(chains, unit * np.geomspace(_HOT, _COLD, sweeps), rng)
    if not has_fixed_powers(grid):
        # So far each beam had half of its user's power. The true split is slower to search on.
        leaders = pb.linalg.argsort(-grid.sum_rates(best.reshape(count, users, -1)))
        chains = SharedPowerChains(grid, best[leaders[: max(1, count // _CHAINS_PER_LEADER)]])
        best = cool(chains, unit * np.geomspace(_WARM, _COLD, 1 + sweeps // 8), rng)
    chains.restart(best)
    polished = cool(chains, unit * np.full(1, _FROZEN), rng)
    found = polished.reshape(len(best), users, grid.beams)
    return found[pb.linalg.argmax(grid.sum_rates(found))]


class Anneal(BeamSelection):
    """BS-SBF with simulated annealing on the exact sum rate, which is close to the best."""

    name = "bs-sbf-anneal"
    designs_for = ()
    beams: int = pb.parameter(1, "Beams per user, Γ. The exact rate covers 1 and 2.", ge=1, le=4)
    sweeps: int = pb.parameter(
        16, "How often a chain redraws each beam while it cools.", ge=1, le=10_000
    )
    chains: int = pb.parameter(16, "Independent chains.", ge=1, le=1000)

    def select(self, grid: pb.AngleGrid, link: pb.Link) -> Selected:
        skip_without_exact_rate(self.beams)
        grid = SelectionGrid.of(grid, link, beams=self.beams, normalize=self.normalize)
        copies = 1 if has_fixed_powers(grid) else max(1, self.chains // _CHAINS_PER_LEADER)
        skip_if_too_large("what the users hear of each beam", copies, *grid.powers.shape, _NODES)
        # A copy holds nothing that was cached, so equal grids make equal arguments.
        return anneal(replace(grid), self.sweeps, self.chains, link.seed), {}
