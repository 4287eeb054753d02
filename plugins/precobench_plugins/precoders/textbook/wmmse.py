"""Weighted MMSE ascent on each block's weighted sum rate, Σ αₖ Rₖ.

With Gₖ = HₖᴴVₖ, and Zₖ the covariance of a user's noise and interference, one step is

    Wₖ = I + GₖᴴZₖ⁻¹Gₖ          the weight of its error, whose log det is its rate
    Uₖ = Zₖ⁻¹ Gₖ Wₖ⁻¹            its MMSE receiver
    Vₖ ← (Σⱼ HⱼDⱼHⱼᴴ + μI)⁻¹ αₖHₖUₖWₖ,   with Dⱼ = αⱼUⱼWⱼUⱼᴴ and μ = Σ tr(Dⱼ) / P,

and then V is scaled to the budget. H is (blocks, antennas, users, user_antennas), and V ends in
layers. Both are taken in the users' joint subspace, so no step grows with the antennas.

Sources: Shi, Razaviyayn, Luo and He, IEEE Trans. Signal Process. 59(9), 2011; for μ, Christensen,
Agarwal, de Carvalho and Cioffi, IEEE Trans. Wireless Commun. 7(12), 2008.
"""

from collections.abc import Callable

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common import layers
from precobench_plugins.precoders.common.layers import layers_parameter, side_by_side, with_powers
from precobench_plugins.precoders.common.linear import allowing_for_errors, water_filled
from precobench_plugins.precoders.common.prices import ascend_at_prices
from precobench_plugins.precoders.common.weights import unequal_weights, weights_of
from precobench_plugins.precoders.textbook.bd import block_diagonalize, water_filled_layers
from precobench_plugins.precoders.textbook.greedy_zf import greedy_zero_forcing

Step = Callable[[pb.ComplexArray, pb.ComplexArray, pb.Link], tuple[pb.RealArray, pb.ComplexArray]]


def step(
    channels: pb.ComplexArray, beams: pb.ComplexArray, link: pb.Link
) -> tuple[pb.RealArray, pb.ComplexArray]:
    """The weighted sum rate of V, in nats, and the next V."""
    alpha = weights_of(link)
    g, interference = layers.own_and_others(channels, beams)
    uw = layers.inverse_1p(interference) @ g
    sinr = g.conj().mT @ uw
    d = alpha[:, None, None] * uw @ layers.inverse_1p(sinr) @ uw.conj().mT
    mu = np.einsum("bkmm->b", d).real[:, None] / link.power

    total = side_by_side(layers.each_times(channels, d)) @ side_by_side(channels).conj().mT
    pull = layers.each_times(channels, alpha[:, None, None] * uw)
    following = layers.solve_loaded(total, mu, pull)
    return layers.log_det_1p(sinr) @ alpha, layers.at_full_power(following, link.power)


def starts(channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
    """Three V, on the users' strongest modes: RZF, greedy ZF, and MRT or block diagonalisation."""
    strongest, alpha = layers.modes(channels, link.layers), weights_of(link)[:, None]
    flat, shape = side_by_side(strongest), strongest.shape
    rzf = pb.linalg.regularized_dual_basis(flat, flat.shape[-1] / link.power).reshape(shape)
    greedy = greedy_zero_forcing(flat, link.power, weights := unequal_weights(link, link.layers))
    powers = water_filled(flat, greedy, link.power, weights).reshape(len(flat), *shape[2:])
    found = [with_powers(rzf, alpha), with_powers(greedy.reshape(shape), powers)]
    if channels.shape[3] == 1:
        found.insert(0, with_powers(strongest, alpha))
    elif shape[1] >= link.layers and flat.any(axis=1).sum(axis=1).max() <= link.antennas:
        beams, gains = block_diagonalize(strongest)
        found.append(with_powers(beams, water_filled_layers(gains, link.power)))
    else:
        found.append(with_powers(strongest, 1.0))
    return np.stack([layers.at_full_power(each, link.power) for each in found])


def step_at_prices(
    channels: pb.ComplexArray, beams: pb.ComplexArray, prices: pb.RealArray, link: pb.Link
) -> pb.ComplexArray:
    """The next V under Σ dₙ pₙ ≤ P, for a price d on each antenna: a total power on H / √d."""
    roots = np.sqrt(prices)[..., None, None]
    basis, reduced = layers.joint_subspace(channels / roots)
    inside = layers.on_the_antennas(basis.conj().mT, beams * roots)
    _, following = step(reduced, layers.at_full_power(inside, link.power), link)
    return layers.on_the_antennas(basis, following) / roots


def ascend_per_antenna(
    channels: pb.ComplexArray, start: pb.ComplexArray, link: pb.Link, steps: int, tolerance: float
) -> pb.ComplexArray:
    """Go on from `start` under the limit on each antenna."""
    return ascend_at_prices(
        lambda at, v: layers.weighted_rate(channels[at], v, link),
        lambda at, v, prices: step_at_prices(channels[at], v, prices, link),
        start,
        link,
        steps,
        tolerance,
    )


class WMMSE(pb.ChannelPrecoder):
    """Weighted MMSE: a local maximum of each block's sum rate, over directions and powers.

    It starts from MRT, from RZF and from greedy ZF, and keeps the best end. Where users have
    several antennas, block diagonalisation takes the place of MRT. It follows the users' weights,
    and it designs for a limit on each antenna.
    """

    name = "wmmse"
    designs_for = ("weights", "antenna_limit")
    multi_antenna = "optional"
    iterations: int = pb.parameter(100, "The most steps from each start.", ge=1)
    tolerance: float = pb.parameter(1e-5, "Stop when a step gains less than this share.", ge=0)
    layers: int | None = layers_parameter()

    def design(self, channels: pb.ComplexArray, link: pb.Link) -> pb.Beams:
        link = layers.with_layers(link, channels, self.layers)
        h = layers.as_matrices(allowing_for_errors(self, channels, link))
        basis, reduced = layers.joint_subspace(h)
        best = self._ascend(step, reduced, starts(reduced, link), link)
        beams = layers.on_the_antennas(basis, layers.decoupled(reduced, best))
        if link.antenna_limit is not None:
            beams = ascend_per_antenna(h, beams, link, self.iterations, self.tolerance)
            beams = layers.decoupled(h, beams)
        return layers.as_beams(beams, channels)

    def _ascend(
        self, step: Step, channels: pb.ComplexArray, starts: pb.ComplexArray, link: pb.Link
    ) -> pb.ComplexArray:
        """The best end for each block. Each start of each block stops by itself.

        A start is given up when, at its present pace, it could not catch the best of its block
        within twice the steps that are left.
        """
        rates, best = np.full(starts.shape[:2], -np.inf), starts.copy()
        start, block = np.indices(rates.shape).reshape(2, -1)  # those that are still climbing
        mix = starts[start, block]
        for left in range(self.iterations, -1, -1):
            rate, following = step(channels[block], mix, link)
            gain = rate - rates[start, block]
            better = start[gain > 0], block[gain > 0]
            rates[better], best[better] = rate[gain > 0], mix[gain > 0]
            can_win = rate + gain * (2 * left + 1) >= rates.max(axis=0)[block]
            going = (gain > self.tolerance * rate) & can_win
            start, block, mix = start[going], block[going], following[going]
            if not going.any():
                break
        return best[pb.linalg.argmax(rates, axis=0), np.arange(len(channels))]
