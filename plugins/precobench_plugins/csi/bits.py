"""Whole numbers as bits, and back."""

import numpy as np

import precobench as pb


def to_bits(indices: pb.IntArray, width: int) -> np.ndarray:
    """(blocks,) to booleans (blocks, width)."""
    return (indices[:, None] >> np.arange(width)) % 2 == 1


def from_bits(bits: np.ndarray) -> pb.IntArray:
    return bits @ 2 ** np.arange(bits.shape[-1])
