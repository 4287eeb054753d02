"""Statistical beams that maximise the signal-to-leakage-and-noise ratio."""

import numpy as np

import precobench as pb

_WELL_CONDITIONED = 1e5


def slnr_beams(factors: pb.ComplexArray, user_power: float) -> pb.ComplexArray:
    """The principal eigenvector of (I/γ + Σ_{j≠k} R_j)⁻¹ R_k for each user, (antennas, users).

    Adding R_k to the sum keeps that eigenvector, so all users share one matrix. With R = F Fᴴ, each
    user is then left with an eigenproblem the size of its rank.
    """
    users, antennas, rank = factors.shape
    stacked = factors.transpose(1, 0, 2).reshape(antennas, -1)
    is_mild = user_power * np.vdot(factors, factors).real < _WELL_CONDITIONED
    solve = _by_gram if is_mild and users * rank <= antennas else _by_svd
    return solve(stacked, users, user_power) * factors.any(axis=(1, 2))


def _by_gram(stacked: pb.ComplexArray, users: int, user_power: float) -> pb.ComplexArray:
    """F X u, with X = (γ FᴴF + I)⁻¹ and u the top eigenvector of a user's block of γ FᴴF X."""
    gram = user_power * (stacked.conj().T @ stacked)
    inverse = np.linalg.inv(gram + np.eye(len(gram)))
    own_rows, own_columns = (each.reshape(users, -1, len(gram)) for each in (gram, inverse.T))
    mixes = np.linalg.eigh(own_rows @ own_columns.mT).eigenvectors[..., -1:]
    return stacked @ (own_columns.mT @ mixes)[..., 0].T


def _by_svd(stacked: pb.ComplexArray, users: int, user_power: float) -> pb.ComplexArray:
    """The same for any rank and power, through F = U Σ Wᴴ."""
    left, singular, right = np.linalg.svd(stacked, full_matrices=False)
    singular = np.where(singular > singular[0] * 1e-14, singular, 0.0)
    filters = singular / (singular**2 + 1 / user_power)
    own = right.reshape(len(right), users, -1).transpose(1, 0, 2)
    mixes = np.linalg.eigh(own.conj().mT * (singular * filters) @ own).eigenvectors[..., -1:]
    return left * filters @ (own @ mixes)[..., 0].T


class SLNR(pb.StatisticalPrecoder):
    """Maximise each user's mean signal over its mean leakage plus noise."""

    name = "slnr"

    def design(self, csi: pb.Statistics, link: pb.Link) -> pb.ComplexArray:
        return slnr_beams(csi.factors, link.power / link.users)
