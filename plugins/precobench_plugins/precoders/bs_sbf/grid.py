"""The angle grid and its dual basis."""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.dft import dft_beams, dft_powers

_SHIFTS = 8  # fractions of a bin to try


def angle_grid(csi: pb.Statistics) -> pb.AngleGrid:
    """The grid that the base station believes in: the paper's A and σ².

    The paper always has one. For channels without, we take the DFT basis, shifted by the fraction
    of a bin at which the users' powers fall on the fewest beams: their squared shares add up most.
    """
    if csi.grid is not None:
        return csi.grid
    users, antennas, _ = csi.factors.shape
    powers = dft_powers(csi.factors, _SHIFTS).reshape(users, antennas, _SHIFTS)
    shares = powers / np.where(powers.any(axis=1), powers.sum(axis=1), 1.0)[:, None, :]
    shift = int(np.argmax((shares**2).sum(axis=(0, 1))))
    steering = dft_beams(antennas, _SHIFTS * np.arange(antennas) + shift, _SHIFTS)
    return pb.AngleGrid(steering=steering, powers=powers[:, :, shift])


def dual_beams(steering: pb.ComplexArray, indices: pb.IntArray) -> pb.ComplexArray:
    """Columns of A‡ = A (AᴴA)⁻¹, equation (16): (antennas, *indices.shape)."""
    antennas, directions = steering.shape
    if directions > antennas:
        raise pb.Skip(f"the grid's {directions} directions exceed the {antennas} antennas (L > N)")
    try:
        return pb.linalg.dual_basis(steering, indices.ravel()).reshape(antennas, *indices.shape)
    except np.linalg.LinAlgError:
        raise pb.Skip("the grid's directions are linearly dependent") from None
