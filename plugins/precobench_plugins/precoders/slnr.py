"""Statistical beams that maximise the signal-to-leakage-and-noise ratio."""

import numpy as np

import precobench as pb


def slnr_beams(factors: pb.ComplexArray, user_power: float) -> pb.ComplexArray:
    """The principal eigenvector of (I/γ + Σ_{j≠k} R_j)⁻¹ R_k for each user, (antennas, users).

    Adding R_k to the sum keeps that eigenvector, so all users share one matrix. With R = F Fᴴ and
    the stacked factors U Σ Wᴴ, each user is left with an eigenproblem the size of its rank.
    """
    users, antennas, rank = factors.shape
    stacked = factors.transpose(1, 0, 2).reshape(antennas, -1)
    left, singular, right = np.linalg.svd(stacked, full_matrices=False)
    singular = np.where(singular > singular[0] * 1e-14, singular, 0.0)
    filters = singular / (singular**2 + 1 / user_power)
    own = right.reshape(-1, users, rank).transpose(1, 0, 2)
    mixes = np.linalg.eigh(own.conj().mT * (singular * filters) @ own).eigenvectors[..., -1:]
    return left * filters @ (own @ mixes)[..., 0].T * factors.any(axis=(1, 2))


class SLNR(pb.StatisticalPrecoder):
    """Maximise each user's mean signal over its mean leakage plus noise."""

    name = "slnr"

    def design(self, csi: pb.Statistics, link: pb.Link) -> pb.ComplexArray:
        return slnr_beams(csi.factors, link.power / link.users)
