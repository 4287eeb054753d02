"""What the textbook linear precoders share."""

from abc import abstractmethod
from typing import Literal

import numpy as np

import precobench as pb

_ROWS = 128


def column_energy(matrix: pb.ComplexArray) -> pb.RealArray:
    return (matrix.real**2 + matrix.imag**2).sum(axis=-2)


def combine(channels: pb.ComplexArray, mix: pb.ComplexArray) -> pb.ComplexArray:
    """channels @ mix, as small real products, for which BLAS has a fast path."""
    blocks, antennas, users = channels.shape
    parts = np.ascontiguousarray(channels, dtype=complex).view(float)
    rotations = np.stack([mix, 1j * mix], axis=2).reshape(blocks, 1, 2 * users, -1)
    pieces = parts.reshape(blocks, -1, _ROWS if antennas % _ROWS == 0 else antennas, 2 * users)
    product = pieces @ np.ascontiguousarray(rotations).view(float)
    return product.view(complex).reshape(blocks, antennas, -1)


def discount_errors(channels: pb.ComplexArray, error: float, link: pb.Link) -> pb.ComplexArray:
    """Channels on which a design for unit noise allows for estimation error of variance `error`.

    The LMMSE estimate is c ĥ, where c is the share of the estimates' power that is not error. What
    remains unknown reaches each user as extra noise of power P c · error.
    """
    if error == 0:
        return channels
    power = column_energy(channels).mean(axis=-1)[:, None, None] / link.antennas
    trust = np.maximum(1 - error / power, 1e-3)
    return channels * (trust / np.sqrt(1 + link.power * trust * error))


class LinearPrecoder(pb.ChannelPrecoder):
    """A precoding matrix, and one of two ways to bring it to the budget."""

    allocation: Literal["equal", "joint"] = pb.parameter(
        "equal", "Equal power for each user, or one scale for the whole matrix."
    )

    @abstractmethod
    def matrix(self, channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
        """(blocks, antennas, users)"""

    def design(self, channels: pb.ComplexArray, link: pb.Link) -> pb.Beams:
        matrix = self.matrix(channels, link)
        return pb.Beams(
            matrix, shares=column_energy(matrix) if self.allocation == "joint" else None
        )
