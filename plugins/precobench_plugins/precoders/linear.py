"""What the textbook linear precoders share."""

from abc import abstractmethod
from typing import Literal

import numpy as np

import precobench as pb


def discount_errors(channels: pb.ComplexArray, error: float, link: pb.Link) -> pb.ComplexArray:
    """Channels on which a design for unit noise allows for estimation error of variance `error`.

    The LMMSE estimate is c ĥ, where c is the share of the estimates' power that is not error. What
    remains unknown reaches each user as extra noise of power P c · error.
    """
    if error == 0:
        return channels
    power = pb.linalg.column_energy(channels).mean(axis=-1)[:, None, None] / link.antennas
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
            matrix, shares=pb.linalg.column_energy(matrix) if self.allocation == "joint" else None
        )
