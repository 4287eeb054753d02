"""Random streams keyed by (seed, drop, purpose): never by worker, order, power or rival."""

import random
import zlib

import numpy as np


def stream_key(seed: int, drop: int, purpose: str) -> tuple[int, int, int]:
    return seed, drop, zlib.crc32(purpose.encode())


def never_scored(seed: int) -> int:
    """A suite's seed has 32 bits. With a 33rd, a key has four words where every run's has three."""
    return seed + 2**32


def stream(seed: int, drop: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng(stream_key(seed, drop, purpose))


def restart_global_generators(seed: int, drop: int) -> None:
    """Code that draws from `np.random` or `random` then does not depend on what ran before."""
    number = zlib.crc32(f"{seed} {drop}".encode())
    np.random.seed(number)  # noqa: NPY002
    random.seed(number)
