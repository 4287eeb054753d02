"""Orthogonal block codes over beams and time slots."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from precobench.physics.shapes import ComplexArray, RealArray, squared

# Rows are slots and columns are beams. ±n is ±xₙ, ±nj is its conjugate, and 0 is silence.
_ALAMOUTI = [[1, 2], [-2j, 1j]]
_THREE_QUARTERS = [[1, 2, 3, 0], [-2j, 1j, 0, 3], [-3j, 0, 1j, -2], [0, -3j, 2j, 1]]
_SILENT = 1e-200  # an optimiser switches a user off by a power that dividing by would overflow


@dataclass(frozen=True, eq=False)
class BlockCode:
    """The code word C(x) = Σ Aᵢ xᵢ + Bᵢ xᵢ*, scaled so that each beam sends unit mean power."""

    plain: RealArray  # A: (symbols, slots, beams)
    conjugate: RealArray  # B: the same

    @classmethod
    def from_layout(cls, layout: ComplexArray) -> "BlockCode":
        numbers = np.arange(1, int(np.abs(layout).max()) + 1)[:, None, None]
        boost = np.sqrt(len(layout) / len(numbers))  # power saved in silent slots is spent
        return cls(
            plain=boost * np.sign(layout.real) * (np.abs(layout.real) == numbers),
            conjugate=boost * np.sign(layout.imag) * (np.abs(layout.imag) == numbers),
        )

    @property
    def symbols(self) -> int:
        return self.plain.shape[0]

    @property
    def slots(self) -> int:
        return self.plain.shape[1]

    @property
    def rate(self) -> float:
        return self.symbols / self.slots

    @cached_property
    def _entries(self) -> list[tuple[int, int, int, float, bool]]:
        """The code word's few non-zero entries: symbol, slot, beam, factor, whether conjugated."""
        return [
            (symbol, slot, beam, float(part[symbol, slot, beam]), part is self.conjugate)
            for part in (self.plain, self.conjugate)
            for symbol, slot, beam in np.argwhere(part).tolist()
        ]

    def encode(self, symbols: ComplexArray) -> ComplexArray:
        """(..., symbols) to code words (..., slots, beams)."""
        words = np.zeros((*symbols.shape[:-1], *self.plain.shape[1:]), dtype=complex)
        for symbol, slot, beam, factor, conjugated in self._entries:
            value = symbols[..., symbol]
            words[..., slot, beam] = factor * (value.conj() if conjugated else value)
        return words

    def decode(self, received: ComplexArray, own: ComplexArray) -> ComplexArray:
        """Unbiased estimates (..., words, symbols) from `received` (..., words, slots).

        `own` is (..., beams), the gains of the user's own beams. With none, the estimates are 0.
        """
        energy = squared(own) @ np.full(own.shape[-1], 1 / self.rate)
        matched = own.conj() / np.where(energy > _SILENT, energy, np.inf)[..., None]
        estimates = np.zeros((*received.shape[:-1], self.symbols), dtype=complex)
        for symbol, slot, beam, factor, conjugated in self._entries:
            term = factor * matched[..., beam, None] * received[..., slot]
            estimates[..., symbol] += term.conj() if conjugated else term
        return estimates

    def sinr(self, gains: ComplexArray) -> RealArray:
        """After `decode`, (blocks, users, symbols), from gains (blocks, users, users, beams)."""
        users = np.arange(gains.shape[1])
        own = gains[:, users, users]
        signal = squared(own).sum(axis=-1)[..., None] / self.rate
        if self.rate == 1:  # the combiner is unitary, so interference passes unchanged
            leaked = squared(gains)
            leaked[:, users, users] = 0
            sinr = signal / (1 + np.einsum("bkjg->bk", leaked)[..., None])
            return np.broadcast_to(sinr, (*sinr.shape[:2], self.symbols))
        others = gains.copy()
        others[:, users, users] = 0
        plain, conjugate = (part[:, :, None] for part in self._signatures(own))
        other_plain, other_conjugate = (part.mT for part in self._signatures(others))
        direct = plain.conj() @ other_plain + conjugate @ other_conjugate.conj()
        mirrored = plain.conj() @ other_conjugate + conjugate @ other_plain.conj()
        interference = (squared(direct) + squared(mirrored)).sum(axis=(2, 4))
        return signal / (1 + interference / np.where(signal > 0, signal, 1.0))

    def _signatures(self, gains: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """What each xᵢ and each xᵢ* adds to the slots: two arrays (..., symbols, slots)."""
        plain, conjugate = (
            np.tensordot(gains, part, (-1, -1)) for part in (self.plain, self.conjugate)
        )
        return plain, conjugate


CODES = {
    1: BlockCode.from_layout(np.ones((1, 1), dtype=complex)),
    2: BlockCode.from_layout(np.array(_ALAMOUTI)),
    3: BlockCode.from_layout(np.array(_THREE_QUARTERS)[:, :3]),
    4: BlockCode.from_layout(np.array(_THREE_QUARTERS)),
}
"""The code for each number of beams per user."""
