"""Zero forcing with greedy user selection.

    W = H_S (H_SᴴH_S)⁻¹,   with R(S) = Σ αₖ log(1 + pₖ / [(H_SᴴH_S)⁻¹]ₖₖ) after water-filling

S starts empty, and takes the user that raises the rate R most for as long as one does. α are the
users' weights, and H and W are (blocks, antennas, users). Source: Dimić and Sidiropoulos, "On
downlink beamforming with greedy user selection", IEEE Trans. Signal Process. 53(10), 2005.

Under a limit on each antenna, S stays, and W and p are those for H_S / √d, with a price d on each
antenna that common/prices.py moves. The nulls stay too, but the hottest antennas are spared.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.layers import as_beams, weighted_rate, with_powers
from precobench_plugins.precoders.common.linear import (
    LinearPrecoder,
    allowing_for_errors,
    water_filled,
)
from precobench_plugins.precoders.common.prices import ascend_at_prices, at_cost
from precobench_plugins.precoders.common.water_filling import water_fill
from precobench_plugins.precoders.common.weights import unequal_weights

_DEPENDENT_BELOW = 1e-10  # the share of a user's power that lies outside the span of S
_PRICE_STEPS, _PRICE_TOLERANCE = 50, 1e-4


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
    """Zero forcing on the users that a greedy search selects, with water-filling. K may pass N.

    It follows the users' weights, and it designs for a limit on each antenna.
    """

    name = "greedy-zf"
    designs_for = ("weights", "antenna_limit")
    multi_antenna = "optional"
    allocation = "water-filling"

    def matrix(self, channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
        known = allowing_for_errors(self, channels, link)
        return greedy_zero_forcing(known, link.power, unequal_weights(link))

    def design(self, channels: pb.ComplexArray, link: pb.Link) -> pb.Beams:
        if link.antenna_limit is None or channels.ndim == 4:  # layers come back here as users
            return super().design(channels, link)
        matrix, known = self.matrix(channels, link), allowing_for_errors(self, channels, link)
        selected = known * matrix.any(axis=1, keepdims=True)
        gains = selected.conj().mT @ matrix

        def at_prices(at: pb.IntArray, _: object, prices: pb.RealArray) -> pb.ComplexArray:
            """The cheapest beams that give the selected users the same gains, with new powers."""
            roots = np.sqrt(prices)[..., None]
            cheapest = np.linalg.pinv((selected[at] / roots).conj().mT) @ gains[at]
            return at_cost(self._powered(known[at], cheapest, roots, link), prices, link.power)

        best = ascend_at_prices(
            lambda at, beams: weighted_rate(known[at, ..., None], beams, link),
            at_prices,
            self._powered(known, matrix, 1.0, link),
            link,
            _PRICE_STEPS,
            _PRICE_TOLERANCE,
        )
        return as_beams(best, channels)

    def _powered(
        self,
        known: pb.ComplexArray,
        matrix: pb.ComplexArray,
        roots: pb.RealArray | float,
        link: pb.Link,
    ) -> pb.ComplexArray:
        """V with its powers, (blocks, antennas, users, 1), from a matrix for H / √d."""
        allocation: str = self.allocation
        if allocation == "water-filling":
            powers = water_filled(known / roots, matrix, link.power, unequal_weights(link))
            matrix = with_powers(matrix[..., None], powers[..., None])[..., 0]
        beams = (matrix / roots)[..., None]
        return with_powers(beams, 1.0) if allocation == "equal" else beams

    def _water_filling_weights(self, link: pb.Link) -> pb.RealArray | None:
        return unequal_weights(link)
