"""The operating point of a trial."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Link:
    """Sizes, the power budget and a random stream. The noise power is 1.

    Attributes:
        antennas: N.
        users: K.
        power_db: The total transmit power P, in dB over the noise.
        coherence: T, the symbols in a block.
        feedback_bits: The most that a user may feed back in a block, or None for no limit.
        duplex: "fdd", or "tdd" where the uplink has the downlink's channel.
        seed: The seed of `rng`.
        user_antennas: M, each user's antennas. It is 1 for a scheme that gets them combined.
        layers: The most for each user that this trial's precoder may send.
        array: The base station's, such as a `ULA` or a `Panel`. None if the scenario states none.
        weights: Each user's weight in the weighted sum rate. By default they are ones.
        antenna_limit: The most that one antenna may radiate, in units of P/N. None for no limit.
    """

    antennas: int
    users: int
    power_db: float
    coherence: int = 100
    feedback_bits: int | None = None
    duplex: str = "fdd"
    seed: int | tuple[int, ...] = 0
    user_antennas: int = 1
    layers: int = 1
    array: Any = field(default=None, compare=False)
    weights: tuple[float, ...] = ()
    antenna_limit: float | None = None

    def __post_init__(self) -> None:
        weights = tuple(map(float, self.weights))
        object.__setattr__(self, "weights", (1.0,) * self.users if set(weights) <= {1} else weights)

    @property
    def power(self) -> float:
        """P, linear."""
        return 10 ** (self.power_db / 10)

    @property
    def antenna_power(self) -> float:
        """The most that one antenna may radiate, linear. It is infinite where there is no limit."""
        return (self.antenna_limit or np.inf) * self.power / self.antennas

    @cached_property
    def rng(self) -> np.random.Generator:
        """The only randomness a precoder should use. It starts afresh in every trial."""
        return np.random.default_rng(self.seed)
