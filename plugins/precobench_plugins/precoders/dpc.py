"""Dirty-paper coding at the sum capacity.

    C = max log₂ det(I + Σₖ pₖ hₖhₖᴴ)   over uplink powers p ≥ 0 with Σ pₖ = P

That is the dual uplink. Its MMSE receivers, uₖ = (I + Σⱼ<ₖ pⱼ hⱼhⱼᴴ)⁻¹ hₖ, are the beams,
and the downlink's powers are those that give each user its uplink SINR. H and W are (blocks,
antennas, users). Sources: Vishwanath, Jindal and Goldsmith, IEEE Trans. Inf. Theory 49(10), 2003,
for the duality; Jindal, Rhee, Vishwanath, Jafar and Goldsmith, 51(4), 2005, for the iteration.
"""

from typing import ClassVar, Literal

import numpy as np

import precobench as pb
from precobench_plugins.precoders.layered.dpc import downlink_beams, uplink_covariances
from precobench_plugins.precoders.layered.modes import joint_subspace, layer_energy, on_the_antennas
from precobench_plugins.precoders.water_filling import water_fill

_GAP = 1e-6  # nats: the capacity is proven to be within this of the rate reached
_MOST_STEPS = 2000


def uplink_powers(gram: pb.ComplexArray, power: float) -> pb.RealArray:
    """p, (blocks, users), by iterative water-filling. Each block stops by itself."""
    blocks, users, _ = gram.shape
    powers, going = np.full((blocks, users), power / users), np.arange(blocks)
    strides = np.array([1, 1 / 2, 1 / 4, 1 / users])[:, None, None]  # the last always gains
    for _ in range(_MOST_STEPS):
        g, p = gram[going], powers[going]
        inverse = np.linalg.inv(np.eye(users) + g * p[:, None, :])
        slopes = np.maximum(np.einsum("bkj,bjk->bk", inverse, g).real, 0)  # ∂C/∂p
        is_open = power * slopes.max(axis=1) - (p * slopes).sum(axis=1) > _GAP * np.minimum(
            1, power * slopes.max(axis=1)
        )
        gains = slopes / np.maximum(np.einsum("bkk->bk", inverse).real, 1e-290)  # past the others
        tries = p + strides * (water_fill(gains, power) - p)
        rates = np.linalg.slogdet(np.eye(users) + g * tries[..., None, :]).logabsdet
        best = tries[rates.argmax(axis=0), np.arange(len(p))]
        powers[going[is_open]] = best[is_open]
        if not len(going := going[is_open & (best != p).any(axis=1)]):
            break
    return powers


class DPC(pb.ChannelPrecoder):
    """The sum capacity, reached by dirty-paper coding. It is the bound on every other entry."""

    name = "dpc"
    multi_antenna = "optional"
    csi: Literal["perfect"] = pb.parameter("perfect", "Dirty-paper coding needs the true channels.")
    _is_sum_capacity: ClassVar[bool] = True

    def design(self, channels: pb.ComplexArray, link: pb.Link) -> pb.Beams:
        if channels.ndim == 4:
            basis, reduced = joint_subspace(channels)
            found = downlink_beams(reduced, uplink_covariances(reduced, link))
            found = on_the_antennas(basis, found)
            return pb.Beams(found, shares=layer_energy(found), dirty_paper=True)
        gram, eye = channels.conj().mT @ channels, np.eye(link.users)
        gram *= 1 + 1e-13 * eye  # so that dependent users stay apart from rounding error
        roots = np.sqrt(uplink_powers(gram, link.power))[:, None, :]
        # With I + √p HᴴH √p = L Lᴴ, column k of H √p L⁻ᴴ is √pₖ uₖ / Lₖₖ.
        lower = np.linalg.cholesky(eye + roots.mT * gram * roots)
        beams = channels * roots @ np.linalg.inv(lower).conj().mT * (roots > 0)
        gains = np.abs(channels.conj().mT @ beams)
        own = np.einsum("bkk->bk", gains)
        sinr = roots[:, 0] * own * np.einsum("bkk->bk", lower).real
        scales = np.zeros_like(sinr)
        for k in reversed(range(link.users)):  # user k hears only the users encoded after it
            disturbance = 1 + (gains[:, k] ** 2 * scales).sum(axis=1)
            scales[:, k] = sinr[:, k] * disturbance / np.maximum(own[:, k] ** 2, 1e-290)
        return pb.Beams(beams, shares=scales * pb.linalg.column_energy(beams), dirty_paper=True)
