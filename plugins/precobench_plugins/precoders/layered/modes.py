"""A user's strongest modes, as if each were a user with one antenna."""

from dataclasses import replace
from typing import Any

import numpy as np

import precobench as pb


def layers_parameter() -> Any:
    return pb.parameter(None, "The most layers for each user; by default one an antenna.", ge=1)


def with_layers(link: pb.Link, channels: pb.ComplexArray, most: int | None) -> pb.Link:
    """The link, with as many layers as the parameter and the users' antennas allow."""
    return replace(link, layers=min(most or channels.shape[3], channels.shape[3]))


def modes(channels: pb.ComplexArray, layers: int) -> pb.ComplexArray:
    """Hₖ Uₖ, where Uₖ has the strongest combiners: (blocks, antennas, users, layers)."""
    return pb.linalg.strongest_modes(channels.swapaxes(1, 2), layers).swapaxes(1, 2)


def side_by_side(matrices: pb.ComplexArray) -> pb.ComplexArray:
    """(blocks, antennas, users × columns)"""
    return matrices.reshape(*matrices.shape[:2], -1)


def layer_energy(beams: pb.ComplexArray) -> pb.RealArray:
    """(blocks, users, layers)"""
    return pb.linalg.column_energy(beams.swapaxes(1, 2))


def with_powers(beams: pb.ComplexArray, powers: pb.RealArray | float) -> pb.ComplexArray:
    """Each layer that is not zero at that power."""
    energy = layer_energy(beams)
    return beams * np.sqrt(powers / np.where(energy > 0, energy, np.inf))[:, None]


def at_full_power(beams: pb.ComplexArray, power: float) -> pb.ComplexArray:
    """With one scale for each block. The beams may lack the axis of layers."""
    norms = np.sqrt(pb.linalg.column_energy(side_by_side(beams)).sum(axis=-1))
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
    by_user, every = gains.reshape(blocks, users, each, users, -1), np.arange(users)
    own = by_user[:, every, :, every].swapaxes(0, 1)
    by_user[:, every, :, every] = 0
    others = by_user.reshape(blocks, users, each, -1)
    return own, others @ others.conj().mT


def sinr_matrices(channels: pb.ComplexArray, beams: pb.ComplexArray) -> pb.ComplexArray:
    """GₖᴴZₖ⁻¹Gₖ, for a user's own gains G and disturbance Z: (blocks, users, layers, layers)."""
    g, interference = own_and_others(channels, beams)
    return g.conj().mT @ pb.linalg.regularized_inverse(interference, 1.0) @ g


def log_det_1p(matrices: pb.ComplexArray) -> pb.RealArray:
    """ln det(I + A), which is a rate in nats."""
    return np.linalg.slogdet(np.eye(matrices.shape[-1]) + matrices).logabsdet


def skip_if_too_many_layers(layers: pb.ComplexArray, what: str) -> None:
    _, antennas, users, _ = layers.shape
    if (count := layers.any(axis=1).sum(axis=(1, 2)).max()) > antennas:
        advice = f"set layers = {antennas // users}" if users <= antennas else "it needs K ≤ N"
        raise pb.Skip(f"{what} cannot keep {count} layers apart on {antennas} antennas: {advice}")


def decoupled(channels: pb.ComplexArray, beams: pb.ComplexArray) -> pb.ComplexArray:
    """Each user's layers turned so that they do not disturb each other. No rate changes."""
    turns = pb.linalg.eigh(sinr_matrices(channels, beams))[1][..., ::-1]
    return (beams.swapaxes(1, 2) @ turns).swapaxes(1, 2)
