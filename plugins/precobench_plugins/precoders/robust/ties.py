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

    A block is on one if moving power among its tied users raises the rate. In the first start the
    losers get no power. If some share a beam with a user before them, only those lose. In the
    second, they get a `little` that differs among them, so that they can come back. Other blocks
    keep their start.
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
    overlap = np.abs(start[..., 0].conj().mT @ start[..., 0]) ** 2
    energy = np.sqrt(np.einsum("bkk->bk", overlap))
    is_parallel = overlap >= (1 - pb.linalg.TIE) * energy[:, :, None] * energy[:, None, :]
    has_a_twin = loses & np.tril(is_tied & is_parallel, -1).any(axis=-1)
    is_off = np.where(has_a_twin.any(axis=1, keepdims=True), has_a_twin, loses)
    return [times(1.0 - is_off), times(np.where(loses, little / np.maximum(place, 1), 1))]
