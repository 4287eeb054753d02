"""Regularised zero forcing."""

from importlib import import_module

import numpy as np

import precobench as pb
from precobench_plugins.precoders.linear import LinearPrecoder, discount_errors

_MANY_USERS = 20  # from here, a call for each block costs less than it saves


def regularized_inverse(gram: pb.ComplexArray, loading: float | pb.RealArray) -> pb.ComplexArray:
    """(gram + loading · I)⁻¹, overwriting `gram`. The loading never falls below rounding error."""
    diagonal = np.einsum("...kk->...k", gram)
    diagonal += np.maximum(loading, 1e-14 * diagonal.real)
    return np.linalg.inv(gram)


def _block_by_block(channels: pb.ComplexArray, loading: float) -> pb.ComplexArray | None:
    """H (HᴴH + loading · I)⁻¹ by Hermitian routines, which halve the work but take no batches.

    They see each block transposed, as it lies in memory. None if one is too near singular.
    """
    from scipy.linalg import blas, lapack

    start, beams = loading * np.eye(channels.shape[-1], dtype=complex), np.empty_like(channels)
    for block, out in zip(channels, beams, strict=True):
        root, failed = lapack.zpotrf(blas.zherk(1, block.T, 1, start), overwrite_a=True)
        if failed:
            return None
        upper = lapack.zpotri(root, overwrite_c=True)[0]
        np.matmul(block, upper.T + np.triu(upper, 1).conj(), out=out)
    return beams


class RZF(LinearPrecoder):
    """Regularised zero forcing: W = H (HᴴH + (K/P) I)⁻¹. When trained, it allows for the error."""

    name = "rzf"

    def setup(self) -> None:
        import_module("scipy.linalg")

    def matrix(self, channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
        channels = discount_errors(channels, self.estimation_noise(link), link)
        loading = link.users / link.power
        if link.users >= _MANY_USERS and (beams := _block_by_block(channels, loading)) is not None:
            return beams
        return channels @ regularized_inverse(channels.conj().mT @ channels, loading)
