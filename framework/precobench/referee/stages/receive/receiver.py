"""What all receivers share."""

from abc import ABC, abstractmethod

from precobench.physics.block_codes import CODES
from precobench.physics.modulation import Modulation
from precobench.physics.shapes import ComplexArray, Gains, IntArray, RealArray


class Receiver(ABC):
    """What every user makes of some blocks, when it knows its own gains.

    Attributes:
        code: The block code on each user's beams. Layers have the plain one.
        layers: The symbols that a user is sent at once.
    """

    def __init__(self, gains: Gains, *, coded: bool) -> None:
        self.gains, beams = gains, gains.shape[-1]
        self.code = CODES[beams if coded else 1]
        self.layers: int = 1 if coded else beams

    @abstractmethod
    def rates(self) -> RealArray:
        """(blocks, users), in bit/s/Hz. Interference is noise."""

    def layer_rates(self) -> RealArray:
        """(blocks, users, layers): each layer's rate if the user's others were not there."""
        return self.rates()[..., None]

    @abstractmethod
    def estimates(self, symbols: ComplexArray, noise: ComplexArray) -> ComplexArray:
        """Send all users' symbols, (blocks, users, layers, count), and estimate each without bias.

        `noise` is (blocks, users, user_antennas, slots).
        """

    def count_bit_errors(
        self, modulation: Modulation, indices: IntArray, noise: ComplexArray
    ) -> tuple[IntArray, int]:
        """Wrong bits, (blocks, users, layers), and the data bits of each layer in a block.

        `indices` is (blocks, users, at least `layers`, slots, axes). The first of them are sent.
        """
        sent = indices[:, :, : self.layers, : round(noise.shape[-1] * self.code.rate)]
        errors = modulation.count_errors(self.estimates(modulation.modulate(sent), noise), sent)
        by_layer = errors.reshape(*sent.shape[:3], -1).sum(axis=-1, dtype=int)
        return by_layer, sent.shape[3] * modulation.bits_per_symbol
