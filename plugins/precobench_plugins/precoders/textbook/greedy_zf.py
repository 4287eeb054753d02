"""Zero forcing with greedy user selection.

    W = H_S (H_SᴴH_S)⁻¹,   with the rate R(S) = Σ log(1 + pₖ / [(H_SᴴH_S)⁻¹]ₖₖ) after water-filling

S starts empty, and takes the user that raises R most for as long as one does. H and W are (blocks,
antennas, users). Source: Dimić and Sidiropoulos, "On downlink beamforming with greedy user
selection", IEEE Trans. Signal Process. 53(10), 2005.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.linear import LinearPrecoder, allowing_for_errors
from precobench_plugins.precoders.common.water_filling import water_fill

_DEPENDENT_BELOW = 1e-10  # the share of a user's power that lies outside the span of S


def greedy_zero_forcing(
    channels: pb.ComplexArray, power: float, weights: pb.RealArray | None = None
) -> pb.ComplexArray:
    """W, with a zero column for each user that is not selected."""
    return pb.linalg.dual_basis(channels * select_users(channels, power, weights)[:, None, :])


def select_users(
    channels: pb.ComplexArray, power: float, weights: pb.RealArray | None = None
) -> np.ndarray:
    """S as a mask, (blocks, users). Adding a user is one step of Gram–Schmidt on HᴴH."""
    blocks, antennas, users = channels.shape
    every, least = np.arange(blocks), _DEPENDENT_BELOW * pb.linalg.column_energy(channels)
    outside = channels.conj().mT @ channels  # the Gram matrix of what lies outside the span of S
    mixes = np.zeros_like(outside)  # [j, i]: how much of hᵢ is in the part of hⱼ inside that span
    costs, rate = np.zeros((blocks, users)), np.zeros(blocks)  # costs are [(H_SᴴH_S)⁻¹]ₖₖ
    for _ in range(min(users, antennas)):
        left = np.einsum("bjj->bj", outside).real
        is_open = (costs == 0) & (left > least)
        left = np.where(is_open, left, np.inf)
        with_j = costs[:, None, :] + (np.abs(mixes) ** 2 + np.eye(users)) / left[..., None]
        gains = np.divide(1, with_j, out=np.zeros_like(with_j), where=with_j > 0)
        rates = np.log1p(water_fill(gains, power, weights) * gains)
        rates = (rates.sum(axis=-1) if weights is None else rates @ weights) * is_open
        best = pb.linalg.argmax(rates)
        if not (grows := rates[every, best] > rate * (1 + pb.linalg.TIE)).any():
            break
        rate = np.where(grows, rates[every, best], np.inf)  # a block that has stopped stays so
        costs = np.where(grows[:, None], with_j[every, best], costs)
        along = outside[every, best] / left[every, best, None]
        mixes += along[:, :, None] * (np.eye(users)[best] - mixes[every, best])[:, None, :]
        outside = outside - outside[every, :, best, None] * along[:, None, :]
    return costs > 0


class GreedyZF(LinearPrecoder):
    """Zero forcing on the users that a greedy search selects, with water-filling. K may pass N."""

    name = "greedy-zf"
    multi_antenna = "optional"
    allocation = "water-filling"

    def matrix(self, channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
        return greedy_zero_forcing(allowing_for_errors(self, channels, link), link.power)
