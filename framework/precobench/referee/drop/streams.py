"""Random streams keyed by (seed, drop, purpose): never by worker, order, power or rival."""

import zlib

import numpy as np

from precobench.contracts.clean_start import repeatably
from precobench.contracts.drop import Drop
from precobench.contracts.scenarios import Scenario


def stream_key(seed: int, drop: int, purpose: str) -> tuple[int, int, int]:
    return seed, drop, zlib.crc32(purpose.encode())


def never_scored(seed: int) -> int:
    """A suite's seed has 32 bits. With a 33rd, a key has four words where every run's has three."""
    return seed + 2**32


def for_audits(seed: int, number: int) -> int:
    """Apart from every run's streams, and from those that `never_scored` gives to train on."""
    return seed + (2 + number) * 2**32


def for_calibration(seed: int) -> int:
    """Apart from all of those."""
    return seed + 2**63


def stream(seed: int, drop: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng(stream_key(seed, drop, purpose))


def draw_truth(scenario: Scenario, seed: int, index: int) -> Drop:
    """The same in every process, also where the scenario uses a global generator."""
    with repeatably(f"drop {seed} {index}"):
        return scenario.draw(stream(seed, index, "drop"), index)
