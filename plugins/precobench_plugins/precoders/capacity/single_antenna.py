"""A fast kernel of duality.py, for users with one antenna and equal weights.

Each Qₖ is then a power pₖ, and all steps work on HᴴH. The beams are the uplink's MMSE receivers,
uₖ = (I + Σⱼ<ₖ pⱼ hⱼhⱼᴴ)⁻¹ hₖ. benchmarks/test_kernels.py shows the gain.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.capacity import duality
from precobench_plugins.precoders.common.water_filling import water_fill


def uplink_powers(gram: pb.ComplexArray, power: float) -> tuple[pb.RealArray, pb.RealArray]:
    """p, (blocks, users), by iterative water-filling, and each block's duality gap in nats."""
    blocks, users, _ = gram.shape
    powers, going = np.full((blocks, users), power / users), np.arange(blocks)
    strides = np.array([1, 1 / 2, 1 / 4, 1 / users])[:, None, None]  # the last always gains
    gaps = np.zeros(blocks)
    for _ in range(duality.MOST_STEPS):  # each block stops by itself
        g, p = gram[going], powers[going]
        inverse = np.linalg.inv(np.eye(users) + g * p[:, None, :])
        slopes = np.maximum(np.einsum("bkj,bjk->bk", inverse, g).real, 0)  # ∂C/∂p
        steepest = power * slopes.max(axis=1)
        gaps[going] = steepest - (p * slopes).sum(axis=1)
        is_open = gaps[going] > duality.GAP * np.minimum(1, steepest)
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
