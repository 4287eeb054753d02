"""What a network knows in each block: Qₖ = ĥₖĥₖᴴ + Cₖ, where Cₖ has a block for each station.

Stations fade independently, so no matrix here spans two of them. Channels and beams are
(blocks, stations, n, users).
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.memory import skip_if_too_large

_PART_VALUES = 1 << 19  # channel coefficients that are worked on at once


class StationMoments(NamedTuple):
    """Ĥ, and C as (blocks, users, stations, n, n). One block of C stands for all. None is 0."""

    channels: pb.ComplexArray
    covariances: pb.ComplexArray | None = None

    @classmethod
    def of(cls, estimate: pb.Estimate, link: pb.Link, *, with_errors: bool = True) -> Self:
        channels = estimate.channels.reshape(len(estimate.channels), link.stations, -1, link.users)
        errors = estimate.station_errors
        if not with_errors or errors is None or not errors.any():
            return cls(channels)
        skip_if_too_large("the errors' covariances", *errors.shape[:-1], errors.shape[-2])
        covariances = errors @ errors.conj().mT
        return cls(channels, covariances.reshape(-1, *covariances.shape[-4:]))

    def parts(self) -> Iterator["StationMoments"]:
        """A few blocks at a time, which keeps memory flat."""
        c = self.covariances
        for part in in_parts(len(self.channels), self.channels[0].size, _PART_VALUES):
            yield StationMoments(self.channels[part], None if c is None else of_blocks(c, part))

    def error_sum(self, weights: pb.RealArray, stations: pb.IntArray | slice) -> pb.ComplexArray:
        """Σₖ aₖCₖ at those stations, (blocks, stations, n, n), for weights (blocks, users)."""
        assert self.covariances is not None
        own = self.covariances[:, :, stations]
        rows = weights if len(own) == 1 else weights[:, None]
        return (rows @ own.reshape(*own.shape[:2], -1)).reshape(-1, *own.shape[2:])

    def gains(self, beams: pb.ComplexArray) -> pb.ComplexArray:
        """ĥₖᴴwⱼ, (blocks, k, j)."""
        return stacked(self.channels).conj().mT @ stacked(beams)

    def through_the_errors(
        self, beams: pb.ComplexArray, serves: np.ndarray, *, summed: bool
    ) -> pb.RealArray:
        """wⱼᴴCₖwⱼ, (blocks, k, j), or its sum over the blocks as one block."""
        blocks, _, antennas, users = beams.shape
        heard = np.zeros((1 if summed else blocks, users, users))
        if self.covariances is None:
            return heard
        is_pooled = summed and len(self.covariances) == 1
        for station in np.flatnonzero(serves.any(axis=1)):
            own = beams[:, station][..., serves[station]].mT
            own = own.transpose(1, 2, 0)[None] if is_pooled else own[..., None]
            skip_if_too_large("a station's beams' covariances", *own.shape[:3], antennas)
            sent = (own @ own.conj().mT).reshape(*own.shape[:2], -1).view(float)
            c = self.covariances[:, :, station].reshape(-1, users, antennas**2).view(float)
            traces = c @ sent.mT  # tr(C wwᴴ), as both are Hermitian
            heard[..., serves[station]] += traces.sum(axis=0) if summed else traces
        return np.maximum(heard, 0)


def stacked(by_station: pb.ComplexArray) -> pb.ComplexArray:
    """(blocks, stations, n, users) to (blocks, antennas, users)."""
    return by_station.reshape(len(by_station), -1, by_station.shape[-1])


def in_parts(blocks: int, values_each: int, most_values: int) -> Iterator[slice]:
    size = max(1, most_values // values_each)
    return (slice(at, at + size) for at in range(0, blocks, size))


def of_blocks(values: np.ndarray, part: slice) -> np.ndarray:
    """One block stands for all."""
    return values if len(values) == 1 else values[part]
