"""What the textbook linear precoders share."""

from abc import abstractmethod
from dataclasses import replace
from typing import Literal

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.layers import (
    layers_parameter,
    modes,
    side_by_side,
    with_layers,
)
from precobench_plugins.precoders.common.water_filling import water_fill


def discount_errors(channels: pb.ComplexArray, error: float, link: pb.Link) -> pb.ComplexArray:
    """Channels on which a design for unit noise allows for estimation error of variance `error`.

    The LMMSE estimate is c ĥ, where c is the share of the estimates' power that is not error. What
    remains unknown reaches each user as extra noise of power P c · error.
    """
    if error == 0:
        return channels
    power = pb.linalg.column_energy(side_by_side(channels)).mean(axis=-1) / link.antennas
    trust = np.maximum(1 - error / power, 1e-3).reshape(-1, *[1] * (channels.ndim - 1))
    return channels * (trust / np.sqrt(1 + link.power * trust * error))


def allowing_for_errors(
    precoder: pb.ChannelPrecoder | pb.RobustPrecoder, channels: pb.ComplexArray, link: pb.Link
) -> pb.ComplexArray:
    """The same for any CSI. A scheme's estimates are already the channel's mean, so c is 1."""
    error = precoder.estimation_noise(link)
    if precoder.csi in ("perfect", "trained"):
        return discount_errors(channels, error, link)
    return channels / np.sqrt(1 + link.power * error)


def water_filled(
    channels: pb.ComplexArray,
    matrix: pb.ComplexArray,
    power: float,
    weights: pb.RealArray | None = None,
) -> pb.RealArray:
    """Each user's power, on the gain of its own beam at unit norm. Interference is left out."""
    energy = pb.linalg.column_energy(matrix)
    signal = np.abs(np.vecdot(channels.mT, matrix.mT)) ** 2
    return water_fill(signal / np.where(energy > 0, energy, 1.0), power, weights)


class LinearPrecoder(pb.ChannelPrecoder):
    """A precoding matrix, and one of three ways to bring it to the budget.

    Where users have several antennas, each of their strongest modes takes the place of a user.
    """

    allocation: Literal["equal", "joint", "water-filling"] = pb.parameter(
        "equal", "Equal power for each user, one scale for the whole matrix, or water-filling."
    )
    layers: int | None = layers_parameter()

    @abstractmethod
    def matrix(self, channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
        """(blocks, antennas, users)"""

    def design(self, channels: pb.ComplexArray, link: pb.Link) -> pb.Beams:
        if channels.ndim == 4:
            link = with_layers(link, channels, self.layers)
            return self._design_layers(modes(channels, link.layers), link)
        matrix, shares = self.matrix(channels, link), None
        if self.allocation == "joint":
            shares = pb.linalg.column_energy(matrix)
        elif self.allocation == "water-filling":
            known = allowing_for_errors(self, channels, link)
            shares = water_filled(known, matrix, link.power, self._water_filling_weights(link))
        return pb.Beams(matrix, shares=shares)

    def _water_filling_weights(self, link: pb.Link) -> pb.RealArray | None:
        return None

    def _design_layers(self, strongest: pb.ComplexArray, link: pb.Link) -> pb.Beams:
        blocks, _, users, layers = strongest.shape
        by_layer = replace(
            link, users=users * layers, weights=tuple(np.repeat(link.weights, layers))
        )
        found = self.design(side_by_side(strongest), by_layer)
        shares = np.ones((blocks, users * layers)) if found.shares is None else found.shares
        vectors = np.reshape(found.vectors, strongest.shape)
        return pb.Beams(vectors, shares=np.reshape(shares, (blocks, users, layers)))
