"""One shape for users with one antenna or several, and the algebra on it.

H is (blocks, antennas, users, user_antennas), and V is (blocks, antennas, users, layers).
"""

from dataclasses import replace
from typing import Any

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.weights import weights_of


def layers_parameter() -> Any:
    return pb.parameter(None, "The most layers for each user; by default one an antenna.", ge=1)


def as_matrices(channels: pb.ComplexArray) -> pb.ComplexArray:
    """With a last axis, of length 1 if there was none."""
    return channels.reshape(*channels.shape[:3], -1)


def as_beams(beams: pb.ComplexArray, channels: pb.ComplexArray) -> pb.Beams:
    """V with its powers, for each block of these channels, and with layers if they are matrices."""
    beams = np.broadcast_to(beams, (len(channels), *beams.shape[1:]))
    shown = np.s_[...] if channels.ndim == 4 else np.s_[..., 0]
    return pb.Beams(beams[shown], shares=layer_energy(beams)[shown])


def with_layers(link: pb.Link, channels: pb.ComplexArray, most: int | None) -> pb.Link:
    """The link, with as many layers as the parameter and the users' antennas allow."""
    each = as_matrices(channels).shape[3]
    return replace(link, layers=min(most or each, each))


def modes(channels: pb.ComplexArray, layers: int) -> pb.ComplexArray:
    """Hₖ Uₖ, where Uₖ has the strongest combiners: (blocks, antennas, users, layers)."""
    if channels.shape[3] == 1:
        return channels
    return pb.linalg.strongest_modes(channels.swapaxes(1, 2), layers).swapaxes(1, 2)


def side_by_side(matrices: pb.ComplexArray) -> pb.ComplexArray:
    """(blocks, antennas, users × columns)"""
    return matrices.reshape(*matrices.shape[:2], -1)


def each_times(matrices: pb.ComplexArray, small: pb.ComplexArray) -> pb.ComplexArray:
    """Hₖ Xₖ for each user, where X is (blocks, users, rows, columns)."""
    if small.shape[2:] == (1, 1):
        return matrices * small[:, None, :, 0]
    return (matrices.swapaxes(1, 2) @ small).swapaxes(1, 2)


def layer_energy(beams: pb.ComplexArray) -> pb.RealArray:
    """(blocks, users, layers)"""
    return pb.linalg.column_energy(beams.swapaxes(1, 2))


def with_powers(beams: pb.ComplexArray, powers: pb.RealArray | float) -> pb.ComplexArray:
    """Each layer that is not zero at that power."""
    energy = layer_energy(beams)
    return beams * np.sqrt(powers / np.where(energy > 0, energy, np.inf))[:, None]


def at_full_power(beams: pb.ComplexArray, power: float) -> pb.ComplexArray:
    """With one scale for each block. The beams may lack the axis of layers."""
    norms = np.sqrt(pb.linalg.column_energy(beams.reshape(len(beams), -1, 1)))
    scales = np.sqrt(power) / np.where(norms > 0, norms, np.inf)
    return beams * scales.reshape(-1, *[1] * (beams.ndim - 1))


def joint_subspace(channels: pb.ComplexArray) -> tuple[pb.ComplexArray, pb.ComplexArray]:
    """Q and QᴴH, for an orthonormal Q that spans all channels. Power outside it reaches nobody."""
    basis, reduced = np.linalg.qr(side_by_side(channels))
    return basis, reduced.reshape(*reduced.shape[:2], *channels.shape[2:])


def on_the_antennas(basis: pb.ComplexArray, beams: pb.ComplexArray) -> pb.ComplexArray:
    """Q V"""
    return (basis @ side_by_side(beams)).reshape(*basis.shape[:2], *beams.shape[2:])


def own_and_others(channels: pb.ComplexArray, beams: pb.ComplexArray) -> tuple[Any, Any]:
    """HₖᴴVₖ, (blocks, users, M, layers), and Σⱼ≠ₖ HₖᴴVⱼVⱼᴴHₖ, (blocks, users, M, M)."""
    blocks, _, users, each = channels.shape
    gains = side_by_side(channels).conj().mT @ side_by_side(beams)
    diagonal = np.einsum("bkmkl->bkml", gains.reshape(blocks, users, each, users, -1))
    own, diagonal[...] = diagonal.copy(), 0
    others = gains.reshape(blocks, users, each, -1)
    return own, others @ others.conj().mT


def sinr_matrices(channels: pb.ComplexArray, beams: pb.ComplexArray) -> pb.ComplexArray:
    """GₖᴴZₖ⁻¹Gₖ, for a user's own gains G and disturbance Z: (blocks, users, layers, layers)."""
    g, interference = own_and_others(channels, beams)
    return g.conj().mT @ inverse_1p(interference) @ g


def inverse_1p(matrices: pb.ComplexArray) -> pb.ComplexArray:
    """(I + A)⁻¹"""
    if matrices.shape[-1] == 1:
        return 1 / (1 + matrices)
    return pb.linalg.regularized_inverse(matrices, 1.0)


def log_det_1p(matrices: pb.ComplexArray) -> pb.RealArray:
    """ln det(I + A), which is a rate in nats."""
    if matrices.shape[-1] == 1:
        return np.log1p(matrices[..., 0, 0].real)
    return np.linalg.slogdet(np.eye(matrices.shape[-1]) + matrices).logabsdet


def weighted_rate(channels: pb.ComplexArray, beams: pb.ComplexArray, link: pb.Link) -> pb.RealArray:
    """Each block's weighted sum rate, in nats."""
    return log_det_1p(sinr_matrices(channels, beams)) @ weights_of(link)


def solve_loaded(
    total: pb.ComplexArray, loading: pb.RealArray, pull: pb.ComplexArray
) -> pb.ComplexArray:
    """(A + diag(loading))⁻¹ V, overwriting A. The loading never falls below A's rounding error."""
    diagonal = np.einsum("bnn->bn", total)
    diagonal += np.maximum(loading, 1e-14 * diagonal.real + 1e-100)
    return np.linalg.solve(total, side_by_side(pull)).reshape(pull.shape)


def skip_if_too_many_layers(layers: pb.ComplexArray, what: str) -> None:
    _, antennas, users, _ = layers.shape
    if (count := layers.any(axis=1).sum(axis=(1, 2)).max()) > antennas:
        advice = f"set layers = {antennas // users}" if users <= antennas else "it needs K ≤ N"
        raise pb.Skip(f"{what} cannot keep {count} layers apart on {antennas} antennas: {advice}")


def decoupled(channels: pb.ComplexArray, beams: pb.ComplexArray) -> pb.ComplexArray:
    """Each user's layers turned so that they do not disturb each other. No rate changes."""
    if beams.shape[3] == 1:
        return beams
    return each_times(beams, pb.linalg.eigh(sinr_matrices(channels, beams))[1][..., ::-1])
