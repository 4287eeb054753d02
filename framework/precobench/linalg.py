"""Linear algebra for precoders, with the numerical care that they need.

Vectors are the columns of the last two axes, and any leading axes are a batch. Each function is
the formula in its first line. Where it is not computed that way, the other way is more accurate,
or at least 25 % faster in benchmarks/test_kernels.py. Those that settle ties are in
physics/ties.py, which states their rules.
"""

from contextlib import suppress

import numpy as np

from precobench.physics.shapes import ComplexArray, IntArray, RealArray
from precobench.physics.ties import TIE, argmax, argsort, eigh, orthonormal_basis, rounded, svd

__all__ = [
    "TIE",
    "argmax",
    "argsort",
    "column_energy",
    "dual_basis",
    "eigh",
    "orthonormal_basis",
    "regularized_dual_basis",
    "regularized_inverse",
    "root_with_noise",
    "rounded",
    "strongest_modes",
    "svd",
]

_WELL_CONDITIONED = 1e5  # up to here, forming AᴴA leaves 11 digits
_DEPENDENT_BELOW = 1e-12  # the sine of the angle from a column to the span of the others
_ROUNDING = 1e-14


def column_energy(matrix: ComplexArray) -> RealArray:
    """‖aₖ‖² for each column: (..., rows, columns) to (..., columns)."""
    return np.vecdot(matrix.mT, matrix.mT).real


def strongest_modes(matrix: ComplexArray, count: int) -> ComplexArray:
    """A U, where U has the first `count` right singular vectors: (..., rows, count).

    For a user's channel these are what its best combiners hear. A mode past A's rank is zero.
    """
    values, vectors = eigh(matrix.conj().mT @ matrix)
    is_there = values > _ROUNDING * values[..., -1:]
    return matrix @ (vectors * is_there[..., None, :])[..., : -count - 1 : -1]


def root_with_noise(signals: ComplexArray) -> ComplexArray:
    """A lower triangular L with L Lᴴ = I + S Sᴴ. Forming that would round the noise away."""
    noise = np.broadcast_to(np.eye(signals.shape[-2]), (*signals.shape[:-1], signals.shape[-2]))
    upper = np.linalg.qr(np.concatenate([signals, noise], axis=-1).conj().mT, mode="r")
    return np.conj(upper).mT


def regularized_inverse(gram: ComplexArray, loading: float | RealArray) -> ComplexArray:
    """(G + loading · I)⁻¹ for a Gram matrix G, (..., columns, columns).

    `loading` broadcasts against the diagonal. It never falls below the diagonal's rounding error,
    so dependent columns at extreme powers still have an inverse.
    """
    loaded = np.array(gram, dtype=complex)
    diagonal = np.einsum("...kk->...k", loaded)
    diagonal += np.maximum(loading, _ROUNDING * diagonal.real)
    return np.linalg.inv(loaded)


def regularized_dual_basis(vectors: ComplexArray, loading: float) -> ComplexArray:
    """A (AᴴA + loading · I)⁻¹, which is also (A Aᴴ + loading · I)⁻¹ A.

    It is accurate for any shape, rank and loading. Where it is safe, it inverts the smaller of
    those two matrices, and otherwise it takes a singular value decomposition.
    """
    rows, columns = vectors.shape[-2:]
    if column_energy(vectors).sum(axis=-1).max() < _WELL_CONDITIONED * loading:
        if columns <= rows:
            return vectors @ regularized_inverse(vectors.conj().mT @ vectors, loading)
        return regularized_inverse(vectors @ vectors.conj().mT, loading) @ vectors
    left, singular, right = np.linalg.svd(vectors, full_matrices=False)
    singular = np.where(singular > _ROUNDING * singular[..., :1], singular, 0.0)
    return left * (singular / (singular**2 + loading))[..., None, :] @ right


def dual_basis(vectors: ComplexArray, only: IntArray | None = None) -> ComplexArray:
    """A (AᴴA)⁻¹: each column has a gain of 1 with its own column of A, and 0 with the others.

    A zero column gets a zero dual. Nearly parallel columns keep their accuracy. With a list of
    indices as `only`, just those columns of the result are computed.

    >>> dual_basis(np.array([[2.0, 1.0], [0.0, 1.0]])).real
    array([[ 0.5,  0. ],
           [-0.5,  1. ]])

    Raises:
        numpy.linalg.LinAlgError: The columns that are not zero are linearly dependent.
    """
    rows, columns = vectors.shape[-2:]
    picked = slice(None) if only is None else only
    with suppress(np.linalg.LinAlgError), np.errstate(over="ignore", invalid="ignore"):
        # Crowding is 1 / sin² of the angle from each column to the span of the others.
        if rows == columns:
            dual = np.linalg.solve(vectors.conj().mT, np.eye(columns, dtype=complex)[:, picked])
            crowding = column_energy(dual) * column_energy(vectors[..., picked])
            limit = _DEPENDENT_BELOW**-2
        else:
            gram = vectors.conj().mT @ vectors
            inverse = np.linalg.inv(gram)
            dual = vectors @ inverse[..., picked]
            crowding = np.einsum("...kk,...kk->...k", inverse, gram).real
            limit = _WELL_CONDITIONED
        if ((crowding > 0.5) & (crowding < limit)).all():
            return dual
    return _dual_by_qr(vectors)[..., picked]


def _dual_by_qr(vectors: ComplexArray) -> ComplexArray:
    """Slower, but it does not square the condition number."""
    rows, columns = vectors.shape[-2:]
    norms = np.sqrt(column_energy(vectors))[..., None, :]
    zero = norms == 0
    if np.count_nonzero(~zero, axis=-1).max() > rows:
        raise np.linalg.LinAlgError("there are more columns than rows")
    norms[zero] = 1
    unit = vectors / norms
    if zero.any():  # a zero column gets a row of its own, which no other column touches
        unit = np.concatenate([unit, np.eye(columns) * zero], axis=-2)
    basis, triangle = np.linalg.qr(unit)
    if np.abs(np.diagonal(triangle, axis1=-2, axis2=-1)).min() < _DEPENDENT_BELOW:
        raise np.linalg.LinAlgError("the columns are linearly dependent")
    return basis[..., :rows, :] @ (np.linalg.inv(triangle).conj().mT * (~zero / norms))
