"""Statistical beams that maximise the signal-to-leakage-and-noise ratio.

    vₖ = the principal eigenvector of (I/γ + Σⱼ≠ₖ Rⱼ)⁻¹ Rₖ,   with γ = P/K

Rₖ = Fₖ Fₖᴴ, where F is (users, antennas, rank), and V is (antennas, users). Source: baseline 1 of
the BS-SBF paper (Liu, Yuan and Zhang, arXiv 2003.03041), equation (42).
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf.grid import angle_grid
from precobench_plugins.precoders.common.memory import skip_if_too_large


def slnr_beams(factors: pb.ComplexArray, user_power: float) -> pb.ComplexArray:
    """V, for the factors F and γ.

    Adding Rₖ to the sum keeps the eigenvector, so all users share S = I/γ + Σⱼ Rⱼ. Then
    vₖ = S⁻¹ Fₖ u, where u is the principal eigenvector of the small matrix Fₖᴴ S⁻¹ Fₖ.
    """
    users, antennas, rank = factors.shape
    skip_if_too_large("the covariances' factors", users, antennas, rank)
    side_by_side = factors.transpose(1, 0, 2).reshape(antennas, users * rank)
    solved = pb.linalg.regularized_dual_basis(side_by_side, 1 / user_power)
    solved = solved.reshape(antennas, users, rank).transpose(1, 0, 2)  # S⁻¹ Fₖ for each user
    principal = pb.linalg.eigh(factors.conj().mT @ solved)[1][..., -1:]
    return (solved @ principal)[..., 0].T * factors.any(axis=(1, 2))


class SLNR(pb.StatisticalPrecoder):
    """Maximise each user's mean signal over its mean leakage plus noise."""

    name = "slnr"
    designs_for = ()
    unsquared: bool = pb.parameter(
        False, "Use R = AΣAᴴ, as the BS-SBF paper prints it, in place of the covariance AΣ²Aᴴ."
    )

    def design(self, csi: pb.Statistics, link: pb.Link) -> pb.ComplexArray:
        if self.unsquared:
            grid = angle_grid(csi, link.array)
            amplitudes = pb.AngleGrid(steering=grid.steering, powers=np.sqrt(grid.powers))
            csi = pb.Statistics.from_grid(amplitudes)
        return slnr_beams(csi.factors, link.power / link.users)
