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
from precobench_plugins.precoders.layered.dpc import capacity_beams
from precobench_plugins.precoders.layered.modes import at_full_power, layer_energy
from precobench_plugins.precoders.water_filling import water_fill
from precobench_plugins.precoders.weights import unequal_weights

_GAP = 1e-6  # nats: the capacity is proven to be within this of the rate reached
_MOST_STEPS = 2000
_WIDEST_GAP = 1e-3  # bit/s/Hz, for a block that ran out of steps or of digits
_GRAM_UP_TO = 1e7  # past this SNR, HᴴH has too few digits, and layered/dpc.py takes over


def uplink_powers(gram: pb.ComplexArray, power: float) -> tuple[pb.RealArray, pb.RealArray]:
    """p, (blocks, users), by iterative water-filling, and each block's duality gap in nats."""
    blocks, users, _ = gram.shape
    powers, going = np.full((blocks, users), power / users), np.arange(blocks)
    strides = np.array([1, 1 / 2, 1 / 4, 1 / users])[:, None, None]  # the last always gains
    gaps = np.zeros(blocks)
    for _ in range(_MOST_STEPS):  # each block stops by itself
        g, p = gram[going], powers[going]
        inverse = np.linalg.inv(np.eye(users) + g * p[:, None, :])
        slopes = np.maximum(np.einsum("bkj,bjk->bk", inverse, g).real, 0)  # ∂C/∂p
        steepest = power * slopes.max(axis=1)
        gaps[going] = steepest - (p * slopes).sum(axis=1)
        is_open = gaps[going] > _GAP * np.minimum(1, steepest)
        gains = slopes / np.maximum(np.einsum("bkk->bk", inverse).real, 1e-290)  # past the others
        tries = p + strides * (water_fill(gains, power) - p)
        rates = np.linalg.slogdet(np.eye(users) + g * tries[..., None, :]).logabsdet
        best = tries[rates.argmax(axis=0), np.arange(len(p))]
        powers[going[is_open]] = best[is_open]
        if not len(going := going[is_open & (best != p).any(axis=1)]):
            break
    return powers, gaps


def vector_beams(channels: pb.ComplexArray, link: pb.Link) -> tuple[pb.ComplexArray, pb.RealArray]:
    """W with its powers, and the gaps, for users of one antenna and equal weights."""
    gram, eye = channels.conj().mT @ channels, np.eye(link.users)
    gram *= 1 + 1e-13 * eye  # so that dependent users stay apart from rounding error
    powers, gaps = uplink_powers(gram, link.power)
    roots = np.sqrt(powers)[:, None, :]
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
    return beams * np.sqrt(scales)[:, None, :], gaps


class DPC(pb.ChannelPrecoder):
    """The sum capacity, reached by dirty-paper coding. It is the bound on every other entry.

    With weights it is the weighted sum capacity. It keeps to the total power, but not to a limit
    on each antenna, so that it stays a bound.
    """

    name = "dpc"
    multi_antenna = "optional"
    csi: Literal["perfect"] = pb.parameter("perfect", "Dirty-paper coding needs the true channels.")
    _is_sum_capacity: ClassVar[bool] = True

    def design(self, channels: pb.ComplexArray, link: pb.Link) -> pb.Beams:
        matrices = channels.reshape(*channels.shape[:3], -1)
        snr = link.power * layer_energy(matrices).max()
        if channels.ndim == 3 and unequal_weights(link) is None and snr < _GRAM_UP_TO:
            found, gaps = vector_beams(channels, link)
        else:
            found, gaps = capacity_beams(matrices, link)
        if not (gap := gaps.max() / np.log(2)) <= _WIDEST_GAP:
            raise pb.Skip(
                f"it has not converged, so it is no bound: at an SNR of {10 * np.log10(snr):.0f} "
                f"dB the capacity may be {gap:.2g} bit/s/Hz above its rate"
            )
        beams = at_full_power(found, link.power).reshape(channels.shape)
        return pb.Beams(beams, as_sent=True, dirty_paper=True)
