"""A drop: the truth, held apart from what the base station believes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from precobench.contracts.immutable import checked
from precobench.contracts.knowledge import Statistics
from precobench.physics.arrays import AntennaArray
from precobench.physics.fading import compress
from precobench.physics.shapes import Channels, Factors, RealArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Paths:
    """Propagation paths that fade independently. Pad a shorter list with zero powers.

    Attributes:
        array: A `ULA`, or any object with its `antennas` and `steering`.
        sines: (users, paths), the sines of the angles of departure.
        powers: (users, paths), linear.
    """

    array: AntennaArray
    sines: RealArray
    powers: RealArray

    def __post_init__(self) -> None:
        for name in ("sines", "powers"):
            object.__setattr__(
                self, name, checked(getattr(self, name), name, "users, paths", float)
            )
        if self.sines.shape != self.powers.shape or (self.powers < 0).any():
            raise ValueError(f"powers must be non-negative and {self.sines.shape}, like the sines")

    def factors(self, carrier_ratio: float = 1.0) -> Factors:
        """(users, antennas, rank), at a carrier frequency relative to the downlink's."""
        steering = self.array.steering(self.sines, carrier_ratio)
        return compress(steering * np.sqrt(self.powers)[:, None, :])


@dataclass(frozen=True, kw_only=True, eq=False)
class Drop:
    """One long-term geometry. Build it with a `from_` method.

    Attributes:
        factors: The true Gaussian model, or None if the channels are sampled.
        samples: The true blocks to score, or None if the channels are Gaussian.
        paths: The true paths, which the uplink and the beam patterns need.
        beliefs: What precoders are told. Unless a scenario passes its own, the true statistics.
    """

    factors: Factors | None = None
    samples: Channels | None = None
    paths: Paths | None = None
    beliefs: Statistics | None = None

    def __post_init__(self) -> None:
        if (self.factors is None) == (self.samples is None):
            raise ValueError("a drop has either factors or samples")
        if self.beliefs is not None and self.beliefs.factors.shape[1::-1] != self.shape:
            raise ValueError(f"the beliefs are not for {self.shape} antennas and users")

    @property
    def shape(self) -> tuple[int, ...]:
        """(antennas, users)"""
        if self.factors is not None:
            return self.factors.shape[1::-1]
        return np.shape(self.samples)[1:]  # type: ignore[arg-type]

    @classmethod
    def from_paths(cls, paths: Paths, *, beliefs: Statistics | None = None) -> Self:
        """Rayleigh fading on each path."""
        truth = Statistics.from_factors(paths.factors())
        return cls(factors=truth.factors, paths=paths, beliefs=beliefs or truth)

    @classmethod
    def from_statistics(cls, truth: Statistics, *, beliefs: Statistics | None = None) -> Self:
        """Zero-mean Gaussian channels with any covariances, on any array."""
        return cls(factors=truth.factors, beliefs=beliefs or truth)

    @classmethod
    def from_samples(cls, blocks: ArrayLike, *, history: int | None = None) -> Self:
        """Measured or simulated blocks, (blocks, antennas, users), with y = hᴴx.

        The first `history` blocks, by default half, give the long-term statistics. Only the rest
        are scored, so that no covariance gives away the channel that it is scored on.
        """
        channels = checked(blocks, "channels", "blocks, antennas, users")
        history = len(channels) // 2 if history is None else history
        if not 0 <= history < len(channels):
            raise ValueError(f"history must leave one of the {len(channels)} blocks to score")
        if history == 0:
            return cls(samples=channels)
        factors = compress(channels[:history].transpose(2, 1, 0) / np.sqrt(history))
        return cls(samples=channels[history:], beliefs=Statistics.from_factors(factors))
