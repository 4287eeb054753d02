"""Random streams keyed by (seed, drop, purpose): never by worker, order, power or rival."""

import zlib

import numpy as np


def stream_key(seed: int, drop: int, purpose: str) -> tuple[int, int, int]:
    return seed, drop, zlib.crc32(purpose.encode())


def stream(seed: int, drop: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng(stream_key(seed, drop, purpose))
