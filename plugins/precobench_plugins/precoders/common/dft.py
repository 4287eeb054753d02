"""DFT beams f_m[n] = exp(−j 2π n m / M) / √N, where M is N times the oversampling.

On a panel a beam is the Kronecker product of one such beam along the columns and one along the
rows, on one polarisation. Beams are numbered like ports, with the rows' index running fastest.
"""

from typing import Any

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.geometry import panel_of, plane_waves

_VALUES_AT_ONCE = 1 << 22


def dft_shape(panel: pb.Panel, oversampling: int) -> tuple[int, int, int]:
    """How many beams there are along each axis. A side of one element is not oversampled."""
    across, down = (side * oversampling if side > 1 else 1 for side in (panel.columns, panel.rows))
    return panel.polarizations, across, down


def dft_beams(
    antennas: int, indices: pb.IntArray, oversampling: int = 1, array: Any = None
) -> pb.ComplexArray:
    """(antennas, indices)"""
    shape = dft_shape(panel := panel_of(array, antennas), oversampling)
    polarization, across, down = np.unravel_index(indices, shape)
    waves = plane_waves(panel, 2 * across / shape[1], 2 * down / shape[2])
    if panel.polarizations == 1:
        return waves
    return np.concatenate([waves * (polarization == each) for each in range(shape[0])])


def dft_powers(factors: pb.ComplexArray, oversampling: int = 1, array: Any = None) -> pb.RealArray:
    """fᴴ R f for each user and beam, (users, beams)."""
    users, antennas, rank = factors.shape
    shape = dft_shape(panel := panel_of(array, antennas), oversampling)
    if users > 1 and users * rank * shape[0] * shape[1] * shape[2] > _VALUES_AT_ONCE:
        return np.concatenate([dft_powers(user[None], oversampling, array) for user in factors])
    spectrum = factors.reshape(users, panel.polarizations, panel.columns, panel.rows, rank)
    for axis in (2, 3)[: 1 + (panel.rows > 1)]:
        spectrum = np.fft.ifft(spectrum, shape[axis - 1], axis=axis, norm="forward")
    powers = (spectrum.real**2 + spectrum.imag**2).sum(axis=-1)
    return powers.reshape(users, -1) / (panel.columns * panel.rows)
