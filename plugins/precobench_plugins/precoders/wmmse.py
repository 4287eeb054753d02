"""Weighted MMSE ascent on each block's sum rate.

The beams stay in the span of the channels, W = H X, so every step works on K × K matrices. The
noise term is written as ‖W‖²/P, which makes the problem scale-free: no multiplier is searched for.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.linear import column_energy, discount_errors
from precobench_plugins.precoders.rzf import regularized_inverse

_TINY = 1e-300


def _step(
    gram: pb.ComplexArray, mix: pb.ComplexArray, power: float
) -> tuple[pb.RealArray, pb.ComplexArray]:
    """The sum rate of X, in nats, and the next X."""
    users = np.arange(gram.shape[-1])
    gains = gram @ mix
    energy = np.einsum("bij,bij->b", mix.conj(), gains).real
    rounding = 1e-14 * np.einsum("bii,bi->b", gram.real, column_energy(mix.mT))
    gains *= np.sqrt(power / np.maximum(energy, rounding + _TINY * max(power, 1)))[:, None, None]
    own = gains[:, users, users]
    gains[:, users, users] = 0
    disturbance = 1 + column_energy(gains.mT)
    sinr = np.abs(own) ** 2 / disturbance
    # With the MMSE receiver u = own / total and the weight w = 1 + SINR, this is √(w |u|²).
    emphasis = np.sqrt(sinr / (disturbance * (1 + sinr)))
    loading = np.maximum((emphasis**2).sum(axis=-1, keepdims=True) / power, 1e-100)
    inverse = regularized_inverse(emphasis[:, :, None] * gram * emphasis[:, None, :], loading)
    targets = np.sqrt(1 + sinr) * np.exp(1j * np.angle(own))
    return np.log1p(sinr).sum(axis=-1), emphasis[:, :, None] * inverse * targets[:, None, :]


class WMMSE(pb.ChannelPrecoder):
    """Weighted MMSE: a local maximum of each block's sum rate, over directions and powers.

    It starts from both MRT and RZF and keeps the better end.
    """

    name = "wmmse"
    iterations: int = pb.parameter(100, "The most steps from each start.", ge=1)
    tolerance: float = pb.parameter(1e-5, "Stop when a step gains less than this share.", ge=0)

    def design(self, channels: pb.ComplexArray, link: pb.Link) -> pb.Beams:
        channels = discount_errors(channels, self.estimation_noise(link), link)
        gram = channels.conj().mT @ channels
        rzf = regularized_inverse(gram.copy(), link.users / link.power)
        starts = np.concatenate([np.broadcast_to(np.eye(link.users), gram.shape), rzf])
        norms = column_energy(np.concatenate([channels, channels @ rzf]))
        starts /= np.sqrt(np.where(norms > 0, norms, np.inf))[:, None, :]
        rates, mixes = self._ascend(np.concatenate([gram, gram]), starts, link.power)
        blocks = np.arange(len(channels))
        matrix = channels @ mixes[blocks + len(blocks) * rates.reshape(2, -1).argmax(axis=0)]
        return pb.Beams(matrix, shares=column_energy(matrix))

    def _ascend(
        self, gram: pb.ComplexArray, mix: pb.ComplexArray, power: float
    ) -> tuple[pb.RealArray, pb.ComplexArray]:
        """Each block stops by itself, so its result does not depend on its batch.

        The two halves of the batch are the two starts. One is given up when, at its present pace,
        it could not catch the other within twice the steps that are left.
        """
        rates, best = np.full(len(gram), -np.inf), mix.copy()
        moving = np.arange(len(gram))
        for left in range(self.iterations, -1, -1):
            rate, following = _step(gram[moving], mix, power)
            gain = rate - rates[moving]
            rates[moving[gain > 0]], best[moving[gain > 0]] = rate[gain > 0], mix[gain > 0]
            rival = rates[(moving + len(gram) // 2) % len(gram)]
            going = (gain > self.tolerance * rate) & (rate + gain * (2 * left + 1) >= rival)
            moving, mix = moving[going], following[going]
            if not len(moving):
                break
        return rates, best
