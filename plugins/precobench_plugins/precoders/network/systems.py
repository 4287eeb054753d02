"""Some columns of (X Xᴴ + I)⁻¹ X, which is also X (XᴴX + I)⁻¹, for each cluster in each block.

`all_blocks_at_once` is the formula. benchmarks/test_networks.py shows `block_by_block` to be faster
for large clusters.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import precobench as pb
from precobench_plugins.precoders.network.moments import stacked

ROUNDING = 1e-13  # of a matrix's diagonal: a loading below this would be lost
_WORTH_A_LOOP = 20  # users in a sum: with fewer, a call for each block costs more than it saves


class System(NamedTuple):
    """X = R Ĥ, on the rows of some stations and the columns of the users that they hear."""

    stations: pb.IntArray
    users: pb.IntArray  # whose columns of the result are wanted
    heard: pb.IntArray
    whiteners: pb.ComplexArray  # R, (blocks, stations, n, n). One block may stand for all

    def units(self) -> pb.ComplexArray:
        """The wanted columns of I."""
        return np.asarray(self.heard[:, None] == self.users, dtype=complex)


def solve(
    systems: list[System], channels: pb.ComplexArray
) -> Iterator[tuple[System, pb.ComplexArray]]:
    """Each system, with its (blocks, rows, wanted columns)."""
    large = []
    for each in systems:
        if _WORTH_A_LOOP <= len(each.heard) < len(each.stations) * channels.shape[2]:
            large.append(each)
        else:
            yield each, all_blocks_at_once(each, channels)
    if large:
        yield from zip(large, block_by_block(large, channels), strict=True)


def all_blocks_at_once(system: System, channels: pb.ComplexArray) -> pb.ComplexArray:
    """By the smaller of the two forms."""
    h = channels.take(system.stations, axis=1).take(system.heard, axis=3)
    x = stacked(times(system.whiteners, h))
    if x.shape[1] <= x.shape[2]:
        wanted = x[..., np.searchsorted(system.heard, system.users)]
        return np.linalg.solve(_plus_identity(x @ x.conj().mT), wanted)
    return x @ np.linalg.solve(_plus_identity(x.conj().mT @ x), system.units())


def block_by_block(systems: list[System], channels: pb.ComplexArray) -> list[pb.ComplexArray]:
    """Each block stays in the cache for all clusters, and only one triangle of XᴴX is worked on."""
    from scipy.linalg import blas, lapack  # slow to import, and small networks do without it

    numbered = np.arange(channels[0].size).reshape(channels.shape[1:])
    places = [numbered.take(s.stations, axis=0).take(s.heard, axis=2) for s in systems]
    fixed = [(s.whiteners, np.eye(len(s.heard), dtype=complex).T, s.units()) for s in systems]
    blocks, _, n, _ = channels.shape
    solved = [np.empty((blocks, len(s.stations) * n, len(s.users)), complex) for s in systems]
    for block, h in enumerate(map(np.ravel, channels)):
        for at, (r, identity, units), out in zip(places, fixed, solved, strict=True):
            x = times(r[block % len(r)], h.take(at, mode="clip")).reshape(-1, len(units))
            gram = blas.zherk(1.0, x.T, 1.0, identity, lower=True)  # (XᴴX + I)*, as x.T is no copy
            gram.T.reshape(-1)[:: len(units) + 1] *= 1 + ROUNDING
            _, y, failed = lapack.zposv(gram, units, lower=True, overwrite_a=True)
            if failed:
                raise np.linalg.LinAlgError("a cluster's matrix is not positive definite")
            np.dot(x, y.conj(), out=out[block])
    return solved


def times(whiteners: pb.ComplexArray, columns: pb.ComplexArray) -> pb.ComplexArray:
    """R may be a number for each station."""
    return whiteners * columns if whiteners.shape[-1] == 1 else whiteners @ columns


def _plus_identity(gram: pb.ComplexArray) -> pb.ComplexArray:
    diagonal = np.einsum("bnn->bn", gram)
    diagonal += np.maximum(1, ROUNDING * diagonal.real)
    return gram
