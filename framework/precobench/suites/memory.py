"""Channels passed to `pb.run` as an array."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from precobench.contracts.drop import Drop
from precobench.contracts.errors import InputError
from precobench.contracts.scenarios import Extent, Scenario


class ArrayScenario(Scenario):
    """Channels (drops, blocks, antennas, users) with y = hᴴx."""

    name = "array"
    channels: np.ndarray

    @classmethod
    def holding(cls, channels: ArrayLike) -> Self:
        try:
            array = np.array(channels, dtype=complex)
        except (TypeError, ValueError) as error:
            raise InputError(f"channels must be an array of numbers: {error}") from None
        if array.ndim not in (3, 4) or array.size == 0:
            raise InputError(
                "channels must be (drops, antennas, users) or (drops, blocks, antennas, users), "
                f"not {array.shape}."
            )
        if not np.isfinite(array).all():
            where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
            raise InputError(f"channels hold NaN or infinity at {where}.")
        blocks = array if array.ndim == 4 else array[:, None]
        return cls(channels=blocks, antennas=array.shape[-2], users=array.shape[-1])

    def setup(self) -> Extent:
        return Extent(antennas=self.antennas, users=self.users, drops=len(self.channels))

    def draw(self, rng: np.random.Generator, index: int) -> Drop:
        return Drop.from_samples(self.channels[index])
