"""The angle grid and its dual basis."""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.dft import dft_beams, dft_powers

_SHIFTS = 8


def angle_grid(csi: pb.Statistics) -> pb.AngleGrid:
    """The believed grid or, without one, the shifted DFT basis that concentrates power most."""
    if csi.grid is not None:
        return csi.grid
    users, antennas, _ = csi.factors.shape
    powers = dft_powers(csi.factors, _SHIFTS).reshape(users, antennas, _SHIFTS)
    shares = powers / np.where(powers.any(axis=1), powers.sum(axis=1), 1.0)[:, None, :]
    shift = int(np.argmax((shares**2).sum(axis=(0, 1))))
    steering = dft_beams(antennas, _SHIFTS * np.arange(antennas) + shift, _SHIFTS)
    return pb.AngleGrid(steering=steering, powers=powers[:, :, shift])


def dual_beams(steering: pb.ComplexArray, indices: pb.IntArray) -> pb.ComplexArray:
    """Columns of A‡ = A (AᴴA)⁻¹, (antennas, *indices.shape).

    AᴴA is never formed: angle errors can bring two directions very close together.
    """
    antennas, directions = steering.shape
    if directions > antennas:
        raise pb.Skip(f"the grid's {directions} directions exceed the {antennas} antennas (L > N)")
    targets = (np.arange(directions)[:, None] == indices.ravel()).astype(complex)
    try:
        if directions == antennas:
            beams = np.linalg.solve(steering.conj().T, targets)
        else:
            basis, triangle = np.linalg.qr(steering)
            beams = basis @ np.linalg.solve(triangle.conj().T, targets)
    except np.linalg.LinAlgError:
        raise pb.Skip("the grid's directions are linearly dependent") from None
    return beams.reshape(antennas, *indices.shape)
