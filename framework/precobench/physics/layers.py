"""Users with several antennas: the log det rate, and a linear MMSE receiver.

User k hears y = Gₖ xₖ + Σⱼ≠ₖ Gⱼ xⱼ + n, where Gⱼ = Hₖᴴ Vⱼ. With Z the covariance of all but the
first term, its rate is log₂ det(I + Gₖᴴ Z⁻¹ Gₖ). Under a block code the same holds for the real and
imaginary parts of all the slots of a code word, stacked.
"""

import numpy as np

from precobench.physics.bit_errors import Modulation
from precobench.physics.block_codes import CODES, BlockCode
from precobench.physics.shapes import ComplexArray, IntArray, RealArray

_SILENT = 1e-200


def root_with_noise(signals: ComplexArray) -> ComplexArray:
    """A lower triangular L with L Lᴴ = I + S Sᴴ. Forming that would round the noise away."""
    noise = np.broadcast_to(np.eye(signals.shape[-2]), (*signals.shape[:-1], signals.shape[-2]))
    upper = np.linalg.qr(np.concatenate([signals, noise], axis=-1).conj().mT, mode="r")
    return np.conj(upper).mT


class LayeredReception:
    """What every user makes of a batch of blocks.

    Args:
        gains: (blocks, user, its antenna, intended user, beam).
        coded: The beams carry one block code, and not a layer each.
    """

    def __init__(self, gains: ComplexArray, *, coded: bool) -> None:
        self._code = CODES[gains.shape[-1]] if coded and gains.shape[-1] > 1 else None
        self._gains = gains if self._code is None else _over_a_code_word(gains, self._code)
        blocks, users, heard, _, _ = self._gains.shape
        every, others = np.arange(users), self._gains.copy()
        own = self._gains[:, every, :, every].swapaxes(0, 1)
        others[:, every, :, every] = 0
        self._whiten = np.linalg.inv(root_with_noise(others.reshape(blocks, users, heard, -1)))
        self._own = self._whiten @ own

    @property
    def streams(self) -> int:
        """Symbols that a user is sent at once."""
        return self._gains.shape[-1] if self._code is None else 1

    def rates(self) -> RealArray:
        """(blocks, users), in bit/s/Hz."""
        nats = np.log1p(np.linalg.svdvals(self._own) ** 2).sum(axis=-1)
        return nats / np.log(2) / (1 if self._code is None else 2 * self._code.slots)

    def stream_rates(self) -> RealArray:
        """(blocks, users, streams): each layer's rate if the user's others were not there."""
        if self._code is not None:
            return self.rates()[..., None]
        return np.log2(1 + (np.abs(self._own) ** 2).sum(axis=-2))

    def count_bit_errors(
        self, modulation: Modulation, indices: IntArray, noise: ComplexArray
    ) -> tuple[IntArray, int]:
        """Wrong bits, (blocks, users, streams), and the bits of each stream in a block.

        Args:
            indices: (blocks, users, at least `streams`, slots, axes)
            noise: (blocks, users, user_antennas, slots)
        """
        rate = 1 if self._code is None else self._code.rate
        sent = indices[:, :, : self.streams, : round(noise.shape[-1] * rate)]
        symbols = modulation.modulate(sent)
        if self._code is None:
            estimates = self._estimates(symbols, noise)
        else:
            parts = self._estimates(
                _by_word(symbols, self._code.symbols), _by_word(noise, self._code.slots)
            )
            real, imaginary = np.split(parts.real, 2, axis=2)
            estimates = (real + 1j * imaginary).mT.reshape(symbols.shape)
        errors = modulation.count_errors(estimates, sent).sum(axis=(3, 4), dtype=int)
        return errors, sent.shape[3] * modulation.bits

    def _estimates(self, symbols: ComplexArray, noise: ComplexArray) -> ComplexArray:
        """The MMSE estimates, each divided by its own gain so that the levels are unbiased."""
        blocks, users, heard, _, _ = self._gains.shape
        everyones = symbols.reshape(blocks, 1, -1, symbols.shape[-1])
        received = self._gains.reshape(blocks, users, heard, -1) @ everyones + noise
        left, singular, right = np.linalg.svd(self._own, full_matrices=False)
        filters = right.conj().mT * (singular / (1 + singular**2))[..., None, :] @ left.conj().mT
        bias = np.einsum("...lm,...ml->...l", filters, self._own).real[..., None]
        return filters @ self._whiten @ received / np.where(bias > _SILENT, bias, np.inf)


def _over_a_code_word(gains: ComplexArray, code: BlockCode) -> ComplexArray:
    """Real gains, from the parts of each user's symbols to the parts of (antenna, slot)."""
    plain, conjugate = (
        np.einsum("bkmjg,stg->bkmtjs", gains, part) for part in (code.plain, code.conjugate)
    )
    of_parts = np.concatenate([plain + conjugate, 1j * (plain - conjugate)], axis=-1)
    heard = of_parts.reshape(*gains.shape[:2], -1, *of_parts.shape[-2:])
    return np.concatenate([heard.real, heard.imag], axis=2)


def _by_word(values: ComplexArray, length: int) -> ComplexArray:
    """(blocks, users, rows, words × length) to real (blocks, users, 2 × rows × length, words)."""
    words = values.reshape(*values.shape[:3], -1, length).mT
    words = words.reshape(*values.shape[:2], -1, words.shape[-1])
    return np.concatenate([words.real, words.imag], axis=2)
