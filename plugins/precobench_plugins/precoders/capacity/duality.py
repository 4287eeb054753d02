"""The powers and the beams of dpc.py, through the dual uplink.

Each step water-fills all users' modes against the others' present covariances, and moves as far
towards that as gains most.

With weights α that fall from each user to the next, the log det becomes Σₖ (αₖ − αₖ₊₁) times that
of the first k users. The modes are then filled against a model with the same slopes S. Where
weights are nearly equal that model can be too flat to gain. Such a block then also tries shorter
strides, and a move towards S Q S at full power.

The covariance of what is received is never formed, as at high power that rounds the noise away.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common import layers
from precobench_plugins.precoders.common.layers import at_full_power, each_times, side_by_side
from precobench_plugins.precoders.common.water_filling import water_fill
from precobench_plugins.precoders.common.weights import weights_of

GAP = 1e-6  # nats: the capacity is proven to be within this of the rate reached
MOST_STEPS = 2000
_FINE_STRIDES = 0.5 ** np.arange(40)
_LEAST_ERROR = 1e-9  # 1 / (1 + SINR) is a difference, and below this it would be rounding error


def capacity_beams(
    channels: pb.ComplexArray, link: pb.Link
) -> tuple[pb.ComplexArray, pb.RealArray]:
    """V, for users that are encoded by falling weight, and each block's duality gap in nats.

    The gap is between the uplink's upper bound and the rate that these very beams reach.
    """
    order = np.argsort(np.negative(link.weights), kind="stable")
    weights = weights_of(link)[order]
    basis, reduced = layers.joint_subspace(channels[:, :, order])
    uplink, bounds = uplink_covariances(reduced, link.power, weights)
    beams = at_full_power(downlink_beams(reduced, uplink), link.power)
    gaps = bounds - _downlink_rates(reduced, beams) @ weights
    return layers.on_the_antennas(basis, beams)[:, :, order.argsort()], gaps


def uplink_covariances(
    channels: pb.ComplexArray, power: float, weights: pb.RealArray
) -> tuple[pb.ComplexArray, pb.RealArray]:
    """Q, (blocks, users, user_antennas, user_antennas), and an upper bound on each block's C.

    C is concave, so it lies below its tangent at Q. Each block stops by itself.
    """
    blocks, _, users, each = channels.shape
    groups = [(k + 1, fall) for k, fall in enumerate(-np.diff(weights, append=0)) if fall > 0]
    found = np.tile(np.eye(each, dtype=complex) * power / (users * each), (blocks, users, 1, 1))
    going, bounds, is_stiff = np.arange(blocks), np.full(blocks, np.inf), np.zeros(blocks, bool)
    strides = np.array([0, 1, 1 / 2, 1 / 4, 1 / users])  # the last gains, unless weights differ
    strides = np.append(strides, [1 / (8 * users)] * (len(groups) > 1))
    falls = [fall for _, fall in groups]
    for _ in range(MOST_STEPS):
        h, q = channels[going], found[going]
        roots = _roots(q)
        slopes, rates, whitened = np.zeros_like(q), np.zeros(len(h)), []  # ∂C/∂Q, and C
        for count, fall in groups:
            white, rate = _whitened(h[:, :, :count], roots[:, :count])
            slopes[:, :count] += fall * white.conj().mT @ white
            rates += fall * rate
            whitened.append(white)
        steepest = power * np.linalg.eigvalsh(slopes).max(axis=(1, 2))
        gap = steepest - np.einsum("bkij,bkji->b", slopes, q).real
        bounds[going] = np.minimum(bounds[going], rates + gap)
        is_open = gap > GAP * np.minimum(1, steepest)

        gains, axes = np.linalg.eigh(_past_the_others(slopes / weights[:, None, None], roots))
        powers = water_fill(gains.reshape(len(h), -1), power, weights.repeat(each))
        move = axes * powers.reshape(gains.shape)[..., None, :] @ axes.conj().mT - q
        step, rise = _best_step(whitened, falls, move, strides)
        is_stiff[going] |= is_open & (rise <= 0)
        if is_stiff[going].any():
            pulled = at_full_power(slopes @ roots, power)
            for other_move in (move, pulled @ pulled.conj().mT - q):
                other, other_rise = _best_step(whitened, falls, other_move, _FINE_STRIDES)
                is_better = is_stiff[going] & (other_rise > rise)
                step[is_better], rise[is_better] = other[is_better], other_rise[is_better]
        moves = is_open & (rise > 0)
        found[going[moves]] += step[moves]
        if not len(going := going[moves]):
            break
    return found, bounds


def downlink_beams(channels: pb.ComplexArray, uplink: pb.ComplexArray) -> pb.ComplexArray:
    """V that gives each user its uplink rate, where user k hears only the users after it.

    With the uplink's disturbance B = L Lᴴ and the downlink's A = C Cᴴ, both see the channel
    L⁻¹ H C⁻ᴴ = F Λ Gᴴ. Turning it round gives V = L⁻ᴴ F Gᴴ Cᴴ Q^½.
    """
    beams = np.zeros_like(channels)
    roots = _roots(uplink)
    sent = each_times(channels, roots)
    for k in reversed(range(channels.shape[2])):
        h = channels[:, :, k]
        lower = pb.linalg.root_with_noise(sent[:, :, :k].reshape(*h.shape[:2], k * h.shape[2]))
        c = pb.linalg.root_with_noise(h.conj().mT @ side_by_side(beams))
        shared = np.linalg.solve(lower, h) @ np.linalg.inv(c).conj().mT
        f, _, g = np.linalg.svd(shared, full_matrices=False)
        beams[:, :, k] = np.linalg.solve(lower.conj().mT, f @ g @ c.conj().mT @ roots[:, k])
    return beams


def _roots(covariances: pb.ComplexArray) -> pb.ComplexArray:
    """B with B Bᴴ = Q, the strongest column first."""
    values, axes = np.linalg.eigh(covariances)
    return (axes * np.sqrt(np.maximum(values, 0))[..., None, :])[..., ::-1]


def _whitened(
    channels: pb.ComplexArray, roots: pb.ComplexArray
) -> tuple[pb.ComplexArray, pb.RealArray]:
    """L⁻¹Hₖ, (blocks, users, size, M), and ln det(L Lᴴ), where L Lᴴ = I + Σₖ HₖQₖHₖᴴ."""
    lower = pb.linalg.root_with_noise(side_by_side(each_times(channels, roots)))
    white = np.linalg.solve(lower, side_by_side(channels)).reshape(channels.shape)
    return white.swapaxes(1, 2), _log_det_of_square(lower)


def _past_the_others(slopes: pb.ComplexArray, roots: pb.ComplexArray) -> pb.ComplexArray:
    """(I − S Q)⁻¹S = S + S B (I − BᴴS B)⁻¹BᴴS: a user's gains with its own signal taken away."""
    pulled = slopes @ roots
    shares, axes = np.linalg.eigh(roots.conj().mT @ pulled)
    pulled = pulled @ axes / np.sqrt(np.maximum(1 - shares, _LEAST_ERROR))[..., None, :]
    return slopes + pulled @ pulled.conj().mT


def _best_step(
    whitened: list[pb.ComplexArray],
    falls: list[float],
    move: pb.ComplexArray,
    strides: pb.RealArray,
) -> tuple[pb.ComplexArray, pb.RealArray]:
    """The multiple of `move` that gains most in each block, and what it gains."""
    each = [_rises(white, move[:, : white.shape[1]], strides) for white in whitened]
    rises = np.tensordot(falls, each, axes=1)
    return strides[rises.argmax(axis=0), None, None, None] * move, rises.max(axis=0)


def _rises(white: pb.ComplexArray, move: pb.ComplexArray, strides: pb.RealArray) -> pb.RealArray:
    """How much the log det gains at each stride along a move of Q, (strides, blocks)."""
    moved, flat = (side_by_side(each.swapaxes(1, 2)) for each in (white @ move, white))
    changes = strides[:, None, None] * np.linalg.eigvalsh(moved @ flat.conj().mT)
    return np.log1p(np.maximum(changes, 1e-16 - 1)).sum(axis=-1)


def _downlink_rates(channels: pb.ComplexArray, beams: pb.ComplexArray) -> pb.RealArray:
    """(blocks, users), in nats, where user k hears only the users after it."""
    users = channels.shape[2]
    gains = channels.swapaxes(1, 2).conj().mT @ side_by_side(beams)[:, None]
    later = np.arange(users).repeat(beams.shape[3]) - np.arange(users)[:, None, None]
    heard, disturbance = (
        _log_det_of_square(pb.linalg.root_with_noise(gains * (later >= first))) for first in (0, 1)
    )
    return heard - disturbance


def _log_det_of_square(lower: pb.ComplexArray) -> pb.RealArray:
    return 2 * np.log(np.abs(np.einsum("...kk->...k", lower))).sum(axis=-1)
