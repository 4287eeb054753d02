"""The linear system that all the MMSE beams solve, each on the antennas that serve its user.

    vₖ = (Σᵢ aᵢ (ĥᵢĥᵢᴴ + Cᵢ) + Λ)⁻¹ ĥₖ

Z = Σᵢ aᵢCᵢ + Λ has a small block for each station. With R Z Rᴴ = I and X = R Ĥ √A, this is
vₖ = Rᴴ (X Xᴴ + I)⁻¹ xₖ / √aₖ, whose system is no larger than the number of users in the sum.
"""

from collections.abc import Iterator

import numpy as np

import precobench as pb
from precobench_plugins.precoders.network.moments import (
    StationMoments,
    in_parts,
    of_blocks,
    stacked,
)
from precobench_plugins.precoders.network.regularized import ROUNDING, regularized_columns

_CACHE_VALUES = 1 << 16  # of X at once, which then stays in the cache


def clusters(serves: np.ndarray) -> Iterator[tuple[pb.IntArray, pb.IntArray]]:
    """Each set of stations that serves some users, and those users. They share one system."""
    found: dict[bytes, list[int]] = {}
    for user in np.flatnonzero(serves.any(axis=0)).tolist():
        found.setdefault(serves[:, user].tobytes(), []).append(user)
    return ((np.flatnonzero(serves[:, users[0]]), np.array(users)) for users in found.values())


def solve_on_clusters(
    moments: StationMoments,
    serves: np.ndarray,
    weights: pb.RealArray,
    loadings: pb.RealArray,
    *,
    partial: bool = False,
) -> pb.ComplexArray:
    """V, for positive a (blocks, users) and λ (blocks, stations). One block may stand for all.

    A `partial` sum is over the users that share a station with k, and otherwise it is over all.
    """
    blocks, _, antennas, _ = moments.channels.shape
    beams: pb.ComplexArray = np.zeros(moments.channels.shape, complex)
    roots, is_weighted = np.sqrt(weights)[:, None, None], (weights != 1).any()
    for_all = None if partial else _whiteners(moments, weights, loadings, slice(None))
    for stations, users in clusters(serves):
        if for_all is None:
            is_heard = serves[stations].any(axis=0)
            whiteners = _whiteners(moments, weights * is_heard, loadings, stations)
        else:
            is_heard, whiteners = np.ones(serves.shape[1], bool), for_all[:, stations]
        heard = np.flatnonzero(is_heard)
        wanted, size = np.searchsorted(heard, users), len(stations) * antennas * len(heard)
        solved = np.empty((blocks, len(stations) * antennas, len(users)), complex)
        for part in in_parts(blocks, size, _CACHE_VALUES):
            h = moments.channels[part].take(stations, axis=1)
            x = _times(of_blocks(whiteners, part), h if is_heard.all() else h.take(heard, axis=3))
            if is_weighted:
                x *= of_blocks(roots, part)[..., heard]
            solved[part] = regularized_columns(stacked(x), wanted)
        own = _times(whiteners.conj().mT, solved.reshape(blocks, -1, antennas, len(users)))
        beams[:, stations[:, None], :, users] = (own / roots[..., users]).transpose(1, 3, 0, 2)
    return beams


def _whiteners(
    moments: StationMoments,
    weights: pb.RealArray,
    loadings: pb.RealArray,
    stations: pb.IntArray | slice,
) -> pb.ComplexArray:
    """R, (blocks, stations, n, n). With no errors it is a number for each station."""
    if moments.covariances is None:
        return (loadings[:, stations, None, None] ** -0.5).astype(complex)
    total = moments.error_sum(weights, stations)
    loading = np.maximum(loadings[:, stations], ROUNDING * np.einsum("...nn", total).real)
    loaded = total + loading[..., None, None] * np.eye(total.shape[-1])
    return np.linalg.inv(np.linalg.cholesky(loaded))


def _times(whiteners: pb.ComplexArray, columns: pb.ComplexArray) -> pb.ComplexArray:
    return whiteners * columns if whiteners.shape[-1] == 1 else whiteners @ columns
