"""The receiver of a user with several antennas: the log det rate, and linear MMSE estimates.

User k hears y = Gₖ xₖ + Σⱼ≠ₖ Gⱼ xⱼ + n, where Gⱼ = Hₖᴴ Vⱼ. With Z the covariance of all but the
first term, its rate is log₂ det(I + Gₖᴴ Z⁻¹ Gₖ). Under a block code the same holds for the real and
imaginary parts of all the slots of a code word, stacked.
"""

import numpy as np

from precobench.linalg import root_with_noise
from precobench.physics.block_codes import BlockCode
from precobench.physics.shapes import ComplexArray, Gains, RealArray
from precobench.referee.stages.receive.receiver import Receiver

_SILENT = 1e-200


class LogDet(Receiver):
    def __init__(self, gains: Gains, *, coded: bool) -> None:
        super().__init__(gains, coded=coded)
        self._is_stacked = self.code.slots > 1
        self._gains = _over_a_code_word(gains, self.code) if self._is_stacked else gains
        blocks, users, heard, _, _ = self._gains.shape
        every, others = np.arange(users), self._gains.copy()
        own = self._gains[:, every, :, every].swapaxes(0, 1)
        others[:, every, :, every] = 0
        self._whiten = np.linalg.inv(root_with_noise(others.reshape(blocks, users, heard, -1)))
        self._own = self._whiten @ own

    def rates(self) -> RealArray:
        nats = np.log1p(np.linalg.svdvals(self._own) ** 2).sum(axis=-1)
        return nats / np.log(2) / (2 * self.code.slots if self._is_stacked else 1)

    def layer_rates(self) -> RealArray:
        if self._is_stacked:
            return super().layer_rates()
        return np.log2(1 + (np.abs(self._own) ** 2).sum(axis=-2))

    def estimates(self, symbols: ComplexArray, noise: ComplexArray) -> ComplexArray:
        if not self._is_stacked:
            return self._mmse(symbols, noise)
        parts = self._mmse(_by_word(symbols, self.code.symbols), _by_word(noise, self.code.slots))
        real, imaginary = np.split(parts.real, 2, axis=2)
        return (real + 1j * imaginary).mT.reshape(symbols.shape)

    def _mmse(self, symbols: ComplexArray, noise: ComplexArray) -> ComplexArray:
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
