"""Spend a budget of bits on independent complex Gaussian coefficients."""

from typing import Literal

import numpy as np

import precobench as pb
from precobench_plugins.csi.bits import from_bits, to_bits
from precobench_plugins.csi.lloyd_max import MOST_BITS, lloyd_max

_KINDS: tuple[Literal["magnitude"], Literal["part"]] = ("magnitude", "part")


class TransformCode:
    """For c ~ CN(0, I), whose entries matter in proportion to `weights`, largest first.

    No rate depends on a channel's common phase, so c is first turned to make its first entry real
    and positive. That leaves one magnitude, and the other entries' real and imaginary parts. Each
    bit goes to whichever of those it lowers the weighted distortion of most.

    Attributes:
        distortions: Each complex coefficient's mean squared error.
    """

    def __init__(self, weights: pb.RealArray, bits: int) -> None:
        parts = np.repeat(weights, 2)[1:]
        table = np.array(
            [[lloyd_max(n, of).distortion for n in range(MOST_BITS + 1)] for of in _KINDS]
        )
        falls = parts[:, None] * -np.diff(table)[np.minimum(np.arange(len(parts)), 1)]
        # Each further bit helps less than the one before, so greed takes the largest falls.
        chosen = np.argsort(-falls, axis=None, kind="stable")[:bits]
        self._widths = np.bincount(chosen // MOST_BITS, minlength=len(parts))
        self._quantizers = [lloyd_max(n, _KINDS[min(at, 1)]) for at, n in enumerate(self._widths)]
        errors = np.array([0.0, *(each.distortion for each in self._quantizers)])
        self.distortions = errors.reshape(-1, 2).sum(axis=1)

    def encode(self, coefficients: pb.ComplexArray) -> np.ndarray:
        """(blocks, coefficients) to booleans (blocks, bits)."""
        turned = coefficients * np.exp(-1j * np.angle(coefficients[:, :1]))
        parts = np.delete(np.ascontiguousarray(turned).view(float), 1, axis=1)
        each = zip(parts.T, self._quantizers, self._widths, strict=True)
        return np.hstack([to_bits(quantizer.cell(x), width) for x, quantizer, width in each])

    def decode(self, bits: np.ndarray) -> pb.ComplexArray:
        words = np.split(bits, np.cumsum(self._widths)[:-1], axis=1)
        parts = [q.levels[from_bits(word)] for q, word in zip(self._quantizers, words, strict=True)]
        return np.stack([parts[0], np.zeros(len(bits)), *parts[1:]], axis=1).view(complex)
