"""Uncoded bit errors through the whole chain: map, encode, send, combine, slice."""

from dataclasses import dataclass

import numpy as np

from precobench.physics.block_codes import CODES
from precobench.physics.shapes import ComplexArray, Gains, IntArray

SLOTS_PER_BLOCK = 8
"""Slots simulated in each block: a whole number of words of every code."""


@dataclass(frozen=True)
class Modulation:
    """Gray-coded amplitude levels on one axis or two, with unit mean power."""

    levels: int
    axes: int

    @property
    def bits(self) -> int:
        return self.axes * (self.levels.bit_length() - 1)

    @property
    def _half_spacing(self) -> float:
        return (3 / (self.axes * (self.levels**2 - 1))) ** 0.5

    def modulate(self, indices: IntArray) -> ComplexArray:
        """Level indices (..., axes) to symbols (...)."""
        parts = np.zeros((*indices.shape[:-1], 2))
        parts[..., : self.axes] = (2 * indices - (self.levels - 1)) * self._half_spacing
        return parts.view(complex)[..., 0]

    def count_errors(self, estimates: ComplexArray, indices: IntArray) -> IntArray:
        """Wrong bits on each axis of each symbol, after slicing to the nearest level."""
        parts = np.ascontiguousarray(estimates).view(float).reshape(*estimates.shape, 2)
        position = parts[..., : self.axes] * (0.5 / self._half_spacing) + self.levels / 2
        difference = position.clip(0, self.levels - 1).astype(int) ^ indices
        return np.bitwise_count(difference ^ (difference >> 1))


MODULATIONS = {"bpsk": Modulation(2, 1), "qpsk": Modulation(2, 2), "16-qam": Modulation(4, 2)}


def transmit(gains: Gains, symbols: ComplexArray, noise: ComplexArray) -> ComplexArray:
    """Send every user's symbols at once, and return what each user's decoder puts out.

    Args:
        gains: (blocks, users, users, beams)
        symbols: (blocks, users, slots × code rate)
        noise: (blocks, users, slots)
    """
    blocks, users, _, beams = gains.shape
    code = CODES[beams]
    words = code.encode(symbols.reshape(blocks, users, -1, code.symbols))
    streams = words.reshape(blocks, users, -1, beams).mT.reshape(blocks, users * beams, -1)
    received = gains.reshape(blocks, users, -1) @ streams + noise
    own = gains[:, np.arange(users), np.arange(users)]
    return code.decode(received.reshape(blocks, users, -1, code.slots), own).reshape(symbols.shape)


def count_bit_errors(
    gains: Gains, modulation: Modulation, indices: IntArray, noise: ComplexArray
) -> tuple[IntArray, int]:
    """Wrong bits, (blocks, users), and the bits that each user was sent in a block.

    `indices` is (blocks, users, slots, axes); a code of rate below 1 sends the first of them.
    """
    sent = indices[:, :, : round(noise.shape[-1] * CODES[gains.shape[-1]].rate)]
    estimates = transmit(gains, modulation.modulate(sent), noise)
    errors = modulation.count_errors(estimates, sent).reshape(*sent.shape[:2], -1)
    return errors.sum(axis=-1, dtype=int), sent.shape[2] * modulation.bits
