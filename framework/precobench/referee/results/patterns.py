"""The beam pattern that a report draws for a cell's first drop."""

import numpy as np

from precobench.contracts.drop import Paths
from precobench.contracts.link import Link
from precobench.linalg import argsort
from precobench.physics.shapes import squared
from precobench.referee.results.outcome import Pattern
from precobench.referee.stages.transmit.transmission import Transmission

_PATTERN_USERS = 64
_PATTERN_PATHS = 32


def beam_pattern(sent: Transmission, paths: Paths | None, link: Link) -> Pattern | None:
    """The first user's beams, in the first block if they change, and the strongest paths."""
    if paths is None:
        return None
    beams = sent.scaled()[0, 0, :, 0]
    steering = paths.array.steering(np.linspace(-1, 1, np.clip(4 * link.antennas, 256, 1024) + 1))
    gains = squared(steering.conj().T @ beams).sum(axis=-1) / link.power
    strongest = argsort(-paths.powers[:_PATTERN_USERS])[:, :_PATTERN_PATHS]
    sines, powers = (
        np.take_along_axis(each[:_PATTERN_USERS], strongest, axis=1)
        for each in (paths.sines, paths.powers)
    )
    return Pattern(gains, sines, powers)
