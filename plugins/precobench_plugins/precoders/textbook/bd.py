"""Block diagonalisation.

    Vₖ = the left singular vectors of Πₖ Hₖ,   where Πₖ projects off all the other users' channels

No user then hears another, and the singular values σ are the gains of parallel channels, over
which the power is water-filled. With fewer layers than antennas, Hₖ stands for the user's
strongest modes. H is (blocks, antennas, users, user_antennas), and V ends in layers. Source:
Spencer, Swindlehurst and Haardt, "Zero-forcing methods for downlink spatial multiplexing in
multiuser MIMO channels", IEEE Trans. Signal Process. 52(2), 2004.
"""

from typing import Literal

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.layers import (
    layer_energy,
    layers_parameter,
    modes,
    side_by_side,
    skip_if_too_many_layers,
    with_layers,
)
from precobench_plugins.precoders.common.linear import allowing_for_errors
from precobench_plugins.precoders.common.water_filling import water_fill

_NOTHING_LEFT = 1e-18  # of a user's power: what a projection leaves of it by rounding


def block_diagonalize(channels: pb.ComplexArray) -> tuple[pb.ComplexArray, pb.RealArray]:
    """V, and the gains σ², (blocks, users, layers)."""
    beams, singular, _ = np.linalg.svd(_off_the_others(channels), full_matrices=False)
    is_left = singular**2 > _NOTHING_LEFT * layer_energy(channels).sum(axis=-1, keepdims=True)
    return beams.swapaxes(1, 2) * is_left[:, None], singular**2 * is_left


def water_filled_layers(gains: pb.RealArray, power: float) -> pb.RealArray:
    return water_fill(gains.reshape(len(gains), -1), power).reshape(gains.shape)


def _off_the_others(channels: pb.ComplexArray) -> pb.ComplexArray:
    """Πₖ Hₖ, (blocks, users, antennas, layers).

    A user's columns of the dual basis span just that, so one inverse serves all users. Where
    users share paths there is no dual basis, and each is projected in turn.
    """
    try:
        dual = pb.linalg.dual_basis(side_by_side(channels)).reshape(channels.shape)
        return pb.linalg.dual_basis(dual.swapaxes(1, 2))
    except np.linalg.LinAlgError:
        projected = []
        for user in range(channels.shape[2]):
            own, others = channels[:, :, user], side_by_side(np.delete(channels, user, axis=2))
            span, singular, _ = np.linalg.svd(others, full_matrices=False)
            span = span * (singular > 1e-10 * singular[:, :1])[:, None]  # pinv would lose 10 digits
            projected.append(own - span @ (span.conj().mT @ own))
        return np.stack(projected, axis=1)


class BD(pb.ChannelPrecoder):
    """Block diagonalisation: each user's layers lie in the null space of all the other users."""

    name = "bd"
    designs_for = ()
    multi_antenna = True
    layers: int | None = layers_parameter()
    allocation: Literal["water-filling", "equal"] = pb.parameter(
        "water-filling", "Water-filling over all layers, or equal power for each."
    )

    def design(self, channels: pb.ComplexArray, link: pb.Link) -> pb.Beams:
        link = with_layers(link, channels, self.layers)
        strongest = modes(allowing_for_errors(self, channels, link), link.layers)
        skip_if_too_many_layers(strongest, "block diagonalisation")
        beams, gains = block_diagonalize(strongest)
        is_equal = self.allocation == "equal"
        return pb.Beams(
            beams, shares=gains > 0 if is_equal else water_filled_layers(gains, link.power)
        )
