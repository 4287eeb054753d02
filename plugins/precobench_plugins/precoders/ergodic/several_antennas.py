"""The rate of fixed beams for users with M antennas that fade independently.

    Rₖ = E log₂(1 + gₖᴴ (I + Σⱼ≠ₖ gⱼgⱼᴴ)⁻¹ gₖ),   with gⱼ = Hₖᴴvⱼ

Each column of Hₖ is CN(0, Fₖ Fₖᴴ). F is (users, antennas, rank), and V is (antennas, users). The
mean is over fixed draws, so that all V are compared on the same channels.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.layers import inverse_1p

_DRAWS = 256


def simulated_rates(
    factors: pb.ComplexArray, beams: pb.ComplexArray, link: pb.Link
) -> pb.RealArray:
    """Each user's, for V scaled to the budget."""
    shape = _DRAWS, link.user_antennas, 2 * factors.shape[-1]
    fading = np.random.default_rng(0).standard_normal(shape).view(complex) / np.sqrt(2)
    beams = beams * (np.sqrt(link.power) / np.linalg.norm(beams))
    rates = np.empty(len(factors))
    for user, factor in enumerate(factors):
        gains = fading @ (factor.conj().T @ beams)
        own, others = gains[..., [user]], np.delete(gains, user, axis=-1)
        sinr = own.conj().mT @ inverse_1p(others @ others.conj().mT) @ own
        rates[user] = np.log2(1 + np.maximum(sinr.real, 0)).mean()
    return rates
