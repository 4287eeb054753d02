"""Products of many small complex matrices.

They are done on the real and imaginary parts as these lie in memory. That needs no conjugated copy,
and BLAS has fast paths for small real matrices that it lacks for complex ones.
"""

import numpy as np

from precobench.physics.shapes import ComplexArray, RealArray

_ROWS = 128  # at a time, which keeps a product of 32 users on those paths


def _parts(matrix: ComplexArray) -> RealArray:
    """(..., rows, 2 · columns), each column's real part beside its imaginary part."""
    return np.ascontiguousarray(matrix, dtype=complex).view(float)


def inner_products(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    """leftᴴ right, over the last two axes."""
    first, second = _parts(left).mT, _parts(right)
    products = first[..., :_ROWS] @ second[..., :_ROWS, :]
    for start in range(_ROWS, second.shape[-2], _ROWS):
        products += first[..., start : start + _ROWS] @ second[..., start : start + _ROWS, :]
    mixed = products.view(complex)
    return mixed[..., ::2, :] - 1j * mixed[..., 1::2, :]


def column_energy(matrix: ComplexArray) -> RealArray:
    """Each column's squared norm: (..., rows, columns) to (..., columns)."""
    parts = _parts(matrix)
    energy = np.einsum("...nk,...nk->...k", parts, parts)
    return energy[..., ::2] + energy[..., 1::2]
