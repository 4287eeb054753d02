"""WMMSE on matrices. With Gₖ = HₖᴴVₖ, and Zₖ the covariance of a user's noise and interference:

    Wₖ = I + GₖᴴZₖ⁻¹Gₖ          the weight of its error, whose log det is its rate
    Uₖ = Zₖ⁻¹ Gₖ Wₖ⁻¹            its MMSE receiver
    Vₖ ← (Σⱼ HⱼDⱼHⱼᴴ + μI)⁻¹ HₖUₖWₖ,   with Dⱼ = UⱼWⱼUⱼᴴ and μ = Σ tr(Dⱼ) / P,

where each W is first multiplied by its user's weight.
Then V is scaled to the budget. H is taken in the users' joint subspace, so no step grows with
the antennas. Source: Shi, Razaviyayn, Luo and He, IEEE Trans. Signal Process. 59(9), 2011, with
the power handled as in ../wmmse.py.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bd import block_diagonalize, water_filled_layers
from precobench_plugins.precoders.greedy_zf import greedy_zero_forcing
from precobench_plugins.precoders.layered.modes import (
    at_full_power,
    log_det_1p,
    modes,
    own_and_others,
    side_by_side,
    with_powers,
)
from precobench_plugins.precoders.linear import water_filled
from precobench_plugins.precoders.weights import unequal_weights, weights_of


def step(
    channels: pb.ComplexArray, beams: pb.ComplexArray, link: pb.Link
) -> tuple[pb.RealArray, pb.ComplexArray]:
    """The weighted sum rate of V, in nats, and the next V."""
    g, interference = own_and_others(channels, beams)
    uw = pb.linalg.regularized_inverse(interference, 1.0) @ g
    sinr = g.conj().mT @ uw
    d = uw @ pb.linalg.regularized_inverse(sinr, 1.0) @ uw.conj().mT
    weights = weights_of(link)
    d, uw = d * weights[:, None, None], uw * weights[:, None, None]
    mu = np.maximum(np.einsum("bkmm->b", d).real / link.power, 1e-100)[:, None]

    h = channels.swapaxes(1, 2)
    total = side_by_side((h @ d).swapaxes(1, 2)) @ side_by_side(channels).conj().mT
    following = pb.linalg.regularized_inverse(total, mu) @ side_by_side((h @ uw).swapaxes(1, 2))
    return log_det_1p(sinr) @ weights, at_full_power(following.reshape(beams.shape), link.power)


def starts(channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
    """RZF on the modes, greedy ZF on them, and block diagonalisation or, if it cannot be, MRT."""
    strongest = modes(channels, link.layers)
    flat, shape = side_by_side(strongest), strongest.shape
    rzf = pb.linalg.regularized_dual_basis(flat, flat.shape[-1] / link.power).reshape(shape)
    greedy = greedy_zero_forcing(flat, link.power, weights := unequal_weights(link, link.layers))
    powers = water_filled(flat, greedy, link.power, weights).reshape(len(flat), *shape[2:])
    found = [
        with_powers(rzf, weights_of(link)[:, None]),
        with_powers(greedy.reshape(shape), powers),
    ]
    if shape[1] >= link.layers and flat.any(axis=1).sum(axis=1).max() <= link.antennas:
        beams, gains = block_diagonalize(strongest)
        found.append(with_powers(beams, water_filled_layers(gains, link.power)))
    else:
        found.append(with_powers(strongest, 1.0))
    return np.stack([at_full_power(each, link.power) for each in found])
