"""SLNR on the estimate and its error.

    wₖ = the principal eigenvector of (I K/P + Σⱼ≠ₖ Qⱼ)⁻¹ Qₖ,   with Qₖ = ĥₖĥₖᴴ + Eₖ Eₖᴴ

Ĥ and W are (blocks, antennas, users). With no error this is RZF, and with no estimate it is `slnr`.
Source: Sadek, Tarighat and Sayed, "A leakage-based precoding scheme for downlink multi-user MIMO
channels", IEEE Trans. Wireless Commun. 6(5), 2007, here on second moments.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.robust.moments import SecondMoments
from precobench_plugins.precoders.robust.phase import in_phase


def robust_slnr_layers(moments: SecondMoments, link: pb.Link, layers: int) -> pb.ComplexArray:
    """As in slnr.py: Vₖ = S⁻¹ Fₖ U, where Qₖ = Fₖ Fₖᴴ and S = I KM/P + Σⱼ Qⱼ."""
    factors, (blocks, _, users, each) = moments.factors(), moments.matrices.shape
    total = moments.expected_sum(np.tile(np.eye(each, dtype=complex), (blocks, users, 1, 1)))
    solved = pb.linalg.regularized_inverse(total, users * each / link.power)[:, None] @ factors
    values, vectors = pb.linalg.eigh(factors.conj().mT @ solved)
    vectors *= (values > 1e-12 * values[..., -1:])[..., None, :]
    return (solved @ vectors[..., : -layers - 1 : -1]).swapaxes(1, 2)


def robust_slnr_beams(moments: SecondMoments, link: pb.Link) -> pb.ComplexArray:
    return robust_slnr_layers(moments, link, 1)[..., 0]


class RobustSLNR(pb.RobustPrecoder):
    """Maximise each user's expected signal over its expected leakage plus noise, in each block."""

    name = "robust-slnr"
    designs_for = ()
    csi = "lmmse"

    def design(self, estimate: pb.Estimate, link: pb.Link) -> pb.ComplexArray:
        moments = SecondMoments(estimate, link.power)
        beams = in_phase(robust_slnr_beams(moments, link), moments.channels, link)
        return moments.for_every_block(beams)
