"""Semi-blind separation: each user's channel from a block of everyone's unknown QPSK data.

Independent component analysis unmixes the block. The constant modulus, and then the alphabet,
sharpen that. The streams come out in any order and phase, which is all the short pilots settle.
"""

import itertools

import numpy as np

from precobench.contracts.errors import Skip
from precobench.linalg import eigh
from precobench.physics.shapes import ComplexArray, RealArray, squared
from precobench.uplink.signals import QPSK

_ICA_STEPS, _MODULUS_STEPS, _DECISION_STEPS = 20, 10, 3
_PILOT_MATCH = 0.9
_RESIDUAL_DEVIATIONS = 4
_MAX_PILOT_CHOICES = 4096


def short_pilots(users: int, length: int | None) -> ComplexArray:
    """QPSK sequences (users, length) that differ as much as they can, whatever their phase."""
    if length is None:
        length = max(1, min(users - 1, max(4, (users.bit_length() + 1) // 2 + 2)), min(users, 2))
    if 4 ** min(length - 1, 10) < users:
        raise Skip(f"{length} pilot symbols cannot tell {users} users apart")
    if 4 ** min(length - 1, 10) <= _MAX_PILOT_CHOICES:
        indices = np.array([(0, *rest) for rest in itertools.product(range(4), repeat=length - 1)])
    else:
        indices = np.random.default_rng(0).integers(4, size=(_MAX_PILOT_CHOICES, length))
    options, chosen, likeness = QPSK[indices], [0], np.zeros(len(indices))
    while len(chosen) < users:
        likeness = np.maximum(likeness, np.abs(options @ options[chosen[-1]].conj()).round(9))
        chosen.append(int(likeness.argmin()))
    return options[chosen]


def separate(
    received: ComplexArray, pilots: ComplexArray, noise_power: float
) -> list[tuple[ComplexArray, float]]:
    """For each user, channel estimates (trusted blocks, antennas) and their noise power.

    A block is trusted if the decided symbols explain it down to the noise, and the user's pilot is
    found in its stream. If none is, all are used.
    """
    from scipy.optimize import linear_sum_assignment

    blocks, antennas, symbols = received.shape
    users, length = pilots.shape
    streams = _unmix(_whiten(received, users))
    inverse = np.linalg.pinv(streams @ streams.conj().mT, hermitian=True)
    channels = received @ streams.conj().mT @ inverse
    freedom = antennas * (symbols - users)
    misfit = squared(received - channels @ streams).sum(axis=(1, 2)) / (freedom * noise_power)
    explained = misfit < 1 + _RESIDUAL_DEVIATIONS / np.sqrt(freedom)

    matches = pilots.conj() @ streams[..., :length].mT / length  # (blocks, user, stream)
    closeness = np.abs(matches).round(9)  # these take few values, so ties are common
    order = np.array([linear_sum_assignment(each, maximize=True)[1] for each in closeness])
    every = np.arange(blocks)
    estimates = []
    for user, stream in enumerate(order.T):
        match = matches[every, user, stream]
        trusted = explained & (closeness[every, user, stream] > _PILOT_MATCH)
        kept = every[trusted] if trusted.any() else every
        looks = channels[kept, :, stream[kept]] * np.exp(1j * np.angle(match[kept, None]))
        gains: RealArray = inverse[kept, stream[kept], stream[kept]].real
        estimates.append((looks, noise_power * float(gains.mean())))
    return estimates


def _whiten(received: ComplexArray, users: int) -> ComplexArray:
    """The strongest `users` dimensions of each block, as uncorrelated rows of unit power."""
    values, vectors = eigh(received @ received.conj().mT / received.shape[-1])
    values = np.maximum(values[:, -users:, None], 1e-15 * values[:, -1:, None])
    return vectors[..., -users:].conj().mT @ received / np.sqrt(values)


def _unmix(white: ComplexArray) -> ComplexArray:
    """Decided symbols (blocks, streams, symbols)."""
    blocks, users, symbols = white.shape
    adjoint = white.conj().mT / symbols  # also the pseudo-inverse, as the rows are orthogonal
    rotation = np.broadcast_to(np.eye(users, dtype=complex), (blocks, users, users))
    for _ in range(_ICA_STEPS):  # the fixed point of kurtosis, for all streams together
        streams = rotation @ white
        left, _, right = np.linalg.svd(2 * rotation - (streams * squared(streams)) @ adjoint)
        rotation = left @ right
    streams = rotation @ white
    for _ in range(_MODULUS_STEPS):
        streams = (streams / np.maximum(np.abs(streams), 1e-12)) @ adjoint @ white
    streams = streams * np.exp(-0.25j * np.angle((streams**4).sum(axis=-1, keepdims=True)))
    for _ in range(_DECISION_STEPS):
        streams = _decide(streams) @ adjoint @ white
    return _decide(streams)


def _decide(streams: ComplexArray) -> ComplexArray:
    return QPSK[np.rint(np.angle(streams) / (np.pi / 2)).astype(int) % 4]
