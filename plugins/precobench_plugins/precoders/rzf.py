"""Regularised zero forcing."""

from importlib import import_module

import numpy as np

import precobench as pb
from precobench_plugins.precoders.linear import LinearPrecoder, combine, discount_errors

_MANY_USERS = 20  # from here, a call for each block costs less than it saves


def regularized_inverse(gram: pb.ComplexArray, loading: float | pb.RealArray) -> pb.ComplexArray:
    """(gram + loading · I)⁻¹, overwriting `gram`. The loading never falls below rounding error."""
    diagonal = np.einsum("...kk->...k", gram)
    diagonal += np.maximum(loading, 1e-14 * diagonal.real)
    return np.linalg.inv(gram)


def _inverse_by_cholesky(channels: pb.ComplexArray, loading: float) -> pb.ComplexArray | None:
    """(HᴴH + loading · I)⁻¹ by Hermitian routines, which halve the work but take no batches.

    They see each block transposed, as it lies in memory. None if one is too near singular.
    """
    from scipy.linalg import blas, lapack

    blocks, _, users = channels.shape
    start = np.asfortranarray(loading * np.eye(users, dtype=complex))
    lower = np.empty((blocks, users, users), dtype=complex)
    for block, out in zip(channels, lower, strict=True):
        root, failed = lapack.zpotrf(blas.zherk(1, block.T, 1, start), overwrite_a=True)
        if failed:
            return None
        out[:] = lapack.zpotri(root, overwrite_c=True)[0].T
    np.einsum("bkk->bk", lower)[:] /= 2
    return lower + lower.conj().mT


class RZF(LinearPrecoder):
    """Regularised zero forcing: W = H (HᴴH + (K/P) I)⁻¹. When trained, it allows for the error."""

    name = "rzf"

    def setup(self) -> None:
        import_module("scipy.linalg")

    def matrix(self, channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
        channels = discount_errors(channels, self.estimation_noise(link), link)
        loading = link.users / link.power
        inverse = _inverse_by_cholesky(channels, loading) if link.users >= _MANY_USERS else None
        if inverse is None:
            inverse = regularized_inverse(channels.conj().mT @ channels, loading)
        return combine(channels, inverse)
