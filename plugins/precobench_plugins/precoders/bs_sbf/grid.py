"""The angle grid and its dual basis."""

from typing import Any

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.dft import dft_beams, dft_powers, dft_shape
from precobench_plugins.precoders.common.geometry import panel_of

_SHIFTS = 8  # fractions of a bin to try


def angle_grid(csi: pb.Statistics, array: Any = None) -> pb.AngleGrid:
    """The grid that the base station believes in: the paper's A and σ².

    The paper always has one. For channels without, we take the DFT basis, shifted by the fraction
    of a bin at which the users' powers fall on the fewest beams: their squared shares add up most.
    On a panel that basis has two dimensions for each polarisation, and is shifted along both.
    """
    if csi.grid is not None:
        return csi.grid
    steering, powers = _best_dft_basis(csi.factors, panel_of(array, csi.factors.shape[1]))
    return pb.AngleGrid(steering=steering, powers=powers)


@pb.shared  # it takes longer than most searches, and is the same for them all and at every power
def _best_dft_basis(
    factors: pb.ComplexArray, panel: pb.Panel
) -> tuple[pb.ComplexArray, pb.RealArray]:
    antennas = factors.shape[1]
    polarizations, across, down = dft_shape(panel, _SHIFTS)
    by_side = (polarizations, panel.columns, across // panel.columns, panel.rows, -1)
    beams = np.arange(polarizations * across * down).reshape(by_side)
    bases = beams.swapaxes(2, 3).reshape(antennas, -1)  # a column for each shift
    powers = dft_powers(factors, _SHIFTS, panel)[:, bases]
    shares = powers / np.where(powers.any(axis=1), powers.sum(axis=1), 1.0)[:, None, :]
    shift = int(pb.linalg.argmax((shares**2).sum(axis=(0, 1))))
    return dft_beams(antennas, bases[:, shift], _SHIFTS, panel), powers[:, :, shift]


def dual_beams(steering: pb.ComplexArray, indices: pb.IntArray) -> pb.ComplexArray:
    """Columns of A‡ = A (AᴴA)⁻¹, equation (16): (antennas, *indices.shape)."""
    antennas, directions = steering.shape
    if directions > antennas:
        raise pb.Skip(f"the grid's {directions} directions exceed the {antennas} antennas (L > N)")
    try:
        return pb.linalg.dual_basis(steering, indices.ravel()).reshape(antennas, *indices.shape)
    except np.linalg.LinAlgError:
        raise pb.Skip("the grid's directions are linearly dependent") from None
