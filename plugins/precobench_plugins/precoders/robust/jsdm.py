"""Joint spatial division and multiplexing, with per-group processing.

    W_g = B_g H̄ (H̄ᴴH̄ + αI)⁻¹,   with H̄ = B_gᴴ Ĥ_g

Users with like covariances form a group g. Its pre-beamformer B_g comes from the covariances alone,
by approximate block diagonalisation: it spans the group's own strongest directions, outside the
strongest ones of the other groups. Inside it, the group has RZF on its own users' estimates.

Ĥ and W are (blocks, antennas, users). Sources: Adhikary, Nam, Ahn and Caire, IEEE Trans. Inf.
Theory 59(10), 2013; for the grouping, Nam, Adhikary, Ahn and Caire, IEEE J. Sel. Topics Signal
Process. 8(5), 2014.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.memory import skip_if_too_large

_GROUPING_STEPS = 20
_NOTHING_LEFT = 1e-14  # of an estimate's power: what rounding leaves of one that lies outside B_g


def group_users(covariances: pb.ComplexArray, groups: int) -> pb.IntArray:
    """Each user's group, by k-means on the covariances at unit norm, from the farthest apart."""
    points = covariances.reshape(len(covariances), -1)
    points = points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-290)
    likeness, seeds = (points.conj() @ points.T).real, [0]
    likeness[likeness < pb.linalg.TIE] = 0  # users with nothing in common
    while len(seeds) < min(groups, len(points)):
        seeds.append(int(pb.linalg.argmax(-likeness[:, seeds].max(axis=1))))
    group = pb.linalg.argmax(likeness[:, seeds])
    for _ in range(_GROUPING_STEPS):
        members = (group[:, None] == np.arange(len(seeds))).astype(float)
        lengths = np.sqrt(np.einsum("ig,ij,jg->g", members, likeness, members))
        group = pb.linalg.argmax(likeness @ members / np.maximum(lengths, 1e-290))
    return group


def pre_beamformer(
    own: pb.ComplexArray, others: pb.ComplexArray, users: int, dominant: float
) -> pb.ComplexArray:
    """B_g, (antennas, beams), from the summed covariances of the group and of the rest."""
    values, vectors = pb.linalg.eigh(others)
    weak = np.count_nonzero(values.cumsum() <= (1 - dominant + pb.linalg.TIE) * values.sum())
    free = vectors[:, : max(weak, users)]  # the group keeps a dimension for each of its users
    values, vectors = np.linalg.eigh(free.conj().T @ own @ free)
    is_heard = values > max(1e-9 * values[-1], 1e-14 * np.trace(own).real)
    return free @ vectors[:, is_heard]


class JSDM(pb.RobustPrecoder):
    """Group users by their covariances, keep the groups apart, and run RZF inside each.

    It is made for groups that share one covariance, and is well behind `rzf` where they do not.
    The groups do not reuse pilots here, so it lacks the saving that it was proposed for.
    """

    name = "jsdm"
    designs_for = ()
    csi = "lmmse"
    groups: int = pb.parameter(2, "The most groups.", ge=1)
    dominant: float = pb.parameter(
        0.99, "The share of the other groups' power that a group avoids.", ge=0, le=1
    )

    def design(self, estimate: pb.Estimate, link: pb.Link) -> pb.ComplexArray:
        skip_if_too_large("the covariances", link.users, link.antennas, link.antennas)
        covariances = estimate.csi.covariances
        group, beams = group_users(covariances, self.groups), np.zeros_like(estimate.channels)
        loading = link.users * (1 / link.power + self.estimation_noise(link))
        for inside in (group == each for each in np.unique(group)):
            own, others = (covariances[users].sum(axis=0) for users in (inside, ~inside))
            outer = pre_beamformer(own, others, int(inside.sum()), self.dominant)
            if outer.size:
                channels = estimate.channels[..., inside]
                reduced = outer.conj().T @ channels
                left, whole = (pb.linalg.column_energy(each) for each in (reduced, channels))
                reduced *= (left > _NOTHING_LEFT * whole)[:, None]
                beams[..., inside] = outer @ pb.linalg.regularized_dual_basis(reduced, loading)
        return beams
