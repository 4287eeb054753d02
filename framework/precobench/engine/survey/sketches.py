"""A few numbers for each sampled drop, which no phase and no order of the users changes."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from precobench.physics.fading import complex_normal
from precobench.physics.shapes import Channels, ComplexArray, IntArray, RealArray, squared

PROBES = 32
_RIPPLE_OF_A_RAY = 0.05
_KEY_STEPS = 2.0**30  # fine enough that no two channels share a key by chance


@dataclass(frozen=True, kw_only=True)
class Sketches:
    """The same sketch of each of several drops.

    Attributes:
        drops: Their indices, in rising order.
        amplitudes: (drops, users), each user's root mean square.
        looks: (drops, users, probes), that along each of some fixed directions, over the whole.
        keys: (drops, blocks, users), equal where two channels are, but for a factor. 0 for none.
        coefficients: How many a drop has.
        are_rays: Whether channels are single rays. One that fades is a scaled copy of itself.
    """

    drops: IntArray
    amplitudes: RealArray
    looks: RealArray
    keys: IntArray
    coefficients: int
    are_rays: bool

    @classmethod
    def of(cls, drops: Iterable[tuple[int, Channels]]) -> Self | None:
        """None if under two of the drops have any channel."""
        rows = [(n, *_sketch(samples), samples.size) for n, samples in drops if samples.any()]
        if len(rows) < 2:
            return None
        indices, amplitudes, looks, keys, ripples, sizes = zip(*rows, strict=True)
        padded = np.zeros((len(rows), max(map(len, keys)), len(amplitudes[0])), dtype=np.int64)
        for row, own in zip(padded, keys, strict=True):
            row[: len(own)] = own
        return cls(
            drops=np.array(indices),
            amplitudes=np.array(amplitudes),
            looks=np.array(looks),
            keys=padded,
            coefficients=min(sizes),
            are_rays=bool(np.median(ripples) < _RIPPLE_OF_A_RAY),
        )

    @property
    def users(self) -> int:
        return self.amplitudes.shape[1]

    def directions(self) -> RealArray:
        """(drops, probes), which no scale of any user changes."""
        return self.looks.sum(axis=1) / np.sqrt(self.users)

    def shapes(self) -> RealArray:
        """(drops, features), which no scale of the whole drop changes."""
        shares = self.amplitudes / self.amplitudes.max(axis=1, keepdims=True)
        shares /= np.linalg.norm(shares, axis=1, keepdims=True)
        return np.hstack([np.einsum("du,dup->dp", shares, self.looks), np.sort(shares)])

    def levels(self) -> RealArray:
        """(drops, 1), the logarithm of the strongest user's amplitude."""
        return np.log(self.amplitudes.max(axis=1, keepdims=True))


def _sketch(samples: Channels) -> tuple[RealArray, RealArray, IntArray, float]:
    blocks, antennas, users = samples.shape[:3]
    columns = np.moveaxis(samples.reshape(blocks, antennas, users, -1), 1, -1)
    peak = np.abs(columns).max()
    columns = columns / peak  # so that no square overflows
    powers = squared(columns)
    energy = powers.sum(axis=(2, 3))
    along = squared(columns.reshape(-1, antennas) @ _probes(antennas))
    along = along.reshape(blocks, users, -1, PROBES).sum(axis=2)
    looks = np.sqrt(_over(along.sum(axis=0), energy.sum(axis=0)[:, None]) / PROBES)
    keys = np.round(_KEY_STEPS * _over(along[..., 0], energy)).astype(np.int64)
    ripple = float(powers.std(axis=-1).sum() / powers.mean(axis=-1).sum())
    return peak * np.sqrt(energy.mean(axis=0)), looks, keys, ripple


def _over(part: RealArray, whole: RealArray) -> RealArray:
    return part / np.where(whole > 0, whole, 1)


@lru_cache(maxsize=1)
def _probes(antennas: int) -> ComplexArray:
    return complex_normal(np.random.default_rng(0x5E7C4), antennas, PROBES)
