"""Starts that leave a symmetric saddle.

Users that are alike, as on white channels with no feedback, have equal SINRs. A step treats them
alike, so they keep equal powers even where that is the worst split. V is (blocks, antennas, users,
1).
"""

from collections.abc import Callable

import numpy as np

import precobench as pb

_TILT = 0.1  # about the share of its power that a user gains or loses in the test for a saddle


def off_the_saddle(
    start: pb.ComplexArray,
    sinr: pb.RealArray,
    rate: Callable[[pb.ComplexArray], pb.RealArray],
    little: float,
) -> list[pb.ComplexArray]:
    """Two starts in which the lowest index wins each tie, or none if no block is on a saddle.

    A block is on one if moving power among its tied users raises the rate. Those that lose get no
    power in the first start, and in the second a `little` that differs among them, so that they can
    come back. Other blocks keep their start.
    """
    own, other = sinr[:, :, None], sinr[:, None, :]
    is_tied = (np.abs(own - other) <= pb.linalg.TIE * own) & (own > 0)
    if not (place := np.tril(is_tied, -1).sum(axis=-1)).any():
        return []

    def times(powers: pb.RealArray) -> pb.ComplexArray:
        return start * np.sqrt(powers)[:, None, :, None]

    size = np.maximum(is_tied.sum(axis=-1), 1)
    tilted = times(1 + _TILT * (size - 1 - 2 * place) / size)
    is_on_a_saddle = rate(tilted) > rate(start) * (1 + pb.linalg.TIE)
    if not (loses := is_on_a_saddle[:, None] & (place > 0)).any():
        return []
    return [times(np.where(loses, left / np.maximum(place, 1), 1)) for left in (0, little)]
