"""Bit errors of the served users, and the number of separate fades they were counted over."""

import numpy as np

from precobench.physics.bit_errors import MODULATIONS, SLOTS_PER_BLOCK, count_bit_errors
from precobench.physics.layers import LayeredReception
from precobench.physics.shapes import Channels, squared
from precobench.referee.service import is_served
from precobench.referee.simulated_drop import SimulatedDrop
from precobench.referee.transmission import Transmission


class BitCounter:
    def __init__(self, drop: SimulatedDrop, modulation: str) -> None:
        self._modulation = scheme = MODULATIONS[modulation]
        self._data = drop.data(scheme.levels, *drop.user_axes, SLOTS_PER_BLOCK, scheme.axes)
        self._noise = drop.noise("receiver", *drop.user_axes, SLOTS_PER_BLOCK)
        self.errors = self.bits = self.fades = 0

    def add(self, channels: Channels, sent: Transmission, served: np.ndarray) -> None:
        gains, drawn = sent.gains(channels), (next(self._data), next(self._noise))
        if channels.ndim == 3:
            errors, bits = count_bit_errors(gains, self._modulation, *drawn)
            served = np.broadcast_to(served, errors.shape)
        else:
            reception = LayeredReception(gains, coded=sent.coded)
            errors, bits = reception.count_bit_errors(self._modulation, *drawn)
            served = served[..., None] & _layers_in_use(sent, reception)
        self.errors += int(errors[served].sum())
        self.bits += bits * int(np.count_nonzero(served))
        self.fades += int(np.count_nonzero(served.any(axis=2) if served.ndim == 3 else served))


def _layers_in_use(sent: Transmission, reception: LayeredReception) -> np.ndarray:
    """A layer is switched off by the same test as a user, among the layers of that user."""
    powers = squared(sent.vectors).sum(axis=-3)
    powers = powers.sum(axis=-1, keepdims=True) if sent.coded else powers
    return is_served(powers, reception.stream_rates())
