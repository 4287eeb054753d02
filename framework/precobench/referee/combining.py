"""What a plugin sees of users with several antennas: their matrices, or one channel for each."""

import numpy as np

from precobench.contracts.immutable import frozen
from precobench.linalg import strongest_modes
from precobench.physics.shapes import ComplexArray
from precobench.physics.ties import without_dust


def as_seen(values: ComplexArray, *, matrices: bool) -> ComplexArray:
    """(blocks, rows, users), with a last axis for their antennas only if `matrices`.

    A user combines its antennas along the strongest direction of these very values, which are
    its own channel, estimate or reception. So the combiner uses nothing that it could not know.
    A channel that is only rounding error beside the block's strongest is seen as none.
    """
    if values.size:
        values = without_dust(values.reshape(*values.shape[:2], -1)).reshape(values.shape)
    if matrices or values.ndim == 3:
        return frozen(values[..., None] if matrices and values.ndim == 3 else values)
    return frozen(strongest_modes(values.swapaxes(1, 2), 1)[..., 0].mT)


def sounded(pilots: ComplexArray, channels: ComplexArray) -> ComplexArray:
    """XᴴH for every user, (blocks, τ, users), and for each of its antennas if it has several."""
    flat = channels.reshape(*channels.shape[:2], -1)
    return (pilots.conj().T @ flat).reshape(len(channels), pilots.shape[1], *channels.shape[2:])


def padded(columns: ComplexArray, count: int) -> ComplexArray:
    """With zeros for the antennas of which nothing was reported."""
    return np.pad(columns, [(0, 0)] * (columns.ndim - 1) + [(0, count - columns.shape[-1])])
