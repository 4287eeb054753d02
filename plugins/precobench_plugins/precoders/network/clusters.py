"""The linear system that all the MMSE beams solve, each on the antennas that serve its user.

    vₖ = (Σᵢ aᵢ (ĥᵢĥᵢᴴ + Cᵢ) + Λ)⁻¹ ĥₖ

Z = Σᵢ aᵢCᵢ + Λ has a small block for each station. With R Z Rᴴ = I and X = R Ĥ √A, this is
vₖ = Rᴴ (X Xᴴ + I)⁻¹ xₖ / √aₖ, whose system is no larger than the number of users in the sum.
"""

from collections.abc import Iterator

import numpy as np

import precobench as pb
from precobench_plugins.precoders.network import systems
from precobench_plugins.precoders.network.moments import StationMoments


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
    for_all = None if partial else _whiteners(moments, weights, loadings, slice(None))
    found = []
    for stations, users in clusters(serves):
        if for_all is None:
            is_heard = serves[stations].any(axis=0)
            r = _whiteners(moments, weights * is_heard, loadings, stations)
        else:
            is_heard, r = np.ones(serves.shape[1], bool), for_all[:, stations]
        found.append(systems.System(stations, users, np.flatnonzero(is_heard), r))

    roots = np.sqrt(weights)[:, None, None]
    channels = moments.channels * roots if (roots != 1).any() else moments.channels
    beams: pb.ComplexArray = np.zeros(channels.shape, complex)
    for (stations, users, _, r), solved in systems.solve(found, channels):
        by_station = solved.reshape(len(beams), len(stations), -1, len(users))
        own = systems.times(r.conj().mT, by_station) / roots[..., users]
        beams[:, stations[:, None], :, users] = own.transpose(1, 3, 0, 2)
    return beams


def _whiteners(
    moments: StationMoments,
    weights: pb.RealArray,
    loadings: pb.RealArray,
    stations: pb.IntArray | slice,
) -> pb.ComplexArray:
    """R, (blocks, stations, n, n). With no errors it is a number for each station."""
    if moments.covariances is None:
        return np.asarray(loadings[:, stations, None, None] ** -0.5, dtype=complex)
    total = moments.error_sum(weights, stations)
    loading = np.maximum(loadings[:, stations], systems.ROUNDING * np.einsum("...nn", total).real)
    loaded = total + loading[..., None, None] * np.eye(total.shape[-1])
    return np.asarray(np.linalg.inv(np.linalg.cholesky(loaded)), dtype=complex)
