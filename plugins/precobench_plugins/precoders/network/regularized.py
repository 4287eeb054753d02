"""Some columns of (X Xᴴ + I)⁻¹ X, which is also X (XᴴX + I)⁻¹. X is (blocks, rows, columns)."""

from contextlib import suppress

import numpy as np

import precobench as pb

ROUNDING = 1e-13  # of a matrix's diagonal: a loading below this would be lost
_WORTH_A_LOOP = 20  # columns: with fewer, a call for each block costs more than it saves


def regularized_columns(x: pb.ComplexArray, wanted: pb.IntArray) -> pb.ComplexArray:
    """By the smaller of the two systems."""
    _, rows, columns = x.shape
    if rows <= columns:
        return np.linalg.solve(_plus_identity(x @ x.conj().mT), x[..., wanted])
    units = np.eye(columns, dtype=complex)[:, wanted]
    if columns >= _WORTH_A_LOOP:
        with suppress(np.linalg.LinAlgError):
            return x @ by_cholesky(x, units)
    return x @ by_elimination(x, units)


def by_elimination(x: pb.ComplexArray, right: pb.ComplexArray) -> pb.ComplexArray:
    """(XᴴX + I)⁻¹ B"""
    return np.linalg.solve(_plus_identity(x.conj().mT @ x), right)


def by_cholesky(x: pb.ComplexArray, right: pb.ComplexArray) -> pb.ComplexArray:
    """The same from one triangle of XᴴX, which NumPy has no batched routines for."""
    from scipy.linalg import blas, lapack  # a tenth of a second, which small networks are spared

    blocks, _, columns = x.shape
    grams = np.zeros((blocks, columns, columns), complex)  # LAPACK reads them transposed
    for each, gram in zip(x, grams, strict=True):
        blas.zherk(1.0, each.T, c=gram.T, lower=True, overwrite_c=True)
    solved, conjugate = np.empty((blocks, *right.shape), complex), right.conj()
    for block, gram in enumerate(_plus_identity(grams)):
        _, solved[block], failed = lapack.zposv(gram.T, conjugate, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("rounding has left the matrix indefinite")
    return solved.conj()


def _plus_identity(gram: pb.ComplexArray) -> pb.ComplexArray:
    diagonal = np.einsum("bnn->bn", gram)
    diagonal += np.maximum(1, ROUNDING * diagonal.real)
    return gram
