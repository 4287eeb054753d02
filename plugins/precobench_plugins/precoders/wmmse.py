"""Weighted MMSE ascent on each block's weighted sum rate, Σ αₖ Rₖ. One step is

    uₖ = hₖᴴwₖ / (1 + Σⱼ |hₖᴴwⱼ|²)      each user's MMSE receiver
    ωₖ = αₖ (1 + SINRₖ)                  the weight of its error
    W ← (H D² Hᴴ + μI)⁻¹ H diag(ωₖ uₖ),  with D² = diag(ωₖ |uₖ|²) and μ = tr(D²) / P,

and then W is scaled to the budget. H and W are (blocks, antennas, users). The beams stay in the
span of the channels, W = H X, so each step works on K × K matrices:

    X ← D (D HᴴH D + μI)⁻¹ D⁻¹ diag(ωₖ uₖ)

Source: Christensen, Agarwal, de Carvalho and Cioffi, "Weighted sum-rate maximization using
weighted MMSE for MIMO-BC beamforming design", IEEE Trans. Wireless Commun. 7(12), 2008.
"""

from collections.abc import Callable

import numpy as np

import precobench as pb
from precobench_plugins.precoders.greedy_zf import greedy_zero_forcing
from precobench_plugins.precoders.layered import wmmse as layered
from precobench_plugins.precoders.layered.modes import (
    decoupled,
    joint_subspace,
    layer_energy,
    layers_parameter,
    on_the_antennas,
    with_layers,
)
from precobench_plugins.precoders.layered.per_antenna import ascend_per_antenna
from precobench_plugins.precoders.linear import allowing_for_errors, water_filled
from precobench_plugins.precoders.weights import unequal_weights, weights_of

_TINY = 1e-300
Step = Callable[[pb.ComplexArray, pb.ComplexArray, pb.Link], tuple[pb.RealArray, pb.ComplexArray]]


def _step(
    gram: pb.ComplexArray, mix: pb.ComplexArray, link: pb.Link
) -> tuple[pb.RealArray, pb.ComplexArray]:
    """The weighted sum rate of X = `mix`, in nats, and the next X."""
    users, power, alpha = np.arange(gram.shape[-1]), link.power, weights_of(link)
    gains = _gains_at_full_power(gram, mix, power)
    own = gains[:, users, users]
    gains[:, users, users] = 0
    disturbance = 1 + pb.linalg.column_energy(gains.mT)
    sinr = np.abs(own) ** 2 / disturbance

    d = np.sqrt(alpha * sinr / (disturbance * (1 + sinr)))  # the diagonal of D
    mu = np.maximum((d**2).sum(axis=-1, keepdims=True) / power, 1e-100)
    inverse = pb.linalg.regularized_inverse(d[:, :, None] * gram * d[:, None, :], mu)
    targets = np.sqrt(alpha * (1 + sinr)) * np.exp(1j * np.angle(own))  # ω u / d, also where d is 0
    return np.log1p(sinr) @ alpha, d[:, :, None] * inverse * targets[:, None, :]


def _gains_at_full_power(
    gram: pb.ComplexArray, mix: pb.ComplexArray, power: float
) -> pb.ComplexArray:
    """HᴴW, for W = H X scaled to ‖W‖² = P. A norm that is only rounding error is not trusted."""
    gains = gram @ mix
    energy = np.einsum("bij,bij->b", mix.conj(), gains).real
    rounding = 1e-14 * np.einsum("bii,bi->b", gram.real, pb.linalg.column_energy(mix.mT))
    least = rounding + _TINY * max(power, 1)
    return gains * np.sqrt(power / np.maximum(energy, least))[:, None, None]


class WMMSE(pb.ChannelPrecoder):
    """Weighted MMSE: a local maximum of each block's sum rate, over directions and powers.

    It starts from MRT, from RZF and from greedy ZF, and keeps the best end. Where users have
    several antennas, block diagonalisation takes the place of MRT. It follows the users' weights,
    and it designs for a limit on each antenna.
    """

    name = "wmmse"
    multi_antenna = "optional"
    iterations: int = pb.parameter(100, "The most steps from each start.", ge=1)
    tolerance: float = pb.parameter(1e-5, "Stop when a step gains less than this share.", ge=0)
    layers: int | None = layers_parameter()

    def design(self, channels: pb.ComplexArray, link: pb.Link) -> pb.Beams:
        channels = allowing_for_errors(self, channels, link)
        if channels.ndim == 4:
            return self._design_layers(channels, with_layers(link, channels, self.layers))
        gram = channels.conj().mT @ channels
        matrix: np.ndarray = channels @ self._ascend(
            _step, gram, _starts(channels, gram, link), link
        )
        matrix = self._for_each_antenna(channels[..., None], matrix[..., None], link)[..., 0]
        return pb.Beams(matrix, shares=pb.linalg.column_energy(matrix))

    def _design_layers(self, channels: pb.ComplexArray, link: pb.Link) -> pb.Beams:
        basis, reduced = joint_subspace(channels)
        best = self._ascend(layered.step, reduced, layered.starts(reduced, link), link)
        beams = on_the_antennas(basis, decoupled(reduced, best))
        if link.antenna_limit is not None:
            beams = decoupled(channels, self._for_each_antenna(channels, beams, link))
        return pb.Beams(beams, shares=layer_energy(beams))

    def _for_each_antenna(
        self, channels: pb.ComplexArray, beams: pb.ComplexArray, link: pb.Link
    ) -> pb.ComplexArray:
        if link.antenna_limit is None:
            return beams
        return ascend_per_antenna(channels, beams, link, self.iterations, self.tolerance)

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


def _starts(channels: pb.ComplexArray, gram: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
    """X for MRT and RZF, with powers as the weights, and for greedy ZF: (3, blocks, K, K)."""
    greedy = greedy_zero_forcing(channels, link.power, weights := unequal_weights(link))
    rzf = pb.linalg.regularized_inverse(gram, link.users / link.power)
    # For W = H_S (H_SᴴH_S)⁻¹, X is that inverse, which is also WᴴW.
    mixes = np.stack(
        [np.broadcast_to(np.eye(link.users), gram.shape), rzf, greedy.conj().mT @ greedy]
    )
    powers, norms = (
        np.ones(mixes.shape[:-1]) * weights_of(link),
        pb.linalg.column_energy(channels @ mixes),
    )
    powers[2] = water_filled(channels, greedy, link.power, weights) / link.power
    return mixes * np.sqrt(powers / np.where(norms > 0, norms, np.inf))[..., None, :]
