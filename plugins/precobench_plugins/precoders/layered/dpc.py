"""Dirty-paper coding on matrices, through the dual uplink.

    C = max log det(I + Σₖ HₖQₖHₖᴴ)   over covariances Qₖ ⪰ 0 with Σ tr(Qₖ) = P

Each step water-fills all users' modes against the others' present covariances, and moves as far
towards that as gains most. The sources are those of ../dpc.py.

With weights α that fall from each user to the next, the log det becomes Σₖ (αₖ − αₖ₊₁) times that
of the first k users. The modes are then filled against a model with the same slopes.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.layered.modes import (
    joint_subspace,
    log_det_1p,
    on_the_antennas,
    side_by_side,
)
from precobench_plugins.precoders.water_filling import water_fill
from precobench_plugins.precoders.weights import weights_of

_GAP = 1e-6  # nats: the capacity is proven to be within this of the rate reached
_MOST_STEPS = 2000


def capacity_beams(channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
    """V, for users that are encoded by falling weight."""
    order = np.argsort(np.negative(link.weights), kind="stable")
    basis, reduced = joint_subspace(channels[:, :, order])
    uplink = uplink_covariances(reduced, link.power, weights_of(link)[order])
    return on_the_antennas(basis, downlink_beams(reduced, uplink))[:, :, order.argsort()]


def uplink_covariances(
    channels: pb.ComplexArray, power: float, weights: pb.RealArray
) -> pb.ComplexArray:
    """Q, (blocks, users, user_antennas, user_antennas). Each block stops by itself."""
    blocks, _, users, each = channels.shape
    groups = [(k + 1, fall) for k, fall in enumerate(-np.diff(weights, append=0)) if fall > 0]
    found = np.tile(np.eye(each, dtype=complex) * power / (users * each), (blocks, users, 1, 1))
    going, strides = np.arange(blocks), np.array([1, 1 / 2, 1 / 4, 1 / users])  # the last gains
    strides = np.append(strides, [1 / (8 * users)] * (len(groups) > 1))  # unless weights differ
    for _ in range(_MOST_STEPS):
        h, q = channels[going], found[going]
        slopes = np.zeros_like(q)  # ∂C/∂Q
        for count, fall in groups:
            by_user = h.swapaxes(1, 2)[:, :count]
            inverse = pb.linalg.regularized_inverse(_received(h, q, count), 1.0)
            slopes[:, :count] += fall * by_user.conj().mT @ inverse[:, None] @ by_user
        steepest = power * np.linalg.eigvalsh(slopes).max(axis=(1, 2))
        gap = steepest - np.einsum("bkij,bkji->b", slopes, q).real
        is_open = gap > _GAP * np.minimum(1, steepest)

        slopes /= weights[:, None, None]
        past_the_others = np.linalg.pinv(np.eye(each) - slopes @ q) @ slopes
        gains, axes = np.linalg.eigh((past_the_others + past_the_others.conj().mT) / 2)
        powers = water_fill(gains.reshape(len(h), -1), power, weights.repeat(each)).reshape(
            gains.shape
        )
        filled = axes * powers[..., None, :] @ axes.conj().mT
        tries = np.array([q + stride * (filled - q) for stride in (0, *strides)])
        rates = [
            sum(fall * log_det_1p(_received(h, t, count)) for count, fall in groups) for t in tries
        ]
        best = np.argmax(rates, axis=0) * is_open
        found[going] = tries[best, np.arange(len(h))]
        if not len(going := going[best > 0]):
            break
    return found


def downlink_beams(channels: pb.ComplexArray, uplink: pb.ComplexArray) -> pb.ComplexArray:
    """V that gives each user its uplink rate, where user k hears only the users after it.

    With the uplink's disturbance B = L Lᴴ and the downlink's A = C Cᴴ, both see the channel
    L⁻¹ H C⁻ᴴ = F Λ Gᴴ. Turning it round gives V = L⁻ᴴ F Gᴴ Cᴴ Q^½.
    """
    beams = np.zeros_like(channels)
    values, axes = np.linalg.eigh(uplink)
    roots = (axes * np.sqrt(np.maximum(values, 0))[..., None, :])[..., ::-1]
    sent = (channels.swapaxes(1, 2) @ roots).swapaxes(1, 2)
    for k in reversed(range(channels.shape[2])):
        h = channels[:, :, k]
        lower = pb.linalg.root_with_noise(sent[:, :, :k].reshape(*h.shape[:2], k * h.shape[2]))
        c = pb.linalg.root_with_noise(h.conj().mT @ side_by_side(beams))
        shared = np.linalg.solve(lower, h) @ np.linalg.inv(c).conj().mT
        f, _, g = np.linalg.svd(shared, full_matrices=False)
        beams[:, :, k] = np.linalg.solve(lower.conj().mT, f @ g @ c.conj().mT @ roots[:, k])
    return beams


def _received(
    channels: pb.ComplexArray, covariances: pb.ComplexArray, count: int
) -> pb.ComplexArray:
    """Σₖ HₖQₖHₖᴴ over the first users."""
    channels, covariances = channels[:, :, :count], covariances[:, :count]
    weighted = (channels.swapaxes(1, 2) @ covariances).swapaxes(1, 2)
    return side_by_side(weighted) @ side_by_side(channels).conj().mT
