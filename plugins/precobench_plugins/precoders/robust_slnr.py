"""SLNR on the estimate and its error.

    wₖ = the principal eigenvector of (I K/P + Σⱼ≠ₖ Qⱼ)⁻¹ Qₖ,   with Qₖ = ĥₖĥₖᴴ + Eₖ Eₖᴴ

Ĥ and W are (blocks, antennas, users). With no error this is RZF, and with no estimate it is `slnr`.
Source: Sadek, Tarighat and Sayed, "A leakage-based precoding scheme for downlink multi-user MIMO
channels", IEEE Trans. Wireless Commun. 6(5), 2007, here on second moments.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.second_moments import SecondMoments


def robust_slnr_beams(moments: SecondMoments, link: pb.Link) -> pb.ComplexArray:
    """As in slnr.py: wₖ = S⁻¹ Gₖ u, where Qₖ = Gₖ Gₖᴴ and S = I K/P + Σⱼ Qⱼ."""
    factors = moments.factors()
    total = moments.weighted_sum(np.ones(factors.shape[:2]), link.users / link.power)
    solved = np.linalg.inv(total)[:, None] @ factors
    principal = pb.linalg.eigh(factors.conj().mT @ solved)[1][..., -1:]
    return (solved @ principal)[..., 0].mT


class RobustSLNR(pb.RobustPrecoder):
    """Maximise each user's expected signal over its expected leakage plus noise, in each block."""

    name = "robust-slnr"
    csi = "lmmse"

    def design(self, estimate: pb.Estimate, link: pb.Link) -> pb.ComplexArray:
        moments = SecondMoments(estimate, link.power)
        return moments.for_every_block(robust_slnr_beams(moments, link))
